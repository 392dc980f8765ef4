"""The market's returns and jumps: a named symbol's, or the universe's own robust mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.crosssection.date_sums import DateSums
from gpujump.engine.backend import Backend
from gpujump.engine.choice import host_backend
from gpujump.engine.crosssection.market_sums import CLIPS, STEPS, SUMS, sums_by_group
from gpujump.engine.rows import Pool, Rows
from gpujump.methods.base import ReturnTest
from gpujump.methods.evaluation import evaluate, over_whole_assets, pool_of

if TYPE_CHECKING:
    from gpujump.panel import Panel

FEWEST_ASSETS = 10
"""A date with fewer tested assets supplies no market of its own."""

_FEWEST_IN_INTERVAL = 8
_CLIP_IN_SIZES = 5  # about 3.1 standard deviations of a normal cross-section
_LOG_STEPS = 2.0**32
_KEY = "market:"


@dataclass(frozen=True)
class Series:
    """Returns by date and interval, and their p-values at the jumps. Both are NaN elsewhere."""

    returns: np.ndarray
    pvalues: np.ndarray


@dataclass(frozen=True)
class Market:
    """What all partitions are told of the market. Arrays have a row for each of `dates`."""

    dates: np.ndarray
    returns: np.ndarray
    pvalues: np.ndarray
    """NaN but where the market jumped."""
    symbol: str | None
    universe: Series
    """The universe's own mean, which is the market if none is named."""
    assets: np.ndarray
    """How many could be tested."""
    residual_pool: Pool | None
    """The time-of-day profile that a short history of residuals borrows."""
    alpha: float

    @property
    def jumped(self) -> np.ndarray:
        return ~np.isnan(self.pvalues)

    @property
    def exists(self) -> np.ndarray:
        """Whether each date has a market."""
        return ~np.isnan(self.returns).all(axis=1)

    def describe(self) -> str | None:
        """A line on what was taken for the market, unless there is nothing to say."""
        have, dates = int(self.exists.sum()), len(self.dates)
        if self.symbol is not None:
            if have == dates:
                return None
            return f"the market, {self.symbol}, is missing on {dates - have:,} of {dates:,} dates"
        if not have:
            return None
        sizes = self.assets[self.exists]
        assets = " to ".join(f"{count:,}" for count in sorted({sizes.min(), sizes.max()}))
        some = "" if have == dates else f", on the {have:,} of {dates:,} dates that have so many"
        return f"the market is the mean of {assets} assets{some}; name one with --market"


def shares_a_clock(panel: Panel) -> bool:
    """Whether a column is the same time for every asset, which it is not in tick time."""
    if panel.every is not None:
        return True
    steps = np.diff(panel._clock.offsets, axis=1)
    return bool(((steps == steps[:1, :1]) | (steps == 0)).all())


def market_sums(rows: Rows, backend: Backend, named: int | None = None) -> DateSums:
    """What these assets add to the market. `named` is the position of its symbol among them."""
    assert rows.dates is not None
    if not rows.returns.size:
        return DateSums(np.unique(rows.dates), {})

    def start(block: Rows) -> tuple[Any, ...]:
        assert block.dates is not None
        order = np.argsort(block.dates.view(np.int64), kind="stable")
        dates = block.dates[order]
        firsts = np.flatnonzero(np.append(True, dates[1:] != dates[:-1]))
        starts = np.append(firsts, len(order))
        return dates[firsts], firsts, *sums_by_group(block.returns, order, starts, backend)

    def finish(started: tuple[Any, ...]) -> DateSums:
        dates, firsts, totals, scales, first_runs = started
        totals, scales = (x.astype(np.float64, copy=False) for x in backend.fetch(totals, scales))
        if len(totals) > len(dates):
            totals = np.add.reduceat(totals, first_runs)
        logs = np.round(np.log(np.where(scales > 0, scales, 1)) * _LOG_STEPS).astype(np.int64)
        arrays = {name: totals[:, k].astype(np.int64) for k, name in enumerate(SUMS)}
        arrays["count"] = arrays["count"].astype(np.int32)
        arrays["assets"] = np.add.reduceat(scales > 0, firsts, dtype=np.int64)
        arrays["log_scale"] = np.add.reduceat(logs, firsts)
        return DateSums(dates, {_KEY + name: values for name, values in arrays.items()})

    parts = over_whole_assets(rows, start, finish, backend)
    if named is not None:
        own = slice(*rows.starts[named : named + 2])
        returns = backend.to_host(rows.returns[own]).astype(np.float64)
        exists = np.isfinite(returns) & ~np.isinf(returns).any(axis=1, keepdims=True)
        arrays = {"named": np.where(exists, returns, 0), "named_count": exists.astype(np.int32)}
        parts.append(DateSums(rows.dates[own], {_KEY + k: v for k, v in arrays.items()}))
    return DateSums.total(parts)


def find_market(
    sums: DateSums,
    width: int,
    robust: ReturnTest,
    backend: Backend,
    *,
    alpha: float,
    causal: bool,
    symbol: str | None = None,
    pool: Pool | None = None,
) -> Market:
    """From the `market_sums` of all assets and dates. A named market borrows from `pool`, as it
    does when it is tested as an asset."""
    backend = host_backend(backend)  # one series is too little work for a GPU
    totals = {name: sums.by_interval(_KEY + name, width) for name in SUMS}
    assets = sums.by_date(_KEY + "assets").astype(np.int64)

    def pvalues_of(returns: np.ndarray, pool: Pool | None) -> np.ndarray:
        pvalues = np.full(returns.shape, np.nan)
        have = np.flatnonzero(~np.isnan(returns).all(axis=1))
        if len(have):
            rows = _one_asset(returns[have], sums.dates[have], causal, pool)
            found = evaluate(rows, {"": robust}, backend, alpha).detections[""]
            pvalues[have[found.jump_row], found.jump_column] = found.jump_pvalue
        return pvalues

    with np.errstate(all="ignore"):
        enough = (assets >= FEWEST_ASSETS)[:, None] & (totals["count"] >= _FEWEST_IN_INTERVAL)
        scale = np.exp(sums.by_date(_KEY + "log_scale") / _LOG_STEPS / assets)
        mean = np.where(enough, _winsorised_mean(totals) * scale[:, None], np.nan)
        # The mean of fewer assets is noisier, by at most this much.
        steadied = mean * np.sqrt(totals["count"] / assets[:, None])
    universe = chosen = Series(mean, pvalues_of(steadied, None))
    if symbol is not None:
        named, exists = (sums.by_interval(_KEY + name, width) for name in ("named", "named_count"))
        returns = np.where((exists > 0) & named.any(axis=1, keepdims=True), named, np.nan)
        chosen = Series(returns, pvalues_of(returns, pool))

    residual_pool = None
    if not np.isnan(chosen.returns).all():
        calm = np.isnan(chosen.pvalues) & np.isnan(universe.pvalues)
        residual_pool = _pool_of_dispersion(totals, calm, assets, sums.dates, robust, backend)
    return Market(
        sums.dates, chosen.returns, chosen.pvalues, symbol, universe, assets, residual_pool, alpha
    )


def _one_asset(returns: np.ndarray, dates: np.ndarray, causal: bool, pool: Pool | None) -> Rows:
    return Rows(returns, np.array([0, len(dates)]), dates.view(np.uint64), dates, causal, pool)


def _winsorised_mean(totals: dict[str, np.ndarray]) -> np.ndarray:
    """The mean score, clipped at a multiple of the interval's own typical size.

    A fixed clip would either let one asset's jump through or flatten the market's. The size leaves
    out one asset, as if it were huge, and the sum is interpolated between the fixed clips.
    """
    count = totals["count"]
    bounded = np.clip((totals["size"] / STEPS - 1) / (count - 1), 0, 0.99)
    clip = _CLIP_IN_SIZES * bounded / (1 - bounded)
    lower, upper = (np.clip((clip - CLIPS[k]) / (CLIPS[k + 1] - CLIPS[k]), 0, 1) for k in (0, 1))
    narrow, middle, wide = totals["narrow"], totals["middle"], totals["wide"]
    return (narrow + lower * (middle - narrow) + upper * (wide - middle)) / (count * float(STEPS))


def _pool_of_dispersion(
    totals: dict[str, np.ndarray],
    calm: np.ndarray,
    assets: np.ndarray,
    dates: np.ndarray,
    robust: ReturnTest,
    backend: Backend,
) -> Pool | None:
    """The pool of a universe whose returns are as large as the assets are far apart.

    The pool of the returns themselves will not do for residuals: over a few dates it is mostly the
    path that the market happened to take.
    """
    count = totals["count"].astype(np.float64)
    with np.errstate(all="ignore"):
        variance = (totals["square"] / STEPS - (totals["middle"] / STEPS) ** 2 / count) / (
            count - 1
        )
        apart = np.where(calm & (count > 1), np.sqrt(np.maximum(variance, 0)), np.nan)
    apart[:, ::2] *= -1  # or the test would take it for a drift
    pool = pool_of(_one_asset(apart, dates, False, None), robust, backend)
    if pool is None:
        return None
    copies = np.maximum(assets[np.searchsorted(dates, pool.dates)] - 1, 0)
    return Pool(pool.dates, pool.values * copies[:, None])
