"""The core set as a plain parallel Numba loop: what a user would write to beat NumPy."""

from __future__ import annotations

import math

import numba
import numpy as np

from bench.array_code import from_sums


@numba.njit(parallel=True, fastmath=True)
def _sums(returns: np.ndarray) -> np.ndarray:
    rows, n = returns.shape
    out = np.empty((9, rows))
    for row in numba.prange(rows):
        rv = pairs = triples = quadruples = min2 = min4 = med2 = med4 = swap = 0.0
        a = b = c = 0.0  # the sizes of the three returns before
        for i in range(n):
            r = returns[row, i]
            d = abs(r)
            rv += r * r
            swap += 2 * (math.expm1(r) - r)
            pairs += c * d
            triples += (b * c * d) ** (4 / 3)
            quadruples += a * b * c * d * math.sqrt(a * b * c * d)
            least = min(c, d) ** 2
            middle = max(min(b, c), min(max(b, c), d)) ** 2 if i > 1 else 0.0
            min2, min4, med2, med4 = min2 + least, min4 + least**2, med2 + middle, med4 + middle**2
            a, b, c = b, c, d
        for k, value in enumerate((rv, pairs, triples, quadruples, min2, min4, med2, med4, swap)):
            out[k, row] = value
    return out


def core_set(returns: np.ndarray) -> dict:
    return from_sums(_sums(returns), returns.shape[1])
