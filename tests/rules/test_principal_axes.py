"""InPrincipalAxes, and what a held rule sees along its holder's axes."""

import attrs
import numpy as np
import pytest
from scipy.stats import ortho_group

import swarmkit as sk
from swarmkit._compiler import policy
from swarmkit._compiler.bound_methods import BoundMethod

BOX = np.array([(-4.0, 4), (0, 2), (-1, 3)])  # The median width is 4.
TURN, ORIGIN = ortho_group.rvs(3, random_state=0), np.array([1.0, 0.5, 2])


@attrs.frozen(kw_only=True)
class Turned(sk.CompositeRule):
    rule: sk.VelocityRule
    answer: tuple = attrs.field(default=(ORIGIN, [TURN]), eq=False)

    def axes(self, move):
        return self.answer

    def velocity(self, move):
        return move.velocity_of(self.rule)


def seen_as(points):
    return 4 * (points - ORIGIN) / [8, 2, 4] @ TURN


def run(lab, rule, **arguments):
    scheduler = lab.scheduler(rule, boundary=sk.boundaries.Clamp(), speed_limit=None, size=4)
    x0 = ORIGIN + np.random.default_rng(0).uniform(-0.2, 0.2, (4, 3))
    return lab.run(scheduler, bounds=BOX, x0=x0, **{"max_evals": 12} | arguments)


@pytest.mark.parametrize("jumps", [False, True])
def test_a_held_rule_sees_turned_points_and_its_moves_are_turned_back(lab, jumps):
    def script(move):
        if jumps:
            move.jump(move.position + np.array([0, 0.1, 0]))
        return np.tile([0.1, 0, 0], (4, 1))

    rule, seen = lab.watcher(script)
    first, second, _ = run(lab, Turned(rule=rule)).batches
    np.testing.assert_allclose(seen[0].position, seen_as(first))
    np.testing.assert_allclose(second - first, [0.1 * TURN[:, int(jumps)] * [2, 0.5, 1]] * 4)
    np.testing.assert_allclose(seen[1].velocity, [[0.1, 0, 0]] * 4, atol=1e-15)
    corners = seen_as(np.stack(np.meshgrid(*BOX), axis=-1).reshape(-1, 3))
    assert (abs(corners - (seen[0].lower + seen[0].upper) / 2).max() * 2) == pytest.approx(
        seen[0].width
    )


def test_what_it_evaluates_is_turned_back_and_kept_exactly(lab):
    wanted = np.array([1.0, 1, 1])

    def script(move):
        if not move.swarm.generation:
            kept.append(move.evaluate(seen_as(wanted)))
            assert move.overall_best.position == pytest.approx(kept[0].position)
            move.replace(2, kept[0])
            assert move.best(2).position == pytest.approx(kept[0].position)
            move.place(3, move.evaluate(seen_as(np.array([9.0, 1, 1]))))
        else:
            assert move.position[3] == pytest.approx(seen_as(np.array([4.0, 1, 1])))
            with pytest.raises(sk.ComponentError, match="not of this generation"):
                move.replace(1, kept[0])
        return np.zeros((4, 3))

    kept = []
    result = run(lab, Turned(rule=lab.Scripted(script=script)), max_evals=14)
    assert result.points[4] == pytest.approx(wanted)
    assert result.population[2].tolist() == result.points[4].tolist()


@pytest.mark.parametrize(
    "answer", [None, (ORIGIN, TURN), (ORIGIN, [2 * TURN]), (ORIGIN, [np.eye(2)]), (0.0, [TURN])]
)
def test_bad_axes_are_refused(lab, answer):
    with pytest.raises(sk.ComponentError, match=r"(?s)Turned\.axes returned .* orthogonal"):
        run(lab, Turned(rule=sk.rules.Inertia(), answer=answer))


@pytest.mark.parametrize("block", [2, 100])
def test_the_axes_are_the_better_bests_and_turn_about_their_centre(lab, block):
    swarm, rule = lab.swarm(40, 4), sk.rules.InPrincipalAxes(block=block, refresh=0)
    swarm.best_position[:] = swarm.best_position @ np.triu(np.ones((4, 4))) + 3
    move = lab.move(rule, swarm)
    move._run = type("Run", (), {"budget": swarm})
    better = swarm.best_position[np.argsort(swarm.best_value)[:20]]
    before = (better.mean(axis=0) - rule.axes(move)[0]) / swarm.width
    rule.learn(move)
    origin, matrices = rule.axes(move)
    parts = np.split((better - origin) / swarm.width, len(matrices), axis=1)
    turned = [part @ matrix for part, matrix in zip(parts, matrices, strict=True)]
    assert np.hstack(turned).mean(axis=0) == pytest.approx(before)
    for points, matrix in zip(turned, matrices, strict=True):
        assert np.corrcoef(points.T) == pytest.approx(np.eye(len(matrix)))
        assert (matrix.diagonal() > 0).all()


@attrs.frozen(kw_only=True)
class Mine(sk.VelocityRule):
    def velocity(self, move):
        r1, r2 = 1.6 * move.rng.random((2, *move.position.shape))
        own, social = move.best_position - move.position, move.leader_position - move.position
        return 0.6 * move.velocity + r1 * own + r2 * social


@pytest.mark.parametrize("rule", [sk.rules.Inertia(inertia=0.6, cognitive=1.6, social=1.6), Mine()])
def test_a_held_rule_does_as_well_on_a_rotated_ellipsoid_as_on_an_aligned_one(lab, rule):
    def digits(rule, turn):
        def ellipsoid(x):
            return ((x - 1) @ turn) ** 2 @ np.logspace(0, 6, 5)

        scheduler = lab.scheduler(rule, size=30, boundary=sk.boundaries.Midpoint())
        options = {"scheduler": scheduler, "max_evals": 4500, "vectorized": "rows"}
        errors = [sk.minimize(ellipsoid, [(-5, 5)] * 5, rng=s, **options).fun for s in range(5)]
        return -np.log10(np.median(errors))

    held, turn = sk.rules.InPrincipalAxes(rule=rule), ortho_group.rvs(5, random_state=1)
    aligned, rotated = digits(held, np.eye(5)), digits(held, turn)
    assert abs(rotated - aligned) < 2
    assert rotated > 6 > 0 > digits(rule, turn)


def test_a_compiled_rule_stays_compiled(lab, monkeypatch):
    monkeypatch.setattr(BoundMethod, "enter", lambda bound: pytest.fail(f"{bound.name} in Python"))
    with policy.setting(is_forced=True):
        assert lab.run(lab.scheduler(sk.rules.InPrincipalAxes(rule=sk.rules.Inertia()))).nfev == 200


def test_it_holds_rules_that_evaluate_jump_and_hold_others():
    rule = sk.rules.Mutated(rule=sk.rules.InPrincipalAxes(rule=sk.rules.DimensionalLearning()))
    sk.testing.check_component(sk.rules.InPrincipalAxes(rule=rule, refresh=1, block=3))


@pytest.mark.parametrize("narrow", [1, 2])
def test_widths_whose_ratio_overflows_are_turned_too(lab, narrow):
    bounds = [(-1e300, 1e300)] + [(0, 1e-200)] * narrow
    rule = sk.rules.InPrincipalAxes(rule=sk.rules.Inertia(inertia=0.6, cognitive=1.5, social=1.5))
    result = lab.run(
        lab.scheduler(rule),
        lambda x: abs(x[0] / 1e300 - 0.3) + abs(x[1] * 1e200 - 0.2),
        bounds,
        600,
    )
    assert result.fun < 1e-3
