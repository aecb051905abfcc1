"""What a heading, or the label of a row, stands for."""

import functools
import re
import unicodedata
from typing import Any

from swarmkit.study._published import Facts, numerals, titles

#: A figure that is understood, and that no comparison needs.
UNUSED = "unused"
#: A column of these says what the figures in its row are about.
_KEYS = {
    "arm": "arm algorithm algorithms algo alg method methods optimiser optimizer solver",
    "problem": "problem problems prob function functions func fun fn f fid funcid functionid "
    "problemid funcno functionno funcnum functionnumber benchmark testfunction",
    "seed": "seed run runid runno runnumber trial rep repetition",
    "dim": "dim dims d dimension dimensions dimensionality ndim ndims nvar variables",
    "max_evals": "maxevals budget maxfes maxfe maxnfe maxevaluations",
    "runs": "runs nruns numruns trials",
    "suite": "suite",
    "statistic": "statistic statistics stat stats metric metrics measure criterion criteria",
}
_MEANS = "mean", "average", "avg", "ave"
_DEVIATIONS = "std", "sd", "stdev", "stddev", "deviation", "standarddeviation"
_STATISTICS = {
    "error": "error errors err finalerror",
    "value": "value",
    "mean": " ".join(
        mean + noun + spread
        for mean in _MEANS
        for noun in ("", "error", "err", "value")
        for spread in ("", *_DEVIATIONS)
    )
    + " errormean",
    "std": " ".join([*_DEVIATIONS, "errorstd errorsd"]),
    UNUSED: "best worst median min max minimum maximum besterror worsterror medianerror minerror "
    "maxerror rank ranks ranking averagerank avgrank meanrank finalrank overallrank p pvalue "
    "pvalues pval h ttest tvalue zvalue wilcoxon sign sig verdict wtl variance var sem stderr "
    "standarderror iqr ci seconds time runtime cputime sr successrate nfev optimum fopt f* note "
    "notes comment comments remark remarks",
}
_WORDS: dict[str, Facts] = {
    word: {kind: name}
    for kind, names in (("key", _KEYS), ("statistic", _STATISTICS))
    for name, words in names.items()
    for word in words.split()
}
#: These count rows or evaluations, or could: they are the names of no optimiser.
_UNCLEAR = re.compile(
    r"(n|no|nr|num|number|id|index|count|total|sum|instance|milestone|checkpoint|step|iter\w*|se"
    r"|gen|generations?|n?fes?|evals|evaluations|fitness|score|results?|gap|diff\w*|stderror"
    r"|unnamed:?\d*|[\d,e+%]*)"
)


def folded(name: Any) -> str:
    """A name without the differences that come of typing it."""
    text = f"{name:g}" if isinstance(name, float) else str(name)
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".:")


@functools.lru_cache(4096, typed=True)
def problem_key(name: Any) -> str:
    """A name without its letter case, and a function's number as "f7"."""
    text = numerals.plain(folded(name))
    if re.fullmatch(r"\d+\.\d+(e\+?\d+)?", text):
        text = f"{float(text):g}"
    found = re.fullmatch(r"(?:f|fn|func|function)?[ _]?0*(\d+)(?:\(x\))?", text)
    return f"f{found[1]}" if found else str(text)


@functools.lru_cache(4096, typed=True)
def word(heading: Any) -> str:
    """A heading without its spaces and punctuation."""
    return re.sub(r"[\s_.\-()\[\]#±+/]", "", folded(heading))


@functools.lru_cache(4096, typed=True)
def plain_meaning(heading: Any) -> Facts:
    """The "key" or the "statistic" that a heading names by itself, if any."""
    if re.fullmatch(r"[-+=≈~](/[-+=≈~])+", str(numerals.plain(heading))):
        return {"statistic": UNUSED}
    return _WORDS.get(word(heading), {})


def _name_with_statistic(heading: str) -> Facts:
    """The parts of a heading such as "GA_mean" or "Std (GA)". The longest statistic counts."""
    gaps = list(re.finditer(r"[\s_.(\[-]+", heading))
    pairs = [(heading[: gap.start()], heading[gap.end() :]) for gap in gaps]
    pairs += [(heading[g.end() :].rstrip(")]"), heading[: g.start()]) for g in gaps if g[0] != "-"]
    for name, statistic in sorted(pairs, key=lambda pair: -len(pair[1])):
        if name and len(word(statistic)) > 1 and "statistic" in (found := plain_meaning(statistic)):
            return found | {"arm": name}
    return {"arm": heading}


def meaning(heading: Any, is_stated: bool = False) -> Facts:
    """What a heading says of the cells below it. Under "unclear" is one that may mean anything.

    A heading that `is_stated` by the user is never unclear.
    """
    if heading == "" or (found := plain_meaning(heading)):
        return {} if heading == "" else dict(found)
    text, said = str(heading), {}
    if not re.search(r"[-/]\d+d\b|\b\d+d-", text, re.I):  # PSO-2D is a name.
        said = {name: fact for name, fact in titles.facts(text).items() if name != "doubts"}
        text = titles.split(text)[1] if said else text
    if not text or (found := plain_meaning(text)):
        return said | found
    if run := re.fullmatch(r"(?:run|seed|trial)(\d+)", word(text)):
        return said | {"seed": run[1]}
    found = _name_with_statistic(text)
    name = found["arm"]
    if is_stated:
        found = {"arm": text} if found.get("statistic") == UNUSED else found
    elif _UNCLEAR.fullmatch(word(name)) or plain_meaning(name):
        return {"unclear": heading}
    return said | found
