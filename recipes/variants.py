"""MSPSO against the PSO variants of its paper, on CEC 2014.

With no flags: 6 functions of 10 variables, 6 runs of 1,000 evaluations per variable. With --paper:
all 30 functions at 10 and 30 variables, 30 runs of 10,000 per variable.
"""

from helpers.protocols import cec_by_dim

import swarmkit as sk
from swarmkit.cli import Protocol, parse, run

NAMES = ["MSPSO", "EPSO", "PSO", "FDR-PSO", "HPSO-TVAC", "LIPS", "FIPS", "CLPSO"]
ARMS = {name: getattr(sk.presets, name.lower().replace("-", "_"))() for name in NAMES}
ARMS["SL-PSO"] = sk.presets.slpso()

PAPER = Protocol(functions=range(1, 31), dims=[10, 30], runs=30, max_evals=lambda p: 10_000 * p.dim)
QUICK = Protocol(
    functions=[1, 4, 9, 11, 17, 25], dims=[10], runs=6, max_evals=lambda p: 1000 * p.dim
)

if __name__ == "__main__":
    options = parse(__doc__, ARMS, quick=QUICK, paper=PAPER)
    for dim, problems in cec_by_dim(options).items():
        run(options, problems, title=f"PSO variants on CEC 2014, {dim} variables", folder=f"d{dim}")
