import dataclasses

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.local_search import Portfolio


@attrs.frozen(kw_only=True)
class Marker(sk.LocalSearch):
    """Evaluates the point (mark, turn, gain), of which `falling` makes a new best or not."""

    mark: int
    gains: range = range(0)

    def start(self, context):
        return 0

    def refine(self, search):
        search.state += 1
        search.evaluate([self.mark, search.state, search.state in self.gains])


def falling(x):
    return -1e3 * x[0] - x[1] if x[2] == 1 else 0.0


def run(lab, searches, max_evals=1000, scheduler=(), **settings):
    """The marks and turns of the searches' evaluations. The swarm has mark 0."""
    portfolio = Portfolio(searches=searches, **settings)
    still = lab.scheduler(lab.watcher()[0], local_search=portfolio, size=2, **dict(scheduler))
    box = [(0, 9), (0, 1e4), (0, 1)]
    return lab.run(still, falling, box, max_evals, x0=np.zeros((2, 3))).points[:, :2].T


@pytest.mark.parametrize(
    ("gains", "least", "spent"),
    [
        (range(0), 0, 6),  # The allowance: 2 x 3 variables.
        (range(0), 0.1, 106),  # 6 + 0.1 x 1000.
        (range(5), 0, 11),  # Not all of 6 + 3 x 4, since by then it has not gained lately.
        (range(9999), 0, 530),  # The ceiling and its share: 10 x 3 + 0.5 x 1000.
    ],
)
def test_a_search_spends_what_its_gains_have_earned(lab, gains, least, spent):
    limits = {"allowance": 2, "ceiling": 10, "least": least, "most": 0.5, "reward": 3}
    marks, _ = run(lab, Marker(mark=1, gains=gains), **limits)
    assert spent - 2 <= (marks == 1).sum() <= spent


def test_the_search_that_has_gone_least_without_a_gain_is_next(lab):
    marks, turns = run(lab, [Marker(mark=1), Marker(mark=2, gains=range(4))], 14)
    assert marks[4:].tolist() == [1, 2, 2, 2, 2, 1, 2, 1, 2, 1]
    assert turns[4:].tolist() == [1, 1, 2, 3, 4, 2, 5, 3, 6, 4]


def test_each_search_has_its_own_shares_and_a_place_may_be_empty(lab):
    searches = [Marker(mark=1), None, Marker(mark=2)]
    marks, _ = run(lab, searches, least=[0.1, 0.5, 0.3], most=1, allowance=0)
    assert np.bincount(marks.astype(int)) == pytest.approx([600, 100, 300], abs=2)


def test_the_swarm_has_its_turn_after_ten_evaluations_per_particle_once_it_has_begun(lab):
    marks, _ = run(lab, Marker(mark=1), 600, least=0, allowance=50)
    assert marks[4:156].tolist() == [1] * 150 + [0] * 2
    late = attrs.make_class("Late", [], (Marker,), frozen=True)
    late.refine = lambda self, search: search.swarm.generation and Marker.refine(self, search)
    marks, _ = run(lab, late(mark=1), 50, least=0, allowance=50)
    assert marks[6:].tolist() == ([1] * 20 + [0] * 2) * 2


def test_a_restart_renews_the_searches_but_not_their_allowance(lab):
    restarting = {"restart": lambda swarm: swarm.generation == 9}
    marks, turns = run(lab, Marker(mark=1), 60, restarting, least=0.1, allowance=1)
    assert turns[marks == 1].tolist() == [1, 2, 3, 4, 5, 6, 1, 2, 3]


def test_states_of_one_name_resume_from_a_checkpoint(lab, tmp_path):
    def counting(field):
        kind = dataclasses.make_dataclass("State", [(field, int, 0)])

        class Counting(sk.LocalSearch):
            def start(self, context):
                return kind()

            def refine(self, search):
                setattr(search.state, field, getattr(search.state, field) + 1)
                search.evaluate(np.full(3, getattr(search.state, field) / 100))

        return Counting()

    portfolio = Portfolio(searches=[counting("a"), counting("b")], allowance=1, least=0.1)
    scheduler = lab.scheduler(sk.rules.Inertia(), local_search=portfolio)
    kept = {"checkpoint": tmp_path / "run"}
    first = lab.run(scheduler, callback=lambda x, convergence: convergence > 0.5, **kept)
    pieces = [*first.points, *lab.run(scheduler, **kept).points]
    np.testing.assert_array_equal(pieces, lab.run(scheduler).points)


def test_an_error_names_the_search_whose_turn_it_was(lab):
    with pytest.raises(sk.ComponentError, match=r"(?s)NaN.*turn of the portfolio's Marker"):
        run(lab, Marker(mark=np.nan))


def test_the_swarm_must_suit_every_search(lab):
    portfolio = Portfolio(searches=[Marker(mark=1), sk.local_search.Simplex()])
    with pytest.raises(ValueError, match="at least 3 for Portfolio"):
        lab.scheduler(sk.rules.Inertia(), local_search=portfolio, size=2)


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"searches": []}, "searches needs one item or more"),
        ({"searches": sk.local_search.Descent}, "searches must hold instances of LocalSearch"),
        ({"least": [0.1, 0.2]}, "least must be one number, or one for each of the 1 searches"),
        ({"most": 2}, "most must be a number from 0 to 1"),
    ],
)
def test_bad_settings_are_named(settings, fault):
    with pytest.raises((TypeError, ValueError), match=f"Portfolio.{fault}"):
        Portfolio(**{"searches": Marker(mark=1)} | settings)


@pytest.mark.parametrize(("swarm_pace", "spent"), [(0.9, range(400, 1000)), (1.1, range(1, 10))])
def test_a_search_keeps_its_reward_only_while_it_outdoes_the_swarm(lab, swarm_pace, spent):
    """The search gains 1 for each evaluation, far ahead of a swarm that gains `swarm_pace`."""

    @attrs.frozen(kw_only=True)
    class Late(Marker):
        def refine(self, search):
            if search.swarm.generation > 3:
                super().refine(search)

    def value(x):
        return -x[1] - 1e3 * x[0]

    portfolio = Portfolio(searches=Late(mark=1), least=0, most=0.9, allowance=2)
    marching = lab.watcher(lambda move: np.tile([0, 2 * swarm_pace, 0], (2, 1)))[0]
    scheduler = lab.scheduler(marching, local_search=portfolio, size=2)
    run = lab.run(scheduler, value, [(0, 9), (0, 1e4), (0, 1)], 700, x0=np.zeros((2, 3)))
    # Its first point is a leap, whose gain it lives on for a few turns.
    assert (run.points[:, 0] == 1).sum() in spent


def test_the_swarm_has_its_first_turn_within_half_of_the_budget(lab):
    marks, _ = run(lab, Marker(mark=1, gains=range(9999)), scheduler={"opening": 2}, ceiling=1e3)
    assert marks[:502].tolist() == [0] * 2 + [1] * 498 + [0] * 2


def test_the_swarm_learns_the_best_point_only_late(lab):
    portfolio = Portfolio(searches=Marker(mark=1, gains=range(2)), allowance=1, least=0, sharing=10)
    still, seen = lab.watcher()
    scheduler = lab.scheduler(still, local_search=portfolio, size=2)
    lab.run(scheduler, falling, [(0, 9), (0, 1e4), (0, 1)], 100, x0=np.zeros((2, 3)))
    assert {tuple(sorted(swarm.best_value)) for swarm in seen if swarm.nfev <= 70} == {(0, 0)}
    assert {tuple(sorted(swarm.best_value)) for swarm in seen if swarm.nfev > 70} == {(-1001, 0)}
