"""What a result keeps beside its tables: enough for a summary, a report and the next append.

None of it needs the tables read again, so those three cost the same after ten years as after one
month, but for one byte per asset-day.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from gpujump.scanning.ledger import Ledger

ABSENT, UNTESTED, QUIET, JUMPED = range(4)
LARGEST_JUMPS = 100
WIDEST_COJUMPS = 25
PATHS_PER_COJUMP = 12
_FILES = {
    name: f"details/{name}.arrow" for name in ("assets", "dates", "largest", "widest", "paths")
}


@dataclass(frozen=True)
class Digest:
    """The bounded summary of a result, or of one partition of it.

    Attributes
    ----------
    assets
        By symbol. Sums: ``outcomes`` (a column per date: ABSENT, UNTESTED, QUIET or JUMPED),
        ``n``, ``n_zero``, ``n_jumps``, and ``rv`` and ``jump_variation`` of tested days. Latest:
        ``profile`` (the periodicity, per interval), ``last_n``, and ``carry:LABEL``.
    dates
        By date. Sums: ``n``, ``n_zero``, ``discoveries`` (q-value below alpha), ``cojumps``,
        ``jumps`` and ``trading`` (assets, per interval), and ``pool:LABEL``.
    totals
        Nested counts. ``status`` and ``profile``: asset-days by value. ``signature``: by multiple
        of the interval, the sum of ``rv`` and the ``days`` summed. ``agreement``: for two tests,
        the days that both ``tested`` and that both ``flagged``.
    largest, widest
        The top rows of the jumps table, with ``times`` and ``path`` (the day's cumulative log
        return), and of the cojumps table.
    paths
        Rows like those of `largest` for the largest moves in each of `widest`, joined on
        ``date`` and ``interval``.
    """

    assets: Ledger
    dates: Ledger
    totals: dict[str, Any]
    largest: pa.Table
    widest: pa.Table | None = None
    paths: pa.Table | None = None

    @property
    def outcomes(self) -> np.ndarray:
        """A row per symbol, a column per date."""
        return self.assets["outcomes"]

    @classmethod
    def merge(cls, parts: Sequence[Digest]) -> Digest:
        """The digest of disjoint sets of asset-days, the later days last."""
        if len(parts) == 1:
            return parts[0]
        dates = Ledger.merge([part.dates for part in parts])
        merged = cls(
            assets=Ledger.merge([part._assets_on(dates.keys) for part in parts]),
            dates=dates,
            totals=_added([part.totals for part in parts]),
            largest=largest_first(pa.concat_tables(part.largest for part in parts))[:LARGEST_JUMPS],
        )
        with_cojumps = [part for part in parts if part.widest is not None]
        if not with_cojumps:
            return merged
        return merged.with_cojumps(
            pa.concat_tables(part.widest for part in with_cojumps),
            pa.concat_tables(part.paths for part in with_cojumps),
        )

    def with_cojumps(self, cojumps: pa.Table, paths: pa.Table) -> Digest:
        """Keep the widest of `cojumps`, and the largest of their `paths`."""
        order = [("count", "descending"), ("pvalue", "ascending"), ("start", "ascending")]
        widest = cojumps.sort_by(order)[:WIDEST_COJUMPS]
        paths = largest_first(paths)
        return replace(self, widest=widest, paths=first_of_cells(paths, cells_of(widest)))

    def _assets_on(self, dates: np.ndarray) -> Ledger:
        if len(dates) == len(self.dates):
            return self.assets
        outcomes = np.zeros((len(self.assets), len(dates)), np.uint8)
        outcomes[:, np.searchsorted(dates, self.dates.keys)] = self.outcomes
        return replace(self.assets, sums=self.assets.sums | {"outcomes": outcomes})

    def to_files(self) -> dict[str, bytes]:
        """The contents of details/. The totals go into run.json."""
        tables = vars(self) | {
            "assets": self.assets.to_table("symbol"),
            "dates": self.dates.to_table("date"),
        }
        return {path: arrow_bytes(tables[name]) for name, path in _FILES.items()}

    @classmethod
    def from_files(cls, open_file: Callable[[str], IO[bytes]], totals: dict[str, Any]) -> Digest:
        tables = {name: read_arrow(open_file(path)) for name, path in _FILES.items()}
        assets, dates = (Ledger.from_table(tables.pop(name)) for name in ("assets", "dates"))
        return cls(assets, dates, totals, **tables)


def largest_first(jumps: pa.Table) -> pa.Table:
    """By absolute return. The sort is stable, so ties stay in order of symbol and time."""
    return jumps.take(np.argsort(-np.abs(jumps["return"].to_numpy()), kind="stable"))


def cell(dates: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """One integer for a date and an interval of it, which sorts as they do."""
    return (dates.astype("M8[D]").astype(np.int64) << 32) + intervals


def cells_of(table: pa.Table) -> np.ndarray:
    return cell(table["date"].to_numpy(), table["interval"].to_numpy())


def first_of_cells(jumps: pa.Table, cells: np.ndarray) -> pa.Table:
    """The first few jumps in each of some cells."""
    own = cells_of(jumps)
    rows = [np.flatnonzero(own == one)[:PATHS_PER_COJUMP] for one in cells]
    return jumps.take(np.concatenate([np.empty(0, np.intp), *rows]))


def arrow_bytes(table: pa.Table) -> bytes:
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def read_arrow(file: IO[bytes]) -> pa.Table:
    with file:
        return pa.ipc.open_file(file.read()).read_all()


def _added(parts: Sequence[Any]) -> Any:
    if not isinstance(parts[0], dict):
        return sum(parts)
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: _added([part[name] for part in parts if name in part]) for name in names}
