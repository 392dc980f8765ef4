"""The reductions across partitions, and the task that writes a partition once they are known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gpujump.crosssection.cojumps import find_cojumps
from gpujump.crosssection.qvalues import qvalues
from gpujump.scanning import digest
from gpujump.scanning.assets import Tested
from gpujump.scanning.extras import with_paths
from gpujump.scanning.folder import Stored
from gpujump.scanning.job import Job
from gpujump.scanning.ledger import Ledger
from gpujump.scanning.partitions import Partition
from gpujump.scanning.parts import Part, Sink
from gpujump.scanning.scratch import Parked, Scratch
from gpujump.scanning.tables import PVALUE

BLOCK_ROWS = 1 << 20
"""About how many asset-days get their q-values in one task."""


def date_cuts(dates: Ledger) -> np.ndarray:
    """The first date of each block but the first, from the number of ``assets`` on each."""
    block = (np.cumsum(dates["assets"]) - dates["assets"]) // BLOCK_ROWS
    return dates.keys[np.flatnonzero(np.diff(block)) + 1]


@dataclass(frozen=True)
class Adjuster:
    """Turns every partition's p-values for a block of dates into its q-values.

    Assets that come late for a stored date are ranked among the `stored_daily` ones too.
    """

    alpha: float
    scratch: Scratch
    stored: Stored | None
    stored_daily: list[Part]
    revisited: np.ndarray

    def __call__(
        self, block: list[Parked[tuple[np.ndarray, np.ndarray]]]
    ) -> tuple[list[Parked[np.ndarray]], Ledger]:
        pieces = [piece.get() for piece in block]
        ends = np.cumsum([len(dates) for dates, _ in pieces])
        pieces += self._stored_pvalues(np.concatenate([dates for dates, _ in pieces]))
        dates, pvalues = (np.concatenate(column) for column in zip(*pieces, strict=True))
        adjusted = qvalues(dates, pvalues)[: ends[-1]]
        found, counts = np.unique(dates[: ends[-1]][adjusted < self.alpha], return_counts=True)
        split = np.split(adjusted, ends[:-1])
        parked = self.scratch.park_all(split, [piece.nbytes for piece in split])
        return parked, Ledger(found, {"discoveries": counts})

    def _stored_pvalues(self, dates: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        wanted = self.revisited[np.isin(self.revisited, dates)]
        pieces = []
        for part in self.stored_daily:
            if len(wanted) and part.overlaps(wanted[0], wanted[-1]):
                table = part.read(self.stored, ["date", PVALUE])
                days = table["date"].to_numpy().astype("M8[D]")
                keep = np.isin(days, wanted)
                pieces.append((days[keep], table[PVALUE].to_numpy()[keep]))
        return pieces


@dataclass(frozen=True)
class Cojumps:
    """The cells (a date and an interval) that hold a cojump, in order."""

    cells: np.ndarray
    counts: np.ndarray
    assets: np.ndarray
    expected: np.ndarray
    pvalues: np.ndarray

    @classmethod
    def find(cls, dates: Ledger, wanted: np.ndarray, job: Job) -> Cojumps:
        counts, trading = dates["jumps"], dates["trading"]
        rows, columns, expected, pvalues = find_cojumps(
            counts, trading > 0, np.isin(dates.keys, wanted), alpha=job.alpha, causal=job.causal
        )
        count, assets = (values[rows, columns].astype(np.int64) for values in (counts, trading))
        return cls(digest.cell(dates.keys[rows], columns), count, assets, expected, pvalues)

    def widest(self) -> np.ndarray:
        return self.cells[np.lexsort((self.pvalues, -self.counts))[: digest.WIDEST_COJUMPS]]

    def table(self, members: pa.Table) -> pa.Table:
        """`members` are the jumps in these cells, in order of symbol."""
        members = members.take(np.argsort(digest.cells_of(members), kind="stable"))
        offsets = np.append(0, np.cumsum(self.counts))
        first, returns = members.take(offsets[:-1]), members["return"].to_numpy()
        cojump = np.repeat(np.arange(len(self.cells)), self.counts)
        up = np.bincount(cojump[returns > 0], minlength=len(self.cells))
        direction = np.select([up == self.counts, up == 0], ["up", "down"], "mixed")
        symbols = pa.ListArray.from_arrays(
            offsets.astype(np.int32), members["symbol"].combine_chunks()
        )
        return pa.table(
            {name: first[name] for name in ("date", "start", "end")}
            | {
                "count": self.counts,
                "direction": pa.array(direction, pa.string()),
                "symbols": symbols,
                "n_up": up,
                "n_down": self.counts - up,
                "mean_return": np.bincount(cojump, returns, len(self.cells)) / self.counts,
                "n_assets": self.assets,
                "expected": self.expected,
                "pvalue": self.pvalues,
                "interval": first["interval"],
            }
        )


@dataclass(frozen=True)
class Written:
    """A partition's parts, its jumps that belong to a cojump, and paths for the widest ones."""

    parts: list[Part]
    members: pa.Table
    paths: pa.Table


@dataclass(frozen=True)
class Writer:
    """Adds the q-values to a partition's daily table, and writes its tables."""

    sink: Sink
    cuts: np.ndarray
    cojumps: Cojumps

    def __call__(self, item: tuple[int, Partition, Tested, list[Parked[np.ndarray]]]) -> Written:
        number, partition, tested, blocks = item
        tables = dict(tested.tables.get())
        daily, jumps = tables["daily"], tables["jumps"]
        block = np.searchsorted(self.cuts, daily["date"].to_numpy().astype("M8[D]"), side="right")
        adjusted = np.empty(len(daily))
        adjusted[np.argsort(block, kind="stable")] = np.concatenate([q.get() for q in blocks])
        position = daily.column_names.index("jump")
        tables["daily"] = daily.add_column(position, "qvalue", pa.array(adjusted))

        members = jumps.filter(np.isin(digest.cells_of(jumps), self.cojumps.cells))
        shown = digest.first_of_cells(digest.largest_first(members), self.cojumps.widest())
        paths = with_paths(shown, partition.panel())
        return Written(self.sink.put_all(number, tables), members, paths)
