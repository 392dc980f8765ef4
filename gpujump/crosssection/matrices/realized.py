"""Covariance from clean, synchronous returns: all of it, and its parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.crosssection.matrices.estimator import (
    Estimate,
    Estimator,
    counts,
    filled,
    gram,
    product,
)
from gpujump.engine.backend import Backend
from gpujump.engine.crosssection.bipower_pairs import bipower_pairs


@dataclass(frozen=True, kw_only=True)
class Realized(Estimator):
    """The sum of cross products. Barndorff-Nielsen and Shephard (2004)."""

    name = "rcov"

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        return Estimate(gram(filled(returns), backend), returns.shape[1])

    @staticmethod
    def fill(out: np.ndarray, days: np.ndarray, backend: Backend) -> None:
        """The matrices of [dates, assets, intervals] at once, with NaN for unusable assets."""
        unusable = None
        if not np.isfinite(days @ np.ones(days.shape[2], days.dtype)).all():
            absent = np.isnan(days)
            unusable = absent.all(axis=2) | np.isinf(days).any(axis=2)
            days = np.where(absent, 0, days)
        if backend.xp is np and days.dtype == out.dtype:
            np.matmul(days, days.swapaxes(1, 2), out=out)
        else:
            out[...] = gram(days, backend)
        if unusable is not None:
            out[unusable] = out.swapaxes(1, 2)[unusable] = np.nan


@dataclass(frozen=True, kw_only=True)
class Bipower(Estimator):
    """A quarter of the bipower variation of a + b, less that of a - b: the continuous part.

    Barndorff-Nielsen and Shephard (2004), with the factor n / (n - 1) that ``bv`` has.
    """

    name = "bipower"
    fewest_returns = 2

    @property
    def is_semidefinite(self) -> bool:
        return False

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        n = counts(returns)
        factor = np.sqrt(np.pi / 8 * n / (n - 1))
        matrix = bipower_pairs(filled(returns), backend) * np.outer(factor, factor)
        return Estimate(matrix, returns.shape[1] / 1.3)


@dataclass(frozen=True, kw_only=True)
class Threshold(Estimator):
    """The cross products of returns that are both within c sqrt(BV) / n^exponent, as in ``trv``.

    Mancini and Gobbi (2012).
    """

    name = "threshold"
    fewest_returns = 2
    c: float = 3
    exponent: float = 0.49

    def check(self) -> None:
        self.require("c", self.c > 0, "above 0")
        self.require("exponent", 0 < self.exponent <= 0.5, "above 0, up to 0.5")

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        return Estimate(gram(self._small(returns), backend), returns.shape[1])

    def _small(self, returns: np.ndarray) -> np.ndarray:
        n, sizes = counts(returns), np.abs(returns)
        if n.min() < returns.shape[1]:  # returns on the two sides of a gap are neighbours
            sizes = np.take_along_axis(sizes, np.argsort(np.isnan(sizes), 1, kind="stable"), 1)
        bipower = np.pi / 2 * n / (n - 1) * np.nansum(sizes[:, 1:] * sizes[:, :-1], axis=1)
        limit = self.c * np.sqrt(bipower) / n**self.exponent
        return np.where(np.abs(returns) <= limit[:, None], returns, 0)


@dataclass(frozen=True, kw_only=True)
class Jump(Threshold):
    """What `Threshold` leaves out of the realized covariance."""

    name = "jump"

    @property
    def is_covariance(self) -> bool:
        return False

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        whole, small = filled(returns), self._small(returns)
        # Unlike the difference of two matrices, this is exactly 0 where nothing jumped.
        half = product(whole - small, whole + small, backend)
        return Estimate((half + half.T) / 2, returns.shape[1])


@dataclass(frozen=True, kw_only=True)
class Semicovariance(Estimator):
    """The cross products of returns that are both positive, both negative, or one of each.

    The three add up to the realized covariance. Bollerslev, Li, Patton and Quaedvlieg (2020).
    """

    name = "semicov"
    part: Literal["negative", "positive", "mixed"] = "negative"

    @property
    def is_covariance(self) -> bool:
        return self.part != "mixed"

    def estimate(self, returns: np.ndarray, backend: Backend) -> Estimate:
        up, down = np.fmax(returns, 0), np.fmin(returns, 0)
        if self.part == "mixed":
            half = product(up, down, backend)
            return Estimate(half + half.T, returns.shape[1] / 2)
        return Estimate(
            gram(up if self.part == "positive" else down, backend), returns.shape[1] / 2
        )
