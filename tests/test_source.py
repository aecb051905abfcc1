"""A scheduler's source builds an equal scheduler."""

import dataclasses
import enum
import functools
import math
from pathlib import Path

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._identity.describe import describe


@attrs.frozen(kw_only=True)
class Mine(sk.VelocityRule):
    setting: object = None
    _hidden: int = 0

    def velocity(self, move):
        return move.velocity


@dataclasses.dataclass(frozen=True)
class Pair:
    first: int
    second: int = 2


class Mode(enum.Enum):
    FAST = 1


def alone(*rules, **settings):
    return sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=rules)), **settings)


def rebuilt(scheduler, **names):
    exec(scheduler.to_source(), namespace := {"Mine": Mine, "Pair": Pair, "Mode": Mode} | names)
    return namespace["scheduler"]


@pytest.mark.parametrize("name", sk.presets.__all__)
def test_every_preset(name):
    scheduler = getattr(sk.presets, name)()
    assert rebuilt(scheduler) == scheduler
    assert max(map(len, scheduler.to_source().splitlines())) <= 88


@pytest.mark.parametrize(
    "value",
    [
        *(0.1 + 0.2, np.float64(1 / 3), -math.inf, 'a "b"\n\\', b"x", (1,), (), [1, (2.0,)]),
        *({"a": {1, 2}, (1, 2): None}, tuple(range(50)), (tuple(range(50)),), Pair(1), Mode.FAST),
        *(np.sin, math.cos, max, Path("a/b"), sk.Steps([1, 2], at=0.5), sk.Linear, range(3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_users_settings(value):
    scheduler = alone(Mine(setting=value, hidden=3))
    assert rebuilt(scheduler) == scheduler


@pytest.mark.parametrize("value", [np.eye(2, dtype="f4"), functools.partial(round, ndigits=2)])
def test_settings_that_have_no_equality(value):
    scheduler = alone(Mine(setting=value))
    assert describe(rebuilt(scheduler)) == describe(scheduler)


def test_labels_that_are_no_names_or_are_taken_do_not_clash():
    labels = "sk", "class", "2 fast", "é", "group", "scheduler", "float", "a-b", "a b"
    scheduler = alone(*(Mine(name=label, setting=math.inf) for label in labels))
    assert rebuilt(scheduler) == scheduler


def test_what_cannot_be_imported_is_named_and_what_cannot_be_written_is_an_error():
    def stalls(swarm):
        return swarm.stagnation > 5

    scheduler = alone(sk.rules.Inertia(), restart=stalls)
    assert "# Define these first, as they cannot be imported: stalls\n" in scheduler.to_source()
    assert rebuilt(scheduler, stalls=stalls) == scheduler
    with pytest.raises(ValueError, match=r"Inertia\.social is a lambda"):
        alone(sk.rules.Inertia(social=lambda progress: 1.0)).to_source()
    with pytest.raises(ValueError, match=r"Mine\.setting is a Generator"):
        alone(Mine(setting=np.random.default_rng(0))).to_source()
