"""Nodes that reduce a series to a scalar. Steps: kernels/rows/sums.h.

A sum with no terms is NaN.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series

EXAMPLE_EXPONENTS = (1, 2, 4 / 3, 1.5, 4, 2 / 3, 0.5, 3, 6, 8, 2.7)


def absolute_power(x: np.ndarray, exponent: float) -> np.ndarray:
    """|x|^exponent, by way of roots and products where they are quicker than pow."""
    if exponent in (2, 4, 6, 8):
        return reduce(np.multiply, [x * x] * int(exponent // 2))
    size = np.abs(x)
    if exponent == 1:
        return size
    if exponent == 4 / 3:
        return size * np.cbrt(size)
    if exponent == 2 / 3:
        return np.square(np.cbrt(size))
    if exponent == 3:
        return size * size * size
    if exponent == 1.5:
        return size * np.sqrt(size)
    return size**exponent


def total(terms: np.ndarray) -> np.ndarray:
    return terms.sum(axis=1) if terms.shape[1] else np.full(len(terms), np.nan)


def dot(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, y) if x.shape[1] else total(x)


def neighbour_pick(first: np.ndarray, second: np.ndarray, *third: np.ndarray) -> np.ndarray:
    """The minimum of two arrays or the median of three."""
    picked = np.minimum(first, second)
    return np.maximum(picked, np.minimum(np.maximum(first, second), third[0])) if third else picked


def lagged(x: np.ndarray, count: int, lag: int) -> list[np.ndarray]:
    """x_i, x_(i+lag), ... (`count` views) over every i for which all exist."""
    terms = max(x.shape[1] - (count - 1) * lag, 0)
    return [x[:, k * lag : k * lag + terms] for k in range(count)]


@dataclass(frozen=True)
class _OfOneSeries(Scalar):
    x: Series

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS)]


@dataclass(frozen=True)
class Constant(Scalar):
    """The same number on every row, for a step that takes a size as a scalar."""

    operation = "constant"
    degree = 0
    value: float

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (RETURNS,)

    def twin(self, x: np.ndarray) -> np.ndarray:
        return np.full(len(x), float(self.value))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(2)]


@dataclass(frozen=True)
class Length(_OfOneSeries):
    operation = "length"
    degree = 0

    def twin(self, x: np.ndarray) -> np.ndarray:
        return np.full(len(x), float(x.shape[1]))


@dataclass(frozen=True)
class ZeroCount(_OfOneSeries):
    operation = "zero_count"
    degree = 0

    def twin(self, x: np.ndarray) -> np.ndarray:
        return total(x == 0)


@dataclass(frozen=True)
class Mean(_OfOneSeries):
    operation = "mean"

    def twin(self, x: np.ndarray) -> np.ndarray:
        return total(x) / x.shape[1]


@dataclass(frozen=True)
class PowerSum(Scalar):
    """The sum of |x_i|^exponent."""

    operation = "power_sum"
    x: Series
    exponent: float

    @property
    def degree(self) -> float:
        return self.x.degree * self.exponent

    def twin(self, x: np.ndarray) -> np.ndarray:
        if self.exponent % 2:
            return total(absolute_power(x, self.exponent))
        half = x if self.exponent == 2 else absolute_power(x, self.exponent / 2)
        return dot(half, half)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, exponent) for exponent in EXAMPLE_EXPONENTS]


@dataclass(frozen=True)
class Dot(Scalar):
    """The sum of x_i y_i, for two series of one length."""

    operation = "dot"
    x: Series
    y: Series

    @property
    def degree(self) -> float:
        return self.x.degree + self.y.degree

    def twin(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return dot(x, y)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, RETURNS)]


@dataclass(frozen=True)
class OneSidedSquares(Scalar):
    """The sum of x_i^2 over the x_i that have this sign, 1 or -1."""

    operation = "one_sided_squares"
    x: Series
    sign: int

    @property
    def degree(self) -> float:
        return 2 * self.x.degree

    def twin(self, x: np.ndarray) -> np.ndarray:
        return dot(x, np.maximum(x, 0) if self.sign > 0 else np.minimum(x, 0))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, 1), cls(RETURNS, -1)]


@dataclass(frozen=True)
class ProductSum(Scalar):
    """The sum of x_i x_(i+lag) ..., each term a product of `factors` values."""

    operation = "product_sum"
    x: Series
    factors: int
    lag: int = 1

    @property
    def degree(self) -> float:
        return self.x.degree * self.factors

    def twin(self, x: np.ndarray) -> np.ndarray:
        *others, last = lagged(x, self.factors, self.lag)
        return dot(reduce(np.multiply, others), last) if others else total(last)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, factors, lag) for factors, lag in [(2, 1), (3, 2), (4, 1), (6, 3)]]


@dataclass(frozen=True)
class NeighbourSquares(Scalar):
    """The sum of the squared minimum of 2, or median of 3, values `lag` apart."""

    operation = "neighbour_squares"
    x: Series
    window: int
    lag: int

    @property
    def degree(self) -> float:
        return self.x.degree * 2

    def twin(self, x: np.ndarray) -> np.ndarray:
        picked = neighbour_pick(*lagged(x, self.window, self.lag))
        return dot(picked, picked)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, window, lag) for window in (2, 3) for lag in (1, 2)]


@dataclass(frozen=True)
class NeighbourFourths(Scalar):
    """The same with fourth powers, which the step of `squares` has already summed."""

    operation = "second_result"
    squares: NeighbourSquares
    x: Series

    @property
    def degree(self) -> float:
        return self.x.degree * 4

    def twin(self, _: np.ndarray, x: np.ndarray) -> np.ndarray:
        squares = neighbour_pick(*lagged(x, self.squares.window, self.squares.lag)) ** 2
        return dot(squares, squares)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [neighbour_sum(RETURNS, window, 1, 4) for window in (2, 3)]


def neighbour_sum(x: Series, window: int, lag: int, power: int) -> Scalar:
    squares = NeighbourSquares(x, window, lag)
    return squares if power == 2 else NeighbourFourths(squares, x)


@dataclass(frozen=True)
class SwapExcess(_OfOneSeries):
    """The sum of exp(x_i) - 1 - x_i - x_i^2 / 2: half of swap variance less realized variance."""

    operation = "swap_excess"
    degree = 3

    def twin(self, x: np.ndarray) -> np.ndarray:
        largest = np.abs(x).max()
        series = np.zeros_like(x)
        for k in range(9 if largest < 1 / 32 else 18, 2, -1):
            series *= x
            series += 1 / math.factorial(k)
        series *= x * x * x
        if largest >= 1:
            series = np.where(np.abs(x) < 1, series, np.expm1(x) - x - x * x / 2)
        return total(series)
