"""The `lab` fixture: the one place that knows how components' contexts are put together."""

from collections.abc import Callable
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit._compiler.swarm_views import share_arrays
from swarmkit._engine.population import Population
from swarmkit._engine.topology import TopologyRun

_PER_PARTICLE = (
    *("position", "velocity", "best_position", "previous_best_position"),
    *("value", "outcome", "best_value", "previous_best_value", "evaluations", "failures"),
)


class Dice:
    """Stands in for a generator. Uniform draws are `value`, but the one numbered `odd` is 0.5."""

    def __init__(self, value, odd=None):
        self.value, self.odd, self.count = value, odd, 0

    def random(self, size=None):
        if size is None:
            self.count += 1
            return 0.5 if self.count - 1 == self.odd else self.value
        numbers = self.count + np.arange(np.prod(size, dtype=int)).reshape(size)
        self.count += numbers.size
        return np.where(numbers == self.odd, 0.5, self.value)


@attrs.frozen(kw_only=True)
class Listed(sk.Topology):
    """Particle i is informed by `lists[i]`."""

    lists: dict

    def informants(self, neighbourhood):
        return [self.lists[i] for i in neighbourhood.particles]


@attrs.frozen(kw_only=True)
class Scripted(sk.VelocityRule):
    """A rule whose velocities are `script(move)`."""

    script: Callable

    def velocity(self, move):
        return self.script(move)


def _indices(given, size):
    return np.arange(size) if given is None else np.array(given, dtype=np.int64)


class PlainSwarm(sk.Swarm):
    """What a step sees, in plain Python. It shares no code with the compiled one."""

    def __init__(self, move, rng):
        vars(self).update(vars(move.swarm), rng=rng)
        links = move._topology_run.links(move.particles)
        rows = np.broadcast_to(links, (len(move.particles), links.shape[1]))
        self.rows = {i: row[row >= 0] for i, row in zip(move.particles, rows, strict=True)}

    def informants(self, i):
        return self.rows[i]

    def stay(self, i):
        self._staying[i] = True

    def jump(self, i, point):
        self._landings[i], self._jumping[i] = point, True

    def leader(self, i):
        return min(self.rows[i], key=lambda j: self.best_value[j])

    def leader_position(self, i):
        return self.best_position[self.leader(i)]

    def ranked_informants(self, i):
        return np.array(sorted(self.rows[i], key=lambda j: (self.best_value[j], j)))


def plain_steps(rule, move, rng):
    """A rule's steps, run by Python and not compiled, so that any generator can drive them."""
    rule.prepare(move)
    now = {
        k: move.now(v) if callable(v) else v for k, v in attrs.asdict(rule, recurse=False).items()
    }
    methods = {
        name: getattr(type(rule), name) for name in ("step", "_cross") if hasattr(rule, name)
    }
    settled = type("Settled", (), methods | now | {"state": move.state})()
    swarm, out = PlainSwarm(move, rng), np.zeros_like(move.position)
    with np.errstate(all="ignore"):
        for i, row in zip(move.particles, out, strict=True):
            settled.step(swarm, i, row)
    return out


class Lab:
    """Makes swarms and contexts, so that a component can be called outside a run."""

    Dice, Listed, Scripted = Dice, Listed, Scripted
    plain_steps = staticmethod(plain_steps)

    def swarm(self, size=7, dim=3, *, seed=0, progress=0.25, **given):
        """A swarm of arbitrary numbers in an uneven box, but for the attributes `given`.

        Its arrays are writable. Change them in place.
        """
        rng, swarm = np.random.default_rng(seed), sk.Swarm()
        if "best_position" in given:
            size, dim = np.shape(given["best_position"])
        swarm.lower = np.array(given.pop("lower", -5 - np.arange(dim)), dtype=float)
        swarm.upper = np.array(given.pop("upper", 5 + 2 * np.arange(dim)), dtype=float)
        swarm.width, swarm.categorical = swarm.upper - swarm.lower, np.zeros(dim, bool)
        swarm.integral = np.full(dim, given.pop("integral", False))
        swarm.dim, swarm.progress, swarm.speed_limit = dim, progress, swarm.width / 2
        swarm.max_evals, swarm.nfev = 1000, round(1000 * progress)
        swarm.generation = swarm.stagnation = swarm.restarts = 0
        swarm.overall_best_value, swarm.noisy, swarm.batch_size = np.inf, False, 1
        blank = np.zeros((size, dim))
        Population.at(blank, blank, np.zeros(size), np.zeros(size)).show(swarm)
        given.setdefault("outcome", given.get("value", 0.0))
        for name in _PER_PARTICLE:
            array = np.array(getattr(swarm, name))
            if array.dtype == float:
                array[:] = given.pop(name, rng.normal(size=array.shape))
            setattr(swarm, name, array)
        assert not given
        share_arrays(swarm)
        swarm.rng = np.random.Generator(np.random.SFC64(seed))
        return swarm

    def neighbourhood(self, topology, swarm, particles=None, group=None):
        """The started context of a topology."""
        group = _indices(group, swarm.size)
        context = sk.Neighbourhood(swarm, group)
        context.group = group
        context.state = topology.start(context)
        if particles is not None:
            context.particles = _indices(particles, swarm.size)
        return context

    def informants(self, topology, context):
        """A topology's answer, in whichever form, as one sorted list per particle."""
        answer = np.asarray(topology.informants(context))
        if answer.dtype == bool:
            return [np.flatnonzero(row).tolist() for row in answer]
        rows = np.broadcast_to(answer, (len(context.particles), answer.shape[-1]))
        return np.sort(rows).tolist()

    def move(self, rule, swarm, particles=None, informants=None):
        """The started context of a rule. `informants` has a list per particle; by default all."""
        topology = sk.topologies.Global() if informants is None else Listed(lists=informants)
        context = sk.Move(swarm, _indices(particles, swarm.size))
        context._topology_run = TopologyRun(topology, self.neighbourhood(topology, swarm))
        context.state = rule.start(context)
        return context

    def velocity(self, rule, move, rng):
        """A rule's velocities when it draws from `rng`."""
        if isinstance(rng, Dice):
            return plain_steps(rule, move, rng)
        usual, move.rng = move.rng, rng
        velocities = np.array(rule.velocity(move))
        move.rng = usual
        return velocities

    def assert_sum_of_pulls(self, rule, move, base, pulls):
        """Check that the velocity is ``base + sum(r * pull)``, with a fresh r for each number.

        Raising one draw at a time shows what it multiplies, in whatever order the rule draws.
        """
        low = 0.125
        dice = Dice(low)
        plain = self.velocity(rule, move, dice)
        np.testing.assert_allclose(plain, base + low * np.sum(pulls, axis=0), atol=1e-12)
        found = {index: [] for index in np.ndindex(plain.shape)}
        for odd in range(dice.count):
            slope = (self.velocity(rule, move, Dice(low, odd=odd)) - plain) / (0.5 - low)
            touched = np.argwhere(slope)
            assert len(touched) <= 1, "one random number serves several particles or variables"
            for index in map(tuple, touched):
                found[index].append(slope[index])
        for index, slopes in found.items():
            expected = sorted(pull[index] for pull in pulls if pull[index])
            assert sorted(slopes) == pytest.approx(expected, abs=1e-12)

    def choice(self, selector, n_rules, swarm=None):
        """The started context of a selector."""
        swarm = swarm or self.swarm(20)
        context = sk.Choice(swarm, np.arange(swarm.size))
        context.n_rules = n_rules
        context.state = selector.start(context)
        return context

    def teach(self, selector, choice, outcomes):
        """Let a selector learn from (rule, best before, value after), and return its answer.

        The group begins at particle 2 of a swarm whose other particles did very well.
        """
        drawn, before, after = zip(*outcomes, strict=True)
        swarm, group = choice.swarm, np.arange(len(drawn)) + 2
        swarm.previous_best_value[:], swarm.outcome[:] = 1.0, -1e6
        swarm.previous_best_value[group], swarm.outcome[group] = before, after
        swarm.best_value[:] = np.fmin(swarm.previous_best_value, swarm.outcome)
        choice.particles, choice.drawn = group, np.array(drawn)
        selector.learn(choice)
        return np.array(selector.probabilities(choice))

    def scheduler(self, *rules, local_search=None, size=8, **settings):
        """One stage of one group."""
        group = {key: settings.pop(key) for key in ("selector", "topology") if key in settings}
        stage = sk.Stage(groups=sk.Group(rules=rules, **group), local_search=local_search)
        return sk.Scheduler(stages=stage, size=size, **settings)

    def run(self, scheduler, function=None, bounds=((-5, 5),) * 3, max_evals=200, **arguments):
        """Minimise a function of one point. The result's `batches` and `points` were evaluated."""
        function = function or (lambda x: float(np.sum((x - 1) ** 2)))
        batches = []

        def objective(points):
            batches.append(points.copy())
            return [function(point) for point in points]

        arguments = {"rng": 0, "vectorized": "rows", "max_evals": max_evals} | arguments
        result = sk.minimize(objective, bounds, scheduler=scheduler, **arguments)
        result.batches, result.points = batches, np.concatenate(batches)
        return result

    def watcher(self, velocities=lambda move: np.zeros_like(move.position)):
        """A rule that moves by `velocities`, and the list of copies of the swarms that it saw."""
        seen, public = [], [name for name in sk.Swarm.__annotations__ if name[0] != "_"]

        def script(move):
            swarm = {name: getattr(move.swarm, name) for name in public}
            copies = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in swarm.items()}
            seen.append(SimpleNamespace(**copies, particles=move.particles.tolist()))
            return velocities(move)

        return Scripted(script=script), seen


@pytest.fixture
def lab():
    return Lab()
