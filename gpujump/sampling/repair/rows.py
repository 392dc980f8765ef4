"""The rows that the rules of repair work on, and the record of what they do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpujump.panel.repair_log import RepairLog
from gpujump.sampling.ticks import Columns, Ticks, is_usable, run_bounds, run_starts, take

HEAVY = 4  # times the mean volume of the day's other bars


@dataclass(frozen=True, eq=False)
class Rows(Ticks):
    """Some of the rows of some asset-days, by symbol and time: marks, and prices on the grid.

    Beside the columns of a mark they have the number of their ``day``, and of their ``segment``,
    which is a stretch of trading on that day. ``joined`` says that no row is missing before this
    one. A row that is not a mark has a ``count`` of 0. `segments` has what `AssetDays` knows.
    """

    segments: Columns

    def of_segment(self, name: str) -> np.ndarray:
        """For each row, a fact of its segment."""
        return self.segments[name][self["segment"]]

    def take(self, rows: np.ndarray | slice) -> Rows:
        return Rows(self.names, take(self.columns, rows), self.segments)

    def with_columns(self, **columns: np.ndarray) -> Rows:
        return Rows(self.names, self.columns | columns, self.segments)

    def dropping(self, dropped: np.ndarray) -> Rows:
        """The other rows, which close ranks."""
        if not dropped.any():
            return self
        kept = ~dropped
        holes, counts = np.cumsum(~self["joined"]), np.cumsum(self["count"] - (self["count"] > 0))
        return self.take(kept).with_columns(
            joined=np.diff(holes[kept], prepend=0) == 0,
            count=np.diff(counts[kept], prepend=0) + (self["count"][kept] > 0),
        )

    @cached_property
    def start(self) -> np.ndarray:
        """A bar's open, or else the price."""
        return np.where(self.has_open, self["open"], self["price"])

    @cached_property
    def has_open(self) -> np.ndarray:
        return is_usable(self["open"])

    @cached_property
    def position(self) -> np.ndarray:
        """A running number that counts the rows left out too."""
        return np.cumsum(self["count"])

    @cached_property
    def firsts(self) -> np.ndarray:
        """For each row, the first of its segment."""
        starts = run_starts(self["segment"])
        return np.flatnonzero(starts)[np.cumsum(starts) - 1]

    @cached_property
    def lasts(self) -> np.ndarray:
        starts, stops = run_bounds(self["segment"])
        return np.repeat(stops - 1, stops - starts)

    @cached_property
    def gap(self) -> np.ndarray:
        """The log change from the row before to this row's start; 0 unless they are adjacent."""
        adjacent = self["joined"] & ~run_starts(self["day"])
        return np.where(adjacent, np.log(self.start / np.roll(self["price"], 1)), 0)

    @cached_property
    def body(self) -> np.ndarray:
        """The log change from a bar's open to its close."""
        return np.log(self["price"] / self.start)

    @cached_property
    def wait(self) -> np.ndarray:
        """The time from the price before to this row's start."""
        return self["time"] - self["span"] - np.roll(self["time"], 1)

    @cached_property
    def intrudes(self) -> np.ndarray:
        """Whether a bar came alone, from elsewhere in the input, and falls among other bars."""
        marks = np.flatnonzero(self["count"])
        count, ends = self["count"][marks], self["ends_visit"][marks]
        intrudes = np.zeros(len(self), bool)
        intrudes[marks] = (count == 1) & ends & (np.roll(count, -1) > 1)
        return intrudes & ~self["is_print"]

    @cached_property
    def is_heavy(self) -> np.ndarray:
        """Whether a bar's volume is far above the day's usual, as it is when a price crashes."""
        others = self.of_segment("day_volume") - self["size"]
        is_large = self["size"] * (self.of_segment("day_count") - 1) > HEAVY * others
        return is_large & ~self["is_print"]

    @cached_property
    def has_volume(self) -> np.ndarray:
        return (self.of_segment("day_volume") > 0) & ~self["is_print"]


@dataclass
class Findings:
    """What the rules did, and the rows that they doubt or vouch for, as ``day`` and ``time``."""

    repairs: list[RepairLog] = field(default_factory=list)
    repaired_days: list[np.ndarray] = field(default_factory=list)
    suspect: list[tuple[int, int]] = field(default_factory=list)
    vouched: list[tuple[int, int]] = field(default_factory=list)

    def record(
        self,
        rows: Ticks,
        at: np.ndarray | Sequence[int],
        kind: str,
        actions: str | Sequence[str],
        values: np.ndarray | Sequence[float] | None = None,
    ) -> None:
        """Add a repair for each of the rows `at`. By default the value is the row's price."""
        at = np.asarray(at, np.intp)
        if not len(at):
            return
        log = RepairLog(
            symbol=np.array(rows.names, object)[rows["symbol"][at]],
            time=rows["time"][at] - rows["after"][at],
            kind=np.full(len(at), kind, object),
            value=rows["price"][at] if values is None else np.asarray(values, float),
            action=np.broadcast_to(np.array(actions, object), len(at)),
            date=rows["date"][at].astype("M8[D]"),
        )
        self.repairs.append(log)
        self.repaired_days.append(rows["day"][at])

    def doubt(self, rows: Rows, *at: int) -> None:
        """The returns that end with these rows may be errors."""
        self.suspect += [(rows["day"][row], rows["time"][row]) for row in at]

    def vouch(self, rows: Rows, *at: int) -> None:
        """Volume shows that these rows' moves happened."""
        self.vouched += [(rows["day"][row], rows["time"][row]) for row in at]


def rows_called(count: int) -> str:
    """How an action names a run of rows."""
    return "this row" if count == 1 else f"{count:,} rows from this one"
