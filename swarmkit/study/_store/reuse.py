"""Decides which stored runs belong to a study's arms and problems, and says why others do not."""

import collections
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit._identity.compare import difference, identity
from swarmkit._identity.inputs import is_package
from swarmkit._support.warn import warn
from swarmkit.problems import Problem
from swarmkit.study._records import Sample, last_line
from swarmkit.study._store.identity import UNREADABLE, StudyItem
from swarmkit.study._store.plan import Plan
from swarmkit.study._store.tables import Store, StoredVersion
from swarmkit.typing import Floats

#: A value may differ by rounding: by this share of itself.
_OF_ITSELF = 1e-11
#: And by this share of the largest value sampled.
_OF_THE_LARGEST = 1e-15
_MOST_NOTES = 5
#: Evaluates some points of each problem. It gives the values, or the text of the error.
Evaluate = Callable[[dict[StudyItem, Floats]], dict[StudyItem, Any]]


def _can_be_sampled(part: StudyItem) -> bool:
    return isinstance(part.item, Problem) and not part.item.noisy


def _doubt_about_inputs(part: StudyItem, stored: StoredVersion) -> str | None:
    if stored.inputs is not None:
        changed = part.inputs.changed_from(stored.inputs)
    else:  # Format 1 recorded none. A problem's values can still show that it is the same.
        changed = [name for name in part.inputs.digests if name.startswith(UNREADABLE)]
        unknown = [name for name in part.inputs.digests if not is_package(name)]
        if unknown and not changed and not _can_be_sampled(part):
            return f"the study's file has no record of how {unknown[0]} was then"
    if changed and changed[0].startswith(UNREADABLE):
        return f"{changed[0]}, which cannot be compared; give it a version"
    return f"{changed[0]} has changed" if changed else None


def _doubt_about_values(samples: list[Sample], values: Any) -> str | None:
    if isinstance(values, str):
        return f"it fails at a stored point ({last_line(values)})"
    rows = np.array([sample.value for sample in samples])
    largest = np.broadcast_to(np.abs(rows).max(axis=0), rows.shape)
    for stored, value, scale in np.reshape([rows, values, largest], (3, -1)).T.tolist():
        if not abs(value - stored) <= _OF_ITSELF * abs(stored) + _OF_THE_LARGEST * scale:
            advice = "; if that is noise, pass noisy=True to the Problem" if rows.ndim == 1 else ""
            return f"a stored point had the value {stored!r} and now has {value!r}{advice}"
    return None


class Matcher:
    """Gives each part the number of its version in a store."""

    def __init__(self, store: Store, parts: list[StudyItem]) -> None:
        self._store, self._parts = store, parts
        self._versions = {stored.number: stored for stored in store.stored_versions()}
        #: The version that each name had last, and the latest plan that used each version.
        self._named: dict[object, int] = {}
        used: dict[int, int] = {}
        for age, plan in enumerate(map(Plan.from_json, store.plans())):
            names: dict[object, int] = {(c.name, c.dim): c.problem for c in plan.cases}
            names.update(plan.arms.items())
            self._named.update(names)
            used.update(dict.fromkeys(names.values(), age))
        index = collections.defaultdict(list)
        for stored in self._versions.values():
            is_old = stored.inputs is None
            index[is_old, identity(stored.description, is_old)].append(stored)
        #: For each part, how many stored versions look like it.
        self._alike: dict[StudyItem, int] = {}
        #: For each part, those of them that may be it.
        self._candidates: dict[StudyItem, list[StoredVersion]] = {part: [] for part in parts}
        #: For each part, why one of them is not it.
        self._doubts: dict[StudyItem, str] = {}
        formats = sorted({is_old for is_old, _ in index})
        for part in parts:
            keys = [(is_old, identity(part.dependencies.description, is_old)) for is_old in formats]
            alike = [stored for key in keys for stored in index[key]]
            self._alike[part] = len(alike)
            for stored in sorted(alike, key=lambda stored: -used.get(stored.number, -1)):
                if (doubt := _doubt_about_inputs(part, stored)) is None:
                    self._candidates[part].append(stored)
                elif stored.has_runs:
                    self._doubts.setdefault(part, doubt)

    def look_up(self) -> None:
        """Take the latest version that fits each part, without evaluating or writing."""
        for part, candidates in self._candidates.items():
            part.number = candidates[0].number if candidates else 0

    def assign_versions(self, evaluate: Evaluate) -> list[str]:
        """Check problems by their values, and add missing versions. Say what must run again."""
        for candidates in self._candidates.values():
            candidates.sort(key=lambda stored: not stored.has_runs)
        unchecked = [part for part in self._parts if _can_be_sampled(part)]
        while unchecked := [p for p in unchecked if any(e.has_runs for e in self._candidates[p])]:
            doubts = self._check_values(unchecked, evaluate)
            for part, doubt in doubts.items():
                self._doubts.setdefault(part, doubt)
                del self._candidates[part][0]
            unchecked = list(doubts)
        notes = []
        for part, candidates in self._candidates.items():
            description, inputs = part.dependencies.description, part.inputs
            if not candidates:
                part.number = self._store.add_version(
                    description, inputs.digests, self._alike[part]
                )
                if reason := self._doubts.get(part) or self._what_changed(part):
                    notes.append(f"{part.label}: {reason}.")
                continue
            part.number = candidates[0].number
            inputs.digests = inputs.merged_with(candidates[0].inputs or {})
            if inputs.digests != candidates[0].inputs:
                self._store.update_version(part.number, description, inputs.digests)
        return notes

    def _what_changed(self, part: StudyItem) -> str | None:
        earlier = self._versions.get(self._named.get(part.name, 0))
        if earlier is None or not earlier.has_runs:
            return None
        return difference(earlier.description, part.dependencies.description)

    def _check_values(self, parts: list[StudyItem], evaluate: Evaluate) -> dict[StudyItem, str]:
        """Evaluate the stored points of each part's first candidate. Return the doubts."""
        samples = {part: self._store.samples(self._candidates[part][0].number) for part in parts}
        doubts = {p: "no stored point has a value to check it by" for p in parts if not samples[p]}
        points = {part: np.array([x for x, _ in samples[part]]) for part in parts if samples[part]}
        for part, values in evaluate(points).items():
            if doubt := _doubt_about_values(samples[part], values):
                doubts[part] = doubt
        return doubts


def warn_of_new_runs(notes: list[str]) -> None:
    """Give the notes of :meth:`Matcher.assign_versions` as one warning."""
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"And so for {len(notes) - _MOST_NOTES} more."]
    if notes:
        warn(
            "Some stored runs are not reused, and are made again. They stay in the file, where "
            "sk.study.history finds them.\n" + "\n".join(notes)
        )
