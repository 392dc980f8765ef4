"""From normal scores to p-values that allow for all the returns tested in a day, and to flags."""

from __future__ import annotations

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


def pvalue_of(score: Array, tested: Array, critical: Critical, backend: Backend) -> Array:
    """The chance that the largest of `tested` independent normal sizes exceeds `score`."""
    xp = backend.xp
    if critical == "sidak":
        return -xp.expm1(tested * xp.log1p(-2 * backend.special.ndtr(-score)))
    centre, root = _gumbel_norming(tested, xp)
    return -xp.expm1(-xp.exp((centre - score) * root))


def bar(tested: Array, critical: Critical, alpha: float, backend: Backend) -> Array:
    """Just below the critical value, so that the p-values alone decide what is flagged."""
    xp, log_level = backend.xp, float(np.log1p(-alpha))
    if critical == "sidak":
        return -0.999 * backend.special.ndtri(-xp.expm1(log_level / tested) / 2)
    centre, root = _gumbel_norming(tested, xp)
    return centre - float(np.log(-log_level)) / root - 1e-3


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
    candidates = (row, column, sizes[row, column].astype(np.float64))
    return detection(rows, largest, tested, candidates, critical, alpha, backend, **extras)


def detection(
    rows: Rows,
    largest: Array,
    tested: Array,
    candidates: tuple[Array, Array, Array],
    critical: Critical,
    alpha: float | None,
    backend: Backend,
    **extras: Any,
) -> Detection:
    """Flags those candidates (row, column, score) whose p-value is at most alpha."""
    xp, (row, column, score) = backend.xp, candidates
    pvalue = pvalue_of(largest, tested, critical, backend)
    if alpha is None:
        return Detection(largest, pvalue, row, column, score, score, **extras)
    jump_pvalue = pvalue_of(score, tested[row], critical, backend)
    flagged = xp.flatnonzero(jump_pvalue <= alpha)
    row, column = row[flagged], column[flagged]
    variation = xp.zeros(len(rows))
    xp.add.at(variation, row, rows.returns[row, column].astype(np.float64) ** 2)
    variation = xp.where(xp.isnan(pvalue), np.nan, variation)
    jumps = (row, column, score[flagged], jump_pvalue[flagged])
    return Detection(largest, pvalue, *jumps, variation, **extras)
