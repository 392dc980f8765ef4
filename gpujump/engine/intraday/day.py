"""What the twins of the robust test first learn of a day, as in kernels/intraday/day.h."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.gpu_module import WARP, smallest_team, uses_global_scratch
from gpujump.engine.row_plan import example_returns

FEWEST_MOVES = 5
"""A day with fewer non-zero returns is not tested."""

_MOST_SCRATCH_OF_A_WARP = 32 << 10


def total(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=1, keepdims=True)


def day_team(scratch_bytes: int) -> int:
    """The GPU threads for a run of days: few, since each warp repeats the work between loops."""
    if uses_global_scratch(scratch_bytes, WARP) and scratch_bytes <= _MOST_SCRATCH_OF_A_WARP:
        return WARP
    return max(smallest_team(scratch_bytes), WARP)


@dataclass(frozen=True)
class Days:
    """The testable ones among some rows. Sizes are in units of the row's largest return."""

    testable: np.ndarray
    r: np.ndarray
    largest: np.ndarray
    moved: np.ndarray
    moves: np.ndarray
    zeros: np.ndarray
    tick: np.ndarray
    """The smallest move if the day has zeros, else 0."""

    @classmethod
    def of(cls, returns: np.ndarray) -> Days:
        sizes = np.abs(returns)
        largest = np.fmax.reduce(sizes, axis=1, initial=0)
        unit = 1 / largest
        testable = (unit > 0) & (unit < np.inf) & ((sizes > 0).sum(axis=1) >= FEWEST_MOVES)
        r = returns[testable].astype(np.float64) * unit[testable, None]
        moved, zeros = np.abs(r) > 0, total(r == 0)
        smallest = np.where(moved, np.abs(r), 1).min(axis=1, keepdims=True, initial=1)
        tick = smallest * (zeros > 0)
        return cls(testable, r, largest[testable, None], moved, total(moved), zeros, tick)


def example_days(dtype: np.dtype, width: int) -> np.ndarray:
    """The engine's awkward rows, then one rounded to ticks, one with many jumps, one with news."""
    returns = example_returns(dtype, width)
    rounded = np.round(returns[:1] / 1e-3 + 0.3) * dtype.type(1e-3)
    jumpy = returns[1:2] + np.where(np.arange(width) % 13 == 2, 0.04, 0).astype(dtype)
    since = np.arange(width) - width // 2
    news = returns[:1] * np.where(since > 0, 5, 1).astype(dtype)
    news[0, (since == 0) | (since == 1)] = 10 * returns[0].std()
    return np.concatenate([returns, rounded, jumpy, news])
