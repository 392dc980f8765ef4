"""Regresses each asset-day on the market: the MarketFit kernel and its twin.

The continuous beta leaves out the market's jumps and the asset's own. The latter are told by their
residuals from a first fit: a cut on the returns themselves would pull the slope towards zero.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.crosssection.market_sums import FEWEST_MOVES
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns

DAILY = ("beta", "beta_continuous", "idiosyncratic_rv", "direction")
"""`direction` is -1 for a day on which the asset clearly runs against the market, else 1."""
_MOMENTS = ("xx", "xy", "xxxx", "xxxy", "xxyy")
TERMS = (*_MOMENTS, "days", *(f"jump_{name}" for name in _MOMENTS), "jump_noise", "jumps")
"""Sums of products of the market's return x and the asset's y, in calm intervals and at the
market's jumps. `jump_noise` sums x^2 times the asset's residual variance around the jump."""
FITS = DAILY + TERMS

_REACH = 5  # intervals on each side of a jump


def fit_to_market(
    returns: Array,
    date_of_row: np.ndarray,
    market: np.ndarray,
    jumped: np.ndarray,
    backend: Backend,
) -> tuple[Array, Array]:
    """The `FITS`, [17, rows], and the returns net of the market, as a test should see them.

    A zero stays a zero, since it may be a stale price. Where the market jumped there is NaN, since
    an asset's jump beta is not its continuous one, unless the asset went the other way. A day that
    the market explains in full is all NaN.
    """
    launch = _launch_of(returns, date_of_row, market, jumped, backend)
    backend.launch(MARKET_FIT, launch)
    return launch.fields["fits"], launch.fields["residuals"]


def _launch_of(
    returns: Array,
    date_of_row: np.ndarray,
    market: np.ndarray,
    jumped: np.ndarray,
    backend: Backend,
) -> Launch:
    (rows, width), dtype = returns.shape, returns.dtype
    fields = {
        "returns": returns,
        "market": backend.asarray(market.astype(dtype, copy=False)),
        "date_of_row": backend.asarray(date_of_row, np.int64),
        "jump_bounds": backend.asarray(np.append(0, np.cumsum(jumped.sum(axis=1))), np.int64),
        "jump_slots": backend.asarray(np.append(np.nonzero(jumped)[1], 0), np.int64),
        "residuals": backend.xp.empty((rows, width), dtype),
        "fits": backend.xp.empty((len(FITS), rows)),
        "rows": rows,
        "width": width,
    }
    return Launch(rows, dtype, scratch_bytes(*[(dtype, width)] * 2), fields)


def _total(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    return values.sum(axis=1, where=where, keepdims=True)


def _count(mask: np.ndarray) -> np.ndarray:
    return mask.sum(axis=1, keepdims=True)


def _twin(items: int, *, residuals: np.ndarray, fits: np.ndarray, **fields: Any) -> None:
    market, date, bounds = fields["market"], fields["date_of_row"], fields["jump_bounds"]
    jumped = np.zeros(market.shape, bool)
    jumped[np.repeat(np.arange(len(market)), np.diff(bounds)), fields["jump_slots"][:-1]] = True
    x, y = market[date].astype(np.float64), fields["returns"].astype(np.float64)
    xx, xy, yy = x * x, x * y, y * y
    both = ~np.isnan(x + y)
    calm, jumps, moved = both & ~jumped[date], both & jumped[date], both & (y != 0)
    usable = (_count(moved) >= FEWEST_MOVES) & (_total(xx, both) > 0) & (_count(np.isinf(y)) == 0)
    slope = _total(xy, both) / _total(xx, both)
    unexplained = np.maximum(_total(yy, both) - slope * _total(xy, both), 0)

    mean_size = _total(np.abs(y), both) / _count(moved)
    small = calm & (np.abs(y) <= 12 * mean_size)
    miss = np.abs(y - np.nan_to_num(_total(xy, small) / _total(xx, small)) * x)
    spread = _total(miss, small & moved) / np.maximum(_count(small & moved), 1)
    kept = calm & (miss <= 6 * spread + 1e-5 * mean_size)
    fitted = _total(xx, kept) > 0
    beta = np.nan_to_num(_total(xy, kept) / _total(xx, kept))
    explained, squares, n = beta * _total(xy, kept), _total(yy, kept), _count(kept)
    direction = np.where((beta < 0) & (explained * (n + 9) > 9 * squares), -1, 1)  # t < -3

    net = np.where(calm, np.where(moved, y - beta * x, 0), np.nan)
    net = np.where(jumps & (direction * xy < 0), y, net)
    residuals[:] = np.where(usable & fitted & (spread > 1e-5 * mean_size), net, np.nan)

    row, slot = np.nonzero(jumps)
    around = slot[:, None] + np.arange(-_REACH, _REACH + 1)
    window = row[:, None], around.clip(0, y.shape[1] - 1)
    near = kept[window] & (around == window[1])
    variance = np.maximum(squares - explained, 0) / np.maximum(n - 1, 1)
    nearby = _total((y[window] - beta[row] * x[window]) ** 2, near)
    spot = (nearby + variance[row]) / (_count(near) + 1)
    noise = np.bincount(row, xx[row, slot] * spot[:, 0], items)[:, None]

    moments = (xx, xy, xx * xx, xx * xy, xy * xy)
    daily = [slope, np.where(fitted, beta, np.nan), unexplained, direction]
    terms = [*(_total(moment, kept) for moment in moments), fitted]
    terms += [*(_total(moment, jumps) for moment in moments), noise, _count(jumps)]
    fits[: len(DAILY)] = np.where(usable, np.hstack(daily), np.nan).T
    fits[len(DAILY) :] = np.where(usable, np.hstack(terms), 0).T


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width in (9, 78):
        market = np.random.default_rng(0).normal(0, 1e-3, (3, width)).astype(dtype)
        jumped = np.zeros(market.shape, bool)
        jumped[0, [0, width // 2, -1]] = True
        market[jumped], market[1, :2], market[2] = 0.01, np.nan, np.nan
        own = example_returns(dtype, width)
        following = own[:3] + np.array([[2], [-2], [1]], dtype) * market[0]
        returns = np.concatenate([own, following, market[:1], own[:2]])
        date_of_row = np.append(np.zeros(len(returns) - 2, np.int64), [1, 2])
        yield _launch_of(returns, date_of_row, market, jumped, Backend())


MARKET_FIT = Kernel("MarketFit", "crosssection/market_fit.h", _twin, _examples)
