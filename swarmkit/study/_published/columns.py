"""What each column of a table holds, from its headings and, where they are silent, its cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from swarmkit.study._published import Facts, headings, numerals
from swarmkit.study._published.headings import UNUSED

_ADVICE = "rename it, or leave it out, in the file or with `columns`"


class Column(NamedTuple):
    """A column of a table."""

    #: Its headings, as the file has them.
    heading: str
    #: What they say of every cell. A column that has a "key" holds no figures.
    facts: Facts
    cells: Sequence[Any]

    @property
    def has_digits(self) -> bool:
        return any(numerals.is_formula(c) or re.search(r"\d", str(c)) for c in self.cells)

    def become(self, **facts: str) -> None:
        self.facts.clear()
        self.facts.update(facts)


def renamed(heading: Any, names: Mapping[str, str | None]) -> Facts:
    """The meaning of a heading, or of the one that the user has put in its place."""
    if (key := headings.folded(heading)) not in names:
        return headings.meaning(heading)
    name = names[key]
    return {"statistic": UNUSED} if name is None else headings.meaning(name, is_stated=True)


def read(
    header: Sequence[list[Any]],
    body: Sequence[list[Any]],
    names: Mapping[str, str | None],
    is_problem: Callable[[Any], bool],
) -> list[Column]:
    """The columns under one or more rows of headings. In an upper row, a heading spans the gaps."""
    columns, spanning = [], [""] * len(header)
    for place in range(max(map(len, header))):
        own = [row[place] if place < len(row) else "" for row in header]
        is_key = any("key" in renamed(heading, names) for heading in own)
        spanned = [] if is_key or not any(own) else spanning[:-1]
        texts = [mine or above for mine, above in zip(own, spanned, strict=False)]
        texts += own[len(texts) :]
        spanning = [""] * len(header) if is_key else texts
        facts: Facts = {}
        for text in texts:
            found = renamed(text, names)
            name = found.get("arm", "")
            if is_problem(name) or re.fullmatch(r"f\d+", headings.problem_key(name)):
                found["problem"] = found.pop("arm")
            if any(facts[name] != found[name] for name in facts.keys() & found.keys()):
                found["unclear"] = text
            facts |= found
        cells = [row[place] if place < len(row) else "" for row in body]
        columns.append(Column(" ".join(str(text) for text in texts if text != ""), facts, cells))
    return columns


def with_key(columns: Sequence[Column], key: str) -> list[Column]:
    return [column for column in columns if column.facts.get("key") == key]


def find_keys(columns: Sequence[Column]) -> None:
    """Tell by their place and cells the columns of labels whose headings do not tell."""
    is_transposed = any("problem" in column.facts for column in columns)
    labels = [c for c in columns if c.facts.keys() <= {"arm", "unclear"} and any(c.cells)]
    labels = (with_key(columns, "problem") if is_transposed else []) + labels
    for column in labels:
        named = (headings.plain_meaning(cell).get("statistic") for cell in set(column.cells))
        if {"mean", "std"} & set(named):
            column.become(key="statistic")
    first = next((column for column in columns if any(cell != "" for cell in column.cells)), None)
    if first is None or not any(first is column for column in labels):
        return
    if is_transposed and first.facts.get("key") != "statistic":
        is_numbered = all(map(numerals.is_figure, filter(None, first.cells)))
        first.become(**({"unclear": first.heading} if is_numbered else {"key": "arm"}))
    elif "key" not in first.facts and not with_key(columns, "problem"):
        # Rows that are counted from 0 are a data frame's index, and no functions.
        if first.heading or first.cells[0] not in (0, "0"):
            first.become(key="problem")
    elif "key" not in first.facts and headings.word(first.heading) in ("", "no", "id", "index"):
        first.become(statistic=UNUSED)


def _settle_unknown(columns: Sequence[Column]) -> None:
    """Leave out the columns of remarks, and refuse the others that are not understood."""
    words = {headings.word(column.heading) for column in columns}
    of_runs = any(c.facts.get("statistic") in ("error", "value") for c in columns)
    names_no_arms = with_key(columns, "arm") or any(
        column.facts.keys() == {"statistic"} and column.facts["statistic"] in ("mean", "error")
        for column in columns
    )
    for place, column in enumerate(columns, 1):
        facts, word = column.facts, headings.word(column.heading)
        if word == "stderror" and "meanerror" in words:  # Alone, it may be a standard error.
            column.become(statistic="std")
        elif word == "nfev" and of_runs and not with_key(columns, "seed"):
            facts["unclear"] = column.heading  # The rows may be the milestones of one run.
        if "key" in facts or ("statistic" in facts and "unclear" not in facts):
            continue
        if not column.has_digits and not (of_runs and len({*column.cells} - {""}) > 1):
            column.become(statistic=UNUSED)
        elif not column.heading:
            raise ValueError(f"column {place} has figures but no heading")
        elif "unclear" in facts or ("arm" in facts and names_no_arms):
            facts["unclear"] = column.heading
    if unclear := [column.heading for column in columns if "unclear" in column.facts]:
        raise ValueError(f"the column {unclear[0]!r} is not understood; {_ADVICE}")


def check(columns: Sequence[Column]) -> None:
    """Refuse a table whose columns could be read in two ways."""
    _settle_unknown(columns)
    for key in {column.facts.get("key") for column in columns} - {None}:
        if len(same := with_key(columns, key or "")) > 1:
            raise ValueError(
                f"there are two columns for {key}, {same[0].heading!r} and {same[1].heading!r}; "
                "leave one out"
            )
    figures = [c for c in columns if "key" not in c.facts and c.facts.get("statistic") != UNUSED]
    if not figures:
        raise ValueError(
            "the table needs a column 'error', or 'mean' and 'std'; it has "
            + ", ".join(repr(column.heading) for column in columns)
        )
    if len({"arm" in column.facts for column in figures}) > 1:
        nameless = next(column for column in figures if "arm" not in column.facts)
        raise ValueError(f"the column {nameless.heading!r} is of no arm, as others are; {_ADVICE}")
    # "DE best" is a statistic beside "DE mean". Beside "DE" alone, it may be another arm.
    labelled = {column.facts.get("arm") for column in figures if "statistic" in column.facts}
    for column in columns:
        is_unused = column.facts.get("statistic") == UNUSED and "arm" in column.facts
        is_a_test = re.search(r"rank|pval", headings.word(column.heading))
        if is_unused and column.facts["arm"] not in labelled and not is_a_test:
            raise ValueError(f"the column {column.heading!r} may be an arm or not; {_ADVICE}")
