"""Nodes that find order statistics. Steps: kernels/rows/order.h.

The kernel selects where it can, starting from the mean. NumPy's sort beats its own selection.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gpujump.engine.ops.node import RETURNS, Node, Scalar, Series
from gpujump.engine.ops.sums import Mean, PowerSum, total


@dataclass(frozen=True)
class Sorted(Series):
    """x in ascending order."""

    operation = "sorted"
    x: Series

    def twin(self, x: np.ndarray) -> np.ndarray:
        return np.sort(x, axis=1)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS), 2)]


@dataclass(frozen=True)
class Median(Scalar):
    operation = "median"
    needs_buffer = True
    x: Series

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (self.x, Mean(self.x))

    def twin(self, x: np.ndarray, _mean: np.ndarray) -> np.ndarray:
        n, ordered = x.shape[1], np.sort(x, axis=1)
        return (ordered[:, (n - 1) // 2] + ordered[:, n // 2]) / 2 if n else total(x)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS)]


@dataclass(frozen=True)
class NonzeroMiddle(Scalar):
    """The median of the non-zero values of a sorted x; 0 on a flat row."""

    operation = "nonzero_middle"
    x: Series

    def twin(self, x: np.ndarray) -> np.ndarray:
        n = x.shape[1]
        count, negative = np.count_nonzero(x, axis=1)[:, None], total(x < 0)[:, None]
        ranks = np.hstack([(count - 1) // 2, count // 2])
        places = np.where(ranks < negative, ranks, ranks + n - count)
        return np.take_along_axis(x, places.clip(0, n - 1), axis=1).mean(axis=1)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(Sorted(RETURNS))]


@dataclass(frozen=True)
class QuantileRange(Scalar):
    """Quantile 1 - q less quantile q, with the k-th smallest value at k / (n + 1).

    Give it a `Sorted` series if several ranges are wanted: one sort then serves them all.
    """

    operation = "quantile_range"
    needs_buffer = True
    x: Series
    q: float

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (self.x,) if isinstance(self.x, Sorted) else (self.x, Mean(self.x))

    @property
    def integers(self) -> tuple[int, ...]:
        return (isinstance(self.x, Sorted),)

    @property
    def reals(self) -> tuple[float, ...]:
        """q, where a normal law has that quantile, and 1.7 sqrt(n) of its standard errors."""
        z = NormalDist().inv_cdf(self.q)
        return self.q, z, 1.7 * math.sqrt(self.q * (1 - self.q)) / NormalDist().pdf(z)

    def twin(self, x: np.ndarray, *_mean: np.ndarray) -> np.ndarray:
        n, ordered = x.shape[1], x if isinstance(self.x, Sorted) else np.sort(x, axis=1)
        share, whole = math.modf(max((n + 1) * self.q - 1, 0))
        ranks = int(whole), min(int(whole) + 1, n - 1)
        outer, inner = (ordered[:, -1 - rank] - ordered[:, rank] for rank in ranks)
        return (1 - share) * outer + share * inner

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [cls(RETURNS, 0.003), cls(RETURNS, 0.3), cls(Sorted(RETURNS), 0.07)]
