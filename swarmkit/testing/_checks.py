"""The contract of a component, checked by running it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from swarmkit._api.run import OptimiserRun
from swarmkit._checkpoint import snapshot
from swarmkit._compiler import policy
from swarmkit._engine.dry_run import has_own_machine_code
from swarmkit._identity.compare import difference, identity
from swarmkit._identity.describe import describe
from swarmkit.boundaries import Boundary
from swarmkit.component import Component
from swarmkit.local_search.base import LocalSearch
from swarmkit.rules.base import VelocityRule
from swarmkit.rules.composite import with_held
from swarmkit.scheduler import Group
from swarmkit.selectors.base import Selector
from swarmkit.starts import Start
from swarmkit.survival.base import Survival
from swarmkit.testing import _watch
from swarmkit.testing._scenarios import Checked, Scenario, of_fronts, scenarios, with_objectives
from swarmkit.testing._watch import Breach
from swarmkit.topologies.base import Topology
from swarmkit.trials import ForgedTrial
from swarmkit.typing import Floats

_SEARCHERS = (VelocityRule, LocalSearch)
_KINDS: tuple[type, ...] = (
    VelocityRule,
    Selector,
    Topology,
    LocalSearch,
    Survival,
    Boundary,
    Start,
)
_USE_RNG = "Draw every random number from context.rng, and pass it to SciPy as rng=context.rng."
_USE_TRIALS = (
    "Give replace, place and add only trials from evaluate or best, as they are. Do not make up a "
    "Trial or call the objective yourself."
)
_USE_STATE = (
    "Keep all that changes during a run in context.state, made afresh by start(): not on the "
    "component, its class or a module. Copy any setting that you put there."
)
_SAME_IN_BOTH = (
    "In machine code, integers have 64 bits and stay integers, so 2 ** -k is 0, and two bools add "
    "up to 2. Use floats there. Set NUMBA_DISABLE_JIT=1 to step through the code."
)


class _Interruption(BaseException):
    """Stands for Ctrl-C and for the end of the run."""


class _Trace:
    """One run of a scenario, with a record of what it evaluated."""

    def __init__(self, component: Checked, scenario: Scenario) -> None:
        self.scenario = scenario
        self.points: list[bytes] = []
        self.values: dict[bytes, Any] = {}
        self.run = scenario.run(component, self._evaluate)

    def _evaluate(self, points: Floats) -> Floats:
        values, keys = self.scenario.values(points), [point.tobytes() for point in points]
        self.points += keys
        self.values.update(zip(keys, values.tolist(), strict=True))
        return values

    def check_bests(self, run: OptimiserRun) -> None:
        """Each best must be a point that was paid for, with the value that it had."""
        swarm = run.loop.swarm
        for particle, point in enumerate(run.loop.evaluator.box.decode(swarm.best_position)):
            value = self.values.get(point.tobytes())
            is_stand_in = self.scenario.restricted or swarm.best_value[particle] == np.inf
            if value is None or not (
                is_stand_in or (value == swarm.best_objectives[particle]).all()
            ):
                raise Breach(
                    "budget",
                    f"the best of particle {particle} is a point or a value that was not evaluated",
                    _USE_TRIALS,
                )


@contextmanager
def _reported(component: Checked, scenario: Scenario) -> Iterator[None]:
    """Turn whatever goes wrong into an AssertionError that says how to mend it."""
    try:
        yield
    except Exception as error:
        check, fault, mend = scenario.check, f"{type(error).__name__}: {error}", scenario.mend
        if isinstance(error, Breach):
            check, fault, mend = error.args
        elif isinstance(error, attrs.exceptions.FrozenInstanceError):
            check, fault, mend = "repeatability", "it assigns to a frozen object", _USE_STATE
        elif isinstance(error, ForgedTrial):
            check, mend = "budget", _USE_TRIALS
        elif isinstance(error, ValueError) and "read-only" in str(error):
            check, mend = "untouched inputs", _watch.COPY_FIRST
        raise AssertionError(
            f"{type(component).__name__} fails the check of {check}, {scenario.situation}.\n"
            f"What happened: {fault.rstrip('.')}.\nHow to mend it: {mend}"
        ) from (error.__cause__ if isinstance(error, Breach) else error)


def _run_watched(component: Checked, scenario: Scenario) -> list[bytes]:
    settings, random_state = _watch.settings(component), _watch.global_random_state()
    try:
        trace = _Trace(
            _watch.watched(component) if isinstance(component, Component) else component, scenario
        )
        trace.run.finish([trace.check_bests] if isinstance(component, _SEARCHERS) else [])
        if has_own_machine_code(component):  # The run calls that directly, past any watcher.
            _Trace(component, scenario).run.finish([])
    finally:
        used_global = _watch.restore_global_random_state(random_state)
    if used_global:
        raise Breach("repeatability", "it uses or seeds np.random or random", _USE_RNG)
    for name, content in _watch.settings(component).items():
        if settings.get(name) != content:
            raise Breach("repeatability", f"the run changed {name}", _USE_STATE)
    return trace.points


def _check_repeats(component: Checked, scenario: Scenario) -> None:
    if _run_watched(component, scenario) != _run_watched(component, scenario):
        raise Breach(
            "repeatability", "one seed gave two different runs", f"{_USE_RNG} {_USE_STATE}"
        )


def _check_both_forms(component: Checked, scenario: Scenario) -> None:
    compiled, plain = _Trace(component, scenario), None
    compiled.run.finish([])
    try:
        with policy.setting(is_forced=False):
            plain = _Trace(component, scenario)
            plain.run.finish([])
    except (ArithmeticError, ValueError) as error:
        # Where Python refuses to divide by 0 or the like, machine code goes on with inf or NaN.
        if isinstance(error, ValueError) and not re.search("domain|expected a", str(error)):
            raise Breach("both forms", f"as Python it raises {error!r}", _SAME_IN_BOTH) from error
    for count, pair in enumerate(zip(compiled.points, plain.points if plain else (), strict=False)):
        ours, theirs = map(np.frombuffer, pair)
        if not np.allclose(ours, theirs, rtol=1e-6, atol=1e-6):
            fault = f"evaluation {count + 1} is at {ours} when compiled, and at {theirs} as Python"
            raise Breach("both forms", fault, _SAME_IN_BOTH)


def _check_can_be_stopped(component: Checked, scenario: Scenario, batch: int) -> None:
    """Interrupt one batch of evaluations."""
    batches = 0

    def function(points: Floats) -> Floats:
        nonlocal batches
        batches += 1
        if batches == batch:
            raise _Interruption
        return scenario.values(points)

    try:
        scenario.run(component, function).finish([])
    except _Interruption:
        return
    if batches < batch:
        return
    raise Breach(
        "budget",
        "it swallows the exception by which evaluate ends the run, and Ctrl-C with it",
        "Catch only the exceptions that you expect: no bare `except:` or `except BaseException`.",
    )


@contextmanager
def _storing() -> Iterator[None]:
    try:
        yield
    except TypeError as error:
        mend = "Keep only data in the state, and rebuild other objects from it when you need them."
        raise Breach("checkpointing", str(error), mend) from error


def _check_resumes(component: Checked, scenario: Scenario) -> None:
    """Take a checkpoint's snapshot after each generation, and run on from some of them."""
    whole, saved = _Trace(component, scenario), list[tuple[int, str, list[Any]]]()

    def save(run: OptimiserRun) -> None:
        if run.loop.access.pause is not None:  # In the middle of a local search.
            return
        with _storing():
            data, arrays = snapshot.take(run.loop)
        saved.append((len(whole.points), json.dumps(data), arrays))

    whole.run.finish([save])
    for spent, text, arrays in saved[:: len(saved) // 4 + 1]:
        rest = _Trace(component, scenario)
        with _storing():
            snapshot.restore(rest.run.loop, json.loads(text), arrays)
        rest.run.finish([])
        if rest.points != whole.points[spent:]:
            raise Breach(
                "checkpointing",
                f"resumed after {spent} evaluations, the run took another course",
                f"{_USE_STATE} No two parts of the state may be the same array or list, or views "
                "of one another, since each is restored as a copy.",
            )


def _check_nothing_left(before: Any, after: Any) -> None:
    """Compare all that the component holds, and all that its code refers to."""
    if identity(before) != identity(after):
        fault = f"the next run would find what these have left: {difference(before, after)}"
        raise Breach("leaks", fault, _USE_STATE)


def check_component(component: Checked) -> None:
    """Try a component of any kind, a boundary or a start in dozens of small runs.

    ================  ==========================================================================
    Check             The component must
    ================  ==========================================================================
    shapes            give valid answers alone, beside other rules and groups, with one variable
                      or many, and with constraints and integers
    untouched inputs  change nothing that it is given but its state
    repeatability     give one run for one seed, using no global generator, and keep its settings
    both forms        give the same run, but for rounding, as Python and as machine code
    NaN values        cope with failed evaluations and particles that are outside or stay
    equal values      cope with an objective that is 0 everywhere
    tiny swarms       work from its `min_size` on, and in a group of one
    budget            let the run end anywhere, and keep only points that were evaluated
    changing size     work in a swarm that shrinks and grows, or whose particles are exchanged
    restarts          work when the swarm starts afresh, larger than before
    one by one        work with immediate updating
    objectives        work with two or three, unless it sets `needs_one_objective`
    checkpointing     have a state that can be stored and that resumes to the same run
    leaks             leave nothing behind in its settings, its class or a module's variables
    ================  ==========================================================================

    It does not judge how well the component optimises. It needs no test framework, prints nothing
    and writes no file. The runs have 1 to 40 variables, so the component must take any number.

    Raises
    ------
    AssertionError
        At the first failure. It says what happened and how to mend it.

    Examples
    --------
    >>> class Careless(sk.VelocityRule):
    ...     def velocity(self, move):
    ...         return np.random.random(move.position.shape) * (move.best_position - move.position)
    >>> sk.testing.check_component(Careless())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: Careless fails the check of repeatability, with 12 particles and 5 variables.
    What happened: it uses or seeds np.random or random.
    How to mend it: Draw every random number from context.rng, ...
    """
    if not isinstance(component, _KINDS):
        kinds = ", ".join(kind.__name__ for kind in _KINDS)
        raise TypeError(f"component must be an instance of one of {kinds}; received {component!r}.")
    if isinstance(component, VelocityRule):
        Group(rules=(component,))  # Refuses a rule that skips its base's settings.
    parts: list[Any] = with_held(component) if isinstance(component, VelocityRule) else [component]
    parts = [*parts, *(getattr(part, "topology", None) for part in parts)]
    every_scenario = scenarios(max(getattr(part, "min_size", 1) for part in parts))
    if isinstance(component, Survival):
        every_scenario = [with_objectives(each, 2 + k % 2) for k, each in enumerate(every_scenario)]
    elif not any(getattr(part, "needs_one_objective", False) for part in parts):
        every_scenario += of_fronts(every_scenario)
    before = describe(component, "loaded")
    plain = every_scenario[0]
    resumed = attrs.evolve(
        plain,
        check="checkpointing",
        mend="A restored state has its data only: that of dicts and sequences, and the declared "
        "fields of attrs classes and dataclasses. Keep nothing else on it or on the context.",
    )
    # Arithmetic on inf is sound as long as no NaN reaches the answer.
    with np.errstate(all="ignore"):
        with _reported(component, plain):
            _check_repeats(component, plain)
            for batch in range(2, 6) if isinstance(component, _SEARCHERS) else ():
                _check_can_be_stopped(component, plain, batch)
            if any(map(has_own_machine_code, parts)):
                _check_both_forms(component, plain)
        for scenario in every_scenario[1:]:
            with _reported(component, scenario):
                _run_watched(component, scenario)
        for scenario in (
            resumed,
            attrs.evolve(resumed, situation="in one of two groups", share=0.6),
        ):
            with _reported(component, scenario):
                _check_resumes(component, scenario)
    with _reported(component, attrs.evolve(plain, situation="after all its runs")):
        _check_nothing_left(before, describe(component, "loaded"))
