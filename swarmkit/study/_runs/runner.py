"""Makes the runs that a study's file lacks, and stores each as it finishes."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from swarmkit._identity.built_ins import is_ours
from swarmkit._parallel.payload import Job
from swarmkit.scheduler import Scheduler
from swarmkit.study._records import Arm, Attempt, Finished, Task
from swarmkit.study._runs.metrics import Metric
from swarmkit.study._runs.single_run import attempt, evaluate
from swarmkit.study._runs.workers import Workers
from swarmkit.study._store.identity import StudyItem
from swarmkit.study._store.plan import Plan
from swarmkit.study._store.tables import Store
from swarmkit.typing import Floats


def _outline(arm: Arm) -> str:
    if isinstance(arm, Scheduler):
        return str(arm)
    return f"An outside optimiser: {getattr(arm, '__qualname__', type(arm).__qualname__)}"


class Runner:
    """Runs arms on problems, with a file and workers that are already open.

    Outcomes wait in `unsaved` while they cannot be written, as when the disk is full. Any that an
    earlier runner left there are written first.
    """

    def __init__(self, store: Store, workers: Workers, unsaved: list[tuple[Task, Attempt]]) -> None:
        self._store, self._workers, self._unsaved = store, workers, unsaved
        self._parts: Sequence[StudyItem] = ()
        self._metric_keys: Mapping[str, str] = {}
        self._save([])

    def load(
        self, parts: Sequence[StudyItem], metrics: Mapping[str, Metric], keys: Mapping[str, str]
    ) -> None:
        """Set the arms and problems of later tasks, and the metrics with their keys in the file."""
        self._parts, self._metric_keys = parts, keys
        self._workers.load({part.label: part.item for part in parts} | {"The metrics": metrics})

    def _places(self) -> dict[int, int]:
        """Each part's place among the loaded ones, by its number in the file."""
        return {part.number: place for place, part in enumerate(self._parts)}

    def evaluate(self, points: dict[StudyItem, Floats]) -> dict[StudyItem, Any]:
        """Evaluate points of loaded problems outside any run. An error comes as its text."""
        parts, values, workers = list(points), dict[StudyItem, Any](), self._workers
        jobs = [Job(evaluate, (self._parts.index(part),), (points[part],)) for part in parts]
        # Starting workers is not worth it for the built-in problems alone.
        built_in = all(is_ours(type(part.item.function).__module__) for part in parts)
        do = workers.do_here if built_in or not workers.can_start() else workers.do
        do(jobs, lambda results: values.update((parts[place], each) for place, each in results))
        return values

    def record(self, plan: Plan) -> None:
        """Store a plan and the outlines of its arms, so that the file alone gives its results."""
        self._store.add_plan(plan.to_json())
        places = self._places()
        for number in plan.arms.values():
            self._store.add_outline(number, _outline(self._parts[places[number]].item))

    def missing(self, tasks: Sequence[Task]) -> list[Task]:
        """The tasks that have no stored run, or whose run lacks one of the metrics."""
        cells, seeds = {task[:3] for task in tasks}, {task.seed for task in tasks}
        finished = {(*cell, seed) for cell in cells for seed, *_ in self._store.scores(*cell)}
        swarms = {part.number for part in self._parts if isinstance(part.item, Scheduler)}
        for key, cell in itertools.product(self._metric_keys.values(), cells):
            if cell[0] in swarms:
                sampled = self._store.metric(key, *cell)
                finished -= {(*cell, seed) for seed in seeds - sampled.keys()}
        return [task for task in tasks if task not in finished]

    def make(self, tasks: Sequence[Task], advance: Callable[[int], None]) -> None:
        """Make and store the runs. `advance` is told how many have just ended."""
        places = self._places()
        jobs = [
            Job(
                attempt,
                (places[task.arm], places[task.problem], len(self._parts)),
                (*task[2:], self._workers.shows_progress),
            )
            for task in tasks
        ]

        def deliver(results: list[tuple[int, Attempt]]) -> None:
            self._save([(tasks[place], outcome) for place, outcome in results])
            self._note_outputs({item for place, _ in results for item in jobs[place].items[:2]})
            advance(len(results))

        try:
            if jobs:
                self._workers.do(jobs, deliver)
        except KeyboardInterrupt:
            self._save([])
            raise
        finally:
            self._note_outputs(range(len(self._parts)), force=True)

    def _save(self, outcomes: list[tuple[Task, Attempt]]) -> None:
        for task, outcome in outcomes:
            if isinstance(outcome, Finished):
                keyed = {self._metric_keys.get(k, k): v for k, v in outcome.metrics.items()}
                outcome = outcome._replace(metrics=keyed)
            self._unsaved.append((task, outcome))
        self._store.add_outcomes(self._unsaved)
        self._unsaved.clear()

    def _note_outputs(self, places: Iterable[int], force: bool = False) -> None:
        """Stop treating a file as one of a part's inputs once the runs have changed it."""
        for part in (self._parts[place] for place in places):
            if part.inputs.drop_outputs(force):
                self._store.update_version(
                    part.number, part.dependencies.description, part.inputs.digests
                )
