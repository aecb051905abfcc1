"""A run with several objectives."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from swarmkit import presets
from swarmkit._api.arguments import Options
from swarmkit._api.run import OptimiserRun
from swarmkit._engine.answer import BestSeen, FrontSeen
from swarmkit._engine.summary import RunSummary
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import MOST_OBJECTIVES
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._evaluation.objective import Objective
from swarmkit._evaluation.objectives import ObjectivesForm
from swarmkit._evaluation.spread import evenly_spread
from swarmkit._support.checks import check_whole
from swarmkit._support.records import nested
from swarmkit.component import Component
from swarmkit.scheduler import Scheduler
from swarmkit.survival import ShiftedDistance
from swarmkit.swarm import Swarm

if TYPE_CHECKING:
    from swarmkit._api.front import Front

FRONT_SIZE = 100
#: Why some arguments of minimize have no meaning here.
_MEANINGLESS = {
    "target": "a front has no single value to reach. Use max_stall, or stop it from a callback",
    "noisy": "one lucky draw can dominate the true front. Average several draws in the objective",
}


def refuse_meaningless(arguments: dict[str, Any]) -> None:
    """Refuse by name an argument that needs a single objective."""
    for name, reason in _MEANINGLESS.items():
        if arguments.get(name) is not None and arguments[name] is not False:
            raise TypeError(f"With several objectives there is no argument {name!r}: {reason}.")


def with_survival(scheduler: Scheduler) -> Scheduler:
    """The scheduler as it runs with several objectives. One that cannot is refused."""

    def is_refused(part: object) -> bool:
        return isinstance(part, Component) and part.needs_one_objective

    names = list(dict.fromkeys(type(p).__name__ for _, p in nested(scheduler) if is_refused(p)))
    if names:
        raise ValueError(
            f"{', '.join(names)} need{'s' if len(names) == 1 else ''} a single objective. For a "
            "front, use sk.presets.mixed_front(), or a scheduler without such parts. If one of "
            "your own only compares trials, set its needs_one_objective to False."
        )
    return scheduler if scheduler.survival else attrs.evolve(scheduler, survival=ShiftedDistance())


class ParetoRun(OptimiserRun):
    """Its answer is a front of at most `front_size` points."""

    _form: ObjectivesForm

    def __init__(
        self,
        objective: Objective,
        bounds: Any,
        options: Options,
        front_size: Any = FRONT_SIZE,
        objectives: Any = None,
    ) -> None:
        """`objectives` is their number, if the user has given it."""
        refuse_meaningless(attrs.asdict(options, recurse=False))
        self._front_size = check_whole("front_size", front_size, 1)
        if objectives is not None:
            objectives = check_whole("objectives", objectives, 2, MOST_OBJECTIVES + 1)
        self._count = objectives
        super().__init__(objective, bounds, options)
        self._form.expect(_archive_of(self.summary()).n_objectives)

    def _answer_form(self, n_limited: int) -> ObjectivesForm:
        return ObjectivesForm(n_limited, self._count)

    def _empty_archive(self, dim: int) -> Archive:
        return Archive.empty(self._front_size, dim)

    def _suited(self, scheduler: Scheduler | None) -> Scheduler:
        return presets.mixed_front() if scheduler is None else with_survival(scheduler)

    def _answer(self, evaluator: Evaluator, swarm: Swarm, limits: Any, is_stored: bool) -> BestSeen:
        return FrontSeen(evaluator.budget)

    def _so_far(self, summary: RunSummary) -> "Front":
        from swarmkit._api.front import Front

        archive, box = _archive_of(summary), self.loop.evaluator.box
        objectives = archive.objectives.reshape(len(archive.points), self._form.count or 0)
        rows = evenly_spread(objectives, self._front_size) if len(objectives) else np.arange(0)
        return Front(
            x=box.space.points(box.decode(archive.points[rows])),
            fun=objectives[rows],
            maxcv=archive.maxcv[rows],
            nfev=summary.progress.nfev,
            nit=summary.generation,
        )

    def result(self) -> "Front":
        front: Front = super().result()
        best = front.history.best[:, : front.fun.shape[1]]
        front.history = attrs.evolve(front.history, best=best)
        return front

    def caption(self) -> str:
        archive = self.budget.best.archive
        return f"front of {min(len(archive.points) if archive else 0, self._front_size)}"

    def _note(self, result: "Front", where: str) -> str:
        return f"The front of {result.nfev} evaluations{where} has {len(result.fun)} points."


def _archive_of(summary: RunSummary) -> Archive:
    archive = summary.progress.best.archive
    assert archive is not None
    return archive
