"""The nearest-neighbour estimators and tests of Andersen, Dobrev and Schaumburg."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.row_plan import Sums
from gpujump.methods.bands import Banded
from gpujump.methods.daily import Measure
from gpujump.methods.windowed import VariationTest, Windowed

_TERMS = {"minrq": 2, "medrq": 3}


@dataclass(frozen=True, kw_only=True)
class NeighbourMeasure(Windowed, Measure):
    """A power of the minimum of 2, or the median of 3, neighbouring absolute returns."""

    _shape: ClassVar[tuple[int, int]]

    @property
    def _estimates(self) -> float:
        return self._shape[1]

    @property
    def _lag_parts(self) -> int:
        return self._shape[0]

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return self._neighbour(sums, *self._shape)


@dataclass(frozen=True, kw_only=True)
class MinRV(Banded, NeighbourMeasure):
    """MinRV: the variance from the smaller of each two adjacent absolute returns.

    Options as for `BV`. Andersen, Dobrev and Schaumburg (2012).
    """

    name = "minrv"
    _shape = (2, 2)

    def _error(self, sums: Sums) -> tuple[float, Array]:
        return 3.81, self._neighbour(sums, 2, 4)


@dataclass(frozen=True, kw_only=True)
class MedRV(Banded, NeighbourMeasure):
    """MedRV: the variance from the median of each three adjacent absolute returns.

    Options as for `BV`. Andersen, Dobrev and Schaumburg (2012).
    """

    name = "medrv"
    _shape = (3, 2)

    def _error(self, sums: Sums) -> tuple[float, Array]:
        return 2.96, self._neighbour(sums, 3, 4)


@dataclass(frozen=True, kw_only=True)
class MinRQ(NeighbourMeasure):
    """MinRQ: the quarticity that goes with `MinRV`. Options as for `BV`."""

    name = "minrq"
    _shape = (2, 4)


@dataclass(frozen=True, kw_only=True)
class MedRQ(NeighbourMeasure):
    """MedRQ: the quarticity that goes with `MedRV`. Options as for `BV`."""

    name = "medrq"
    _shape = (3, 4)


@dataclass(frozen=True, kw_only=True)
class Med(VariationTest):
    """The MedRV test of Andersen, Dobrev and Schaumburg.

    The null hypothesis is that the day has no jump. A jump makes the statistic large. It is the
    adjusted `BNS` statistic with `MedRV`, and suffers less from a few zero returns.

    Parameters
    ----------
    iq
        The estimator of integrated quarticity.
    centre, stagger, zeros, sustainer, c
        As for `BV`. With ``zeros="sustain"`` the test still rejects too often where a tenth or
        more of the returns are zero; `BNS`, `CPR` and `Min` do not.
    tail, split
        As for `BNS`.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [0.02], gj.Med())["med_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Andersen, Dobrev and Schaumburg (2012), as set out by Theodosiou and Zikes (2011), section 3.3.
    """

    name = "med"
    iq: Literal["medrq", "minrq"] = "medrq"

    @property
    def _lag_parts(self) -> int:
        return 3

    def _ingredients(self, sums: Sums) -> tuple[Array, Array, float]:
        return self._neighbour(sums, 3, 2), self._neighbour(sums, _TERMS[self.iq], 4), 0.96

    def _is_testable(self, sums: Sums) -> Array:
        # Where every second return is zero, even the sustained median is too small.
        return super()._is_testable(sums) & self._has_paired_moves(sums)


@dataclass(frozen=True, kw_only=True)
class Min(VariationTest):
    """The MinRV test of Andersen, Dobrev and Schaumburg.

    The null hypothesis is that the day has no jump. A jump makes the statistic large. It is the
    adjusted `BNS` statistic with `MinRV`.

    Parameters
    ----------
    iq
        The estimator of integrated quarticity.
    centre, stagger, zeros, sustainer, c
        As for `BV`.
    tail, split
        As for `BNS`.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [0.02], gj.Min())["min_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Andersen, Dobrev and Schaumburg (2012), as set out by Schulz (2010), Proposition 2.
    """

    name = "min"
    iq: Literal["minrq", "medrq"] = "minrq"

    @property
    def _lag_parts(self) -> int:
        return _TERMS[self.iq]

    def _ingredients(self, sums: Sums) -> tuple[Array, Array, float]:
        return self._neighbour(sums, 2, 2), self._neighbour(sums, _TERMS[self.iq], 4), 1.81
