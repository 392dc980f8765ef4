"""Estimators of the variance that allow for noise in the prices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS, Scalar
from gpujump.engine.ops.noise import (
    NOISE_RATIO,
    PATH,
    Bandwidth,
    BlockAverages,
    MeanSquareOver,
    ParzenSum,
)
from gpujump.engine.ops.series import AbsolutePower, centred
from gpujump.engine.ops.sums import Constant, PowerSum, ProductSum
from gpujump.engine.row_plan import Sums
from gpujump.methods.daily import LARGEST_COUNT, Centre, Measure

_SQUARES = PowerSum(RETURNS, 2)


def _mean_square(sums: Sums, span: int) -> Array:
    """The mean squared change of the log price over `span` intervals."""
    return sums[_SQUARES] / sums.n if span == 1 else sums[MeanSquareOver(PATH, Constant(span))]


@dataclass(frozen=True, kw_only=True)
class NoiseVar(Measure):
    """The variance of the noise: half the mean squared change of the price over `s` intervals.

    Take `s` one above the last lag at which the noise is correlated. The estimate includes
    s IV / 2n, so it needs many returns. Laurent and Shi (2019), section 4.
    """

    name = "noise_var"
    _estimates = None
    s: int = 1

    def _check(self) -> None:
        self._require("s", 1 <= self.s <= LARGEST_COUNT, f"from 1 to {LARGEST_COUNT}")

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return _mean_square(sums, self.s) / 2


@dataclass(frozen=True, kw_only=True)
class PAV(Measure):
    """Pre-averaged bipower variation: the variance without jumps or noise.

    It is the bipower variation of block averages, less the part that is due to noise. It is meant
    for thousands of returns a day, and can be negative where noise dominates.

    Parameters
    ----------
    gamma1, gamma2
        A block of gamma2 G returns gives the mean of its returns over G = gamma1 sqrt(n) intervals.
    centre
        What to subtract from the block averages, which removes the bias of a drift.
    s
        As for `NoiseVar`.
    scaling
        Whether the constants are exact for each n, or their limits, as in the paper.

    Examples
    --------
    >>> str(PAV(centre="median"))
    'pav(centre=median)'

    References
    ----------
    Podolskij and Vetter (2009), as set out by Laurent and Shi (2019), section 4.
    """

    name = "pav"
    gamma1: float = 1
    gamma2: float = 1.6
    centre: Centre = "none"
    s: int = 1
    scaling: Literal["finite", "asymptotic"] = "finite"

    def _check(self) -> None:
        self._require("s", 1 <= self.s <= LARGEST_COUNT, f"from 1 to {LARGEST_COUNT}")
        self._require("gamma1", 0 < self.gamma1 <= 100, "above 0, up to 100")
        self._require("gamma2", 1 < self.gamma2 <= 100, "above 1, up to 100")

    def _value(self, sums: Sums, backend: Backend) -> Array:
        xp, n, g1, g2 = backend.xp, sums.n, self.gamma1, self.gamma2
        span = xp.floor(g1 * xp.sqrt(n))
        size = xp.floor(g2 * span)
        blocks, count = xp.floor(n / size), size - span + 1
        averages = centred(BlockAverages(RETURNS, g1, g2), self.centre)
        bipower = math.pi / 2 * sums[ProductSum(AbsolutePower(averages), 2)] / (blocks - 1)
        noise = _mean_square(sums, self.s) / 2
        if self.scaling == "asymptotic":
            v1 = g1 * (3 * g2 - 4 + max((2 - g2) ** 3, 0)) / (3 * (g2 - 1) ** 2)
            v2 = 2 * min(g2 - 1, 1) / (g1 * (g2 - 1) ** 2)
            return (g1 * g2 * blocks * bipower - v2 * noise) / v1
        # A block's weights times `count` rise from 1 to `top`, stay there and fall again.
        top = xp.minimum(span, count)
        squared_weights = (top - 1) * top * (2 * top - 1) / 3 + (size - 2 * top + 2) * top**2
        return n * (count**2 * bipower - 2 * top * noise) / squared_weights


@dataclass(frozen=True, kw_only=True)
class RK(Measure):
    """The Parzen realized kernel: RV plus weighted autocovariances, which cancel noise.

    Like `RV` it includes jumps. It is never negative, unless it has a flat top.

    Parameters
    ----------
    bandwidth
        The number of lags H. "auto" takes for each day 3.5134 xi^(4/5) n^(3/5), or with a flat top
        4.77 xi n^(1/2), where xi^2 estimates the noise variance over the day's variance:
        RV / 2n over the variance from returns that each span a twentieth of the day.
    flat_top
        Whether lag h has the weight k((h - 1) / H), which is unbiased under independent noise, in
        place of k(h / (H + 1)).

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, -1.0, 1.0, -1.0], gj.RK(bandwidth=1))
    {'rk': array([2.5])}

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2008, flat top; 2009, non-negative).
    """

    name = "rk"
    bandwidth: int | Literal["auto"] = "auto"
    flat_top: bool = False

    def _check(self) -> None:
        possible = self.bandwidth == "auto" or 0 <= self.bandwidth <= LARGEST_COUNT
        self._require("bandwidth", possible, f"auto or from 0 to {LARGEST_COUNT}")

    @property
    def _lags(self) -> Scalar:
        if self.bandwidth != "auto":
            return Constant(self.bandwidth)
        rule = (4.77, 0.5, 0.5) if self.flat_top else (3.5134, 0.4, 0.6)
        return Bandwidth(NOISE_RATIO, 1, *rule)

    def _value(self, sums: Sums, backend: Backend) -> Array:
        kernel = sums[_SQUARES] + 2 * sums[ParzenSum(RETURNS, self._lags, self.flat_top)]
        # Only rounding can take the usual kernel below zero.
        return kernel if self.flat_top else backend.xp.maximum(kernel, 0)


@dataclass(frozen=True, kw_only=True)
class SubsampledRV(Measure):
    """Subsampled realized variance: that of returns over `k` intervals, averaged over all offsets.

    It is n / k times the mean squared change of the price over k intervals, so the ends of the day
    are not lost. It has the noise bias of `RV` on a grid k times coarser, with less variance.

    Parameters
    ----------
    k
        The intervals in one return: 5 gives five-minute variance from one-minute prices.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, 2.0, 1.0, 2.0], gj.SubsampledRV(k=2))
    {'subsampled_rv': array([18.])}

    References
    ----------
    Zhang, Mykland and Aït-Sahalia (2005).
    """

    name = "subsampled_rv"
    k: int = 5

    def _check(self) -> None:
        self._require("k", 1 <= self.k <= LARGEST_COUNT, f"from 1 to {LARGEST_COUNT}")

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums.n / self.k * _mean_square(sums, self.k)


@dataclass(frozen=True, kw_only=True)
class TSRV(Measure):
    """Two-scale realized variance: a slow scale less a fast one, which cancels noise.

    It is n (S_k - S_j) / (k - j), where S_k is the mean squared change of the price over k
    intervals. Like `RV` it includes jumps. It can be negative where noise dominates.

    Parameters
    ----------
    k
        The slow scale. "auto" takes for each day (12 xi^4 n^2)^(1/3), and at least 2 j, where xi^2
        estimates the noise variance over the day's variance.
    j
        The fast scale: one above the last lag at which the noise is correlated.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, 1.0, -1.0, -1.0], gj.TSRV(k=2))["tsrv"].round(3)
    array([6.667])

    References
    ----------
    Zhang, Mykland and Aït-Sahalia (2005), with the small-sample factor of Aït-Sahalia, Mykland and
    Zhang (2011).
    """

    name = "tsrv"
    k: int | Literal["auto"] = "auto"
    j: int = 1

    def _check(self) -> None:
        self._require("j", 1 <= self.j <= LARGEST_COUNT, f"from 1 to {LARGEST_COUNT}")
        possible = self.k == "auto" or self.j < self.k <= LARGEST_COUNT
        self._require("k", possible, f"auto or from j + 1 = {self.j + 1} to {LARGEST_COUNT}")

    @property
    def _slow_scale(self) -> Scalar:
        if self.k != "auto":
            return Constant(self.k)
        return Bandwidth(NOISE_RATIO, 2 * self.j, 12 ** (1 / 3), 2 / 3, 2 / 3)

    def _value(self, sums: Sums, backend: Backend) -> Array:
        n, k = sums.n, self._slow_scale
        gap = sums[MeanSquareOver(PATH, k)] - _mean_square(sums, self.j)
        return backend.xp.where(sums[k] < n, n * gap / (sums[k] - self.j), np.nan)
