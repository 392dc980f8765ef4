"""Means and variances of sample quantiles of n standard normal values, by quadrature."""

from __future__ import annotations

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def expected_quantile(n: int, q: float) -> float:
    """The mean of the sample quantile that puts the k-th smallest value at k / (n + 1)."""
    return sum(weight * _mean(n, rank) for rank, weight in _interpolation(n, q))


def quantile_variance(n: int, q: float) -> float:
    """The variance of that sample quantile."""
    return _variance(n, _interpolation(n, q))


def range_variance(n: int, q: float) -> float:
    """The variance of the distance from the sample quantile at q to the one at 1 - q."""
    lower = [(rank, -weight) for rank, weight in _interpolation(n, q)]
    return _variance(n, lower + _interpolation(n, 1 - q))


def _interpolation(n: int, q: float) -> list[tuple[int, float]]:
    """The two ranks, from 1 to n, that a quantile lies between, with their weights."""
    position = min(max((n + 1) * q, 1), n)
    rank = math.floor(position)
    return [(rank, rank + 1 - position), (min(rank + 1, n), position - rank)]


def _variance(n: int, terms: list[tuple[int, float]]) -> float:
    return sum(a * b * _covariance(n, min(i, j), max(i, j)) for i, a in terms for j, b in terms)


@lru_cache(maxsize=1 << 16)
def _mean(n: int, rank: int) -> float:
    return float(_rule()[1] @ _normal(*_beta(rank, n - rank + 1)))


@lru_cache(maxsize=1 << 16)
def _covariance(n: int, low: int, high: int) -> float:
    weights = _rule()[1]
    below, above = _beta(low, n - low + 1)
    first = _normal(below, above) - _mean(n, low)
    if low == high:
        return float(weights @ first**2)
    # Given the lower uniform order statistic, the higher one is a beta share of what lies above.
    share, rest = _beta(high - low, n - high + 1)
    second = _normal(below[:, None] + above[:, None] * share, above[:, None] * rest)
    return float((weights * first) @ second @ weights)


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and weights for the standard normal law."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    return nodes, weights / weights.sum()


def _beta(a: int, b: int) -> tuple[Floats, Floats]:
    """U and 1 - U at the nodes, for U ~ Beta(a, b), each accurate where it is small."""
    from scipy.special import betaincinv, ndtr

    nodes = _rule()[0]
    return betaincinv(a, b, ndtr(nodes)), betaincinv(b, a, ndtr(-nodes))


def _normal(below: Floats, above: Floats) -> Floats:
    """The normal quantile with these two tail areas, taken from the smaller."""
    from scipy.special import ndtri

    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))
