"""The default on two engineering designs whose best costs are known."""

import numpy as np
from scipy.optimize import NonlinearConstraint

import swarmkit as sk


def beam_cost(x):
    weld, length, height, bar = x
    return 1.10471 * weld**2 * length + 0.04811 * height * bar * (14 + length)


def beam_loads(x):
    """Each as a share of what is allowed."""
    weld, length, height, bar = x
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6
    radius = np.hypot(length, weld + height) / 2
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (np.sqrt(2) * weld * length)
    torsion = load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    bending = 6 * load * span / (bar * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * bar)
    buckling = 4.013 * young * height * bar**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * shear_modulus))
    material = 0.10471 * weld**2 + 0.04811 * height * bar * (14 + length)
    strength = [shear / 13_600, bending / 30_000, deflection / 0.25, load / buckling]
    return [*strength, material / 5, weld / bar, 0.125 / weld]


def test_welded_beam():
    result = sk.minimize(
        beam_cost,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        constraints=NonlinearConstraint(beam_loads, -np.inf, 1),
        max_evals=10_000,
        rng=1,
    )
    assert result.success
    assert abs(result.fun / 1.724852 - 1) < 0.01


def spring_margins(x):
    wire, coil, turns = x
    deflection = coil**3 * turns / (71_785 * wire**4)
    shear = (4 * coil**2 - wire * coil) / (12_566 * (coil - wire) * wire**3) + 1 / (5108 * wire**2)
    surge = 140.45 * wire / (coil**2 * turns)
    return [deflection - 1, 1 - shear, surge - 1, 1 - (wire + coil) / 1.5]


def test_spring():
    result = sk.minimize(
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        constraints={"type": "ineq", "fun": spring_margins},
        max_evals=10_000,
        rng=1,
    )
    assert result.success
    assert abs(result.fun / 0.012665 - 1) < 0.01
