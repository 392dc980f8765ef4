"""Truncated power variation, and the tests of Aït-Sahalia and Jacod and of Podolskij and Ziggel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.series import AbsolutePower
from gpujump.engine.ops.sums import Dot, PowerSum
from gpujump.engine.ops.truncation import (
    BipowerThreshold,
    BlockSums,
    PreAveraged,
    PreAveragedThreshold,
    RandomSigns,
    Truncated,
)
from gpujump.engine.row_plan import Sums
from gpujump.methods.daily import LARGEST_COUNT, LARGEST_POWER, DailyTest, Tail, where_finite
from gpujump.methods.gaussian import absolute_moment, two_scale_variance
from gpujump.methods.variance import CentredMeasure


@dataclass(frozen=True, kw_only=True)
class TRV(CentredMeasure):
    """Truncated realized variance: the sum of squares of the returns below a daily threshold.

    Parameters
    ----------
    c, exponent
        The threshold is c sqrt(BV) / n^exponent.
    centre
        As for `RV`; bipower variation is centred too.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, -1.0] * 39 + [50.0], gj.TRV())
    {'trv': array([78.])}

    References
    ----------
    Mancini (2009). Centring: Laurent and Shi (2019).
    """

    name = "trv"
    c: float = 3
    exponent: float = 0.49

    def _check(self) -> None:
        self._require("c", self.c > 0, "above 0")
        self._require("exponent", 0 < self.exponent <= 0.5, "above 0, up to 0.5")

    def _value(self, sums: Sums, backend: Backend) -> Array:
        limit = BipowerThreshold.of(self._returns, self.c, self.exponent)
        kept = sums[PowerSum(Truncated(self._returns, limit), 2)]
        return backend.xp.where(sums.n >= 2, kept, np.nan)


@dataclass(frozen=True, kw_only=True)
class ASJ(DailyTest):
    """The test of Aït-Sahalia and Jacod: power variation on two time scales.

    The null hypothesis is that the day has no jump. The ratio of the sums of |r|^p at k intervals
    and at one is then near k^(p/2 - 1); a jump pulls it down to 1. It needs several hundred returns
    a day to have any power.

    Parameters
    ----------
    p
        The power, above 2.
    k
        The ratio of the two time scales.
    c
        The variance comes from the returns below c sqrt(BV) / n^0.47.
    tail
        The side of the statistic that the p-value measures.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, 0.001] * 400 + [0.05, -0.001], gj.ASJ())["asj_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Aït-Sahalia and Jacod (2009), as set out by Theodosiou and Zikes (2011), section 3.6.
    """

    name = "asj"
    p: float = 4
    k: int = 2
    c: float = 3
    tail: Tail = "lower"

    def _check(self) -> None:
        self._require("p", 2 < self.p <= LARGEST_POWER, f"above 2, up to {LARGEST_POWER}")
        self._require("k", 2 <= self.k <= LARGEST_COUNT, f"from 2 to {LARGEST_COUNT}")
        self._require("c", self.c > 0, "above 0")

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        xp, p, k = backend.xp, self.p, self.k
        ratio = sums[PowerSum(BlockSums(RETURNS, k), p)] / sums[PowerSum(RETURNS, p)]
        kept = Truncated(RETURNS, BipowerThreshold.of(RETURNS, self.c, 0.47))
        high, low = (sums[PowerSum(kept, q)] / absolute_moment(q) for q in (2 * p, p))
        deviation = xp.sqrt(two_scale_variance(p, k) * high) / low
        return (ratio - k ** (p / 2 - 1)) / where_finite(xp, deviation)


@dataclass(frozen=True, kw_only=True)
class PZ(DailyTest):
    """The test of Podolskij and Ziggel: power variation against its randomly weighted truncation.

    The null hypothesis is that the day has no jump. The statistic is then the noise of the random
    weights alone; any return above the threshold makes it large. It therefore rejects far too often
    where volatility changes within the day.

    Parameters
    ----------
    p
        The power, at least 2.
    c
        The threshold is c sqrt(BV) / n^0.4.
    noise
        Whether to test pre-averaged returns, which allows for noise in the prices. They are
        Y_i = sum of min(j / k, 1 - j / k) r_(i+j), with k = sqrt(n) / 3 rounded up, at least 2. The
        threshold is c sqrt(A) / n^0.17, where A = sqrt(n) (pi / 2 mean|Y_i Y_(i+k)| + RV / 2nk).
    seed
        With a row's identity, it fixes the weights. The identity is the symbol and date in a
        `Panel`, and the row's number in a bare array.
    tau
        The weights are 1 - tau or 1 + tau, with equal chance.
    tail
        The side of the statistic that the p-value measures.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [0.02], gj.PZ(seed=1))["pz_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Podolskij and Ziggel (2010), as set out by Theodosiou and Zikes (2011), section 3.4.
    """

    name = "pz"
    p: float = 2
    c: float = 3
    noise: bool = False
    seed: int = 0
    tau: float = 0.05

    def _check(self) -> None:
        self._require("p", 2 <= self.p <= LARGEST_POWER, f"from 2 to {LARGEST_POWER}")
        self._require("c", self.c > 0, "above 0")
        self._require("seed", 0 <= self.seed < 2**63, "from 0 to 2^63 - 1")
        self._require("tau", 0 < self.tau < 1, "between 0 and 1")

    def _tested(self) -> tuple[Series, Scalar]:
        if not self.noise:
            return RETURNS, BipowerThreshold.of(RETURNS, self.c, 0.4)
        averages = PreAveraged(RETURNS)
        return averages, PreAveragedThreshold(averages, PowerSum(RETURNS, 2), self.c)

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        xp, (x, limit) = backend.xp, self._tested()
        kept = AbsolutePower(Truncated(x, limit), self.p)
        excess = sums[PowerSum(Truncated(x, limit, excess=True), self.p)]
        chance = sums[Dot(kept, RandomSigns(x, self.seed))]
        deviation = where_finite(xp, xp.sqrt(sums[PowerSum(kept, 2)]))
        return xp.where(sums[limit] > 0, (excess / self.tau - chance) / deviation, np.nan)
