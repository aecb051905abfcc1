import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.decomposition import PCA
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import swarmkit as sk
from swarmkit.sklearn import SwarmFeatureSelector

X = np.random.default_rng(0).normal(size=(60, 12))
Y = 3 * X[:, 2] - 2 * X[:, 7] + X[:, 9]


def selector(estimator, **settings):
    return SwarmFeatureSelector(estimator, **{"cv": 2, "random_state": 0} | settings)


@parametrize_with_checks(
    [selector(Ridge(), max_evals=2), selector(GaussianNB(), max_features=2, max_evals=2)]
)
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("max_features", [None, 3, 0.5])
def test_it_finds_the_features_that_matter_and_no_others(max_features):
    frame = pd.DataFrame(X, columns=list("abcdefghijkl"))
    fitted = selector(LinearRegression(), max_features=max_features, max_evals=120)
    kept = fitted.set_output(transform="pandas").fit_transform(frame, Y)
    pd.testing.assert_frame_equal(kept, frame[["c", "h", "j"]])
    assert (fitted.n_features_, fitted.best_score_) == (3, pytest.approx(1))


@pytest.mark.parametrize("scheduler", [None, sk.presets.sticky_pso(5)], ids=["auto", "sticky"])
@pytest.mark.parametrize(("count", "most", "subsets"), [(1, None, 1), (4, None, 15), (5, 2, 15)])
def test_each_subset_is_scored_once_and_none_is_empty_or_too_large(scheduler, count, most, subsets):
    seen = []

    class Spy(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            seen.append(tuple(X[0]))
            return self

        def predict(self, X):
            return X.sum(axis=1)

    folds = [(np.arange(30), np.arange(30, 60))]
    fitted = selector(Spy(), max_features=most, cv=folds, scheduler=scheduler).fit(X[:, :count], Y)
    assert len(seen) == len(set(seen)) == subsets
    assert {len(each) for each in seen} == set(range(1, (most or count) + 1))
    assert [tuple(X[0, :count][mask]) for mask in fitted.cv_results_["support"]] == seen


def test_all_subsets_have_the_same_folds():
    cv = KFold(3, shuffle=True, random_state=np.random.RandomState(0))
    fitted = selector(Ridge(), cv=cv, max_evals=15, scoring=lambda model, X, y: y.max()).fit(X, Y)
    assert len(set(fitted.cv_results_["mean_test_score"])) == 1


def test_groups_reach_the_splitter_and_jobs_change_nothing():
    groups, settings = np.arange(60) % 5, {"cv": GroupKFold(3), "max_evals": 15}
    with joblib.parallel_config("threading"):
        one, two = (selector(Ridge(), n_jobs=n, **settings).fit(X, Y, groups) for n in (1, 2))
    np.testing.assert_array_equal(one.cv_results_["support"], two.cv_results_["support"])
    scores = cross_val_score(Ridge(), one.transform(X), Y, groups=groups, cv=GroupKFold(3))
    assert one.best_score_ == pytest.approx(scores.mean(), rel=1e-12)


def test_a_subset_that_fails_is_passed_over():
    needs_three = make_pipeline(PCA(3), Ridge())
    with pytest.warns(FitFailedWarning, match="10 of the 15 subsets have no score.*n_components"):
        assert selector(needs_three).fit(X[:, :4], Y).n_features_ >= 3
    with pytest.raises(ValueError, match="n_components"):
        selector(needs_three, max_features=2).fit(X[:, :4], Y)


@pytest.mark.parametrize(
    "settings",
    [
        *({"max_features": bad} for bad in (0, -1, 1.5, True, "all")),
        {"max_evals": 0},
        {"scoring": ["r2"]},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(settings))} must be"):
        selector(Ridge(), **settings).fit(X, Y)
