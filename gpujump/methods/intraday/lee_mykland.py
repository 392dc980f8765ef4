"""Lee and Mykland's tests of each return, with the changes that later papers made to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.blocks import Reach
from gpujump.engine.intraday.block_ratios import FEWEST_RETURNS, block_ratios
from gpujump.engine.intraday.standardise import standardise
from gpujump.engine.intraday.stream import Stream
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, ReturnTest
from gpujump.methods.daily import Centre
from gpujump.methods.intraday import estimators, flags, universe
from gpujump.methods.intraday.profiles import PeriodicityOptions

Window = int | Literal["annual", "trailing", "day"]

_TERMS = {"bv": 2, "tpv": 3, "qpv": 4}
_SHORTEST_WINDOW = 8
_LONGEST_ANNUAL_WINDOW = 5000
_WARM_UP_CYCLES = 20


def _windows(window: Window, counts: np.ndarray, shortest: int) -> np.ndarray:
    """Per row, how many returns before the tested one give its scale; 0 for the row itself."""
    if window == "day":
        return np.zeros_like(counts)
    if window == "annual":  # Lee and Mykland's K counts the tested return
        wanted = np.minimum(np.ceil(np.sqrt(252 * counts)) - 1, _LONGEST_ANNUAL_WINDOW)
    else:
        wanted = counts - 1 if window == "trailing" else np.full_like(counts, min(window, 2**30))
    return np.maximum(wanted, shortest).astype(np.int64)


def _reach_of(window: Window) -> Reach:
    if window == "trailing":  # its length is not known in advance
        return Reach(whole_asset=True)
    if window == "day":
        return Reach()
    return Reach(returns_before=_LONGEST_ANNUAL_WINDOW if window == "annual" else window)


@dataclass(frozen=True, kw_only=True)
class LM(ReturnTest):
    """Lee and Mykland's test: each return against the multipower scale of a window.

    The null hypothesis is that the day has no jump. The statistic is the day's largest ratio, and
    the p-value allows for the number of returns tested. Without a periodicity filter it flags far
    too many days of real data; `Robust` does not.

    Parameters
    ----------
    window
        How many returns before the tested one give its scale, reaching into the asset's earlier
        days: a count, "annual" (Lee and Mykland's sqrt(252 n), less the tested return) or
        "trailing" (n - 1), for a day of n returns. "day" is the tested return's own day.
    centre
        "mean" subtracts the window's mean from the tested return. "median" subtracts its median
        from the window too, which keeps the test's power under a drift.
    scale
        Bipower, tripower or quadpower variation.
    periodicity
        The estimator of the periodicity to divide by.
    cycle, regressors, harmonics, steps
        As for `gpujump.periodicity`.
    critical
        The law of the day's largest ratio: the Gumbel limit, or Sidak's exact one.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (100, 78))
    >>> returns[7, 40] += 0.01
    >>> int(gj.compute(returns, "lm(window=day, periodicity=wsd)")["lm_pvalue"].argmin())
    7

    References
    ----------
    Lee and Mykland (2008). Day windows and periodicity: Boudt, Croux and Laurent (2011).
    Centring: Laurent and Shi (2019).
    """

    name = "lm"
    window: Window = "annual"
    centre: Centre = "none"
    scale: Literal["bv", "tpv", "qpv"] = "bv"
    periodicity: Literal["none", "sd", "shorth", "wsd", "ols", "ml", "tml"] = "none"
    cycle: Literal["day", "week"] = "day"
    regressors: Literal["fourier", "boudt"] = "fourier"
    harmonics: int = 5
    steps: int | None = None
    critical: flags.Critical = "gumbel"

    def _check(self) -> None:
        long_enough = isinstance(self.window, str) or self.window >= _SHORTEST_WINDOW
        self._require("window", long_enough, f"at least {_SHORTEST_WINDOW}")
        if self.periodicity != "none":
            self._periodicity_options()
            return
        for option in ("cycle", "regressors", "harmonics", "steps"):
            is_default = getattr(self, option) == getattr(LM, option)
            self._require(option, is_default, "left out unless `periodicity` is given")

    def _periodicity_options(self) -> PeriodicityOptions:
        assert self.periodicity != "none"
        return PeriodicityOptions(
            self.periodicity, self.cycle, self.regressors, self.harmonics, self.steps
        )

    @property
    def _divides_ratios(self) -> bool:
        """Laurent and Shi's eq. 29: a drift divided by the factor would no longer be constant."""
        return self.window != "day" and self.centre != "none"

    def _reach(self, causal: bool) -> Reach:
        return _reach_of(self.window) | Reach(whole_asset=self.periodicity != "none")

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        ratios, _, profile = self._filtered_ratios(rows, backend)
        return flags.detect_in(rows, ratios, self.critical, alpha, backend, profile=profile)

    def _filtered_ratios(self, rows: Rows, backend: Backend) -> tuple[Array, Array, Array | None]:
        """The ratio and the periodic factor of each return, and each asset's profile."""
        xp, returns = backend.xp, rows.returns
        if self.periodicity == "none":
            return self._ratios(rows, returns, backend), 1.0, None
        if self._divides_ratios:
            ratios = self._ratios(rows, returns, backend)
            factor, profile = self._factor(rows, xp.where(returns == 0, np.nan, ratios), backend)
            return ratios / factor, factor, profile
        ratios = estimators.day_ratios(rows, self.centre, backend)
        factor, profile = self._factor(rows, ratios, backend)
        if self.window == "day":
            returns = xp.where(xp.isnan(factor), np.nan, returns)
            return self._ratios(rows, returns, backend, factor), factor, profile
        return self._ratios(rows, returns / factor, backend), factor, profile

    def _ratios(
        self, rows: Rows, returns: Array, backend: Backend, factor: Array | None = None
    ) -> Array:
        stream = Stream.of(returns, rows.starts, backend, adjacent_moves=True)
        windows = _windows(self.window, stream.counts, _SHORTEST_WINDOW)
        return standardise(stream, windows, self.centre, _TERMS[self.scale], backend, factor)

    def _factor(self, rows: Rows, ratios: Array, backend: Backend) -> tuple[Array, Array]:
        recipe = self._periodicity_options().recipe(rows.width, rolling=self._divides_ratios)
        first, end, sample = rows.starts[:-1], rows.starts[1:], rows.asset_of_row()
        last = np.arange(rows.assets)
        if rows.causal and len(rows):
            warm_up = _WARM_UP_CYCLES * (5 if recipe.weekly else 1)
            first, end, sample = _earlier_samples(rows, warm_up)
            last = sample[rows.starts[1:] - 1]
        factors = recipe.estimate(rows, ratios, first, end, backend)
        phase = estimators.phases(rows, recipe.weekly)
        factor = factors.astype(ratios.dtype)[backend.asarray(sample), backend.asarray(phase)]
        by_slot = factors[backend.asarray(last)].transpose(0, 2, 1)
        return factor, estimators.root_mean_square(by_slot, backend)[..., 0]


def _earlier_samples(rows: Rows, warm_up: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first and end rows of samples, and each row's sample: one that ends before the row.

    An asset's sample is renewed each time that its history doubles, and is empty at first.
    """
    position = universe.positions(rows)
    length = warm_up * (1 << np.frexp(position // warm_up)[1].astype(np.int64) >> 1)
    end = np.flatnonzero(position == length)
    return end - length[end], end, np.cumsum(position == length) - 1


@dataclass(frozen=True, kw_only=True)
class LM12(ReturnTest):
    """Lee and Mykland's test for noisy prices, about a second apart.

    The null hypothesis is that the day has no jump. Log prices are averaged in blocks, and each
    change from one block to the next is set against the noise and the pre-averaged bipower
    variation. A flagged change is listed as its largest return.

    Parameters
    ----------
    window
        What the variance and the centre are taken from: the whole "day", or a rolling window as
        for `LM`.
    centre
        "mean" subtracts the mean change. "median" subtracts the median, and centres the bipower
        variation too.
    c
        A block has floor(c sqrt(n / stride)) prices, for a day of n returns, and at least one.
    block
        The number of prices in a block, in place of `c`.
    stride
        The distance between a block's prices: one more than the order of the noise's correlation.
    critical
        As for `LM`.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> prices = np.random.default_rng(0).normal(0, 1e-3, (2, 3601))
    >>> prices[1, 2000:] += 0.01
    >>> gj.compute(np.diff(prices), "lm12(centre=median)")["lm12_pvalue"] < 0.001
    array([False,  True])

    References
    ----------
    Lee and Mykland (2012), as stated and centred by Laurent and Shi (2019).
    """

    name = "lm12"
    window: int | Literal["trailing", "day"] = "day"
    centre: Centre = "none"
    c: float = 1 / 18
    block: int | None = None
    stride: int = 1
    critical: flags.Critical = "sidak"

    def _check(self) -> None:
        self._require("c", 0 < self.c < 1000, "between 0 and 1000")
        self._require("block", self.block is None or 1 <= self.block <= 10**6, "from 1 to 1000000")
        self._require("c", self.block is None or self.c == LM12.c, "left out if `block` is given")
        self._require("stride", 1 <= self.stride <= 10**6, "from 1 to 1000000")
        long_enough = isinstance(self.window, str) or self.window >= FEWEST_RETURNS
        self._require("window", long_enough, f"at least {FEWEST_RETURNS}")

    def _reach(self, causal: bool) -> Reach:
        return _reach_of(self.window)

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        stream = Stream.of(rows.returns, rows.starts, backend, adjacent_moves=True)
        windows = _windows(self.window, stream.counts, FEWEST_RETURNS)
        blocks = np.maximum(self.c * np.sqrt(stream.counts / self.stride) + 1e-9, 1)
        blocks = np.full_like(windows, self.block) if self.block else blocks.astype(np.int64)
        ratios, tested = block_ratios(stream, windows, blocks, self.stride, self.centre, backend)
        return flags.detect_in(rows, ratios, self.critical, alpha, backend, tested)
