"""The WFG suite. A function scales its variables to [0, 1], transforms them, and gives a shape."""

import attrs
import numpy as np

from swarmkit._evaluation.batch import MOST_OBJECTIVES
from swarmkit._identity.built_ins import stored_as
from swarmkit.problems._inputs import as_rows, one_of
from swarmkit.problems._pareto_problem import ParetoProblem
from swarmkit.typing import Floats

#: Where the shifts put each distance variable's optimum.
_OPTIMUM = 0.35


def _linear_shift(y: Floats) -> Floats:
    return np.abs(y - _OPTIMUM) / np.where(y > _OPTIMUM, 1 - _OPTIMUM, _OPTIMUM)


def _deceptive_shift(y: Floats, a: float = _OPTIMUM, b: float = 0.001, c: float = 0.05) -> Floats:
    below = np.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    above = np.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return np.clip(1 + (np.abs(y - a) - b) * (below + above + 1 / b), 0, 1)


def _multimodal_shift(y: Floats, minima: int, hills: float) -> Floats:
    half = _linear_shift(y) / 2
    waves = np.cos((4 * minima + 2) * np.pi * (0.5 - half))
    return np.asarray((1 + waves + 4 * hills * half**2) / (hills + 2)).clip(0, 1)


def _flat_bias(y: Floats) -> Floats:
    return np.interp(y, [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1])


def _dependent_bias(y: Floats, others: Floats) -> Floats:
    """Each variable to a power that the mean of some `others` sets."""
    return np.asarray(y ** np.interp(others, [0, 0.5, 1], [0.02, 1, 50]))


def _means_before(y: Floats) -> Floats:
    """For each variable but the first, the mean of those before it."""
    return np.cumsum(y[:, :-1], axis=1) / np.arange(1, y.shape[1])


def _means_after(y: Floats) -> Floats:
    """For each variable but the last, the mean of those after it."""
    return _means_before(y[:, ::-1])[:, ::-1]


def _nonseparable(y: Floats) -> Floats:
    """One number for all of the last axis, in which every variable depends on the others."""
    count = y.shape[-1]
    gaps = np.abs(y[..., np.newaxis] - y[..., np.newaxis, :]).sum(axis=(-2, -1))
    half = -(-count // 2)
    return np.asarray((y.sum(axis=-1) + gaps) / (half * (1 + 2 * count - 2 * half)))


def _products(rising: Floats, falling: Floats) -> Floats:
    """Objective m is the product of the first M - m `rising` factors and the next `falling` one."""
    ones = np.ones((len(rising), 1))
    products: Floats = np.cumprod(np.hstack([ones, rising]), axis=1) * np.hstack([falling, ones])
    return products[:, ::-1]


@stored_as("swarmkit.problems.wfg.function")
@attrs.frozen
class Wfg:
    """The first `position` variables set the place along the front, and the rest the distance."""

    k: int
    dim: int
    objectives: int
    position: int

    def __call__(self, points: Floats) -> Floats:
        y = as_rows(points, self.dim, "wfg") / (2.0 * np.arange(1, self.dim + 1))
        reduced = np.clip(self._reduced(self._transformed(y)), 0, 1)
        x, distance = reduced[:, :-1], reduced[:, -1:]
        if self.k == 3:  # Its front is a line.
            x[:, 1:] = distance * (x[:, 1:] - 0.5) + 0.5
        return np.asarray(distance + 2.0 * np.arange(1, self.objectives + 1) * self._shape(x))

    def _transformed(self, y: Floats) -> Floats:
        k, p = self.k, self.position
        if k == 4:
            return _multimodal_shift(y, 30, 10)
        if k == 5:
            return _deceptive_shift(y)
        if k == 9:
            y[:, :-1] = _dependent_bias(y[:, :-1], _means_after(y))
            return np.hstack([_deceptive_shift(y[:, :p]), _multimodal_shift(y[:, p:], 30, 95)])
        if k == 7:
            y[:, :p] = _dependent_bias(y[:, :p], _means_after(y)[:, :p])
        if k == 8:
            y[:, p:] = _dependent_bias(y[:, p:], _means_before(y)[:, p - 1 :])
        y[:, p:] = _linear_shift(y[:, p:])
        if k == 1:
            return np.hstack([y[:, :p], _flat_bias(y[:, p:])]) ** 0.02
        if k in (2, 3):
            pairs = y[:, p:].reshape(len(y), (self.dim - p) // 2, 2)
            return np.hstack([y[:, :p], _nonseparable(pairs)])
        return y

    def _reduced(self, y: Floats) -> Floats:
        """A number for each of M - 1 equal groups of position variables, and one for the rest."""
        size = self.position // (self.objectives - 1)
        ends = range(size, self.position + 1, size)
        if self.k in (6, 9):
            return np.column_stack([_nonseparable(group) for group in np.split(y, ends, axis=1)])
        weights = np.arange(1.0, self.dim + 1) if self.k == 1 else np.ones(y.shape[1])
        starts = [0, *ends]
        return np.add.reduceat(y * weights, starts, axis=1) / np.add.reduceat(weights, starts)

    def _shape(self, x: Floats) -> Floats:
        angles, first = x * np.pi / 2, x[:, 0]
        if self.k == 3:
            return _products(x, 1 - x)
        if self.k > 3:
            return _products(np.sin(angles), np.cos(angles))
        shape = _products(1 - np.cos(angles), 1 - np.sin(angles))
        if self.k == 1:
            shape[:, -1] = 1 - first + np.sin(10 * np.pi * first) / (10 * np.pi)
        else:
            shape[:, -1] = 1 - first * np.cos(5 * np.pi * first) ** 2
        return shape


def wfg(
    k: int, dim: int = 12, objectives: int = 2, *, position: int | None = None
) -> ParetoProblem:
    """Function `k` of the suite of Huband, Hingston, Barone and While (2006).

    Variable :math:`d` runs from 0 to :math:`2d`, and objective :math:`m` from 0 to :math:`2m` on
    the front.

    Parameters
    ----------
    k
        From 1 to 9. The front of 1 is mixed, that of 2 in pieces, that of 3 a line, and the others
        are concave. In 2, 3, 6, 8 and 9 the variables interact; 4 and 9 are multimodal, and 5 and 9
        deceptive.
    dim
        The number of variables. For functions 2 and 3, ``dim - position`` must be even.
    objectives
        From 2 to 5.
    position
        How many of the variables set the place along the front: a multiple of ``objectives - 1``.
        By default 4, or 6 for four objectives.

    Examples
    --------
    >>> problem = wfg(4, objectives=3)
    >>> problem.name, problem.nadir
    ('wfg4-m3-d12', (2.0, 4.0, 6.0))
    """
    k, dim = one_of(k, range(1, 10), "wfg: k"), one_of(dim, range(2, 1001), "wfg: dim")
    objectives = one_of(objectives, range(2, MOST_OBJECTIVES + 1), "wfg: objectives")
    usual = 6 if objectives == 4 else 4
    position = one_of(usual if position is None else position, range(1, dim), "wfg: position")
    if position % (objectives - 1):
        raise ValueError(
            f"wfg: position must be a multiple of {objectives - 1} for {objectives} objectives; "
            f"received {position}."
        )
    if k in (2, 3) and (dim - position) % 2:
        raise ValueError(
            f"wfg: dim - position must be even for function {k}; received {dim} - {position}."
        )
    return ParetoProblem(
        Wfg(k, dim, objectives, position),
        [(0, 2 * d) for d in range(1, dim + 1)],
        name=f"wfg{k}-m{objectives}{'' if position == usual else f'-p{position}'}-d{dim}",
        vectorized="rows",
        ideal=(0.0,) * objectives,
        nadir=tuple(2.0 * m for m in range(1, objectives + 1)),
    )
