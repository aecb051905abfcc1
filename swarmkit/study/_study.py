"""A study: arms, problems, seeds and a budget, and the runs that are still missing."""

import collections
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from swarmkit._api.pareto_run import with_survival
from swarmkit._api.run import without_survival
from swarmkit._identity.describe import digest
from swarmkit._support.checks import check_version, check_whole, takes
from swarmkit._support.extras import require
from swarmkit._support.warn import warn
from swarmkit.problems import ParetoProblem, Problem
from swarmkit.scheduler import Scheduler
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._records import Arm, Attempt, Task
from swarmkit.study._results import Results
from swarmkit.study._runs.metrics import Metric, checked_metrics
from swarmkit.study._runs.progress import progress_bar
from swarmkit.study._runs.runner import Runner
from swarmkit.study._runs.workers import Workers
from swarmkit.study._store.identity import Identifier, StudyItem
from swarmkit.study._store.plan import Case, Plan
from swarmkit.study._store.reuse import Matcher, warn_of_new_runs
from swarmkit.study._store.tables import opened

#: Larger seeds and budgets would not survive as JSON numbers.
_LARGEST = 2**53


def _arms(arms: Mapping[str, Arm]) -> dict[str, Arm]:
    if not isinstance(arms, Mapping) or not arms:
        raise ValueError(f"arms must map at least one name to an optimiser; received {arms!r}.")
    for name, arm in arms.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"An arm's name must be one line of text; received {name!r}.")
        if not (isinstance(arm, Scheduler) or takes(arm, 4)):
            raise TypeError(
                f"Arm {name!r} must be a Scheduler, such as presets.pso(), or a "
                f"callable(fun, bounds, max_evals, seed); received {arm!r}."
            )
    return dict(arms)


def checked_problems(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    listed = tuple(problems) if isinstance(problems, Iterable) else ()
    if not listed:
        raise ValueError(f"problems must be a list of at least one Problem; received {problems!r}.")
    for problem in listed:
        if not isinstance(problem, Problem):
            raise TypeError(
                f"problems must hold Problem(f, bounds, name=...) objects; received {problem!r}."
            )
    for (name, dim), count in collections.Counter((p.name, p.dim) for p in listed).items():
        if count > 1:
            raise ValueError(f"{count} problems of {dim} variables are named {name!r}.")
    if len({isinstance(problem, ParetoProblem) for problem in listed}) > 1:
        raise ValueError("problems must all have one objective, or all have several.")
    return listed


def _seeds(seeds: Iterable[int]) -> tuple[int, ...]:
    listed = (
        [check_whole("A seed", seed, 0, _LARGEST) for seed in seeds]
        if isinstance(seeds, Iterable)
        else []
    )
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(
            f"seeds must be distinct whole numbers, as in range(30); received {seeds!r}."
        )
    return tuple(listed)


def _versions(versions: Mapping[str, str | int]) -> dict[str, str | int]:
    if not isinstance(versions, Mapping):
        raise TypeError(f"versions must map arms' names to versions; received {versions!r}.")
    for name, version in versions.items():
        check_version(f"The version of {name!r}", version)
    return dict(versions)


def _path(path: str | os.PathLike[str]) -> Path:
    return Path(path).expanduser().absolute()


def _budget(problem: Problem, max_evals: int | Callable[[Problem], int]) -> int:
    """The evaluations of one run on a problem."""
    if callable(max_evals):
        return check_whole(f"max_evals for {problem.name!r}", max_evals(problem), 1, _LARGEST)
    return check_whole("max_evals", max_evals, 1, _LARGEST)


def sizes_of(
    problems: Iterable[Problem], max_evals: int | Callable[[Problem], int]
) -> list[tuple[int, int]]:
    """Each pair of a dimension and a budget that the problems have."""
    return sorted({(problem.dim, _budget(problem, max_evals)) for problem in problems})


def case_of(part: StudyItem, max_evals: int | Callable[[Problem], int]) -> Case:
    """A problem, once the store has given it a number, as a row of a plan."""
    problem = part.item
    budget = _budget(problem, max_evals)
    objectives = len(problem.ideal) if isinstance(problem, ParetoProblem) else 1
    return Case(problem.name, problem.dim, budget, problem.optimum, part.number, objectives)


@attrs.frozen(kw_only=True, eq=False)
class Study:
    """Every arm on every problem, once for each seed, stored in one file.

    A stored run is :ref:`reused <reuse>` if its arm, its problem, its budget and its seed are the
    same. Any number of studies may share a file, even at the same time.

    Parameters
    ----------
    arms : mapping of str to Scheduler or callable
        The optimisers. The others are compared with the first. An outside optimiser is a
        ``callable(fun, bounds, max_evals, seed)``; its return value is ignored. `fun` takes one
        point, or one per row, keeps the best, and ends the optimiser by an exception once the
        budget is spent. A point outside the box costs an evaluation and gets the value inf. With
        several objectives, it returns ``fun.n_objectives`` numbers for each point.
    problems : iterable of Problem
        If they are :class:`~swarmkit.problems.ParetoProblem`, runs are scored by hypervolume.
    seeds : iterable of int
        One run is made for each. A scheduler receives it as `rng`.
    max_evals : int or callable
        The budget of a run, or a function that gives it for a problem.
    path : path-like
        The SQLite file. It and its folder are created by :meth:`run`.
    tolerance : float
        Where the optimum is known, errors below this count as 0, as in the CEC competitions, and
        errors closer than this count as tied. It does not affect the runs.
    versions : mapping of str to str or int
        A version for any of the arms, by name. Such an arm is known by its name, its version and
        its settings, and your code in it is not looked into. Change the version when that changes.
    metrics : mapping of str to callable
        Functions of the :class:`~swarmkit.Swarm` that return a number. Each is sampled at every
        hundredth of a scheduler's run, as :func:`diversity` always is. A stored run that lacks one
        is made again to sample it.

    Notes
    -----
    **Outside optimisers.** It does not matter if one wraps or swallows the exception that ends it,
    and an error in the objective fails the run even if the optimiser hides it. `fun` cannot be
    pickled, since evaluations in another process would go uncounted. The tables say how many runs
    had points outside the box, and how many stopped early.

    **Your own code** is compared by its instructions, and by every value that it refers to when the
    study starts. That includes your modules, the contents of the files and environment variables
    that it names, and the packages that it uses, apart from NumPy, numba and attrs. Another minor
    version of Python compiles it differently, and so makes new runs.

    A counter or a cache in your code is one of its values. If the runs change it, a new `Study`
    makes them again. To prevent that, keep it in an object whose ``__getstate__`` leaves it out. A
    file that changes during the runs counts as output and is ignored from then on, as is an empty
    file.

    **The settings of an arm with a version** are the fields of its attrs classes and dataclasses,
    and the arguments of a :func:`functools.partial`.
    """

    arms: dict[str, Arm] = attrs.field(converter=_arms)
    problems: tuple[Problem, ...] = attrs.field(converter=checked_problems)
    seeds: tuple[int, ...] = attrs.field(default=range(30), converter=_seeds)
    max_evals: int | Callable[[Problem], int]
    path: Path = attrs.field(converter=_path)
    tolerance: float = 1e-8
    versions: dict[str, str | int] = attrs.field(factory=dict, converter=_versions)
    metrics: dict[str, Metric] = attrs.field(factory=dict, converter=checked_metrics)
    _metric_keys: dict[str, str] = attrs.field(init=False, factory=dict, repr=False)
    _identifier: Identifier = attrs.field(init=False, factory=Identifier, repr=False)
    # Outcomes that could not be written yet, because the disk was full.
    _unsaved: list[tuple[Task, Attempt]] = attrs.field(init=False, factory=list, repr=False)

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.tolerance, numbers.Real) and 0 <= self.tolerance < math.inf):
            raise ValueError(
                f"tolerance must be finite and at least 0; received {self.tolerance!r}."
            )
        self._metric_keys.update({k: f"{k} {digest(f)[:16]}" for k, f in self.metrics.items()})
        if unknown := self.versions.keys() - self.arms.keys():
            raise ValueError(
                f"versions names {min(unknown)!r}, but the arms are {list(self.arms)}."
            )
        suited = without_survival
        if isinstance(self.problems[0], ParetoProblem):
            require("moocore", "study", "A study of fronts")
            suited = with_survival
        for dim, budget in sizes_of(self.problems, self.max_evals):
            for name, arm in self.arms.items():
                try:
                    if isinstance(arm, Scheduler):
                        suited(arm).resolve(dim, budget)
                except ValueError as error:
                    raise ValueError(f"Arm {name!r} at {dim} variables: {error}") from error

    def _parts(self) -> list[StudyItem]:
        return self._identifier.parts(self.arms, self.problems, self.versions, self.path)

    def _plan(self, parts: list[StudyItem]) -> Plan:
        arms = {name: part.number for name, part in zip(self.arms, parts, strict=False)}
        cases = tuple(case_of(part, self.max_evals) for part in parts[len(arms) :])
        return Plan(arms, cases, self.seeds, float(self.tolerance), self._metric_keys)

    def results(self) -> Results:
        """Return whatever is finished so far, without evaluating or writing anything."""
        parts = self._parts()
        with opened(self.path) as store:
            Matcher(store, parts).look_up()
        return Results(StudyData.read(self.path, self._plan(parts)))

    def run(
        self, *, jobs: int | None = None, cluster: Any = None, progress: bool = False
    ) -> Results:
        """Make the runs that the file lacks, storing each as it finishes.

        Before it reuses a problem's runs, it evaluates up to four of their points to see that the
        values still hold. A warning says why, if stored runs cannot be reused.

        A run that fails does not stop the others. It is named in a warning and in
        :attr:`Results.failures`, and is tried again by the next call.

        Parameters
        ----------
        jobs : int, optional
            How many local processes to use; by default, or with -1, one for each core. With 1,
            the runs are made in this process.
        cluster : str or distributed.Client, optional
            A Dask scheduler's address, or a client, to use instead of the local cores.
        progress : bool
            Show the runs done and the time left, on standard error.

        Notes
        -----
        The run of a worker that dies is repeated on another. It counts as failed only if it kills
        that too: where Dask gives up on several runs, each is tried alone.

        A Dask worker that joins is given runs within seconds, and if none is left, the study waits
        for one. A lost Dask scheduler raises ``ConnectionError``; finished runs are stored.
        """
        workers, parts = Workers(jobs, cluster, progress), self._parts()
        try:
            with opened(self.path, write=True) as store, workers:
                runner = Runner(store, workers, self._unsaved)
                runner.load(parts, self.metrics, self._metric_keys)
                warn_of_new_runs(Matcher(store, parts).assign_versions(runner.evaluate))
                plan = self._plan(parts)
                runner.record(plan)
                tasks = list(dict.fromkeys(plan.tasks()))  # Equal arms share their runs.
                missing = runner.missing(tasks)
                shown = progress and bool(missing)
                with progress_bar(len(tasks) - len(missing), len(tasks), shown) as advance:
                    runner.make(missing, advance)
        finally:
            self._identifier.note_changes(parts)
        results = Results(StudyData.read(self.path, plan))
        if results.failures:
            warn(
                f"{len(results.failures)} of {results.errors.size} runs failed, and will be tried "
                f"again next time. The first: {results.failures[0]}"
            )
        return results
