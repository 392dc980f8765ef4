"""The default test: Lee and Mykland's idea, with what real data need to keep its level."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
_LOOK_BACK_STATE = 3  # the tallies of unrest, and the last day's scale


@dataclass(frozen=True, kw_only=True)
class Robust(ReturnTest):
    """A test of each return that allows for periodicity, drift, zeros and moving volatility.

    The null hypothesis is that the day has no jump. Each non-zero return, less the day's drift,
    is divided by a standard deviation made of the asset's time-of-day profile, the day's scale,
    the size of the neighbouring returns, and the time for which the price had stood still.
    A small part of the level goes to a second ratio, to the returns before it alone, which finds
    the jumps that set off volatility; the burst after such a jump is not listed.
    The statistic is the day's largest ratio as a normal score;
    the p-value allows for the number of returns tested.
    A day with fewer than five non-zero returns gives NaN.

    An asset with fewer than 60 days borrows the profile of all assets together or, if they too
    have fewer than 60 days between them, a smooth curve.

    Parameters
    ----------
    look_back
        False leaves out the second ratio and the guards against aftershocks that come with it,
        and gives the numbers of the first release.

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

    look_back: bool = True

    def _reach(self, causal: bool) -> Reach:
        return Reach(whole_asset=True)

    def _pool(self, rows: Rows, backend: Backend) -> Pool:
        return universe.pool_by_date(rows, backend)

    def _needs_pool(self, rows: Rows) -> bool:
        learning_afresh = rows.causal | (np.diff(rows.starts) < ENOUGH_DAYS)
        return bool((learning_afresh & (self._carried(rows)[:, -1] < ENOUGH_DAYS)).any())

    def _widen_pool(self, values: np.ndarray, width: int) -> np.ndarray:
        """`Pool.values` for rows that have gained columns on the right."""
        return _widened(values, 0, width)

    def _widen_carry(self, carry: np.ndarray, width: int) -> np.ndarray:
        return _widened(carry, self._carry_size(0), width)

    def _carry_size(self, width: int) -> int:
        """The carry is an asset's evidence, its last day's scale, and its number of days."""
        return 2 * width + TALLIES + 2 - _LOOK_BACK_STATE * (not self.look_back)

    def _carried(self, rows: Rows) -> np.ndarray:
        """`Rows.carried` as the look back lays it out, with zeros for what is not known."""
        if rows.carried is None or not rows.carried.size:
            return np.zeros((rows.assets, 2 * rows.width + TALLIES + 2))
        carried = np.nan_to_num(rows.carried)
        return carried if self.look_back else np.insert(carried, [-1] * _LOOK_BACK_STATE, 0, axis=1)

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        """The arrays are on the host. There is a carry with an alpha, or with `Rows.carried`."""
        carried, new = self._carried(rows), np.diff(rows.starts)
        known, scales, earlier = carried[:, :-2], carried[:, -2], carried[:, -1]
        sweep = Sweep(rows, known, scales, None, self.look_back, backend)
        if rows.pool is None and self._needs_pool(rows):
            rows = replace(rows, pool=self._pool(rows, backend))
        if rows.causal:
            loan, note = _loan(rows, np.repeat(earlier, new) + universe.positions(rows))
        else:
            loan, _ = _loan(rows, np.repeat(np.where(new < ENOUGH_DAYS, earlier, new), new))
            known = replace(sweep, loan=loan).learn(_rough_profiles(rows, backend))
            loan, note = _loan(rows, np.repeat(earlier + new, new))
        bars = None if alpha is None else flags.bars(rows.width, "sidak", alpha) ** 2
        scores = replace(sweep, known=known, loan=loan).test(bars)

        extras = {}
        if alpha is not None:
            extras = {"note": note, "profile": _last_profile(rows, scores.evidence, loan)}
        if alpha is not None or rows.carried is not None:
            carry = np.column_stack([scores.evidence, scores.scales, earlier + new])
            unused = np.s_[-1 - _LOOK_BACK_STATE : -1]
            extras["carry"] = carry if self.look_back else np.delete(carry, unused, axis=1)
        hits = (scores.hit_row, scores.hit_slot, np.sqrt(scores.hit_score), scores.hit_return)
        largest = np.sqrt(scores.largest)
        return flags.detection(largest, scores.moves, hits, "sidak", alpha, **extras)


def _widened(values: np.ndarray, scalars: int, width: int) -> np.ndarray:
    old = (values.shape[1] - scalars) // 2
    return np.insert(values, np.repeat([old, 2 * old], width - old), 0, axis=1)


def _loan(rows: Rows, own_days: np.ndarray) -> tuple[Loan | None, np.ndarray]:
    """What the rows borrow, given the days of its own that each can use, and their notes."""
    note, borrowing = np.full(len(rows), _OWN, np.int8), np.flatnonzero(own_days < ENOUGH_DAYS)
    if not len(borrowing):
        return None, note
    assert rows.pool is not None
    prior_of_row, ends = np.zeros(len(rows), np.int64), np.array([len(rows.pool.dates)])
    if rows.causal:
        seen = np.searchsorted(rows.pool.dates, universe.dates_of(rows)[borrowing], side="right")
        ends, prior_of_row[borrowing] = np.unique(seen, return_inverse=True)
    priors, is_enough = universe.priors_until(rows.pool, ends)
    note[borrowing] = np.where(is_enough, _UNIVERSE, _SMOOTH)[prior_of_row[borrowing]]
    return Loan(priors, prior_of_row, np.maximum(ENOUGH_DAYS - own_days, 0)), note


def _rough_profiles(rows: Rows, backend: Backend) -> Array | None:
    """What the assets with enough days start from; zeros for the others."""
    lengths = np.diff(rows.starts)
    long = lengths >= ENOUGH_DAYS
    if not long.any():
        return None
    order = np.flatnonzero(np.repeat(long, lengths))
    return rough_totals(rows.returns, order, np.append(0, np.cumsum(lengths * long)), backend)


def _last_profile(rows: Rows, evidence: np.ndarray, loan: Loan | None) -> np.ndarray:
    """Each asset's profile with mean square 1; NaN in a slot of which nothing is known."""
    if not len(rows):
        return np.full((rows.assets, rows.width), np.nan)
    last = rows.starts[1:] - 1
    variance, _ = blend(evidence, loan, last)
    seen = evidence[:, rows.width : 2 * rows.width] + (loan.days[last, None] if loan else 0) > 0
    mean = (variance * seen).sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    return np.where(seen, np.sqrt(variance / mean), np.nan)
