"""Sorts the visits of many thinned blocks into the rows of one panel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned, united_visits
from gpujump.sampling.ticks import Columns, run_bounds, run_starts, take


class Visits:
    """The visits of all blocks, numbered block after block.

    Only visits are sorted, never prices, and an ordered file has about one visit per asset-day.

    Attributes
    ----------
    names, codes, days
        The panel's symbols, and for each of its rows the symbol and the row of `table`.
    rows
        The panel row of each visit.
    """

    def __init__(self, blocks: Sequence[Thinned], scheme: Scheme) -> None:
        self.names, visits = united_visits(blocks)
        self._bounds = np.cumsum([0, *(len(block.visits["date"]) for block in blocks)])
        self.table = scheme.timetable_of(visits["first"])
        visits["day"] = np.searchsorted(self.table.dates, visits["date"])
        row_keys = visits["symbol"].astype(np.int64) * len(self.table.dates) + visits["day"]
        visits["key"] = row_keys * self.table.stretches_per_day + visits["stretch"]

        self._order = np.argsort(visits["key"], kind="stable")
        keys, firsts = visits["key"][self._order], visits["first"][self._order]
        if ((np.diff(keys) == 0) & (np.diff(firsts) < 0)).any():
            self._order = self._order[np.lexsort((firsts, keys))]
        self._sorted = take(visits, self._order)
        starts_row = run_starts(row_keys[self._order])
        self._sorted["row"] = np.cumsum(starts_row) - 1
        self.codes, self.days = (self._sorted[name][starts_row] for name in ("symbol", "day"))
        self.rows = self._unsorted(self._sorted["row"])

    def of_block(self, number: int) -> slice:
        """The visits of one block."""
        return slice(*self._bounds[number : number + 2])

    def precedence(self) -> tuple[np.ndarray, np.ndarray, int]:
        """Settle which visit fills a cell that two of them reach.

        Returns, for each visit, the column from which a later visit wins, and whether it is
        tangled: its stretch has visits that overlap in time, so that only the time of each price
        can decide. Last comes the number of timestamps that untangled visits share.
        """
        visits = self._sorted
        follows = ~run_starts(visits["key"])
        earlier = np.flatnonzero(follows) - 1
        gaps = visits["first"][earlier + 1] - visits["last"][earlier]
        out_of_file_order = self._order[earlier + 1] < self._order[earlier]
        overlaps = earlier[(gaps < 0) | ((gaps == 0) & out_of_file_order)]
        groups = np.cumsum(~follows)
        tangled = np.isin(groups, groups[overlaps])

        stops = np.full(len(follows), np.iinfo(np.int32).max, np.int32)
        stops[earlier] = self.table.column_ending_by(
            visits["day"][earlier], visits["stretch"][earlier], visits["first"][earlier + 1]
        )
        stops[tangled] = 0
        repeated = np.count_nonzero((gaps == 0) & ~tangled[earlier])
        return self._unsorted(stops), self._unsorted(tangled), int(repeated)

    def by_stretch(self) -> Columns:
        """Arrays of [rows, stretches]: whether any price was ``seen``, and the first and last."""
        visits = self._sorted
        starts = run_bounds(visits["key"])[0]
        tie_starts, tie_stops = run_bounds(visits["key"], visits["first"])
        last_of_tie = tie_stops[np.searchsorted(tie_starts, starts)] - 1
        openers = np.where(visits["last_opens"][starts], last_of_tie, starts)
        found = {name: visits[name][openers] for name in ("first", "open", "open_time")}
        found["last"] = np.maximum.reduceat(visits["last"], starts)
        found["seen"] = np.ones(len(starts), bool)

        shape = len(self.days), self.table.stretches_per_day
        stretches = {name: np.zeros(shape, values.dtype) for name, values in found.items()}
        stretches["last"][:] = np.iinfo(np.int64).min
        for name, values in found.items():
            stretches[name][visits["row"][starts], visits["stretch"][starts]] = values
        return stretches

    def _unsorted(self, values: np.ndarray) -> np.ndarray:
        unsorted = np.empty_like(values)
        unsorted[self._order] = values
        return unsorted
