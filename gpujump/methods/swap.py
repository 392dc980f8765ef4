"""Swap variance and the test of Jiang and Oomen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS
from gpujump.engine.ops.sums import PowerSum, ProductSum, SwapExcess
from gpujump.engine.row_plan import Sums
from gpujump.methods.daily import DailyTest, Measure, Tail
from gpujump.methods.multipower import BV, MPV

_SQUARES, _EXCESS = PowerSum(RETURNS, 2), SwapExcess(RETURNS)
_BIPOWER = BV()
_SIXTICITY = {terms: MPV(terms=terms, power=6) for terms in (4, 6)}
_SOLVER_STEPS = 30


@dataclass(frozen=True, kw_only=True)
class SwV(Measure):
    """Swap variance: twice the sum of simple less log returns. Jiang and Oomen (2008)."""

    name = "swv"

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums[_SQUARES] + 2 * sums[_EXCESS]


@dataclass(frozen=True, kw_only=True)
class JO(DailyTest):
    """The test of Jiang and Oomen: swap variance against realized variance.

    The null hypothesis is that the day has no jump. The statistic takes the sign of the jump, so
    jumps of opposite signs can cancel. It is not free of scale: give it returns in plain units,
    not percent.

    Parameters
    ----------
    terms
        The number of returns in each product of the sixticity estimate. `noise` needs none.
    form
        What is standardised: 1 - RV / SwV ("ratio"), log SwV - log RV ("log") or SwV - RV
        ("linear").
    noise
        Whether to allow for independent noise in the prices. This version takes the volatility as
        nearly constant within the day. With w = max(0, -mean(r_i r_(i+1))), it solves
        BV = (V + 2nw) (sqrt(1 - u^2) + u arcsin u) for V, where u = nw / (V + 2nw). The statistic
        is (V + 2nw) (1 - RV / SwV) / sqrt(4n w^3 + 12 w^2 V + 8w V^2 / n + 5 V^3 / 3n^2).
    tail
        The side of the statistic that the p-value measures.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [-0.02], gj.JO())["jo_stat"] < -3
    array([ True])

    References
    ----------
    Jiang and Oomen (2008), as set out by Theodosiou and Zikes (2011), section 3.5, and Bos and
    Janus (2013), appendix A.2.
    """

    name = "jo"
    terms: Literal[4, 6] = 4
    form: Literal["ratio", "log", "linear"] = "ratio"
    noise: bool = False
    tail: Tail = "both"

    def _check(self) -> None:
        super()._check()
        self._require("terms", self.terms == 4 or not self.noise, "left out with noise=true")

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        xp, rv, gap = backend.xp, sums[_SQUARES], 2 * sums[_EXCESS]
        variance = _BIPOWER._value(sums, backend)
        if self.noise:
            variance, omega = _noisy_moments(xp, sums, variance)
        else:
            omega = 15 / 9 * _SIXTICITY[self.terms]._value(sums, backend) / sums.n**2
        if self.form != "linear":
            gap = variance * (xp.log1p(gap / rv) if self.form == "log" else gap / (rv + gap))
        return gap / xp.sqrt(omega)


def _noisy_moments(xp: Any, sums: Sums, bipower: Array) -> tuple[Array, Array]:
    """The expected RV, and the variance of SwV - RV, under independent Gaussian noise."""
    n = sums.n
    noise = xp.maximum(-sums[ProductSum(RETURNS, 2)] / (n - 1), 0)
    # Noise gives adjacent returns the correlation -u, which inflates their bipower variation.
    iv, summed_noise = bipower, n * noise
    for _ in range(_SOLVER_STEPS):
        rv = iv + 2 * summed_noise
        u = summed_noise / rv
        iv = iv * bipower / (rv * (xp.sqrt(1 - u * u) + u * xp.arcsin(u)))
    step = iv / n
    omega = n * (noise * (4 * noise * noise + 12 * noise * step + 8 * step * step))
    return iv + 2 * summed_noise, xp.where(n >= 4, omega + 5 / 3 * iv * step * step, np.nan)
