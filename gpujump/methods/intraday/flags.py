"""From normal scores to p-values that allow for all the returns tested in a day, and to flags.

This is host code: kernels have already brought the returns down to a few numbers a day.
"""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows
from gpujump.engine.survey import list_hits, survey
from gpujump.methods.base import Detection

Critical = Literal["gumbel", "sidak"]
"""The law of the largest of many normal sizes: its extreme-value limit, or the exact one."""


def _gumbel_norming(tested: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    log_tested = np.log(np.maximum(tested, 2))
    root = np.sqrt(2 * log_tested)
    return root - np.log(np.pi * log_tested) / (2 * root), root


def _both_tails(score: np.ndarray) -> np.ndarray:
    # Importing SciPy's takes longer than testing a few assets.
    tails = map(math.erfc, np.ravel(score * math.sqrt(0.5)).tolist())
    return np.fromiter(tails, np.float64, np.size(score)).reshape(np.shape(score))


def pvalue_of(score: np.ndarray, tested: np.ndarray, critical: Critical) -> np.ndarray:
    """The chance that the largest of `tested` independent normal sizes exceeds `score`."""
    if critical == "sidak":
        return -np.expm1(tested * np.log1p(-_both_tails(score)))
    centre, root = _gumbel_norming(tested)
    return -np.expm1(-np.exp((centre - score) * root))


@lru_cache(maxsize=8)
def bars(most_tested: int, critical: Critical, alpha: float) -> np.ndarray:
    """For 0, 1, ... returns tested: just below the critical value, so p-values alone decide."""
    tested, log_level = np.arange(1, most_tested + 1), np.log1p(-alpha)
    if critical == "sidak":
        tails = np.maximum(-np.expm1(log_level / tested) / 2, 1e-300)
        return np.array([np.inf, *(-0.999 * NormalDist().inv_cdf(tail) for tail in tails.tolist())])
    centre, root = _gumbel_norming(tested)
    return np.append(np.inf, np.maximum(centre - np.log(-log_level) / root - 1e-3, 0))


def detect_in(
    rows: Rows,
    ratios: Array,
    critical: Critical,
    alpha: float | None,
    backend: Backend,
    tested: Array | None = None,
    **extras: Any,
) -> Detection:
    """From a ratio per return, which is NaN for one that was not tested."""
    ratios = backend.asarray(ratios)
    levels = None if alpha is None else bars(rows.width, critical, alpha)
    found = survey(ratios, backend, levels, tested)
    candidates = (np.zeros(0, np.int64),) * 2 + (np.zeros(0),) * 2
    if levels is not None:
        returns = backend.asarray(rows.returns, ratios.dtype)
        candidates = list_hits(ratios, returns, found, levels, backend)
    largest = np.where(found.n > 0, found.largest, np.nan)
    return detection(largest, found.tested, candidates, critical, alpha, **extras)


def detection(
    largest: np.ndarray,
    tested: np.ndarray,
    candidates: tuple[np.ndarray, ...],
    critical: Critical,
    alpha: float | None,
    **extras: Any,
) -> Detection:
    """Flags those candidates (row, column, score, return) whose p-value is at most alpha."""
    row, column, score, size = candidates
    pvalue = pvalue_of(largest, tested, critical)
    if alpha is None:
        return Detection(largest, pvalue, row, column, score, score, **extras)
    jump_pvalue = pvalue_of(score, tested[row], critical)
    flagged = np.flatnonzero(jump_pvalue <= alpha)
    row, column, size = row[flagged], column[flagged], size[flagged]
    variation = np.where(np.isnan(pvalue), np.nan, np.bincount(row, size**2, len(largest)))
    jumps = (row, column, score[flagged], jump_pvalue[flagged])
    return Detection(largest, pvalue, *jumps, variation, jump_return=size, **extras)
