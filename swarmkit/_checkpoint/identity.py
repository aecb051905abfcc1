"""Compares the arguments of a call with those stored in its checkpoint."""

from pathlib import Path
from typing import Any, NamedTuple

from swarmkit._checkpoint.format_1 import identity as format_1
from swarmkit._engine.loop import SchedulerRun
from swarmkit._identity.compare import difference, identity
from swarmkit._identity.content import bound_arguments, plain_data
from swarmkit._identity.describe import Dependencies, describe, fingerprint, survey
from swarmkit._identity.inputs import Inputs
from swarmkit._version import SOURCE_DIGEST

_PLAIN_OPTIONS = {"cache": False, "batch_size": 1}


class Arguments(NamedTuple):
    """What identifies a call, besides its run. AskTell has no `fun`."""

    fun: object
    args: tuple[Any, ...]
    seed: list[int] | None
    is_default: bool
    y0: Any
    #: The options that steer the search, but leave its problem the same.
    search_options: dict[str, Any]
    #: `target` and `max_stall`.
    stops: list[Any]


class Identity:
    """Makes the "identity" of a checkpoint's header, and compares a stored one with it."""

    def __init__(self, call: Arguments, run: SchedulerRun, path: Path) -> None:
        self._call, self._run = call, run
        constraints, space = run.evaluator.constraints, run.evaluator.box.space
        parts = self._parts = constraints.parts
        name = plain_data(getattr(call.fun, "name", None))
        tolerance = constraints.tolerance if parts else None
        limits = [[part.low, part.high, plain_data(part.function)] for part in parts]
        fixed: dict[str, Any] = {
            "objective": None if call.fun is None else [name],
            "bounds": space.pairs,
            "integrality": space.integral,
            "constraints": [limits, tolerance],
            "x0": run.x0,
            "max_evals": run.budget.limits.max_evals,
            "rng": call.seed,
        }
        kinds = [space.names, space.logarithmic, list(space.labels.items())]
        # A file that lacks these has None for them.
        fixed["variables"] = kinds if space.names or space.logarithmic.any() else None
        fixed["y0"], fixed["noisy"] = call.y0, run.swarm.noisy or None
        fixed["the number of objectives"] = run.scheduler.survival and "several"
        self._fixed = {key: describe(value, "data") for key, value in fixed.items()}
        self._data = self._survey_data()
        named = Dependencies(strings=[text for found in self._data for text in found.strings])
        self._files = Inputs(named, path, code=False)
        self._scheduler = describe(run.scheduler)
        self._settings = identity(describe(run.scheduler, "names"))
        #: An objective may change its args or itself. Their first and latest states both pass.
        self._states = {"data": [self._digest(self._data)], "functions": [self._digest_functions()]}

    def _survey_data(self) -> list[Dependencies]:
        fun, parts = self._call.fun, self._parts
        given = [
            *self._call.args,
            bound_arguments(fun),
            *([p.args, bound_arguments(p.function)] for p in parts),
        ]
        return [survey(each, "data") for each in given]

    @staticmethod
    def _digest(surveys: list[Dependencies]) -> str:
        return identity([found.description for found in surveys])

    def _digest_functions(self) -> str:
        parts = self._parts
        calls = [(self._call.fun, self._call.args), *((part.function, part.args) for part in parts)]
        return self._digest([survey(call, "loaded") for call in calls])

    def note_final_state(self) -> None:
        """At the end of an attempt, note what has become of the args and the functions."""
        self._states["data"][1:] = [self._digest(self._survey_data())]
        self._states["functions"][1:] = [self._digest_functions()]
        self._files.drop_outputs(force=True)

    def to_json(self) -> dict[str, Any]:
        """The header's entry."""
        self._files.drop_outputs()
        return {
            **self._fixed,
            **self._states,
            "files": self._files.digests,
            "scheduler": self._scheduler,
            "settings": self._settings,
            "default": self._call.is_default,
            "course": self._call.search_options,
            "stops": self._call.stops,
            "source": SOURCE_DIGEST,
        }

    def differences(self, stored: dict[str, Any], has_values: bool) -> list[str]:
        """Describe the changes that certainly make this another problem than the stored one."""
        is_old, fixed = format_1.is_its_identity(stored), self._fixed
        if is_old:
            fixed = format_1.entries(fixed, self._call.fun, self._call.args, self._parts)
        differing = [k for k, v in fixed.items() if fingerprint(stored.get(k)) != fingerprint(v)]
        if self.has_more_budget(stored):
            differing.remove("max_evals")
        if is_old:
            return differing
        if self._states["data"][0] not in stored["data"] and "constraints" not in differing:
            differing.append("the args of the objective or of a constraint")
        # A file that has only appeared or gone may be where the script saves its result.
        in_both = stored["files"].keys() & self._files.digests.keys() if has_values else set()
        return differing + [n for n in self._files.changed_from(stored["files"]) if n in in_both]

    def has_more_budget(self, stored: dict[str, Any]) -> bool:
        """Whether this call has a larger budget than the stored one."""
        return bool(self._run.budget.limits.max_evals > stored["max_evals"])

    def change_of_options(self, stored: dict[str, Any]) -> str | None:
        """The name of an option that steers the search, if one has changed."""
        earlier, options = stored.get("course", _PLAIN_OPTIONS), self._call.search_options
        return next((name for name, now in options.items() if earlier.get(name, now) != now), None)

    def has_same_stops(self, stored: dict[str, Any]) -> bool:
        """Whether `target` and `max_stall` are as they were. Format 2 does not say, so any do."""
        stops = self._call.stops
        return stops == stored["stops"] if "stops" in stored else stops != [None, None]

    def possible_changes(self, stored: dict[str, Any]) -> list[str]:
        """Describe changes that may make this another problem, and what cannot be compared."""
        unreadable = [words for found in self._data for words in found.unreadable]
        doubts = [f"its args have {words}, which cannot be compared" for words in unreadable[:1]]
        if format_1.is_its_identity(stored):
            if not format_1.records_all_of([self._call.args, bound_arguments(self._call.fun)]):
                doubts.append("its format records only the numbers, strings and arrays of args")
        elif self._states["functions"][0] not in stored["functions"]:
            doubts.append("the code or data of the objective or a constraint has changed")
        return doubts

    def continue_from(self, stored: dict[str, Any]) -> None:
        """Keep what earlier attempts found out."""
        self._files.digests = self._files.merged_with(stored.get("files", {}))
        first, now = stored.get("data", [])[:1], self._states["data"]
        self._states["data"] = [*first, *now]

    def change_of_scheduler(self, stored: dict[str, Any]) -> str | None:
        """How the scheduler differs from the stored one, if it does."""
        is_old = format_1.is_its_identity(stored)
        if identity(stored["scheduler"], is_old) == identity(self._scheduler, is_old):
            return None
        return difference(stored["scheduler"], self._scheduler)

    def is_another_choice(self, stored: dict[str, Any]) -> bool:
        """Whether it is the user who has changed the scheduler, and not an upgrade."""
        both_default = self._call.is_default and stored.get("default")
        is_same_release = stored.get("source") == SOURCE_DIGEST
        return is_same_release and stored["settings"] != self._settings and not both_default
