"""eigen_pso beside MSPSO and its own ablations: which of its parts help?

With no flags: CEC 2014 at 10 variables, 6 runs of 10,000 evaluations per variable.
"""

import attrs

import swarmkit as sk
from swarmkit.study import leave_each_out, replace

EIGEN = sk.presets.eigen_pso()
TURNED = EIGEN.stages[0].groups[0].rules[0]
ARMS = {
    "eigen_pso": EIGEN,
    "MSPSO": sk.presets.mspso(),
    "no turning": replace(EIGEN, TURNED, attrs.evolve(TURNED.rule, name="not turned")),
    **leave_each_out(EIGEN),
    "no simplex": attrs.evolve(EIGEN, stages=sk.Stage(groups=EIGEN.stages[0].groups)),
    "uniform": replace(EIGEN, sk.selectors.ProbabilityMatching, sk.selectors.Uniform()),
    "global topology": replace(EIGEN, sk.topologies.Random, sk.topologies.Global()),
    "40 particles": attrs.evolve(EIGEN, size=40),
}

if __name__ == "__main__":
    sk.cli.compare(ARMS, __doc__)
