"""What an append knows of the days that are already stored.

`robust` carries a summary of each asset from run to run. Any other method that looks across days
gets the earlier returns themselves, from the table ``history``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.engine.blocks import Reach, rows_to_cover
from gpujump.engine.rows import Rows
from gpujump.errors import InputError
from gpujump.methods.compute import panel_rows
from gpujump.panel import Notes, Panel
from gpujump.scanning.digest import ABSENT, Digest
from gpujump.scanning.folder import Stored
from gpujump.scanning.job import Job
from gpujump.scanning.ledger import Ledger
from gpujump.scanning.parts import Part, date_column
from gpujump.scanning.tables import symbol_column

HISTORY_FROM = "history_from"
"""The ledger's column of the first day, counted from 1970, that an asset's next append needs."""
CARRY, POOL = "carry:", "pool:"
"""What the ledgers put before a test's label."""
_MOST_HISTORY_DAYS = 250


@dataclass(frozen=True)
class Past:
    """The stored state of some assets."""

    stored: Stored
    assets: Ledger
    dates: np.ndarray
    history: list[Part]

    def of(self, names: list[str]) -> Past:
        rows = self.assets.find(np.array(names, object))
        return replace(self, assets=self.assets.take(rows[rows >= 0]))

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in (self.assets.sums | self.assets.latest).values())

    def lookup(self, column: str, panel: Panel) -> np.ndarray:
        """A stored column for the panel's assets, NaN for new ones."""
        values, rows = self.assets[column], self.assets.find(np.array(panel.names, object))
        found = np.full((len(rows), *values.shape[1:]), np.nan)
        found[rows >= 0] = values[rows[rows >= 0]]
        return found

    def history_days(self) -> dict[str, int]:
        """How many stored days each asset's next append will load."""
        if HISTORY_FROM not in self.assets.latest:
            return {}
        needed = self.dates.view(np.int64) >= self.assets[HISTORY_FROM][:, None]
        days = np.count_nonzero(needed & (self.assets["outcomes"] != ABSENT), axis=1)
        return dict(zip(self.assets.keys, days.tolist(), strict=True))

    def new_days(self, panel: Panel, causal: bool) -> Panel:
        """The rows that are not stored yet."""
        if not len(self.assets) or not len(panel):
            return panel
        present = self.assets["outcomes"] != ABSENT
        asset = self.assets.find(np.array(panel.names, object))[panel.codes]
        column = Ledger(self.dates).find(panel.dates)
        stored = (asset >= 0) & (column >= 0) & present[asset, column]
        last_date = self.dates[::-1][present[:, ::-1].argmax(axis=1)][asset]

        missed = np.flatnonzero(~stored & (asset >= 0) & (panel.dates < last_date))
        if causal and len(missed):
            row = missed[0]
            raise InputError(
                f"{panel.symbols[row]} has a new day, {panel.dates[row]}, before its last stored "
                f"one, {last_date[row]}; with --causal, days must be added in order. Leave that "
                "day out, or scan everything again without --append"
            )
        last = np.flatnonzero(stored & (panel.dates == last_date))
        n = np.count_nonzero(~np.isnan(panel.returns[last]), axis=1)
        grown = np.count_nonzero(n > self.assets["last_n"][asset[last]])
        notes = Notes(counts={"skipped_days": int(stored.sum()), "changed_days": int(grown)})
        return replace(panel[~stored] if stored.any() else panel, notes=panel.notes + notes)

    def with_history(self, panel: Panel, causal: bool) -> tuple[Rows, np.ndarray]:
        """The panel's rows among its assets' stored ones, and where in them the panel's are."""
        since = self.lookup(HISTORY_FROM, panel)
        pieces = [(panel.returns, panel.symbols, panel.dates)]
        if not np.isnan(since).all():
            first = np.datetime64(int(np.nanmin(since)), "D")
            needed = [part for part in self.history if part.overlaps(first, self.dates[-1])]
            pieces += [_history_rows(part.read(self.stored), panel, since) for part in needed]
        returns, symbols, dates = (np.concatenate(column) for column in zip(*pieces, strict=True))
        rows, order = panel_rows(Panel.from_returns(returns, symbols, dates), causal=causal)
        return rows, np.arange(len(panel)) if order is None else np.flatnonzero(order < len(panel))


def widened(digest: Digest, job: Job, width: int) -> Digest:
    """The stored state, ready for days that may be longer than any so far."""
    carries, pools = dict(digest.assets.latest), dict(digest.dates.sums)
    for label, test in job.carrying.items():
        carries[CARRY + label] = test._widen_carry(carries[CARRY + label], width)
        pools[POOL + label] = test._widen_pool(pools[POOL + label], width)
    assets, dates = replace(digest.assets, latest=carries), replace(digest.dates, sums=pools)
    return replace(digest, assets=assets, dates=dates)


def history_starts(rows: Rows, reach: Reach) -> np.ndarray:
    """For each asset, the first of its rows that a later day would look at."""
    first, end = rows.starts[:-1], rows.starts[1:]
    if reach.whole_asset:  # only a causal append promises to equal a full run
        return first if rows.causal else np.maximum(first, end - _MOST_HISTORY_DAYS)
    covering = [
        rows_to_cover(rows.returns[a:b][::-1], reach.returns_before)
        for a, b in zip(first, end, strict=True)
    ]
    return np.maximum(first, end - np.maximum(covering, max(reach.days_before, 1)))


def history_table(panel: Panel, since: np.ndarray) -> pa.Table:
    rows = np.flatnonzero(panel.dates >= since[panel.codes])
    offsets = np.arange(len(rows) + 1) * panel.shape[1]
    returns = pa.LargeListArray.from_arrays(offsets, panel.returns[rows].astype(np.float64).ravel())
    symbols, dates = symbol_column(panel, rows), date_column(panel.dates[rows])
    return pa.table({"symbol": symbols, "date": dates, "returns": returns})


def _history_rows(
    table: pa.Table, panel: Panel, since: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    codes = (
        pc.index_in(table["symbol"], pa.array(panel.names, pa.string())).fill_null(-1).to_numpy()
    )
    dates = table["date"].to_numpy().astype("M8[D]")
    keep = (codes >= 0) & (dates.view(np.int64) >= since[codes])
    stored = table["returns"].combine_chunks().flatten().to_numpy().reshape(len(table), -1)[keep]
    returns = np.full((len(stored), panel.shape[1]), np.nan, panel.returns.dtype)
    returns[:, : stored.shape[1]] = stored
    return returns, np.array(panel.names, object)[codes[keep]], dates[keep]
