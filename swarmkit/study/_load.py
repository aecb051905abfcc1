"""Results from a study's file alone."""

import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from swarmkit._support.warn import warn
from swarmkit.study._analysis.data import StudyData
from swarmkit.study._results import Results
from swarmkit.study._store.plan import Case, JoinedPlan, Plan
from swarmkit.study._store.tables import Store, opened


def _existing(path: str | os.PathLike[str]) -> Path:
    file = Path(path).expanduser().absolute()
    if not file.exists():
        raise FileNotFoundError(f"There is no study at {file}.")
    return file


def _cases(plan: Plan) -> dict[tuple[str, int, int], Case]:
    return {(case.name, case.dim, case.max_evals): case for case in plan.cases}


def _joined(earlier: Plan, later: Plan, rename: bool = True) -> Plan:
    """Both plans in one. A name in both stands for the later settings, unless not `rename`."""
    arms, cases = earlier.arms | later.arms, _cases(earlier) | _cases(later)
    if not rename:
        arms, cases = arms | earlier.arms, cases | _cases(earlier)
    seeds = tuple(sorted({*earlier.seeds, *later.seeds}))
    return Plan(
        arms, tuple(cases.values()), seeds, later.tolerance, earlier.metrics | later.metrics
    )


def _count(store: Store, plan: Plan, with_failures: bool = False) -> int:
    """How many of a plan's runs are stored."""
    count = 0
    for arm in plan.arms.values():
        for case in plan.cases:
            cell = arm, case.problem, case.max_evals
            seeds = {seed for seed, *_ in store.scores(*cell)}
            count += len(
                seeds.union(store.failures(*cell) if with_failures else ()) & {*plan.seeds}
            )
    return count


def _is_unfinished(store: Store, plan: Plan) -> bool:
    size = len(plan.arms) * len(plan.cases) * len(plan.seeds)
    return _count(store, plan, with_failures=True) < size


def _overview(store: Store, plans: Sequence[Plan]) -> tuple[Plan, Plan]:
    """All plans in one: as they are to be shown, and with the latest settings of every name."""
    shown = latest = Plan({}, (), (), 0.0)
    for plan in plans:
        latest = _joined(latest, plan)
        new, old = _joined(shown, plan), _joined(shown, plan, rename=False)
        hides = (
            new != old and _is_unfinished(store, plan) and _count(store, new) < _count(store, old)
        )
        shown = old if hides else new
    return shown, latest


def load(
    path: str | os.PathLike[str], *, dim: int | None = None, max_evals: int | None = None
) -> Results:
    """Read results from a study's file alone, even while the study runs.

    They hold every arm, problem and seed of every study that has used the file. A name that has
    had several settings stands for the latest. But while a study with new settings is unfinished
    and has fewer runs than it would hide, the earlier settings are shown, with a warning.

    Parameters
    ----------
    path
        The SQLite file.
    dim, max_evals
        Keep only the problems with this many variables, or with this budget.
    """

    def is_wanted(case: Case) -> bool:
        return dim in (None, case.dim) and max_evals in (None, case.max_evals)

    file = _existing(path)
    with opened(file) as store:
        plans = [Plan.from_json(plan) for plan in store.plans()]
        wanted = [attrs.evolve(plan, cases=tuple(filter(is_wanted, plan.cases))) for plan in plans]
        shown, latest = _overview(store, [plan for plan in wanted if plan.cases])
    if not shown.cases:
        held = sorted({(case.dim, case.max_evals) for plan in plans for case in plan.cases})
        raise ValueError(
            f"{file} has no problem with dim={dim} and max_evals={max_evals}; "
            f"its (dim, max_evals) are {held}."
        )
    older = [name for name, number in shown.arms.items() if latest.arms[name] != number]
    older += [case.name for case in shown.cases if case not in latest.cases]
    if older:
        warn(
            f"These results are those of earlier settings of {', '.join(map(repr, older)):.200}, "
            "since the study with the latest is unfinished. sk.study.history gives each of them."
        )
    joined = JoinedPlan(**attrs.asdict(shown, recurse=False), parts=tuple(plans))
    return Results(StudyData.read(file, joined))


def history(path: str | os.PathLike[str]) -> list[Results]:
    """Read the results of each study that has used a file, with the settings that it had then.

    The study that ran last comes last. Print the list to see what each holds, and use
    :meth:`Results.settings` to see how they differ.
    """
    file = _existing(path)
    with opened(file) as store:
        plans = store.plans()
    return [Results(StudyData.read(file, Plan.from_json(plan))) for plan in plans]
