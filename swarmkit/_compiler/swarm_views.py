"""The swarm and the contexts as compiled code sees them. They take the same slots in every call."""

import functools
import struct
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmkit._compiler.functions import compiled_form
from swarmkit._compiler.layouts import Array, Block, Layout, Method, Shared, Slots
from swarmkit._compiler.primitives import uniform
from swarmkit.swarm import InformedSwarm, Swarm, normal_array, normal_number, sort_by_value
from swarmkit.typing import Bools, Floats, Ints


def method(function: Any, is_property: bool = False) -> Method:
    """A plain function as a member of a view."""
    return Method(compiled_form(function), is_property)


def _random(swarm: Any) -> Any:
    return uniform(swarm)


def _random_array(swarm: Any, size: int) -> Floats:
    numbers = np.empty(size)
    for k in range(numbers.size):
        numbers.flat[k] = uniform(swarm)
    return numbers


def _ranking(swarm: Swarm) -> Ints:
    indices = np.arange(swarm.size)
    sort_by_value(indices, swarm.best_value)
    return indices


def _average(rows: Floats, mean: Floats) -> None:
    for d in range(len(mean)):
        mean[d] = 0.0
    for i in range(len(rows)):
        for d in range(len(mean)):
            mean[d] += rows[i, d]
    for d in range(len(mean)):
        mean[d] /= len(rows)


def mean_position(swarm: Any) -> Any:
    if not swarm._has_mean_position:
        _average(swarm.position, swarm._writable_means[0])
        swarm._has_mean_position = True
    return swarm._means[0]


def mean_velocity(swarm: Any) -> Any:
    if not swarm._has_mean_velocity:
        _average(swarm.velocity, swarm._writable_means[1])
        swarm._has_mean_velocity = True
    return swarm._means[1]


def mean_best_position(swarm: Any) -> Any:
    if not swarm._has_mean_best_position:
        _average(swarm.best_position, swarm._writable_means[2])
        swarm._has_mean_best_position = True
    return swarm._means[2]


def _select(values: Floats, particles: Ints) -> Floats:
    selected = np.empty(len(particles))
    for row in range(len(particles)):
        selected[row] = values[particles[row]]
    return selected


def _before(context: Any) -> Floats:
    return _select(context.swarm.previous_best_value, context.particles)


def _after(context: Any) -> Floats:
    return _select(context.swarm.outcome, context.particles)


def _improved(context: Any) -> Bools:
    return _after(context) < _before(context)


def _assignable(member: Array) -> Array:
    return member._replace(writable=True)


_slots = Slots()
_GENERATOR = tuple(range(_slots.take(4), _slots.end))
_size, _dim = _slots.number(int), _slots.number(int)
POINTS = "position", "velocity", "best_position", "previous_best_position"
VALUES = "value", "outcome", "best_value", "previous_best_value"
COUNTS = "evaluations", "failures", "outside", "rule"
#: The swarm's arrays and numbers.
FIELDS: dict[str, Any] = {
    "size": _size,
    "dim": _dim,
    **{name: _slots.array(float, _size, _dim) for name in POINTS},
    **{name: _slots.array(float, _size) for name in VALUES},
    **{name: _slots.array(int, _size) for name in COUNTS},
    **{name: _slots.array(float, _dim) for name in ("lower", "upper", "width", "speed_limit")},
    **{name: _slots.array(bool, _dim) for name in ("integral", "categorical")},
    "_staying": _slots.array(bool, _size, readonly=False),
    "_jumping": _slots.array(bool, _size, readonly=False),
    "_landings": _slots.array(float, _size, _dim, readonly=False),
    "group": _slots.array(int, _size),
    "best_objectives": _slots.array(float, _size, None),
    "_leaders": _slots.array(float, None, _dim),
    "_means": _slots.array(float, None, _dim),
    "max_evals": _slots.number(int),
    "restarts": _slots.number(int),
    "batch_size": _slots.number(int),
    "noisy": _slots.number(bool),
    "progress": _slots.number(float),
    "overall_best_value": _slots.number(float),
    **{name: _slots.number(int) for name in ("nfev", "generation", "stagnation")},
}
PROGRESS = FIELDS["progress"].slot
_CLOCK = struct.Struct("ddqqq")
_SWARM_END = _slots.end
#: The same for the run's own kernels, which may write to the arrays.
WRITABLE_FIELDS = {
    name: member._replace(type=attrs.evolve(member.type, is_readonly=False))
    if isinstance(member, Array)
    else member
    for name, member in FIELDS.items()
}

GENERATOR = Shared(_slots.take(), _GENERATOR, _GENERATOR)
SWARM_FIELDS = Shared(_slots.take(), tuple(range(len(_GENERATOR), _SWARM_END)))
STATE_POINTER = _slots.take()

_DERIVED: dict[str, Any] = {
    "mean_position": method(mean_position, is_property=True),
    "mean_velocity": method(mean_velocity, is_property=True),
    "mean_best_position": method(mean_best_position, is_property=True),
    "_has_mean_best_position": _slots.number(bool, writable=True),
    "_has_mean_position": _slots.number(bool, writable=True),
    "_has_mean_velocity": _slots.number(bool, writable=True),
    "_writable_means": WRITABLE_FIELDS["_means"],
    "random": method(_random),
    "random/1": method(_random_array),
    "normal": method(normal_number),
    "normal/1": method(normal_array),
    "ranking": method(_ranking, is_property=True),
}
SWARM = Layout("swarm", FIELDS | _DERIVED)
#: What a step's swarm knows of its particle.
TURN: dict[str, Any] = {
    **{name: _slots.number(int, writable=True) for name in ("_particle", "_row", "_leader")},
    "_is_ranked": _slots.number(bool, writable=True),
    "_links": _assignable(_slots.array(int, None, None)),
    "_ranked": _slots.array(int, None, readonly=False),
    "_first": _slots.number(int),
}
#: The methods through which a step uses its topology.
LINK_METHODS = "informants", "leader", "leader_position", "ranked_informants"
_INFORMED = {name: method(getattr(InformedSwarm, name)) for name in (*LINK_METHODS, "stay", "jump")}
INFORMED_SWARM = Layout("swarm", FIELDS | _DERIVED | TURN | _INFORMED)

_particles = _slots.array(int, None)
#: Every member that a context may have, but its state.
CONTEXT: dict[str, Any] = {
    "swarm": SWARM,
    "particles": _particles,
    "group": _slots.array(int, None),
    "drawn": _slots.array(int, None),
    "n_rules": _slots.number(int),
    "before": method(_before, is_property=True),
    "after": method(_after, is_property=True),
    "improved": method(_improved, is_property=True),
}
#: What the functions that begin a call work with.
CALL: dict[str, Any] = {
    "swarm": SWARM,
    "informed_swarm": INFORMED_SWARM,
    "particles": _assignable(_particles),
    "out": _assignable(_slots.array(float, None, _dim, readonly=False)),
    "position": WRITABLE_FIELDS["position"],
    "velocity": WRITABLE_FIELDS["velocity"],
}
#: The address of the run, for a local search.
RUN_ADDRESS = _slots.number(int)
#: The first slot that is free for a component's state and settings.
END = _slots.end


def share_arrays(swarm: Swarm) -> None:
    """Show compiled code the swarm's arrays, after any has been replaced."""
    if not hasattr(swarm, "_block"):
        swarm._block, swarm._means = Block(_SWARM_END), np.empty((3, swarm.dim))
    for name, member in FIELDS.items():
        if name != "max_evals":
            swarm._block.put(member, getattr(swarm, name))
    share_budget(swarm)


def share(swarm: Swarm, name: str, array: Floats) -> None:
    """Give a swarm another array, for Python and compiled code alike."""
    vars(swarm)[name] = vars(swarm._writable)[name] = array
    swarm._block.put(FIELDS[name], array)


def share_budget(swarm: Swarm) -> None:
    """Show compiled code the budget."""
    swarm._block.put(FIELDS["max_evals"], min(swarm.max_evals, 2**63 - 1))


def clock_writer(swarm: Swarm) -> Callable[[float, float, int, int, int], None]:
    """A function that shows compiled code the fields of the swarm from `progress` on."""
    return functools.partial(_CLOCK.pack_into, swarm._block.ints, 8 * PROGRESS)
