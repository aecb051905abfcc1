"""The kernels of a generation: draw the rules, move the particles, accept their values.

The kernels work from a stage's `KernelData`, which has a record for each group and each rule. A
record holds the addresses of a component's compiled methods, or 0 where Python does that part.
"""

from typing import Any

import numpy as np

from swarmkit._compiler.entries import LINKS, ROW, ROWS
from swarmkit._compiler.kernel import Code, inlined
from swarmkit._compiler.layouts import Layout
from swarmkit._compiler.primitives import call, uniform, view_at
from swarmkit._compiler.swarm_views import INFORMED_SWARM, WRITABLE_FIELDS
from swarmkit._engine.kernel_data import FIELDS
from swarmkit.typing import Floats, Ints

_DATA = Layout("data", FIELDS)
_SWARM = Layout("swarm", WRITABLE_FIELDS)
_GENERATOR = Layout("generator", {})


class BadProbabilities(Exception):
    """The selector of group `failed_index` gave the wrong shape, or no distribution."""


class BadInformants(Exception):
    """A compiled topology's answer has the wrong shape, or an index out of range."""


class BadStep(Exception):
    """The row `failed_index` of the steps is not finite."""


class BadRepair(Exception):
    """The boundary left the particle `failed_index` with NaN, or with an infinite velocity."""


def draw(data: Any, index: int, odds: Floats) -> None:
    """Let each particle of a group draw a rule, from one row of odds for all or one for each."""
    group, drawn, order = data.groups[index], data.drawn, data.order
    first, end, data.failed_index = group["first"], group["end"], index
    rules, expected_counts = (
        data.rules[group["first_rule"] : group["end_rule"]],
        data.expected_counts[group["first_rule"] :],
    )
    if group["probabilities"]:
        data.calling = group["probabilities_block"]
        odds = call(ROWS, group["probabilities"], (data.calling, data.everyone[first:end]))
    rows, n_rules = odds.shape
    if n_rules != len(rules) or (rows != 1 and rows != end - first):
        raise BadProbabilities
    for k in range(n_rules):
        expected_counts[k], rules[k]["end"] = 0.0, 0
    generator, sharers = view_at(_GENERATOR, data.generator), (end - first) // rows
    for row in range(rows):
        total, is_certain, last = 0.0, False, 0
        for k in range(n_rules):
            total += odds[row, k] if odds[row, k] >= 0.0 else np.nan
            is_certain |= odds[row, k] == 1.0
            last = k if odds[row, k] > 0.0 else last
            expected_counts[k] += odds[row, k] * sharers
        if not -1e-6 < total - 1.0 < 1e-6:
            raise BadProbabilities
        for i in range(first + row, first + row + sharers):
            r, below, choice = 0.5 if is_certain else uniform(generator), 0.0, 0
            for k in range(last):
                below += odds[row, k]
                choice += below <= r
            drawn[i] = choice
            rules[choice]["end"] += 1
    # A counting sort, in which each rule's `end` turns from its count into its next free row.
    place = first
    for k in range(n_rules):
        rules[k]["first"], rules[k]["end"], place = place, place, place + rules[k]["end"]
    for i in range(first, end):
        order[rules[drawn[i]]["end"]] = i
        rules[drawn[i]]["end"] += 1


@inlined
def _rows(order: Ints, first_row: int, end_row: int, first: int, end: int) -> tuple[int, int]:
    """Narrow a rule's rows to those of the particles from `first` to `end`."""
    while first_row < end_row and order[first_row] < first:
        first_row += 1
    while first_row < end_row and order[end_row - 1] >= end:
        end_row -= 1
    return first_row, end_row


@inlined
def _take_steps(data: Any, rule: Any, first_row: int, end_row: int, size: int) -> None:
    particles, swarm = data.order[first_row:end_row], view_at(INFORMED_SWARM, rule["step_block"])
    links = swarm._links
    if rule["informants"]:
        data.calling = rule["informants_block"]
        links = call(LINKS, rule["informants"], (data.calling, particles))
        rows, width = links.shape
        bad = (rows != 1 and rows != len(particles)) or not 0 < width <= size
        for row in range(rows):
            for k in range(width):
                bad |= (links[row, k] < 0) | (links[row, k] >= size)
        if bad:
            raise BadInformants
        swarm._links = links
    data.calling = rule["step_block"]
    call(None, rule["step"], (data.calling, particles, data.steps[first_row:end_row]))
    swarm._links = links  # Its last use, after which a topology's answer is freed.


def move(data: Any, first: int, end: int) -> int:
    """Move the particles from `first` to `end`. Return how many `gather` finds.

    If the boundary is not compiled, stop before it, and return how many have left the box.
    """
    swarm, order, steps = view_at(_SWARM, data.swarm), data.order, data.steps
    for index in range(len(data.groups)):
        if data.groups[index]["draws_in_move"] and first <= data.groups[index]["first"] < end:
            call(None, data.draw, (data, index, steps[:0]))
    for k in range(len(data.rules)):
        rule = data.rules[k]
        first_row, end_row = _rows(order, rule["first"], rule["end"], first, end)
        if rule["step"] and first_row < end_row:
            _take_steps(data, rule, first_row, end_row, swarm.size)
    x, v, best, crossed = swarm.position, swarm.velocity, swarm.best_position, 0
    lower, upper, limit, dim = swarm.lower, swarm.upper, swarm.speed_limit, swarm.dim
    for k in range(len(data.rules)):
        rule = data.rules[k]
        first_row, end_row = _rows(order, rule["first"], rule["end"], first, end)
        for row in range(first_row, end_row):
            i = order[row]
            swarm.rule[i] = rule["label"]
            if swarm._staying[i]:
                continue
            if rule["from_best"]:
                for d in range(dim):
                    x[i, d] = best[i, d]
            is_bad = is_outside = False
            for d in range(dim):
                step = steps[row, d]
                is_bad |= not abs(step) < np.inf
                step = -limit[d] if step < -limit[d] else limit[d] if step > limit[d] else step
                landing = x[i, d] + step
                is_outside |= (landing < lower[d]) | (landing > upper[d])
                v[i, d], x[i, d] = step, landing
            if swarm._jumping[i]:
                is_outside = False
                for d in range(dim):
                    x[i, d] = landing = swarm._landings[i, d]
                    is_outside |= (landing < lower[d]) | (landing > upper[d])
            if is_bad:
                data.failed_index = row
                raise BadStep
            swarm.value[i] = np.nan
            swarm.outside[i] = swarm.outside[i] + 1 if is_outside else 0
            data.crossing[crossed] = i
            crossed += is_outside
    boundary = data.boundary[0]
    if not boundary["repair"]:
        return crossed
    crossing = data.crossing[:crossed]
    if crossed:
        data.calling = boundary["repair_block"]
        call(None, boundary["repair"], (data.calling, crossing))
    return _gather(data, first, end, len(crossing))


def gather(data: Any, first: int, end: int, crossed: int) -> int:
    """After the boundary, list the particles that are to be evaluated, and count them."""
    swarm, inside, batch, count = view_at(_SWARM, data.swarm), data.inside, data.batch, 0
    x, v, lower, upper, dim = swarm.position, swarm.velocity, swarm.lower, swarm.upper, swarm.dim
    for k in range(crossed):
        i, is_bad, is_outside = data.crossing[k], False, False
        for d in range(dim):
            is_bad |= (x[i, d] != x[i, d]) | (not abs(v[i, d]) < np.inf)
            is_outside |= (x[i, d] < lower[d]) | (x[i, d] > upper[d])
        if is_bad:
            data.failed_index = i
            raise BadRepair
        swarm.outside[i] *= is_outside
    for i in range(first, end):
        inside[count] = i
        count += not (swarm._staying[i] or swarm.outside[i])
    if count < swarm.size:
        for row in range(count):
            i = inside[row]
            for d in range(dim):
                batch[row, d] = x[i, d]
    return count


_gather = inlined(gather)


def accept(data: Any, first: int, end: int, values: Floats) -> float:
    """Take in the values of `inside`, and return the lowest best.

    The rules of these particles learn; after the swarm's last particle, so do the selectors.
    """
    swarm = view_at(_SWARM, data.swarm)
    x, best, previous_best = swarm.position, swarm.best_position, swarm.previous_best_position
    best_value, dim = swarm.best_value, swarm.dim
    for i in range(first, end):
        swarm.outcome[i], swarm.previous_best_value[i] = np.nan, best_value[i]
        swarm._staying[i] = swarm._jumping[i] = False
    for row in range(len(values)):
        i, value = data.inside[row], values[row]
        swarm.value[i] = swarm.outcome[i] = value
        swarm.evaluations[i] += 1
        swarm.failures[i] = 0 if value < best_value[i] else swarm.failures[i] + 1
        # A tie moves the best too, so that the swarm can cross a plateau.
        if value <= best_value[i] and value < np.inf:
            best_value[i] = value
            for d in range(dim):
                previous_best[i, d], best[i, d] = best[i, d], x[i, d]
    lowest = np.inf
    for i in range(swarm.size):
        lowest = best_value[i] if best_value[i] < lowest else lowest
    for index in range(len(data.groups)):
        group = data.groups[index]
        if group["learn"] and end == swarm.size:
            data.calling = group["learn_block"]
            call(None, group["learn"], (data.calling, data.everyone[group["first"] : group["end"]]))
        for k in range(group["first_rule"], group["end_rule"]):
            rule = data.rules[k]
            first_row, end_row = _rows(data.order, rule["first"], rule["end"], first, end)
            if rule["learn"] and first_row < end_row:
                data.calling = rule["learn_block"]
                call(None, rule["learn"], (data.calling, data.order[first_row:end_row]))
    return lowest


DRAW, MOVE = Code(draw, _DATA, int, ROWS), Code(move, _DATA, int, int)
GATHER, ACCEPT = Code(gather, _DATA, int, int, int), Code(accept, _DATA, int, int, ROW)
