"""Named algorithms, each nothing but public parts wired together.

Every preset takes `size`: a number of particles, a schedule or a :class:`~swarmkit.ByProblem`. By
default it follows the problem. Print a preset to see what it is made of.
"""

from swarmkit.presets.binary import binary_pso, sticky_pso
from swarmkit.presets.differential import auto, lshade
from swarmkit.presets.eigen import eigen_pso
from swarmkit.presets.ensembles import epso, mspso
from swarmkit.presets.fronts import cmopso, mixed_front, smpso
from swarmkit.presets.multi_swarm import dms_pso, hclpso, tslpso
from swarmkit.presets.single import (
    bare_bones,
    clpso,
    cso,
    fdr_pso,
    fips,
    hpso_tvac,
    lips,
    mclpso,
    pp_pso,
    pso,
    qpso,
    slpso,
    spso2011,
)

__all__ = [
    "auto",
    "bare_bones",
    "binary_pso",
    "clpso",
    "cmopso",
    "cso",
    "dms_pso",
    "eigen_pso",
    "epso",
    "fdr_pso",
    "fips",
    "hclpso",
    "hpso_tvac",
    "lips",
    "lshade",
    "mclpso",
    "mixed_front",
    "mspso",
    "pp_pso",
    "pso",
    "qpso",
    "slpso",
    "smpso",
    "spso2011",
    "sticky_pso",
    "tslpso",
]
