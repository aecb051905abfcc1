import minionpy
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from swarmkit.problems import _hydrothermal_model as model
from swarmkit.problems import hydrothermal

every_instance = pytest.mark.parametrize("i", [1, 2, 3])
LOW, HIGH = np.tile([5, 6, 10, 13], 24), np.tile([15, 15, 30, 25], 24)


def sample(count, margin=0):
    return np.random.default_rng(1).uniform(LOW - margin, HIGH + margin, (count, 96)).round(4)


@every_instance
def test_equals_the_official_values(i, official):
    problem, data = hydrothermal(i), official("hydrothermal")
    assert_allclose(problem(data["x"]), data[f"i{i}_y"], rtol=1e-11)
    schedules = [problem.decode(point) for point in data["x"]]
    assert_allclose([s.fuel_cost for s in schedules], data[f"i{i}_cost"], rtol=1e-11)
    assert_allclose([s.penalty for s in schedules], data[f"i{i}_penalty"], rtol=1e-11, atol=1e-5)


@every_instance
def test_equals_minionpy_at_rounded_points(i):
    points = np.vstack([sample(20), sample(20, margin=10)])
    problem = hydrothermal(i)
    expected = minionpy.CEC2011Functions(17 + i)(points.tolist())
    assert_allclose(problem(points), expected, rtol=1e-11)
    assert_array_equal(problem.bounds, np.column_stack([LOW, HIGH]))
    assert problem.optimum is None


@pytest.mark.parametrize(
    "point", [*sample(2), *sample(2, margin=10), np.tile([30, 30, 30, 28.0], 24)]
)
def test_decodes_as_plain_numpy_does(point):
    q = point.reshape(24, 4)
    net = model._INFLOW - q
    net[2:, 2] += q[:-2, 0]
    net[3:, 2] += q[:-3, 1]
    net[4:, 3] += q[:-4, 2]
    v = np.array([100, 80, 170, 120]) + net.cumsum(axis=0)
    terms = np.array([v * v, q * q, v * q, v, q, np.ones_like(q)])
    hydro = np.einsum("ktj,kj->tj", terms, model._POWER).clip(0)
    thermal = model.DEMAND - hydro.sum(axis=1)
    violations = {
        "hydro_power": abs(hydro - hydro.clip(0, 500)).sum(),
        "release": abs(point - point.clip(LOW, HIGH)).sum(),
        "volume": abs(v - v.clip([80, 60, 100, 70], [150, 120, 240, 160])).sum(),
        "end_volume": abs(v[-1] - [120, 70, 170, 140]).sum(),
        "prohibited_zone": np.minimum(q - [8, 7, 22, 16], [9, 8, 27, 18] - q).clip(0).sum(),
    }

    problem = hydrothermal(2)
    schedule = problem.decode(point)
    assert_array_equal(schedule.release, q)
    assert_allclose(schedule.volume, v, atol=1e-9)
    assert_allclose(schedule.hydro_power, hydro, atol=1e-9)
    assert_allclose(schedule.thermal_power, thermal)
    assert schedule.violations == pytest.approx(violations)
    assert_allclose(schedule.fuel_cost, np.polyval([0.002, 19.2, 5000], thermal).sum())
    assert_allclose(schedule.penalty, np.dot([4e4, 2e4, 2e5, 1e6, 1e5], [*violations.values()]))
    assert schedule.fuel_cost + schedule.penalty == problem(point)


def test_hydro_power_above_500_is_penalised():
    point = np.tile([10, 10, 30, 25.0], 24)
    point[[3, 7]] = -343, 41  # Far outside the box: overfill reservoir 4, then release at its peak.
    schedule = hydrothermal(1).decode(point)
    excess = (schedule.hydro_power - 500).clip(0).sum()
    assert excess > 0
    assert schedule.violations["hydro_power"] == pytest.approx(excess)
    expected = minionpy.CEC2011Functions(18)([point.tolist()])
    assert_allclose(schedule.fuel_cost + schedule.penalty, expected, rtol=1e-11)


def test_rounds_to_four_decimals_with_halves_away_from_zero():
    point = np.tile([10.03125, -10.03125, 10.00004, 10.00006], 24)  # 0.03125 is exact in binary.
    assert hydrothermal(1).decode(point).release[0].tolist() == [10.0313, -10.0313, 10, 10.0001]


def test_instance_3_is_instance_1_which_has_no_prohibited_zones():
    points = sample(10)
    assert_array_equal(hydrothermal(3)(points), hydrothermal(1)(points))
    assert (hydrothermal(2)(points) > hydrothermal(1)(points)).all()
    assert "prohibited_zone" not in hydrothermal(1).decode(points[0]).violations


def test_refuses_a_bad_instance_or_point():
    with pytest.raises(ValueError, match="i must be an integer from 1 to 3; received 18"):
        hydrothermal(18)
    with pytest.raises(ValueError, match=r"shape \(96,\); received \(2, 96\)"):
        hydrothermal(1).decode(sample(2))


@pytest.mark.parametrize(("i", "zones"), [(1, 0), (2, 4)])
def test_plots_the_schedule_on_the_given_axes(i, zones):
    schedule = hydrothermal(i).decode(sample(1)[0])
    figure = Figure()
    power, release, volume = axes = figure.subfigures(2)[0].subplots(3)
    assert schedule.plot(axes) is figure
    stack = {patch.get_label(): patch.get_data() for patch in power.patches}
    assert_allclose(stack["Thermal"].values, model.DEMAND)
    assert_allclose(stack["Thermal"].baseline, schedule.hydro_power.sum(axis=1))
    assert_array_equal(release.patches[0].get_data().values, schedule.release[:, 0])
    assert len(release.patches) == 4 + zones
    assert_array_equal(volume.lines[0].get_ydata(), [100, *schedule.volume[:, 0]])


def test_plot_makes_its_own_figure_and_refuses_a_single_axes():
    pyplot.switch_backend("agg")
    schedule = hydrothermal(1).decode(sample(1)[0])
    figure = schedule.plot()
    pyplot.close(figure)
    assert [axes.get_ylabel() for axes in figure.axes] == ["Power (MW)", "Release", "Volume"]
    with pytest.raises(ValueError, match="three matplotlib axes"):
        schedule.plot(figure.axes[0])
