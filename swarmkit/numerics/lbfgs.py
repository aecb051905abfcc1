"""One quasi-Newton descent inside a box, with slopes from finite differences.

Its arrays cover the continuous variables alone.
"""

import math

import attrs
import numpy as np

from swarmkit.component import compiled
from swarmkit.numerics import BATCH_LIMIT
from swarmkit.trials import SearchContext, Trial
from swarmkit.typing import Floats, Ints

#: The step of the first differences, as a share of a variable's size.
_FIRST = 1e-4
#: The same for later central differences.
_CENTRAL = 1e-5
#: The same for forward differences.
_FORWARD = 1e-8
#: The iterations after which the curvature is measured again.
_REMEASURE = 16
#: The longest first step along one variable, as a share of the box's width.
_REACH = 0.5
#: A step that gains less than this share of what the slope promised shows that the slope is wrong.
_WEAK = 1e-5
#: The batch size from which a line search tries all its lengths at once.
_ENOUGH_LENGTHS = 16
_EMPTY = np.empty(0)


@attrs.define
class LbfgsState:
    """Where a descent stands, and what it has learnt."""

    at: Trial
    free: Ints
    gradient: Floats = _EMPTY
    #: The size of the second derivative along each variable.
    curvature: Floats = _EMPTY
    #: The diagonal of the inverse Hessian that the remembered steps correct.
    scale: Floats = _EMPTY
    #: The latest steps, and the change of the gradient over each.
    moves: Floats = _EMPTY
    changes: Floats = _EMPTY
    #: Whether forward differences have become too coarse.
    is_close: bool = False
    iterations: int = 0
    #: Whether a lower point was passed over because it broke a constraint.
    is_blocked: bool = False


def begin(search: SearchContext, start: Trial) -> LbfgsState:
    """Measure the slopes and the curvature at `start`."""
    free = np.flatnonzero(~search.swarm.integral)
    nothing = np.empty((0, len(free)))
    state = LbfgsState(start, free, curvature=np.zeros(len(free)), moves=nothing, changes=nothing)
    _measure(search, state, is_central=True)
    return state


def iterate(search: SearchContext, state: LbfgsState) -> float:
    """Take one step downhill, and return the gain that the slope promised for it."""
    swarm, free, gradient = search.swarm, state.free, state.gradient
    x = state.at.position[free]
    held = np.where(gradient > 0, x <= swarm.lower[free], x >= swarm.upper[free]) & (gradient != 0)
    step, room = -gradient * ~held, np.empty((2, len(state.moves)))
    apply_inverse_hessian(step, state.moves * ~held, state.changes * ~held, state.scale, room)
    direction = np.zeros(swarm.dim)
    with np.errstate(all="ignore"):
        direction[free] = step / max(np.abs(step / swarm.width[free]).max(), 1.0)
        slope = float(direction[free] @ gradient)
    state.iterations += 1
    if not -math.inf < slope < 0:
        return 0.0
    if swarm.batch_size < _ENOUGH_LENGTHS:
        trials = line_search(search, state.at, direction, slope)
    else:
        lengths = np.append(1.0, np.geomspace(2**-9, 8, swarm.batch_size - 1))
        with np.errstate(over="ignore"):
            points = state.at.position + np.outer(lengths, direction)
        trials = search.evaluate_many(points)
    state.at = min([state.at, *trials])
    state.is_blocked = any(_blocks(trial, state.at) for trial in trials)
    return -slope


def _blocks(trial: Trial, at: Trial) -> bool:
    """Whether a point breaks a constraint, and is lower than `at` or was not evaluated for that."""
    is_outside = trial.slack is not None and bool((trial.slack < 0).any())
    return is_outside and not at.value <= trial.value < math.inf


def learn(
    search: SearchContext, state: LbfgsState, before: Trial, promised: float, memory: int
) -> bool:
    """Prepare the next step, after one from `before`. Return whether there is any to take."""
    gain, gradient = before.value - state.at.value, state.gradient
    is_stuck = gain <= 1e-14 * abs(before.value)
    if state.is_close and is_stuck:
        # The remembered steps may mislead. If there are none, this is a minimum.
        had_memory = len(state.moves) > 0
        state.moves = state.changes = state.moves[:0]
        return had_memory
    if not state.is_close and (is_stuck or gain < _WEAK * promised):
        state.is_close = True
        _measure(search, state, is_central=True)
        return True
    _measure(search, state, state.is_close or state.iterations % _REMEASURE == 0)
    move = (state.at.position - before.position)[state.free]
    state.moves = np.vstack([state.moves, move])[-memory:]
    with np.errstate(over="ignore"):
        state.changes = np.vstack([state.changes, state.gradient - gradient])[-memory:]
    return True


def _measure(search: SearchContext, state: LbfgsState, is_central: bool) -> None:
    """Measure the gradient, and with central differences the curvature too."""
    swarm, free = search.swarm, state.free
    x, lower, upper = state.at.position[free], swarm.lower[free], swarm.upper[free]
    steps = _steps(state, x, swarm.width[free], is_central)
    steps = np.where(x + steps > upper, -steps, steps)
    is_outside = (x - steps < lower) | (x - steps > upper)
    sides = [steps, np.where(is_outside, 2 * steps, -steps)] if is_central else [steps]
    taken, slopes = _secants(search, state, np.array(sides))
    a, b, slope_a, slope_b = taken[0], taken[-1], slopes[0], slopes[-1]
    with np.errstate(all="ignore"):
        if is_central:
            second = 2 * (slope_a - slope_b) / (a - b)
            either = np.where(np.isfinite(slope_a), slope_a, slope_b)
            gradient = np.where(np.isfinite(second), slope_a - second * a / 2, either)
            state.curvature = np.where(np.isfinite(second), np.abs(second), 0.0)
        else:
            gradient = slope_a - state.curvature * a / 2
        state.gradient = np.where(np.isfinite(gradient), gradient, 0.0)
        if is_central:
            width = swarm.width[free]
            bend = np.maximum(state.curvature, np.abs(state.gradient) / (_REACH * width))
            shares = width / width.max()
            bend = np.maximum(bend, 1e-12 * (bend * shares**2).max() / shares**2)
            state.scale = np.where(bend > 0, 1 / bend, 0.0)


def _steps(state: LbfgsState, x: Floats, width: Floats, is_central: bool) -> Floats:
    """Steps in proportion to the variables, but long enough to stand out from rounding."""
    unit = np.minimum(width, 1.0)
    size = np.minimum(np.maximum(np.abs(x), (1e-3 if state.iterations else 0.1) * unit), width)
    with np.errstate(all="ignore"):
        blur = np.sqrt(1e-15 * abs(state.at.value) / state.curvature)
    blur[~np.isfinite(blur)] = 0.0
    if not state.iterations:
        steps = _FIRST * size
    elif is_central:
        steps = np.maximum(_CENTRAL * size, 100 * blur)
    else:
        steps = np.maximum(_FORWARD * size, blur)
    return np.asarray(np.minimum(np.maximum(steps, 16 * np.spacing(np.abs(x))), width / 4))


def _secants(search: SearchContext, state: LbfgsState, steps: Floats) -> tuple[Floats, Floats]:
    """Take each of the `steps` along its column's variable. Return them as rounded, and slopes."""
    x, variables = state.at.position[state.free], np.tile(state.free, len(steps))
    moved, values = x + steps, np.empty(steps.size)
    rows = BATCH_LIMIT // search.swarm.dim + 1
    for first in range(0, steps.size, rows):
        batch = slice(first, first + rows)
        points = np.tile(state.at.position, (len(variables[batch]), 1))
        points[np.arange(len(points)), variables[batch]] = moved.flat[batch]
        values[batch] = search.measure(points)[1]
    with np.errstate(all="ignore"):
        return moved - x, (values.reshape(steps.shape) - state.at.value) / (moved - x)


def line_search(
    search: SearchContext, start: Trial, direction: Floats, slope: float
) -> list[Trial]:
    """Try a few points along `direction`, each at the lowest point of a parabola."""
    swarm, trials = search.swarm, []
    best, best_length, length, has_failed = start, 0.0, 1.0, False
    for _ in range(10):
        with np.errstate(over="ignore"):
            point = (start.position + length * direction).clip(swarm.lower, swarm.upper)
        if (point == best.position).all():
            break
        trials.append(trial := search.evaluate(point))
        excess = trial.value - start.value - slope * length
        ideal = -slope * length * length / (2 * excess) if excess > 0 else math.inf
        if trial < best:
            is_bracketed = length < best_length or (has_failed and ideal > length)
            best, best_length = trial, length
            if is_bracketed or abs(ideal - length) <= length / 4:
                break
            length = min(ideal, 8 * length)
        elif best_length or -slope * length < 1e-15 * abs(start.value):
            break
        else:
            has_failed = True
            length = max(ideal, length / 20) if ideal < length else length / 2
    return trials


@compiled(checked=False)
def apply_inverse_hessian(
    vector: Floats, moves: Floats, changes: Floats, scale: Floats, room: Floats
) -> None:
    """Multiply `vector` by the L-BFGS matrix, in place. `room` has two rows, one entry a step."""
    rho, alpha = room[0], room[1]
    stretch = 1.0
    for k in range(len(moves) - 1, -1, -1):
        sy = sv = yy = 0.0
        for d in range(len(vector)):
            sy += moves[k, d] * changes[k, d]
            sv += moves[k, d] * vector[d]
            yy += changes[k, d] * changes[k, d] * scale[d]
        # A step over which the function bends down is left out.
        rho[k] = 1.0 / sy if sy > 0.0 else 0.0
        if sy > stretch * yy > 0.0:
            stretch = sy / yy
        alpha[k] = rho[k] * sv
        for d in range(len(vector)):
            vector[d] -= alpha[k] * changes[k, d]
    for d in range(len(vector)):
        vector[d] *= stretch * scale[d]
    for k in range(len(moves)):
        yv = 0.0
        for d in range(len(vector)):
            yv += changes[k, d] * vector[d]
        for d in range(len(vector)):
            vector[d] += (alpha[k] - rho[k] * yv) * moves[k, d]
