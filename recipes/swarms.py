"""Every published particle swarm preset, ranked on CEC 2014.

With no flags: 6 functions of 10 variables, 6 runs of 1,000 evaluations per variable. With --paper:
all 30 functions at 30 variables, 10 runs of 10,000 per variable.
"""

from helpers.protocols import cec_by_dim

import swarmkit as sk
from swarmkit.cli import Protocol, parse, positive, run

#: Presets that are our own, are no classic swarms, or are made for bits or for several objectives.
OTHERS = "auto", "eigen_pso", "lshade", "binary_pso", "sticky_pso", "mixed_front", "smpso", "cmopso"
NAMES = ["mspso", *(name for name in sk.presets.__all__ if name not in ("mspso", *OTHERS))]
ARMS = {name: getattr(sk.presets, name)() for name in NAMES}

PAPER = Protocol(functions=range(1, 31), dims=[30], runs=10, max_evals=lambda p: 10_000 * p.dim)
QUICK = Protocol(
    functions=[1, 4, 9, 11, 17, 25], dims=[10], runs=6, max_evals=lambda p: 1000 * p.dim
)

if __name__ == "__main__":
    size = {"type": positive, "metavar": "N", "help": "particles (default: each preset's own)"}
    options = parse(__doc__, ARMS, quick=QUICK, paper=PAPER, own_flags={"--size": size})
    if options.size:
        options.arms = {
            f"{n}({options.size})": getattr(sk.presets, n)(options.size) for n in options.arms
        }
    for dim, problems in cec_by_dim(options).items():
        run(
            options, problems, title=f"Swarm presets on CEC 2014, {dim} variables", folder=f"d{dim}"
        )
