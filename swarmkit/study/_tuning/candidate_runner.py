"""Runs a tuning's candidates, through a study's file and workers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from swarmkit.scheduler import Scheduler
from swarmkit.study._analysis.data import Failure, StudyData
from swarmkit.study._analysis.dependence import tied
from swarmkit.study._records import Task
from swarmkit.study._runs.runner import Runner
from swarmkit.study._runs.workers import Workers
from swarmkit.study._store.identity import Identifier, StudyItem
from swarmkit.study._store.plan import Plan
from swarmkit.study._store.reuse import Matcher, warn_of_new_runs
from swarmkit.study._store.tables import Store
from swarmkit.study._study import Study, case_of
from swarmkit.typing import Bools, Floats


class Instance(NamedTuple):
    """A problem, by its place in the study, and a seed. Candidates are ranked on each."""

    problem: int
    seed: int


class CandidateRunner:
    """Ranks schedulers on the problems of a study, whose one arm is the starting scheduler.

    `advance` is told of every run, made now or found in the file.
    """

    def __init__(
        self, study: Study, store: Store, workers: Workers, advance: Callable[[int], None]
    ) -> None:
        self._study, self._store, self._advance = study, store, advance
        self._identifier, self._runner = Identifier(), Runner(store, workers, [])
        parts = self._identifier.parts(study.arms, study.problems, {}, study.path)
        self._runner.load(parts, {}, {})
        warn_of_new_runs(Matcher(store, parts).assign_versions(self._runner.evaluate))
        self._start, *self._problems = parts
        self._cases = [case_of(part, study.max_evals) for part in self._problems]
        self._entered: list[StudyItem] = []
        self._count = 0
        #: How many runs have been asked for.
        self.spent = 0
        self.failures: list[Failure] = []

    def releases(self, first_seed: int) -> set[str]:
        """The versions of swarmkit that have run the start, with that seed or a later one."""
        cells = ((self._start.number, case.problem, case.max_evals) for case in self._cases)
        rows = (row for cell in cells for row in self._store.scores(*cell))
        return {version for seed, *_, version in rows if seed >= first_seed}

    def stored_winners(self) -> set[int]:
        """The store's numbers for the winners that have been compared with the start."""
        compared = (dict(plan["arms"]) for plan in self._store.plans())
        own = (arms for arms in compared if arms.get("start") == self._start.number)
        return {arms["winner"] for arms in own if "winner" in arms}

    def enter(self, schedulers: Sequence[Scheduler]) -> None:
        """Set the schedulers that later calls name by their places."""
        named = {f"candidate {self._count + place}": each for place, each in enumerate(schedulers)}
        self._count += len(schedulers)
        others = {name: each for name, each in named.items() if each is not self._start.item}
        parts = self._identifier.parts(others, (), {}, self._study.path)
        Matcher(self._store, parts).assign_versions(self._runner.evaluate)
        by_name = dict(zip(others, parts, strict=True))
        self._entered = [by_name.get(name, self._start) for name in named]
        self._runner.load([self._start, *parts, *self._problems], {}, {})

    def _run(self, tasks: list[Task]) -> None:
        missing = self._runner.missing(list(dict.fromkeys(tasks)))
        self.spent += len(tasks)
        self._advance(len(tasks) - len(missing))
        self._runner.make(missing, self._advance)

    def _value(self, part: StudyItem, instance: Instance) -> float:
        """A run's best value, or NaN if it failed. The starting scheduler must not fail."""
        case = self._cases[instance.problem]
        cell = part.number, case.problem, case.max_evals
        for seed, value, *_ in self._store.scores(*cell):
            if seed == instance.seed:
                return float(value)
        failure = Failure(
            str(part.name), case.name, instance.seed, self._store.failures(*cell)[instance.seed]
        )
        if part is self._start:
            raise RuntimeError(
                f"The starting scheduler failed on {case.name}, so nothing can be compared with "
                f"it. Finished runs are stored.\n{failure.error}"
            )
        self.failures.append(failure)
        return np.nan

    def values(self, who: Sequence[int], instances: Sequence[Instance]) -> Floats:
        """Run some schedulers. Return their best values, a row for each instance; NaN if failed."""
        parts = [self._entered[place] for place in who]
        cases = [(self._cases[instance.problem], instance.seed) for instance in instances]
        self._run([Task(p.number, c.problem, c.max_evals, s) for c, s in cases for p in parts])
        return np.array([[self._value(part, instance) for part in parts] for instance in instances])

    def tolerance(self, problem: int) -> float:
        """The gap below which two values on a problem are tied."""
        return 0.0 if self._cases[problem].optimum is None else self._study.tolerance

    def places(self, who: Sequence[int], instances: Sequence[Instance]) -> tuple[Floats, Bools]:
        """Run some schedulers. Return their ranks, a row for each instance, and who failed."""
        values = self.values(who, instances)
        ranks = []
        for instance, row in zip(
            instances, np.where(np.isnan(values), np.inf, values), strict=True
        ):
            ranks.append(scipy.stats.rankdata(tied(row, self.tolerance(instance.problem))))
        return np.array(ranks), np.asarray(np.isnan(values).any(axis=0))

    def compare(self, winner: Scheduler, problems: Sequence[int], seeds: range) -> StudyData:
        """Run the winner and the start as an ordinary study, which the file then shows."""
        self.enter([winner, self._start.item])
        arms = {"winner": self._entered[0].number, "start": self._start.number}
        cases = tuple(self._cases[place] for place in problems)
        plan = Plan(arms, cases, tuple(seeds), self._study.tolerance)
        self._runner.record(plan)
        self.values([0, 1], [Instance(place, seed) for seed in seeds for place in problems])
        return StudyData.read(self._study.path, plan)
