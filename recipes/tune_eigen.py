"""The search from which eigen_pso was simplified: rules along the principal axes, and one without.

It uses CEC 2014 at 10 and 30 variables and BBOB at 20, with 3,000 evaluations per variable.
"""

import argparse
import math
from pathlib import Path

import attrs

import swarmkit as sk
from swarmkit.cli import positive, short_errors


@attrs.frozen
class Shrinking:
    """A swarm that shrinks from `first` to `last` times the root of the dimension."""

    first: float
    last: float
    exponent: float

    def __call__(self, dim: int, max_evals: int) -> sk.Power:
        sizes = (round(factor * math.sqrt(dim)) for factor in (self.first, self.last))
        return sk.Power(*sizes, exponent=self.exponent)


def turned(rule: sk.VelocityRule, name: str) -> sk.VelocityRule:
    return sk.rules.InPrincipalAxes(rule=rule, name=name, sample=0.7, refresh=10, persistence=0.9)


learning = sk.rules.ComprehensiveLearning(
    inertia=sk.Linear(0.8, 0.4), acceleration=sk.Linear(2.2, 0.8), social=sk.Linear(0.6, 1.8)
)
others = [
    turned(sk.rules.FitnessDistanceRatio(topology=sk.topologies.Global()), "FDR"),
    turned(sk.rules.FullyInformed(topology=sk.topologies.Nearest()), "LIPS"),
    sk.rules.ComprehensiveLearning(name="plain", follow_best=0.3, topology=sk.topologies.Global()),
]
group = sk.Group(rules=[turned(learning, "learning"), *others], topology=sk.topologies.Random())
START = sk.Scheduler(
    stages=sk.Stage(groups=group),
    size=sk.ByProblem(Shrinking(first=25, last=3, exponent=1.5)),
    boundary=sk.boundaries.Midpoint(),
)
topologies = sk.topologies.Random(), sk.topologies.VonNeumann(), sk.topologies.Global()
selectors = sk.selectors.Uniform(), sk.selectors.ProbabilityMatching(power=1.0, floor=0.05)
SPACE = {
    "rules": ["FDR", "LIPS", "plain"],
    "selector": sk.Categorical(selectors),
    "Group.topology": sk.Categorical(topologies),
    "size.function.first": sk.Log(10, 60),
    "size.function.last": sk.Log(1.3, 8),
    "size.function.exponent": (0.8, 3.0),
    "speed_limit": sk.Log(0.05, 1.0),
    "InPrincipalAxes.sample": (0.3, 1.0),
    "InPrincipalAxes.persistence": (0.6, 0.98),
    "learning.inertia.start": (0.55, 0.95),
    "learning.inertia.end": (0.2, 0.75),
    "learning.acceleration.start": (1.2, 3.0),
    "learning.acceleration.end": (0.3, 2.0),
    "learning.social.start": (0.0, 1.4),
    "learning.social.end": (0.6, 2.4),
    "learning.most_chance": (0.05, 0.9),
    "plain.acceleration": (1.0, 2.5),
    "plain.follow_best": (0.0, 0.5),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=positive, default=3500, metavar="N", help="default: 3500")
parser.add_argument("--per-variable", type=positive, default=3000, metavar="N", help="evaluations")
parser.add_argument("--method", choices=["race", "random"], default="race", help="default: race")
parser.add_argument("--jobs", type=positive, metavar="N", help="default: one process per core")
parser.add_argument("--out", type=Path, default=Path("results/tune_eigen"), metavar="FOLDER")

if __name__ == "__main__":
    options = parser.parse_args()
    with short_errors():
        problems = [sk.problems.cec2014(k, dim) for dim in (10, 30) for k in range(1, 31)]
        tuning = sk.study.tune(
            START,
            problems + [sk.problems.bbob(k, dim=20) for k in range(2, 25, 2)],
            space=SPACE,
            test_problems=[sk.problems.bbob(k, dim=10) for k in range(1, 25, 2)],
            max_evals=lambda problem: options.per_variable * problem.dim,
            runs=options.runs,
            method=options.method,
            path=options.out / "study.sqlite",
            jobs=options.jobs,
            progress=True,
        )
    print(f"{tuning}\n\n{tuning.winner}")
