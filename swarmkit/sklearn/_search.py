"""A stand-in for RandomizedSearchCV."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import get_tags

from swarmkit._api.ask_tell import AskTell
from swarmkit._support.checks import check_whole
from swarmkit.scheduler import Scheduler
from swarmkit.sklearn._results import Scores
from swarmkit.sklearn._space import ParameterSpace


class SwarmSearchCV(BaseSearchCV):  # type: ignore[misc]
    """Tunes an estimator's parameters by cross-validation, learning from each score where to look.

    It stands in for :class:`~sklearn.model_selection.RandomizedSearchCV`, and has the same methods
    and fitted attributes, such as ``best_params_`` and ``cv_results_``. All candidates are scored
    on the same folds, and none is scored twice.

    Parameters
    ----------
    estimator
        The estimator or pipeline to tune.
    space
        A dict with the values to try for each parameter: an :class:`~swarmkit.Log`,
        :class:`~swarmkit.Integer` or :class:`~swarmkit.Categorical`; a ``(min, max)`` tuple of
        reals; a list of choices; or a distribution of :mod:`scipy.stats`. A list of numbers is
        searched in the order of their size.
    max_evals
        The number of candidates, unless the space has fewer.
    scoring, refit, cv, verbose, pre_dispatch, error_score, return_train_score
        As in scikit-learn. With several metrics, the search follows the one that `refit` names,
        or else the first.
    n_jobs
        The number of fits at a time. It has no effect on the result.
    batch_size
        Score this many candidates at a time. By default they often come one by one, so that only
        as many jobs are busy as there are folds.
    scheduler
        The optimiser. By default, :func:`swarmkit.presets.auto`.
    random_state
        A seed for the search. Give the estimator and a shuffling `cv` seeds of their own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from swarmkit.sklearn import SwarmSearchCV
    >>> space = {"C": sk.Log(1e-3, 1e3), "kernel": ["linear", "rbf"]}
    >>> search = SwarmSearchCV(SVC(), space, max_evals=15, random_state=1)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.97)
    True
    """

    def __init__(
        self,
        estimator: Any,
        space: dict[str, Any],
        *,
        max_evals: int = 50,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: Any = np.nan,
        return_train_score: bool = False,
        batch_size: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> None:
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.space, self.max_evals, self.random_state = space, max_evals, random_state
        self.batch_size, self.scheduler = batch_size, scheduler

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        space, scores = ParameterSpace(self.space), Scores(self, evaluate_candidates)
        run = AskTell(
            space.bounds,
            scheduler=self.scheduler,
            max_evals=check_whole("max_evals", self.max_evals, 1),
            rng=self.random_state,
            batch_size=self.batch_size,
            cache=True,
        )
        while not run.done:
            run.tell(-scores.of([space.parameters(point) for point in run.ask()]))
        scores.finish()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(self.estimator).target_tags.multi_output
        return tags
