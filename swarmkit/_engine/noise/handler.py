"""Repeats a noisy run's evaluations: during its search, and to choose and measure its answer."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from swarmkit._engine.access import RunAccess
from swarmkit._engine.answer import BestSeen, Estimate
from swarmkit._engine.new_particles import in_batches
from swarmkit._engine.noise.fit import inwards, local_means, pooled_points
from swarmkit._engine.noise.tally import Tally, deviation, draws_of, slack_deviations
from swarmkit._engine.noise.target import is_shown, jump_in, risk_of
from swarmkit._evaluation import log
from swarmkit._evaluation.batch import Batch, Stop
from swarmkit._evaluation.evaluator import Evaluator
from swarmkit._evaluation.limits import Limits
from swarmkit.swarm import Swarm
from swarmkit.typing import Floats, Ints

#: The share of the budget, and of the time, for the search. The rest chooses and measures.
_SEARCH_SHARE = 0.8
#: The share of the time by which the answer has been chosen.
_CHOICE_SHARE = 0.93
#: The share of the swarm whose bests are always evaluated again.
_LEADING = 1 / 8
#: The largest share of the swarm whose bests are evaluated again after one generation.
_REPEATED = 1 / 4
#: The standard errors by which a candidate may trail and stay in, in the first round of choosing.
_FIRST_MARGIN = 2.0
#: The same in the last round.
_LAST_MARGIN = 1.5
#: The same if one pair of draws is all that shows the noise: Student's t for two standard errors.
_WIDEST_MARGIN = 14.0
#: The standard errors by which a mean counts as worse than it is, when points are ranked.
_CAUTION = 2.0
#: Values this many standard deviations of the noise above the best are too far away to be pooled.
_FAR = 8


def search_budget(max_evals: int) -> int:
    """The evaluations that a noisy run spends on its search."""
    return int(_SEARCH_SHARE * max_evals)


class NoiseHandler(BestSeen):
    """Keeps a tally of the repeats of each particle's best.

    The evaluation that made a point a best is left out, because it was probably lucky.
    """

    def __init__(
        self, evaluator: Evaluator, swarm: Swarm, limits: Limits, ends_with_time: bool
    ) -> None:
        """Without `ends_with_time`, `max_time` ends only one attempt, so none is held back."""
        super().__init__(evaluator.budget)
        self._evaluator, self._swarm, self._limits = evaluator, swarm, limits
        self._ends_with_time = ends_with_time and limits.max_time is not None
        self._tallies: list[Tally] = []
        #: How often the target has been tested.
        self._tests = 0
        #: The count from which it may be tested again.
        self._next_test = 0
        #: The tallies of the points of `x0`, by the points' bytes.
        self._known = {} if evaluator.known is None else self._tally_by_point(evaluator.known)

    def begin_search(self) -> None:
        self._allow(search_budget(self._limits.max_evals), _SEARCH_SHARE)

    def _allow(self, max_evals: int, time_share: float) -> None:
        self._budget.allow(max_evals, time_share if self._ends_with_time else 1.0)

    def starts(self, known: Batch) -> tuple[Floats, Floats, Floats]:
        """Each point comes once, with the mean of its values."""
        tallies = list(self._known.values())
        violations, values = np.transpose([self._as_trial(tally, 0.0) for tally in tallies])
        return np.array([tally.position for tally in tallies]), values, violations

    def inherit(self, estimate: Estimate | None) -> None:
        """The stored answer is a candidate, which must be measured again."""
        if estimate is not None:
            self.estimate = estimate._replace(is_final=False)
            self._tallies = [self._blank(estimate.position)]

    def to_data(self) -> dict[str, Any]:
        return {
            "tallies": np.array([tally.to_row() for tally in self._tallies]),
            "answer": self.estimate and tuple(self.estimate),
            "tests": (self._tests, self._next_test),
        }

    def restore(self, data: dict[str, Any]) -> None:
        self._tallies = [Tally.from_row(row, self._swarm.dim) for row in data["tallies"]]
        self.estimate = data["answer"] and Estimate(*data["answer"])
        self._tests, self._next_test = data["tests"]

    def after_generation(self, access: RunAccess) -> None:
        """Evaluate the new bests and the leading ones again, and give each its mean."""
        swarm, tallies = self._swarm, self._carried_over()
        order = swarm.ranking[swarm.best_value[swarm.ranking] < np.inf]
        is_due = np.array([not tallies[i].draws for i in order], bool)
        is_due[: math.ceil(_LEADING * swarm.size)] = True
        due = order[is_due][: math.ceil(_REPEATED * swarm.size)]
        due = np.append(due, np.arange(swarm.size, len(tallies)))
        due = np.append(due, np.resize(order, -len(due) % swarm.batch_size))
        if not len(due):
            return
        self._repeat(tallies, due)
        margins = _CAUTION * slack_deviations(tallies)
        for i in due[due < swarm.size].tolist():
            violation, value = self._as_trial(tallies[i], margins)
            access.replace(i, tallies[i].position, value, violation)
        self._tallies, leading = tallies, _ranked(tallies)[0]
        self._report(leading, deviation(tallies))
        if self._limits.target is not None and self._budget.stop is None:
            self._test_target(leading, self._limits.target)

    def _as_trial(self, tally: Tally, slack_margins: Floats | float) -> tuple[float, float]:
        """A tally's score, but no better than the best draw, or it would count as forged."""
        return max(tally.score(0.0, slack_margins), self._budget.best[:2])

    def _carried_over(self) -> list[Tally]:
        """A tally for each particle's best, and then the leading one if no particle holds it."""
        bests = self._swarm.best_position
        earlier = {tally.position.tobytes(): tally for tally in self._tallies}
        tallies = [earlier.get(x.tobytes()) or self._first_tally(x) for x in bests]
        leading = _ranked(self._tallies)[:1]
        return tallies + [t for t in leading if not (bests == t.position).all(axis=1).any()]

    def _first_tally(self, position: Floats) -> Tally:
        """A blank tally, or the user's own if `x0` has the point several times."""
        known = self._known.get(position.tobytes())
        return known if known and known.draws > 1 else self._blank(position)

    def _test_target(self, leading: Tally, target: float) -> None:
        """If the leading point may meet the target, test it on fresh draws, and then measure it."""
        budget, risk = self._budget, risk_of(self._tests + 1)
        count = in_batches(max(budget.nfev // 10, 10), self._swarm)
        is_affordable = self._next_test <= budget.nfev < budget.max_evals - 3 * count
        if not (is_affordable and leading.score() <= (0.0, target)):
            return
        self._next_test = budget.nfev + count
        jump, noise = jump_in(self._evidence(), leading.mean, target), deviation(self._tallies)
        hoped = leading._replace(draws=2 * count, failed=0, squares=(2 * count - 1) * noise**2)
        if not is_shown(hoped, target, jump, risk):
            return
        self._tests, self._next_test = self._tests + 1, budget.nfev + 6 * count
        tested = self._drawn(leading.position, 2 * count)
        self._tallies = [tested if tally is leading else tally for tally in self._tallies]
        if is_shown(tested, target, jump_in(self._evidence(), tested.mean, target), risk):
            measured = self._drawn(leading.position, count)
            if measured.score() <= (0.0, target):
                self._report(measured, deviation([measured]), is_final=True)
                self.begin_search()  # The target comes before a time limit that has just passed.
                budget.end(self._limits.target_message)

    def conclude(self) -> None:
        """Choose the answer, and measure it afresh. After an early stop, that adds a fifth."""
        budget, reason, max_evals = self._budget, self._budget.stop, self._limits.max_evals
        if self.estimate is not None and self.estimate.is_final:
            return
        is_early = budget.nfev < budget.max_evals and self._swarm.dim
        self._allow(max_evals, 1.0)
        if budget.clock.is_late():
            budget.end(budget.clock.message)
            return
        self._count_unfinished()
        evaluations = max_evals - budget.nfev
        if is_early:
            evaluations = min(evaluations, max(budget.nfev // 5, 2))
        end, chosen = budget.nfev + evaluations, None
        self._allow(max_evals, _CHOICE_SHARE)
        try:
            chosen = self._choose(evaluations // 3)
        except Stop:
            if not self._ends_with_time:
                raise
        if chosen is None:
            chosen = budget.best.position if self.estimate is None else self.estimate.position
        measured = self._measure(chosen, end)
        self._report(measured, deviation([measured]), is_final=True)
        self._allow(max_evals, 1.0)
        budget.end(reason if is_early and budget.nfev < max_evals else budget.reason_to_stop())

    def _choose(self, evaluations: int) -> Floats:
        """Choose among some candidates in two rounds, each of so many evaluations.

        Those that cannot be told from the best are averaged, which cancels their errors. That
        average is the answer, unless the best alone proves better.
        """
        size = self._swarm.batch_size
        evaluations -= evaluations % size if evaluations > size else 0
        points, weights = self._candidates(evaluations)
        level = self._race(points, evaluations, _FIRST_MARGIN)
        if len(level) == 1:
            return np.asarray(points[level[0]])
        average = np.average(points[level], axis=0, weights=weights[level])
        # Rounding may put the average of points on a bound just outside it.
        finalists = np.array([average, points[level[0]]]).clip(self._swarm.lower, self._swarm.upper)
        return np.asarray(finalists[self._race(finalists, evaluations, _LAST_MARGIN).min()])

    def _race(self, points: Floats, evaluations: int, margin: float) -> Ints:
        """The index of the best point, and then those of the points that are level with it."""
        if len(points) == 1:
            return np.zeros(1, int)
        tallies = list(map(self._blank, points))
        self._repeat(tallies, np.arange(evaluations) % len(points))
        margins, noise = _CAUTION * slack_deviations(tallies), deviation(tallies)
        scores = [tally.score(0.0, margins) for tally in tallies]
        best, *others = sorted(range(len(points)), key=scores.__getitem__)
        self._report(tallies[best], noise)
        if evaluations < 2 * len(points):  # So few draws say little of the noise.
            margin = _WIDEST_MARGIN
        violation, value = scores[best]
        limit = violation, value + margin * noise * math.sqrt(2 * len(points) / evaluations)
        return np.array([best, *(i for i in others if scores[i] < limit)])

    def _candidates(self, evaluations: int) -> tuple[Floats, Floats]:
        """As many candidates as `evaluations` can race, with the evaluations behind each.

        They are the two leading bests, the point with the lowest single value, and the guesses of
        `pooled_points`.
        """
        swarm, best, ranked = self._swarm, self._budget.best, _ranked(self._tallies)
        found = [(tally.position, max(tally.draws, 1)) for tally in ranked[:2]]
        # A small budget races only the first few, and one of them must be feasible if any is.
        is_less_broken = ranked and best.violation < ranked[0].score()[0]
        found.insert(0 if is_less_broken else 1, (best.position, 1))
        count, guesses = max(evaluations // 2, 1), self._guesses(ranked)
        if guesses and self._known and evaluations > 2:
            # The best guess from `y0` may rest on more evaluations than the whole search does.
            found.insert(1, guesses.pop(0))
            count = max(count, 2)
        positions, weights = map(np.array, zip(*[*found, *guesses][:count], strict=True))
        return positions.clip(swarm.lower, swarm.upper), weights

    def _guesses(self, ranked: list[Tally]) -> list[tuple[Floats, float]]:
        """The guesses of `pooled_points`. With `y0`, those in the best surroundings come first."""
        swarm, noise, seen = self._swarm, deviation(ranked), self._evidence()
        rows = np.flatnonzero(seen.violations == 0)
        # Values from `y0` are pooled even before any repeat has shown the noise.
        if not len(rows) or noise == 0 or not (noise > 0 or self._known):
            return []
        points = np.where(swarm.integral, np.rint(seen.points), seen.points)[rows] / swarm.width
        values, ceiling = seen.values[rows], ranked[0].mean + _FAR * noise if noise > 0 else -np.inf
        with np.errstate(all="ignore"):
            order = inwards(points, values) if self._known else slice(None)
            pooled = pooled_points(points[order], values[order], ceiling)
            guesses = [(x, count) for x, count in pooled if np.isfinite(x).all()]
        if self._known:
            guesses.sort(key=lambda guess: local_means(points, values, guess[0][np.newaxis]).item())
        return [(x * swarm.width, count) for x, count in guesses]

    def _evidence(self) -> Batch:
        """The points of `x0` that have values, and then the run's evaluations."""
        rows, known = self._logged(0), self._evaluator.known
        if known is not None:
            rows = np.concatenate([log.as_rows(known), rows]) if len(rows) else log.as_rows(known)
        return log.as_batch(rows, self._swarm.dim, self._budget.n_outputs)

    def _logged(self, first: int) -> Floats:
        assert self._budget.log is not None
        return self._budget.log.rows(first, self._budget.nfev)

    def _measure(self, position: Floats, end: int) -> Tally:
        """Draw at a point until the count is `end`. If time runs out first, two draws will do."""
        budget, max_evals = self._budget, self._limits.max_evals
        self._count_unfinished()
        first = budget.nfev
        self._allow(max_evals, 1.0)
        if not self._ends_with_time:
            return self._drawn(position, end - first)
        with suppress(Stop):
            self._drawn(position, end - first)
        self._count_unfinished()
        self._allow(max_evals, math.inf)
        self._drawn(position, min(first + 2, end) - budget.nfev)
        draws = log.as_batch(self._logged(first), self._swarm.dim, budget.n_outputs)
        return self._tally_by_point(draws).get(position.tobytes(), self._blank(position))

    def _count_unfinished(self) -> None:
        """Count what there is of a batch that the clock has cut short."""
        if (unfinished := self._budget.unfinished()) is not None:
            self._budget.count(unfinished)

    def _blank(self, position: Floats) -> Tally:
        slack = self._budget.best.slack
        return Tally.blank(position, 0 if slack is None else len(slack))

    def _tally_by_point(self, batch: Batch) -> dict[bytes, Tally]:
        tallies: dict[bytes, Tally] = {}
        for position, draw in zip(batch.points, draws_of(batch), strict=True):
            key = position.tobytes()
            tallies[key] = (tallies.get(key) or self._blank(position)).after(*draw)
        return tallies

    def _drawn(self, position: Floats, count: int) -> Tally:
        """The tally of `count` fresh draws."""
        tallies = [self._blank(position)]
        if count > 0:
            self._repeat(tallies, np.zeros(count, int))
        return tallies[0]

    def _repeat(self, tallies: list[Tally], which: Ints) -> None:
        """Evaluate the points of some tallies, each as often as it is named."""
        batch = self._evaluator.evaluate(np.array([tally.position for tally in tallies])[which])
        for i, draw in zip(which.tolist(), draws_of(batch), strict=True):
            tallies[i] = tallies[i].after(*draw)

    def _report(self, tally: Tally, noise: float, is_final: bool = False) -> None:
        if tally.draws:
            violation = float(np.maximum(-tally.slack, 0.0).sum())
            maxcv, error = (
                self._evaluator.constraints.maxcv(tally.slack),
                noise / math.sqrt(tally.draws),
            )
            self.estimate = Estimate(tally.position, tally.mean, violation, maxcv, error, is_final)


def _ranked(tallies: list[Tally]) -> list[Tally]:
    """Order the tallies by their means, with a penalty for having few repeats."""
    noise, margins = deviation(tallies), _CAUTION * slack_deviations(tallies)
    margin = _CAUTION * noise if noise < math.inf else 0.0
    return sorted(tallies, key=lambda tally: tally.score(margin, margins))
