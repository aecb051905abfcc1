"""Particle swarms for bits and categories."""

from swarmkit import rules
from swarmkit.boundaries import Midpoint
from swarmkit.presets.swarms import SizeArgument
from swarmkit.rules.base import VelocityRule
from swarmkit.scheduler import Group, Scheduler, Stage


def _alone(rule: VelocityRule, size: SizeArgument) -> Scheduler:
    return Scheduler(
        stages=Stage(groups=Group(rules=rule)),
        size=30 if size is None else size,
        boundary=Midpoint(),
        speed_limit=None,
    )


def binary_pso(size: SizeArgument = None) -> Scheduler:
    """Binary PSO: the :class:`~swarmkit.rules.Binary` rule alone, by default with 30 particles."""
    return _alone(rules.Binary(name="binary PSO"), size)


def sticky_pso(size: SizeArgument = None) -> Scheduler:
    """Sticky binary PSO: the :class:`~swarmkit.rules.Sticky` rule, by default with 30 particles."""
    return _alone(rules.Sticky(name="sticky PSO"), size)
