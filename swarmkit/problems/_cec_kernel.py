"""Evaluates a function of CEC 2014 or 2017 from its tables."""

import math

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit.problems import _bases
from swarmkit.problems._cec_tables import Base
from swarmkit.problems._columns import padded, rotate
from swarmkit.typing import Floats, Ints

_BLOCK = 64  # Points worked on at once, so that they stay in the processor's cache.


@kernel
def _add_base(base: int, z: Floats, out: Floats) -> None:
    if base == Base.ELLIPTIC:
        _bases.elliptic(z, out)
    elif base == Base.CIGAR:
        _bases.first_apart(z, 1.0, 1e6, out)
    elif base == Base.DISCUS:
        _bases.first_apart(z, 1e6, 1.0, out)
    elif base == Base.ROSENBROCK:
        _bases.rosenbrock(z, 1.0, out)
    elif base == Base.ACKLEY:
        _bases.ackley(z, out)
    elif base == Base.WEIERSTRASS:
        _bases.weierstrass(z, out)
    elif base == Base.GRIEWANK:
        _bases.griewank(z, out)
    elif base == Base.RASTRIGIN:
        _bases.rastrigin(z, out)
    elif base == Base.SCHWEFEL:
        _bases.schwefel(z, out)
    elif base == Base.KATSUURA:
        _bases.katsuura(z, out)
    elif base == Base.GRIEWANK_ROSENBROCK:
        _bases.griewank_rosenbrock(z, out)
    elif base == Base.SCHAFFER:
        _bases.schaffer(z, out)
    elif base == Base.POWERS:
        _bases.different_powers(z, out)
    elif base == Base.ZAKHAROV:
        _bases.zakharov(z, out)
    elif base == Base.LEVY:
        _bases.levy(z, out)
    elif base == Base.SCHAFFER_7:
        _bases.schaffer_7(z, out)
    elif base == Base.LUNACEK:
        _bases.lunacek(z, out)
    else:
        _bases.cat_or_bat(z, base == Base.HAPPYCAT, out)


@kernel
def _compose(values: Floats, distances: Floats, blend: Floats, dim: int) -> None:
    """Blend the components' `values` into its first row. Weights replace the `distances`."""
    components, count = values.shape
    for p in range(count):
        total = 0.0
        for c in range(components):
            d, width = distances[c, p], blend[c, 0]
            weight = math.exp(-d / (2.0 * dim * width * width)) / math.sqrt(d) if d else 1e99
            distances[c, p] = weight
            total += weight
        value = 0.0
        for c in range(components):
            share = distances[c, p] / total if total else 1.0 / components
            value += share * (blend[c, 1] * values[c, p] + 100.0 * c)
        values[0, p] = value


@kernel
def evaluate(
    rows: Floats, bias: float, centres: Floats, matrices: Floats, blend: Floats, pieces: Ints
) -> Floats:
    """The value of each row, for a function with this `bias` and these `Tables`."""
    components, dim = centres.shape
    result = np.zeros(len(rows))
    for first in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - first)
        width = padded(count)
        x, y = np.zeros((dim, width)), np.zeros((dim, width))
        for p in range(count):
            for i in range(dim):
                x[i, p] = rows[first + p, i]
        values, distances = np.zeros((components, width)), np.zeros((components, width))
        z = y
        for piece in range(len(pieces)):
            c, start = pieces[piece, 0], pieces[piece, 2]
            if start == 0:
                for i in range(dim):
                    centre = centres[c, i]
                    for p in range(width):
                        y[i, p] = x[i, p] - centre
                if components > 1:
                    _bases.sphere(y, distances[c])
                z = rotate(matrices[c], y)
            _add_base(pieces[piece, 1], z[start : pieces[piece, 3]], values[c])
        if components > 1:
            _compose(values, distances, blend, dim)
        for p in range(count):
            result[first + p] = values[0, p] + bias
    return result
