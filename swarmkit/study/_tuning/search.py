"""The search for a winner: round after round of races, with new candidates near the last best."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swarmkit._identity.describe import digest
from swarmkit.scheduler import Scheduler
from swarmkit.study._tuning.candidate_runner import CandidateRunner, Instance
from swarmkit.study._tuning.choices import Choices
from swarmkit.study._tuning.encoding import Values
from swarmkit.study._tuning.race import FIRST_TEST, race
from swarmkit.study._tuning.sampling import consensus, near
from swarmkit.typing import Floats

#: The search's seeds are at least this. The final comparison's begin at 0.
FIRST_SEED = 10**9
#: The share of a heat's candidates that become elites.
_ELITE_SHARE = 0.25
_MOST_ELITES = 60
#: How many elites run again in the next round, at most.
_CARRIED = 4
#: The share of the runs that is kept for the final race.
_FINAL_SHARE = 0.1
_RUNS_PER_FINALIST = 20
#: The chance that a category is drawn afresh, in the first round and in the last.
_FIRST_REDRAW, _LAST_REDRAW = 0.4, 0.1
#: The fewest instances of each candidate in a random search.
_LEAST_INSTANCES = 15


class Racing(NamedTuple):
    """How iterated racing lays out its runs."""

    #: There is one round for so much of the runs' square root.
    root_per_round: int = 5
    #: How many runs a round has for each candidate, on average.
    runs_per_candidate: int = 4
    #: A round's candidates race in heats of about this size, so that a round sees many problems.
    heat: float = 16
    #: The instances before a heat's first test.
    first_test: int = 3
    #: How far new numbers lie from the elites' in the last round, as a share of their range.
    last_spread: float = 0.16


#: A tuning is resumed by making its search again, so one that release 0.2 began keeps this layout.
RACING_OF_0_2 = Racing(10, 10, math.inf, 5, 0.12)


class Candidate(NamedTuple):
    row: Floats
    values: Values
    scheduler: Scheduler


def _rows(candidates: Iterable[Candidate]) -> Floats:
    return np.array([candidate.row for candidate in candidates])


def _by_place(rankings: Iterable[list[Candidate]]) -> list[Candidate]:
    """The first of each ranking, then the second of each, and so on."""
    return list(filter(None, itertools.chain.from_iterable(itertools.zip_longest(*rankings))))


class CandidateSearch:
    """Finds the best candidate on the problems at the given places in the study."""

    def __init__(
        self,
        choices: Choices,
        runner: CandidateRunner,
        problems: Sequence[int],
        rng: np.random.Generator,
        racing: Racing,
    ) -> None:
        self._choices, self._runner, self._problems, self._rng = choices, runner, problems, rng
        self._start = Candidate(choices.encoding.row(choices.before), {}, choices.start)
        self._categories, self._racing = choices.encoding.categories, racing
        self._instances = self._new_instances()
        #: For each candidate of each race: the race's number, and its place, runs and values.
        self.log: list[tuple[int, int, int, Values]] = []

    def _new_instances(self) -> Iterator[Instance]:
        """Every problem in a random order, again and again, and never the same seed twice."""
        seeds = itertools.count(FIRST_SEED + int(self._rng.integers(FIRST_SEED)))
        while True:
            yield from map(Instance, self._rng.permutation(self._problems).tolist(), seeds)

    def _uniform(self) -> Iterator[Floats]:
        while True:
            yield self._rng.random(len(self._categories))

    def _near(self, elites: list[Candidate], spread: float, redraw: float) -> Iterator[Floats]:
        """The elites' consensus, and then random rows around them."""
        rows = _rows(elites)
        yield consensus(rows, self._categories)
        while True:
            yield near(rows, self._categories, spread, redraw, self._rng)

    def _candidates(
        self, given: list[Candidate], rows: Iterable[Floats], count: int
    ) -> list[Candidate]:
        """The given candidates and those of some rows: `count` different ones, or all there are."""
        entered: dict[str, Candidate] = {}
        for candidate in given:
            entered.setdefault(self._choices.identity(candidate.scheduler), candidate)
        tried = set()
        for row in itertools.islice(rows, 20 * count):
            if len(entered) >= count:
                break
            values = self._choices.encoding.values(row)
            if (key := (digest(values), repr(values))) not in tried:
                tried.add(key)
                if (built := self._choices.try_to_build(values)) is not None:
                    entered.setdefault(self._choices.identity(built), Candidate(row, values, built))
        return list(entered.values())

    def _race(
        self, entered: list[Candidate], runs: int, keep: int, first_test: int = FIRST_TEST
    ) -> list[Candidate]:
        """The best `keep` candidates of a race, or the start if all of them failed."""
        self._runner.enter([candidate.scheduler for candidate in entered])
        placings = race(self._runner, len(entered), self._instances, runs, keep, first_test)
        number = self.log[-1][0] + 1 if self.log else 1
        for place, (entry, instances) in enumerate(placings, 1):
            self.log.append((number, place, instances, entered[entry].values))
        return [entered[entry] for entry, _ in placings[:keep]] or [self._start]

    def _round(self, entered: list[Candidate], runs: int) -> list[Candidate]:
        """The elites of some heats, each on instances of its own: first all winners, and so on."""
        count = max(int(len(entered) / self._racing.heat), 1)
        end, elites = self._runner.spent + runs, []
        for number in range(count):
            heat, allowed = entered[number::count], (end - self._runner.spent) // (count - number)
            keep = min(math.ceil(_ELITE_SHARE * len(heat)), _MOST_ELITES)
            elites.append(self._race(heat, allowed, keep, self._racing.first_test))
        return _by_place(elites)

    def by_racing(self, runs: int) -> Candidate:
        """Iterated racing. A final race decides between the start and the best that it found."""
        racing, end = self._racing, self._runner.spent + runs
        rounds = max(round(math.sqrt(runs) / racing.root_per_round), 1)
        history = [[self._start]]
        # With many choices, wide steps in all of them would spoil every candidate.
        spread = np.clip(1.4 / math.sqrt(len(self._categories) or 1), 0.2, 0.5)
        steps = np.geomspace([spread, _FIRST_REDRAW], [racing.last_spread, _LAST_REDRAW], rounds)
        for number, (spread, redraw) in enumerate(steps):
            allowed = int(end - self._runner.spent - _FINAL_SHARE * runs) // (rounds - number)
            count = max(allowed // racing.runs_per_candidate, 2)
            rows = self._near(history[-1], spread, redraw)
            if not number:  # The start may be poor, so every third candidate lies anywhere.
                rows = itertools.chain.from_iterable(zip(self._uniform(), rows, rows, strict=True))
            entered = self._candidates(history[-1][: min(_CARRIED, count // 2)], rows, count)
            history.append(self._round(entered, allowed))
        left = end - self._runner.spent
        return self._race(self._finalists(history[1:], left), left, keep=1)[0]

    def _finalists(self, history: list[list[Candidate]], runs: int) -> list[Candidate]:
        """The start, a winner of the last round, two consensuses, and more elites if runs allow."""
        last = history[-1]
        pools = _rows(last), _rows(_by_place(history[:-4:-1]))  # Of one round, and of three.
        rows = [consensus(pool, self._categories) for pool in pools]
        count = min(max(runs // _RUNS_PER_FINALIST, 3), _CARRIED + 3)
        return self._candidates([self._start, last[0]], [*rows, *_rows(last[1:])], count)

    def at_random(self, runs: int) -> Candidate:
        """Uniform candidates that all run the same instances, one on each problem at least."""
        instances = min(max(len(self._problems), _LEAST_INSTANCES), runs // 2)
        entered = self._candidates([self._start], self._uniform(), runs // instances)
        return self._race(entered, runs, keep=1, first_test=runs // len(entered))[0]
