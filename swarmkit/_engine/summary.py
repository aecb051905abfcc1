"""A run's count, best point and swarm. Results are made from it, and any release can read it."""

from typing import Any

import attrs
import numpy as np

from swarmkit._engine.answer import Estimate
from swarmkit._engine.history import History
from swarmkit._engine.loop import SchedulerRun
from swarmkit._engine.population import Population
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import MOST_OBJECTIVES, Batch
from swarmkit._evaluation.budget import Best, Progress
from swarmkit.typing import Floats


def progress_to_data(progress: Progress, stalled: int) -> dict[str, Any]:
    """The count, the best point and the rounds since it was found, under their stored names."""
    best = progress.best._asdict()
    best["archive"] = best["archive"] and tuple(best["archive"])
    return {"nfev": progress.nfev, **best, "stalled": stalled}


def progress_from_data(data: dict[str, Any]) -> tuple[Progress, int]:
    """Undo `progress_to_data`."""
    best = Best._make(map(data.get, Best._fields))
    best = best._replace(archive=best.archive and Archive(*best.archive))
    return Progress(data["nfev"], best), data["stalled"]


@attrs.frozen(kw_only=True, eq=False)
class RunSummary:
    """Where a run stands. Points have only the variables that are searched."""

    #: The progress in the batches that are counted.
    counted: Progress
    #: The points of a batch under way that have their answers.
    unfinished: Batch | None = None
    stalled: int
    generation: int
    restarts: int = 0
    first_violation: float
    #: The particles' positions, velocities and bests, shape (3, size, variables).
    particles: Floats
    #: The values and the violations of their bests, shape (2, size); then any rows of objectives.
    scores: Floats
    history: History | None
    #: Under noise, the answer so far. The best point is then only the luckiest.
    estimate: Estimate | None = None

    @classmethod
    def of(cls, run: SchedulerRun, with_history: bool = True) -> "RunSummary":
        """A view of a run."""
        counted, unfinished = run.budget.progress, run.budget.unfinished()
        population = run.inherited if run.stage is None else run.population
        particles, scores = np.empty((3, 0, run.swarm.dim)), np.empty((2, 0))
        if population is not None:
            particles, scores = population.points[:3], run.ranking.scores(population)
        return cls(
            counted=counted,
            unfinished=unfinished,
            stalled=run.stalled,
            generation=run.rounds,
            restarts=run.swarm.restarts,
            first_violation=run.ranking.first_violation,
            particles=particles,
            scores=scores,
            history=run.history(counted.after(unfinished)) if with_history else None,
            estimate=run.answer.estimate,
        )

    def to_data(self) -> dict[str, Any]:
        """All but `unfinished`, as numbers, strings, arrays and collections of them."""
        assert self.history is not None
        return progress_to_data(self.counted, self.stalled) | {
            **{name: getattr(self, name) for name in _STORED_AS_THEY_ARE},
            "history": attrs.asdict(self.history, recurse=False),
            "answer": self.estimate and tuple(self.estimate),
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "RunSummary":
        """Undo `to_data`."""
        counted, stalled = progress_from_data(data)
        return cls(
            counted=counted,
            stalled=stalled,
            **{name: data[name] for name in _STORED_AS_THEY_ARE if name in data},
            history=History(**data["history"]),
            estimate=Estimate(*data["answer"]) if data.get("answer") else None,
        )

    @property
    def progress(self) -> Progress:
        """The progress in all evaluations that have finished."""
        return self.counted.after(self.unfinished)

    @property
    def answer(self) -> Best | Estimate:
        """The point to report."""
        return self.estimate or self.progress.best

    @property
    def is_concluded(self) -> bool:
        """Whether a noisy run has measured its answer."""
        return self.estimate is not None and self.estimate.is_final

    def swarm_with(self, best: Best | Estimate) -> tuple[Floats, Floats]:
        """`particles` and `scores`, or changed copies, so that a particle holds `best`."""
        if (self.particles[2] == best.position).all(axis=1).any():
            return self.particles, self.scores
        if self.scores.size:
            particles, scores = self.particles.copy(), self.scores.copy()
        else:
            particles, scores = np.zeros((3, 1, len(best.position))), np.empty((2, 1))
        # It is from before a restart, or was never handed over: it replaces the worst.
        worst = np.lexsort(scores)[-1]
        particles[::2, worst], scores[:, worst] = best.position, (best.value, best.violation)
        return particles, scores

    def restore_progress(self, run: SchedulerRun) -> None:
        """Give a run this count and best point. It counts the unfinished batch as it is."""
        run.restore_progress(self.counted, self.stalled)
        if self.unfinished is not None:
            run.budget.count(self.unfinished)

    def resume_inexactly(self, run: SchedulerRun) -> None:
        """Let a run go on from here, with its components started afresh."""
        assert self.history is not None
        self.restore_progress(run)
        nfev, best = run.budget.progress
        if best.archive is not None:
            population = self._population_with(best.archive)
        else:
            particles, scores = self.swarm_with(best) if nfev else (self.particles, self.scores)
            (position, velocity, bests), (values, violations) = particles, scores
            population = Population.at(bests, velocity, values, violations)
            population.position[:] = position
        run.swarm.generation, run.swarm.restarts = self.generation, self.restarts
        run.ranking.first_violation = self.first_violation
        run.answer.inherit(self.estimate)
        run.inherit(population, self.history)

    def _population_with(self, archive: Archive) -> Population:
        """The particles at their bests, and one at rest at each other member of `archive`."""
        _, velocity, bests = self.particles
        held = {point.tobytes() for point in bests}
        others = [row for row, point in enumerate(archive.points) if point.tobytes() not in held]
        objectives = np.full((len(bests) + len(others), MOST_OBJECTIVES), np.nan)
        objectives[: len(bests)] = self.scores[2:].T.reshape(-1, MOST_OBJECTIVES)
        objectives[len(bests) :, : archive.n_objectives] = archive.objectives[others]
        return Population.at(
            np.concatenate([bests, archive.points[others]]),
            np.concatenate([velocity, np.zeros((len(others), bests.shape[1]))]),
            objectives,
            np.concatenate([self.scores[1], np.full(len(others), archive.violation)]),
        )


_STORED_AS_THEY_ARE = "generation", "restarts", "first_violation", "particles", "scores"
