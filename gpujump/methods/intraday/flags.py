"""From normal scores to p-values that allow for all the returns tested in a day, and to flags."""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection

Critical = Literal["gumbel", "sidak"]
"""The law of the largest of many normal sizes: its extreme-value limit, or the exact one."""


def _gumbel_norming(tested: Array, xp: Any) -> tuple[Array, Array]:
    log_tested = xp.log(xp.maximum(tested, 2))
    root = xp.sqrt(2 * log_tested)
    return root - xp.log(np.pi * log_tested) / (2 * root), root


def _both_tails(score: Array, backend: Backend) -> Array:
    if backend.xp is not np:
        return 2 * backend.special.ndtr(-score)
    # Importing SciPy's takes longer than testing a few assets.
    tails = map(math.erfc, np.ravel(score * math.sqrt(0.5)).tolist())
    return np.fromiter(tails, np.float64, np.size(score)).reshape(np.shape(score))


def pvalue_of(score: Array, tested: Array, critical: Critical, backend: Backend) -> Array:
    """The chance that the largest of `tested` independent normal sizes exceeds `score`."""
    xp = backend.xp
    if critical == "sidak":
        return -xp.expm1(tested * xp.log1p(-_both_tails(score, backend)))
    centre, root = _gumbel_norming(tested, xp)
    return -xp.expm1(-xp.exp((centre - score) * root))


def bar(tested: Array, critical: Critical, alpha: float, backend: Backend) -> Array:
    """Just below the critical value, so that the p-values alone decide what is flagged."""
    xp, log_level = backend.xp, float(np.log1p(-alpha))
    if critical == "sidak":
        return -0.999 * backend.special.ndtri(-xp.expm1(log_level / tested) / 2)
    centre, root = _gumbel_norming(tested, xp)
    return centre - float(np.log(-log_level)) / root - 1e-3


@lru_cache(maxsize=8)
def squared_bars(most_tested: int, alpha: float) -> np.ndarray:
    """The square of Sidak's `bar` for 0, 1, ... returns tested."""
    tails = np.maximum(-np.expm1(np.log1p(-alpha) / np.arange(1, most_tested + 1)) / 2, 1e-300)
    return np.square([np.inf, *(0.999 * NormalDist().inv_cdf(tail) for tail in tails.tolist())])


def detect_in(
    rows: Rows,
    ratios: Array,
    tested: Array,
    critical: Critical,
    alpha: float | None,
    backend: Backend,
    **extras: Any,
) -> Detection:
    """From a ratio per return, which is NaN for one that was not tested."""
    xp = backend.xp
    sizes = xp.fmax(xp.abs(ratios), -1)
    largest = sizes.max(axis=1).astype(np.float64) if rows.width else xp.full(len(rows), -1.0)
    largest = xp.where(largest < 0, np.nan, largest)
    row = column = xp.zeros(0, np.int64)
    if alpha is not None:
        row, column = xp.nonzero(
            sizes >= xp.fmax(bar(tested, critical, alpha, backend), 0)[:, None]
        )
    candidates = (row, column, *(v[row, column].astype(np.float64) for v in (sizes, rows.returns)))
    return detection(largest, tested, candidates, critical, alpha, backend, **extras)


def detection(
    largest: Array,
    tested: Array,
    candidates: tuple[Array, Array, Array, Array],
    critical: Critical,
    alpha: float | None,
    backend: Backend,
    **extras: Any,
) -> Detection:
    """Flags those candidates (row, column, score, return) whose p-value is at most alpha."""
    xp, (row, column, score, size) = backend.xp, candidates
    pvalue = pvalue_of(largest, tested, critical, backend)
    if alpha is None:
        return Detection(largest, pvalue, row, column, score, score, **extras)
    jump_pvalue = pvalue_of(score, tested[row], critical, backend)
    flagged = xp.flatnonzero(jump_pvalue <= alpha)
    row, column = row[flagged], column[flagged]
    variation = xp.zeros(len(largest))
    xp.add.at(variation, row, size[flagged] ** 2)
    variation = xp.where(xp.isnan(pvalue), np.nan, variation)
    jumps = (row, column, score[flagged], jump_pvalue[flagged])
    return Detection(largest, pvalue, *jumps, variation, **extras)
