"""From normal scores to p-values that allow for all the returns tested in a day, and to flags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection

Tail = Callable[[Array, Array, Backend], Array]


def sidak(score: Array, tested: Array, backend: Backend) -> Array:
    """The chance that the largest of `tested` independent normal sizes exceeds `score`."""
    xp = backend.xp
    return -xp.expm1(tested * xp.log1p(-2 * backend.special.ndtr(-score)))


def gumbel(score: Array, tested: Array, backend: Backend) -> Array:
    """The same by the extreme-value limit, as in Lee and Mykland (2008). It needs two returns."""
    xp = backend.xp
    log_tested = xp.log(xp.maximum(tested, 2))
    root = xp.sqrt(2 * log_tested)
    centre = root - xp.log(np.pi * log_tested) / (2 * root)
    return -xp.expm1(-xp.exp((centre - score) * root))


def lowest_flagged(tested: np.ndarray, alpha: float | None) -> np.ndarray:
    """A score just below any that `sidak` flags, on the host."""
    if alpha is None:
        return np.full(tested.shape, np.inf)
    return -0.999 * Backend().special.ndtri(-np.expm1(np.log1p(-alpha) / tested) / 2)


def detection(
    rows: Rows,
    largest: Array,
    tested: Array,
    candidates: tuple[Array, Array, Array],
    tail: Tail,
    alpha: float | None,
    backend: Backend,
    **extras: Any,
) -> Detection:
    """Flags those candidates (row, column, score) whose p-value is at most alpha."""
    xp, (row, column, score) = backend.xp, candidates
    pvalue = tail(largest, tested, backend)
    if alpha is None:
        return Detection(largest, pvalue, row, column, score, score, **extras)
    jump_pvalue = tail(score, tested[row], backend)
    flagged = xp.flatnonzero(jump_pvalue <= alpha)
    row, column = row[flagged], column[flagged]
    variation = xp.zeros(len(rows))
    xp.add.at(variation, row, rows.returns[row, column].astype(np.float64) ** 2)
    variation = xp.where(xp.isnan(pvalue), np.nan, variation)
    jumps = (row, column, score[flagged], jump_pvalue[flagged])
    return Detection(largest, pvalue, *jumps, variation, **extras)
