"""Overnight gaps: the return from a close to the next open, and whether it is out of the ordinary.

The null hypothesis is that a gap is its scale times a Student t with 5 degrees of freedom. The
scale comes from earlier dates alone, so results are causal, and later days never change them.
This is host code: it works on a few numbers per asset-day.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.choice import get_backend, host_backend
from gpujump.engine.intraday.gap_scales import GAP_SCALES, MEMORY, gap_launch
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Pool
from gpujump.engine.survey import survey
from gpujump.methods import closures
from gpujump.panel import Panel

STATE = 6 + MEMORY
"""Per asset: the date, close and volatility of its last row; its latest Friday, Saturday and
Sunday; then the kernel's memory."""

_ROOT_MEAN = 0.8811  # E sqrt|t|
_USUAL_NIGHT, _USUAL_WEIGHT = 0.5, 10  # the ratio of night to day before any night is seen
_LEAST_BORROWED = 0.25  # markets that never close must not make a stock's first nights look large


@dataclass(frozen=True, kw_only=True)
class DailyPrices:
    """Asset-days sorted by asset, then date. Each array but `starts` has a value per row."""

    starts: np.ndarray
    """int64: each asset's first row, then the number of rows."""
    dates: np.ndarray
    """datetime64[D]."""
    open: np.ndarray
    """NaN if the day was not seen from its open, or is the first of another contract."""
    close: np.ndarray
    """NaN if the day was not seen to its close."""
    variance: np.ndarray
    """Of the day's own returns, as from `day_variances`."""
    previous: np.ndarray | None = None
    """datetime64[D]: the trading date before the row's by a calendar, or NaT."""
    factors: np.ndarray | None = None
    """What the previous close is multiplied by, or NaN: 0.5 on the first day after a 2-for-1
    split, 1 - dividend / close on an ex-date. A split may be given either way up, where the prices
    show which is meant. A gap with a factor, even 1, is never taken for a split."""

    @classmethod
    def of(
        cls, panel: Panel, factors: np.ndarray | None = None, variance: np.ndarray | None = None
    ) -> DailyPrices:
        """From a panel that is sorted by symbol and date, and its `day_variances` if known."""
        ends = panel._ends
        # Without a calendar, a half day looks like one whose prices stop early.
        closed = ends.to_close.copy()
        early = np.flatnonzero(~closed)
        closed[early] = closures.is_usual_half_day(panel.dates[early])
        return cls(
            starts=np.searchsorted(panel.codes, np.arange(len(panel.names) + 1)),
            dates=panel.dates,
            open=np.where(ends.from_open & ~ends.rebased, ends.open, np.nan),
            close=np.where(closed, ends.close, np.nan),
            variance=day_variances(panel.returns) if variance is None else variance,
            previous=ends.previous_date,
            factors=factors,
        )

    def where(self, keep: np.ndarray) -> DailyPrices:
        rows = {k: v[keep] for k, v in vars(self).items() if k != "starts" and v is not None}
        return replace(self, starts=np.append(0, np.cumsum(keep))[self.starts], **rows)


def day_variances(returns: Array) -> np.ndarray:
    """The sum of squares of each row, without its NaNs, taken where the returns are."""
    if is_device_array(returns):
        return survey(returns, get_backend("cuda")).squares
    variances = np.einsum("ij,ij->i", returns, returns).astype(np.float64, copy=False)
    if len(short := np.flatnonzero(np.isnan(variances))):
        for rows in np.array_split(short, 1 + len(short) * returns.shape[1] // 2**16):
            squares = np.square(returns[rows])
            variances[rows] = np.fmax(squares, 0, out=squares).sum(axis=1)
    return variances


def pool_nights(prices: DailyPrices, state: np.ndarray | None = None) -> Pool:
    """By date, sums that add up over assets: rows, weeknights, and the roots of their sizes."""
    days, before, gaps = _raw_gaps(prices, state := _known(prices, state))
    volatility = _shifted(_volatility(prices), prices.starts, state[:, 2])
    # The root keeps news and splits from counting for much, before there is a scale to clip by.
    roots = np.sqrt(np.minimum(np.abs(gaps) / volatility, 9))
    counted = (days - before == 1) & (roots >= 0)
    first = days.min() if len(days) else 0
    weights = (None, counted, np.where(counted, roots, 0))
    sums = np.stack([np.bincount(days - first, weight) for weight in weights], axis=1)
    present = np.flatnonzero(sums[:, 0])
    return Pool((first + present).astype("M8[D]"), sums[present].astype(np.float64))


def judge_nights(
    prices: DailyPrices,
    pool: Pool,
    state: np.ndarray | None = None,
    *,
    alpha: float = 0.01,
    backend: Backend | None = None,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The columns of the daily table, and the state [assets, `STATE`] after these rows.

    `pool` is the total of `pool_nights` over all assets, for these dates and all earlier ones.
    `state` is what the call for the earlier dates returned, with NaN for a new asset. A row that
    is no later than its asset's state has no gap, and leaves the state alone.
    """
    days, before, gaps = _raw_gaps(prices, state := _known(prices, state))
    if (days <= before).any():
        fresh = ~(days <= np.repeat(state[:, 0], np.diff(prices.starts)))
        if not fresh.all():
            found, after = judge_nights(
                prices.where(fresh), pool, state, alpha=alpha, backend=backend
            )
            return {name: _spread(values, fresh) for name, values in found.items()}, after
    weekend = closures.last_weekend_days(days, prices.starts, state[:, 3:6])
    pooled = pool.dates.astype("M8[D]").view(np.int64)
    gaps[~_follows(prices, days, before, weekend, pooled, pool.values[:, 0])] = np.nan

    # A large gap near a split ratio teaches nothing, whether or not it is marked as one.
    large = np.flatnonzero(np.abs(gaps) > 0.3)
    if prices.factors is not None:
        large = large[np.isnan(prices.factors[large])]
    ratio = _nearest_split(gaps[large])
    miss = np.abs(gaps[large] - ratio)
    near = miss <= 0.12 * np.abs(ratio)
    sizes, volatility = np.abs(gaps), _volatility(prices)
    sizes[large[near]] = np.nan

    memory = np.ascontiguousarray(np.nan_to_num(state[:, 6:]))
    borrowed = _borrowed(days, pooled, pool.values)
    starts = np.ascontiguousarray(prices.starts, np.int64)
    launch = gap_launch(starts, sizes, volatility, borrowed, days - before > 1, memory)
    host_backend(backend or "auto").launch(GAP_SCALES, launch)  # a few numbers a day
    scales = launch.fields["scales"]

    split = np.zeros(len(days), bool)
    split[large] = near & (miss <= np.fmax(4 * scales[large], 0.03))
    pvalues = t5_pvalues(gaps / scales)
    pvalues[split] = np.nan

    present = np.diff(starts) > 0
    last = starts[1:][present] - 1
    after = np.column_stack([state[:, :6], memory])
    after[present, :6] = np.column_stack(
        [days[last], prices.close[last], volatility[last], weekend[:, last].T]
    )
    columns = {"overnight": gaps, "overnight_pvalue": pvalues, "overnight_jump": pvalues < alpha}
    return columns | {"likely_split": split}, after


def t5_pvalues(t: np.ndarray) -> np.ndarray:
    """P(|T| > |t|) with 5 degrees of freedom, in closed form: SciPy's would cost more than all."""
    x = 5**0.5 / np.maximum(np.abs(t), 1e-100)
    cosine = 1 / (1 + x * x)
    tail = np.arctan(x) - x * cosine * (5 / 3 - 2 / 3 * cosine)
    far = np.flatnonzero(x < 0.1)  # where those terms cancel
    series = [4 / 3 * (k + 1) * (k + 2) / (2 * k + 5) for k in range(8, -1, -1)]
    tail[far] = x[far] ** 5 * np.polyval(series, -(x[far] ** 2))
    return tail / (np.pi / 2)


def _known(prices: DailyPrices, state: np.ndarray | None) -> np.ndarray:
    return np.full((len(prices.starts) - 1, STATE), np.nan) if state is None else state


def _spread(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    spread = np.full(len(rows), np.nan if values.dtype.kind == "f" else 0, values.dtype)
    spread[rows] = values
    return spread


def _volatility(prices: DailyPrices) -> np.ndarray:
    usable = (prices.variance > 0) & (prices.variance < np.inf)
    return np.sqrt(np.where(usable, prices.variance, np.nan), dtype=np.float64)


def _shifted(values: np.ndarray, starts: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The value of the asset's row before."""
    shifted, present = np.roll(values, 1), np.diff(starts) > 0
    shifted[starts[:-1][present]] = earlier[present]
    return shifted


def _raw_gaps(prices: DailyPrices, state: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's day, that of the row before, and the adjusted return between the two."""
    days = prices.dates.astype("M8[D]", copy=False).view(np.int64).astype(np.int32)
    before = _shifted(days, prices.starts, np.nan_to_num(state[:, 0], nan=-1e6))
    close = _shifted(np.asarray(prices.close, np.float64), prices.starts, state[:, 1])
    with np.errstate(all="ignore"):
        gaps = np.log(prices.open / close)
    gaps[np.isinf(gaps)] = np.nan
    if prices.factors is not None:
        rows = np.flatnonzero(~np.isnan(prices.factors))
        shift = np.log(prices.factors[rows])
        inverted = (np.abs(shift) > 0.18) & (np.abs(gaps[rows] + shift) < np.abs(shift) / 2)
        gaps[rows] -= np.where(inverted, -shift, shift)
    return days, before, gaps


def _follows(
    prices: DailyPrices,
    days: np.ndarray,
    before: np.ndarray,
    weekend: np.ndarray,
    pooled: np.ndarray,
    assets: np.ndarray,
) -> np.ndarray:
    """Whether the row before is the previous trading day."""
    follows = days - before == 1
    rows = np.flatnonzero(~follows)
    if prices.previous is not None:
        previous = prices.previous[rows].astype("M8[D]")
        follows[rows] = previous.view(np.int64) <= before[rows]
        rows = rows[np.isnat(previous)]
    if len(rows):
        holidays = closures.holidays_of(pooled, assets)
        follows[rows] = closures.only_closures_between(
            before[rows], days[rows], weekend[:, rows], holidays
        )
    return follows


def _nearest_split(gaps: np.ndarray) -> np.ndarray:
    """The log of n for 1, 1 for n, 3 for 2 or 5 for 2. News gives smaller ratios more often."""
    ratio = np.exp(np.abs(gaps))
    nearest = np.where((gaps < 0) & (ratio < 3), np.round(2 * ratio) / 2, np.round(ratio))
    return np.copysign(np.log(nearest), gaps)


def _borrowed(days: np.ndarray, pooled: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The universe's ratio of night to day, over the dates before each row's."""
    if not len(days):
        return np.zeros(0)
    nights, roots = np.vstack([np.zeros(2), np.cumsum(sums[:, 1:], axis=0)]).T
    mean = (roots / _ROOT_MEAN + _USUAL_WEIGHT * _USUAL_NIGHT**0.5) / (nights + _USUAL_WEIGHT)
    first = days.min()
    by_day = mean[np.searchsorted(pooled, np.arange(first, days.max() + 1))]
    return np.maximum(by_day**2, _LEAST_BORROWED)[days - first]
