"""Corrected threshold multipower variation and the test of Corsi, Pirino and Renò."""

from __future__ import annotations

from dataclasses import dataclass

from gpujump.engine.kernel import Array
from gpujump.engine.row_plan import Sums
from gpujump.methods.bands import Banded
from gpujump.methods.gaussian import multipower_theta
from gpujump.methods.multipower import MPV, Multipower
from gpujump.methods.windowed import VariationTest


@dataclass(frozen=True, kw_only=True)
class TBV(Banded, Multipower):
    """Corrected threshold bipower variation.

    It is `BV` after each return beyond `c` local deviations has been replaced by the expected size
    of a normal return that is so large. The local variance is a kernel mean of the 25 squared
    returns to each side, iterated to leave out jumps; its window crosses days but never assets.
    It takes the squares j = 2 to 25 places away, with weights exp(-(j / 25)^2 / 2), passes over
    days that are flat or hold an infinity, and is iterated 15 times.

    Parameters
    ----------
    c
        The threshold, in local deviations.
    centre, stagger, zeros, sustainer
        As for `BV`. With ``zeros="sustain"`` the local variance leaves zeros out, and each takes
        that of the last non-zero return.
    band, band_form
        As for `RV`, with the error from `TTPQ`.

    Examples
    --------
    >>> import gpujump as gj
    >>> found = gj.compute([0.001, -0.001] * 39 + [0.05], [gj.TBV(), gj.BV()])
    >>> found["tbv"] < found["bv"]
    array([ True])

    References
    ----------
    Corsi, Pirino and Renò (2010), as set out by Theodosiou and Zikes (2011), section 3.2.
    """

    name = "tbv"
    _shape = (2, 2)
    _thresholded = True

    def _error(self, sums: Sums) -> tuple[float, Array]:
        return 2 + multipower_theta(2), self._multipower(sums, 3, 4)


@dataclass(frozen=True, kw_only=True)
class TTPQ(Multipower):
    """Corrected threshold tripower quarticity. Options as for `TBV`."""

    name = "ttpq"
    _shape = (3, 4)
    _thresholded = True


@dataclass(frozen=True, kw_only=True)
class TMPV(MPV):
    """Corrected threshold multipower variation of any order. Options as for `MPV` and `TBV`."""

    name = "tmpv"
    _thresholded = True


@dataclass(frozen=True, kw_only=True)
class CPR(VariationTest):
    """The test of Corsi, Pirino and Renò: realized against threshold bipower variation.

    The null hypothesis is that the day has no jump. A jump makes the statistic large. It is the
    adjusted `BNS` statistic with `TBV` and `TTPQ`, which jumps inflate less, so it has more power.
    It looks at the asset's neighbouring days.

    Parameters
    ----------
    c, centre, stagger, zeros, sustainer
        As for `TBV`.
    tail, split
        As for `BNS`.

    Examples
    --------
    >>> import gpujump as gj
    >>> gj.compute([0.001, -0.001] * 39 + [0.02], gj.CPR(c=4))["cpr_pvalue"] < 0.01
    array([ True])

    References
    ----------
    Corsi, Pirino and Renò (2010), as set out by Theodosiou and Zikes (2011), section 3.2.
    """

    name = "cpr"
    _thresholded = True

    def _ingredients(self, sums: Sums) -> tuple[Array, Array, float]:
        return self._multipower(sums, 2, 2), self._multipower(sums, 3, 4), multipower_theta(2)
