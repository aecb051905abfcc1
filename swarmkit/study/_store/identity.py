"""What identifies each arm and problem of a study."""

import collections
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from swarmkit._identity.built_ins import is_ours
from swarmkit._identity.describe import Dependencies, fingerprint, survey
from swarmkit._identity.inputs import Inputs
from swarmkit.problems import Problem
from swarmkit.study._records import Arm

#: Opens the name of an input that stands for what cannot be compared.
UNREADABLE = "it has "


@attrs.define(eq=False)
class StudyItem:
    """An arm or a problem, as it is before the runs."""

    label: str
    #: Its name in a plan: an arm's name, or a problem's name and dimension.
    name: str | tuple[str, int]
    item: Any
    version: object
    dependencies: Dependencies
    inputs: Inputs
    #: The number of its version in the store, or 0 if it has none.
    number: int = 0


def _survey(item: Any, name: object, version: object) -> Dependencies:
    if version is None:
        return survey(item)
    found = survey(item, "names")
    description = found.description
    if not isinstance(item, Problem):
        description = {"arm": name, "version": str(version), "settings": description}
    elif "fields" in description:
        description["fields"]["version"] = str(version)
        if not is_ours(type(item.function).__module__):
            description["fields"]["function"] = None
    return Dependencies(description, found.unreadable)


class Identifier:
    """Fingerprints a study's arms and problems. One that its runs change keeps its first one."""

    def __init__(self) -> None:
        self._token = uuid.uuid4().hex
        #: For a part that the runs have changed, such as by a counter: how it was before.
        self._before: dict[tuple[str, str], Dependencies] = {}

    def parts(
        self,
        arms: Mapping[str, Arm],
        problems: Sequence[Problem],
        versions: Mapping[str, object],
        path: Path,
    ) -> list[StudyItem]:
        """The arms and then the problems. `path` is the study's file."""
        entries: list[tuple[str, Any, Any, object]] = [
            (f"Arm {name!r}", name, arm, versions.get(name)) for name, arm in arms.items()
        ]
        names = collections.Counter(problem.name for problem in problems)
        for each in problems:
            size = f" of {each.dim} variables" if names[each.name] > 1 else ""
            label = f"Problem {each.name!r}{size}"
            entries.append((label, (each.name, each.dim), each, each.version))
        parts = []
        for label, name, item, version in entries:
            found = _survey(item, name, version)
            found = self._before.get((label, fingerprint(found.description)), found)
            inputs = Inputs(found, path)
            if found.unreadable:  # This Study object alone may reuse its runs.
                inputs.digests[UNREADABLE + found.unreadable[0]] = f"{self._token} {label}"
            parts.append(StudyItem(label, name, item, version, found, inputs))
        return parts

    def note_changes(self, parts: list[StudyItem]) -> None:
        """After runs, remember that each part's present state stands for its earlier one."""
        for part in parts:
            after = _survey(part.item, part.name, part.version).description
            self._before[part.label, fingerprint(after)] = part.dependencies
