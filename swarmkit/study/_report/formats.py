"""The tables as terminal text, Markdown and LaTeX. Names stay text in each."""

import functools
import re
import textwrap
from collections.abc import Callable, Iterator

from swarmkit._support.extras import require
from swarmkit.study._analysis.conclusions import conclusions
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._report.tables import (
    Cell,
    Table,
    caveats,
    error_table,
    method_notes,
    rule_table,
    summary_table,
)

_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def one_line(words: str) -> str:
    r"""Spell out line breaks and other control characters, as in ``\n``."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", lambda found: ascii(found[0])[1:-1], words)


def _notes(data: StudyData) -> list[str]:
    return list(map(one_line, [*method_notes(data), *caveats(data)]))


def _grid(table: Table, name: Callable[[str], str], cell: Callable[[Cell], str]) -> list[list[str]]:
    body = [[name(one_line(label)), *map(cell, cells)] for label, cells in table.rows]
    return [list(map(name, table.header)), *body]


def _plain(cell: Cell, bold: str) -> str:
    parts = [bold.format(cell.text) if cell.best else cell.text]
    parts += ["±", cell.spread] if cell.spread else []
    return " ".join([*parts, cell.sign]).rstrip()


def _aligned(table: Table, width: int) -> Iterator[str]:
    def show(cell: Cell) -> str:
        return _plain(cell, "*{}") if cell.best else " " + _plain(cell, "")

    names, *columns = (max(map(len, c)) for c in zip(*_grid(table, str, show), strict=True))
    for block in table.blocks(max(1, (width - names) // (max(columns) + 4))):
        yield f"{block.caption}\n{_tabulated(_grid(block, str, show), 'simple')}"


def _tabulated(grid: list[list[str]], style: str) -> str:
    tabulate = require("tabulate", "study", "Printing results").tabulate
    return str(tabulate(grid[1:], grid[0], style, disable_numparse=True, preserve_whitespace=True))


def text(data: StudyData, width: int, by_problem: bool = True) -> str:
    """The tables, their notes and the findings. Without `by_problem`, only what sums them up."""
    wrap = functools.partial(
        textwrap.fill, width=width, subsequent_indent="  ", break_on_hyphens=False
    )
    tables, notes = list(_aligned(summary_table(data), 10**6)), list(map(one_line, caveats(data)))
    if by_problem:
        tables[:0] = _aligned(error_table(data), width)
        notes = ["* marks the lowest mean and the best average rank.", *_notes(data)]
    found = "\n".join(wrap(f"- {one_line(sentence)}") for sentence in conclusions(data))
    return "\n\n".join(filter(None, [*tables, "\n".join(notes), found]))


def _markdown_text(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]|^[+-]|(?<=:)/", r"\\\g<0>", words)


def markdown(data: StudyData) -> str:
    parts = ["\n".join(f"- {_markdown_text(one_line(s))}" for s in conclusions(data))]
    for table in filter(None, (error_table(data), summary_table(data), rule_table(data))):
        grid = _grid(table, _markdown_text, lambda cell: _plain(cell, "**{}**"))
        parts += [table.caption, _tabulated(grid, "github")]
    parts.append("\n".join(f"- {_markdown_text(note)}" for note in _notes(data)))
    return "\n\n".join(filter(None, parts)) + "\n"


def _latex_text(words: str) -> str:
    return re.sub("-(?=-)", "-{}", words.translate(_LATEX))


def _latex_cell(cell: Cell) -> str:
    mean = rf"\textbf{{{cell.text}}}" if cell.best else cell.text
    spread = rf" $\pm$ {cell.spread}" if cell.spread else ""
    return mean + spread + (f" ${cell.sign}$" if cell.sign else "")


def latex(data: StudyData) -> str:
    pandas, summary = require("pandas", "study", "A LaTeX table"), summary_table(data)
    summary = summary._replace(caption=" ".join([summary.caption, *_notes(data)]))
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in (*error_table(data).blocks(3), summary):
        header, *body = _grid(table, _latex_text, _latex_cell)
        styler = pandas.DataFrame(body).style.hide().format_index(header.__getitem__, axis=1)
        tabular = styler.to_latex(column_format="l" * len(header), hrules=True)
        caption = rf"\caption{{{_latex_text(table.caption)}}}"
        lines += [
            r"\begin{table}",
            r"\centering\footnotesize",
            caption,
            tabular + r"\end{table}",
            "",
        ]
    return "\n".join(lines)
