"""The finite-sample bias that a drift causes, in closed form (Laurent and Shi 2019).

Time is in days. Each function gives E[estimate] minus the integrated variance, for `n` returns of
length `delta` (by default 1 / n, one day). Parameters other than `n` may be arrays.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gpujump.errors import InputError, unknown
from gpujump.methods.order_statistics import Floats, quantile_variance


def rv_drift_bias(
    mu: ArrayLike,
    sigma: ArrayLike,
    n: int,
    *,
    delta: float | None = None,
    centre: Literal["none", "mean", "median"] = "none",
) -> Floats:
    """The bias of `rv` under dy = mu dt + sigma dW (Propositions 2.1 and 2.2).

    Examples
    --------
    >>> round(float(rv_drift_bias(0.2, 0.01, 80)), 6)
    0.0005
    """
    step = _step(n, delta)
    drift, deviation = np.broadcast_arrays(np.asarray(mu, float), np.asarray(sigma, float))
    if centre == "none":
        return n * (drift * step) ** 2
    return _centring_cost(n, centre, ("none", "mean", "median")) * deviation**2 * step


def bv_drift_bias(mu: ArrayLike, sigma: ArrayLike, n: int, *, delta: float | None = None) -> Floats:
    """The bias of uncentred `bv` under dy = mu dt + sigma dW (Proposition 2.3 i)."""
    from scipy.special import erf

    step = _step(n, delta)
    mean, deviation = np.multiply(mu, step), np.multiply(sigma, math.sqrt(step))
    ratio = mean / (deviation * math.sqrt(2))
    # sqrt(pi / 2) E|r|, less its value with no drift.
    excess = deviation * np.expm1(-(ratio**2)) + math.sqrt(math.pi / 2) * mean * erf(ratio)
    return n * excess * (excess + 2 * deviation)


def bv_drift_bound(
    sigma: ArrayLike,
    n: int,
    *,
    delta: float | None = None,
    centre: Literal["mean", "median"] = "median",
) -> Floats:
    """An upper bound, for any drift, on the bias of centred `bv` (Proposition 2.3 ii and iii).

    It is loose: about 55% of the variance at n = 80, where the bias is -1% to -2%.
    """
    variance = np.square(sigma) * _step(n, delta)
    cost = _centring_cost(n, centre, ("mean", "median"))
    return ((math.pi / 2 - 1) * n + math.pi / 2 * cost) * variance


def rv_linear_drift_bias(
    theta: ArrayLike,
    y0: ArrayLike,
    variance: ArrayLike,
    n: int,
    *,
    delta: float | None = None,
    level: ArrayLike = 0.0,
    start: ArrayLike = 0.0,
    centre: Literal["none", "mean"] = "none",
) -> Floats:
    """The bias of `rv` under dy = theta (y - level) dt + sigma_t dW (Propositions 3.1 and 3.2).

    `variance` is E[sigma_t^2], `y0` the log price at time 0, and the returns begin at time
    `start`. The paper has no closed form for median centring.
    """
    from scipy.special import exprel

    if centre not in ("none", "mean"):
        raise unknown("centre", centre, ("none", "mean"))
    step = _step(n, delta)
    rate, spot, begin = np.asarray(theta, float), np.asarray(variance, float), np.asarray(start)
    span = n * step
    # E[(y - level)^2] where the returns begin. exprel(x) = (e^x - 1) / x keeps theta = 0 regular.
    distance = np.subtract(y0, level) ** 2 * np.exp(2 * rate * begin)
    distance = distance + spot * begin * exprel(2 * rate * begin)
    growth = n * exprel(2 * rate * span) / exprel(2 * rate * step)
    pull = rate * step * exprel(rate * step)
    bias = pull**2 * distance * growth + spot * span * (exprel(rate * step) - 1)
    bias = bias + spot * pull * step * exprel(rate * step) * growth / 2
    if centre == "mean":
        total = np.expm1(rate * span) ** 2 * distance + spot * span * exprel(2 * rate * span)
        bias = bias - total / n
    return bias


def _step(n: int, delta: float | None) -> float:
    if not isinstance(n, int | np.integer) or n < 2:
        raise InputError(f"n must be a whole number of at least 2, not {n!r}")
    if delta is not None and not delta > 0:
        raise InputError(f"delta must be above 0, not {delta!r}")
    return 1 / n if delta is None else delta


def _centring_cost(n: int, centre: str, valid: tuple[str, ...]) -> float:
    """The bias of the centred sum of n squared unit normals. Cov(mean, median) is 1 / n."""
    if centre not in valid:
        raise unknown("centre", centre, valid)
    return -1.0 if centre == "mean" else n * quantile_variance(n, 0.5) - 2
