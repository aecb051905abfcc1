"""A scheduler as indented text. Settings that have their default value are left out."""

from typing import Any

import attrs

from swarmkit.component import Component
from swarmkit.schedules import ByProblem, Linear


def brief(value: Any) -> str:
    """A part or a setting in one line."""
    if isinstance(value, tuple) and any(attrs.has(type(item)) for item in value):
        return f"[{', '.join(map(brief, value))}]"
    if isinstance(value, Linear):
        return f"Linear({value.start:g}, {value.end:g})"
    if attrs.has(type(value)) and not isinstance(value, ByProblem):
        changed = [
            f"{field.name}={brief(getattr(value, field.name))}"
            for field in attrs.fields(type(value))
            if repr(getattr(value, field.name)) != repr(field.default)
            and not (field.name == "name" and isinstance(value, Component))
        ]
        return f"{type(value).__name__}({', '.join(changed)})"
    return str(getattr(value, "__name__", None) or repr(value))


def _ending(until: Any) -> str:
    if until is None:
        return "to the end"
    if isinstance(until, int | float):
        return f"until {100 * until:.4g}% of the budget"
    return f"until {brief(until)}"


def outline(scheduler: Any) -> str:
    """The stages, groups and components of a scheduler, one per line."""
    start = scheduler.start if isinstance(scheduler.start, str) else brief(scheduler.start)
    lines = [
        f"Scheduler: size {brief(scheduler.size)}, boundary {brief(scheduler.boundary)}, "
        f"speed limit {scheduler.speed_limit}, start {start}"
        + (f", restart on {brief(scheduler.restart)}" if scheduler.restart else "")
        + (f", growth {scheduler.growth:g}" if scheduler.growth != 1 else "")
        + (", immediate updating" if scheduler.updating == "immediate" else "")
        + (f", opening {brief(scheduler.opening)}" if scheduler.opening else "")
        + (f", repeats {brief(scheduler.repeats)}" if scheduler.repeats is not True else "")
    ]
    if scheduler.survival is not None:
        lines.append(f"  Survival: {brief(scheduler.survival)}")
    for stage_number, stage in enumerate(scheduler.stages, 1):
        lines.append(f"  Stage {stage_number}, {_ending(stage.until)}")
        for group_number, group in enumerate(stage.groups, 1):
            share = f" ({100 * group.share:.4g}% of the swarm)" if group.share else ""
            selector = f", selector {brief(group.selector)}" if len(group.rules) > 1 else ""
            topology = brief(group.topology)
            lines.append(f"    Group {group_number}{share}: topology {topology}{selector}")
            for rule in group.rules:
                lines.append(f"      {f'{rule.name}: ' if rule.name else ''}{brief(rule)}")
        if stage.local_search:
            lines.append(f"    Local search: {brief(stage.local_search)}")
    return "\n".join(lines)
