"""Numbers as tables print them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from typing import Any

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))
)
_NUMBER = re.compile(r"(?P<sign>[+-]?)(?P<digits>[\d.,' \u2019]*\d[.,]?)(?:e(?P<power>[+-]?\d+))?")
#: A mark before exactly three digits may group thousands, or begin the decimals.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PAIR = re.compile(r"(.+?) ?(?:±|\+/?-) ?(.+?)|(.+?) ?\((\d.*?)\)")
_VERDICT = re.compile(r"(?: ?(?:[-+=≈~*†‡§]|\([-+=≈~]\)))+$")
MISSING = {"", "-", "--", "n/a", "na", "nan", "n.a.", "null", "none"}


def plain(cell: Any) -> Any:
    """A cell with ordinary signs, and with E notation for a power of ten."""
    if not isinstance(cell, str):
        return cell
    text = re.sub(r" ?[\u00d7x·] ?10(?:\^|(?=[⁻⁺⁰¹²³⁴-⁹]))", "e", cell.casefold())
    return re.sub(r" ?e ?([+-]?) ?(?=\d)", r"e\1", text.translate(_SIGNS)).removeprefix("'")


def mean_and_deviation(cell: Any) -> tuple[Any, Any]:
    """The two parts of a cell such as "1.2E+03 ± 4E+02 +". The second may be empty."""
    if not isinstance(cell := plain(cell), str) or cell in MISSING:
        return cell, ""
    cell = _VERDICT.sub("", cell.removeprefix("*"))
    found = _PAIR.fullmatch(cell)
    return (found[1] or found[3], found[2] or found[4]) if found else (cell, "")


def decimal_mark(cells: Iterable[tuple[int, Any]], delimiter: str | None) -> str:
    """The mark that a table's numbers use, judged from all of them. Each comes with its line."""
    shown: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for line, cell in cells:
        found = _NUMBER.fullmatch(cell) if isinstance(cell, str) else None
        if found and (marks := re.findall("[.,]", found["digits"])):
            last = marks[-1]
            mark = last if marks.count(last) == 1 else ".,".replace(last, "")
            where = doubtful if _AMBIGUOUS.fullmatch(cell) else shown
            where.setdefault(mark, f"{cell!r} in line {line}")
    if len(shown) > 1:
        raise ValueError(f"it mixes decimal points and commas: {' and '.join(shown.values())}")
    if not shown and ("," in doubtful or (doubtful and delimiter == ";")):
        raise ValueError(
            f"{doubtful.get(',') or doubtful['.']} may have decimals or thousands; write the "
            "numbers without thousands marks, or in E notation"
        )
    return next(iter(shown), ".")


def number(cell: Any, mark: str) -> float | None:
    """The value of a cell from `plain`, or None if it holds no number."""
    if not isinstance(cell, str):
        return float(cell)
    if cell in ("inf", "+inf", "infinity", "∞"):
        return math.inf
    if not (found := _NUMBER.fullmatch(cell)):
        return None
    whole, _, decimals = found["digits"].partition(mark)
    if not (re.fullmatch(r"\d*|[1-9]\d{0,2}(\D\d{3})+", whole) and re.fullmatch(r"\d*", decimals)):
        return None
    digits = re.sub(r"\D", "", whole)
    return float(f"{found['sign']}{digits or 0}.{decimals}e{found['power'] or 0}")
