"""Covariance from noisy or unsynchronised prices.

On a fine grid, an asset was observed at the end of each interval in which its return is not zero.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.crosssection.matrices.estimator import Estimate, Estimator, filled, gram, product
from gpujump.engine.backend import Backend

_PARZEN_SQUARED = 0.539  # its integral; the same number governs pre-averaging's precision


@dataclass(frozen=True, kw_only=True)
class HayashiYoshida(Estimator):
    """The sum of products of all returns whose spans overlap. Hayashi and Yoshida (2005)."""

    name = "hayashi_yoshida"

    @property
    def is_semidefinite(self) -> bool:
        return False

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        # Two spans overlap if either holds the other's end. Both do if they end together.
        moves = filled(returns)
        ends = _next_true((moves != 0) | _outside(returns))
        covering = np.take_along_axis(np.pad(moves, ((0, 0), (0, 1))), ends, axis=1)
        half = product(moves, covering - moves / 2, backend)
        return Estimate(half + half.T, float(np.median(np.count_nonzero(moves, axis=1))) / 2)


@dataclass(frozen=True, kw_only=True)
class _AtRefreshTimes(Estimator):
    """An interval ends once the share `refresh` of the assets has moved. The papers wait for all,
    but then the slowest of a thousand assets would set the pace."""

    fewest_returns = 2
    refresh: float = 0.9

    def check(self) -> None:
        self.require("refresh", 0 <= self.refresh <= 1, "a share from 0 to 1")

    def _synchronised(self, returns: np.ndarray) -> np.ndarray:
        moves, width = filled(returns), returns.shape[1]
        moved = moves != 0
        ready = (moved | _outside(returns))[moved.any(axis=1)]
        needed = math.ceil(round(self.refresh * len(ready), 9))
        if ready.sum(axis=0).min() >= needed:
            return moves
        ends = np.partition(_next_true(ready), needed - 1, axis=0)[needed - 1].tolist()
        starts, start = [], 0
        while start < width and ends[start] < width:
            starts.append(start)
            start = ends[start] + 1
        # What follows the last refresh time joins the last interval.
        return np.add.reduceat(moves, starts or [0], axis=1)


@dataclass(frozen=True, kw_only=True)
class RealizedKernel(_AtRefreshTimes):
    """Autocovariances under Parzen weights k(h / (H + 1)), which cancel noise and catch lags.

    "auto" takes the median over assets of the bandwidth that ``rk`` would choose.
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2011).
    """

    name = "kernel"
    bandwidth: int | Literal["auto"] = "auto"

    def check(self) -> None:
        super().check()
        self.require("bandwidth", self.bandwidth == "auto" or self.bandwidth >= 0, "auto or from 0")

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        moves = self._synchronised(returns)
        n = moves.shape[1]
        lags = _bandwidth(moves) if self.bandwidth == "auto" else self.bandwidth
        reach = min(lags, n - 1)
        u = np.abs(np.arange(-reach, reach + 1)) / (lags + 1.0)
        weights = np.where(u < 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
        half = product(moves, _convolved(moves, weights)[:, reach : reach + n], backend)
        return Estimate((half + half.T) / 2, n / max(_PARZEN_SQUARED * (lags + 1), 1))


@dataclass(frozen=True, kw_only=True)
class PreAveraged(_AtRefreshTimes):
    """Cross products of returns averaged over theta sqrt(n) intervals, less what noise adds.

    The constants are exact for each n. Christensen, Kinnebrock and Podolskij (2010).
    """

    name = "preaveraged"
    theta: float = 0.8

    def check(self) -> None:
        super().check()
        self.require("theta", 0 < self.theta <= 100, "above 0, up to 100")

    @property
    def is_semidefinite(self) -> bool:
        return False

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        moves = self._synchronised(returns)
        assets, n = moves.shape
        span = max(int(self.theta * math.sqrt(n)), 3)
        if span > n:
            return Estimate(np.full((assets, assets), np.nan), 0)
        tent = np.minimum(np.arange(span + 1), np.arange(span, -1, -1)) / span
        signal, noise = (tent**2).sum(), (np.diff(tent) ** 2).sum() / 2
        averages = _convolved(moves, tent[1:-1])[:, span - 2 : n]
        matrix = gram(averages, backend) * (n / averages.shape[1]) - noise * gram(moves, backend)
        return Estimate(matrix / (signal - noise), n / (_PARZEN_SQUARED * span))


def _outside(returns: np.ndarray) -> np.ndarray:
    """The intervals before an asset's first return, and after its last."""
    exists, column = ~np.isnan(returns), np.arange(returns.shape[1])
    first, last = exists.argmax(axis=1), column[-1] - exists[:, ::-1].argmax(axis=1)
    return (column < first[:, None]) | (column > last[:, None])


def _next_true(mask: np.ndarray) -> np.ndarray:
    """For each column, the first one from there on that is true; the width if none is."""
    width = mask.shape[1]
    columns = np.where(mask, np.arange(width, dtype=np.int32), width)
    return np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1]


def _convolved(moves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    from scipy import fft

    length = moves.shape[1] + len(weights) - 1
    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(moves, size) * fft.rfft(weights, size), size)[:, :length]


def _bandwidth(moves: np.ndarray) -> int:
    n, moves = moves.shape[1], moves[moves.any(axis=1)]
    if not len(moves):
        return 0
    span, path = max(n // 20, 1), np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0)))
    variance = n / span * ((path[:, span:] - path[:, :-span]) ** 2).mean(axis=1)
    ratio = np.minimum((moves**2).sum(axis=1) / (2 * n) / variance, 1e6)
    return min(math.ceil(3.5134 * np.median(ratio) ** 0.4 * n**0.6), n - 1)
