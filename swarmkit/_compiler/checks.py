"""Refuses a user's code that would not do what it says."""

import copy
import dis
import itertools
import types
from typing import Any

import numpy as np

from swarmkit._compiler import faults, policy
from swarmkit._compiler.entries import ENTRIES
from swarmkit._compiler.faults import UnsoundCode
from swarmkit._compiler.functions import called_functions, references
from swarmkit._compiler.python_form import Frame, StepSwarm
from swarmkit._compiler.settled import Settled

#: Where in the run a method is tried: the progress, and the generation.
_MOMENTS = (0.0, 0), (0.3, 1), (0.6, 10), (0.99, 101)
_MOST_PARTICLES = 8


def check_randomness(function: Any) -> None:
    """Refuse code that draws from np.random or random, which the run's seed does not govern."""
    for member in called_functions(function):
        for _, value, line in references(member):
            owner = type(getattr(value, "__self__", None)).__module__
            homes = {owner, getattr(value, "__module__", None)}
            if any(home == "random" or str(home).startswith("numpy.random") for home in homes):
                place = faults.at(member.__code__.co_filename, line)
                raise UnsoundCode(
                    f" at {place}: no seed governs this. Use swarm.random() or swarm.normal()"
                )


def head_of(function: Any) -> str:
    """A function's first line, for a message."""
    return faults.at(function.__code__.co_filename, function.__code__.co_firstlineno)


def check_arguments(function: Any, count: int) -> None:
    """Refuse a method that has the wrong number of arguments, or puts a new array in an output."""
    code = function.__code__
    if code.co_argcount != 1 + count:
        raise UnsoundCode(f" at {head_of(function)}: it must take self and {count} more arguments")
    outputs = code.co_varnames[3 : code.co_argcount]
    for before, step in itertools.pairwise(dis.get_instructions(code)):
        is_in_place = before.opname == "BINARY_OP" and before.argrepr.endswith("=")
        name = step.argval[0] if isinstance(step.argval, tuple) and step.argval else step.argval
        if step.opname.startswith("STORE_FAST") and name in outputs and not is_in_place:
            line = (step.positions and step.positions.lineno) or code.co_firstlineno
            fault = f"this makes a new {name}, which the run never sees. Write {name}[:] = ..."
            raise UnsoundCode(f" at {faults.at(code.co_filename, line)}: {fault}")


def not_in_place(function: Any, returned: str) -> UnsoundCode:
    """The error for a method that returns something, and must not."""
    fault = f"it returns {returned}, but it must work in place and return None"
    return UnsoundCode(f" at {head_of(function)}: {fault}")


def in_place(function: Any) -> Any:
    """A method that must return nothing, with a check of that."""

    def checked(*arguments: Any) -> None:
        if (answer := function(*arguments)) is not None:
            raise not_in_place(function, type(answer).__name__)

    return checked


def _copy_of(context: Any, progress: float, generation: int) -> Any:
    """A context that can be changed without effect on the run."""
    made_up, swarm = copy.copy(context), copy.copy(context.swarm)
    made_up.swarm, made_up.state = swarm, copy.deepcopy(context.state)
    made_up.rng = swarm.rng = np.random.Generator(np.random.SFC64(generation))
    swarm.progress, swarm.generation = progress, generation
    swarm.nfev = max(swarm.nfev, round(progress * swarm.max_evals))
    swarm._staying, swarm._jumping, swarm._landings = (
        np.zeros_like(array) for array in (swarm._staying, swarm._jumping, swarm._landings)
    )
    swarm._writable = types.SimpleNamespace(
        position=swarm.position + swarm.width, velocity=swarm.velocity.copy()
    )
    if hasattr(made_up, "drawn"):
        made_up.drawn = made_up.particles % made_up.n_rules
    return made_up


def try_in_python(bound: Any, context: Any) -> Exception | None:
    """Call a bound method as Python, on copies, at a few moments. Return its first exception."""
    size, dim, name = context.swarm.size, context.swarm.dim, bound.name
    particles = context.particles if len(context.particles) else np.arange(size)
    particles = particles[:_MOST_PARTICLES] if name in ("step", "repair") else particles
    more = (np.empty((len(particles), dim)),) if name == "step" else ()
    turn = {"_links": np.arange(size)[np.newaxis], "_ranked": np.empty(size, np.int64), "_first": 0}
    for progress, generation in _MOMENTS:
        try:
            made_up = _copy_of(context, progress, generation)
            settled: Settled = bound.settled(made_up)
            frame = Frame(
                settled, made_up, StepSwarm(made_up.swarm, made_up.rng, turn), lambda: None
            )
            block = types.SimpleNamespace(enter=lambda frame=frame: frame)
            policy.run_in_python((), ENTRIES[name].function, block, particles, *more)
        except Exception as error:
            return error
    return None
