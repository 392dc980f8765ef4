"""The intervals in which assets jumped together."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpujump.crosssection.date_sums import DateSums
from gpujump.crosssection.independence import expected_counts, find_cojumps
from gpujump.crosssection.market import Market

if TYPE_CHECKING:
    from gpujump.panel import Panel

CLEAR_JUMPS = "market:clear_jumps"
"""By date and interval, the jumps whose p-value is within `clear_level`."""

_MEANS_SHARE = 0.8  # of alpha, on a date that has both tests


def clear_level(alpha: float, assets: np.ndarray) -> np.ndarray:
    """So low that, however the assets are correlated, two false alarms reach it on at most a share
    `alpha` of dates. That is Markov's inequality."""
    return 2 * alpha / np.maximum(assets, 2)


@dataclass(frozen=True)
class Cojumps:
    """In order of date and interval."""

    dates: np.ndarray
    intervals: np.ndarray
    counts: np.ndarray
    """The assets that show the jump by themselves, which may be none."""
    assets: np.ndarray
    expected: np.ndarray
    pvalues: np.ndarray
    moves: np.ndarray
    """The universe's mean return."""

    @classmethod
    def find(
        cls,
        sums: DateSums,
        market: Market | None,
        wanted: np.ndarray,
        *,
        alpha: float,
        causal: bool,
    ) -> Cojumps:
        """The cojumps of the dates `wanted`. Of `sums` it reads the assets that are ``trading``,
        their ``jumps`` and the `CLEAR_JUMPS`.

        The null hypothesis is that prices diffuse with any correlation, and jump independently.
        Two tests share `alpha`: one of the universe's mean return, and one of the number of clear
        jumps, which finds a few assets that leap together in any direction. Without a `market`,
        the null is that even false alarms are independent, and all jumps are counted.
        """
        jumps, trading = sums.arrays["jumps"], sums.arrays["trading"]
        is_wanted, tested = np.isin(sums.dates, wanted), trading > 0
        counted = jumps if market is None else sums.by_interval(CLEAR_JUMPS, jumps.shape[1])
        *cells, _, of_count = find_cojumps(counted, tested, is_wanted, alpha=alpha, causal=causal)
        pvalues, moves = np.full((2, *jumps.shape), np.nan)
        pvalues[*cells] = of_count
        if market is not None:
            date = np.searchsorted(market.dates, sums.dates)
            moves, of_mean = market.universe.returns[date], market.universe.pvalues[date]
            pvalues[~np.isnan(moves).all(axis=1)] /= 1 - _MEANS_SHARE
            pvalues = np.fmin(pvalues, of_mean / _MEANS_SHARE)
        rows, columns = np.nonzero((pvalues < alpha) & tested & is_wanted[:, None])
        return cls(
            sums.dates[rows],
            columns.astype(np.int64),
            jumps[rows, columns].astype(np.int64),
            trading[rows, columns].astype(np.int64),
            expected_counts(jumps, tested, rows, columns, causal),
            pvalues[rows, columns],
            moves[rows, columns],
        )

    def times(self, panel: Panel) -> pa.Table:
        """When the cojumps without members began and ended, as far as these assets can tell."""
        found = []
        for number in np.flatnonzero(self.counts == 0):
            rows = np.flatnonzero(panel.dates == self.dates[number])
            rows = rows[~np.isnan(panel.returns[rows, self.intervals[number]])]
            found += [(number, rows[panel._clock.origins[rows].argmin()])] if len(rows) else []
        numbers, rows = np.array(found, np.int64).reshape(-1, 2).T
        instants, points = pa.timestamp("ns", panel.tz), self.intervals[numbers]
        start, end = (pa.array(panel._clock.at(rows, points + k), instants) for k in (0, 1))
        return pa.table({"cojump": numbers, "start": start, "end": end})

    def table(self, members: pa.Table, times: pa.Table) -> pa.Table:
        """`members` are the jumps in these intervals, in order of symbol, and `times` all that the
        partitions' `times` gave."""
        members = members.sort_by([("date", "ascending"), ("interval", "ascending")])
        cojump = np.repeat(np.arange(len(self.counts)), self.counts)
        told = members.select(["start", "end"]).add_column(0, "cojump", pa.array(cojump))
        told = pa.concat_tables([told, times.sort_by("start").cast(told.schema)])
        first = told.take(np.unique(told["cojump"].to_numpy(), return_index=True)[1])

        returns, shown = members["return"].to_numpy(), self.counts > 0
        up = np.bincount(cojump[returns > 0], minlength=len(shown))
        total = np.bincount(cojump, returns, len(shown))
        rose = np.where(shown, up == self.counts, self.moves > 0)
        offsets = np.append(0, np.cumsum(self.counts)).astype(np.int32)
        return pa.table(
            {
                "date": pa.array(self.dates).cast(members["date"].type),
                "start": first["start"],
                "end": first["end"],
                "count": self.counts,
                "direction": pa.array(
                    np.select([rose, up == 0], ["up", "down"], "mixed"), "string"
                ),
                "symbols": pa.ListArray.from_arrays(offsets, members["symbol"].combine_chunks()),
                "n_up": up,
                "n_down": self.counts - up,
                "mean_return": np.where(shown, total / np.maximum(self.counts, 1), self.moves),
                "n_assets": self.assets,
                "expected": self.expected,
                "pvalue": self.pvalues,
                "interval": self.intervals,
            }
        )
