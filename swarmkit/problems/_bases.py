"""The base functions of the CEC suites.

Each takes one point per column, adds that column's value to its entry of `out`, and has minimum 0.
Cosines are written as ``cos 2a = 1 - 2 sin(a)**2``, which does not cancel near an optimum.
"""

import math

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit.typing import Floats

_TAYLOR = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11))
_PER_PI = 1 / math.pi
_PER_TURN = 1 / math.tau


@kernel
def _sin_pi(x: float) -> float:
    """sin(pi x) for x in [-1/2, 1/2]. Unlike the C library's sine, a polynomial vectorises."""
    c, u = _TAYLOR, x * x
    v = u * u
    w = v * v
    low = c[0] + c[1] * u + (c[2] + c[3] * u) * v
    middle = c[4] + c[5] * u + (c[6] + c[7] * u) * v
    high = c[8] + c[9] * u + c[10] * v
    return float(x * (low + (middle + high * w) * w))


@kernel
def _sin_pi_squared(x: float) -> float:
    sine = _sin_pi(x - np.rint(x))
    return sine * sine


@kernel
def _power(base: float, exponent: int) -> float:
    """By squaring, as machine code does it. Python's ** would round otherwise."""
    power = 1.0
    while exponent:
        if exponent & 1:
            power *= base
        base, exponent = base * base, exponent >> 1
    return power


@kernel
def _valley(a: float, b: float) -> float:
    return 100.0 * (a * a - b) * (a * a - b) + (a - 1.0) * (a - 1.0)


@kernel
def sphere(z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        for p in range(len(out)):
            out[p] += z[i, p] * z[i, p]


@kernel
def elliptic(z: Floats, out: Floats) -> None:
    weight, growth = 1.0, 1e6 ** (1.0 / (len(z) - 1))
    for i in range(len(z)):
        for p in range(len(out)):
            out[p] += weight * z[i, p] * z[i, p]
        weight *= growth


@kernel
def first_apart(z: Floats, first: float, others: float, out: Floats) -> None:
    """A sphere whose first axis has a weight of its own: the bent cigar and the discus."""
    for i in range(len(z)):
        weight = others if i else first
        for p in range(len(out)):
            out[p] += weight * z[i, p] * z[i, p]


@kernel
def double_sum(z: Floats, out: Floats) -> None:
    """Schwefel's problem 1.2."""
    running = np.zeros(len(out))
    for i in range(len(z)):
        for p in range(len(out)):
            running[p] += z[i, p]
            out[p] += running[p] * running[p]


@kernel
def rosenbrock(z: Floats, offset: float, out: Floats) -> None:
    """The minimum lies where every ``z + offset`` is 1."""
    for i in range(len(z) - 1):
        for p in range(len(out)):
            out[p] += _valley(z[i, p] + offset, z[i + 1, p] + offset)


@kernel
def rastrigin(z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        for p in range(len(out)):
            out[p] += z[i, p] * z[i, p] + 20.0 * _sin_pi_squared(z[i, p])


@kernel
def ackley(z: Floats, out: Floats) -> None:
    n, count = z.shape
    squares, ripples = np.zeros(count), np.zeros(count)
    for i in range(n):
        for p in range(count):
            squares[p] += z[i, p] * z[i, p]
            ripples[p] += _sin_pi_squared(z[i, p])
    for p in range(count):
        out[p] -= 20.0 * math.expm1(-0.2 * math.sqrt(squares[p] / n))
        out[p] -= math.e * math.expm1(-2.0 * ripples[p] / n)


@kernel
def weierstrass(z: Floats, out: Floats) -> None:
    """Term j is ``2**(1 - j) sin(3**j pi z)**2``; cubing ``cos + i sin`` triples the angle."""
    n, count = z.shape
    flat = z.ravel()
    sines, cosines, sums = np.zeros(z.size), np.zeros(z.size), np.zeros(z.size)
    for e in range(z.size):
        angle = abs(flat[e] - np.rint(flat[e]))
        sines[e], cosines[e] = _sin_pi(angle), _sin_pi(0.5 - angle)
    weight = 2.0
    for _ in range(7):
        for e in range(z.size):
            s, c, total = sines[e], cosines[e], sums[e]
            for share in (1.0, 0.5, 0.25):  # 21 terms, three to each pass over memory.
                total += weight * share * (s * s)
                s, c = s * (3.0 * (c * c) - s * s), c * (c * c - 3.0 * (s * s))
            sines[e], cosines[e], sums[e] = s, c, total
        weight *= 0.125
    terms = sums.reshape(n, count)
    for i in range(n):
        for p in range(count):
            out[p] += terms[i, p]


@kernel
def griewank(z: Floats, out: Floats) -> None:
    product = np.ones(len(out))
    for i in range(len(z)):
        turns = _PER_TURN / math.sqrt(i + 1.0)
        for p in range(len(out)):
            out[p] += z[i, p] * z[i, p] * (1 / 4000)
            product[p] *= 1.0 - 2.0 * _sin_pi_squared(z[i, p] * turns)
    for p in range(len(out)):
        out[p] += 1.0 - product[p]


@kernel
def schwefel(z: Floats, out: Floats) -> None:
    """Schwefel's sine function, folded back and penalised beyond 500."""
    penalty = 1e-4 / len(z)
    for i in range(len(z)):
        for p in range(len(out)):
            u = z[i, p] + 420.9687462275036
            size = abs(u)
            excess = size - 500.0 if size > 500.0 else 0.0
            m = abs(500.0 - (size - 500.0 * np.floor(size / 500.0))) if size > 500.0 else size
            sine = 1.0 - 2.0 * _sin_pi_squared(math.sqrt(m) * _PER_TURN - 0.25)
            out[p] += 418.9828872724338 - math.copysign(m, u) * sine + penalty * excess * excess


@kernel
def katsuura(z: Floats, out: Floats) -> None:
    n, count = z.shape
    flat, sums = z.ravel(), np.zeros(z.size)
    up, down = 2.0, 0.5
    for _ in range(32):
        for e in range(z.size):
            sums[e] += abs(up * flat[e] - np.rint(up * flat[e])) * down
        up, down = 2.0 * up, 0.5 * down
    teeth, product = sums.reshape(n, count), np.ones(count)
    for i in range(n):
        for p in range(count):
            product[p] *= 1.0 + (i + 1.0) * teeth[i, p]
    power = 10.0 / n**1.2
    for p in range(count):
        out[p] += 10.0 / (n * n) * (product[p] ** power - 1.0)


@kernel
def cat_or_bat(z: Floats, cat: bool, out: Floats) -> None:
    """HappyCat or HGBat, which differ in their first term."""
    n, count = z.shape
    squares, sums = np.zeros(count), np.zeros(count)
    for i in range(n):
        for p in range(count):
            u = z[i, p] - 1.0
            squares[p] += u * u
            sums[p] += u
    for p in range(count):
        q, t = squares[p], sums[p]
        groove = math.sqrt(abs(q - n)) if cat else abs(q * q - t * t)
        out[p] += math.sqrt(groove) + (0.5 * q + t) / n + 0.5


@kernel
def griewank_rosenbrock(z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        following = (i + 1) % len(z)
        for p in range(len(out)):
            r = _valley(z[i, p] + 1.0, z[following, p] + 1.0)
            out[p] += r * r * (1 / 4000) + 2.0 * _sin_pi_squared(r * _PER_TURN)


@kernel
def schaffer(z: Floats, out: Floats) -> None:
    """Schaffer's F6, summed over a ring of neighbouring pairs."""
    for i in range(len(z)):
        following = (i + 1) % len(z)
        for p in range(len(out)):
            q = z[i, p] * z[i, p] + z[following, p] * z[following, p]
            damping = 1.0 + 0.001 * q
            out[p] += 0.5 + (_sin_pi_squared(math.sqrt(q) * _PER_PI) - 0.5) / (damping * damping)


@kernel
def different_powers(z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        for p in range(len(out)):
            out[p] += _power(abs(z[i, p]), i + 1)


@kernel
def zakharov(z: Floats, out: Floats) -> None:
    sphere(z, out)
    weighted = np.zeros(len(out))
    for i in range(len(z)):
        for p in range(len(out)):
            weighted[p] += 0.5 * (i + 1) * z[i, p]
    for p in range(len(out)):
        square = weighted[p] * weighted[p]
        out[p] += square + square * square


@kernel
def levy(z: Floats, out: Floats) -> None:
    """The minimum lies where every `z` is 1."""
    last = len(z) - 1
    for p in range(len(out)):
        u = (z[last, p] - 1.0) / 4.0
        out[p] += _sin_pi_squared((z[0, p] - 1.0) / 4.0) + u * u * (1.0 + _sin_pi_squared(2.0 * u))
    for i in range(last):
        for p in range(len(out)):
            u = (z[i, p] - 1.0) / 4.0
            out[p] += u * u * (1.0 + 10.0 * _sin_pi_squared(u + _PER_PI))


@kernel
def schaffer_7(z: Floats, out: Floats) -> None:
    sums = np.zeros(len(out))
    for i in range(len(z) - 1):
        for p in range(len(out)):
            s = math.sqrt(z[i, p] * z[i, p] + z[i + 1, p] * z[i + 1, p])
            sums[p] += math.sqrt(s) * (1.0 + _sin_pi_squared(50.0 * _PER_PI * s**0.2))
    for p in range(len(out)):
        out[p] += (sums[p] / (len(z) - 1)) * (sums[p] / (len(z) - 1))


@kernel
def lunacek(z: Floats, out: Floats) -> None:
    """The lower of two bowls in the first half of the rows, plus ripples in the second half."""
    n, count = len(z) // 2, len(out)
    flatness = 1.0 - 1.0 / (2.0 * math.sqrt(n + 20.0) - 8.2)
    apart = 2.5 + math.sqrt(5.25 / flatness)
    near, far = np.zeros(count), np.zeros(count)
    for i in range(n):
        for p in range(count):
            near[p] += z[i, p] * z[i, p]
            far[p] += (z[i, p] + apart) * (z[i, p] + apart)
            out[p] += 20.0 * _sin_pi_squared(z[n + i, p])
    for p in range(count):
        out[p] += min(near[p], n + flatness * far[p])
