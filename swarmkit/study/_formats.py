"""The tables as terminal text, Markdown, LaTeX and CSV. Names stay text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from swarmkit.study._findings import Findings
from swarmkit.study._tables import Cell, Table, caveats, error_table, method_notes, summary_table

_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_VERDICTS = {
    **{"+": "baseline better", "-": "baseline worse", "=": "no difference"},
    **{"?": "too few runs", "": "baseline"},
}


def _one_line(words: str) -> str:
    r"""Spell out line breaks and other control characters, as in ``\n``."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda found: ascii(found[0])[1:-1], words)


def _notes(findings: Findings) -> list[str]:
    return list(map(_one_line, [*method_notes(findings), *caveats(findings)]))


def _grid(table: Table, name: Callable[[str], str], cell: Callable[[Cell], str]) -> list[list[str]]:
    body = [[name(_one_line(label)), *map(cell, cells)] for label, cells in table.rows]
    return [list(map(name, table.header)), *body]


def _widths(grid: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*grid, strict=True)]


def _plain(cell: Cell, bold: str) -> str:
    parts = [bold.format(cell.text) if cell.best else cell.text]
    parts += ["±", cell.spread] if cell.spread else []
    return " ".join([*parts, cell.sign]).rstrip()


def _aligned(table: Table, width: int) -> Iterator[str]:
    def show(cell: Cell) -> str:
        return _plain(cell, "*{}") if cell.best else " " + _plain(cell, "")

    names, *columns = _widths(_grid(table, str, show))
    for block in table.blocks(max(1, (width - names) // (max(columns) + 2))):
        grid = _grid(block, str, show)
        widths = _widths(grid)
        grid.insert(1, ["-" * size for size in widths])
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]
        yield "\n".join([block.caption, *lines])


def text(findings: Findings, width: int) -> str:
    notes = ["* marks the lowest mean and the best average rank.", *_notes(findings)]
    tables = [*_aligned(error_table(findings), width), *_aligned(summary_table(findings), 10**6)]
    return "\n\n".join([*tables, "\n".join(notes)])


def _markdown_text(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]|^[+-]|(?<=:)/", r"\\\g<0>", words)


def markdown(findings: Findings) -> str:
    parts = []
    for table in (error_table(findings), summary_table(findings)):
        grid = _grid(table, _markdown_text, lambda cell: _plain(cell, "**{}**"))
        grid.insert(1, ["---"] * len(table.header))
        parts += [table.caption, "\n".join(f"| {' | '.join(row)} |" for row in grid)]
    parts.append("\n".join(f"- {_markdown_text(note)}" for note in _notes(findings)))
    return "\n\n".join(parts) + "\n"


def _latex_text(words: str) -> str:
    return re.sub("-(?=-)", "-{}", words.translate(_LATEX))


def _latex_cell(cell: Cell) -> str:
    mean = rf"\textbf{{{cell.text}}}" if cell.best else cell.text
    spread = rf" $\pm$ {cell.spread}" if cell.spread else ""
    return mean + spread + (f" ${cell.sign}$" if cell.sign else "")


def latex(findings: Findings) -> str:
    summary = summary_table(findings)
    summary = summary._replace(caption=" ".join([summary.caption, *_notes(findings)]))
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in (*error_table(findings).blocks(3), summary):
        header, *body = (" & ".join(row) + r" \\" for row in _grid(table, _latex_text, _latex_cell))
        lines += [
            *(r"\begin{table}", r"\centering\footnotesize"),
            rf"\caption{{{_latex_text(table.caption)}}}",
            rf"\begin{{tabular}}{{{'l' * len(table.header)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            *(r"\end{tabular}", r"\end{table}", ""),
        ]
    return "\n".join(lines)


def _csv_field(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula, number or date."""
    if isinstance(value, str):
        misread = re.match(r"\s*[=+\-@]|[\s\d.,:/%eE+-]*\d%?\s*$", value)
        return ("'" if misread else "") + _one_line(value)
    return "" if value != value else value


def _csv(header: str, rows: Iterable[Iterable[object]]) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["problem", "dim", "max_evals", "arm", *header.split()])
    writer.writerows(map(_csv_field, row) for row in rows)
    return file.getvalue()


def _names(findings: Findings, row: int, arm: int) -> tuple[object, ...]:
    case = findings.plan.cases[row]
    return case.name, case.dim, case.max_evals, findings.arms[arm]


def statistics_csv(findings: Findings) -> str:
    figures = findings.statistics
    header = "runs mean deviation median rank p_value"
    columns = [getattr(figures, name) for name in header.split()]
    rows = (
        [*_names(findings, *at), *(c[at].item() for c in columns), _VERDICTS[str(figures.sign[at])]]
        for at in np.ndindex(figures.runs.shape)
    )
    return _csv(f"{header} verdict", rows)


def runs_csv(findings: Findings) -> str:
    finished = ~np.isnan(findings.values)
    columns = [findings.values, findings.errors, findings.nfev, findings.seconds]
    rows = (
        [
            *(*_names(findings, row, arm), findings.plan.seeds[seed], value),
            *("" if findings.plan.cases[row].optimum is None else error, int(nfev), seconds),
        ]
        for (row, arm, seed), value, error, nfev, seconds in zip(
            np.argwhere(finished).tolist(), *(c[finished].tolist() for c in columns), strict=True
        )
    )
    return _csv("seed value error nfev seconds", rows)
