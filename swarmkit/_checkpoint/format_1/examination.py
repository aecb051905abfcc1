"""Works out the summary of a checkpoint of format 1, by running it again on its stored values.

Another kind of processor rounds differently, so its points fail their checksums. They are taken
all the same, as long as a second replay shows that errors of rounding have stayed small.
"""

import contextlib
import math
import zlib
from collections import deque
from typing import Any

import attrs
import numpy as np

from swarmkit._checkpoint.contents import Contents
from swarmkit._checkpoint.format_1 import conversion
from swarmkit._engine.history import History
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population, empty_swarm
from swarmkit._engine.summary import RunSummary, progress_from_data
from swarmkit._evaluation.batch import Batch, Stop
from swarmkit._evaluation.budget import Progress
from swarmkit._evaluation.call import Call
from swarmkit._evaluation.evaluator import build_evaluator
from swarmkit._evaluation.limits import Limits
from swarmkit._evaluation.replay import StoredBatch
from swarmkit._identity.built_ins import definition_of, stored_name
from swarmkit._identity.compare import present_name
from swarmkit.local_search import SciPy
from swarmkit.scheduler import Scheduler
from swarmkit.typing import Floats, Ints

_NO_SCHEDULER_PARTS = ("swarmkit.problems", "swarmkit.study")
#: How far rounding may have moved a point, as a share of the box's width.
_MOST_DRIFT = 1e-10


def _rebuild(description: Any) -> Any:
    """The scheduler that was described, if it has built-in parts alone."""
    if isinstance(description, list):
        return [_rebuild(item) for item in description]
    if not isinstance(description, dict):
        return description
    name = present_name(description["type"])
    cls: Any = None if name.startswith(_NO_SCHEDULER_PARTS) else definition_of(name)
    if not attrs.has(cls) or stored_name(cls) != name:
        raise TypeError(f"{name} is no part of a scheduler, or has been revised")
    return cls(**{key: _rebuild(value) for key, value in description["fields"].items()})


def _stored_scheduler(description: Any, run: SchedulerRun, is_the_same: bool) -> Scheduler:
    """The scheduler that wrote the file: rebuilt if it can be, or else the run's if that is it."""
    try:
        scheduler: Scheduler = _rebuild(description)
    except Exception:
        if not is_the_same:
            raise
        return run.scheduler
    return scheduler


class _StoredRun(Call):
    """A run that is fed stored values, as long as they belong to the points it asks for."""

    def __init__(
        self,
        like: SchedulerRun,
        scheduler: Scheduler,
        header: dict[str, Any],
        arrays: list[Any],
        batches: list[StoredBatch],
    ) -> None:
        super().__init__()
        self.unused, self.is_exact = deque(batches), True
        box, constraints = like.evaluator.box, like.evaluator.constraints
        # With a user's components or constraints, other points may come of other causes.
        self._is_lenient = scheduler is not like.scheduler and not constraints.has_limits
        limits = Limits(max_evals=header["identity"]["max_evals"])
        evaluator = build_evaluator(self, box, constraints, like.evaluator.form, limits)
        self.run = SchedulerRun(
            scheduler, empty_swarm(box, limits.max_evals, 0), evaluator, like.x0
        )
        conversion.restore(self.run, header["snapshot"], arrays)
        #: After each step, the best point and the mean of the particles' bests.
        self.trail: list[Floats] = []

    def answer(self, batch: Batch, rows: Ints) -> None:
        if not self.unused:
            raise Stop
        checksum, values = self.unused[0]
        if checksum != zlib.crc32(batch.decoded[rows].tobytes()):
            stage = self.run.stage
            # In SciPy's hands, other points may come of another release, and not of rounding.
            is_ours = stage is not None and not isinstance(stage.stage.local_search, SciPy)
            is_cut_short = len(self.unused) == 1 and len(values) < len(rows)
            if not (self._is_lenient and is_ours and (len(values) == len(rows) or is_cut_short)):
                raise Stop
            self.is_exact = False
        self.unused.popleft()
        # The user was warned of any -inf when it was found.
        batch.enter(rows[: len(values)], np.where(values == -np.inf, np.nan, values))
        if len(values) < len(rows):
            raise Stop

    def advance(self, steps: float, nudge: bool) -> None:
        """Run up to so many steps. `nudge` adds an error of rounding after each inexact one."""
        run, noise = self.run, np.random.default_rng(0)
        if not run.swarm.dim:
            with contextlib.suppress(Stop):
                run.budget.evaluate(np.empty((1, 0)))
            return
        is_over = False
        while not is_over and run.budget.stop is None and len(self.trail) < steps:
            try:
                run.step()
            except Stop:
                is_over = True
            if run.stage is not None:
                bests = run.population.best_position
                self.trail.append(np.array([run.budget.best.position, bests.mean(axis=0)]))
                if nudge and not self.is_exact:
                    bests += np.spacing(bests) * noise.choice([-1, 1], bests.shape)


def _replayed(like: SchedulerRun, *stored: Any) -> _StoredRun:
    def replay(steps: float = math.inf, nudge: bool = False) -> _StoredRun:
        fresh = _StoredRun(like, *stored)
        fresh.advance(steps, nudge)
        return fresh

    plain = replay()
    if not plain.is_exact:
        nudged = replay(nudge=True).trail
        for step, points in enumerate(plain.trail):
            limit = _MOST_DRIFT * like.swarm.width
            if step == len(nudged) or (np.abs(points - nudged[step]) > limit).any():
                return replay(step)
    return plain


def _of_snapshot(like: SchedulerRun, data: Any, arrays: list[Any]) -> RunSummary:
    state = conversion.state_of(data, arrays)
    (counted, stalled), recorded = progress_from_data(state["counter"]), state["recorder"]
    particles, scores = np.empty((3, 0, like.swarm.dim)), np.empty((2, 0))
    if "population" in state:
        population = Population(*state["population"])
        particles, scores = population.points[:3], like.ranking.scores(population)
    best = counted.best.value if counted.best.violation == 0 else np.inf
    samples = [*recorded["samples"], (counted.nfev, best, state["run"]["stage_index"])]
    nfev, values, stages = (np.array([sample[i] for sample in samples]) for i in range(3))
    switches = tuple(recorded["switches"])
    return RunSummary(
        counted=counted,
        stalled=stalled,
        generation=state["swarm"]["generation"],
        first_violation=state["run"]["first_violation"],
        particles=particles,
        scores=scores,
        history=History(
            nfev, values, stages, ("earlier rules",), np.ones((len(nfev), 1)), switches
        ),
    )


def examine(
    header: dict[str, Any],
    arrays: list[Any],
    batches: list[StoredBatch],
    run: SchedulerRun,
    same_scheduler: bool,
) -> Contents:
    """Replay a file. Values whose points cannot be found count as spent, unless one is the best."""
    try:
        scheduler = _stored_scheduler(header["identity"]["scheduler"], run, same_scheduler)
        replay = _replayed(run, scheduler, header, arrays, batches)
    except Exception:  # Its components have changed, or no longer fit its state.
        summary, unused = _of_snapshot(run, header["snapshot"], arrays), batches
        found = Contents(summary, obstacle="its components' state cannot be restored")
    else:
        summary, unused = RunSummary.of(replay.run), list(replay.unused)
        # The file's batches have the answers of the unfinished one, and feed them to the run.
        summary = attrs.evolve(summary, counted=summary.progress, unfinished=None)
        batch = replay.run.budget.open_batch
        found = Contents(summary, None if unused or not batch else batch.points[batch.waiting()])
    rest = np.concatenate([np.empty(0), *(values for _, values in unused)])
    if not len(rest):
        return found
    (nfev, best), history = summary.counted, summary.history
    if best.violation > 0 or (rest[np.isfinite(rest)] < best.value).any():
        obstacle = f"the points of its last {len(rest)} evaluations cannot be found again"
        return found._replace(obstacle=obstacle, has_losses=True)
    assert history is not None
    history = attrs.evolve(history, nfev=np.append(history.nfev[:-1], nfev + len(rest)))
    summary = attrs.evolve(summary, counted=Progress(nfev + len(rest), best), history=history)
    return found._replace(summary=summary)
