"""Each asset against the market: its betas, its jumps' kinds, and the test of what is left."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.crosssection.cojumps import CLEAR_JUMPS, clear_level
from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.market import Market
from gpujump.engine.backend import Backend
from gpujump.engine.crosssection.market_fit import DAILY, FITS, fit_to_market
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, ReturnTest
from gpujump.methods.evaluation import over_whole_assets
from gpujump.panel.storage import on_host

FOLLOWERS = "market:followers"
"""By date and interval, the jumps of kind ``market``."""


@dataclass(frozen=True)
class Exposure:
    """What some assets' days show once the market is known."""

    columns: dict[str, np.ndarray]
    """For the daily table."""
    jump_columns: dict[str, Any]
    """For the table of jumps, in the detection's order."""
    terms: np.ndarray
    """[assets, k]: sums for `betas_table`, which add up over appends."""
    counts: DateSums
    """All that `Cojumps.find` reads, and the `FOLLOWERS`."""
    state: np.ndarray | None
    """[assets, k]: the test's carry for the residuals. None until a day has had a market."""


def net_of_market(
    rows: Rows,
    market: Market,
    detection: Detection,
    robust: ReturnTest,
    backend: Backend,
    state: np.ndarray | None = None,
    named: int | None = None,
    n: np.ndarray | None = None,
) -> Exposure:
    """`detection` is what `robust` found in these rows, and `named` the market's own position.

    `n`, each row's number of returns, spares a look at the rows that are full.
    """
    assert rows.dates is not None
    date_of_row = _positions(market.dates, rows.dates)
    have = market.exists[date_of_row]
    daily = np.full((len(DAILY) + 1, len(rows)), np.nan)
    terms = np.zeros((rows.assets, len(FITS) - len(DAILY)))
    if have.any():
        days = np.diff(np.append(0, np.cumsum(have))[rows.starts])
        some, chosen = days > 0, slice(None) if have.all() else have
        with_market = Rows(
            rows.returns[chosen],
            np.append(0, np.cumsum(days[some])),
            rows.ids[chosen],
            rows.dates[chosen],
            causal=True,  # one sweep over the days where there would be three, for as much power
            pool=market.residual_pool,
            carried=None if state is None else state[some],
        )
        daily[:, chosen], terms[some], carry = _fit_and_test(with_market, market, robust, backend)
        state = np.full((rows.assets, carry.shape[1]), np.nan) if state is None else state.copy()
        state[some] = carry
    columns = dict(zip((*DAILY, "residual_pvalue"), daily, strict=True))

    row, slot = detection.jump_row, detection.jump_column
    date = date_of_row[row]
    own, common = detection.returns_in(rows.returns), market.returns[date, slot]
    against = columns.pop("direction")[row] < 0
    follows = market.jumped[date, slot] & (np.sign(own) * np.where(against, -common, common) > 0)
    if named is not None:
        follows |= (rows.starts[named] <= row) & (row < rows.starts[named + 1])
    kinds = pa.array(["own", "market"]).take(pa.array(follows.view(np.int8), mask=np.isnan(common)))
    jump_columns = {"kind": kinds, "residual": own - columns["beta_continuous"][row] * common}

    clear = detection.jump_pvalue <= clear_level(market.alpha, market.assets[date])
    counted = {"jumps": np.ones(len(row), bool), CLEAR_JUMPS: clear, FOLLOWERS: follows}
    counts = _counts(rows, market.dates, date_of_row, detection, counted, n)
    return Exposure(columns, jump_columns, terms, counts, state)


def _counts(
    rows: Rows,
    dates: np.ndarray,
    date_of_row: np.ndarray,
    detection: Detection,
    counted: dict[str, np.ndarray],
    n: np.ndarray | None,
) -> DateSums:
    """By date and interval: each selection of the jumps, and the tested assets with a return."""
    present = np.bincount(date_of_row, minlength=len(dates)) > 0
    dates, date_of_row = dates[present], (np.cumsum(present) - 1)[date_of_row]
    counts = {name: np.zeros((len(dates), rows.width), np.int32) for name in (*counted, "trading")}
    for name, chosen in counted.items():
        cells = date_of_row[detection.jump_row[chosen]], detection.jump_column[chosen]
        np.add.at(counts[name], cells, 1)

    tested = ~np.isnan(detection.pvalue)
    counts["trading"] += np.bincount(date_of_row[tested], minlength=len(dates))[:, None]
    short = np.flatnonzero(tested & (True if n is None else n < rows.width))
    short = short[np.argsort(date_of_row[short], kind="stable")]
    which, firsts = np.unique(date_of_row[short], return_index=True)
    if len(short):
        missing = on_host(np.isnan(rows.returns[short]))
        counts["trading"][which] -= np.add.reduceat(missing, firsts, dtype=np.int32)
    return DateSums(dates, counts)


def _positions(dates: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`np.searchsorted` for dates that are all there, by a table, which is several times faster."""
    if not len(wanted):
        return np.zeros(0, np.int64)
    days = dates.view(np.int64)
    table = np.zeros(days[-1] - days[0] + 1, np.int64)
    table[days - days[0]] = np.arange(len(days))
    return table[wanted.view(np.int64) - days[0]]


def _fit_and_test(
    rows: Rows, market: Market, robust: ReturnTest, backend: Backend
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `DAILY` values and the residuals' p-value by row; the terms and the carry by asset."""
    jumped = market.jumped

    def start(block: Rows) -> tuple[Any, ...]:
        assert block.dates is not None
        date = _positions(market.dates, block.dates)
        span = slice(date.min(), date.max() + 1)
        fits, residuals = fit_to_market(
            block.returns, date - span.start, market.returns[span], jumped[span], backend
        )
        found = robust._detect(replace(block, returns=residuals), backend, market.alpha)
        return block.starts, fits, found.pvalue, found.carry

    def finish(started: tuple[Any, ...]) -> tuple[np.ndarray, ...]:
        starts, fits, pvalue, carry = backend.fetch(*started)
        terms = np.add.reduceat(fits[len(DAILY) :], starts[:-1], axis=1).T
        return np.vstack([fits[: len(DAILY)], pvalue]), terms, carry

    daily, terms, carry = zip(*over_whole_assets(rows, start, finish, backend), strict=True)
    return np.hstack(daily), np.vstack(terms), np.vstack(carry)
