"""Tuning from start to end: the search, the final comparison, and the account of the gain."""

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
from swarmkit.study._runs.progress import progress_bar
from swarmkit.study._runs.workers import Workers
from swarmkit.study._store.tables import opened
from swarmkit.study._study import Study, checked_problems, sizes_of
from swarmkit.study._tuning.candidate_runner import CandidateRunner
from swarmkit.study._tuning.choices import Choices, merged
from swarmkit.study._tuning.contributions import Contribution, contribution
from swarmkit.study._tuning.default_space import default_space
from swarmkit.study._tuning.outcome import Change, Tuning, is_gain
from swarmkit.study._tuning.search import CandidateSearch

#: The share of the runs for the final comparison, and again for the account of the gain.
_SHARE = 0.1
_LEAST_SEARCH = 40
#: The fewest runs of each side in the final comparison.
_LEAST_COMPARED = 12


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
    """Search for a better scheduler for some problems, and test it on others.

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
        The most runs in all. About 80% go to the search, 10% to the final comparison, and 10% to
        finding which changes matter. Allow 100 or more for each choice.
    space
        The choices to search, by name, as in ``{"size": sk.Integer(10, 80), "PSO.inertia": (0.3,
        0.9)}``. Each is a kind of variable that :func:`~swarmkit.minimize` takes. ``"rules"`` may
        be a list of rules or labels, each of which may be in or out. By default they are those of
        :func:`default_space`.
    test_problems
        The problems of the final comparison. By default, every third of `problems` is kept from
        the search for it. A single problem serves for both, with other seeds.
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
    workers = Workers(jobs, cluster)
    with (
        opened(study.path, write=True) as store,
        workers,
        progress_bar(0, runs, progress) as advance,
    ):
        runner = CandidateRunner(study, store, workers, advance)
        search = CandidateSearch(choices, runner, searched, generator)
        allowed = runs - 2 * seeds * len(tested) - int(_SHARE * runs)
        found = search.by_racing(allowed) if method == "race" else search.at_random(allowed)
        changed = choices.changes(found.values)
        winner = choices.build(merged(changed.values()))
        data = runner.compare(winner, tested, range(seeds))
        parts = [Contribution()] * len(changed)
        if is_gain(data):
            left, each = runs - runner.spent, list(changed.values())
            parts = contribution(choices, each, runner, tested, seeds, left, generator)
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
        seen=len(set(searched) & set(tested)),
    )
