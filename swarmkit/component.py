"""What all kinds of component share: frozen settings, and run state kept apart."""

from typing import Any, ClassVar

import attrs
import numpy as np

from swarmkit._compiler.decorator import compiled as compiled
from swarmkit._support.checks import ComponentError as ComponentError
from swarmkit._support.defaults import WithNewDefaults as WithNewDefaults
from swarmkit._support.resizing import carry_over, per_particle
from swarmkit.schedules import Coefficient, value_at
from swarmkit.swarm import Swarm
from swarmkit.typing import Bools, Floats, Ints


class Context:
    """What every component is given. The run reuses the object, so do not keep it."""

    swarm: Swarm
    """The whole swarm."""
    rng: np.random.Generator
    """The generator to draw all random numbers from."""
    particles: Ints
    """The indices in the swarm of the particles that this call is about."""
    state: Any
    """What the component's ``start`` returned. Change it in place or assign a new one."""

    #: The component that the run gives this context to.
    _owner: Any = None

    def __init__(self, swarm: Swarm, particles: Ints) -> None:
        self.swarm = swarm
        self.rng = swarm.rng
        self.particles = particles
        self.state = None
        #: The compiled methods that Python has called with this context.
        self._bound_methods: dict[Any, Any] = {}
        #: By a component's id, the parts of its state that have a row for each particle.
        self._per_particle: dict[int, dict[str, bool]] = {}

    def _try_start(self, component: "Component") -> Any:
        """Start a component only to see the shape of its state."""
        generator = self.rng.bit_generator
        before = generator.state
        try:
            return component.start(self)
        finally:
            generator.state = before

    def now(self, coefficient: Coefficient) -> float:
        """The current value of a setting that is a number or a schedule."""
        if not callable(coefficient):
            return float(coefficient)
        return value_at(coefficient, self.swarm.progress, self._owner, finite=False)


class LearningContext(Context):
    """A context that, in ``learn``, also tells how its particles fared."""

    @property
    def before(self) -> Floats:
        """In ``learn``: each particle's best value before it moved."""
        return self.swarm.previous_best_value.take(self.particles)

    @property
    def after(self) -> Floats:
        """In ``learn``: the value where each particle landed; NaN if it was not evaluated."""
        return self.swarm.outcome.take(self.particles)

    @property
    def improved(self) -> Bools:
        """In ``learn``: whether each particle beat its own best."""
        return self.after < self.before


@attrs.frozen(kw_only=True)
class Component(WithNewDefaults):
    """Frozen settings. Whatever changes during a run belongs in the state made by `start`."""

    min_size: ClassVar[int] = 1
    """The fewest particles that the component can work with. A smaller swarm is refused."""
    needs_one_objective: ClassVar[bool] = False
    """Set it to True if stand-in values will not do. :func:`~swarmkit.pareto` then refuses it."""

    def start(self, context: Any) -> Any:
        """Make the run state, which later calls find in ``context.state``. By default None.

        It is called when the component's stage begins, and again after a restart. Give
        per-particle arrays ``context.swarm.size`` rows and index them with ``context.particles``.
        To fit in a checkpoint, build the state from arrays, numbers, strings, lists, tuples,
        dicts, deques, and attrs classes or dataclasses of these.
        """
        return None

    def resize(self, context: Any, kept: Ints) -> Any:
        """Return the state for a swarm whose size has changed.

        Particle ``i`` is the former particle ``kept[i]``; any beyond ``len(kept)`` are new. By
        default, arrays with one row per particle follow their particles, and the rest stays.
        New particles get their rows from another call of `start`. Override this if the state holds
        particles' indices, or to spare a growing swarm the evaluations that `start` makes.
        """
        state, size, known = context.state, context.swarm.size, context._per_particle
        if id(self) not in known:
            known[id(self)] = per_particle(state, context._try_start(self), size)
        paths = known[id(self)]
        if not paths or (len(kept) == size and all(paths.values())):
            return carry_over(state, None, kept, paths)
        return carry_over(state, self.start(context), kept, paths)
