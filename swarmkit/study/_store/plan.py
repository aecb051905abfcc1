"""Which stored runs make up a study, and what they are called."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from swarmkit.study._records import Task


class Case(NamedTuple):
    """A problem with its budget: one row of a table."""

    name: str
    dim: int
    max_evals: int
    optimum: float | None
    problem: int
    """The store's number for the problem's settings."""
    objectives: int = 1

    @property
    def quantity(self) -> str:
        """What the figure of one of its runs is."""
        if self.objectives > 1:
            return "negated hypervolume"
        return "best value" if self.optimum is None else "error"

    def to_json(self) -> dict[str, Any]:
        return {k: v for k, v in self._asdict().items() if (k, v) != ("objectives", 1)}


@attrs.frozen
class Plan:
    """A study without its code. `arms` gives the store's number for each arm's settings."""

    arms: dict[str, int]
    cases: tuple[Case, ...]
    seeds: tuple[int, ...]
    tolerance: float
    #: For each of the user's metrics, the key under which its samples are stored.
    metrics: dict[str, str] = attrs.field(factory=dict)

    def metric_key(self, name: str) -> str:
        if name != "diversity" and name not in self.metrics:
            raise ValueError(
                f"name must be one of {['diversity', *self.metrics]}; received {name!r}."
            )
        return self.metrics.get(name, name)

    def seeds_of(self, arm: str, case: Case) -> tuple[int, ...]:
        """The seeds with which an arm is to run on a problem."""
        return self.seeds if arm in self.arms and case in self.cases else ()

    def tasks(self) -> Iterator[Task]:
        """Yield every run, seed by seed, so that an interrupted study is balanced."""
        for seed in self.seeds:
            for case in self.cases:
                for arm in self.arms.values():
                    yield Task(arm, case.problem, case.max_evals, seed)

    def labels(self) -> tuple[str, ...]:
        """Name each case, adding the dimension or budget only where names repeat."""
        by_name: dict[str, list[Case]] = {}
        for case in self.cases:
            by_name.setdefault(case.name, []).append(case)
        labels = []
        for case in self.cases:
            parts = [case.name]
            if any(other.dim != case.dim for other in by_name[case.name]):
                parts.append(f"{case.dim} variables")
            if sum(other.dim == case.dim for other in by_name[case.name]) > 1:
                parts.append(f"{case.max_evals} evaluations")
            labels.append(", ".join(parts))
        return tuple(labels)

    def to_json(self) -> dict[str, Any]:
        return {
            "arms": list(self.arms.items()),
            "cases": [case.to_json() for case in self.cases],
            "seeds": self.seeds,
            "tolerance": self.tolerance,
        } | ({"metrics": self.metrics} if self.metrics else {})

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Plan":
        cases = tuple(Case(**case) for case in data["cases"])
        return cls(
            dict(data["arms"]),
            cases,
            tuple(data["seeds"]),
            data["tolerance"],
            data.get("metrics", {}),
        )


@attrs.frozen
class JoinedPlan(Plan):
    """The arms, problems and seeds of several studies, which need not ask for every mix."""

    parts: tuple[Plan, ...] = ()

    def seeds_of(self, arm: str, case: Case) -> tuple[int, ...]:
        same = (part for part in self.parts if part.arms.get(arm) == self.arms[arm])
        return tuple({seed for part in same for seed in part.seeds_of(arm, case)})
