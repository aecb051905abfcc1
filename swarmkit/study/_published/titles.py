"""What the text around a table says: a title, a note, or the name of a sheet or file."""

import functools
import re
from collections import defaultdict

from swarmkit.study._published import Facts, numerals

_START, _END = r"(?<![a-z\d.])", r"(?![a-z\d]|\.\d)"
_LIST = r"\d+(?:(?:, ?| and |, and |/| ?& ?)\d+(?![\d.,e]* ?[a-z*\u00d7]))*"
_COUNT = r"(?:\d{1,3}(?:[, ]\d{3})+|\d+(?:\.\d+)?(?:e\+?\d+)?|10\^\d)"
_BUDGET = rf"{_COUNT}(?: ?[*\u00d7x·]? ?d)?"
_EVALUATIONS = r"(?:max ?)?(?:(?:function |fitness )?(?:evaluations|evals)|n?fes?)"
#: In this order, so that the D of "10,000 D evaluations" is not taken for a dimension.
_PATTERNS = {
    "max_evals": rf"(?:{_EVALUATIONS}|budget) ?(?:[=:]|of)? ?({_BUDGET})"
    rf"|({_BUDGET}) ?{_EVALUATIONS}",
    "runs": r"(\d+) ?(?:independent )?(?:runs|trials)|(?:runs|trials) ?[=:]? ?(\d+)",
    "dim": rf"(?:d|dims?|dimensions?|dimensionality) ?(?:[=:-]|of)? ?({_LIST})"
    rf"|((?:\d+(?:, ?| and |/))*\d+)[ -]?(?:d|dims?|dimensions?|dimensional|variables)",
    "suite": r"(cec[ '\u2019-]{0,2}(?:20)?\d\d|bbob)",
}
_MEAN = re.compile(r"\b(means?|averages?|avg)\b(?! rank)")
#: Remarks on the type, and on tests, that name a figure without being about the table's figures.
_ASIDE = re.compile(r"[^.;]*\b(bold\w*|highlight\w*|underlin\w*|marks?|marked)\b|\w+.rank|rank.sum")
_OTHER_STATISTIC = re.compile(
    r"\b(medians?|best|worst|minim(um|a)|maxim(um|a)|rank(s|ings?)?|p.values?|std|deviations?)\b"
)
_OTHER_QUANTITY = re.compile(r"(?<!\d )\b((run)?times?|seconds|success\w*|accuracy)\b")
_OTHER_MEANING = re.compile(
    r"\b(standard errors?|sem|iqr|interquartile|confidence intervals?|variances?|log(10|arithm\w*)?"
    r"|normali[sz]ed|relative errors?)\b|[\d.]+ ?(%|[*\u00d7x]) ?(of )?(the )?(max|budget|eval|fes)"
)
_VALUES = re.compile(r"\b(fitness|(function|objective) values?)\b")


@functools.lru_cache(1024)
def suite_of(name: str) -> str | None:
    """The suite that a text names, as the built-in problems spell it."""
    found = re.search(_START + _PATTERNS["suite"] + _END, name.casefold())
    return found and re.sub(r"cec\W*(20)?(?=\d\d$)", "cec20", found[1])


def _budget(text: str) -> tuple[int, bool]:
    """A number of evaluations, and whether it is for each variable."""
    count = re.sub(r"[, *\u00d7x·d]", "", text).replace("10^", "1e")
    return round(float(count)), text.endswith("d")


def split(text: str) -> tuple[dict[str, set[object]], str]:
    """The dimensions, runs, budgets and suites that a text names, and the rest of it."""
    found: dict[str, set[object]] = defaultdict(set)
    rest = numerals.with_powers(text)
    for name, pattern in _PATTERNS.items():
        spaced = rest.replace("_", " ")
        for match in reversed([*re.finditer(f"{_START}(?:{pattern}){_END}", spaced, re.I)]):
            said = next(filter(None, match.groups())).casefold()
            if name in ("dim", "runs"):
                found[name] |= set(map(int, re.findall(r"\d+", said)))
            else:
                found[name].add(suite_of(said) if name == "suite" else _budget(said))
            rest = f"{rest[: match.start()]} {rest[match.end() :]}"
    return found, " ".join(re.sub(r"[(\[][\s,;]*[)\]]", "", rest).split()).strip("_-,;: ")


def facts(text: str) -> Facts:
    """What a text says of the figures that it stands with.

    Under "doubts" is what it leaves open, each with a message. A doubt about a fact is settled if
    the table or the user states that fact.
    """
    found, rest = split(text)
    said: Facts = {name: next(iter(own)) for name, own in found.items() if len(own) == 1}
    if budget := said.pop("max_evals", None):
        said["evals_per_variable" if budget[1] else "max_evals"] = budget[0]
    words, doubts = _ASIDE.sub("", rest.casefold().replace("_", " ")), {}
    if len(found.get("dim", ())) > 1 or re.search(r"\bn ?= ?\d", words):
        doubts["dim"] = f"{text!r} leaves the dimension open; state it"
    if not _MEAN.search(words) and (other := _OTHER_STATISTIC.search(words)):
        doubts["statistic"] = (
            f"{text!r} speaks of {other[0]!r}, so the figures may be no means; if they are, say so "
            "in it or in their headings"
        )
    if other := _OTHER_MEANING.search(words):
        doubts["meaning"] = (
            f"{text!r} speaks of {other[0]!r}; expected final errors, or their means and standard "
            "deviations"
        )
    if "error" not in words and (other := _OTHER_QUANTITY.search(words)):
        doubts["quantity"] = f"{text!r} speaks of {other[0]!r}, and not of errors"
    if _VALUES.search(words) and "error" not in words:
        doubts["values"] = f"{text!r} may mean values or errors; state which they are"
    return said | {"doubts": doubts}
