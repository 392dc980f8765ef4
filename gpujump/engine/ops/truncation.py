"""Nodes of the tests that drop returns above a daily threshold. Steps: rows/truncation.h."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series
from gpujump.engine.ops.series import AbsolutePower
from gpujump.engine.ops.sums import Dot, PowerSum, ProductSum, dot, lagged
from gpujump.engine.paths.draws import Stream
from gpujump.engine.philox import philox


@dataclass(frozen=True)
class _Threshold(Scalar):
    """A size in the returns' unit, which also depends on how many of them the row has."""

    degree = 1

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (*super().inputs, RETURNS)


@dataclass(frozen=True)
class BipowerThreshold(_Threshold):
    """c sqrt(BV) / n^exponent, from the sum of products of adjacent absolute returns."""

    operation = "bipower_threshold"
    products: Scalar
    c: float
    exponent: float

    @classmethod
    def of(cls, x: Series, c: float, exponent: float) -> BipowerThreshold:
        return cls(ProductSum(AbsolutePower(x), 2), c, exponent)

    def twin(self, products: np.ndarray, returns: np.ndarray) -> np.ndarray:
        n = returns.shape[1]
        return self.c * np.sqrt(np.pi / 2 * n * products / (n - 1)) / n**self.exponent

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls.of(RETURNS, 3, 0.47)]


@dataclass(frozen=True)
class Truncated(Series):
    """x with zeros where |x_i| is above the limit; or, for the `excess`, where it is not."""

    operation = "truncated"
    x: Series
    limit: Scalar
    excess: bool = False

    def twin(self, x: np.ndarray, limit: np.ndarray) -> np.ndarray:
        above = np.abs(x) > limit[:, None]
        return np.where(above, x, 0) if self.excess else np.where(above, 0, x)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        limit = BipowerThreshold.of(RETURNS, 1, 0.47)
        return [PowerSum(cls(RETURNS, limit, excess), 2) for excess in (False, True)]


@dataclass(frozen=True)
class RandomSigns(Series):
    """1 or -1 for each value of x: bit i of the Philox stream of this seed and row."""

    operation = "random_signs"
    degree = 0
    is_random = True
    x: Series
    seed: int

    def twin(self, x: np.ndarray, ids: np.ndarray) -> np.ndarray:
        n = x.shape[1]
        counters = np.arange(-(-n // 128), dtype=np.uint64) | np.uint64(Stream.SIGNS << 32)
        words = np.stack(philox(counters, ids[:, None], self.seed), axis=2)
        octets = words.astype("<u8").view(np.uint8).reshape(len(x), -1)
        return 2.0 * np.unpackbits(octets, axis=1, count=n, bitorder="little") - 1

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Dot(RETURNS, cls(RETURNS, 2**40 + 7))]


@dataclass(frozen=True)
class BlockSums(Series):
    """Sums of `size` consecutive values, without overlap. A last, shorter block is dropped."""

    operation = "block_sums"
    x: Series
    size: int

    def twin(self, x: np.ndarray) -> np.ndarray:
        end = x.shape[1] // self.size * self.size
        if not end:
            return x[:, :0]
        return reduce(np.add, (x[:, k : end : self.size] for k in range(self.size)))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS, size), 2) for size in (2, 5)]


def _averaging_window(n: int) -> int:
    return max(math.ceil(math.sqrt(n) / 3), 2)


@dataclass(frozen=True)
class PreAveraged(Series):
    """Overlapping sums of g(j / k) x_(i+j), with g(u) = min(u, 1 - u) and k = sqrt(n) / 3."""

    operation = "pre_averaged"
    x: Series

    def twin(self, x: np.ndarray) -> np.ndarray:
        k = _averaging_window(x.shape[1])
        steps = np.arange(1, k) / k
        # One pass over all rows joined; the windows that straddle two rows are then left out.
        joined = np.correlate(x.ravel(), np.minimum(steps, 1 - steps))
        return sliding_window_view(joined, x.shape[1] - k + 2)[:: x.shape[1]]

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS), 2)]


@dataclass(frozen=True)
class PreAveragedThreshold(_Threshold):
    """The threshold for pre-averaged returns y, from their bipower and the row's sum of squares."""

    operation = "pre_averaged_threshold"
    y: Series
    squares: Scalar
    c: float

    def twin(self, y: np.ndarray, squares: np.ndarray, returns: np.ndarray) -> np.ndarray:
        n = returns.shape[1]
        k = _averaging_window(n)
        bipower = np.pi / 2 * dot(*lagged(np.abs(y), 2, k)) / (y.shape[1] - k)
        return self.c * np.sqrt(math.sqrt(n) * (bipower + squares / (2 * n * k))) / n**0.17

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(PreAveraged(RETURNS), PowerSum(RETURNS, 2), 3)]
