"""Nodes for zero returns, local thresholds and a lag chosen by row. Steps: kernels/rows/windows.h.

A field named `raw` is the row before centring, which says where the zero returns are.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.order import Median, NonzeroMiddle, Sorted
from gpujump.engine.ops.series import AbsolutePower, Subtract
from gpujump.engine.ops.sums import (
    Constant,
    Mean,
    PowerSum,
    absolute_power,
    dot,
    lagged,
    neighbour_pick,
    total,
)

_SIZES = AbsolutePower(RETURNS)
_ROUGH = Subtract(_SIZES, Mean(_SIZES))


@dataclass(frozen=True)
class NonzeroMean(Scalar):
    """The mean of x where `raw` is not zero, given that x is zero elsewhere; 0 on a flat row."""

    operation = "nonzero_mean"
    x: Series
    raw: Series

    def twin(self, x: np.ndarray, raw: np.ndarray) -> np.ndarray:
        return total(x) / np.maximum(np.count_nonzero(raw, axis=1), 1)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(_SIZES, RETURNS)]


@dataclass(frozen=True)
class SubtractFromNonzero(Series):
    """x_i - level, but zeros stay zero."""

    operation = "subtract_from_nonzero"
    x: Series
    level: Scalar

    def twin(self, x: np.ndarray, level: np.ndarray) -> np.ndarray:
        return (x - level[:, None]) * (x != 0)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS, Mean(_SIZES)), 2)]


def centre_of_returns(centre: str, skip_zeros: bool) -> Scalar:
    """The row's "mean" or "median"."""
    if centre == "mean":
        return NonzeroMean(RETURNS, RETURNS) if skip_zeros else Mean(RETURNS)
    return NonzeroMiddle(Sorted(RETURNS)) if skip_zeros else Median(RETURNS)


@dataclass(frozen=True)
class Capped(Series):
    """|x_i|; or `replacement` deviations, if it is more than `limit` of them."""

    operation = "capped"
    x: Series
    deviation: Series
    limit: float
    replacement: float

    def twin(self, x: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        size = np.abs(x)
        above = size > self.limit * deviation
        size[above] = self.replacement * deviation[above]
        return size

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Mean(cls(RETURNS, _ROUGH, 3, 3.3))]


@dataclass(frozen=True)
class SustainedLocally(Series):
    """|x_i|; or `factor` deviations, at a zero return."""

    operation = "sustained_locally"
    x: Series
    raw: Series
    deviation: Series
    factor: float

    def twin(self, x: np.ndarray, raw: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        return np.where(raw == 0, self.factor * deviation, np.abs(x))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Mean(cls(RETURNS, RETURNS, _ROUGH, 0.8))]


@dataclass(frozen=True)
class SustainedByLevel(Series):
    """|x_i|; or `factor` times `level`, at a zero return."""

    operation = "sustained_by_level"
    x: Series
    raw: Series
    level: Scalar
    factor: float

    def twin(self, x: np.ndarray, raw: np.ndarray, level: np.ndarray) -> np.ndarray:
        return np.where(raw == 0, self.factor * level[:, None], np.abs(x))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Mean(cls(RETURNS, RETURNS, Mean(_SIZES), 1.1))]


@dataclass(frozen=True)
class BestLag(Scalar):
    """The lag with the largest mean product of three y over the squared mean product of two x.

    Lags run from 2 to (n - 1) / `parts`. It is NaN if every product of two is zero.
    """

    operation = "best_lag"
    degree = 0
    x: Series
    y: Series
    parts: int

    def twin(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        n = x.shape[1]
        best, best_ratio = np.full(len(x), np.nan), np.full(len(x), -1.0)
        for lag in range(2, (n - 1) // self.parts + 1):
            bipower = dot(*lagged(x, 2, lag)) / (n - lag)
            tripower = np.einsum("ij,ij,ij->i", *lagged(y, 3, lag)) / (n - 2 * lag)
            ratio = tripower / bipower / bipower
            better = (bipower > 0) & (ratio > best_ratio)
            best[better], best_ratio[better] = lag, ratio[better]
        return best

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(_SIZES, AbsolutePower(RETURNS, 4 / 3), 20)]


@dataclass(frozen=True)
class WindowSum(Scalar):
    """`ProductSum` (if `power` is 0) or `neighbour_sum`, with each row's own lag.

    If `weighted`, each term counts by the share of its returns that are not zero.
    """

    operation = "window_sum"
    x: Series
    raw: Series
    lag: Scalar
    size: int
    power: int
    weighted: bool

    @property
    def degree(self) -> float:
        return self.x.degree * (self.power or self.size)

    def twin(self, x: np.ndarray, raw: np.ndarray, lags: np.ndarray) -> np.ndarray:
        sums = np.full(len(x), np.nan)
        for lag in np.unique(lags[lags < x.shape[1]]):
            rows = slice(None) if (lags == lag).all() else lags == lag
            sums[rows] = self._at_lag(x[rows], raw[rows], int(lag))
        return sums

    def _at_lag(self, x: np.ndarray, raw: np.ndarray, lag: int) -> np.ndarray:
        window = lagged(x, self.size, lag)
        if self.power:
            terms = absolute_power(neighbour_pick(*window), self.power)
        else:
            terms = reduce(np.multiply, window)
        if not self.weighted:
            return total(terms)
        counts = reduce(np.add, lagged((raw != 0).view(np.uint8), self.size, lag))
        return dot(terms, counts.astype(np.float64)) / self.size

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        (chosen,) = BestLag.examples()
        return [
            cls(_ROUGH, RETURNS, Constant(1), 2, 2, True),
            cls(_ROUGH, RETURNS, Constant(2), 3, 4, True),
            cls(_SIZES, RETURNS, chosen, 3, 0, False),
        ]
