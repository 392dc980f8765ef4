"""Many small regressions at once, from sums of products; and Newey and West's variance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

OBSERVATIONS_PER_TERM = 8
"""A fit on fewer gives NaN."""

_COLLINEAR = 1e-10


class Fit(NamedTuple):
    coefficients: np.ndarray
    """[terms, ...]. A term that the earlier ones explain, such as jumps that never came, has 0."""
    residual_variance: np.ndarray


def products(columns: Sequence[np.ndarray]) -> np.ndarray:
    """The lower triangle of z z', row by row, where z is the terms and then the outcome."""
    pairs = [(i, j) for i in range(len(columns)) for j in range(i + 1)]
    found = np.empty((len(pairs), *columns[0].shape))
    for out, (i, j) in zip(found, pairs, strict=True):
        np.multiply(columns[i], columns[j], out=out)
    return found


def solve(sums: np.ndarray) -> Fit:
    """Least squares from summed `products`, whose first term is the constant. Spoils `sums`.

    Elimination runs over whole arrays of fits: LAPACK would be called once for each.
    """
    terms = int((2 * len(sums)) ** 0.5) - 1
    a = [sums[i * (i + 1) // 2 :][: i + 1] for i in range(terms + 1)]
    count, least = a[0][0].copy(), [_COLLINEAR * a[i][i] for i in range(terms)]
    for k in range(terms):
        inverse = np.where(a[k][k] > least[k], 1 / a[k][k], 0)
        for i in range(terms, k, -1):
            factor = a[i][k] * inverse
            for j in range(k + 1, i + 1):
                a[i][j] -= factor * a[j][k]
            a[i][k] = factor
    coefficients = a[terms][:terms]
    for k in range(terms - 1, 0, -1):
        coefficients[:k] -= a[k][:k] * coefficients[k]
    coefficients[:, count < OBSERVATIONS_PER_TERM * terms] = np.nan
    return Fit(coefficients, np.maximum(a[terms][terms], 0) / (count - terms))


def long_run_variance(scores: np.ndarray, lags: int) -> np.ndarray:
    """Of the sum along the last axis of scores with mean zero, with Bartlett's weights."""
    total = (scores * scores).sum(axis=-1)
    for lag in range(1, lags + 1):
        total += 2 * (1 - lag / (lags + 1)) * (scores[..., lag:] * scores[..., :-lag]).sum(axis=-1)
    return total
