"""Fixed-target results: when runs first reach given errors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit._support.extras import data_frame
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._records import TARGETS
from swarmkit.typing import Floats

#: 51 errors from 100 down to 1e-8, as in BBOB.
USUAL = TARGETS[-51:]


def _levels(targets: ArrayLike | None) -> list[int]:
    levels = []
    for target in USUAL if targets is None else np.ravel(targets):
        found = np.flatnonzero(np.isclose(TARGETS, target, rtol=0.01, atol=0)[1:]) + 1
        if not len(found):
            raise ValueError(
                "A target must be an error of 10**(k / 5) from 1e12 down to 1e-8, such as 1, 0.631 "
                f"or 0.1, since hitting times are stored for those; received {target!r}."
            )
        levels.append(int(found[0]))
    if not levels:
        raise ValueError("targets must hold at least one error.")
    return levels


def _times(data: StudyData) -> Floats:
    if np.isnan(data.hitting_times).all():
        raise ValueError(
            "No run has hitting times. They need a problem with an optimum and without noise, and "
            "runs stored in study format 1 or 2 lack them: make those again in a new file."
        )
    return data.hitting_times


def expected_running_times(data: StudyData, targets: ArrayLike | None) -> Any:
    levels, times, rows = _levels(targets), _times(data), []
    for row, arm in np.ndindex(times.shape[:2]):
        known = ~np.isnan(times[row, arm, :, 0])
        for level in levels if known.any() else ():
            hits = times[row, arm, known, level]
            successes = int(np.isfinite(hits).sum())
            spent = np.where(np.isfinite(hits), hits, data.nfev[row, arm, known]).sum()
            figures = len(hits), successes, spent / successes if successes else np.inf
            rows.append((data.problems[row], data.arms[arm], TARGETS[level], *figures))
    columns = ["problem", "arm", "target", "runs", "successes", "ert"]
    return data_frame(rows, columns=columns)


def ecdf(data: StudyData, targets: ArrayLike | None) -> Any:
    """The share of targets reached over time, on the problems where every arm has runs."""
    times = _times(data)[..., _levels(targets)]
    runs = (~np.isnan(times[..., 0])).sum(axis=2)
    arms = np.flatnonzero(runs.any(axis=0))
    rows = np.flatnonzero(runs[:, arms].all(axis=1))
    if not len(rows):
        raise ValueError("No problem has hitting times of every arm yet.")
    budget = max(data.plan.cases[row].max_evals for row in rows)
    counts = np.unique(np.geomspace(1, budget, 200).round().astype(int))
    shares = {
        data.arms[arm]: np.mean(
            [
                np.sort(times[row, arm], None).searchsorted(counts, "right") / runs[row, arm]
                for row in rows
            ],
            axis=0,
        )
        / times.shape[-1]
        for arm in arms
    }
    return data_frame(shares, index=counts).rename_axis("evaluations")
