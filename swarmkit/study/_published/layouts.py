"""Finds the table in a grid, and turns each of its layouts into entries."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from swarmkit.study._published import numerals
from swarmkit.study._published.sheets import Grid

#: An arm, a problem and a line, and the cells of any of the `NUMBERS`.
Entry = dict[str, Any]
NUMBERS = ("seed", "error", "value", "runs", "mean", "std", "max_evals", "dim")
_COLUMNS = {
    **{name: name for name in ("arm", "problem", *NUMBERS)},
    **dict.fromkeys(["algorithm", "method", "optimiser", "optimizer"], "arm"),
    **dict.fromkeys(["deviation", "sd", "stdev", "stddev", "standarddeviation"], "std"),
    **dict.fromkeys(["maxevals", "budget", "maxfes"], "max_evals"),
    **dict.fromkeys(["dimension", "d"], "dim"),
    **{"function": "problem", "run": "seed"},
}
#: Headings that name a figure. In a wide table, they would be taken for arms.
_FIGURES = {*NUMBERS, "median", "best", "worst", "rank", "metric", "min", "max", "avg", "average"}


def _column(heading: Any) -> str:
    word = re.sub(r"[\s_.\-]", "", str(heading).casefold())
    return _COLUMNS.get(word, word)


def _check_width(line: int, row: list[Any], width: int) -> list[Any]:
    if len(row) > width:
        raise ValueError(
            f"line {line} has {len(row)} cells and the header {width}; if its numbers have decimal "
            "commas, quote them or separate the cells by semicolons"
        )
    return row + [""] * (width - len(row))


def _long(grid: Grid, start: int) -> Iterator[Entry]:
    """A row for each run, or for each arm on each problem."""
    names = list(map(_column, grid.rows[start]))
    for name in {*names} & {*_COLUMNS.values()}:
        if names.count(name) > 1:
            raise ValueError(f"the header in line {start} has two columns for {name}")
    if not {"error", "value", "mean"} & {*names}:
        raise ValueError(f"the header in line {start} needs a column 'error', or 'mean' and 'std'")
    for line, row in grid.rows.items():
        is_header = row[0] == grid.rows[start][0] and list(map(_column, row)) == names
        if line > start and not is_header and (len(row) > 1 or not _is_a_note(row[0])):
            cells = dict(zip(names, _check_width(line, row, len(names)), strict=True))
            numbers = {name: numerals.plain(cells[name]) for name in NUMBERS if name in cells}
            yield {"line": line, "arm": cells["arm"], "problem": cells["problem"], **numbers}


def _is_a_note(cell: Any) -> bool:
    """Whether a row's only cell is a remark, and not a row with another delimiter."""
    return not re.search(r"[,;|].*[,;|]\s*[\d.+-]", str(cell))


def _wide(rows: dict[int, list[Any]], start: int, is_problem: Callable[[Any], bool]) -> list[Entry]:
    """A header of arms, and below it a row for each problem."""
    arms, entries = rows[start][1:], []
    for arm in arms:
        if arm == "" or _column(arm) in _FIGURES:
            raise ValueError(
                f"the header in line {start} has {arm!r} where an arm's name should be; give each "
                "arm one column, with cells such as 1.2E+03 ± 4E+02"
            )
    for line, row in rows.items():
        if line > start and row != rows[start] and len(row) > 1:
            if row[0] == "":
                raise ValueError(f"line {line} has no problem in its first cell")
            if is_problem(row[0]):
                row = _check_width(line, row, len(arms) + 1)
            elif all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in row[1:3]):
                raise ValueError(f"line {line} is another header; put all arms side by side")
            for arm, cell in zip(arms, row[1:], strict=False):
                mean, std = numerals.mean_and_deviation(cell)
                entries.append(
                    {"line": line, "arm": arm, "problem": row[0], "mean": mean, "std": std}
                )
    # A column of remarks, which has no digit at all, is no arm.
    numeric = {
        e["arm"] for e in entries if is_problem(e["problem"]) and re.search(r"\d", str(e["mean"]))
    }
    return [entry for entry in entries if entry["arm"] in numeric]


def _is_data(row: list[Any]) -> bool:
    means = (numerals.mean_and_deviation(cell)[0] for cell in row[1:])
    return any(numerals.number(mean, mark) is not None for mean in means for mark in ".,")


def entries(grid: Grid, is_problem: Callable[[Any], bool]) -> list[Entry]:
    """The entries of a grid's table; none if it has no table that names any of the problems."""
    header, rows = None, dict(grid.rows)
    for line, row in rows.items():
        if {"arm", "problem"} <= set(columns := list(map(_column, row))):
            return list(_long(grid, line))
        if header is None and "problem" in columns[1:] and not is_problem(row[0]):
            k = columns.index("problem")
            rows |= {
                n: [*(r[k : k + 1] or [""]), *r[:k], *r[k + 1 :]]
                for n, r in rows.items()
                if len(r) > 1
            }
        if len(row) > 1 and is_problem(row[0]) and _is_data(row):
            if header is None:
                raise ValueError(f"there is no header above line {line}")
            return _wide(rows, header, is_problem)
        if len(row) > 1 and not _is_data(row):
            header = line
    return []
