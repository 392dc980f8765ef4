"""How far a day's price usually moves, measured so that the faults in it hardly matter."""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import MINUTE

STEP = 5 * MINUTE

_MEDIAN_OF_NORMAL = 0.6745  # of its size
_FEWEST_MOVES, _RETURNS_OF_A_QUIET_DAY, _QUIET_SCALE = 4, 20, 0.002


def day_scales(returns: np.ndarray, every: int, spans: np.ndarray) -> np.ndarray:
    """For each row, the usual move in five minutes or in one of its bars; infinite if unknown.

    It comes from the median size of the returns that are not zero, over at least five minutes.
    """
    factor = max(STEP // every, 1)
    if factor > 1:
        edges = np.arange(0, returns.shape[1], factor)
        coarse = np.add.reduceat(np.nan_to_num(returns), edges, axis=1)
        coarse[np.logical_and.reduceat(np.isnan(returns), edges, axis=1)] = np.nan
    else:
        coarse = returns
    scales = _median_move(coarse) * np.sqrt(np.maximum(spans, STEP) / (every * factor))
    if factor > 1 and np.isinf(scales).any():  # a day that is only minutes old
        fine = _median_move(returns) * np.sqrt(np.maximum(spans, STEP) / every)
        scales = np.where(np.isinf(scales), fine, scales)
    return scales


def _median_move(returns: np.ndarray) -> np.ndarray:
    sizes = np.abs(returns)
    exist = np.count_nonzero(sizes >= 0, axis=1)
    sizes[~(sizes > 1e-12)] = np.inf  # moves that cancel leave rounding errors
    sizes.sort(axis=1)
    moves = np.count_nonzero(sizes < np.inf, axis=1)
    medians = sizes[np.arange(len(sizes)), np.maximum(moves - 1, 0) // 2] / _MEDIAN_OF_NORMAL
    otherwise = np.where(exist >= _RETURNS_OF_A_QUIET_DAY, _QUIET_SCALE, np.inf)
    return np.where(
        moves >= _FEWEST_MOVES + 2 * (exist >= _RETURNS_OF_A_QUIET_DAY), medians, otherwise
    )
