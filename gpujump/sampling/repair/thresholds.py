"""The sizes below which no repair looks, and how far back one may look."""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import HOUR

CONTEXT_DAYS = 4
"""A causal day depends on no more than this many of its symbol's earlier days with prices."""

GAP = 0.003  # in logs: from one print to the next, or from a bar's close to the next open
MOVE = 0.02  # within a bar, or between closes that have no open
LONE = 2 * HOUR  # a bar this far from the others may be of another kind


def needs_evidence(opens: np.ndarray, closes: np.ndarray) -> np.ndarray:
    """A mask of the bars whose high and low can matter: those that move far from their open."""
    with np.errstate(all="ignore"):
        ratios = closes / opens
    far = (ratios > np.exp(MOVE)) | (ratios < np.exp(-MOVE))
    return far & (opens > 0) & (closes > 0) if far.any() else far
