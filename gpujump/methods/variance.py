"""Realized variance, and the other realized moments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.ops.node import RETURNS, Series
from gpujump.engine.ops.series import AbsolutePower, centred
from gpujump.engine.ops.sums import Dot, OneSidedSquares, PowerSum
from gpujump.engine.row_plan import Sums
from gpujump.methods.bands import Banded
from gpujump.methods.daily import Centre, Measure, outlasts_centring


@dataclass(frozen=True, kw_only=True)
class CentredMeasure(Measure):
    """A measure of the returns, less their mean or median if `centre` says so."""

    centre: Centre = "none"

    @property
    def _returns(self) -> Series:
        return centred(RETURNS, self.centre)

    def _divisor(self, sums: Sums, backend: Backend) -> Array:
        """RV, or NaN where centring has left only rounding error."""
        rv = sums[PowerSum(self._returns, 2)]
        return backend.xp.where(outlasts_centring(sums, self._returns), rv, np.nan)


@dataclass(frozen=True, kw_only=True)
class RV(Banded, CentredMeasure):
    """Realized variance: the sum of squared returns.

    Parameters
    ----------
    centre
        What to subtract from the day's returns first, which removes the bias of a drift.
    band
        A coverage such as 0.95. It adds the columns ``lower`` and ``upper``: a confidence interval
        for the day's integrated variance, which for `RV` holds on a day without jumps.
    band_form
        Whether the interval is symmetric in logs, which covers better, or in levels.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.0, 1.0, 2.0], gj.RV(centre="mean"))
    {'rv': array([2.])}

    References
    ----------
    Andersen and Bollerslev (1998). Centring: Laurent and Shi (2019). The band: Barndorff-Nielsen
    and Shephard (2002).
    """

    name = "rv"

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums[PowerSum(self._returns, 2)]

    def _error(self, sums: Sums) -> tuple[float, Array]:
        return 2, sums.n / 3 * sums[PowerSum(self._returns, 4)]


@dataclass(frozen=True, kw_only=True)
class RQ(CentredMeasure):
    """Realized quarticity: n / 3 times the sum of fourth powers.

    `centre` is as for `RV`. Barndorff-Nielsen and Shephard (2002).
    """

    name = "rq"
    _estimates = 4

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums.n / 3 * sums[PowerSum(self._returns, 4)]


@dataclass(frozen=True, kw_only=True)
class RSUp(CentredMeasure):
    """Upside realized semivariance: the sum of squared positive returns.

    `centre` is as for `RV`. Barndorff-Nielsen, Kinnebrock and Shephard (2010).
    """

    name = "rs_up"
    _estimates = None

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums[OneSidedSquares(self._returns, 1)]


@dataclass(frozen=True, kw_only=True)
class RSDown(CentredMeasure):
    """Downside realized semivariance: the sum of squared negative returns.

    `centre` is as for `RV`. Barndorff-Nielsen, Kinnebrock and Shephard (2010).
    """

    name = "rs_down"
    _estimates = None

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums[OneSidedSquares(self._returns, -1)]


@dataclass(frozen=True, kw_only=True)
class SJV(CentredMeasure):
    """Signed jump variation: the upside less the downside semivariance.

    The continuous part cancels, which leaves the squares of the jumps up less those of the jumps
    down. `centre` is as for `RV`. Patton and Sheppard (2015).

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, -1.0, -3.0], gj.SJV())
    {'sjv': array([-9.])}
    """

    name = "sjv"
    _estimates = None

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums[OneSidedSquares(self._returns, 1)] - sums[OneSidedSquares(self._returns, -1)]


@dataclass(frozen=True, kw_only=True)
class Skew(CentredMeasure):
    """Realized skewness: sqrt(n) times the sum of cubes, over RV^(3/2).

    `centre` is as for `RV`. Amaya, Christoffersen, Jacobs and Vasquez (2015).
    """

    name = "skew"
    _estimates = None

    def _value(self, sums: Sums, backend: Backend) -> Array:
        x, rv = self._returns, self._divisor(sums, backend)
        return backend.xp.sqrt(sums.n / rv) * sums[Dot(x, AbsolutePower(x, 2))] / rv


@dataclass(frozen=True, kw_only=True)
class Kurt(CentredMeasure):
    """Realized kurtosis: n times the sum of fourth powers, over RV^2; 3 for normal returns.

    `centre` is as for `RV`. Amaya, Christoffersen, Jacobs and Vasquez (2015).
    """

    name = "kurt"
    _estimates = None

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return sums.n * sums[PowerSum(self._returns, 4)] / self._divisor(sums, backend) ** 2
