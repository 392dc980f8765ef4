"""The periodicity that an asset with a short history borrows from all assets together.

This is host code: it works on one vector per date, however many assets there are.
"""

from __future__ import annotations

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.rough_profile import rough_totals
from gpujump.engine.rows import Pool, Rows

ENOUGH_DAYS = 60
"""A profile that rests on fewer days is topped up to this many."""

_ASSETS_DIFFER = 1 / 100  # a borrowed variance is worth at most 100 of the asset's own days


def positions(rows: Rows) -> np.ndarray:
    """How many rows of the same asset come before each row."""
    return np.arange(len(rows)) - np.repeat(rows.starts[:-1], np.diff(rows.starts))


def dates_of(rows: Rows) -> np.ndarray:
    """Undated assets all start on the same day."""
    return positions(rows).astype("M8[D]") if rows.dates is None else rows.dates


def pool_by_date(rows: Rows, backend: Backend) -> Pool:
    dates = dates_of(rows)
    # Undated rows are never added to, so their later days would serve nobody.
    lending = np.flatnonzero((rows.dates is not None) | (positions(rows) < ENOUGH_DAYS))
    order = lending[np.argsort(dates[lending], kind="stable")]
    distinct, firsts = np.unique(dates[order], return_index=True)
    totals = rough_totals(rows.returns, order, np.append(firsts, len(order)), backend)
    return Pool(distinct, backend.to_host(totals).reshape(len(distinct), 2 * rows.width))


def priors_until(pool: Pool, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the first `ends[k]` dates: `Loan.priors`, and whether they hold enough asset-days."""
    sizes, weights = np.split(pool.values[: ends.max()], 2, axis=1)
    # A common jump is no periodicity, so each slot is forgiven its largest spike.
    forgiven = np.maximum.accumulate(_spikes(sizes, weights), axis=0)[ends - 1]
    sizes = np.cumsum(sizes, axis=0)[ends - 1] - forgiven
    weights = np.cumsum(weights, axis=0)[ends - 1]

    lent = np.maximum(ENOUGH_DAYS - weights, 0)
    thin = lent.any(axis=1)
    curve, curve_doubt = np.zeros((2, *sizes.shape))
    curve[thin], curve_doubt[thin] = _smooth(sizes[thin], weights[thin])
    days = weights + lent
    doubt = (weights + lent**2 * curve_doubt) / days**2 + _ASSETS_DIFFER
    priors = np.stack([((sizes + lent * curve) / days) ** 2, doubt], axis=1)
    return priors, weights.max(axis=1, initial=0) >= ENOUGH_DAYS


def _spikes(sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How far a slot stands out from those on both sides; 0 next to a gap or an end of the day."""
    mean = np.pad(sizes / weights, ((0, 0), (2, 2)), constant_values=np.nan)
    near, far = np.maximum(mean[:, 1:-3], mean[:, 3:-1]), np.maximum(mean[:, :-4], mean[:, 4:])
    around = np.where(far < near, far, near)
    # Nothing up to 4/3 of the surroundings, all of the excess from 3/2 on, and no step between.
    excess = np.minimum(sizes - weights * around, 3 * sizes - 4 * weights * around)
    return np.fmax(excess, 0)


def _smooth(sizes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A curve t^a (1 - t)^b exp(c t) through the mean sizes, and one over its degrees of freedom.

    It is a gamma regression, with a ridge that keeps it flat where the data say little. The time
    t runs from 0 to 1 over the slots that have data.
    """
    slot, seen = np.arange(sizes.shape[1]), weights > 0
    first = np.where(seen, slot, len(slot)).min(axis=1, keepdims=True, initial=len(slot))
    span = np.maximum((seen * slot).max(axis=1, keepdims=True, initial=0) - first, 0)
    time = (np.clip(slot - first, 0, span) + 0.5) / (span + 1)
    x = np.stack([np.ones_like(time), np.log(time) + 1, np.log1p(-time) + 1, time - 0.5], axis=1)
    gain = np.linalg.inv((x * weights[:, None]) @ x.transpose(0, 2, 1) + np.eye(4))
    theta = np.zeros((len(sizes), 4, 1))
    for _ in range(12):
        residual = sizes * np.exp(-(theta * x).sum(axis=1)) - weights
        step = gain @ (x @ residual[:, :, None] - theta)
        theta += step / np.abs((step * x).sum(axis=1)).max(axis=1, initial=1)[:, None, None]
    return np.exp((theta * x).sum(axis=1)), (x * (gain @ x)).sum(axis=1)
