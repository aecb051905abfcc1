"""MSPSO, auto and four comparators on the hydrothermal scheduling problems of CEC 2011.

--functions picks the instances; in the official code, and so here, instance 3 equals instance 1.
With no flags: instances 1 and 2, 3 runs of 10,000 evaluations. With --paper: all three, with the
competition's 25 runs of 150,000.
"""

import numpy as np
from helpers.cobide import CoBiDE
from helpers.outside_swarms import alc_pso, dns_pso
from helpers.tables import print_table
from helpers.user_rules import TeachingLearning, alone

import swarmkit as sk
from swarmkit.cli import Protocol, parse, run

ARMS = {
    "MSPSO": sk.presets.mspso(),
    "auto": sk.presets.auto(),
    "TLBO": alone(TeachingLearning()),
    "CoBiDE": alone(CoBiDE(), size=60),
    "ALC-PSO": alc_pso,
    "DNS-PSO": dns_pso,
}

PAPER = Protocol(functions=[1, 2, 3], runs=25, max_evals=150_000)
QUICK = Protocol(functions=[1, 2], runs=3, max_evals=10_000)

if __name__ == "__main__":
    options = parse(__doc__, ARMS, quick=QUICK, paper=PAPER)
    problems = map(sk.problems.hydrothermal, options.functions)
    results = run(options, problems, title="Hydrothermal scheduling")
    for problem in map(sk.problems.hydrothermal, options.functions):
        rows = []
        for arm in results.arms:
            runs = results.runs(arm, problem.name).values()
            values = [each.fun for each in runs]
            penalty = problem.decode(min(runs, key=lambda each: each.fun).x).penalty
            figures = (np.mean(values), max(values), min(values), penalty)
            rows.append([arm, *(f"{figure:,.0f}" for figure in figures)])
        header = ["arm", "mean", "worst", "best", "penalty in the best"]
        print_table(f"Fuel cost plus penalty on {problem.name}", header, rows)
