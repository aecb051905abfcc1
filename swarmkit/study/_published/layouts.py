"""Finds the tables in a grid, and turns each into entries.

An entry is the `Facts` about one run, or about an arm's runs on one problem. Its figures are still
the cells that the file has.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from swarmkit.study._published import Facts, columns, headings, numerals, titles
from swarmkit.study._published.columns import Column
from swarmkit.study._published.headings import UNUSED
from swarmkit.study._published.sheets import Grid

_SETTINGS = "dim", "runs", "max_evals"
_LABELS = "problem", "arm", "dim", "statistic"


@attrs.define
class _Table:
    """Rows of words, and the rows of figures below them, each by its line."""

    above: dict[int, list[Any]] = attrs.Factory(dict)
    body: dict[int, list[Any]] = attrs.Factory(dict)


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _text(row: list[Any]) -> str:
    is_setting = len(cells := _filled(row)) == 2 and _key(cells[0]) in _SETTINGS
    text = (" = " if is_setting else ", ").join(map(str, cells))
    return re.sub(r"(?<=\d), (?=0\d\d)", ",", text)  # The delimiter has split a number.


def _key(cell: Any) -> str | None:
    return headings.plain_meaning(cell).get("key") if isinstance(cell, str) else None


def _sums_up(label: Any) -> bool:
    """Whether a row is a total or a mean of the runs or arms above it."""
    if not isinstance(label, str):
        return False
    return headings.word(label) in ("total", "sum") or "statistic" in headings.plain_meaning(label)


def _is_text(row: list[Any]) -> bool:
    """Whether a row is a title or a note, such as "Unimodal" or the two cells "D" and "30"."""
    if len(row) > 2 and "" not in row:
        return False
    cells = _filled(row)
    if len(cells) == 1:  # A figure alone is a row that lacks its labels.
        return row[0] != "" or not numerals.is_figure(cells[0])
    return len(cells) == 2 and _key(cells[0]) in _SETTINGS and numerals.is_figure(cells[1])


def _combined(outer: Facts, inner: Facts) -> Facts:
    return outer | inner | {"doubts": outer.get("doubts", {}) | inner.get("doubts", {})}


def _after(context: Facts, said: Facts) -> Facts:
    """What holds below a new title."""
    if "dim" in said["doubts"]:
        context = {name: fact for name, fact in context.items() if name != "dim"}
    return _combined(context, said)


def _said(texts: list[str]) -> Facts:
    """What some lines of text say together. One that names only a statistic gives "titled"."""
    said = titles.facts(". ".join(texts))
    for text in texts:
        if statistic := headings.plain_meaning(titles.split(text)[1]).get("statistic"):
            said["titled"] = statistic
            said["doubts"].pop("statistic", None)
    return said


def _agreed(outer: Facts, entry: Facts, where: str) -> Facts:
    if not entry["has_own_dim"] and len({f["dim"] for f in (outer, entry) if "dim" in f}) > 1:
        raise ValueError(
            f"{where} gives {outer['dim']} variables, and the title above line {entry['line']} "
            f"gives {entry['dim']}"
        )
    return _combined(outer, entry)


@attrs.define
class Reader:
    """Reads grids, and keeps the names of what it leaves out."""

    is_problem: Callable[[Any], bool]
    #: The user's headings, by the folded ones of the file.
    names: Mapping[str, str | None]
    unmatched: dict[str, None] = attrs.Factory(dict)
    unused: dict[str, None] = attrs.Factory(dict)
    #: The headings of tables in which no column has the problems.
    passed_over: list[str] = attrs.Factory(list)

    def entries(self, grid: Grid) -> list[Facts]:
        """The entries for known problems. A title holds until the next, and a last note for all."""
        entries: list[Facts] = []
        texts: dict[int, str] = {}
        context: Facts = {}
        corners: set[Any] = set()  # What a header may begin with, once one has been seen.
        for table in self._tables(grid):
            header = self._header(table)
            texts |= {n: _text(row) for n, row in table.above.items() if n not in header}
            rows = {n: row for n, row in table.body.items() if not _is_text(row)}
            if (found := self._columns(header, rows)) is None:
                continue
            line, (corner, *_) = next(iter(header.items()))
            corners = corners or {corner, ""}
            if corner not in corners and "key" not in columns.renamed(corner, self.names):
                raise ValueError(f"line {line} may be another header, or a note")
            read = dict(self._rows(found, rows))
            for line, row in table.body.items():
                if line not in rows:
                    if re.search(r"[,;|].*[,;|]\s*[\d.+-]+$", text := _text(row)):
                        raise ValueError(f"line {line} has another delimiter than the header")
                    texts[line] = text
                    continue
                if texts:
                    context, texts = _after(context, _said(list(texts.values()))), {}
                entries += (context | entry for entry in read.get(line, ()))
        notes = _said(list(texts.values())) if entries else {}
        notes.pop("titled", None)
        for doubt in "statistic", "quantity":  # Notes speak of ranks, tests and times.
            notes.get("doubts", {}).pop(doubt, None)
        return [_agreed(notes, entry, "a note") for entry in entries]

    def of_sheet(self, grid: Grid) -> list[Facts]:
        """The entries of a grid, with what the name of its sheet says."""
        said, rest = _said([grid.name]), titles.split(grid.name)[1]
        rest = re.sub(r"(?i)^(sheet|table|tabelle|feuil|hoja) ?\w?\d*$", "", rest)
        if re.search(r"(?<![a-z\d])(?!(19|20)\d\d\b)\d[\d.e+]*(?![a-z])", rest.casefold()):
            said["doubts"]["sheet"] = (
                f"the number in the name of the sheet {grid.name!r} is not understood; choose the "
                "sheet, or name it as in D30"
            )
        said |= {"sheet": grid.name, "label": "" if "titled" in said else rest}
        return [_agreed(said, entry, "its name") for entry in self.entries(grid)]

    def _tables(self, grid: Grid) -> list[_Table]:
        tables = [_Table()]
        for line, row in grid.rows.items():
            table = tables[-1]
            if row[0] == "" and all(map(numerals.is_verdict, _filled(row))):
                continue
            if _is_text(row):
                (table.body if table.body else table.above)[line] = row
            elif self._is_in_body(row):
                table.body[line] = row
            else:
                if table.body:
                    tables.append(table := _Table())
                table.above[line] = row
        return tables

    def _is_in_body(self, row: list[Any]) -> bool:
        if _key(row[0]) in ("arm", "problem", "seed"):
            return False
        if any(map(numerals.is_figure, row[1:])):
            return True
        return self.is_problem(row[0]) and not any(map(_key, row))

    def _header(self, table: _Table) -> dict[int, list[Any]]:
        """The last row of words, with those above it that it needs."""
        header: dict[int, list[Any]] = {}
        has_several = not all(map(_is_text, table.above.values()))
        for line, row in reversed(table.above.items()):
            if _is_text(row) and (header or has_several or row[0] != ""):
                if header:
                    break
                continue
            if header:
                stacks = [
                    tuple(own[place] if place < len(own) else "" for own in header.values())
                    for place in range(max(map(len, header.values())))
                ]
                named = [stack for stack in stacks if any(stack)]
                is_needed = len(set(named)) < len(named) or row[0] == "" or _key(row[0])
                if not is_needed:
                    break
            header = {line: row} | header
        return header

    def _columns(
        self, header: dict[int, list[Any]], rows: dict[int, list[Any]]
    ) -> list[Column] | None:
        """The table's columns, or None if it has none of the problems."""
        if not header:
            for line, row in rows.items():
                if self.is_problem(row[0]):
                    raise ValueError(f"there is no header above line {line}")
            return None
        found = columns.read([*header.values()], [*rows.values()], self.names, self.is_problem)
        columns.find_keys(found)
        named = [cell for column in columns.with_key(found, "problem") for cell in column.cells]
        named += [column.facts["problem"] for column in found if "problem" in column.facts]
        self.unmatched |= {str(n): None for n in named if n != "" and not self.is_problem(n)}
        if not any(map(self.is_problem, named)):
            if rows and not named:
                self.passed_over.append(", ".join(repr(column.heading) for column in found))
            return None
        try:
            columns.check(found)
        except ValueError as error:
            raise ValueError(f"under the header in line {min(header)}, {error}") from None
        for column in found:
            if column.facts.get("statistic") == UNUSED and column.heading:
                self.unused[column.heading] = None
        return found

    def _labels(self, found: list[Column], lines: list[int]) -> Iterator[Facts]:
        """What each row is about. A label that is written once for several rows holds for them."""
        keys = {column.facts["key"]: column.cells for column in found if "key" in column.facts}
        merged = [
            key
            for key in ("arm", "problem", "dim")
            if key in keys and 3 * keys[key].count("") >= len(lines)
        ]
        above: Facts = {}
        for place, line in enumerate(lines):
            labels = {key: cells[place] for key, cells in keys.items() if cells[place] != ""}
            if labels:
                labels = {key: above[key] for key in merged if key in above} | labels
            if _key(labels.get("problem")) in ("dim", "max_evals"):
                raise ValueError(f"the row {labels['problem']!r} in line {line} is not understood")
            lacking = [key for key in _LABELS if key in keys and key not in labels]
            if lacking and ("problem" not in labels or self.is_problem(labels["problem"])):
                raise ValueError(f"line {line} has no {lacking[0]}")
            yield (above := labels) | {"line": line, "has_own_dim": "dim" in labels}

    def _statistic(self, labels: Facts) -> str | None:
        """What the row's label says that its figures are."""
        if (label := labels.pop("statistic", None)) is None:
            label = next((labels[k] for k in ("seed", "arm") if _sums_up(labels.get(k))), None)
            statistic = None if label is None else UNUSED
        elif (statistic := columns.renamed(label, self.names).get("statistic")) is None or (
            "arm" in columns.renamed(label, self.names)
        ):
            raise ValueError(
                f"the row {label!r} in line {labels['line']} is not understood; expected one such "
                "as Mean or Std"
            )
        if statistic == UNUSED:
            self.unused[str(label)] = None
        return statistic

    def _rows(
        self, found: list[Column], rows: dict[int, list[Any]]
    ) -> Iterator[tuple[int, list[Facts]]]:
        """The entries of each line: one for each arm, problem or run that has cells in it."""
        figures = [
            (column, {name: fact for name, fact in column.facts.items() if name != "statistic"})
            for column in found
            if "key" not in column.facts and column.facts.get("statistic") != UNUSED
        ]
        for place, labels in enumerate(self._labels(found, list(rows))):
            line = labels["line"]
            if "problem" in labels and not self.is_problem(labels["problem"]):
                continue
            if len(rows[line]) > len(found):
                raise ValueError(
                    f"line {line} has {len(rows[line])} cells and the header {len(found)}; if its "
                    "numbers have decimal commas, quote them or separate the cells by semicolons"
                )
            if (of_row := self._statistic(labels)) == UNUSED:
                continue
            entries: dict[tuple[Any, ...], Facts] = {}
            for column, about in figures:
                entry = entries.setdefault(tuple(about.items()), labels | about)
                entry["has_own_dim"] |= "dim" in about
                statistic = of_row or column.facts.get("statistic", "figure")
                if statistic in entry:
                    raise ValueError(f"there are two columns for {column.heading!r}")
                entry[statistic] = column.cells[place]
            yield line, [entry for entry in entries.values() if self.is_problem(entry["problem"])]
