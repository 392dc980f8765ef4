"""Quantile and moment power variation, and the test of Bos and Janus."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS
from gpujump.engine.ops.order import QuantileRange, Sorted
from gpujump.engine.ops.series import centred
from gpujump.engine.ops.sums import PowerSum
from gpujump.engine.row_plan import Sums
from gpujump.errors import GpujumpWarning
from gpujump.methods.daily import LARGEST_POWER, DailyMethod, DailyTest, Measure, Tail
from gpujump.methods.gaussian import absolute_moment
from gpujump.methods.quantile_design import (
    Design,
    design_of,
    difference_variance,
    expected_range,
    power_bias,
)

_FEWEST_RETURNS = 8
_LARGEST_TABLE = 2048


@dataclass(frozen=True, kw_only=True)
class PowerVariation(DailyMethod):
    """A method built on estimates of the r-th power of the day's standard deviation."""

    r: float = 2

    @property
    def _estimates(self) -> float:
        return self.r

    def _check(self) -> None:
        self._require("r", 0 < self.r <= LARGEST_POWER, f"above 0, up to {LARGEST_POWER}")

    def _from_moments(self, sums: Sums) -> Array:
        total = sums[PowerSum(centred(RETURNS, "mean"), self.r)]
        return sums.n ** (self.r / 2 - 1) * total / absolute_moment(self.r)


@dataclass(frozen=True, kw_only=True)
class QuantileMethod(PowerVariation):
    """The options of the estimate from quantiles; `QuantilePV` describes them."""

    pairs: int = 1
    quantiles: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    scaling: Literal["finite", "asymptotic"] = "finite"
    correction: Literal["subtract", "divide", "none"] = "subtract"
    variance: Literal["asymptotic", "finite"] = "asymptotic"

    def _check(self) -> None:
        super()._check()
        self._require("pairs", 1 <= self.pairs <= 15, "from 1 to 15")
        count = len(self.quantiles) or self.pairs
        rising = all(a < b for a, b in pairwise((0, *self.quantiles, 0.5)))
        self._require("quantiles", rising, "rising, between 0 and 0.5")
        self._require("pairs", self.pairs in (1, count), "the number of quantiles, or left out")
        used = self.correction != "none" or self.variance == "asymptotic"
        self._require("variance", used, "left out with correction=none")
        if self.weights:
            self._require("weights", len(self.weights) == count, f"{count} in number, one a pair")
            # The slack admits weights copied from a printed table.
            fair = min(self.weights) > 0 and abs(sum(self.weights) - 1) < 1e-3
            self._require("weights", fair, "above 0, with a sum of 1")

    @property
    def _design(self) -> Design:
        return design_of(self.pairs, self.quantiles, self.weights)

    def _from_quantiles(self, sums: Sums, backend: Backend) -> tuple[Array, Array]:
        """The corrected estimate of sigma^r, and the plain one of sigma^2r."""
        design, r = self._design, self.r
        sizes, by_row = _distinct_sizes(sums, backend, len(design.quantiles))
        self._warn_if_too_few(sizes[-1:] if is_device_array(sums.n) else sizes, design.quantiles[0])
        finite, exact = self.scaling == "finite", self.variance == "finite"
        x = RETURNS if len(design.quantiles) == 1 else Sorted(RETURNS)
        sigma = estimate = bias = 0
        for q, weight in zip(design.quantiles, design.weights, strict=True):
            unit = by_row([math.sqrt(n) / expected_range(q, n if finite else None) for n in sizes])
            deviation = sums[QuantileRange(x, q)] * unit
            power = deviation**r
            sigma = sigma + weight * deviation
            if self.correction != "none":
                inflation = by_row([power_bias(q, n, r, exact) for n in sizes])
                if self.correction == "divide":
                    power = power / inflation
                bias = bias + weight * (inflation - 1)
            estimate = estimate + weight * power
        if self.correction == "subtract":
            estimate = estimate - sigma**r * bias
        return estimate, sigma ** (2 * r)

    def _warn_if_too_few(self, sizes: list[int], outermost: float) -> None:
        enough = math.ceil(2 / outermost - 1)
        if sizes and sizes[0] < enough:
            warnings.warn(
                f"{self}: on days with fewer than {enough} returns the outermost quantile, "
                f"{outermost:.3g}, depends on the most extreme return, so one jump distorts it; "
                "use fewer pairs, larger quantiles or more returns",
                GpujumpWarning,
                stacklevel=2,
            )


def _distinct_sizes(
    sums: Sums, backend: Backend, pairs: int
) -> tuple[list[int], Callable[[list[float]], Array]]:
    """The usable sizes that rows may have, and a function that spreads a value per size over rows.

    Learning which sizes occur makes a GPU wait, so there a small table of all sizes is preferred.
    """
    if is_device_array(sums.n) and sums.width * pairs <= _LARGEST_TABLE:
        distinct, index = np.arange(sums.width + 1), sums.n.astype(np.int64)
    else:
        found = backend.xp.unique(sums.n)
        distinct, index = backend.to_host(found), backend.xp.searchsorted(found, sums.n)
    sizes = [int(size) for size in distinct if size >= _FEWEST_RETURNS]
    too_short = [math.nan] * (len(distinct) - len(sizes))
    return sizes, lambda values: backend.constant(np.array(too_short + values))[index]


@dataclass(frozen=True, kw_only=True)
class QuantilePV(QuantileMethod, Measure):
    """Quantile power variation: sigma^r from the distances between pairs of quantiles.

    Sigma is the day's standard deviation, taken as constant within the day, so r = 2 estimates the
    same variance as `BV`. Jumps do not affect it while they stay outside the outermost quantiles;
    it warns if a day is too short for that: under 28 returns for one pair, 87 for two and 607 for
    five (on a GPU only the array's width is checked). A day needs 8 returns.

    Each pair gives s = sqrt(n) (Q(1 - q) - Q(q)) / c(q), where the k-th smallest return is the
    quantile at k / (n + 1). The result is the weighted mean of the s^r, corrected for bias.

    Parameters
    ----------
    r
        The power.
    pairs
        How many pairs of quantiles to use, at their most efficient positions.
    quantiles, weights
        Your own lower quantiles, and their weights. Weights default to the most efficient.
    scaling
        A distance is divided by its expected value for n normal returns, or by its limit.
    correction
        How to remove the bias of raising an estimate to the power r. "subtract" is the paper's, and
        can go below zero for a high power on a short day; "divide" cannot.
    variance
        Which variance of a pair's estimate that correction assumes. "finite" is exact for each n,
        and matches the paper's Table 2 at n = 50.

    Examples
    --------
    >>> str(QuantilePV(quantiles=(0.05, 0.2), r=4))
    'quantile_pv(r=4, quantiles=[0.05, 0.2])'

    References
    ----------
    Bos and Janus (2013), section 2.
    """

    name = "quantile_pv"

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return self._from_quantiles(sums, backend)[0]


@dataclass(frozen=True, kw_only=True)
class MomentPV(PowerVariation, Measure):
    """Moment power variation: sigma^r from the r-th absolute moment about the day's mean.

    Sigma is the day's standard deviation. Jumps inflate it. Bos and Janus (2013), equation 1.
    """

    name = "moment_pv"

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return self._from_moments(sums)


@dataclass(frozen=True, kw_only=True)
class BJ(QuantileMethod, DailyTest):
    """The test of Bos and Janus: quantile against moment power variation.

    The null hypothesis is that the day's returns are independent and normal with one variance, so
    volatility that changes within the day is rejected too. A jump makes the statistic negative,
    unless it reaches the outermost quantile.

    Parameters
    ----------
    pairs, r, quantiles, weights, scaling, correction, variance
        As for `QuantilePV`.
    form
        What is standardised: 1 - MPV / QPV ("ratio"), log QPV - log MPV ("log") or QPV - MPV
        ("linear").
    tail
        The side of the statistic that the p-value measures.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [0.02], gj.BJ())["bj_stat"] < -3
    array([ True])

    References
    ----------
    Bos and Janus (2013), Corollary 3.1.
    """

    name = "bj"
    r: float = 4
    form: Literal["ratio", "log", "linear"] = "ratio"
    tail: Tail = "both"

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        xp, moment = backend.xp, self._from_moments(sums)
        robust, double = self._from_quantiles(sums, backend)
        robust = xp.where(robust > 0, robust, np.nan)
        if self.form == "linear":
            gap = (robust - moment) / xp.sqrt(double)
        else:
            gap = xp.log(robust / moment) if self.form == "log" else 1 - moment / robust
        return gap * xp.sqrt(sums.n / difference_variance(self._design, self.r))
