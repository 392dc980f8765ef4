"""Sums of standardised returns by date and interval: the MarketSums kernel and its twin.

Each return is divided by its own day's standard deviation and rounded to a whole number of steps.
Whole numbers add up exactly, so the sums are the same to the bit however assets are grouped.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns

FEWEST_MOVES = 5
"""A day with fewer non-zero returns says nothing of the market."""
STEPS = 4096
"""Per standard deviation."""
CLIPS = (2.5, 6.0, 40.0)
"""In standard deviations."""
SUMS = ("count", "narrow", "middle", "wide", "size", "square")
"""Of 1; of the score z under each of the `CLIPS`; of |z| / (1 + |z|); and of min(z^2, 36)."""

_RUN_LENGTH = 96  # 96 * 40 * STEPS is exact in a float32


def sums_by_group(
    returns: Array, order: np.ndarray, starts: np.ndarray, backend: Backend
) -> tuple[Array, Array, np.ndarray]:
    """Starts the sums over rows `order[starts[g]:starts[g+1]]`, none of which may be empty.

    Returns the `SUMS` of short runs of rows, [runs, 6, width]; the standard deviation of each row
    in `order`, or 0 if it was left out; and each group's first run.
    """
    runs = -(-np.diff(starts) // _RUN_LENGTH)
    first_run, group = np.cumsum(runs) - runs, np.repeat(np.arange(len(runs)), runs)
    bounds = starts[group] + (np.arange(len(group)) - first_run[group]) * _RUN_LENGTH
    launch = _launch_of(returns, order, np.append(bounds, starts[-1]), backend)
    backend.launch(MARKET_SUMS, launch)
    return launch.fields["totals"], launch.fields["scales"], first_run


def _launch_of(returns: Array, order: np.ndarray, bounds: np.ndarray, backend: Backend) -> Launch:
    width, dtype, runs = returns.shape[1], returns.dtype, len(bounds) - 1
    fields = {
        "returns": returns,
        "order": backend.asarray(order, np.int64),
        "bounds": backend.asarray(bounds, np.int64),
        "totals": backend.xp.empty((runs, len(SUMS), width), dtype),
        "scales": backend.xp.empty(len(order), dtype),
        "width": width,
    }
    stride = -(-width // 16) * 16
    return Launch(runs, dtype, scratch_bytes((dtype, stride), (dtype, len(SUMS) * stride)), fields)


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    totals: np.ndarray,
    scales: np.ndarray,
    width: int,
) -> None:
    r = returns[order].astype(np.float64)
    sizes = np.abs(r)
    moved = sizes > 0
    usable = (moved.sum(axis=1) >= FEWEST_MOVES) & ~np.isinf(r).any(axis=1)

    def deviation(of: np.ndarray) -> np.ndarray:
        return np.sqrt(np.pi / 2) * sizes.sum(axis=1, where=of) / of.sum(axis=1)

    scale = deviation(moved & (sizes <= 4 * deviation(moved)[:, None]))
    scales[:] = np.where(usable, scale, 0)
    exists = usable[:, None] & ~np.isnan(r)
    steps = np.round(np.where(exists, r / scale[:, None] * STEPS, 0))
    narrow, middle, wide = (steps.clip(-clip * STEPS, clip * STEPS) for clip in CLIPS)
    size = np.round(STEPS * np.abs(wide) / (STEPS + np.abs(wide)))
    for k, terms in enumerate([exists, narrow, middle, wide, size, np.round(middle**2 / STEPS)]):
        totals[:, k] = np.add.reduceat(terms, bounds[:-1], dtype=np.float64)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width in (7, 78):
        returns = example_returns(dtype, width)
        order = np.arange(len(returns))[::-1]
        yield _launch_of(returns, order, np.array([0, 3, len(returns)]), Backend())


MARKET_SUMS = Kernel("MarketSums", "crosssection/market_sums.h", _twin, _examples, (1e-10, 2e-3))
