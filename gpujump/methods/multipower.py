"""Multipower variation and the test of Barndorff-Nielsen and Shephard."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.row_plan import Sums
from gpujump.methods.bands import Banded
from gpujump.methods.daily import LARGEST_POWER, Measure
from gpujump.methods.gaussian import multipower_theta
from gpujump.methods.windowed import VariationTest, Windowed

_TERMS = {"bv": 2, "tpv": 3, "qpv": 4, "tpq": 3, "qpq": 4}
_MOST_TERMS = 100


@dataclass(frozen=True, kw_only=True)
class Multipower(Windowed, Measure):
    """A multipower estimator of fixed order."""

    _shape: ClassVar[tuple[int, float]]

    @property
    def _order(self) -> tuple[int, float]:
        """The number of factors, and the sum of their exponents."""
        return self._shape

    @property
    def _estimates(self) -> float:
        return self._order[1]

    @property
    def _lag_parts(self) -> int:
        return max(self._order[0] - 1, 2)

    def _value(self, sums: Sums, backend: Backend) -> Array:
        return self._multipower(sums, *self._order)


@dataclass(frozen=True, kw_only=True)
class BV(Banded, Multipower):
    """Bipower variation: pi / 2 times n times the mean product of adjacent absolute returns.

    It estimates the day's variance without its jumps.

    Parameters
    ----------
    centre
        What to subtract from the day's returns first, which removes the bias of a drift.
    stagger
        How many returns to skip between the factors; 1 removes the correlation that independent
        noise causes. "auto" is Schulz and Mosler's rule: each day takes the stagger, from 1 to
        (n - 3) / 2, with the largest TPQ / BV^2 (less far for terms of more returns). That makes a
        test conservative, only partly corrects for zeros, and takes time in proportion to n^2.
    zeros
        "sustain" puts the expected size of a return in place of each zero, and weights each term
        by its share of non-zero returns. The centre is then that of the non-zero returns.
    sustainer
        That expected size: from the "local" variance, whose window crosses days; or from the day's
        "mean" size of a non-zero return, which a jump inflates.
    c
        For the local sustainer: returns beyond this many local deviations are left out of the
        local variance. That makes it slightly too small, so with thousands of returns a day and
        many zeros `BNS` and `CPR` reject too often: raise `c`, or use `Min`.
    band, band_form
        As for `RV`, with the error from `TPQ`. Only `BV`, `TBV`, `MinRV` and `MedRV` take them.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([1.0, -1.0, 1.0, -1.0], gj.BV())["bv"].round(4)
    array([6.2832])

    References
    ----------
    Barndorff-Nielsen and Shephard (2004). Zeros and the automatic stagger: Schulz (2010).
    Centring: Laurent and Shi (2019).
    """

    name = "bv"
    _shape = (2, 2)

    def _error(self, sums: Sums) -> tuple[float, Array]:
        return 2 + multipower_theta(2), self._multipower(sums, 3, 4)


@dataclass(frozen=True, kw_only=True)
class TPV(Multipower):
    """Tripower variation: the variance from products of three returns. Options as for `BV`."""

    name = "tpv"
    _shape = (3, 2)


@dataclass(frozen=True, kw_only=True)
class QPV(Multipower):
    """Quadpower variation: the variance from products of four returns. Options as for `BV`."""

    name = "qpv"
    _shape = (4, 2)


@dataclass(frozen=True, kw_only=True)
class TPQ(Multipower):
    """Tripower quarticity, from products of three returns. Options as for `BV`."""

    name = "tpq"
    _shape = (3, 4)


@dataclass(frozen=True, kw_only=True)
class QPQ(Multipower):
    """Quadpower quarticity, from products of four returns. Options as for `BV`."""

    name = "qpq"
    _shape = (4, 4)


@dataclass(frozen=True, kw_only=True)
class MPV(Multipower):
    """Multipower variation of any order: estimates the integral of sigma^power.

    Parameters
    ----------
    terms
        The number of neighbouring returns in each product.
    power
        The sum of their exponents: 2 for a variance, 4 for a quarticity. The estimate is robust to
        jumps if power / terms is below 2.
    centre, stagger, zeros, sustainer, c
        As for `BV`.

    Examples
    --------
    >>> str(MPV(terms=5, power=4))
    'mpv(terms=5, power=4)'

    References
    ----------
    Theodosiou and Zikes (2011), section 3.1.
    """

    name = "mpv"
    terms: int = 2
    power: float = 2

    def _check(self) -> None:
        super()._check()
        self._require("terms", 1 <= self.terms <= _MOST_TERMS, f"from 1 to {_MOST_TERMS}")
        self._require("power", 0 < self.power <= LARGEST_POWER, f"above 0, up to {LARGEST_POWER}")

    @property
    def _order(self) -> tuple[int, float]:
        return self.terms, self.power


@dataclass(frozen=True, kw_only=True)
class BNS(VariationTest):
    """The test of Barndorff-Nielsen and Shephard: realized against multipower variation.

    The null hypothesis is that the day has no jump. A jump makes the statistic large.

    Parameters
    ----------
    iv, iq
        The estimators of integrated variance and quarticity.
    form
        What is standardised: RV - IV ("linear"), log RV - log IV ("log") or 1 - IV / RV ("ratio").
        "adjusted" is the ratio with IQ / IV^2 raised to at least 1.
    iq_scaling
        "asymptotic" leaves the factor n / (number of terms) out of the quarticity, as Bos and Janus
        (2013) do.
    centre, stagger, zeros, sustainer, c
        As for `BV`.
    tail
        The side of the statistic that the p-value measures.
    split
        A level such as 0.01. It adds the columns ``jump_variation``, which is RV - IV on a day
        whose p-value is below it and otherwise 0, and ``continuous``, the rest of RV.

    Examples
    --------
    >>> import gpujump as gj
    >>> day = [0.001, -0.001] * 39 + [0.02]
    >>> gj.compute(day, gj.BNS())["bns_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Barndorff-Nielsen and Shephard (2006); Huang and Tauchen (2005); as set out by Theodosiou and
    Zikes (2011), section 3.1, and Schulz (2010).
    """

    name = "bns"
    iv: Literal["bv", "tpv", "qpv"] = "bv"
    iq: Literal["tpq", "qpq"] = "tpq"
    form: Literal["adjusted", "ratio", "log", "linear"] = "adjusted"
    iq_scaling: Literal["finite", "asymptotic"] = "finite"

    @property
    def _form(self) -> str:
        return self.form

    @property
    def _lag_parts(self) -> int:
        return max(_TERMS[self.iv], _TERMS[self.iq] - 1)

    def _ingredients(self, sums: Sums) -> tuple[Array, Array, float]:
        iv_terms, iq_terms = _TERMS[self.iv], _TERMS[self.iq]
        iq = self._multipower(sums, iq_terms, 4)
        if self.iq_scaling == "asymptotic":
            iq = iq * self._term_count(sums, iq_terms) / sums.n
        return self._multipower(sums, iv_terms, 2), iq, multipower_theta(iv_terms)
