"""Bayesian optimisation, for runs that can afford only a few evaluations."""

import math
from statistics import NormalDist
from typing import cast

import attrs
import numpy as np

from swarmkit import settings
from swarmkit.local_search.base import LocalSearch, Search, keep_state
from swarmkit.numerics import kriging, quadratic
from swarmkit.schedules import ByProblem, Coefficient
from swarmkit.trials import Trial
from swarmkit.typing import Floats

#: The model takes at most this many points, the best ones.
_MOST_POINTS = 70
#: The random changes of the model's settings that are tried before each choice, and their size.
_REFITS, _REFIT_STEP = 4, 0.6
#: The settings on a plateau: short length scales, so that every gap counts as unknown.
_ON_A_PLATEAU = -1.5
#: The candidates near good points, and anywhere in the box.
_NEAR, _FAR = 250, 100
#: The range of the standard deviations of the former, in shares of the box's width.
_SHORTEST, _LONGEST = 0.01, 0.4
#: A quadratic is followed if it has so many points, and foretells their order so well.
_LEAST_POINTS, _TRUSTED = 8, 0.9
#: It is fitted before one choice in so many.
_BOWL_PERIOD = 3
#: A shorter step than this is not worth an evaluation.
_ARRIVED = 1e-6


@attrs.define
class _ProcessState:
    #: The distinct points that it knows, in shares of the box's width.
    points: Floats
    #: A row with the violation and the value of each.
    scores: Floats
    model_settings: Floats
    #: The batches that it has chosen.
    choices: int = 0


@attrs.frozen(kw_only=True)
class GaussianProcess(LocalSearch):
    r"""Bayesian optimisation: tries the point that a model finds most promising, or least known.

    .. math:: x = \operatorname{argmin}\ \mu(x) - \kappa\, \sigma(x)

    :math:`\mu` and :math:`\sigma` are the mean and standard deviation of a Gaussian process with a
    Matérn 5/2 kernel, fitted to the ranks of the points so far, the swarm's bests included. So the
    objective's scale does not matter, and infeasible and failed points count as the worst. The
    minimum is taken over random candidates, near the best points and all over the box.

    Every third choice is instead the minimum of a quadratic through the best points, if that
    foretells their order.

    It searches reals, integers and categories together, and treats all categories as equally far
    apart. On a plateau it goes where it has seen least. It never tries a point that it knows, and
    leaves the swarm alone. A choice takes a millisecond or two.

    Parameters
    ----------
    exploration
        How much an unknown region attracts it (:math:`\kappa`). Usually 0.5 to 3; more explores
        more.
    lead
        A turn lasts until the run has made this many evaluations and has seen two values, and is
        one batch after that. Usually 20 to 100; more delays the swarm and other searches.
    max_budget
        It does nothing in a run with a larger budget than this. Usually 50 to 500; more costs
        time, and the model never takes more than 70 points.
    max_dim
        It does nothing with more variables than this. Usually 10 to 30; more leaves the model too
        few points for each variable.

    References
    ----------
    Cox and John, "A statistical method for global optimization", IEEE International Conference on
    Systems, Man, and Cybernetics, 1992. Rasmussen and Williams, "Gaussian processes for machine
    learning", MIT Press, 2006.

    Examples
    --------
    >>> group = sk.Group(rules=sk.rules.Inertia())
    >>> stage = sk.Stage(groups=group, local_search=sk.local_search.GaussianProcess())
    """

    exploration: float = settings.number(1.0)
    lead: Coefficient | ByProblem[float] = settings.coefficient(30)
    max_budget: int = settings.integer(200)
    max_dim: int = settings.integer(20)

    def start(self, context: Search) -> _ProcessState:
        dim = context.swarm.dim
        return _ProcessState(np.empty((0, dim)), np.empty((0, 2)), np.zeros(dim + 1))

    resize = restart = keep_state

    def refine(self, search: Search) -> None:
        swarm = search.swarm
        if swarm.max_evals > self.max_budget or swarm.dim > self.max_dim:
            return
        lead = search.now(cast(Coefficient, self.lead))
        bests = [*map(search.best, range(swarm.size)), search.overall_best]
        _learn(search.state, _as_shares(search, np.array([t.position for t in bests])), bests)
        while len(chosen := self._choose(search)):
            _learn(search.state, chosen, search.evaluate_many(swarm.lower + chosen * swarm.width))
            if search.nfev >= lead and not _is_flat(search.state.scores):
                break

    def _choose(self, search: Search) -> Floats:
        """The next batch: the most promising of each of as many sets of candidates."""
        model, count = _fitted(search), search.swarm.batch_size
        candidates = _candidates(search, model.points)
        mean, deviation = model.predict(candidates)
        bound = mean - self.exploration * deviation
        sets = np.array_split(search.rng.permutation(len(candidates)), count)
        chosen = candidates[[rows[bound[rows].argmin()] for rows in sets if len(rows)]]
        search.state.choices += 1
        if search.state.choices % _BOWL_PERIOD:
            return chosen
        return _unknown(search, np.vstack([_bowl_bottom(search), chosen]))[:count]


def _is_flat(scores: Floats) -> bool:
    return bool((scores == scores[0]).all())


def _as_shares(search: Search, points: Floats) -> Floats:
    return np.asarray((search.rounded(points) - search.swarm.lower) / search.swarm.width)


def _learn(state: _ProcessState, points: Floats, trials: list[Trial]) -> None:
    """Take in those of some evaluated points that are new."""
    new = _new_rows(points, state.points)
    scores = np.array([(trial.violation, trial.value) for trial in trials])
    state.points = np.vstack([state.points, points[new]])
    state.scores = np.vstack([state.scores, scores[new]])


def _new_rows(points: Floats, known: Floats) -> list[int]:
    """One row for each distinct point that is not known."""
    rows = {point.tobytes(): k for k, point in enumerate(points)}
    for point in known:
        rows.pop(point.tobytes(), None)
    return list(rows.values())


def _fitted(search: Search) -> kriging.Model:
    """The model of the best points, which it has in their order."""
    state, rng, categorical = search.state, search.rng, search.swarm.categorical
    if _is_flat(state.scores):
        short = np.full(len(state.model_settings), _ON_A_PLATEAU)
        latest = state.points[-_MOST_POINTS:]
        return kriging.fit(latest, np.zeros(len(latest)), categorical, short)
    order = np.lexsort(state.scores.T[::-1])[:_MOST_POINTS]
    points, heights = state.points[order], _normal_scores(state.scores[order])
    model = kriging.fit(points, heights, categorical, state.model_settings)
    for _ in range(_REFITS):
        size = len(model.settings)
        change = _REFIT_STEP * rng.standard_normal(size) * (rng.random(size) < 0.5)
        other = kriging.fit(points, heights, categorical, model.settings + change)
        model = other if other.misfit < model.misfit else model
    state.model_settings = model.settings
    return model


def _normal_scores(scores: Floats) -> Floats:
    """The normal quantiles of the ranks of sorted rows, with a mean of 0. Ties share a rank."""
    level = np.append(0, (scores[1:] != scores[:-1]).any(axis=1).cumsum())
    ranks = (level.searchsorted(level, "left") + level.searchsorted(level, "right")) / 2
    heights = np.array(list(map(NormalDist().inv_cdf, ranks / len(scores))))
    return np.asarray((heights - heights.mean()) / (heights.std() or 1.0))


def _candidates(search: Search, ranked: Floats) -> Floats:
    """Unknown points. Most are variations of the first of the `ranked` points."""
    swarm, rng = search.swarm, search.rng
    shape = _NEAR, swarm.dim
    near = ranked[np.minimum(rng.geometric(0.5, _NEAR), len(ranked)) - 1]
    lengths = np.exp(rng.uniform(math.log(_SHORTEST), math.log(_LONGEST), (_NEAR, 1)))
    near += lengths * rng.standard_normal(shape) * (rng.random(shape) < 0.7) * ~swarm.categorical
    near = np.where(rng.random(shape) < 0.5 / swarm.dim, rng.random(shape), near)
    return _unknown(search, np.vstack([near, rng.random((_FAR, swarm.dim))]))


def _bowl_bottom(search: Search) -> Floats:
    """The minimum of a quadratic through the best points, if that foretells them; else no row."""
    state, categorical = search.state, search.swarm.categorical
    order = np.lexsort(state.scores.T[::-1])
    best: Floats = state.points[order[0]]
    is_alike = (state.points == best)[:, categorical].all(axis=1) & (state.scores[:, 0] == 0)
    dim = int((~categorical).sum())
    used = order[is_alike[order]][: max(quadratic.enough_points(dim), _LEAST_POINTS)]
    if len(used) < max(dim + 2, _LEAST_POINTS):
        return np.empty((0, len(best)))
    model = quadratic.fit(state.points[used] - best, state.scores[used, 1])
    step = model.step_from(np.zeros(len(best)), _LONGEST) * ~categorical
    is_useful = model.agreement >= _TRUSTED and np.abs(step).max() > _ARRIVED
    return np.array([best + step]) if is_useful else np.empty((0, len(best)))


def _unknown(search: Search, shares: Floats) -> Floats:
    """The distinct points that some rows stand for, without those that are known."""
    swarm = search.swarm
    points = _as_shares(search, swarm.lower + shares * swarm.width)
    return points[_new_rows(points, search.state.points)]
