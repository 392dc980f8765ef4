"""Nodes that reshape a series. Steps: kernels/rows/series.h."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpujump.engine.ops.node import RETURNS, Scalar, Series
from gpujump.engine.ops.order import Median
from gpujump.engine.ops.sums import EXAMPLE_EXPONENTS, Mean, PowerSum, absolute_power


@dataclass(frozen=True)
class Subtract(Series):
    """x_i - level."""

    operation = "subtract"
    x: Series
    level: Scalar

    def twin(self, x: np.ndarray, level: np.ndarray) -> np.ndarray:
        return x - level[:, None]

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [PowerSum(cls(RETURNS, Mean(RETURNS)), 2)]


@dataclass(frozen=True)
class AbsolutePower(Series):
    """|x_i|^exponent."""

    operation = "absolute_power"
    x: Series
    exponent: float = 1

    @property
    def degree(self) -> float:
        return self.x.degree * self.exponent

    def twin(self, x: np.ndarray) -> np.ndarray:
        return absolute_power(x, self.exponent)

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Mean(cls(RETURNS, exponent)) for exponent in EXAMPLE_EXPONENTS]


def centred(x: Series, centre: str) -> Series:
    """x less its "mean" or "median"; or for "none", x."""
    if centre == "none":
        return x
    return Subtract(x, Mean(x) if centre == "mean" else Median(x))
