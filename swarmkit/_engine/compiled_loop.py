"""Hands a run's plain generations to machine code.

The run comes back to Python for whatever needs it, and at least every `_SECONDS`, so that the clock
and Ctrl-C are heard. `SchedulerRun.step` would have given the same result.
"""

import operator
import struct
from collections.abc import Sequence
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit._compiler import policy
from swarmkit._compiler.bound_methods import BoundMethod
from swarmkit._compiler.checked import note_line
from swarmkit._compiler.layouts import Block
from swarmkit._compiler.objective import CompiledObjective, PythonObjective
from swarmkit._compiler.programs import is_compiled
from swarmkit._compiler.swarm_views import RUN_ADDRESS
from swarmkit._compiler.values import SharedState
from swarmkit._engine import generation, search_view
from swarmkit._engine.many_generations import CHANGING, FIELDS, GIVEN, LENGTH, RUN_GENERATIONS
from swarmkit._engine.stage import StageRun
from swarmkit._evaluation.batch import Batch, Stop

if TYPE_CHECKING:
    from swarmkit._engine.loop import SchedulerRun

_SECONDS = 0.005
#: The most seconds that the Python around one generation is taken to cost.
_OVERHEAD = 5e-5
#: Copying more numbers than this for an objective in Python would cost more than the loop saves.
_MOST_COPIED = 5000
#: The rows for improvements and for samples.
_ROOM = 512
_NUMBERS = struct.Struct("".join("q" if k is int else "d" for k in (CHANGING | GIVEN).values()))
_given, _changing = operator.itemgetter(*GIVEN), operator.itemgetter(*CHANGING)


def bind_search(stage: StageRun) -> BoundMethod | None:
    """A stage's local search as the loop calls it, if it has one that is compiled."""
    search = stage.stage.local_search
    if search is None or not is_compiled(search, "refine"):
        return None
    bound = BoundMethod(search, "refine", stage.search, SharedState(), members=search_view.MEMBERS)
    bound.state.push(stage.search.state)
    bound.join(stage.search)
    return bound


class CompiledLoop:
    """Runs many generations of a `SchedulerRun` at once, where it can."""

    def __init__(self, run: "SchedulerRun", objective: CompiledObjective | PythonObjective) -> None:
        self._run, self._objective, self._block = run, objective, Block(LENGTH)
        self._stage: StageRun | None = None
        #: Whether the stage's generations can be run, or None while that would not yet pay.
        self._is_ready: bool | None = False
        self._is_connected: bool | None = None
        self._search: BoundMethod | None = None
        self._arrays: dict[str, Any] = {}
        #: When it was last asked, and how many generations fit in `_SECONDS`.
        self._asked_at, self._generations = perf_counter(), 1

    def advance(self, observers: Sequence[Any]) -> bool:
        """Run generations, until an observer is `due`. Return False if the next needs Python."""
        run, stage = self._run, self._run.stage
        if stage is None or (stage is self._stage and self._is_ready is False):
            return False
        if stage is not self._stage:
            self._stage, self._arrays = stage, {}
            self._is_ready = None if self._suits(stage) else False
            self._search = bind_search(stage) if self._is_ready is None else None
        if self._is_ready is None:
            self._is_ready = self._prepare(stage)
        # The last generations are left to Python, which can cut one short.
        last = run.budget.max_evals - run.swarm.size * (3 if self._search else 1)
        if not (self._is_ready and run.budget.nfev < last and run.next_is_plain()):
            return False
        stage.begin_generation()
        if not self._is_up_to_date(stage):
            self._is_ready = False
            return False
        self._call(stage, min([last, *(observer.due for observer in observers)]))
        return True

    def _suits(self, stage: StageRun) -> bool:
        """Whether a stage needs no Python in its generations, and would gain by that."""
        run, search = self._run, stage.stage.local_search
        if run.scheduler.restart is not None or not stage.needs_no_python:
            return False
        if search is not None and not is_compiled(search, "refine"):
            return False
        # A size that follows a schedule needs a look after each generation.
        if callable(run.scheduler.size) and not self._objective.saves_much:
            return False
        is_large = run.swarm.position.size > _MOST_COPIED and search is None
        return not (is_large and isinstance(self._objective, PythonObjective))

    def _prepare(self, stage: StageRun) -> bool | None:
        """Compile the loop, if it is time."""
        now, search, caller = perf_counter(), self._search, self._objective.caller
        assert caller is not None
        pieces: list[policy.Piece] = [RUN_GENERATIONS, caller]
        pieces += [search.variant] if search else []
        spent, self._asked_at = min(now - self._asked_at, _OVERHEAD), now
        # A user's code may round otherwise in Python, so its form must not depend on time.
        is_forced = search is not None and not search.variant.is_built_in and search.is_machine
        with policy.setting(is_forced=is_forced or policy.this_thread.is_forced):
            if is_forced:
                stage.begin_generation()
            if not (stage.is_in_machine_code() and (is_forced or self._objective.is_compiled)):
                return None
            policy.charge([piece for piece in pieces if not piece.is_compiled], spent)
            if not policy.compile_if_due(pieces):
                return None
        if self._is_connected is None:
            self._is_connected = self._objective.connect()
        if search is not None:
            search.prefers_machine = True
        return self._is_connected and all(piece.is_compiled for piece in pieces)

    def _is_up_to_date(self, stage: StageRun) -> bool:
        """Link the local search, and say whether all machine code still fits its source."""
        search, reads_globals = self._search, stage.reads_globals
        if search is not None:
            search.state.push(stage.search.state)
            search.join(stage.search)
            if not search.is_machine or any(each.has_changed() for each in search.globals):
                return False
            reads_globals |= bool(search.globals)
        # An objective in Python could change a global, and gains nothing beside a Python schedule.
        if isinstance(self._objective, PythonObjective) and (reads_globals or not stage.due):
            return False
        return stage.is_in_machine_code() and not self._objective.is_outdated()

    def _make_room(self, stage: StageRun) -> None:
        size, dim = self._run.swarm.position.shape
        if len(self._arrays.get("values", ())) >= size:
            return
        self._arrays = {
            "points": np.empty((size, dim)),
            "values": np.empty(size),
            "best_position": np.empty(dim),
            "improved_at": np.empty(_ROOM + 3 * size, np.int64),
            "improvements": np.empty(_ROOM + 3 * size),
            "samples": np.empty((_ROOM, 3 + len(stage.kernel_data.expected_counts))),
        }
        for name, array in self._arrays.items():
            self._block.put(FIELDS[name], array)
        if isinstance(self._objective, PythonObjective):
            points, values = self._arrays["points"], self._arrays["values"]
            self._objective.answer_with(self._run.budget.answering(points, values))

    def _call(self, stage: StageRun, until_nfev: int) -> None:
        run, search, block = self._run, self._search, self._block
        assert self._objective.caller is not None
        self._make_room(stage)
        until_progress, target = min(stage.earliest_end, stage.due), run.budget.limits.target
        if search is not None:
            search.block.put(RUN_ADDRESS, block.address)
            until_progress = min(until_progress, search.follow_schedules(run.swarm.progress))
        before = dict.fromkeys(CHANGING, 0) | run.counters()
        generations = min(self._generations, run.plain_generations())
        given = {
            "last_generation": run.swarm.generation + generations,
            "until_nfev": until_nfev,
            "stride": run.recorder.stride,
            "pauses": run.pauses,
            "until_progress": until_progress,
            "target": -inf if target is None else target,
            "data": stage.kernel_data.address,
            "move": generation.MOVE.machine.address,
            "accept": generation.ACCEPT.machine.address,
            "objective": self._objective.caller.machine.address,
            "objective_block": self._objective.block.address,
            "refine": search.address if search else 0,
            "refine_block": search.block.address if search else 0,
        }
        _NUMBERS.pack_into(block.ints, 0, *_changing(before), *_given(given))
        start, error = perf_counter(), None
        try:
            RUN_GENERATIONS.machine.call(block.address)
        except Exception as caught:
            error = caught
        finally:
            after = dict(zip(CHANGING, _NUMBERS.unpack_from(block.ints), strict=False))
            self._hand_back(stage, after)
        if error is not None:
            raise self._explain(stage, error, after)
        pace = (after["generation"] - before["generation"]) / max(perf_counter() - start, 1e-9)
        self._generations = max(min(int(_SECONDS * pace), 32 * self._generations), 1)

    def _hand_back(self, stage: StageRun, after: dict[str, Any]) -> None:
        run, arrays, count = self._run, self._arrays, after["n_improvements"]
        run.budget.count_elsewhere(
            after["nfev"],
            arrays["improved_at"][:count],
            arrays["improvements"][:count],
            arrays["best_position"],
            bool(after["has_minus_inf"]),
        )
        if len(samples := arrays["samples"][: after["n_samples"]]):
            rounds, nfev = samples[:, :2].astype(np.int64).T
            run.recorder.add_many(rounds, stage.index, nfev, samples[:, 2], samples[:, 3:])
        if self._search is not None:
            self._search.state.pull(stage.search)
        run.take_counters(after)

    def _explain(self, stage: StageRun, error: Exception, after: dict[str, Any]) -> BaseException:
        if isinstance(error, search_view.TargetReached):
            return Stop()
        if after["is_evaluating"]:
            if isinstance(self._objective, PythonObjective):
                return error
            points = self._arrays["points"][: after["batch_size"]].copy()
            batch = self._run.budget.open_batch = Batch(points, points)
            batch.values = self._arrays["values"][: self._objective.finished].copy()
            note_line(error)
            return error
        search = self._search
        is_search = search is not None and stage.kernel_data.calling == search.block.address
        fault = search.fault(error, stage.search) if search and is_search else stage.explain(error)
        fault.__cause__ = error
        return fault
