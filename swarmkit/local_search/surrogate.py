"""An evolution strategy that lets a quadratic model save it evaluations."""

import math

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.local_search.base import LocalSearch, Search, keep_state
from swarmkit.numerics import quadratic
from swarmkit.numerics.cma_update import adapt, constants
from swarmkit.typing import Floats

#: The model's agreement at or below which all samples are evaluated.
_DOUBTED = 0.3
#: The agreement from which one sample is enough.
_TRUSTED = 0.8
#: The model takes this share of the latest points, the best ones.
_BEST_SHARE = 0.8
#: A run ends once its values differ by less than this share of their lag behind the best.
_GAP = 1e-3
_EMPTY = np.empty(0)


@attrs.define
class _SurrogateState:
    """One run of the strategy. Points are in units of the box's width."""

    #: The model, in the coordinates ``(point - centre) @ inverse``, and the point that it advises.
    model: quadratic.Quadratic
    centre: Floats
    inverse: Floats
    advice: Floats | None = None
    #: The mean, axes and paths of the distribution, or None between runs.
    distribution: tuple[Floats, Floats, Floats] | None = None
    #: The latest points with a finite value.
    points: Floats = _EMPTY
    values: Floats = _EMPTY
    #: The lowest value of this run, and the evaluations since.
    lowest: float = math.inf
    stalled: int = 0
    is_first: bool = True


@attrs.frozen(kw_only=True)
class Surrogate(LocalSearch):
    r"""A small CMA-ES that saves evaluations by fitting a quadratic model to the objective.

    .. math::

        n = 1 + (\lambda - 1) \operatorname{clip}\Big(\frac{0.8 - \tau}{0.5}, 0, 1\Big)

    Each turn draws :math:`\lambda` samples, one of which is the model's own minimum. It evaluates
    the :math:`n` that the model likes best, and fits the model again. :math:`\tau` is the rank
    correlation between the latest values and what the model predicts for each without it. The
    distribution then adapts as in :class:`CMAES`: to the true values if all were evaluated, and
    otherwise to the model's.

    So where the model fits, a generation costs one evaluation, and where it does not, this is a
    plain CMA-ES. It suits budgets of up to a few hundred evaluations per variable. The first run
    begins at the best point so far, and later ones at random points. It leaves the swarm alone.
    With constraints it waits for a feasible point, and counts infeasible ones as the worst.

    Parameters
    ----------
    step
        The first samples' standard deviation, as a share of the box's width. Usually 0.1 to 0.3;
        more passes over more local minima.
    samples
        The points drawn in each turn (:math:`\lambda`), rounded up to whole batches, as is
        :math:`n`. By default :math:`4 + 3 \ln D`, and usually 6 to 30; more is slower, and copes
        better with rough ground.
    max_dim
        It does nothing with more variables than this. Usually 20 to 50; more costs time, which
        grows as :math:`D^3`, and the model never takes more than 150 points.

    References
    ----------
    Hansen, "A global surrogate assisted CMA-ES", GECCO 2019. The model here is a kernel fit, and
    is judged by leaving points out.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.Surrogate())
    """

    step: float = settings.number(0.25, low=1e-12, high=1)
    samples: int | None = settings.integer(None, low=4)
    max_dim: int = settings.integer(40)

    def start(self, context: Search) -> _SurrogateState:
        return _SurrogateState(quadratic.flat(0), _EMPTY, _EMPTY)

    resize = restart = keep_state

    def refine(self, search: Search) -> None:
        swarm = search.swarm
        if swarm.dim > self.max_dim or search.overall_best.violation:
            return
        if search.state.distribution is None:
            search.state = self._begin(search)
        state, samples = search.state, self.samples or int(4 + 3 * math.log(swarm.dim))
        samples += -samples % swarm.batch_size
        points = _draw(search, samples)
        doubt = min(max((_TRUSTED - state.model.agreement) / (_TRUSTED - _DOUBTED), 0.0), 1.0)
        count = round(1 + (samples - 1) * doubt)
        count += -count % swarm.batch_size
        violations, values = search.measure(points[:count] * swarm.width)
        values = np.where(violations > 0, math.inf, values)
        _remodel(search, _rounded(search, points[:count]), values)
        if count < samples:
            failed = np.flatnonzero(values == math.inf)
            values = _predict(search, points)
            values[failed] = math.inf
        if not _adapt(state, points, values) or _is_finished(search, samples):
            state.distribution = None

    def _begin(self, search: Search) -> _SurrogateState:
        """Start a run: the first at the best point, with the swarm's points; others afresh."""
        swarm, is_first = search.swarm, search.state.is_first
        if is_first:
            mean = search.overall_best.position / swarm.width
        else:
            mean = swarm.lower / swarm.width + search.rng.random(swarm.dim)
        known = [i for i in range(swarm.size) if is_first and not search.best(i).violation]
        return _SurrogateState(
            quadratic.flat(swarm.dim),
            mean.copy(),
            np.eye(swarm.dim),
            distribution=(mean, self.step * np.eye(swarm.dim), np.zeros((2, swarm.dim))),
            points=_rounded(search, swarm.best_position[known] / swarm.width),
            values=swarm.best_value[known],
            is_first=False,
        )


def _rounded(search: Search, points: Floats) -> Floats:
    """The points as the objective sees them. The model is smooth between whole numbers."""
    given = points * search.swarm.width
    seen = search.rounded(given)
    return np.where(seen == given, points, seen / search.swarm.width)


def _predict(search: Search, points: Floats) -> Floats:
    state: _SurrogateState = search.state
    return state.model.at((_rounded(search, points) - state.centre) @ state.inverse)


def _draw(search: Search, samples: int) -> Floats:
    """Samples, mirrored into the box, with the most promising first."""
    state, swarm = search.state, search.swarm
    mean, axes, _ = state.distribution
    low, high = swarm.lower / swarm.width, swarm.upper / swarm.width
    points = mean + search.rng.standard_normal((samples, swarm.dim)) @ axes
    points = 2 * points.clip(low, high) - points
    if state.advice is not None:
        points[0] = state.advice
    points = points.clip(low, high)
    return np.asarray(points[_predict(search, points).argsort(kind="stable")])


def _remodel(search: Search, points: Floats, values: Floats) -> None:
    """Take in evaluated points, and fit the model in the coordinates of the distribution."""
    state, dim = search.state, search.swarm.dim
    most = quadratic.enough_points(dim)
    finite, kept = values < math.inf, int(most / _BEST_SHARE)
    state.points = np.concatenate([state.points, points[finite]])[-kept:]
    state.values = np.concatenate([state.values, values[finite]])[-kept:]
    state.stalled += len(values)
    if values.min() < state.lowest:
        state.lowest, state.stalled = float(values.min()), 0
    mean, axes, _ = state.distribution
    state.centre, state.inverse, state.advice = mean.copy(), np.linalg.inv(axes), None
    used = np.sort(state.values.argsort()[:most])
    local = (state.points[used] - mean) @ state.inverse
    state.model = quadratic.fit(local, state.values[used])
    if state.model.hessian.any():
        best = local[state.values[used].argmin()]
        state.advice = mean + (best + state.model.step_from(best, math.sqrt(dim))) @ axes


def _adapt(state: _SurrogateState, points: Floats, values: Floats) -> bool:
    """Move the distribution towards the better points. Return False if all are its mean."""
    assert state.distribution is not None
    mean, axes, paths = state.distribution
    (samples, dim), steps = points.shape, points - mean
    normal = steps @ state.inverse
    lengths = np.sqrt((normal * normal).sum(axis=1, keepdims=True))
    if not lengths.max() > 0:
        return False
    # The model's advice was not drawn from the distribution, and may lie far outside it.
    longest = math.sqrt(dim) + 2
    cut = longest / np.maximum(lengths, longest)
    normal, order = normal * cut + 1e-12, values.argsort(kind="stable")  # No row may be 0.
    adapt(mean, axes, paths, normal, steps * cut, order, *constants(dim, dim, samples))
    return True


def _is_finished(search: Search, samples: int) -> bool:
    """Whether a run has stalled, has settled, or has a distribution that is of no more use."""
    state = search.state
    mean, axes, _ = state.distribution
    if state.stalled > 30 * len(mean) + 10 * samples:
        return True
    if len(state.values) >= 2 * samples:
        recent, lag = state.values[-2 * samples :], state.lowest - search.overall_best.value
        if float(recent.max()) - float(recent.min()) <= max(1e-13 * abs(state.lowest), _GAP * lag):
            return True
    reaches = np.abs(axes).max(axis=0)
    is_lopsided = reaches.max() * np.abs(state.inverse).max() > 1e12
    is_lost_in_rounding = (reaches <= 1e-15 * np.abs(mean)).all()
    return bool(is_lopsided or is_lost_in_rounding or not 1e-150 < reaches.max() < 10)
