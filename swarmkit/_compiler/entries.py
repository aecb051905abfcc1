"""The functions through which compiled methods are called: by the run's kernels, or from Python.

Each runs as Python, or is compiled once for every layout of a component.
`component._run` is the method itself.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from swarmkit._compiler.layouts import ArrayType
from swarmkit._compiler.primitives import as_rows, enter, leave
from swarmkit.typing import Floats, Ints

PARTICLES, LINKS = ArrayType(np.int64, 1), ArrayType(np.int64, 2)
ROW, ROWS = ArrayType(float, 1), ArrayType(float, 2)


def _steps(block: Any, particles: Ints, out: Floats) -> None:
    frame = enter(block)
    frame.particles, frame.out = particles, out
    rule, swarm = frame.component, frame.informed_swarm
    rule._prepare(frame.context)
    swarm._row = -1
    for k in range(len(particles)):
        i, velocity = particles[k], frame.out[k]
        # One row serves all, or each of these particles has one, or each of their group.
        rows = len(swarm._links)
        row = 0 if rows == 1 else k if rows == len(particles) else i - swarm._first
        if row != swarm._row:
            swarm._row, swarm._leader, swarm._is_ranked = row, -1, False
        swarm._particle = i
        for d in range(swarm.dim):
            velocity[d] = 0.0
        rule._run(swarm, i, velocity)
    leave(frame)


def _repairs(block: Any, particles: Ints) -> None:
    frame = enter(block)
    for k in range(len(particles)):
        i = particles[k]
        frame.component._run(frame.swarm, i, frame.position[i], frame.velocity[i])
    leave(frame)


def _action(block: Any, particles: Ints) -> None:
    frame = enter(block)
    frame.particles = particles
    frame.component._run(frame.context)
    leave(frame)


def _answer_as(dtype: type) -> Callable[[Any, Ints], Any]:
    def answer(block: Any, particles: Ints) -> Any:
        frame = enter(block)
        frame.particles = particles
        given = as_rows(frame.component._run(frame.context))
        leave(frame)
        table = np.empty(given.shape, dtype)
        for row in range(given.shape[0]):
            for k in range(given.shape[1]):
                table[row, k] = given[row, k]
        return table

    return answer


class Entry(NamedTuple):
    """How one kind of method is called."""

    function: Callable[..., Any]
    #: The types of the function's arguments, after its block and its particles.
    more: tuple[Any, ...] = ()
    #: The kinds of number in the array that the method returns, if it returns one.
    returns: tuple[type, ...] = ()


ENTRIES = {
    "step": Entry(_steps, (ROWS,)),
    "repair": Entry(_repairs),
    "prepare": Entry(_action),
    "learn": Entry(_action),
    "refine": Entry(_action),
    "probabilities": Entry(_answer_as(np.float64), returns=(float, int)),
    "informants": Entry(_answer_as(np.int64), returns=(int,)),
}
