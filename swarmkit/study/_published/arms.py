"""The arms of a published table, matched with the problems of a study."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmkit.study._published import Imported, Published, layouts, numerals, sheets
from swarmkit.study._published.layouts import Entry
from swarmkit.study._store.plan import Case


def _folded(name: str) -> str:
    """A name without the differences that come of typing it."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".:")


def _key(name: Any) -> str:
    """A name without its letter case, and a function's number as "f7"."""
    text = numerals.plain(_folded(f"{name:g}" if isinstance(name, float) else str(name)))
    found = re.fullmatch(r"(?:f|fn|function)?[ _]?0*(\d+)", text)
    return f"f{found[1]}" if found else str(text)


def _cases_by_key(cases: Sequence[Case]) -> dict[str, list[Case]]:
    found: dict[str, list[Case]] = defaultdict(list)
    for case in cases:
        for key in {_key(case.name), *re.findall(r"-(f\d+)(?:-|$)", case.name)}:
            found[key].append(case)
    return dict(found)


def _parse_numbers(entries: list[Entry], delimiter: str | None) -> None:
    """Replace each entry's cells by numbers, and drop those that are empty."""
    cells = [(e["line"], e[name]) for e in entries for name in layouts.NUMBERS if name in e]
    mark = numerals.decimal_mark(cells, delimiter)
    for entry in entries:
        for name in filter(entry.__contains__, layouts.NUMBERS):
            cell = entry.pop(name)
            if cell in numerals.MISSING:
                continue
            value = numerals.number(cell, mark)
            is_count = name in ("runs", "max_evals", "dim", "seed")
            if is_count and re.fullmatch(rf"[1-9]\d?\d?[{mark}]\d\d\d", str(cell)):
                value = None  # It has the decimal mark, but looks like thousands.
            if (
                value is None
                or (is_count and value % 1)
                or (value < 0 and (is_count or name == "std"))
            ):
                expected = "a whole number" if is_count else "a number"
                expected += " of at least 0" if is_count or name == "std" else ""
                raise ValueError(
                    f"the {name} in line {entry['line']} is {cell!r}; expected {expected}"
                )
            entry[name] = value


def _read(
    path: Path, encoding: str | None, known: dict[str, list[Case]]
) -> tuple[list[Entry], tuple[str, ...]]:
    """The entries for the known problems, with their numbers, and the names of the others."""
    wanted: list[Entry] = []
    others: dict[str, None] = {}
    for grid in sheets.grids(path, encoding):
        found = layouts.entries(grid, lambda cell: _key(cell) in known)
        keys = {name: _key(name) for name in dict.fromkeys(e["problem"] for e in found)}
        for entry in found:
            for column in "arm", "problem":
                if (name := entry[column]) == "":
                    raise ValueError(f"line {entry['line']} has no {column}")
                if grid.is_guessed and not str(name).isascii():
                    raise ValueError(
                        f"it is not UTF-8, so {name!r} in line {entry['line']} may be misread; "
                        "save it as UTF-8, or give its encoding"
                    )
            entry["problem"] = keys[entry["problem"]]
        own = [entry for entry in found if entry["problem"] in known]
        _parse_numbers(own, grid.delimiter)
        wanted += own
        others |= {str(name): None for name, key in keys.items() if key not in known}
        if found and grid.delimiter:
            break
    if not wanted:
        example = next(iter(known.values()))[0].name
        raise ValueError(
            f"no table in it names a problem of the study, such as {example!r}. "
            "Expected the columns arm, problem, seed and error; or arm, problem, runs, mean and "
            "std; or a row for each problem and a column for each arm"
        )
    return wanted, tuple(others)


def _digits(value: float) -> int:
    return len(f"{abs(value):.14e}".partition("e")[0].replace(".", "").rstrip("0"))


def _published(entries: list[Entry], case: Case, digits: int) -> Published:
    """What the entries of one arm say about one problem."""
    first, seeds = entries[0], {entry.get("seed") for entry in entries}
    if len(entries) > 1 and ("mean" in first or (seeds != {None} and len(seeds) < len(entries))):
        lines = ", ".join(str(entry["line"]) for entry in entries[:8])
        raise ValueError(
            f"{first['arm']!r} has a repeated entry for {case.name} among lines {lines}"
        )
    budget = int(first["max_evals"]) if first.get("max_evals") else None
    if "mean" not in first:
        optimum = case.optimum or 0.0
        errors = [e["error"] if "error" in e else e["value"] - optimum for e in entries]
        return Published(budget, len(errors), errors=np.array(errors))
    mean = first["mean"]
    last_place = (
        math.floor(math.log10(abs(mean))) - digits + 1 if 0 < abs(mean) < math.inf else -400
    )
    runs = int(first.get("runs") or 0)
    return Published(budget, runs, mean, first.get("std", math.nan), 0.5 * 10.0**last_place)


def _arm(entries: list[Entry], known: dict[str, list[Case]]) -> dict[Case, Published]:
    by_case: dict[Case, list[Entry]] = defaultdict(list)
    for entry in entries:
        cases = [c for c in known[entry["problem"]] if entry.get("dim", c.dim) == c.dim]
        if len({(case.name, case.dim) for case in cases}) > 1:
            raise ValueError(
                f"{entry['problem']!r} in line {entry['line']} may be {cases[0].name} or "
                f"{cases[-1].name}; add a column dim, or select one of them from the results"
            )
        for case in cases:
            by_case[case].append(entry)
    digits = max(
        (_digits(e["mean"]) for e in entries if math.isfinite(e.get("mean", math.inf))), default=1
    )
    found = {}
    for case, own in by_case.items():
        if len({entry.get("max_evals") for entry in own}) > 1:
            own = [entry for entry in own if entry.get("max_evals") == case.max_evals]
        if own:
            found[case] = _published(own, case, max(digits, 2))
    means = [(p.mean if p.errors is None else p.errors.min(), c.optimum) for c, p in found.items()]
    if len(means) >= 10 and all(optimum and 0 < optimum <= mean for mean, optimum in means):
        raise ValueError(
            f"every figure of {entries[0]['arm']!r} is at least its problem's optimum, so they "
            "look like values; give errors, which have the optimum taken off"
        )
    return found


def read_arms(
    path: Path, cases: Sequence[Case], given: dict[str, int], encoding: str | None
) -> dict[str, Imported]:
    """The arms of a file. `given` has the runs and max_evals of entries that state none."""
    known = _cases_by_key(cases)
    try:
        entries, others = _read(path, encoding, known)
        by_arm: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            entry["arm"] = str(entry["arm"]).removeprefix("'")
            if entry.keys() & {"error", "value", "mean"}:
                by_arm[_folded(entry["arm"])].append(given | entry)
            elif "seed" in entry:
                raise ValueError(f"the run in line {entry['line']} has no error")
        arms = {own[0]["arm"]: _arm(own, known) for own in by_arm.values()}
        if not any(arms.values()):
            raise ValueError("it has no figures for the study's problems at their dimensions")
    except ValueError as error:
        raise ValueError(f"Cannot import {path.name}: {error}.") from None
    return {name: Imported(path.name, found, others) for name, found in arms.items() if found}
