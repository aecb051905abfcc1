import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import swarmkit as sk
from swarmkit.sklearn import SwarmSearchCV

X, Y = load_iris(return_X_y=True)


def search(estimator, space, **settings):
    return SwarmSearchCV(estimator, space, **{"cv": 3, "random_state": 0} | settings)


def table(fitted, by):
    frame = pd.DataFrame(fitted.cv_results_).drop(columns="params").filter(regex="^(?!.*_time$)")
    return frame.sort_values(by, ignore_index=True)


@parametrize_with_checks(
    [
        search(Ridge(), {"alpha": sk.Log(0.1, 1)}, max_evals=2, cv=2, error_score="raise"),
        search(LogisticRegression(), {"C": [0.1, 1]}, cv=2, error_score="raise"),
    ]
)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_a_pipeline_is_tuned_over_every_kind_of_space():
    space = {
        "standardscaler": [StandardScaler(), MinMaxScaler(), "passthrough"],
        "svc__C": sk.Log(1e-3, 1e3),
        "svc__kernel": sk.Categorical(["rbf", "poly"]),
        "svc__degree": stats.randint(1, 4),
        "svc__coef0": (0, 1),
        "svc__gamma": stats.loguniform(1e-2, 1),
        "svc__tol": np.array([1e-2, 1e-4, 1e-3]),
        "svc__shrinking": (True, False),
    }
    fitted = search(make_pipeline(StandardScaler(), SVC()), space, max_evals=20).fit(X, Y)
    results = fitted.cv_results_
    assert len({repr(each) for each in results["params"]}) == 20
    assert set(results["param_svc__degree"]) == {1, 2, 3}
    assert 1e-2 <= results["param_svc__gamma"].min() < results["param_svc__gamma"].max() <= 1
    again = cross_val_score(clone(fitted.best_estimator_), X, Y, cv=3).mean()
    assert fitted.best_score_ == again == results["mean_test_score"].max() > 0.97
    assert not hasattr(space["standardscaler"][0], "mean_")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), fitted.predict(X))
    assert repr(clone(fitted).fit(X, Y).cv_results_["params"]) == repr(results["params"])


def test_the_search_goes_towards_higher_scores_of_the_metric_that_refit_names():
    def near(c):
        return lambda model, X, y: -abs(np.log10(model.C / c))

    scoring, space = {"low": near(1e-2), "high": near(1e2)}, {"C": sk.Log(1e-4, 1e4)}
    for refit, wanted in ("high", 1e2), (False, 1e-2):
        fitted = search(SVC(), space, scoring=scoring, refit=refit, max_evals=20, cv=2).fit(X, Y)
        assert np.median(fitted.cv_results_["param_C"].data[10:]) == pytest.approx(wanted, rel=0.5)
        assert hasattr(fitted, "best_estimator_") == bool(refit)


@pytest.mark.parametrize("error_score", [np.nan, -1])
@pytest.mark.filterwarnings("ignore:One or more", "ignore::sklearn.exceptions.FitFailedWarning")
def test_a_small_space_gives_the_table_of_a_grid_search_failures_included(error_score):
    grid = {"max_depth": list(range(-6, 7)), "criterion": ["gini", "entropy"]}
    settings = {"cv": GroupKFold(3), "scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}
    settings |= {"error_score": error_score, "return_train_score": True}
    tree, groups = DecisionTreeClassifier(random_state=0), np.arange(150) % 7
    with pytest.warns(FitFailedWarning, match="(?s)every fit failed.*max_depth"):
        ours = search(tree, grid, **settings).fit(X, Y, groups=groups)
    theirs = GridSearchCV(tree, grid, **settings).fit(X, Y, groups=groups)
    by = ["param_criterion", "param_max_depth"]
    pd.testing.assert_frame_equal(table(ours, by), table(theirs, by), check_like=True)
    assert ours.best_score_ == theirs.best_score_
    assert ours.best_params_ == ours.cv_results_["params"][ours.best_index_]
    assert ours.best_estimator_.max_depth == ours.best_params_["max_depth"] > 0


@pytest.mark.parametrize(
    ("space", "error_score", "fault"),
    [
        ({"max_depth": [-2, -1]}, np.nan, "All the 6 fits failed"),
        ({"max_depth": [-1, 1]}, "raise", "'max_depth' parameter"),
        ({"depth": [1, 2]}, np.nan, "Invalid parameter 'depth'"),
    ],
)
def test_a_broken_search_raises(space, error_score, fault):
    with pytest.raises(ValueError, match=fault):
        search(DecisionTreeClassifier(), space, error_score=error_score).fit(X, Y)


@pytest.mark.parametrize("as_generator", [False, True])
def test_all_candidates_have_the_same_folds(as_generator):
    cv = KFold(3, shuffle=True, random_state=np.random.RandomState(0))
    idle = {"leaf_size": sk.Integer(1, 99)}
    fitted = search(
        KNeighborsClassifier(), idle, max_evals=14, cv=cv.split(X) if as_generator else cv
    )
    results = fitted.set_params(scoring=lambda model, X, y: X.sum()).fit(X, Y).cv_results_
    assert len(results["params"]) == 14
    assert len(set(results["split0_test_score"])) == 1


def test_one_seed_gives_one_result_for_any_number_of_jobs():
    def run(**settings):
        fitted = search(SVC(), {"C": sk.Log(1e-3, 1e3)}, max_evals=12, **settings).fit(X, Y)
        return fitted.cv_results_["params"]

    with joblib.parallel_config("threading"):
        assert run() == run(n_jobs=2) != run(random_state=1)


def test_a_list_keeps_integers_and_floats_apart():
    fitted = search(DecisionTreeClassifier(), {"max_features": [1, 1.0, 0.5, 1]}).fit(X, Y)
    tried = sorted(repr(each["max_features"]) for each in fitted.cv_results_["params"])
    assert tried == ["0.5", "1", "1.0"]


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"space": {}}, "space must be a dict"),
        ({"space": [{"C": [1]}]}, "one search for each"),
        ({"space": {"kernel": "rbf"}}, r"space\['kernel'\] must be a list"),
        ({"space": {"C": []}}, r"space\['C'\] must be a list of one choice or more"),
        ({"space": {"C": (2, 1)}}, "min <= max"),
        ({"max_evals": None}, "max_evals must be"),
        ({"scheduler": "pso"}, "scheduler must be"),
    ],
)
def test_bad_settings_are_named_before_any_fit(settings, fault):
    fitted = search(SVC(), {"C": [1, 2]}, scoring=pytest.fail).set_params(**settings)
    with pytest.raises((ValueError, TypeError), match=fault):
        fitted.fit(X, Y)
