"""MSPSO against PSO, grey wolf, sine cosine and salp swarm on CEC 2010, at 1000 variables.

With no flags: 3 functions, 2 runs of 5,000 evaluations. With --paper: all 20 functions, 25 runs of
300,000. The paper's table gives neither number: the runs are the suite's, the budget our choice.
"""

from helpers.tables import print_table
from helpers.user_rules import GreyWolf, SalpSwarm, SineCosine, alone

import swarmkit as sk
from swarmkit.cli import Protocol, parse, run

ARMS = {
    "MSPSO": sk.presets.mspso(),
    "PSO": sk.presets.pso(),
    "GWO": alone(GreyWolf()),
    "SCA": alone(SineCosine()),
    "SSA": alone(SalpSwarm()),
}
# MSPSO's means on f1 to f12 in Table 6 of Pang, Li and Han (2023), doi:10.1155/2023/7111548.
PUBLISHED = {
    **{1: 1.59e10, 2: 8.30e3, 3: 19.6, 4: 6.16e12, 5: 4.22e8, 6: 1.97e7},
    **{7: 3.43e8, 8: 2.17e8, 9: 6.33e8, 10: 8.86e3, 11: 216.0, 12: 7.48e5},
}

PAPER = Protocol(functions=range(1, 21), runs=25, max_evals=300_000)
QUICK = Protocol(functions=[1, 5, 12], runs=2, max_evals=5000)

if __name__ == "__main__":
    options = parse(__doc__, ARMS, quick=QUICK, paper=PAPER)
    results = run(options, map(sk.problems.cec2010, options.functions), title="CEC 2010")
    if "MSPSO" in results.arms:
        means = results.statistics.mean[:, results.arms.index("MSPSO")]
        rows = [
            [f"f{k}", mean, PUBLISHED[k], mean / PUBLISHED[k]]
            for k, mean in zip(options.functions, means, strict=True)
            if k in PUBLISHED
        ]
        print_table("MSPSO's mean beside the paper's", ["function", "here", "paper", "ratio"], rows)
