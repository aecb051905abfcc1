"""What the file holds for one plan: the data that tables, plots and the report are made from."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

from swarmkit.study._analysis.dependence import DesignEffect, design_effect, pooled
from swarmkit.study._analysis.statistics import Statistics, Test, ranked_means, summarise
from swarmkit.study._published import Imported, Published
from swarmkit.study._records import TARGETS, last_line
from swarmkit.study._store.plan import Case, Plan
from swarmkit.study._store.tables import opened
from swarmkit.typing import Bools, Floats


class Failure(NamedTuple):
    """A run whose latest attempt failed. `error` is the whole traceback."""

    arm: str
    problem: str
    seed: int
    error: str

    def __str__(self) -> str:
        return f"{self.arm} on {self.problem}, seed {self.seed}: {last_line(self.error)}"


class Traces(NamedTuple):
    """The traces of an arm on a problem, pooled over its runs."""

    runs: int
    quartiles: Floats
    """Of the best error so far: shape (3, 100)."""
    rules: tuple[str, ...]
    probabilities: Floats
    """The mean: shape (100, rules)."""
    switches: list[Floats]
    """For each run, as shares of the budget."""


@attrs.frozen(kw_only=True, eq=False)
class StudyData:
    """The scores of a plan's runs. Arrays have shape (problems, arms, seeds), NaN if missing.

    Imported arms follow the plan's. They have no seeds, so their part of each array is NaN.
    """

    path: Path
    plan: Plan
    values: Floats
    nfev: Floats
    outside: Floats
    seconds: Floats
    versions: tuple[str, ...]
    failures: tuple[Failure, ...]
    imported: dict[str, Imported] = attrs.field(factory=dict)
    baseline: int = 0
    test: Test = attrs.field(factory=Test)

    @classmethod
    def read(
        cls, path: Path, plan: Plan, imported: dict[str, Imported] | None = None
    ) -> "StudyData":
        arms = len(plan.arms) + len(imported or ())
        scores = np.full((4, len(plan.cases), arms, len(plan.seeds)), np.nan)
        places = {seed: place for place, seed in enumerate(plan.seeds)}
        versions, failures = set(), []
        with opened(path) as store:
            for row, (case, label) in enumerate(zip(plan.cases, plan.labels(), strict=True)):
                for column, (name, arm) in enumerate(plan.arms.items()):
                    cell = scores[:, row, column]
                    for seed, *score, version in store.scores(arm, case.problem, case.max_evals):
                        if seed in places:
                            cell[:, places[seed]] = score
                            versions.add(version)
                    failures += [
                        Failure(name, label, seed, error)
                        for seed, error in store.failures(arm, case.problem, case.max_evals).items()
                        if seed in places and np.isnan(cell[0, places[seed]])
                    ]
        scores.flags.writeable = False
        return cls(
            path=path,
            plan=plan,
            values=scores[0],
            nfev=scores[1],
            outside=scores[2],
            seconds=scores[3],
            versions=tuple(sorted(versions)),
            failures=tuple(failures),
            imported=imported or {},
        )

    @functools.cached_property
    def arms(self) -> tuple[str, ...]:
        return (*self.plan.arms, *self.imported)

    @functools.cached_property
    def problems(self) -> tuple[str, ...]:
        return self.plan.labels()

    def _as_errors(self, values: Floats, case: Case) -> Floats:
        if case.optimum is None:
            return values
        errors = values - case.optimum
        return np.where(np.abs(errors) < self.plan.tolerance, 0.0, errors)

    @functools.cached_property
    def errors(self) -> Floats:
        errors = np.array(list(map(self._as_errors, self.values, self.plan.cases)))
        errors.flags.writeable = False
        return errors

    @functools.cached_property
    def tolerances(self) -> Floats:
        return np.array(
            [0.0 if c.optimum is None else self.plan.tolerance for c in self.plan.cases]
        )

    @functools.cached_property
    def published(self) -> dict[tuple[int, int], Published]:
        """The imported figures by problem and arm, with errors below the tolerance as 0."""
        found = {}
        for arm, imported in enumerate(self.imported.values(), len(self.plan.arms)):
            for row, (case, least) in enumerate(zip(self.plan.cases, self.tolerances, strict=True)):
                if (cell := imported.cells.get(case)) is None:
                    continue
                if cell.errors is not None:
                    cell = cell._replace(
                        errors=np.where(np.abs(cell.errors) < least, 0.0, cell.errors)
                    )
                found[row, arm] = cell._replace(mean=0.0) if abs(cell.mean) < least else cell
        return found

    def paired(self, one: int, other: int) -> tuple[Floats, Floats]:
        """Two arms' errors by problem and run. Those that rounding cannot tell apart are equal."""
        return self._runs_of(one, other), self._runs_of(other, one)

    def _runs_of(self, arm: int, opponent: int) -> Floats:
        rows = []
        for row, errors in enumerate(self.errors[:, arm]):
            own, theirs = (self.published.get((row, each)) for each in (arm, opponent))
            errors = errors if own is None or own.errors is None else own.errors
            rows.append(errors if theirs is None else theirs.as_printed(errors))
        width = max(map(len, rows))
        return np.array([np.pad(r, (0, width - len(r)), constant_values=np.nan) for r in rows])

    @functools.cached_property
    def design_effect(self) -> DesignEffect | None:
        """How alike the problems are, as all the arms show it."""
        arms = {number: arm for arm, number in enumerate(self.plan.arms.values())}.values()
        return pooled(design_effect(self.errors[:, arm], self.tolerances) for arm in arms)

    @functools.cached_property
    def is_planned(self) -> Bools:
        """Which of the own arms' runs any study has asked for, by problem, arm and seed."""
        plan = self.plan
        planned = [[plan.seeds_of(name, case) for name in plan.arms] for case in plan.cases]
        return np.array([[np.isin(plan.seeds, seeds) for seeds in row] for row in planned], bool)

    def budget(self, row: int, arm: int) -> int | None:
        """The budget of an arm's runs on a problem, if it is known."""
        if arm < len(self.plan.arms):
            return self.plan.cases[row].max_evals
        return self.published[row, arm].max_evals if (row, arm) in self.published else None

    @functools.cached_property
    def statistics(self) -> Statistics:
        return summarise(self.errors, self.tolerances, self.baseline, self.test, self.published)

    @functools.cached_property
    def ranked_means(self) -> Floats:
        rounding = np.zeros(self.errors.shape[:2])
        for at, cell in self.published.items():
            rounding[at] = cell.rounding
        return ranked_means(self.statistics.mean, rounding, self.tolerances)

    @functools.cached_property
    def hitting_times(self) -> Floats:
        """Shape (problems, own arms, seeds, targets): inf if never reached, NaN if unknown."""
        plan = self.plan
        times = np.full((len(plan.cases), len(plan.arms), len(plan.seeds), len(TARGETS)), np.nan)
        with opened(self.path) as store:
            for row, case in enumerate(plan.cases):
                for arm, number in enumerate(
                    plan.arms.values() if case.optimum is not None else ()
                ):
                    hits = store.hits(number, case.problem, case.max_evals)
                    for place in np.flatnonzero(~np.isnan(self.values[row, arm])):
                        if (found := hits.get(plan.seeds[place])) is not None:
                            times[row, arm, place] = found[0]
        return times

    def traces(self, rows: list[int], columns: list[int]) -> Iterator[dict[int, Traces]]:
        """For each problem, yield the traces of the arms that have runs, one arm in memory."""
        numbers = list(self.plan.arms.values())
        with opened(self.path) as store:
            for row in rows:
                case, pooled = self.plan.cases[row], {}
                for column in (column for column in columns if column < len(numbers)):
                    stored = store.runs(numbers[column], case.problem, case.max_evals)
                    finished = np.flatnonzero(~np.isnan(self.values[row, column]))
                    if runs := [stored[self.plan.seeds[place]] for place in finished]:
                        errors = np.sort(self._as_errors(np.array([r.best for r in runs]), case), 0)
                        quarter = (len(runs) - 1) // 4
                        alike = [r.probabilities for r in runs if r.rules == runs[0].rules]
                        pooled[column] = Traces(
                            len(runs),
                            np.array([errors[quarter], np.median(errors, 0), errors[~quarter]]),
                            runs[0].rules,
                            np.mean(alike, axis=0),
                            [np.array(run.switches) / case.max_evals for run in runs],
                        )
                yield pooled
