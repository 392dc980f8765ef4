"""Estimators that average a term over windows of neighbouring returns, and tests built on them.

Multipower, threshold and nearest-neighbour methods differ in the term alone. Centring, staggering
and the treatment of zero returns are the same for all.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.local_deviation import LocalDeviation
from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.series import AbsolutePower, centred
from gpujump.engine.ops.sums import Constant, PowerSum, ProductSum, ZeroCount, neighbour_sum
from gpujump.engine.ops.windows import (
    BestLag,
    Capped,
    NonzeroMean,
    SubtractFromNonzero,
    SustainedByLevel,
    SustainedLocally,
    WindowSum,
    centre_of_returns,
)
from gpujump.engine.row_plan import Sums
from gpujump.engine.rows import Rows
from gpujump.methods.daily import LARGEST_COUNT, Centre, DailyMethod, DailyTest, outlasts_centring
from gpujump.methods.gaussian import absolute_moment, tail_moment

# 1 / E[term] for unit normals, by window size and power (Andersen, Dobrev and Schaumburg 2012).
_NEIGHBOUR_CONSTANTS = {
    (2, 2): math.pi / (math.pi - 2),
    (2, 4): math.pi / (3 * math.pi - 8),
    (3, 2): math.pi / (6 - 4 * math.sqrt(3) + math.pi),
    (3, 4): 3 * math.pi / (9 * math.pi + 72 - 52 * math.sqrt(3)),
}


@dataclass(frozen=True, kw_only=True)
class Windowed(DailyMethod):
    """The options of every estimator over neighbouring returns; `BV` describes them."""

    centre: Centre = "none"
    stagger: int | Literal["auto"] = 0
    zeros: Literal["keep", "sustain"] = "keep"
    sustainer: Literal["local", "mean"] = "local"
    c: float = 3

    _thresholded: ClassVar[bool] = False

    def _check(self) -> None:
        possible = self.stagger == "auto" or 0 <= self.stagger <= LARGEST_COUNT
        self._require("stagger", possible, f"auto or from 0 to {LARGEST_COUNT}")
        self._require("c", self.c > 0, "above 0")
        if not self._sustains:
            self._require("sustainer", self.sustainer == "local", "local unless zeros=sustain")
        if not self._thresholded and not (self._sustains and self.sustainer == "local"):
            unused = "left out: only the threshold methods and the local sustainer use it"
            self._require("c", self.c == Windowed.c, unused)

    @property
    def _sustains(self) -> bool:
        return self.zeros == "sustain"

    @property
    def _lag_parts(self) -> int:
        """An automatic lag is at most (n - 1) over this, so that enough terms remain."""
        return 2

    @property
    def _returns(self) -> Series:
        if self._sustains and self.centre != "none":
            return SubtractFromNonzero(RETURNS, centre_of_returns(self.centre, skip_zeros=True))
        return centred(RETURNS, self.centre)

    @property
    def _lag(self) -> int | Scalar:
        if self.stagger != "auto":
            return self.stagger + 1
        x = self._returns
        return BestLag(AbsolutePower(x), AbsolutePower(x, 4 / 3), self._lag_parts)

    def _multipower(self, sums: Sums, terms: int, power: float) -> Array:
        """Estimates the integral of sigma^power from products of `terms` returns."""
        exponent = power / terms
        total = self._window_sum(self._powers(exponent), terms, 0, self._sustains)
        return self._daily(sums, total, terms, power) / absolute_moment(exponent) ** terms

    def _neighbour(self, sums: Sums, terms: int, power: int) -> Array:
        """The same from the minimum of 2 returns, or the median of 3."""
        total = self._window_sum(self._powers(1), terms, power, self._sustains)
        return self._daily(sums, total, terms, power) * _NEIGHBOUR_CONSTANTS[terms, power]

    def _powers(self, exponent: float) -> Series:
        """|r|^exponent, with its expected value in place of each return that is not trusted."""
        x, deviation = self._returns, LocalDeviation(self.c, self.centre, self._sustains)
        if self._thresholded:
            x = Capped(x, deviation, self.c, tail_moment(exponent, self.c) ** (1 / exponent))
        usual = absolute_moment(exponent) ** (1 / exponent)
        if self._sustains and self.sustainer == "local":
            x = SustainedLocally(x, RETURNS, deviation, usual)
        elif self._sustains:
            mean_size = NonzeroMean(AbsolutePower(self._returns), RETURNS)
            x = SustainedByLevel(x, RETURNS, mean_size, usual / absolute_moment(1))
        is_absolute = self._thresholded or self._sustains
        return x if is_absolute and exponent == 1 else AbsolutePower(x, exponent)

    def _window_sum(self, x: Series, terms: int, power: int, weighted: bool) -> Scalar:
        lag = self._lag
        if isinstance(lag, int) and not weighted:
            return neighbour_sum(x, terms, lag, power) if power else ProductSum(x, terms, lag)
        by_row = Constant(lag) if isinstance(lag, int) else lag
        return WindowSum(x, RETURNS, by_row, terms, power, weighted)

    def _daily(self, sums: Sums, total: Scalar, terms: int, power: float) -> Array:
        """n^(power / 2) times the mean term."""
        scale = sums.n if power == 2 else sums.n ** (power / 2)
        return scale / self._term_count(sums, terms) * sums[total]

    def _term_count(self, sums: Sums, terms: int) -> Array:
        lag = self._lag
        return sums.n - (terms - 1) * (lag if isinstance(lag, int) else sums[lag])


@dataclass(frozen=True, kw_only=True)
class VariationTest(Windowed, DailyTest):
    """Compares realized variance with an estimate of the variance that jumps do not affect."""

    split: float | None = None

    def _check(self) -> None:
        super()._check()
        self._require("split", self.split is None or 0 < self.split < 1, "between 0 and 1")

    @property
    def _suffixes(self) -> tuple[str, ...]:
        parts = () if self.split is None else ("continuous", "jump_variation")
        return (*super()._suffixes, *parts)

    @property
    def _form(self) -> str:
        return "adjusted"

    def _ingredients(self, sums: Sums) -> tuple[Array, Array, float]:
        """Integrated variance, integrated quarticity, and n Var(RV - IV) / IQ."""
        raise NotImplementedError

    def _statistic(self, sums: Sums, backend: Backend) -> Array:
        xp, rv = backend.xp, sums[PowerSum(self._returns, 2)]
        iv, iq, theta = self._ingredients(sums)
        spread = xp.where(iq > 0, iq / iv / iv, np.nan)
        if self._form == "adjusted":
            spread = xp.maximum(spread, 1)
        if self._form == "linear":
            gap = rv / iv - 1
        else:
            gap = xp.log(rv / iv) if self._form == "log" else 1 - iv / rv
        return gap * xp.sqrt(sums.n / (theta * spread))

    def _is_testable(self, sums: Sums) -> Array:
        if self._sustains:
            testable = sums.n - sums[ZeroCount(RETURNS)] >= 3
        else:
            testable = self._has_paired_moves(sums) & (sums.n >= 3)
        if self.centre == "none":
            return testable
        return testable & outlasts_centring(sums, self._returns)

    def _has_paired_moves(self, sums: Sums) -> Array:
        """Looks at the raw returns, since centring would turn zeros into small moves."""
        return sums[self._window_sum(AbsolutePower(RETURNS), 2, 0, weighted=False)] > 0

    def _evaluate(self, sums: Sums, rows: Rows, backend: Backend) -> Mapping[str, Array]:
        result = super()._evaluate(sums, rows, backend)
        if self.split is None:
            return result
        xp, pvalue, rv = backend.xp, result["pvalue"], sums[PowerSum(self._returns, 2)]
        excess = xp.maximum(rv - self._ingredients(sums)[0], 0) * (pvalue < self.split)
        jumps = xp.where(xp.isnan(pvalue), np.nan, excess)
        return {**result, "continuous": rv - jumps, "jump_variation": jumps}
