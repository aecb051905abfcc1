"""Findings claim what is not there as rarely as they say, and find what is."""

import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.problems import Problem
from swarmkit.study import Results


@pytest.fixture(scope="module")
def invent(tmp_path_factory):
    """Make results with any errors, of shape (problems, arms, seeds), for these arms."""
    folder, made = tmp_path_factory.mktemp("findings"), {}

    def at(place):
        return lambda fun, bounds, max_evals, seed: fun([place])

    def make(names, errors):
        count, _, seeds = errors.shape
        if (key := (*names, errors.shape)) not in made:
            made[key] = sk.study.Study(
                arms={name: at(place) for place, name in enumerate(names)},
                problems=[Problem(sum, [(0, 99)], name=f"p{k}") for k in range(count)],
                seeds=range(seeds),
                max_evals=1,
                path=folder / f"{len(made)}.sqlite",
            ).run(jobs=1)
        return Results(attrs.evolve(made[key]._data, values=errors))

    return make


def luck(rng, arms, seeds, likeness):
    """Errors on ten problems. A seed's luck with an arm is shared among them by `likeness`."""
    shared, own = rng.normal(size=(arms, seeds)), rng.normal(size=(10, arms, seeds))
    return np.exp(np.sqrt(likeness) * shared + np.sqrt(1 - likeness) * own)


def parts(count):
    return ["full", *(f"no part {k}" for k in range(1, count))]


@pytest.mark.parametrize("likeness", [0, 0.5, 0.99])
@pytest.mark.parametrize(("arms", "seeds", "studies"), [(2, 4, 300), (2, 12, 200), (12, 6, 60)])
def test_false_claims_are_as_rare_as_alpha(invent, likeness, arms, seeds, studies):
    rng, claims = np.random.default_rng(seeds), 0
    for _ in range(studies):
        wins = invent(parts(arms), luck(rng, arms, seeds, likeness)).wins()
        claims += ((wins.low > 0.5) | (wins.high < 0.5)).any()
    assert claims <= 0.05 * studies + 1.5 * np.sqrt(0.05 * studies)


@pytest.mark.parametrize("likeness", [0, 0.99])
def test_friedmans_test_is_not_misled_by_similar_problems(invent, likeness):
    rng = np.random.default_rng(1)
    p = [invent(parts(4), luck(rng, 4, 4, likeness)).statistics.friedman_p for _ in range(60)]
    assert sum(each < 0.05 for each in p) <= 5


@pytest.mark.parametrize(("likeness", "seeds", "factor"), [(0, 6, 4), (0.99, 12, 30)])
@pytest.mark.parametrize("arms", [2, 12])
def test_a_real_effect_is_found(invent, arms, likeness, seeds, factor):
    rng, found = np.random.default_rng(2), 0
    for _ in range(10):
        errors = luck(rng, arms, seeds, likeness)
        errors[:, 1] *= factor
        found += invent(parts(arms), errors).conclusions()[0].startswith("Having part 1 helps")
    assert found >= 9


def test_the_report_says_how_few_the_problems_count_for(invent):
    rng = np.random.default_rng(3)
    assert "count as about 1 independent" in str(invent(parts(2), luck(rng, 2, 12, 0.99)))
    assert "count as about" not in str(invent(parts(2), luck(rng, 2, 12, 0)))


def test_a_part_is_judged_only_against_the_arm_that_it_was_taken_from(invent):
    errors = np.random.default_rng(4).random((10, 3, 12)) + np.array([[4], [0], [2]])
    results = invent(["full", "no A", "no B"], errors)
    assert any(s.startswith("Having B does harm") for s in results.conclusions())
    for other in results.compare("no A"), results.select(arms=["no A", "no B"]):
        assert "“no B” is worse than no A" in (said := " ".join(other.conclusions()))
        assert "Having" not in said


@attrs.frozen(kw_only=True)
class Homing(sk.VelocityRule):
    pull: float = 1.5

    def velocity(self, move):
        r = move.rng.random(move.position.shape)
        return 0.5 * move.velocity + self.pull * r * (move.leader_position - move.position)


def test_schedulers_are_told_apart_by_their_parts_and_not_by_their_order(study):
    rules = [Homing(name="Pull"), Homing(pull=0, name="Rest")]
    full = sk.Scheduler(stages=sk.Stage(groups=sk.Group(rules=rules)), size=10)
    arms = {"other": sk.presets.pso(10), "full": full, **sk.study.leave_each_out(full)}
    results = study(arms=arms, seeds=range(12), max_evals=600).run(jobs=1)
    assert "“no Pull” is worse than other" in (said := " ".join(results.conclusions()))
    assert "Having" not in said
    assert results.compare("full").conclusions()[0].startswith("Having Pull helps")


MIXTURE = ["mixed", "only A", "only B"]


def test_rules_that_complement_each_other_lose_to_their_mixture(invent):
    errors = np.random.default_rng(5).random((10, 3, 20))
    errors[:4, 1] += 9
    errors[4:, 2] += 9
    errors[:, 1:] += 1
    results = invent(MIXTURE, errors)
    *_, overall, each = results.conclusions()
    assert overall.startswith("The mixture beats its best single rule, A: mixed wins 100%")
    assert overall.endswith("chosen on 10 seeds, and judged on the other 10.")
    # B wins all pairs on four problems, and on the others A meets itself.
    assert each.startswith("Choosing the best rule for each problem wins 70% of pairs of runs")
    assert "and 0% of pairs" in each
    rows = [line.split("|") for line in results.to_markdown().splitlines() if "%" in line]
    assert [row[4].strip() for row in rows if len(row) == 6] == [*"BBBBAAAAAA"]
    assert "Each rule alone" in results.to_html()


def test_a_mixture_can_lose_to_one_rule(invent):
    errors = np.random.default_rng(6).random((10, 3, 20)) + np.array([[2], [4], [0]])
    *_, overall, each = invent(MIXTURE, errors).conclusions()
    assert overall.startswith("The mixture loses to its best single rule, B")
    assert each.endswith("gains nothing: it is B on every one.")


def test_the_best_rule_is_judged_on_other_runs_than_those_that_chose_it(invent):
    errors = np.random.default_rng(7).random((10, 3, 20)) + np.array([[2], [4], [4]])
    errors[:, 1, :10] = 0
    (overall,) = (s for s in invent(MIXTURE, errors).conclusions() if s.startswith("The mixture"))
    assert overall.startswith("The mixture beats its best single rule, A: mixed wins 100%")
