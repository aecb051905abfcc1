"""Numbers as tables print them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", strict=True))
)
_NUMBER = re.compile(r"(?P<sign>[+-]?)(?P<digits>[\d.,' \u2019]*\d[.,]?)(?:e(?P<power>[+-]?\d+))?")
#: A mark before exactly three digits may group thousands, or begin the decimals.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PAIR = re.compile(r"(.+?) ?(?:±|\+/?-) ?(.+?)|(.+?) ?\((\d.*?)\)")
_VERDICT = re.compile(r"(?: ?(?:[-+=≈~?*†‡§]|\([-+=≈~]\)))+$")
MISSING = {"", "-", "--", "---", "/", "n/a", "na", "nan", "n.a.", "null", "none"}


def with_powers(text: str) -> str:
    """A text with ordinary signs, and with E notation for a power of ten."""
    text = re.sub(r"(?<=\d) ?[\u00d7x·] ?10(?:\^|(?=[⁻⁺⁰¹²³⁴-⁹]))", "e", text)
    return re.sub(r"(?<=10)(?=[¹²³⁴-⁹])", "^", text).translate(_SIGNS)


def plain(cell: Any) -> Any:
    """A cell in lower case, with its numbers as Python would write them but for their marks."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r" ?e ?([+-]?) ?(?=\d)", r"e\1", with_powers(cell.casefold())).removeprefix("'")


def is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and re.match(r"=[\w(+-]", cell) is not None


def is_verdict(cell: Any) -> bool:
    """Whether a cell holds only the sign of a test."""
    return _VERDICT.fullmatch(str(plain(cell))) is not None


def is_figure(cell: Any) -> bool:
    """Whether a cell belongs below a header: a number, a tally, or the sign of a missing one."""
    mean = mean_and_deviation(cell)[0]
    if any(number(mean, mark) is not None for mark in ".,") or is_formula(cell):
        return True
    return cell != "" and (mean in MISSING or re.fullmatch(r"\d+(/\d+)+", mean) is not None)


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


def _printed(cell: Any, value: float, mark: str) -> tuple[int, int | None]:
    """A finite number's significant digits, and its decimals unless it has a power of ten."""
    mantissa, _, exponent = f"{abs(value):.14e}".partition("e")
    digits = len(mantissa.replace(".", "").rstrip("0"))
    if not (found := isinstance(cell, str) and _NUMBER.fullmatch(cell)):
        return digits, max(digits - 1 - int(exponent), 0)
    decimals = len(found["digits"].partition(mark)[2])
    if (
        found["power"] or decimals > 1
    ):  # A last ".0" may be a program's, and no digit that is known.
        digits = len(re.sub(r"\D", "", found["digits"]).lstrip("0"))
    return digits, None if found["power"] else decimals


def roundings(cells: Sequence[Any], values: Sequence[float], mark: str) -> list[float]:
    """How far the true value behind each of a column's numbers may lie from it.

    A column is rounded to so many significant digits, or to so many decimals, and may have lost its
    last zeros. The most that any of its numbers shows is taken for each, and the coarser counts.
    """
    shown = {
        place: _printed(cells[place], value, mark)
        for place, value in enumerate(values)
        if math.isfinite(value)
    }
    digits = max([2, *(own for own, _ in shown.values())])
    decimals = max((own for _, own in shown.values() if own is not None), default=0)
    found = [0.0] * len(values)
    for place, (_, own) in shown.items():
        if value := abs(values[place]):
            found[place] = 0.5 * 10.0 ** (math.floor(math.log10(value)) - digits + 1)
        if own is not None:
            found[place] = max(found[place], 0.5 * 10.0**-decimals)
    return found
