"""Builds up ``cv_results_`` batch by batch, with scikit-learn's own evaluation of candidates."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from swarmkit.typing import Floats

_NOT_FINITE = r"One or more of the \w+ scores are non-finite"


class FixedFolds:
    """A splitter that gives the same folds each time, even if the one that it holds would not."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._folds: list[Any] | None = None

    def split(self, *data: Any, **metadata: Any) -> list[Any]:
        """The folds of the first call."""
        if self._folds is None:
            self._folds = list(self._splitter.split(*data, **metadata))
        return self._folds


class Scores:
    """Scores batches of candidates.

    scikit-learn takes a batch in which every fit fails for a broken search: it raises an error, and
    records nothing. A batch here is often one candidate, so such candidates are entered at the end.
    """

    def __init__(self, search: Any, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        self._search, self._evaluate = search, evaluate_candidates
        self._folds = FixedFolds(search.cv) if hasattr(search.cv, "split") else None
        #: Every candidate so far, and whether it is among scikit-learn's results.
        self._candidates: list[dict[str, Any]] = []
        self._is_recorded: list[bool] = []
        self._results: dict[str, Any] = {}
        self._first_failure: ValueError | None = None

    def of(self, candidates: list[dict[str, Any]]) -> Floats:
        """The mean test score of each candidate, by the metric that steers the search."""
        self._candidates += candidates
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", _NOT_FINITE)  # It would come for every batch.
                self._results = self._evaluate(candidates, self._folds)
        except ValueError as error:
            is_failed_batch = re.match(r"\s*All the \d+ fits failed", str(error))
            if self._search.error_score == "raise" or not is_failed_batch:
                raise
            self._first_failure = self._first_failure or error
            self._is_recorded += [False] * len(candidates)
            return np.full(len(candidates), float(self._search.error_score))
        self._is_recorded += [True] * len(candidates)
        return np.asarray(self._results[self._steering_column()][-len(candidates) :])

    def _steering_column(self) -> str:
        columns = [name for name in self._results if name.startswith("mean_test_")]
        if (chosen := f"mean_test_{self._search.refit}") in columns:
            return chosen
        return min(columns) if isinstance(self._search.scoring, set) else columns[0]

    def finish(self) -> None:
        """Enter the failed candidates in the results, in place, and warn of failures once."""
        if self._first_failure is not None:
            if not self._results:
                raise self._first_failure
            self._enter_failures(np.array(self._is_recorded))
            warnings.warn(
                f"For {self._is_recorded.count(False)} of the {len(self._candidates)} candidates "
                f"every fit failed, so their scores are {self._search.error_score}. Of the first, "
                f"scikit-learn says:{self._first_failure}",
                FitFailedWarning,
                stacklevel=2,
            )
        elif not np.isfinite(scores := self._results[self._steering_column()]).all():
            warnings.warn(f"One or more of the test scores are non-finite: {scores}", stacklevel=2)

    def _enter_failures(self, is_recorded: Any) -> None:
        results, score = self._results, float(self._search.error_score)
        for name, recorded in results.items():
            if name == "params":
                results[name] = self._candidates
            elif name.startswith("param_"):
                values = [candidate[name.removeprefix("param_")] for candidate in self._candidates]
                results[name] = _parameter_column(values)
            elif not name.startswith("rank_"):
                is_time = name.endswith(("_fit_time", "_score_time"))
                filler = 0.0 if is_time else 0.0 * score if name.startswith("std_") else score
                results[name] = np.full(len(is_recorded), filler)
                results[name][is_recorded] = recorded
        for name in [name for name in results if name.startswith("rank_")]:
            means = results[f"mean_{name.removeprefix('rank_')}"]
            losses = np.where(np.isnan(means), np.inf, -means)
            results[name] = rankdata(losses, method="min").astype(np.int32)


def _parameter_column(values: list[Any]) -> Any:
    is_numeric = all(isinstance(value, int | float | np.number) for value in values)
    return np.ma.MaskedArray(values if is_numeric else np.fromiter(values, object), mask=False)
