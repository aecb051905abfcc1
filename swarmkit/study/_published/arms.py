"""The arms of a published table, matched with the problems of a study."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarmkit.study._published import Facts, Imported, Published, Stated, entries, titles
from swarmkit.study._published.headings import problem_key
from swarmkit.study._store.plan import Case

#: So many figures that are all above their optimum are unlikely to be errors.
_MANY = 5
#: No error is lower than this but for a fault, or for an optimum that is only the best known.
_LEAST_ERROR = -1e-6


def _cases_by_key(cases: Sequence[Case]) -> dict[str, list[Case]]:
    found: dict[str, list[Case]] = defaultdict(list)
    for case in cases:
        for key in {problem_key(case.name), *re.findall(r"-(f\d+)(?:-|$)", case.name)}:
            found[key].append(case)
    return dict(found)


def _fits(entry: Facts, case: Case) -> bool:
    suites = {titles.suite_of(str(entry.get("suite", ""))), titles.suite_of(case.name)}
    return entry.get("dim", case.dim) == case.dim and len(suites - {None}) < 2


def _by_case(own: list[Facts], known: dict[str, list[Case]]) -> dict[Case, list[Facts]]:
    found: dict[Case, list[Facts]] = defaultdict(list)
    for entry in own:
        cases = [case for case in known[entry["problem"]] if _fits(entry, case)]
        if len({(case.name, case.dim) for case in cases}) > 1:
            raise ValueError(
                f"{entry['problem']!r} in line {entry['line']} may be {cases[0].name} or "
                f"{cases[-1].name}; state the dimension, or select one of them from the results"
            )
        if entry.keys() & {"seed", "error", "value", "mean", "std"}:
            for case in cases:
                found[case].append(entry)
    # Dashes for each of several runs stand for a problem that was not run.
    return {
        case: own
        for case, own in found.items()
        if len(own) == 1 or any("rounding" in entry or "std" in entry for entry in own)
    }


def _budget(entry: Facts, case: Case) -> int | None:
    if "evals_per_variable" in entry:
        return int(entry["evals_per_variable"] * case.dim)
    return int(entry.get("max_evals", 0)) or None


def _at_one_budget(own: list[Facts], case: Case) -> list[Facts]:
    """Of figures at several milestones, those at the study's budget."""
    if len(budgets := {_budget(entry, case) for entry in own}) == 1:
        return own
    if case.max_evals not in budgets:
        raise ValueError(
            f"{own[0]['arm']!r} has figures for {case.name} at {len(budgets)} budgets, and none is "
            f"the study's {case.max_evals:,}"
        )
    return [entry for entry in own if _budget(entry, case) == case.max_evals]


def _refuse_repeats(own: list[Facts], case: Case) -> None:
    lines = ", ".join(str(entry["line"]) for entry in own[:8])
    sheets = list(dict.fromkeys(entry["sheet"] for entry in own))
    advice = f" of the sheets {', '.join(sheets)}; choose a sheet" if len(sheets) > 1 else ""
    raise ValueError(
        f"{own[0]['arm']!r} has a repeated entry for {case.name} among lines {lines}{advice}"
    )


def _of_runs(own: list[Facts], case: Case, values: bool | None) -> Published:
    seeds = {entry.get("seed") for entry in own}
    sheets = {entry["sheet"] for entry in own}
    if len(sheets) > 1 if seeds == {None} else len(seeds) < len(own):
        _refuse_repeats(own, case)
    errors = []
    for entry in own:
        if "rounding" not in entry:
            raise ValueError(f"the run in line {entry['line']} has no error")
        if "std" in entry:
            raise ValueError(f"line {entry['line']} has a deviation, but no column 'mean'")
        is_value = values if values is not None else "error" not in entry
        entry["has_values"] = is_value and not {"error", "value"} <= entry.keys()
        figure = entry["error" if "error" in entry else "value"]
        errors.append(figure - (case.optimum or 0.0) if entry["has_values"] else figure)
    roundings = np.array([entry["rounding"] for entry in own])
    budget, rounding = _budget(own[0], case), float(roundings.mean())
    return Published(budget, len(own), math.nan, math.nan, rounding, np.array(errors), roundings)


def _of_summary(own: list[Facts], case: Case, values: bool | None) -> Published:
    """From one entry, or from one for the mean and another for the deviation."""
    means, deviations = ([entry for entry in own if name in entry] for name in ("mean", "std"))
    if len(means) > 1 or len(deviations) > 1:
        _refuse_repeats(own, case)
    if not means:
        raise ValueError(f"{own[0]['arm']!r} has a deviation in line {own[0]['line']}, but no mean")
    (entry,) = means
    entry["has_values"] = values if values is not None else entry.get("has_values", False)
    mean = entry["mean"] - (case.optimum or 0.0) if entry["has_values"] else entry["mean"]
    deviation = deviations[0]["std"] if deviations else math.nan
    runs = int(entry.get("runs", 0))
    return Published(_budget(entry, case), runs, mean, deviation, entry["rounding"])


def _published(own: list[Facts], case: Case, values: bool | None) -> Published:
    """What the entries of one arm say about one problem. Its runs say more than their summary."""
    own = _at_one_budget(own, case)
    runs = [e for e in own if "mean" not in e and e.keys() & {"seed", "error", "value"}]
    return _of_runs(runs, case, values) if runs else _of_summary(own, case, values)


def _check_errors(
    name: str, cells: dict[Case, Published], own: list[Facts], stated: Stated
) -> None:
    """Refuse values that would pass for errors, and errors that are said to be values."""
    least = [
        ((cell.mean if cell.errors is None else cell.errors.min()) + cell.rounding, case.optimum)
        for case, cell in cells.items()
        if case.optimum
    ]
    negative = sum(error < _LEAST_ERROR for error, _ in least)
    if any(entry.get("has_values") for entry in own):
        if 2 * negative > len(least):
            raise ValueError(f"most values of {name!r} are below the optimum; are they errors?")
        return
    if stated.values is not None or not least or all({"error", "value"} <= e.keys() for e in own):
        return
    if doubt := own[0]["doubts"].get("values"):
        raise ValueError(doubt)
    is_likely = len(least) >= _MANY or any(error < 2 * optimum for error, optimum in least)
    if negative or (is_likely and all(0 < optimum <= error for error, optimum in least)):
        sign = "has negative figures" if negative else "has no figure below its problem's optimum"
        raise ValueError(
            f"{name!r} {sign}, so they look like values; state whether they are values, or errors, "
            "which have the optimum taken off"
        )


def _nothing_fits(arms: dict[str, list[Facts]]) -> str:
    own = [entry for each in arms.values() for entry in each]
    said = {f"{entry['dim']:g} variables" for entry in own if "dim" in entry}
    said |= {str(entry["suite"]) for entry in own if "suite" in entry}
    sheets = ", ".join(filter(None, dict.fromkeys(entry["sheet"] for entry in own)))
    where = f"the sheets {sheets}" if sheets else "its columns, titles or name"
    return "it has no figures for the study's problems at their dimensions" + (
        f": by {where}, it is for {', '.join(sorted(said))}" if said else ""
    )


def read_arms(path: Path, cases: Sequence[Case], stated: Stated) -> dict[str, Imported]:
    """The arms of a file that have figures for any of the cases."""
    known, arms = _cases_by_key(cases), {}
    try:
        found = entries.read(path, lambda cell: problem_key(cell) in known, stated, cases[0].name)
        by_arm = {name: _by_case(own, known) for name, own in found.arms.items()}
        unused = (*found.unused, *(name for name, own in by_arm.items() if not own))
        for name, by_case in by_arm.items():
            cells = {case: _published(own, case, stated.values) for case, own in by_case.items()}
            if own := [entry for each in by_case.values() for entry in each]:
                _check_errors(name, cells, own, stated)
                has_dim, has_values = "dim" in own[0], any(e.get("has_values") for e in own)
                arms[name] = Imported(
                    path.name, cells, found.unmatched, unused, has_dim, has_values
                )
        if not arms:
            raise ValueError(_nothing_fits(found.arms))
    except ValueError as error:
        raise ValueError(f"Cannot import {path.name}: {error}.") from None
    return arms
