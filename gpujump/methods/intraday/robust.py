"""The default test: Lee and Mykland's idea, with what real data need to keep its level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.blocks import Reach
from gpujump.engine.intraday.day_fit import TALLIES
from gpujump.engine.intraday.robust_sweep import Loan, Sweep, blend
from gpujump.engine.intraday.rough_profile import rough_totals
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Pool, Rows
from gpujump.methods.base import Detection, ReturnTest
from gpujump.methods.intraday import flags, universe
from gpujump.methods.intraday.universe import ENOUGH_DAYS

_OWN, _UNIVERSE, _SMOOTH = range(3)


@dataclass(frozen=True, kw_only=True)
class Robust(ReturnTest):
    """A test of each return that allows for periodicity, drift, zeros and moving volatility.

    The null hypothesis is that the day has no jump. Each non-zero return, less the day's drift,
    is divided by a standard deviation made of the asset's time-of-day profile, the day's scale,
    the size of the neighbouring returns, and the time for which the price had stood still.
    The statistic is the day's largest such ratio as a normal score; the p-value allows for the
    number of returns tested. A day with fewer than five non-zero returns gives NaN.

    An asset with fewer than 60 days borrows the profile of all assets together or, if they too
    have fewer than 60 days between them, a smooth curve.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (100, 78))
    >>> returns[7, 40] += 0.01
    >>> int(gj.compute(returns, gj.Robust())["robust_pvalue"].argmin())
    7

    References
    ----------
    It builds on Lee and Mykland (2008), Boudt, Croux and Laurent (2011) and Laurent and Shi (2019).
    """

    name = "robust"
    _notes = ("own", "universe", "smooth")

    def _reach(self, causal: bool) -> Reach:
        return Reach(whole_asset=True)

    def _pool(self, rows: Rows, backend: Backend) -> Pool:
        return universe.pool_by_date(rows, backend)

    def _needs_pool(self, rows: Rows) -> bool:
        learning_afresh = rows.causal | (np.diff(rows.starts) < ENOUGH_DAYS)
        return bool((learning_afresh & (_earlier_days(rows) < ENOUGH_DAYS)).any())

    def _widen_pool(self, values: np.ndarray, width: int) -> np.ndarray:
        """`Pool.values` for rows that have gained columns on the right."""
        return _widened(values, 0, width)

    def _widen_carry(self, carry: np.ndarray, width: int) -> np.ndarray:
        return _widened(carry, TALLIES + 1, width)

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        xp, asset = backend.xp, rows.asset_of_row()
        earlier, new = _earlier_days(rows), np.diff(rows.starts)
        known = xp.zeros((rows.assets, 2 * rows.width + TALLIES))
        if rows.carried is not None:
            known = backend.asarray(np.nan_to_num(rows.carried[:, :-1]), np.float64)

        if rows.causal:
            loan, note = _loan(rows, earlier[asset] + universe.positions(rows), backend)
        else:
            loan, _ = _loan(rows, np.where(new < ENOUGH_DAYS, earlier, new)[asset], backend)
            known = known + Sweep(rows, _first_guess(rows, known, backend), loan, backend).learn()
            loan, note = _loan(rows, (earlier + new)[asset], backend)
        bars = np.full(rows.width + 1, np.inf)
        if alpha is not None:
            bars[1:] = flags.bar(np.arange(1, rows.width + 1), "sidak", alpha, Backend()) ** 2
        scores, known = Sweep(rows, known, loan, backend).test(bars)

        hits = (scores.hit_row, scores.hit_slot, xp.sqrt(scores.hit_score))
        extras = {}
        if alpha is not None:
            extras = {
                "note": backend.asarray(note),
                "profile": _last_profile(rows, known, loan, backend),
                "carry": xp.hstack([known, backend.asarray((earlier + new)[:, None], np.float64)]),
            }
        largest = xp.sqrt(scores.largest)
        return flags.detection(rows, largest, scores.moves, hits, "sidak", alpha, backend, **extras)


def _widened(values: np.ndarray, scalars: int, width: int) -> np.ndarray:
    old = (values.shape[1] - scalars) // 2
    return np.insert(values, np.repeat([old, 2 * old], width - old), 0, axis=1)


def _earlier_days(rows: Rows) -> np.ndarray:
    return np.zeros(rows.assets) if rows.carried is None else np.nan_to_num(rows.carried[:, -1])


def _loan(rows: Rows, own_days: np.ndarray, backend: Backend) -> tuple[Loan, np.ndarray]:
    """What each row borrows, given the days of its own that it can use, and its note."""
    days = np.maximum(ENOUGH_DAYS - own_days, 0)
    prior_of_row, note = np.zeros(len(rows), np.int64), np.full(len(rows), _OWN, np.int8)
    borrowing = np.flatnonzero(days)
    if not len(borrowing):
        return Loan(np.ones((1, 2, rows.width)), prior_of_row, days), note
    pool = universe.pool_by_date(rows, backend) if rows.pool is None else rows.pool
    ends = np.array([len(pool.dates)])
    if rows.causal:
        seen = np.searchsorted(pool.dates, universe.dates_of(rows)[borrowing], side="right")
        ends, prior_of_row[borrowing] = np.unique(seen, return_inverse=True)
    priors, is_enough = universe.priors_until(pool, ends)
    note[borrowing] = np.where(is_enough, _UNIVERSE, _SMOOTH)[prior_of_row[borrowing]]
    return Loan(priors, prior_of_row, days), note


def _first_guess(rows: Rows, known: Array, backend: Backend) -> Array:
    """Evidence to start from: for an asset with enough days, their rough profile."""
    lengths = np.diff(rows.starts)
    long = lengths >= ENOUGH_DAYS
    if not long.any():
        return known
    order, starts = np.flatnonzero(np.repeat(long, lengths)), np.append(0, np.cumsum(lengths[long]))
    totals = rough_totals(rows.returns, order, starts, backend)
    sizes, weights = totals[:, 0], totals[:, 1]
    guess, squares = known.copy(), backend.xp.nan_to_num(sizes**2 / weights)
    guess[backend.asarray(np.flatnonzero(long)), :-TALLIES] += backend.xp.hstack([squares, weights])
    return guess


def _last_profile(rows: Rows, known: Array, loan: Loan, backend: Backend) -> Array:
    """Each asset's profile with mean square 1; NaN in a slot of which nothing is known."""
    xp, last = backend.xp, rows.starts[1:] - 1
    if not len(rows):
        return xp.full((rows.assets, rows.width), np.nan)
    lent = backend.asarray(loan.days[last, None], np.float64)
    variance, _ = blend(known, backend.asarray(loan.priors[loan.prior_of_row[last]]), lent, xp)
    seen = known[:, rows.width : 2 * rows.width] + lent > 0
    mean = (variance * seen).sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    return xp.where(seen, xp.sqrt(variance / mean), np.nan)
