"""The quantiles, weights and constants of Bos and Janus (2013)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from gpujump.methods.gaussian import absolute_moment
from gpujump.methods.order_statistics import Floats, expected_quantile, range_variance


@dataclass(frozen=True)
class Design:
    """Lower quantiles, each paired with its mirror image, and the weight of each pair."""

    quantiles: tuple[float, ...]
    weights: tuple[float, ...]


@lru_cache(maxsize=256)
def design_of(
    pairs: int, quantiles: tuple[float, ...] = (), weights: tuple[float, ...] = ()
) -> Design:
    """Fills in whichever of the quantiles and the weights are not given with the optimal ones."""
    quantiles = quantiles or _optimal_quantiles(pairs)
    weights = weights or _optimal_weights(quantiles)
    return Design(quantiles, tuple(weight / sum(weights) for weight in weights))


@lru_cache(maxsize=256)
def difference_variance(design: Design, r: float) -> float:
    """n Var(quantile minus moment power variation) / sigma^2r: the paper's Omega^QM."""
    from scipy.special import gammaincc

    q, weights = np.array(design.quantiles), np.array(design.weights)
    z, density = _upper_points(q)
    moment = absolute_moment(r)
    with_moment = (gammaincc((r + 1) / 2, z * z / 2) / 2 - q) / (z * density)
    of_quantiles = r * r * weights @ _covariance(q) @ weights
    of_moment = absolute_moment(2 * r) / moment**2 - 1
    return float(of_quantiles + of_moment - 2 * r * weights @ with_moment)


def _optimal_quantiles(pairs: int) -> tuple[float, ...]:
    """The quantiles of least variance: the paper's Table 1.

    Ogawa's condition for them says that their squares are the cell boundaries of the best
    quantiser of Z^2, so Lloyd's iteration finds them.
    """
    from scipy.special import ndtr

    z = np.linspace(3, 1, pairs)
    while True:
        mass = np.diff(ndtr(-z), prepend=0, append=0.5)
        cell_means = 1 + np.diff(z * _density(z), prepend=0, append=0) / mass
        z, before = np.sqrt((cell_means[:-1] + cell_means[1:]) / 2), z
        if np.abs(z - before).max() < 1e-12:
            return tuple(ndtr(-z).tolist())


def _optimal_weights(quantiles: tuple[float, ...]) -> tuple[float, ...]:
    """The weights of least variance for these quantiles."""
    weights = np.linalg.solve(_covariance(np.array(quantiles)), np.ones(len(quantiles)))
    return tuple((weights / weights.sum()).tolist())


@lru_cache(maxsize=1 << 16)
def expected_range(q: float, n: int | None) -> float:
    """The distance from quantile q to 1 - q of n standard normal values; None is the limit."""
    if n is None:
        return float(2 * _upper_points(np.array(q))[0])
    return -2 * expected_quantile(n, q)


@lru_cache(maxsize=1 << 16)
def power_bias(q: float, n: int, r: float, exact: bool) -> float:
    """E[s^r] for one pair's estimate s of a unit deviation, taken as normal and cut at zero."""
    if exact:
        spread = math.sqrt(range_variance(n, q)) / expected_range(q, n)
    else:
        spread = math.sqrt(_covariance(np.array([q]))[0, 0] / n)
    # z = low + span t^2 smooths the corner that a fractional power has where s is zero.
    low = max(-1 / spread, -10)
    span = 10 + math.sqrt(r) - low
    nodes, weights = _legendre_rule()
    t = (nodes + 1) / 2
    z = low + span * t * t
    return float(weights @ ((1 + spread * z) ** r * _density(z) * span * t))


@cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(96)


def _density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def _upper_points(q: Floats) -> tuple[Floats, Floats]:
    from scipy.special import ndtri

    z = -ndtri(q)
    return z, _density(z)


def _covariance(q: Floats) -> Floats:
    """n Cov of the pairs' estimates of a unit deviation: the paper's Xi."""
    z, density = _upper_points(q)
    slope = z * density
    return np.minimum.outer(q, q) * (1 - 2 * np.maximum.outer(q, q)) / (2 * np.outer(slope, slope))
