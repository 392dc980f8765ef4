"""Positive definite forms of an estimate. They change its correlations and keep its variances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.crosssection.matrices.estimator import Choice, Estimate

_LEAST_OWN = 1e-3  # the share of an asset's variance that is always its own
_MOST_FOR_DENSE_SOLVER = 300


@dataclass(frozen=True, kw_only=True)
class Form(Choice):
    def of(self, estimate: Estimate, is_semidefinite: bool) -> np.ndarray:
        """An asset with no positive variance can have no place in it, and gets NaN."""
        varies = np.diagonal(estimate.matrix) > 0
        result, block = np.full(estimate.matrix.shape, np.nan), np.ix_(varies, varies)
        if varies.any():
            deviations = np.sqrt(np.diagonal(estimate.matrix)[varies])
            scales = np.outer(deviations, deviations)
            sample = estimate.matrix[block] / scales
            result[block] = self._correlations(sample, estimate.returns, is_semidefinite) * scales
        return result

    def _correlations(
        self, sample: np.ndarray, returns: float, is_semidefinite: bool
    ) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Shrinkage(Form):
    """Pulls each correlation towards their mean, after Ledoit and Wolf (2004).

    "auto" pulls by the share of their scatter that sampling error explains, taking the variance of
    a correlation r to be (1 - r^2)^2 / n, as for normal returns.
    """

    name = "shrinkage"
    weight: float | Literal["auto"] = "auto"

    def check(self) -> None:
        self.require("weight", self.weight == "auto" or 0 < self.weight <= 1, "above 0, up to 1")

    def _correlations(
        self, sample: np.ndarray, returns: float, is_semidefinite: bool
    ) -> np.ndarray:
        if len(sample) == 1:
            return sample
        if not is_semidefinite:
            values, vectors = np.linalg.eigh(sample)
            loadings = vectors[:, values > 0] * np.sqrt(values[values > 0])
            loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
            sample = loadings @ loadings.T
        pairs = sample[~np.tri(len(sample), dtype=bool)]
        # Below -1 / (assets - 1), equal correlations are impossible.
        target = np.clip(pairs.mean(), (_LEAST_OWN - 1) / (len(sample) - 1), 1 - _LEAST_OWN)
        weight = self.weight
        if weight == "auto":
            error, scatter = ((1 - pairs**2) ** 2).mean() / returns, ((pairs - target) ** 2).mean()
            weight = max(error / scatter, _LEAST_OWN) if error < scatter else 1
        shrunk = (1 - weight) * sample + weight * target
        np.fill_diagonal(shrunk, 1)
        return shrunk


@dataclass(frozen=True, kw_only=True)
class Factors(Form):
    """The first `k` principal components of the correlations, plus a diagonal."""

    name = "factors"
    k: int = 3

    def check(self) -> None:
        self.require("k", self.k >= 1, "at least 1")

    def _correlations(
        self, sample: np.ndarray, returns: float, is_semidefinite: bool
    ) -> np.ndarray:
        if len(sample) > max(_MOST_FOR_DENSE_SOLVER, 10 * self.k) and self.k < returns / 2:
            from scipy.sparse.linalg import eigsh

            start = np.cos(np.arange(len(sample))) + 1  # ARPACK's own is random
            values, vectors = eigsh(sample, self.k, which="LA", v0=start)
        else:
            values, vectors = np.linalg.eigh(sample)
        loadings = vectors[:, -self.k :] * np.sqrt(np.maximum(values[-self.k :], 0))
        shared = (loadings**2).sum(axis=1, keepdims=True)
        loadings /= np.sqrt(np.maximum(shared / (1 - _LEAST_OWN), 1))
        fitted = loadings @ loadings.T
        np.fill_diagonal(fitted, 1)
        return fitted
