"""The layout that the CEC kernels work in: one point per column.

Every inner loop runs across points, so it compiles to SIMD without reordering any sum. A point's
value therefore does not depend, even in its last bit, on the batch that it comes in.
"""

import numpy as np

from swarmkit._compiler.kernel import kernel
from swarmkit.typing import Floats

LANES = 4


@kernel
def padded(count: int) -> int:
    """Round a number of columns up to whole SIMD registers. A lone column stays alone."""
    return count if count == 1 else (count + LANES - 1) // LANES * LANES


@kernel
def rotate(matrix: Floats, y: Floats) -> Floats:
    """Return ``matrix @ y`` for a matrix whose width is a multiple of 10.

    BLAS would round a column differently from one batch to the next.
    """
    n, count = y.shape
    z = np.zeros((len(matrix), count))
    for i in range(len(matrix)):
        for j in range(0, n, 10):
            m = matrix[i, j : j + 10]
            m0, m1, m2, m3, m4 = m[0], m[1], m[2], m[3], m[4]
            m5, m6, m7, m8, m9 = m[5], m[6], m[7], m[8], m[9]
            for p in range(count):
                a = m0 * y[j, p] + m1 * y[j + 1, p] + m2 * y[j + 2, p] + m3 * y[j + 3, p]
                b = m4 * y[j + 4, p] + m5 * y[j + 5, p] + m6 * y[j + 6, p]
                c = m7 * y[j + 7, p] + m8 * y[j + 8, p] + m9 * y[j + 9, p]
                z[i, p] += a + (b + c)
    return z
