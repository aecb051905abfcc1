"""Tuning from start to end: the search, the final comparison, and the account of the gain."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from swarmkit._identity.describe import digest
from swarmkit._support.checks import check_instance, check_whole
from swarmkit._support.warn import warn
from swarmkit.problems import Problem
from swarmkit.scheduler import Scheduler
from swarmkit.study._analysis.dependence import DesignEffect
from swarmkit.study._analysis.win_rates import win_rate
from swarmkit.study._runs.progress import progress_bar
from swarmkit.study._runs.workers import Workers
from swarmkit.study._store.tables import opened
from swarmkit.study._study import Study, checked_problems, sizes_of
from swarmkit.study._tuning.candidate_runner import CandidateRunner, Instance
from swarmkit.study._tuning.choices import Choices, merged
from swarmkit.study._tuning.contributions import Contribution, contribution
from swarmkit.study._tuning.default_space import default_space
from swarmkit.study._tuning.outcome import Change, Comparison, Tuning
from swarmkit.study._tuning.search import FIRST_SEED, RACING_OF_0_2, CandidateSearch, Racing
from swarmkit.study._wording import counted

#: The share of the runs for each of the two comparisons, and for the account of the gain.
_SHARE = 0.1
_LEAST_SEARCH = 40
#: The fewest runs of each side in the final comparison.
_LEAST_COMPARED = 12
#: The most runs of each side on the problems of the search.
_MOST_COMPARED = 300
#: The first seed of those runs. The test problems' seeds begin at 0, and the search's far above.
_OWN_SEEDS = 10**6
_OTHER_WINNER = (
    "The file has a tuning of this scheduler from release 0.2, and this search has found another "
    "winner. Its arguments differ, or 0.3 has changed the default choices or a part such as "
    "Descent. sk.study.history(path) still has the earlier winner's settings and runs."
)


def _split(
    problems: Iterable[Problem], test_problems: Iterable[Problem] | None
) -> tuple[list[Problem], list[int], list[int]]:
    """All problems, the places of those that the search uses, and of those that test its winner."""
    listed = list(checked_problems(problems))
    places = list(range(len(listed)))
    if test_problems is None:
        held_out = places[1::3]
        return listed, [place for place in places if place not in held_out], held_out or places
    known = {(problem.name, digest(problem)): place for place, problem in enumerate(listed)}
    tested = []
    for problem in checked_problems(test_problems):
        tested.append(known.get((problem.name, digest(problem)), len(listed)))
        if tested[-1] == len(listed):
            listed.append(problem)
    return listed, places, tested


def _test_seeds(runs: int, problems: int) -> int:
    """How many seeds the final comparison has. It is an error if the search is left too few."""
    least = math.ceil(_LEAST_COMPARED / problems)
    needed = math.ceil((2 * least * problems + _LEAST_SEARCH) / (1 - _SHARE))
    if runs < needed:
        raise ValueError(
            f"runs must be at least {needed}, to search and then compare on {problems} test "
            f"problems; received {runs}."
        )
    return max(min(int(_SHARE * runs / (2 * problems)), max(30, 300 // problems)), least)


def _compare_on_own(
    runner: CandidateRunner, winner: Scheduler, start: Scheduler, problems: list[int], count: int
) -> Comparison:
    """Run both `count` times on the problems in turn. No two share a seed, and so their luck."""
    instances = list(
        map(Instance, itertools.cycle(problems), range(_OWN_SEEDS, _OWN_SEEDS + count))
    )
    failed_before, used = len(runner.failures), problems[:count]
    runner.enter([winner, start])
    values = np.full((math.ceil(count / len(used)) * len(used), 2), np.nan)
    values[:count] = runner.values([0, 1], instances)
    ours, theirs = values.reshape(-1, len(used), 2).T
    tolerances, unrelated = np.array(list(map(runner.tolerance, used))), DesignEffect(1.0, math.inf)
    rate = win_rate(ours, theirs, tolerances, 0.05, unrelated, generalises=False)
    runs = f"{counted(count, 'new seed')} on {counted(len(used), 'problem')} that the search used"
    return Comparison(rate, runs, next(iter(runner.failures[failed_before:]), None))


def tune(
    scheduler: Scheduler,
    problems: Iterable[Problem],
    *,
    max_evals: int | Callable[[Problem], int],
    path: str | os.PathLike[str],
    runs: int = 5000,
    space: Mapping[str, Any] | None = None,
    test_problems: Iterable[Problem] | None = None,
    method: Literal["race", "random"] = "race",
    rng: int = 0,
    jobs: int | None = None,
    cluster: Any = None,
    progress: bool = False,
) -> Tuning:
    """Search for a better scheduler for some problems, and see whether it suits others too.

    Every run is stored as in a :class:`Study`, so the same call continues where it was stopped.
    The manual has :ref:`examples, and the method <tuning>`.

    Parameters
    ----------
    scheduler
        Where the search starts, and what the winner must beat.
    problems
        Problems like those that the winner is meant for.
    max_evals
        The budget of one run, or a function that gives it for a problem. The winner is tuned for
        this budget, and may be poor at another.
    path
        The SQLite file for the runs.
    runs
        The most runs in all. About 70% go to the search. The rest compare its winner with the start
        on these problems and on others, and find which changes matter. Allow 100 or more for each
        choice.
    space
        The choices to search, by name, as in ``{"size": sk.Integer(10, 80), "PSO.inertia": (0.3,
        0.9)}``. Each is a kind of variable that :func:`~swarmkit.minimize` takes. ``"rules"`` may
        be a list of rules or labels, each of which may be in or out. By default they are those of
        :func:`default_space`.
    test_problems
        Other problems, to see whether the gain carries over. By default, every third of `problems`
        is kept from the search for that. With a single problem, there are none.
    method
        ``"race"`` is iterated racing. ``"random"`` is plain random search, to compare it with.
    rng
        The seed. One seed gives one result, however many workers there are.
    jobs, cluster, progress
        As in :meth:`Study.run`.
    """
    check_instance("scheduler", scheduler, Scheduler)
    if method not in ("race", "random"):
        raise ValueError(f"method must be 'race' or 'random'; received {method!r}.")
    runs, generator = (
        check_whole("runs", runs, 1),
        np.random.default_rng(check_whole("rng", rng, 0)),
    )
    listed, searched, tested = _split(problems, test_problems)
    seeds = _test_seeds(runs, len(tested))
    study = Study(arms={"start": scheduler}, problems=listed, max_evals=max_evals, path=path)
    space = default_space(scheduler, listed, max_evals) if space is None else space
    choices = Choices(scheduler, space, sizes_of(listed, max_evals))
    workers = Workers(jobs, cluster, progress)
    with (
        opened(study.path, write=True) as store,
        workers,
        progress_bar(0, runs, progress) as advance,
    ):
        runner = CandidateRunner(study, store, workers, advance)
        is_of_0_2 = any(version.startswith("0.2.") for version in runner.releases(FIRST_SEED))
        racing, earlier = RACING_OF_0_2 if is_of_0_2 else Racing(), runner.stored_winners()
        search = CandidateSearch(choices, runner, searched, generator, racing)
        # If the test problems are those of the search, there is only one question to answer.
        count = int(np.clip(_SHARE * runs / 2, _LEAST_COMPARED, _MOST_COMPARED))
        count = 0 if set(tested) == set(searched) else count
        # Release 0.2 set no runs aside for that question, so they come on top.
        total = runs + 2 * count if is_of_0_2 else runs
        spare = total - 2 * seeds * len(tested) - 2 * count
        allowed = max(spare - int(_SHARE * runs), min(spare, _LEAST_SEARCH))
        found = search.by_racing(allowed) if method == "race" else search.at_random(allowed)
        changed = choices.changes(found.values)
        winner = choices.build(merged(changed.values()))
        data = runner.compare(winner, tested, range(seeds))
        if is_of_0_2 and earlier and runner.stored_winners() != earlier:
            warn(_OTHER_WINNER)
        unseen = [row for row, place in enumerate(tested) if place not in searched]
        others = Comparison.in_study(data, unseen, is_unseen=True) if unseen else None
        if count:
            order = generator.permutation(searched).tolist()
            own = _compare_on_own(runner, winner, scheduler, order, count)
        else:
            own = Comparison.in_study(data, range(len(tested)), is_unseen=False)
        parts = [Contribution()] * len(changed)
        if changed and own.verdict:
            left, each = total - runner.spent, list(changed.values())
            parts = contribution(choices, each, runner, searched, 2 * _OWN_SEEDS, left, generator)
        if runner.spent < runs:
            advance(runs - runner.spent)
    if runner.failures:
        warn(
            f"{len(runner.failures)} of {runner.spent} runs failed, and their candidates were "
            f"dropped. The first: {runner.failures[0]}"
        )
    changes = [
        Change(name, choices.before[name], choices.after(name, values, winner), share)
        for (name, values), share in zip(changed.items(), parts, strict=True)
    ]
    return Tuning(
        start=scheduler,
        winner=winner,
        runs=runner.spent,
        findings=data,
        changes=sorted(changes, key=lambda change: -np.nan_to_num(change.contribution.share)),
        log=search.log,
        own=own,
        others=others,
    )
