"""The results as pandas data frames, and those as CSV."""

import re
from typing import Any

import numpy as np

from swarmkit._support.extras import data_frame
from swarmkit.study._analysis.conclusions import reported_win_rates
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._analysis.win_rates import WinRate
from swarmkit.study._records import TRACE_LENGTH
from swarmkit.study._report.formats import one_line
from swarmkit.study._store.tables import opened

_VERDICTS = {
    **{"+": "baseline better", "-": "baseline worse", "=": "no difference"},
    **{"?": "too few runs", "": "baseline"},
}


def _frame(data: StudyData, rows: Any, arms: Any, columns: dict[str, Any]) -> Any:
    cases = [data.plan.cases[row] for row in rows]
    names = {
        "problem": [case.name for case in cases],
        "dim": [case.dim for case in cases],
        "max_evals": [data.budget(row, arm) for row, arm in zip(rows, arms, strict=True)],
        "arm": [data.arms[arm] for arm in arms],
    }
    frame = data_frame(names | columns)
    return frame.astype({"max_evals": "Int64"}) if None in names["max_evals"] else frame


def statistics(data: StudyData) -> Any:
    figures = data.statistics
    names = "runs", "mean", "deviation", "median", "rank", "p_value"
    columns = {name: getattr(figures, name).ravel() for name in names}
    columns["verdict"] = [_VERDICTS[sign] for sign in figures.sign.ravel().tolist()]
    rows, arms = np.indices(figures.runs.shape).reshape(2, -1)
    return _frame(data, rows, arms, columns)


def runs(data: StudyData) -> Any:
    rows, arms, seeds = at = np.nonzero(~np.isnan(data.values))
    has_optimum = np.array([case.optimum is not None for case in data.plan.cases])
    columns = {
        "seed": np.array(data.plan.seeds)[seeds],
        "value": data.values[at],
        "error": np.where(has_optimum[rows], data.errors[at], np.nan),
        "nfev": data.nfev[at].astype(int),
        "seconds": data.seconds[at],
    }
    has_front = np.array([case.objectives > 1 for case in data.plan.cases])
    if has_front.any():
        columns["hypervolume"] = np.where(has_front[rows], np.maximum(-data.values[at], 0), np.nan)
    return _frame(data, rows, arms, columns)


def metric(data: StudyData, name: str) -> Any:
    """The median of a metric at each hundredth of the budget, for the arms that have it."""
    plan, medians = data.plan, {}
    with opened(data.path) as store:
        for arm, number in plan.arms.items():
            cells = (
                store.metric(plan.metric_key(name), number, c.problem, c.max_evals)
                for c in plan.cases
            )
            if samples := [found[seed] for found in cells for seed in plan.seeds if seed in found]:
                medians[arm] = data_frame(samples).median().to_numpy()
    progress = np.arange(1, TRACE_LENGTH + 1) / TRACE_LENGTH
    return data_frame(medians, index=progress).rename_axis("progress")


def _as_text(name: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula, number or date."""
    misread = re.match(r"\s*[=+\-@]|[\s\d.,:/%eE+-]*\d%?\s*$", name)
    return ("'" if misread else "") + one_line(name)


def csv(frame: Any) -> str:
    safe = frame.assign(problem=frame["problem"].map(_as_text), arm=frame["arm"].map(_as_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def wins(data: StudyData) -> Any:
    rows = [(data.arms[arm], *found) for arm, found in reported_win_rates(data).items()]
    return data_frame(rows, columns=["arm", *WinRate._fields])
