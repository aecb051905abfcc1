"""Works out the standing of a checkpoint of format 1, by running it again on its stored values.

Another kind of processor rounds differently, so its points fail their checksums. They are taken
all the same, as long as a second replay shows that errors of rounding have stayed small.
"""

import contextlib
import copy
import math
import zlib
from collections import deque
from typing import Any, NamedTuple

import attrs
import numpy as np

from swarmkit._engine.history import History
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population
from swarmkit._evaluation.counter import Counter, Limits, Stop
from swarmkit._storage.checkpoint.format_1 import conversion
from swarmkit._storage.checkpoint.standing import Standing, particles_of
from swarmkit._storage.identity.built_ins import definition_of, stored_name
from swarmkit._storage.identity.compare import present_name
from swarmkit.local_search import SciPy
from swarmkit.scheduler import Scheduler
from swarmkit.typing import Floats

Batches = deque[tuple[int, Floats]]
"""For each batch, the checksum of its points and the values that are known."""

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


class _Replay:
    """A run that is fed stored values, as long as they belong to the points it asks for."""

    def __init__(
        self,
        like: SchedulerRun,
        scheduler: Scheduler,
        data: Any,
        arrays: list[Any],
        batches: Batches,
    ) -> None:
        self.unused = Batches(batches)
        #: The values of a last batch that is not whole.
        self.pending: list[float] = []
        self.is_exact = True
        # With a user's components or constraints, other points may come of other causes.
        self.is_lenient = scheduler is not like.scheduler and not like.counter.constrained
        old = like.counter
        counter = Counter(self._feed, old.box, old.constraints, Limits(max_evals=old.max_evals))
        counter.has_warned = True
        self.run = SchedulerRun(
            scheduler, counter, np.random.Generator(np.random.SFC64(0)), like.x0
        )
        conversion.restore(self.run, data, arrays)
        #: After each step, the best point and the mean of the particles' bests.
        self.trail: list[Floats] = []

    def _feed(self, points: Floats) -> Floats:
        if not self.unused:
            raise Stop
        checksum, values = self.unused[0]
        if checksum != zlib.crc32(points.tobytes()):
            stage = self.run.stage
            # In SciPy's hands, other points may come of another release, and not of rounding.
            is_ours = stage is not None and not isinstance(stage.stage.local_search, SciPy)
            is_cut_short = len(self.unused) == 1 and len(values) < len(points)
            if not (self.is_lenient and is_ours and (len(values) == len(points) or is_cut_short)):
                raise Stop
            self.is_exact = False
        self.unused.popleft()
        if len(values) < len(points):
            self.pending = values.tolist()
            raise Stop
        return values.copy()

    def advance(self, steps: float, nudge: bool) -> None:
        """Run up to so many steps. `nudge` adds an error of rounding after each inexact one."""
        run, noise = self.run, np.random.default_rng(0)
        if not run.swarm.dim:
            with contextlib.suppress(Stop):
                run.counter.evaluate(np.empty((1, 0)))
            return
        is_over = False
        while not is_over and run.counter.stop is None and len(self.trail) < steps:
            try:
                run.step()
            except Stop:
                is_over = True
            if run.stage is not None:
                bests = run.population.best_position
                self.trail.append(np.array([run.counter.position, bests.mean(axis=0)]))
                if nudge and not self.is_exact:
                    bests += np.spacing(bests) * noise.choice([-1, 1], bests.shape)


def _replayed(
    like: SchedulerRun, scheduler: Scheduler, data: Any, arrays: list[Any], batches: Batches
) -> _Replay:
    def replay(steps: float = math.inf, nudge: bool = False) -> _Replay:
        fresh = _Replay(like, scheduler, data, arrays, batches)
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


def _of_snapshot(like: SchedulerRun, data: Any, arrays: list[Any]) -> Standing:
    state = conversion.state_of(data, arrays)
    counted, recorded = state["counter"], state["recorder"]
    population = Population(*state["population"]) if "population" in state else None
    particles, scores = particles_of(population, like.swarm.dim, like.counter.constrained)
    best = counted["value"] if counted["violation"] == 0 else np.inf
    samples = [*recorded["samples"], (counted["nfev"], best, state["run"]["stage_index"])]
    nfev, values, stages = (np.array([sample[i] for sample in samples]) for i in range(3))
    switches = tuple(recorded["switches"])
    return Standing(
        **counted,
        generation=state["swarm"]["generation"],
        first_violation=state["run"]["first_violation"],
        particles=particles,
        scores=scores,
        history=History(
            nfev, values, stages, ("earlier rules",), np.ones((len(nfev), 1)), switches
        ),
    )


class Findings(NamedTuple):
    """What the replay of a file has found."""

    standing: Standing
    #: The points that were due next, if they are known.
    asked: Floats | None = None
    #: How many evaluations must be made again.
    lost: int = 0
    #: Whether the components could run from the stored state.
    state_fits: bool = True


def examine(
    header: dict[str, Any],
    arrays: list[Any],
    batches: Batches,
    run: SchedulerRun,
    same_scheduler: bool,
) -> Findings:
    """Replay a file. Values whose points cannot be found count as spent, unless one is the best."""
    run = copy.copy(run)
    run.counter = copy.copy(run.counter)
    run.counter.max_evals = header["identity"]["max_evals"]
    try:
        scheduler = _stored_scheduler(header["identity"]["scheduler"], run, same_scheduler)
        replay = _replayed(run, scheduler, header["snapshot"], arrays, batches)
    except Exception:  # Its components have changed, or no longer fit its state.
        standing, unused = _of_snapshot(run, header["snapshot"], arrays), batches
        found = Findings(standing, state_fits=False)
    else:
        standing, unused = Standing.of(replay.run, replay.pending), replay.unused
        is_asking = not (unused or replay.pending or replay.run.counter.stop)
        found = Findings(standing, replay.run.counter.points if is_asking else None)
    rest = np.concatenate([np.empty(0), *(values for _, values in unused)])
    if not len(rest):
        return found
    if standing.violation > 0 or (rest[np.isfinite(rest)] < standing.value).any():
        return found._replace(lost=len(rest))
    assert standing.history is not None
    nfev = np.append(standing.history.nfev[:-1], standing.nfev + len(rest))
    history = attrs.evolve(standing.history, nfev=nfev)
    return found._replace(standing=attrs.evolve(standing, nfev=int(nfev[-1]), history=history))
