"""What an append knows of the days that are already stored.

`robust`, the market's residuals and the overnight gaps each carry a summary of an asset from run to
run. Any other method that looks across days gets the earlier returns, from the table ``history``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.engine.blocks import Reach, rows_to_cover
from gpujump.engine.rows import Rows
from gpujump.methods.compute import panel_rows
from gpujump.panel import Panel
from gpujump.panel.storage import on_host
from gpujump.results.folder import Stored
from gpujump.results.overview import ABSENT, Overview
from gpujump.results.parts import Part, date_column, dates_of
from gpujump.results.totals import Totals
from gpujump.scanning.job import Job
from gpujump.scanning.tables import symbol_column

HISTORY_FROM = "history_from"
"""By symbol: the first day, counted from 1970, that its next append needs."""
CARRY, POOL = "carry:", "pool:"
"""What goes before a test's label, by symbol and by date."""
RESIDUALS, NIGHTS = "net of market", "between days"
"""In place of a label, for what is no method. A label has no space."""
_MOST_HISTORY_DAYS = 250


@dataclass(frozen=True)
class Past:
    """The stored state of a partition's assets, and those of their returns that it needs."""

    state: Overview
    history: list[pa.Table]

    def with_history(self, panel: Panel, causal: bool) -> tuple[Rows, np.ndarray | None]:
        """The panel's rows among its assets' stored ones, and where in them the panel's are."""
        if not self.history:
            return panel_rows(panel, causal=causal)[0], None
        pieces = [(on_host(panel.returns), panel.symbols, panel.dates)]
        pieces += [_history_rows(table, panel) for table in self.history]
        returns, symbols, dates = (np.concatenate(column) for column in zip(*pieces, strict=True))
        rows, order = panel_rows(Panel.from_returns(returns, symbols, dates), causal=causal)
        return rows, np.arange(len(panel)) if order is None else np.flatnonzero(order < len(panel))


def state_of(state: Overview, names: list[str], only: list[str] | None = None) -> Overview:
    """What is stored of some symbols: their outcomes, and all or `only` some carries."""
    rows = state.assets.find(np.array(names, object))
    latest = {k: values for k, values in state.assets.latest.items() if only is None or k in only}
    assets = Totals(state.assets.keys, {"outcomes": state.outcomes}, latest)
    return Overview(assets.take(rows[rows >= 0]), Totals(state.dates.keys))


def load_past(state: Overview, parts: tuple[Part, ...], stored: Stored | None) -> Past:
    if HISTORY_FROM not in state.assets.latest or not len(state.assets):
        return Past(state, [])
    since, last = state.assets[HISTORY_FROM], state.dates.keys[-1]
    names, history = pa.array(state.assets.keys, pa.string()), []
    for part in parts:
        if part.overlaps(np.datetime64(int(since.min()), "D"), last):
            table = part.read(stored)
            asset = pc.index_in(table["symbol"], names).fill_null(-1).to_numpy()
            needed = (dates_of(table).view(np.int64) >= since[asset]) & (dates_of(table) <= last)
            history.append(table.filter((asset >= 0) & needed))
    return Past(state, [table for table in history if len(table)])


def history_days(state: Overview) -> dict[str, int]:
    """How many stored days each asset's next append will load."""
    if HISTORY_FROM not in state.assets.latest:
        return {}
    needed = state.dates.keys.view(np.int64) >= state.assets[HISTORY_FROM][:, None]
    days = np.count_nonzero(needed & (state.outcomes != ABSENT), axis=1)
    return dict(zip(state.assets.keys, days.tolist(), strict=True))


def wide_carries(assets: Totals, job: Job, width: int) -> Totals:
    """Ready for days that may be longer than any so far."""
    tests = {CARRY + k: test for k, test in (job.carrying | {RESIDUALS: job.decider}).items()}
    known = tests.keys() & assets.latest.keys()
    wide = {name: tests[name]._widen_carry(assets[name], width) for name in known}
    return replace(assets, latest=assets.latest | wide)


def wide_pools(dates: Totals, job: Job, width: int) -> Totals:
    tests = {POOL + label: test for label, test in job.carrying.items()}
    known = tests.keys() & dates.sums.keys()
    wide = {name: tests[name]._widen_pool(dates[name], width) for name in known}
    return replace(dates, sums=dates.sums | wide)


def history_starts(rows: Rows, reach: Reach, until: np.datetime64) -> np.ndarray:
    """For each asset, the date of the first row that a day after `until` would look at."""
    assert rows.dates is not None
    first = rows.starts[:-1]
    end = first + np.add.reduceat(rows.dates <= until, first, dtype=np.int64)
    if reach.whole_asset:  # only a causal append promises to equal a full run
        return rows.dates[first if rows.causal else np.maximum(first, end - _MOST_HISTORY_DAYS)]
    returns = on_host(rows.returns)
    covering = [
        rows_to_cover(returns[a:b][::-1], reach.returns_before)
        for a, b in zip(first, end, strict=True)
    ]
    return rows.dates[np.maximum(first, end - np.maximum(covering, max(reach.days_before, 1)))]


def history_table(panel: Panel, rows: np.ndarray) -> pa.Table:
    offsets = np.arange(len(rows) + 1) * panel.shape[1]
    values = on_host(panel.returns[rows]).astype(np.float64).ravel()
    symbols, dates = symbol_column(panel, rows), date_column(panel.dates[rows])
    returns = pa.LargeListArray.from_arrays(offsets, values)
    return pa.table({"symbol": symbols, "date": dates, "returns": returns})


def _history_rows(table: pa.Table, panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    codes = (
        pc.index_in(table["symbol"], pa.array(panel.names, pa.string())).fill_null(-1).to_numpy()
    )
    stored = table["returns"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
    stored, keep = stored[codes >= 0, : panel.shape[1]], codes >= 0
    returns = np.full((len(stored), panel.shape[1]), np.nan, panel.returns.dtype)
    returns[:, : stored.shape[1]] = stored
    return returns, np.array(panel.names, object)[codes[keep]], dates_of(table)[keep]
