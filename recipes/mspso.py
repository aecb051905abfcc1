"""MSPSO beside its ablations on CEC 2014: which of its ideas help?

With no flags: all 30 functions at 10 variables, 6 runs each. With --paper: 30 runs, at 10 and 30
variables. A run has 10,000 evaluations per variable. Finished runs are never repeated.
"""

import attrs

import swarmkit as sk
from swarmkit.study import keep_each_alone, leave_each_out, replace

MSPSO = sk.presets.mspso()
FIRST, LAST = MSPSO.stages
ARMS = {
    "MSPSO": MSPSO,
    "success count": replace(MSPSO, sk.selectors.RateOfChange, sk.selectors.SuccessCount()),
    "uniform": replace(MSPSO, sk.selectors.RateOfChange, sk.selectors.Uniform()),
    "no simplex": replace(MSPSO, sk.local_search.Simplex, None),
    "one stage": attrs.evolve(MSPSO, stages=LAST),  # Both of the next two changes at once.
    "no explorers": attrs.evolve(MSPSO, stages=[attrs.evolve(FIRST, groups=LAST.groups), LAST]),
    "simplex throughout": attrs.evolve(
        MSPSO, stages=[attrs.evolve(FIRST, local_search=LAST.local_search), LAST]
    ),
    **leave_each_out(MSPSO),  # Each of the five rules leaves the ensemble in turn.
    **keep_each_alone(MSPSO),  # Does the mixture beat its best member?
}

if __name__ == "__main__":
    sk.cli.compare(ARMS, __doc__)
