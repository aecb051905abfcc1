"""The swarm and the context of a held rule, along the axes that its holder gives."""

import operator
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.swarm_views import FIELDS, POINTS, share_arrays, share_budget
from swarmkit._engine.component import ComponentRun
from swarmkit._support.checks import ComponentError, read_only, real_array
from swarmkit.rules.base import Move
from swarmkit.swarm import Swarm
from swarmkit.trials import Trial
from swarmkit.typing import Floats, Ints

#: The fields that change as a run goes on, and are the same along any axes.
_CLOCK = ("progress", "nfev", "generation", "stagnation", "overall_best_value")
#: The largest ratio of a width and the unit, which must not overflow.
_SPAN = 1e304


class TurnedSwarm:
    """Keeps `swarm`, a copy of the holder's swarm whose points are in other coordinates.

    Their unit is the middle one of the box's widths.
    """

    def __init__(self, holder: ComponentRun) -> None:
        assert isinstance(holder.context, Move)
        self._holder, self.outer = holder, holder.context
        self.swarm, self._base = Swarm(), holder.context.swarm
        widths = sorted(self._base.width.tolist())
        self._unit = min(max(widths[len(widths) // 2], widths[-1] / _SPAN), widths[0] * _SPAN)
        self._scale: Floats = self._unit / self._base.width
        #: What the holder last gave, and the positions that `swarm` was laid out for.
        self._given: tuple[Any, ...] = ()
        self._laid_out_for: Floats | None = None
        self._origin = self._base.lower + self._base.width / 2
        #: Each block's variables, and the matrices that turn their rows there and back.
        self._blocks: list[tuple[slice, Floats, Floats]] = []
        self.refresh()

    def to_inner(self, rows: Floats, are_points: bool = True) -> Floats:
        """Points or steps of the holder's swarm, in the coordinates of `swarm`."""
        return self._turn(rows - self._origin if are_points else rows, back=False)

    def to_outer(self, rows: Floats, are_points: bool = True) -> Floats:
        """Undo `to_inner`."""
        turned = self._turn(rows, back=True)
        return turned + self._origin if are_points else turned

    def _turn(self, rows: Floats, back: bool) -> Floats:
        if not self._blocks:
            return rows / self._scale if back else rows * self._scale
        parts = [rows[..., at] @ (home if back else there) for at, there, home in self._blocks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def refresh(self) -> None:
        """Bring `swarm` up to date with the holder's swarm and axes."""
        base, swarm = self._base, self.swarm
        if isinstance(self.outer, TurnedMove):
            self.outer.turned.refresh()
        has_turned = self._take_axes()
        if base.position is not self._laid_out_for:
            self._lay_out()
        elif has_turned:
            self._enclose_box()
        points = self._points
        for rows, name in zip(points, POINTS, strict=True):
            rows[:] = getattr(base, name)
        points[0] -= self._origin
        points[2:] -= self._origin
        points[:] = self._turn(points, back=False)
        for name in _CLOCK:
            setattr(swarm, name, getattr(base, name))
        if swarm.max_evals != base.max_evals:
            swarm.max_evals = base.max_evals
            share_budget(swarm)
        if base.best_objectives is not swarm.best_objectives:
            self._share("best_objectives", base.best_objectives)
        if len(base._leaders) or len(swarm._leaders):
            self._share("_leaders", read_only(self.to_inner(base._leaders)))

    def _share(self, name: str, array: Floats) -> None:
        setattr(self.swarm, name, array)
        self.swarm._block.put(FIELDS[name], array)

    def _take_axes(self) -> bool:
        """Ask the holder for its axes, once it has started. Say whether they are new ones."""
        if not self._holder.has_started:
            return False
        component, dim = self._holder.component, self._base.dim
        answer = component.axes(self.outer)
        try:
            origin, matrices = answer
            given = origin, *matrices
        except (TypeError, ValueError):
            given = ()
        if given and len(given) == len(self._given) and all(map(operator.is_, given, self._given)):
            return False
        arrays: list[Any] = [real_array(each) for each in given]
        if not _are_axes(arrays, dim):
            raise ComponentError(
                f"{type(component).__name__}.axes returned {answer!r:.100}; expected a point of "
                f"shape ({dim},), and a list of orthogonal matrices whose sizes add up to {dim}."
            )
        self._given, (self._origin, *matrices), self._blocks = given, arrays, []
        for matrix in matrices:
            first = self._blocks[-1][0].stop if self._blocks else 0
            scale = self._scale[at := slice(first, first + len(matrix))]
            self._blocks.append((at, scale[:, np.newaxis] * matrix, matrix.T / scale))
        return True

    def _lay_out(self) -> None:
        """Give `swarm` arrays of its own for all that depends on the axes, and share the rest."""
        base, swarm, dim = self._base, self.swarm, self._base.dim
        own = "_block", "_means", "_writable"
        vars(swarm).update({name: each for name, each in vars(base).items() if name not in own})
        self._points, self._box = np.empty((len(POINTS), base.size, dim)), np.empty((3, dim))
        vars(swarm).update(zip(POINTS, read_only(self._points), strict=True))
        swarm.lower, swarm.upper, swarm.width = read_only(self._box)
        swarm.speed_limit = read_only(np.full(dim, (base.speed_limit * self._scale).min()))
        swarm.integral = swarm.categorical = read_only(np.zeros(dim, bool))
        swarm._jumping, swarm._landings = np.zeros(base.size, bool), np.empty((base.size, dim))
        self._laid_out_for = base.position
        self._enclose_box()
        share_arrays(swarm)

    def _enclose_box(self) -> None:
        """The bounds of `swarm` are those of the least cube around the turned box."""
        base = self._base
        widths = (base.width[at] @ np.abs(there) for at, there, _ in self._blocks)
        width = max((each.max() for each in widths), default=self._unit)
        centre = self.to_inner(base.lower + base.width / 2)
        self._box[0], self._box[1], self._box[2] = centre - width / 2, centre + width / 2, width

    def hand_over_jumps(self, particles: Ints) -> None:
        """Let those of `particles` that were told to jump in `swarm` do so in the holder's."""
        swarm, base = self.swarm, self._base
        if swarm._jumping.any():
            jumping = particles[swarm._jumping[particles]]
            base._landings[jumping] = self.to_outer(swarm._landings[jumping])
            base._jumping[jumping], swarm._jumping[jumping] = True, False


def _are_axes(arrays: list[Any], dim: int) -> bool:
    """Whether these are a finite point and orthogonal matrices, for so many variables."""
    if len(arrays) < 2 or any(each is None for each in arrays):
        return False
    origin, *matrices = arrays
    if any(each.ndim != 2 or each.shape != each.shape[::-1] for each in matrices):
        return False
    if origin.shape != (dim,) or sum(map(len, matrices)) != dim or not np.isfinite(origin).all():
        return False
    return all((abs(each.T @ each - np.eye(len(each))) < 1e-6).all() for each in matrices)


class TurnedMove(Move):
    """A held rule's context. It passes points to the holder's context, which evaluates them."""

    def __init__(self, move: Move, turned: TurnedSwarm) -> None:
        """`move` is the context that the rule would otherwise have."""
        super().__init__(turned.swarm, move.particles)
        self._run, self._topology_run, self.turned = move._run, move._topology_run, turned
        #: The generation, and for each point given out in it, the point of the holder's swarm.
        self._known: tuple[int, dict[bytes, Floats]] = -1, {}

    def _given_out(self) -> dict[bytes, Floats]:
        if self._known[0] != self.swarm.generation:
            self._known = self.swarm.generation, {}
        return self._known[1]

    def _inner(self, trial: Trial, position: Floats | None = None) -> Trial:
        position = self.turned.to_inner(trial.position) if position is None else position
        self._given_out()[position.tobytes()] = trial.position
        return attrs.evolve(trial, position=read_only(position))

    def _outer(self, method: str, trial: Trial) -> Trial:
        """Turning a point back would round it, so it must be one that was given out."""
        if not isinstance(trial, Trial):
            return trial
        position = self._given_out().get(np.asarray(trial.position, float).tobytes())
        if position is None:
            raise self._error(
                f"{method} a trial that is not of this generation; along axes that turn, an older "
                "position stands for another point"
            )
        return attrs.evolve(trial, position=position)

    def _outer_step(self, velocity: ArrayLike) -> Any:
        speeds, dim = real_array(velocity), self.swarm.dim
        if speeds is None or speeds.shape not in ((), (dim,)):
            return velocity
        return self.turned.to_outer(np.broadcast_to(speeds, dim), are_points=False)

    def _clipped(self, method: str, given: ArrayLike, ndim: int) -> Floats:
        return self._rows(method, given, ndim)

    def _trials(self, points: Floats) -> list[Trial]:
        asked = self.turned.to_outer(points)
        trials = self.turned.outer.evaluate_many(asked)
        return [
            self._inner(trial, point if (trial.position == outer).all() else None)
            for trial, point, outer in zip(trials, points, asked, strict=True)
        ]

    def measure(self, points: ArrayLike) -> tuple[Floats, Floats]:
        rows = self._rows("measure", points, 2)
        trials = self.turned.outer.evaluate_many(self.turned.to_outer(rows))
        for trial, row in zip(trials, rows, strict=True):
            self._inner(trial, row)
        return np.array([t.violation for t in trials]), np.array([t.value for t in trials])

    def rounded(self, points: ArrayLike) -> Floats:
        outer = self.turned.to_outer(self._rows("rounded", points, 2))
        return self.turned.to_inner(self.turned.outer.rounded(outer))

    @property
    def overall_best(self) -> Trial:
        return self._inner(self.turned.outer.overall_best)

    def best(self, particle: int) -> Trial:
        position = self.swarm.best_position[particle].copy()
        return self._inner(self.turned.outer.best(particle), position)

    def replace(self, particle: int, trial: Trial) -> None:
        self.turned.outer.replace(particle, self._outer("replace", trial))
        self.turned.refresh()

    def place(self, particle: int, trial: Trial, velocity: ArrayLike = 0.0) -> None:
        self.turned.outer.place(particle, self._outer("place", trial), self._outer_step(velocity))

    def add(self, trial: Trial, velocity: ArrayLike = 0.0) -> None:
        self.turned.outer.add(self._outer("add", trial), self._outer_step(velocity))
