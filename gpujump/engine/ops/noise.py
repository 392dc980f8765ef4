"""Nodes of the estimators for noisy prices. Steps: kernels/rows/noise.h."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series
from gpujump.engine.ops.sums import Constant, PowerSum, dot, lagged


@dataclass(frozen=True)
class Cumulative(Series):
    """The running sum of x: a path that starts from zero, without that zero."""

    operation = "cumulative"
    x: Series

    def twin(self, x: np.ndarray) -> np.ndarray:
        return np.cumsum(x, axis=1)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS), 2)]


PATH = Cumulative(RETURNS)


def _mean_square_change(path: np.ndarray, span: int) -> np.ndarray:
    changes = path[:, span - 1 :].copy()
    changes[:, 1:] -= path[:, :-span]
    return dot(changes, changes) / changes.shape[1]


@dataclass(frozen=True)
class MeanSquareOver(Scalar):
    """The mean squared change of a path over `span` steps, from every starting point."""

    operation = "mean_square_over"
    degree = 2
    path: Series
    span: Scalar

    def twin(self, path: np.ndarray, spans: np.ndarray) -> np.ndarray:
        means = np.full(len(path), np.nan)
        for span in np.unique(spans[spans <= path.shape[1]]):
            means[spans == span] = _mean_square_change(path[spans == span], int(span))
        return means

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(PATH, Constant(3))]


@dataclass(frozen=True)
class NoiseRatio(Scalar):
    """Noise variance over integrated variance, at most 1e6; 0 on a flat row.

    The first is the sum of `squares` over 2n. The second comes from changes over n / 20 steps.
    """

    operation = "noise_ratio"
    degree = 0
    path: Series
    squares: Scalar

    def twin(self, path: np.ndarray, squares: np.ndarray) -> np.ndarray:
        n = path.shape[1]
        span = max(n // 20, 1)
        variance = n * _mean_square_change(path, span) / span
        return np.where(squares > 0, np.minimum(squares / (2 * n) / variance, 1e6), 0)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [NOISE_RATIO]


NOISE_RATIO = NoiseRatio(PATH, PowerSum(RETURNS, 2))


@dataclass(frozen=True)
class Bandwidth(Scalar):
    """factor ratio^a n^b, rounded up, at most n - 1 and then at least `least`."""

    operation = "bandwidth"
    degree = 0
    ratio: Scalar
    least: int
    factor: float
    a: float
    b: float

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (self.ratio, RETURNS)

    def twin(self, ratio: np.ndarray, returns: np.ndarray) -> np.ndarray:
        n = returns.shape[1]
        best = np.ceil(self.factor * ratio**self.a * n**self.b)
        return np.maximum(np.minimum(best, n - 1), self.least)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(NOISE_RATIO, 1, 3.5, 0.4, 0.6)]


@dataclass(frozen=True)
class ParzenSum(Scalar):
    """The sum over h = 1..H of k(u) sum(x_i x_(i+h)), for the Parzen kernel k.

    u is h / (H + 1), or with a flat top (h - 1) / H. It is NaN unless H is below n.
    """

    operation = "parzen_sum"
    degree = 2
    x: Series
    bandwidth: Scalar
    flat_top: bool

    def twin(self, x: np.ndarray, bandwidth: np.ndarray) -> np.ndarray:
        fits = bandwidth < x.shape[1]
        lags = np.arange(1, int(bandwidth[fits].max(initial=0)) + 1)
        u = np.minimum((lags[:, None] - self.flat_top) / (bandwidth + 1 - self.flat_top), 1)
        weights = np.where(u <= 0.5, 1 - 6 * u * u * (1 - u), 2 * (1 - u) ** 3)
        sums = np.where(fits, 0, np.nan)
        for lag, weight in zip(lags, weights, strict=True):
            sums += weight * dot(*lagged(x, 2, int(lag)))
        return sums

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        (chosen,) = Bandwidth.examples()
        return [cls(RETURNS, Constant(5), True), cls(RETURNS, chosen, False)]


@dataclass(frozen=True)
class BlockAverages(Series):
    """For each block of S values, the mean of the sums of G consecutive ones inside it.

    G = floor(gamma1 sqrt(n)) and S = floor(gamma2 G). The last block ends with the row.
    """

    operation = "block_averages"
    x: Series
    gamma1: float
    gamma2: float

    def twin(self, x: np.ndarray) -> np.ndarray:
        n = x.shape[1]
        span = int(self.gamma1 * math.sqrt(n))
        size = int(self.gamma2 * span)
        if not 0 < size <= n:
            return x[:, :0]
        count = size - span + 1
        weights = np.convolve(np.ones(span), np.ones(count)) / count
        return x[:, n % size :].reshape(len(x), -1, size) @ weights

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS, gamma1, 1.6), 2) for gamma1 in (0.5, 1)]
