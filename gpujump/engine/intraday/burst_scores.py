"""The local drift against the local volatility: kernels/intraday/burst_scores.h.

With weights w and v that decay into the past, v five times more slowly, the drift burst statistic
is T = sum(w x) / sqrt(sum(w^2) sum(v x^2) / sum(v)). Its square cannot exceed
B = sum(w^2 / v) sum(v) / sum(w^2), and T^2 / B is distributed nearly as a squared correlation of B
observations. That turns T into a normal score, also early in the day, when B is small.

When volatility rises, the slow variance lags and T is too large. The guard raises it to a margin
times a fast one, from the changes between returns, which a drift does not affect. The margin is
about as far as a burst that is just significant inflates the slow variance, so that the guard
seldom binds under constant volatility.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns

FEWEST_MOVES = 10

_SLOWER = 5
_CUT = 3 * np.sqrt(np.pi / 2)  # three standard deviations, in mean sizes


def burst_launch(
    returns: Array, bandwidth: float, guard: bool, each: bool, backend: Backend
) -> Launch:
    """The launch that fills its field ``summary`` and, with `each`, ``scores``."""
    (rows, width), xp = returns.shape, backend.xp
    fields = {"returns": returns, "rows": rows, "width": width, "bandwidth": float(bandwidth)}
    fields |= {
        "guard": guard,
        "summary": xp.empty((3, rows)),
        "scores": xp.empty_like(returns) if each else None,
    }
    return Launch(rows, returns.dtype, scratch_bytes(*[(returns.dtype, width + 16)] * 5), fields)


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    summary: np.ndarray,
    scores: np.ndarray | None,
    rows: int,
    width: int,
    bandwidth: float,
    guard: bool,
) -> None:
    unit = 1 / np.fmax.reduce(np.abs(returns), axis=1, initial=0, keepdims=True)
    moved = (np.abs(returns) > 0) & (unit > 0) & (unit < np.inf)
    n = moved.sum(axis=1, keepdims=True)
    live, x = np.arange(width) < n, np.zeros(returns.shape)
    x[live] = (returns.astype(np.float64) * unit)[moved]
    cut = np.ones(n.shape)
    for _ in range(2):
        cut = _CUT * np.minimum(np.abs(x), cut).sum(axis=1, keepdims=True) / n
    changes = np.diff(x / cut, prepend=x[:, :1] / cut) ** 2 / 2
    x = (x / cut).clip(-1, 1)

    h = np.minimum(bandwidth or np.maximum(np.sqrt(n) / 2, 4), np.maximum(n / 3, 4))
    w, v = np.exp(-1 / h), np.exp(-1 / (_SLOWER * h))
    sums, decay = np.stack([x.T, x.T**2, changes.T], axis=1), np.hstack([w, v, w]).T
    for i in range(1, width):
        sums[i] += decay * sums[i - 1]
    drift, squares, recent = sums.transpose(1, 2, 0)

    def geometric(ratio: np.ndarray) -> np.ndarray:
        return (1 - ratio ** np.arange(1, width + 1)) / (1 - ratio)

    if guard:
        margin = np.minimum(1 + 6 / h, 1.75)
        squares = np.maximum(squares, margin * recent / geometric(w) * geometric(v))
    ratios = geometric(w * w / v)
    freedom = ratios * geometric(v) / geometric(w * w)
    sine = np.maximum(1 - drift**2 / (squares * ratios), 1e-4)
    found = np.where(
        live & (n >= FEWEST_MOVES) & (freedom > 4.5), (1.5 - freedom) * np.log(sine), 0
    )
    best = np.where(n[:, 0] >= FEWEST_MOVES, found.max(axis=1, initial=0), np.nan)
    summary[:] = best, n[:, 0], h[:, 0]
    if scores is not None:
        scores[:] = np.where(drift < 0, -found, found)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width, bandwidth in ((7, 0), (78, 0), (45, 12.5)):
        yield burst_launch(
            example_returns(dtype, width), bandwidth, not bandwidth, not bandwidth, Backend()
        )


BURST_SCORES = Kernel("BurstScores", "intraday/burst_scores.h", _twin, _examples, (1e-10, 1e-3))
