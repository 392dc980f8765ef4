"""From tallies to figures with their Monte Carlo standard errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    value: float
    stderr: float
    n: int


MISSING = Estimate(math.nan, math.nan, 0)


class Ratio(NamedTuple):
    """A sum over a count, with the sums over paths that give its variance."""

    total: float
    n: float
    squares: float
    path_total_squares: float
    path_products: float
    path_count_squares: float
    paths: float

    def variance_between_paths(self) -> float:
        """Allows for days of one path being alike, as they are when volatility persists."""
        if self.paths < 2:
            return 0.0
        value = self.total / self.n
        residuals = (
            self.path_total_squares
            - 2 * value * self.path_products
            + value**2 * self.path_count_squares
        )
        return residuals / self.n**2 * self.paths / (self.paths - 1)


def binomial(events: float, trials: float) -> Estimate:
    """A share. Its error adds two events and two non-events (Agresti-Coull), so it is never 0."""
    if not trials:
        return MISSING
    smoothed = (events + 2) / (trials + 4)
    return Estimate(events / trials, math.sqrt(smoothed * (1 - smoothed) / trials), round(trials))


def rate(sums: np.ndarray) -> Estimate:
    ratio = Ratio(*sums.tolist())
    if not ratio.n:
        return MISSING
    plain = binomial(ratio.total, ratio.n)
    return plain._replace(stderr=math.sqrt(max(plain.stderr**2, ratio.variance_between_paths())))


def mean(sums: np.ndarray) -> Estimate:
    ratio = Ratio(*sums.tolist())
    if not ratio.n:
        return MISSING
    value = ratio.total / ratio.n
    if ratio.n == 1:
        return Estimate(value, math.nan, 1)
    independent = (ratio.squares / ratio.n - value * value) / (ratio.n - 1)
    variance = max(independent, ratio.variance_between_paths(), 0)
    return Estimate(value, math.sqrt(variance), round(ratio.n))


def root(square: Estimate) -> Estimate:
    value = math.sqrt(square.value)
    return Estimate(value, square.stderr / (2 * value) if value else square.stderr, square.n)


def complement(share: Estimate) -> Estimate:
    return share._replace(value=1 - share.value)


def sensitivity(hit_rate: float, false_alarm_rate: float) -> float:
    """The sensitivity index A of Zhang and Mueller (2005): 1 is perfect, 0.5 is chance.

    A is defined for hit rates at or above the false-alarm rate. Below it, the usual convention
    applies: one minus the index with the two rates swapped.
    """
    hits, alarms = hit_rate, false_alarm_rate
    if math.isnan(hits) or math.isnan(alarms):
        return math.nan
    if hits == alarms:
        return 0.5
    if hits < alarms:
        return 1 - sensitivity(alarms, hits)
    if hits < 0.5:
        shortfall = alarms / (4 * hits)
    elif alarms > 0.5:
        shortfall = (1 - hits) / (4 * (1 - alarms))
    else:
        shortfall = alarms * (1 - hits)
    return 0.75 + (hits - alarms) / 4 - shortfall


def zhang_mueller(power: Estimate, size: Estimate) -> Estimate:
    """The index, with the error that one standard error either way in each rate gives it."""
    if not power.n or not size.n:
        return MISSING

    def index(power_errors: int, size_errors: int) -> float:
        hits = min(max(power.value + power_errors * power.stderr, 0), 1)
        alarms = min(max(size.value + size_errors * size.stderr, 0), 1)
        return sensitivity(hits, alarms)

    stderr = math.hypot(index(1, 0) - index(-1, 0), index(0, 1) - index(0, -1)) / 2
    return Estimate(index(0, 0), stderr, power.n + size.n)


def adjusted_power(
    null: np.ndarray, alternative: np.ndarray, alpha: float, size: Estimate, power: Estimate
) -> Estimate:
    """Power at the critical value that rejects a share `alpha` of the jump-free days.

    `null` and `alternative` are histograms of the evidence. The error includes that of the
    critical value, and each part is widened as dependence widened that of `size` and `power`.
    """
    if alpha * size.n < 1 or not power.n or null[-1] > alpha * size.n:
        return MISSING
    sizes = np.cumsum(np.append(0, null[::-1])) / size.n
    powers = np.cumsum(np.append(0, alternative[::-1])) / power.n
    margin = math.sqrt(alpha * (1 - alpha) / size.n) * _widening(size)
    low, value, high = np.interp([alpha - margin, alpha, alpha + margin], sizes, powers)
    own = binomial(value * power.n, power.n).stderr * _widening(power)
    return Estimate(float(value), math.hypot(own, (high - low) / 2), power.n)


def _widening(share: Estimate) -> float:
    return share.stderr / binomial(share.value * share.n, share.n).stderr


def shape(power_sums: np.ndarray) -> dict[str, Estimate]:
    """Standard deviation, skewness and kurtosis, with errors from their influence functions."""
    n = round(power_sums[0])
    if n < 2:
        return {}
    raw = power_sums / n
    central = np.array(
        [
            sum(math.comb(order, k) * raw[k] * (-raw[1]) ** (order - k) for k in range(order + 1))
            for order in range(len(raw))
        ]
    )
    if not central[2] > 0:
        return {}
    sd = math.sqrt(central[2])
    moments = central / sd ** np.arange(len(raw))
    skewness, kurtosis = moments[3], moments[4]

    def estimate(value: float, influence: list[float]) -> Estimate:
        """`influence` is a polynomial in the standardised value, lowest power first."""
        square = np.convolve(influence, influence)
        return Estimate(value, math.sqrt(max(square @ moments[: len(square)], 0) / n), n)

    return {
        "sd": estimate(sd, [-sd / 2, 0, sd / 2]),
        "skewness": estimate(skewness, [skewness / 2, -3, -1.5 * skewness, 1]),
        "kurtosis": estimate(kurtosis, [kurtosis, -4 * skewness, -2 * kurtosis, 0, 1]),
    }
