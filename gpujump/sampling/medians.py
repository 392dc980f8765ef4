"""Medians over groups and windows of ticks, without a loop over either."""

from __future__ import annotations

import numpy as np

from gpujump.sampling.ticks import run_bounds

_WINDOWS_AT_ONCE = 1 << 12


def group_medians(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The median of each group. Groups are numbered in order, and their rows are adjacent."""
    firsts, stops = run_bounds(groups)
    unsorted = np.flatnonzero((stops - firsts)[groups] > 2)  # the mean of two needs no order
    ordered = values.copy()
    ordered[unsorted] = values[unsorted[np.lexsort((values[unsorted], groups[unsorted]))]]
    return (ordered[(firsts + stops - 1) // 2] + ordered[(firsts + stops) // 2]) / 2


def rolling_medians(
    values: np.ndarray, firsts: np.ndarray, stops: np.ndarray, neighbours: int
) -> np.ndarray:
    """The median of each value and its nearest `neighbours` within its rows [first, stop).

    The window is centred and narrows at an edge. With the value itself in it, the median beside a
    lasting jump stays on that value's side.
    """
    half = neighbours // 2
    offsets = np.arange(-half, half + 1)
    medians = np.empty_like(values)
    for start in range(0, len(values), _WINDOWS_AT_ONCE):
        rows = np.arange(start, min(start + _WINDOWS_AT_ONCE, len(values)))
        window = rows[:, None] + offsets
        inside = (window >= firsts[rows, None]) & (window < stops[rows, None])
        ordered = np.sort(np.where(inside, values.take(window, mode="clip"), np.inf), axis=1)
        counts, at = inside.sum(axis=1), np.arange(len(rows))
        medians[rows] = (ordered[at, (counts - 1) // 2] + ordered[at, counts // 2]) / 2
    return medians
