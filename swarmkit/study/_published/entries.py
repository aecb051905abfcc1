"""The entries of a whole file, with numbers for their figures and no doubt left."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from swarmkit._support.warn import warn
from swarmkit.study._published import Facts, Stated, headings, numerals, sheets, titles
from swarmkit.study._published.headings import UNUSED
from swarmkit.study._published.layouts import Reader

_COUNTS = "runs", "max_evals", "dim", "seed"
_FIGURES = "error", "value", "mean", "std"


class Contents(NamedTuple):
    """The entries of each arm, and the names of what was left out."""

    arms: dict[str, list[Facts]]
    unmatched: tuple[str, ...]
    unused: tuple[str, ...]


def _name_figures(entries: list[Facts]) -> None:
    """Say what the figures without a heading of their own are, and split "mean ± std"."""
    brackets = []
    for entry in entries:
        doubts, statistic = entry["doubts"], entry.get("titled")
        if "figure" in entry:
            if "statistic" in doubts:
                raise ValueError(doubts["statistic"])
            if "seed" in entry:
                entry["value" if statistic == "value" else "error"] = entry.pop("figure")
            else:
                entry["std" if statistic == "std" else "mean"] = entry.pop("figure")
        if statistic == "value":
            entry["has_values"] = True
        if "mean" in entry and not numerals.is_formula(cell := entry["mean"]):
            entry["mean"], deviation = numerals.mean_and_deviation(cell)
            if deviation != "":
                entry.setdefault("std", deviation)
                brackets.append((deviation if "(" in cell else "", cell, entry["line"]))
    arms = len({entry.get("arm") for entry in entries})
    ranks = {str(rank) for rank in range(1, arms + 1)}
    if arms > 1 and brackets and {bracket for bracket, _, _ in brackets} <= ranks:
        _, cell, line = brackets[0]
        raise ValueError(
            f"the brackets of {cell!r} in line {line} may hold a rank; write a deviation after ±"
        )


def _number(entry: Facts, name: str, cell: Any, mark: str) -> float:
    value, is_count = numerals.number(cell, mark), name in _COUNTS
    if is_count and re.fullmatch(rf"[1-9]\d?\d?[{mark}]\d\d\d", str(cell)):
        value = None  # It has the decimal mark, but looks like thousands.
    is_positive = is_count or name == "std"
    if value is not None and not (is_count and value % 1) and not (is_positive and value < 0):
        return value
    where = f"the {name} in line {entry['line']}"
    if numerals.is_formula(cell):
        raise ValueError(
            f"{where} is a formula with no stored value, {entry[name]!r}, for {entry['arm']!r}; "
            "open the file in a spreadsheet and save it"
        )
    expected = ("a whole number" if is_count else "a number") + (
        " of at least 0" if is_positive else ""
    )
    raise ValueError(f"{where} is {cell!r}; expected {expected}")


def _parse_numbers(entries: list[Facts], delimiter: str | None) -> None:
    """Replace cells by numbers, and drop the empty ones. Add the "rounding" of each main figure."""
    names = (*_COUNTS, *_FIGURES)
    cells = [{name: numerals.plain(e[name]) for name in names if name in e} for e in entries]
    numbered = ((e["line"], c) for e, own in zip(entries, cells, strict=True) for c in own.values())
    mark = numerals.decimal_mark(numbered, delimiter)
    printed: dict[tuple[str, str], list[tuple[Facts, Any]]] = defaultdict(list)
    for entry, own in zip(entries, cells, strict=True):
        for name, cell in own.items():
            if cell in numerals.MISSING:
                del entry[name]
            elif not (name == "seed" and isinstance(cell, str) and cell[0].isalpha()):
                entry[name] = _number(entry, name, cell, mark)
        if name := next((name for name in ("mean", "error", "value") if name in entry), ""):
            printed[entry["arm"], name].append((entry, own[name]))
    for (_, name), column in printed.items():
        owners, shown = zip(*column, strict=True)
        roundings = numerals.roundings(shown, [entry[name] for entry in owners], mark)
        for entry, rounding in zip(owners, roundings, strict=True):
            entry["rounding"] = rounding


def _complete(entries: list[Facts], path: Path, stated: Stated) -> None:
    """Fill in what the user or the file's name says, and refuse what is still in doubt."""
    with_dim = ["dim" in entry for entry in entries]
    if any(with_dim) and not all(with_dim):
        line = entries[with_dim.index(False)]["line"]
        raise ValueError(f"line {line} has no dimension, and others have")
    of_file = titles.facts(path.stem)
    defaults: Facts = {name: of_file[name] for name in ("dim", "suite") if name in of_file}
    defaults |= stated.defaults
    doubts = {name: doubt for name, doubt in of_file["doubts"].items() if name == "dim"}
    name = titles.split(path.stem)[1] or path.stem
    for entry in entries:
        entry.update(defaults | entry)
        entry.setdefault("arm", stated.arm or entry["label"] or name)
        entry["arm"] = str(entry["arm"]).removeprefix("'")
        entry["problem"] = headings.problem_key(entry["problem"])
        own = doubts | entry["doubts"]
        if "dim" in own and not (entry["has_own_dim"] or "dim" in stated.defaults):
            raise ValueError(own["dim"])
        if "sheet" in own and not (stated.sheet or str(entry.get("dim")) in entry["label"].split()):
            raise ValueError(own["sheet"])
        if doubt := own.get("meaning") or own.get("quantity"):
            raise ValueError(doubt)


def _of_grid(grid: sheets.Grid, reader: Reader, path: Path, stated: Stated) -> list[Facts]:
    found = reader.of_sheet(grid)
    entries = [entry for entry in found if entry.get("titled") != UNUSED]
    if len(entries) < len(found):
        reader.unused[f"the sheet {grid.name}" if grid.name and not entries else "a table"] = None
    _complete(entries, path, stated)
    _name_figures(entries)
    _parse_numbers(entries, grid.delimiter)
    if grid.is_guessed and (doubtful := [e["arm"] for e in entries if not e["arm"].isascii()]):
        warn(
            f"{path.name} is not UTF-8. It was read as cp1252, so {doubtful[0]!r} may be misspelt. "
            "Save it as UTF-8, or give its encoding."
        )
    return entries


def read(path: Path, is_problem: Callable[[Any], bool], stated: Stated, example: str) -> Contents:
    """The entries for known problems, of which `example` is one."""
    names = {headings.folded(heading): name for heading, name in stated.columns.items()}
    reader, entries, seen = Reader(is_problem, names), [], set[str]()
    for grid in sheets.grids(path, stated.encoding, stated.sheet):
        if grid.delimiter:  # What another delimiter made of the text is of no account.
            reader = Reader(is_problem, names)
        if names:
            seen |= {headings.folded(cell) for row in grid.rows.values() for cell in row}
        try:
            entries += _of_grid(grid, reader, path, stated)
        except ValueError as error:
            raise ValueError(
                f"in the sheet {grid.name!r}, {error}" if grid.name else error
            ) from None
        if entries and grid.delimiter:
            break
    if absent := [heading for heading in stated.columns if headings.folded(heading) not in seen]:
        raise ValueError(f"it has no column {absent[0]!r}")
    if not entries:
        others = (
            f" Which of {reader.passed_over[0]} has the problems?" if reader.passed_over else ""
        )
        unused = f" Not used: {', '.join(reader.unused)}." if reader.unused else ""
        raise ValueError(
            f"no table in it names a problem of the study, such as {example!r}.{others}{unused} "
            "Expected the columns arm, problem, seed and error; or arm, problem, runs, mean and "
            "std; or a row for each problem and a column for each arm"
        )
    by_arm: dict[str, list[Facts]] = defaultdict(list)
    for entry in entries:
        by_arm[headings.folded(entry["arm"])].append(entry)
    arms = {own[0]["arm"]: own for own in by_arm.values()}
    if stated.arm is not None:
        if len(arms) > 1:
            raise ValueError(f"arm names a table's one optimiser, and it has {', '.join(arms)}")
        arms = {stated.arm: entries}
    return Contents(arms, tuple(reader.unmatched), tuple(reader.unused))
