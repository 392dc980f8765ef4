"""Moments of the standard normal law: the constants of the estimators and tests."""

from __future__ import annotations

import math
from functools import cache


def absolute_moment(power: float) -> float:
    """E|Z|^power."""
    return 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)


@cache
def tail_moment(power: float, c: float) -> float:
    """E[|Z|^power given |Z| > c], which stands in for a return above the threshold."""
    from scipy.special import gammaincc

    if c > 35:  # the tail's area underflows, and all of it lies at its edge
        return c**power
    beyond = math.erfc(c / math.sqrt(2))
    return absolute_moment(power) * float(gammaincc((power + 1) / 2, c * c / 2)) / beyond


def multipower_theta(terms: int) -> float:
    """n Var(RV - MPV) / IQ for the multipower variance of `terms` factors."""
    mean, square = absolute_moment(2 / terms), absolute_moment(4 / terms)
    overlaps = sum(square ** (terms - j) * mean ** (2 * j) for j in range(1, terms))
    return (square**terms + 2 * overlaps) / mean ** (2 * terms) + 1 - 2 * terms - 2


@cache
def two_scale_variance(p: float, k: int) -> float:
    """N(p, k) of Aït-Sahalia and Jacod (2009), the variance factor of their ratio."""
    from scipy.special import hyp2f1

    squared_mean = absolute_moment(p) ** 2
    # E[|U|^p |U + sqrt(k - 1) V|^p]: a product moment of two normals with correlation k^-1/2.
    joint = k ** (p / 2) * squared_mean * float(hyp2f1(-p / 2, -p / 2, 0.5, 1 / k))
    separate = k ** (p - 2) * ((1 + k) * absolute_moment(2 * p) + (k - 1) * squared_mean)
    return (separate - 2 * k ** (p / 2 - 1) * joint) / squared_mean
