"""Which arms were made from the baseline: by leaving a part out, or by keeping one rule alone."""

import re
from collections import Counter

from swarmkit.study._analysis.data import StudyData
from swarmkit.study._store.plan import Plan
from swarmkit.study._store.tables import opened

WITHOUT, ALONE = "no ", "only "
#: What an outline says that is no part: its structure, the defaults, and what is switched off.
_NO_PART = re.compile(
    r"Group \d+( \(.*?\))?|(selector )?Uniform\(\)|Global\(\)"
    r"|(\w+=)?(None|False)|\w+=0(\.0)?\b(?!\.)"
)
_RULE_INDENT = " " * 6


def _parts(outline: str) -> Counter[str]:
    """The words and numbers of an outline. A setting's name counts through its value."""
    return Counter(re.findall(r"[\w.+-]+(?![\w.+-]*=)", _NO_PART.sub("", outline)))


def _split(outline: str) -> tuple[set[str], list[str]]:
    """An outline's rules, and its other lines without their selectors."""
    lines = outline.splitlines()
    rules = {line for line in lines if line.startswith(_RULE_INDENT)}
    return rules, [line.partition(", selector ")[0] for line in lines if line not in rules]


class Lineage:
    """Tells by the stored outlines. An arm with none counts as made from its study's first."""

    def __init__(self, data: StudyData) -> None:
        self._data, self._name = data, data.arms[data.baseline]
        self._base = data.plan.arms.get(self._name)
        with opened(data.path) as store:
            self._plans = [Plan.from_json(plan) for plan in store.plans()] or [data.plan]
            self._named = {item for plan in (*self._plans, data.plan) for item in plan.arms.items()}
            texts = {number: store.outline(number) or "" for _, number in self._named}
        self._outlines = {n: text for n, text in texts.items() if text.startswith("Scheduler")}

    def _follows_convention(self, number: int) -> bool:
        orders = [list(plan.arms.values()) for plan in self._plans]
        is_first = any(order[:1] == [self._base] and number in order for order in orders)
        return is_first and not self._name.startswith((WITHOUT, ALONE))

    def lacks_a_part(self, arm: int) -> bool:
        """Whether the arm is named "no X", and is the baseline with only that left out."""
        name, outlines = self._data.arms[arm], self._outlines
        number = self._data.plan.arms.get(name)
        if not name.startswith(WITHOUT) or number is None or self._base is None:
            return False
        if not {number, self._base} <= outlines.keys():
            return self._follows_convention(number)
        own, base = _parts(outlines[number]), _parts(outlines[self._base])
        # An arm between the two, if it is no ablation itself, is the one that this was taken from.
        others = [n for other, n in self._named if n in outlines and not other.startswith(WITHOUT)]
        return own <= base and not any(own < _parts(outlines[n]) < base for n in others)

    def single_rules(self) -> tuple[list[int], bool]:
        """The arms "only X" that are the baseline with one of its rules, and if all are there."""
        found, kept = [], set[str]()
        rules, rest = _split(self._outlines.get(self._base or 0, ""))
        for arm, (name, number) in enumerate(self._data.plan.arms.items()):
            if not name.startswith(ALONE) or self._base is None or number == self._base:
                continue
            if rules and number in self._outlines:
                own_rules, own_rest = _split(self._outlines[number])
                if own_rules < rules and own_rest == rest:
                    found.append(arm)
                    kept |= own_rules
            elif self._follows_convention(number):
                found.append(arm)
        return found, kept == rules
