"""Reduces ticks to the prices that a calendar-time grid can use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.hours.timetable import Timetable
from gpujump.panel.labels import unite_names
from gpujump.sampling import reasons
from gpujump.sampling.kernels.thin_ticks import COUNTS, THIN_TICKS, thin_launch
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import (
    Columns,
    Ticks,
    compact,
    concat,
    is_usable,
    pooled,
    rows_by_group,
    take,
    unroll,
)

_FEW_VISITS = 1000


@dataclass(frozen=True, eq=False)
class Thinned:
    """The last price of each grid interval, for some rows of the input.

    A visit is a run of one symbol's prices that stays in one stretch of trading and never goes
    back in time. `visits` has its ``symbol``, ``date`` and ``stretch`` of the day, the times of
    its ``first`` and ``last`` price, and the ``open`` price with its ``open_time``, which for a
    bar come before the first close. A strip is a run of `prices` exactly one interval apart.
    `strips` has its ``visit`` and ``length``, and the ``column`` and ``time`` of its first price.
    """

    VISITS = (
        *("symbol", "date", "stretch", "first", "last"),
        *("intervals", "last_opens", "open", "open_time"),
    )
    STRIPS = ("visit", "column", "length", "time")

    names: Sequence[str]
    visits: Columns
    strips: Columns
    prices: np.ndarray
    every: int

    @classmethod
    def concat(cls, blocks: Sequence[Thinned]) -> Thinned:
        """Blocks that follow one another in the input, as one."""
        names, visits = united_visits(blocks)
        firsts = np.cumsum([0, *(len(block.visits["date"]) for block in blocks[:-1])]).tolist()
        strips = [
            block.strips | {"visit": block.strips["visit"] + first}
            for block, first in zip(blocks, firsts, strict=True)
        ]
        prices = np.concatenate([block.prices for block in blocks])
        return cls(names, visits, concat(strips), prices, blocks[0].every)

    @property
    def nbytes(self) -> int:
        arrays = (*self.visits.values(), *self.strips.values(), self.prices)
        return sum(values.nbytes for values in arrays)

    def sizes(self) -> np.ndarray:
        """For each name, the prices held or, if more, the intervals that they span."""
        held = (
            np.bincount(self.strips["visit"], self.strips["length"], len(self.visits["symbol"])) + 1
        )
        cells = np.maximum(held, self.visits["intervals"])
        return np.bincount(self.visits["symbol"], cells, len(self.names)).astype(np.int64)

    def split(self, groups: np.ndarray) -> dict[int, Thinned]:
        """The prices of each group, given the group of each name."""
        visit_groups = groups[self.visits["symbol"]]
        strip_rows = rows_by_group(visit_groups[self.strips["visit"]])
        starts = np.cumsum(self.strips["length"], dtype=np.int64) - self.strips["length"]
        renumbered = np.empty(len(visit_groups), np.int32)
        parts = {}
        for group, visits in rows_by_group(visit_groups).items():
            renumbered[visits] = np.arange(len(visits))
            rows = strip_rows.get(group, slice(0))
            strips = take(self.strips, rows)
            strips["visit"] = renumbered[strips["visit"]]
            prices = self.prices[unroll(starts[rows], strips["length"])]
            own = compact(self.names, take(self.visits, visits))
            parts[group] = Thinned(*own, strips, prices, self.every)
        return parts

    def take(self, chosen: np.ndarray) -> Thinned:
        """The prices of the visits in a mask."""
        if chosen.all():
            return self
        kept = chosen[self.strips["visit"]]
        strips = take(self.strips, np.flatnonzero(kept))
        strips["visit"] = (np.cumsum(chosen, dtype=np.int32) - 1)[strips["visit"]]
        lengths = self.strips["length"]
        if 8 * len(strips["visit"]) < len(kept):
            prices = self.prices[unroll((np.cumsum(lengths) - lengths)[kept], strips["length"])]
        else:
            prices = self.prices[np.repeat(kept, lengths)]
        return Thinned(*compact(self.names, take(self.visits, chosen)), strips, prices, self.every)

    def unrolled(self) -> Columns:
        """The ``visit``, ``column``, ``time`` and ``price`` of each price."""
        lengths = self.strips["length"]
        return {
            "visit": np.repeat(self.strips["visit"], lengths),
            "column": unroll(self.strips["column"], lengths),
            "time": unroll(self.strips["time"], lengths, self.every),
            "price": self.prices,
        }


def united_visits(blocks: Sequence[Thinned]) -> tuple[tuple[str, ...], Columns]:
    """The sorted names of all blocks, and their visits one after another."""
    names, recodes = unite_names([block.names for block in blocks])
    recoded = [
        block.visits | {"symbol": codes[block.visits["symbol"]]}
        for block, codes in zip(blocks, recodes, strict=True)
    ]
    return names, concat(recoded)


def thin(
    ticks: Ticks, table: Timetable, scheme: Scheme, backend: Backend
) -> tuple[Thinned, dict[str, int]]:
    """The prices that matter, and the number of rows dropped for each reason."""
    found, counts = _launch(ticks, table, scheme, backend)
    if counts["visits"] > len(ticks) // 8 + len(ticks.names) + _FEW_VISITS:
        ticks = ticks.by_symbol_and_time()  # newest first or shuffled, so that nothing was thinned
        found, counts = _launch(ticks, table, scheme, backend)
    visits = {
        name: found[f"visit_{name}"][: counts["visits"]]
        for name in ("stretches", "firsts", "ties", "lasts")
    }
    strips = {
        name: _shrunk(found[f"strip_{name}s"], counts["strips"])
        for name in ("visit", "column", "length", "stamp")
    }
    strips["time"] = strips.pop("stamp")
    strips["time"] += scheme.after
    names, visits = compact(ticks.names, _described(visits, ticks, table, scheme))
    dropped = {
        reasons.MISSING_PRICE: counts["missing"],
        reasons.NOT_POSITIVE: counts["not_positive"],
        reasons.OUTSIDE_HOURS: counts["outside"],
        reasons.REPEATED_TIME: counts["repeated"],
    }
    prices = _shrunk(found["kept"], counts["kept"])
    return Thinned(names, visits, strips, prices, table.every), dropped


def _launch(
    ticks: Ticks, table: Timetable, scheme: Scheme, backend: Backend
) -> tuple[Mapping[str, np.ndarray], dict[str, int]]:
    launch = thin_launch(ticks, table, scheme.before, scheme.after, pooled(len(ticks), "f8"))
    backend.launch(THIN_TICKS, launch)
    return launch.fields, dict(zip(COUNTS, launch.fields["counts"].tolist(), strict=True))


def _described(visits: Columns, ticks: Ticks, table: Timetable, scheme: Scheme) -> Columns:
    """The visits in terms of times and prices, so that the ticks can be let go."""
    days, stretch = np.divmod(table.present[visits["stretches"]], table.stretches_per_day)
    first, last = (ticks["time"][visits[end]] + scheme.after for end in ("firsts", "lasts"))
    # Trades that share the day's first stamp keep their order, and the first of them opens the
    # day. A repeated bar is a revision, and a grid point takes the last price at its time.
    on_grid = (first - table.anchors[days, stretch]) % table.every == 0
    last_opens = on_grid | bool(scheme.before or scheme.after)
    return {
        "symbol": ticks["symbol"][visits["firsts"]],
        "date": table.dates[days],
        "stretch": stretch,
        "first": first,
        "last": last,
        "intervals": (last - first) // table.every,
        "last_opens": last_opens,
        **_opens(ticks, np.where(last_opens, visits["ties"], visits["firsts"]), scheme),
    }


def _opens(ticks: Ticks, rows: np.ndarray, scheme: Scheme) -> Columns:
    """A bar's open at its start, where it has one, or else the price at its own time."""
    stamps, prices = ticks["time"][rows], ticks["price"][rows]
    is_bar = "open" in ticks and bool(scheme.before or scheme.after)
    opens = ticks["open"][rows] if is_bar else np.zeros(len(rows))
    has_open = is_usable(opens)
    return {
        "open": np.where(has_open, opens, prices),
        "open_time": stamps + np.where(has_open, -scheme.before, scheme.after),
    }


def _shrunk(values: np.ndarray, count: int) -> np.ndarray:
    return values[:count] if count > 0.8 * len(values) else values[:count].copy()
