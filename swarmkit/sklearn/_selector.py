"""A feature selector that searches among subsets."""

import math
import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MetaEstimatorMixin, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv, cross_val_score
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from swarmkit._api.ask_tell import AskTell
from swarmkit._support.checks import check_whole
from swarmkit.scheduler import Scheduler
from swarmkit.typing import Bools
from swarmkit.variables import Categorical, Integer

#: The share of its score that each feature costs a subset. It only breaks ties.
_PER_FEATURE = 1e-12

Subset = tuple[int, ...]


class SwarmFeatureSelector(SelectorMixin, MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """Selects the features with which an estimator has the best cross-validated score.

    All subsets are scored on the same folds. None is scored twice, and the empty one never is.
    Of subsets with the same score, the smallest wins. One on which a fit fails is passed over,
    with a warning.

    Parameters
    ----------
    estimator
        The classifier or regressor that scores the subsets.
    max_features
        The most features to keep: a count, or a share of all as a float. By default, any number.
    max_evals
        The most subsets to score.
    scoring, cv
        As in :func:`~sklearn.model_selection.cross_val_score`.
    n_jobs
        The number of folds to fit at a time. It has no effect on the result.
    scheduler
        The optimiser. By default, :func:`swarmkit.presets.auto`.
    random_state
        A seed for the search. Give the estimator and a shuffling `cv` seeds of their own.

    Attributes
    ----------
    support_
        For each feature, whether it is selected.
    n_features_
        How many are.
    best_score_
        Their mean score. It is the best of many, so expect less on new data.
    cv_results_
        A dict with the ``"support"`` and the ``"mean_test_score"`` of each subset, in order.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from swarmkit.sklearn import SwarmFeatureSelector
    >>> selector = SwarmFeatureSelector(GaussianNB(), max_features=1, random_state=1)
    >>> selector.fit(*load_iris(return_X_y=True, as_frame=True)).get_feature_names_out()
    array(['petal width (cm)'], dtype=object)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        max_features: int | float | None = None,
        max_evals: int = 200,
        scoring: Any = None,
        cv: Any = None,
        n_jobs: int | None = None,
        scheduler: Scheduler | None = None,
        random_state: Any = None,
    ) -> None:
        self.estimator, self.max_features, self.max_evals = estimator, max_features, max_evals
        self.scoring, self.cv, self.n_jobs = scoring, cv, n_jobs
        self.scheduler, self.random_state = scheduler, random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Search for the best subset of the columns of `X`. `groups` are for the splitter."""
        tags = get_tags(self)
        if y is None and tags.target_tags.required:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        X = validate_data(
            self, X, accept_sparse="csc", ensure_all_finite=not tags.input_tags.allow_nan
        )
        count, max_evals = X.shape[1], check_whole("max_evals", self.max_evals, 1)
        encoding = _Encoding(count, _as_count(self.max_features, count))
        run = AskTell(
            encoding.bounds,
            scheduler=self.scheduler,
            max_evals=max_evals,
            rng=self.random_state,
            x0=encoding.start,
            cache=True,
        )
        scores = _SubsetScores(self, X, y, groups)
        while not run.done:
            run.tell([scores.loss(encoding.subset(point)) for point in run.ask()])
        best = scores.best()
        self.support_, self.n_features_ = _mask(best, count), len(best)
        self.best_score_ = scores.known[best]
        self.cv_results_ = {
            "support": np.array([_mask(subset, count) for subset in scores.known]),
            "mean_test_score": np.array(list(scores.known.values())),
        }
        return self

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.input_tags.allow_nan = inner.input_tags.allow_nan
        tags.input_tags.sparse = inner.input_tags.sparse
        tags.target_tags.required = inner.target_tags.required
        return tags


def _mask(subset: Subset, count: int) -> Bools:
    return np.isin(np.arange(count), subset)


def _as_count(max_features: Any, count: int) -> int:
    if max_features is None:
        return count
    if isinstance(max_features, Real) and not isinstance(max_features, bool):
        if isinstance(max_features, Integral) and int(max_features) >= 1:
            return min(int(max_features), count)
        if 0 < float(max_features) <= 1:
            return max(int(float(max_features) * count + 1e-9), 1)
    raise ValueError(
        "max_features must be None, an integer of at least 1, or a share above 0 and up to 1; "
        f"received {max_features!r}."
    )


class _Encoding:
    """The variables of a run, none of whose points has more than `most` of `count` features.

    Without a limit, each feature is a bit. With one, there are `most` places. Each holds a
    feature's index, or a higher number if it is empty.
    """

    def __init__(self, count: int, most: int) -> None:
        self._count, self._has_bits = count, most == count
        variable = Integer(0, 1) if self._has_bits else Categorical(range(count + most - 1))
        self.bounds = {f"x{k}": variable for k in range(most)}
        #: All features, or else the first ones. So even one evaluation gives a subset.
        self.start = {name: 1 if self._has_bits else k for k, name in enumerate(self.bounds)}

    def subset(self, point: dict[str, int]) -> Subset:
        """The rising indices of a point's features."""
        if self._has_bits:
            return tuple(k for k, bit in enumerate(point.values()) if bit)
        return tuple(sorted({k for k in point.values() if k < self._count}))


class _SubsetScores:
    """Scores each subset once."""

    def __init__(self, selector: SwarmFeatureSelector, X: Any, y: Any, groups: Any) -> None:
        self._estimator, self._X, self._y = selector.estimator, X, y
        splitter = check_cv(selector.cv, y, classifier=is_classifier(selector.estimator))
        if isinstance(selector.scoring, list | tuple | set | dict):
            raise ValueError(f"scoring must be one metric; received {selector.scoring!r}.")
        self._options = {
            "cv": list(splitter.split(X, y, groups)),
            "scoring": check_scoring(selector.estimator, selector.scoring),
            "n_jobs": selector.n_jobs,
            "error_score": "raise",
        }
        self.known: dict[Subset, float] = {}
        self._first_failure: Exception | None = None

    def loss(self, subset: Subset) -> float:
        """The value to minimise, or NaN if the subset is empty or has failed."""
        if not subset:
            return math.nan
        if subset not in self.known:
            self.known[subset] = self._score(subset)
        return _PER_FEATURE * len(subset) * abs(self.known[subset]) - self.known[subset]

    def _score(self, subset: Subset) -> float:
        columns = self._X[:, list(subset)]
        try:
            return float(cross_val_score(self._estimator, columns, self._y, **self._options).mean())
        except Exception as error:
            self._first_failure = self._first_failure or error
            return math.nan

    def best(self) -> Subset:
        """The best subset. If all have failed, raise the first error; if some have, warn."""
        scored = [subset for subset, score in self.known.items() if math.isfinite(score)]
        if not scored:
            raise self._first_failure or ValueError("No subset of the features has a finite score.")
        if self._first_failure is not None:
            warnings.warn(
                f"{len(self.known) - len(scored)} of the {len(self.known)} subsets have no score. "
                f"The first error was {self._first_failure!r}.",
                FitFailedWarning,
                stacklevel=3,
            )
        return min(scored, key=lambda subset: (self.loss(subset), len(subset)))
