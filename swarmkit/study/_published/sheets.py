"""A CSV, Markdown or xlsx file as grids of cells: text, or the numbers of a workbook."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from swarmkit._support.extras import require

#: The most bytes of a file, and of a workbook's unpacked content, and the most cells.
MOST_BYTES, _MOST_UNPACKED, _MOST_CELLS = 10_000_000, 60_000_000, 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: The line below the header of a Markdown table.
_RULE = re.compile(r"(?=.*\|)\s*\|?(\s*:?-+:?\s*\|)*\s*:?-+:?\s*\|?\s*")


class Grid(NamedTuple):
    """One way to read a file: the rows that are not empty, by their line numbers."""

    rows: dict[int, list[Any]]
    #: What separates the cells of a CSV file. None for a sheet of a workbook.
    delimiter: str | None
    #: Whether the encoding is a guess, so that letters beyond ASCII may be wrong.
    is_guessed: bool = False
    #: That of a workbook's sheet.
    name: str = ""


def _tidy(cell: Any) -> Any:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFC", "" if cell is None else str(cell))
    return " ".join(
        "".join(c for c in text if unicodedata.category(c) != "Cf" and c != "\0").split()
    )


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> dict[int, list[Any]]:
    rows, cells = {}, 0
    for line, row in numbered:
        tidy = [cell.strip() if _is_plain(cell) else _tidy(cell) for cell in row]
        if (cells := cells + (len(tidy) or 1)) > _MOST_CELLS:
            raise ValueError(f"it has more than {_MOST_CELLS:,} cells")
        while tidy and tidy[-1] == "":
            tidy.pop()
        if tidy:
            rows[line] = tidy
    indent = min(
        (next(i for i, c in enumerate(row) if c != "") for row in rows.values()), default=0
    )
    return {line: row[indent:] for line, row in rows.items()}


def _is_plain(cell: Any) -> bool:
    return type(cell) is str and cell.isascii() and cell.isprintable() and "  " not in cell


def _cell(stored: Any, written: Any) -> Any:
    """A workbook's cell: its value, or else the formula that was never worked out."""
    if stored.value is None:
        is_formula = written.data_type == "f" and stored.data_type != "str"
        return str(getattr(written.value, "text", written.value)) if is_formula else None
    # A zero that is shown with a power of ten has not been rounded to some decimals.
    return "0e0" if stored.value == 0 and "E+" in stored.number_format else stored.value


def _sheets(content: bytes, chosen: str | None) -> Iterator[Grid]:
    openpyxl = require("openpyxl", "study", "Reading a workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            is_large = sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED
        if not is_large:
            with warnings.catch_warnings(action="ignore"):  # They are about styles.
                values, formulas = (
                    openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                    for only in (True, False)
                )
    except Exception as error:
        raise ValueError(f"it is no xlsx workbook, or is damaged ({error})") from error
    if is_large:
        raise ValueError(f"it unpacks to more than {_MOST_UNPACKED // 10**6} MB")
    if chosen is not None and chosen not in values.sheetnames:
        raise ValueError(f"it has no sheet {chosen!r}; its sheets are {values.sheetnames}")
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.sheet_state == "visible" if chosen is None else sheet.title == chosen:
            sheet.reset_dimensions()  # Some programs state a wrong size.
            twin.reset_dimensions()
            rows = (map(_cell, *pair) for pair in zip(sheet.rows, twin.rows, strict=True))
            yield Grid(_rows(enumerate(rows, 1)), None, name=sheet.title)


def _markdown(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line, without the rules and the marks of emphasis."""
    for number, line in enumerate(lines, 1):
        if not _RULE.fullmatch(line):
            line = re.sub(r"<br ?/?>", " ", line.strip().removeprefix("|"))
            line = re.sub(r"(?<!\\)(\*\*|`|\$|\b__|__\b)|</?(b|i|u|strong|em)>", "", line)
            cells = re.split(r"(?<!\\)\|", line.replace("\\pm", "±"))
            yield number, [re.sub(r"\\(\W|_)", r"\1", cell) for cell in cells]


def _decoded(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    if encoding is None and 4 * content[:200].count(0) > len(content[:200]):
        is_little = content[1:200:2].count(0) > content[:200:2].count(0)
        encoding = "utf-16-le" if is_little else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), False
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise ValueError(f"it cannot be read as {encoding} ({error})") from error
    mostly = content.decode("utf-8", "replace")
    if sum(not c.isascii() for c in mostly) > 2 * mostly.count("\ufffd"):
        line = mostly.count("\n", 0, mostly.index("\ufffd")) + 1
        raise ValueError(
            f"it looks like UTF-8, but line {line} is not; mend it, or give its encoding"
        )
    return content.decode("cp1252", "replace"), True


def grids(path: Path, encoding: str | None, sheet: str | None) -> Iterator[Grid]:
    """One sheet of a workbook or all visible ones, or a text as each delimiter would split it."""
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"it is larger than {MOST_BYTES // 10**6} MB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted workbook; save it as plain xlsx or CSV")
    if content.startswith(b"PK\3\4"):
        yield from _sheets(content, sheet)
        return
    if sheet is not None:
        raise ValueError(f"it is no workbook, so it has no sheet {sheet!r}")
    text, is_guessed = _decoded(content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "|" in text and any(map(_RULE.fullmatch, lines := text.splitlines())):
        yield Grid(_rows(_markdown(lines)), "|", is_guessed)
        return
    # A comma comes last, since it may be part of the numbers.
    for delimiter in filter(text.__contains__, "\t;|,"):
        file_like = io.StringIO(text, newline="")
        reader = csv.reader(file_like, delimiter=delimiter, skipinitialspace=True)
        try:
            yield Grid(_rows((reader.line_num, row) for row in reader), delimiter, is_guessed)
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num} is no CSV ({error})") from error
