"""The layers of an evaluation, wired together."""

import math
from collections.abc import Callable
from typing import NamedTuple

from swarmkit._evaluation.answers import AnswerForm
from swarmkit._evaluation.archive import Archive
from swarmkit._evaluation.batch import Batch, Layer
from swarmkit._evaluation.budget import Best, Budget
from swarmkit._evaluation.cache import Cache, KnownPoints
from swarmkit._evaluation.call import Call
from swarmkit._evaluation.constraints import Constraining, Constraints
from swarmkit._evaluation.decoding import Box, Decoding
from swarmkit._evaluation.failures import FailureGuard
from swarmkit._evaluation.limits import Clock, Limits
from swarmkit._evaluation.log import EvaluationLog
from swarmkit._evaluation.padding import Padding
from swarmkit._evaluation.replay import Replay
from swarmkit.typing import Floats


class Layers(NamedTuple):
    """Which optional layers an evaluator has, and their settings."""

    #: Whether to give up once all evaluations have failed.
    guards: bool = False
    #: Whether that may happen in the middle of a batch.
    splits: bool = False
    replays: bool = False
    logs: bool = False
    caches: bool = False
    #: Whether a cache that knows every point lets the run repeat them, and does not end it.
    forgets: bool = False
    batch_size: int = 1
    #: Searched points and their answers, from `x0` and `y0`.
    known: tuple[Floats, Floats] | None = None
    #: Whether those are answered from memory. Under noise they are not.
    reuses_known: bool = True
    #: Gives so many random points: near a best point, or anywhere if that is None.
    draw: Callable[[int, Best | None], Floats] | None = None
    #: With several objectives: the empty archive.
    archive: Archive | None = None


class Evaluator(NamedTuple):
    """`evaluate` takes searched points, and returns their counted record or raises Stop."""

    evaluate: Callable[[Floats], Batch]
    box: Box
    constraints: Constraints
    form: AnswerForm
    budget: Budget
    #: The record of the points that `y0` has the values of.
    known: Batch | None
    cache: Cache | None
    replay: Replay | None


def build_evaluator(
    call: Call,
    box: Box,
    constraints: Constraints,
    form: AnswerForm,
    limits: Limits,
    clock: Clock | None = None,
    layers: Layers = Layers(),  # noqa: B008
) -> Evaluator:
    """Wrap the layers around a call, from the inside out. Nothing else knows their order."""

    def has_value() -> bool:
        return budget.best.value < math.inf

    def draw(count: int, is_near: bool) -> Floats:
        assert layers.draw is not None
        return layers.draw(count, budget.best if is_near else None)

    # These fill in the record of a batch.
    layer: Layer = call
    if layers.guards:
        layer = FailureGuard(call, limits.max_evals, layers.splits, has_value)
    replay = None
    if layers.replays:
        layer = replay = Replay(layer)
    if constraints.has_limits:
        layer = Constraining(layer, constraints)
    if not box.is_plain:
        layer = Decoding(layer, box)
    start = Best(math.inf, math.inf, box.searched[0], archive=layers.archive)
    budget = Budget(layer, form.n_outputs, limits, clock or Clock(), start)
    if layers.logs or layers.caches:
        budget.keep(EvaluationLog(), budget.failures)
    known = None if layers.known is None else budget.admit(*layers.known)

    # These choose the points of a batch.
    evaluate, memory, cache = budget.evaluate, None, None
    if box.dim and (layers.caches or (known is not None and layers.reuses_known)):
        memory = KnownPoints(box, draw, known)
    if box.dim and layers.batch_size > 1:
        spares = memory.draw_unknown if memory else lambda taken, count: draw(count, True)
        evaluate = Padding(budget, layers.batch_size, spares).evaluate
    if memory is not None:
        cache = Cache(evaluate, memory, budget, layers.caches, layers.forgets)
        evaluate = cache.evaluate
    return Evaluator(evaluate, box, constraints, form, budget, known, cache, replay)
