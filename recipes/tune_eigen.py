"""A search around eigen_pso's first stage: its settings, and two more rules that may be in or out.

It uses CEC 2014 at 10 and 30 variables and BBOB at 10, with 3,000 evaluations per variable.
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


inertia = sk.rules.Inertia(inertia=sk.Linear(0.7, 0.4), cognitive=1.9, social=1.4)
START = sk.Scheduler(
    stages=sk.Stage(groups=sk.presets.eigen_pso().stages[0].groups),
    size=sk.ByProblem(Shrinking(first=50, last=2, exponent=2.5)),
    boundary=sk.boundaries.Midpoint(),
)
SPACE = {
    "rules": [
        sk.rules.InPrincipalAxes(name="inertia", rule=inertia, refresh=20),
        sk.rules.BareBones(name="bare bones", keep=0.5),
    ],
    "ProbabilityMatching.power": (0.8, 2.5),
    "ProbabilityMatching.floor": sk.Log(0.01, 0.15),
    "Random.count": sk.Integer(3, 9),
    "size.function.first": sk.Log(25, 80),
    "size.function.exponent": (1.5, 3.5),
    "InPrincipalAxes.sample": (0.3, 0.8),
    "InPrincipalAxes.persistence": (0.6, 0.95),
    "learning.inertia.start": (0.5, 0.8),
    "learning.inertia.end": (0.1, 0.45),
    "learning.acceleration": (1.1, 2.0),
    "learning.social.start": (0.7, 1.5),
    "learning.social.end": (1.1, 2.1),
    "learning.most_chance": (0.02, 0.35),
    "mixing.share": (0.05, 0.6),
    "mixing.index": sk.Log(4, 80),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=positive, default=2400, metavar="N", help="default: 2400")
parser.add_argument("--per-variable", type=positive, default=3000, metavar="N", help="evaluations")
parser.add_argument("--method", choices=["race", "random"], default="race", help="default: race")
parser.add_argument("--jobs", type=positive, metavar="N", help="default: one process per core")
parser.add_argument("--out", type=Path, default=Path("results/tune_eigen"), metavar="FOLDER")

if __name__ == "__main__":
    options = parser.parse_args()
    with short_errors():
        problems = [sk.problems.cec2014(k, 10) for k in range(1, 31)]
        problems += [sk.problems.cec2014(k, 30) for k in range(1, 31, 2)]
        tuning = sk.study.tune(
            START,
            problems + [sk.problems.bbob(k, dim=10) for k in range(2, 25, 2)],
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
