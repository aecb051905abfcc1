"""Hydrothermal scheduling, from CEC 2011."""

from typing import cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from swarmkit._compiler.objective import CompiledObjective
from swarmkit._identity.built_ins import stored_as
from swarmkit.problems import _hydrothermal_model as model
from swarmkit.problems._hydrothermal_schedule import HydrothermalSchedule
from swarmkit.problems._inputs import as_reals, as_rows, one_of
from swarmkit.problems._problem import Problem
from swarmkit.typing import Floats

_DIM = model.HOURS * model.RESERVOIRS


@stored_as("swarmkit.problems.hydrothermal.function")
@attrs.frozen
class Hydrothermal:
    """Fuel cost plus penalty, with or without prohibited zones."""

    zones: bool

    def __call__(self, points: Floats) -> Floats:
        return model.evaluate(as_rows(points, _DIM, "hydrothermal"), self.zones)

    def _compiled(self) -> CompiledObjective:
        return CompiledObjective(model.evaluate, (self.zones,), "rows")


@attrs.frozen
class HydrothermalProblem(Problem):
    """A :class:`Problem` whose points are schedules. :func:`hydrothermal` makes one."""

    def decode(self, point: ArrayLike) -> HydrothermalSchedule:
        """Return the schedule that one point stands for, with its fuel cost and violations."""
        x = as_reals(point, self.name, "point")
        if x.shape != (_DIM,):
            raise ValueError(f"{self.name}: point must have shape ({_DIM},); received {x.shape}.")
        zones = cast(Hydrothermal, self.function).zones
        state, thermal = np.zeros((3, model.HOURS, model.RESERVOIRS)), np.zeros(model.HOURS)
        cost, penalty, amounts = model.simulate(x.copy(), zones, state, thermal)
        violations = dict(zip(model.WEIGHTS, amounts, strict=True))
        if not zones:
            del violations["prohibited_zone"]
        return HydrothermalSchedule(
            release=state[0],
            volume=state[1],
            hydro_power=state[2],
            thermal_power=thermal,
            fuel_cost=cost,
            penalty=penalty,
            violations=violations,
        )


def hydrothermal(i: int) -> HydrothermalProblem:
    """Instance `i` of hydrothermal scheduling: CEC 2011 problem 11.8, 11.9 or 11.10.

    The 96 variables are the releases of four reservoirs over 24 hours, hour by hour. They are
    rounded to four decimals, as in the official code. The optimum is unknown.

    Parameters
    ----------
    i
        1, 2 or 3. Instance 2 adds prohibited zones. The official instance 3 equals instance 1.

    Notes
    -----
    The model and its data are the CEC 2011 organisers', and papers often number these problems 18
    to 20. The protocol is 25 runs from uniform starts, recorded at 50,000, 100,000 and 150,000
    evaluations. ``x[4 * hour + reservoir]`` is a release, and a thermal plant covers the rest of
    the demand. The value is the fuel cost plus a penalty for each unit of these violations:

    - ``end_volume``, 1,000,000: a reservoir's distance from its target after hour 24;
    - ``volume``, 200,000: volume outside its limits, each hour;
    - ``prohibited_zone``, 100,000: the depth of a release inside a prohibited zone;
    - ``hydro_power``, 40,000, and ``release``, 20,000: power above 500 MW and a release outside its
      limits, which are 0 inside the box.

    The official code's quirks are kept, and values agree with it to a relative 1e-11:

    - Instance 3 is described as having prohibited zones and valve-point loading, but the code
      switches both off. Do not count it as independent evidence.
    - Halves are rounded away from zero. The objective is a staircase, on which finite differences
      with steps well below 1e-4 mostly see no slope. minionpy skips this rounding.
    - Negative hydro power counts as 0, at no cost. Good schedules use this: they open reservoir 3
      fully in the first hours, just to pass water downstream.

    Examples
    --------
    >>> problem = hydrothermal(1)
    >>> point = [8, 8, 17, 14] * 24
    >>> schedule = problem.decode(point)
    >>> schedule.volume[0]
    array([102. ,  80. , 161.1, 108.8])
    >>> schedule.fuel_cost + schedule.penalty == problem(point)
    True
    """
    i = one_of(i, range(1, 4), "hydrothermal: i")
    bounds = np.tile(model.RELEASE_LIMITS, model.HOURS).T
    return HydrothermalProblem(
        Hydrothermal(zones=i == 2), bounds, name=f"hydrothermal-{i}", vectorized="rows"
    )
