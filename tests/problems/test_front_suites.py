import numpy as np
import pytest

import swarmkit as sk


def assert_agrees_with_pymoo(problem, name, **settings):
    theirs = pytest.importorskip("pymoo.problems").get_problem(name, **settings)
    np.testing.assert_array_equal(problem.bounds, np.transpose([theirs.xl, theirs.xu]))
    shares = np.random.default_rng(0).random((40, problem.dim))
    shares[:4] = np.reshape([0, 0.35, 0.8, 1], (4, 1))
    points = theirs.xl + shares * (theirs.xu - theirs.xl)
    # WFG1's power of 0.02 magnifies rounding at its optimum.
    rows = slice(2, None) if name == "wfg1" else slice(None)
    np.testing.assert_allclose(problem(points)[rows], theirs.evaluate(points)[rows], atol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 3, 4, 6])
def test_zdt_agrees_with_pymoo_and_its_shift_moves_the_front_unchanged(k):
    plain, moved = sk.problems.zdt(k, shift=False), sk.problems.zdt(k)
    assert_agrees_with_pymoo(plain, f"zdt{k}")
    best = np.zeros((2001, plain.dim))
    best[:, 0] = np.linspace(0, 1, 2001)
    front, offsets = plain(best), 0.15 + 0.7 * ((0.6180339887 * np.arange(plain.dim - 1) + 0.3) % 1)
    assert (moved(best)[:, 1] > front[:, 1] + 1).all()
    best[:, 1:] = 10 * offsets - 5 if k == 4 else offsets
    np.testing.assert_allclose(moved(best), front, atol=1e-12)
    ends = front[front.argmin(axis=0)]
    assert ends.diagonal() == pytest.approx(moved.ideal, abs=1e-3)
    assert ends[::-1].diagonal() == pytest.approx(moved.nadir, abs=1e-3)


@pytest.mark.parametrize(("objectives", "dim", "position"), [(2, 12, 4), (3, 24, 8), (5, 10, 4)])
@pytest.mark.parametrize("k", range(1, 10))
def test_wfg_agrees_with_pymoo(k, objectives, dim, position):
    problem = sk.problems.wfg(k, dim, objectives, position=position)
    assert_agrees_with_pymoo(problem, f"wfg{k}", n_var=dim, n_obj=objectives, k=position)


def line(**changes):
    settings = {"name": "line", "ideal": (10, 0), "nadir": (20, 2)} | changes
    return sk.problems.ParetoProblem(lambda x: (x[0], 1 - x[0]), [(0, 1)], **settings)


def test_a_hypervolume_is_on_the_problems_scale():
    rows = [[10, 1], [15, 0], [16, 1], [30, -5], [np.nan, 0]]
    assert line().hypervolume(rows) == pytest.approx(1.1 * 0.6 + 0.6 * 0.5)
    assert line().hypervolume(np.empty((0, 2))) == 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sk.problems.zdt(5), "among 1, 2, 3, 4, 6"),
        (lambda: sk.problems.wfg(2, dim=11), "must be even"),
        (lambda: sk.problems.wfg(1, objectives=4, position=4), "multiple of 3"),
        (lambda: line(nadir=(5, 2)), "ideal < nadir"),
        (lambda: line(ideal=None), "ideal and nadir must"),
        (lambda: line(noisy=True), "noisy is for problems with a single objective"),
        (lambda: line(ideal=(0, 0, 0), nadir=(1, 1, 1))([0.5]), "3 objectives for every point"),
        (lambda: sk.problems.Problem(lambda x: (1, 2), [(0, 1)], name="a")([0]), "ParetoProblem"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
