"""Unpacks the days that repairs look at from what was gathered, and packs them again."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.sampling.grid import sample_on_grid
from gpujump.sampling.repair.asset_days import ABSENT, AssetDays, joined
from gpujump.sampling.repair.mending import Mended
from gpujump.sampling.repair.rows import Rows
from gpujump.sampling.repair.scales import STEP, day_scales
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.thinning import Thinned
from gpujump.sampling.ticks import Columns, Ticks, compact, concat, run_bounds, run_starts, take

_STRETCH_BITS = 16

Dated = tuple[Thinned, np.ndarray]
"""A block, with the day of each visit."""


class GridPrices:
    """The last price of each interval, in blocks that are in file order."""

    def __init__(
        self, blocks: Sequence[Thinned], days: AssetDays, scheme: Scheme, backend: Backend
    ) -> None:
        self._blocks, self._days, self._scheme, self._backend = blocks, days, scheme, backend
        self._visit_days: list[np.ndarray] = []
        self._scaled: list[Dated] = []

    def scales(self, chosen: np.ndarray) -> np.ndarray:
        scales = np.full(len(self._days), np.inf)
        if found := self._of(chosen):
            blocks, days = zip(*found, strict=True)
            block, scheme = Thinned.concat(blocks), self._scheme.plain()
            self._scaled = [(block, np.concatenate(days))]
            panel = sample_on_grid([block], scheme, 0, True, self._backend)
            own = self._days.find(panel.names, panel.codes, panel.dates)
            scales[own] = day_scales(panel.returns, scheme.every or 0, _spans(self._days)[own])
        return scales

    def rows(self, chosen: np.ndarray) -> Rows:
        none: Columns = dict.fromkeys(("day", "stretch", "column", "time"), np.empty(0, np.int64))
        parts = [none | {"price": np.empty(0)}]
        for block, days in _narrowed(self._scaled, chosen):
            kept = block.unrolled()
            visit = kept.pop("visit")
            parts.append(kept | {"day": days[visit], "stretch": block.visits["stretch"][visit]})
        grid = concat(parts)
        grid = take(grid, np.lexsort((grid["time"], grid["day"])))
        is_last = np.roll(run_starts(grid["day"], grid.pop("column")), -1)
        # A daily row that came later hides the bar with its stamp, which is needed if it goes.
        marks = self._days.marks
        is_hidden = ~is_last & np.roll(is_last & ~run_starts(grid["day"], grid["time"]), -1)
        is_hidden &= np.isin(grid["time"], marks["time"][marks.intrudes])
        kept = is_last | is_hidden
        return _with_marks(take(grid, kept), is_hidden[kept], self._days, chosen)

    def mended(self, mended: Mended) -> list[Thinned]:
        """The blocks with the changed days as they now are."""
        if not mended.changed.any():
            return list(self._blocks)
        blocks = [block for block, _ in self._of(~mended.changed)]
        rows = _with_placeholders(mended, self._days)
        return [*blocks, _thinned(rows, self._scheme)] if len(rows) else blocks

    def _of(self, chosen: np.ndarray) -> list[Dated]:
        """What the blocks hold of the chosen days."""
        self._visit_days = self._visit_days or [
            self._days.find(b.names, b.visits["symbol"], b.visits["date"]) for b in self._blocks
        ]
        return _narrowed(zip(self._blocks, self._visit_days, strict=True), chosen)


class TickPrices:
    """All the ticks, sorted, each with its ``date`` and ``stretch``."""

    def __init__(self, ticks: Ticks, days: AssetDays) -> None:
        firsts, stops = run_bounds(ticks["symbol"], ticks["date"])
        own = days.find(ticks.names, ticks["symbol"][firsts], ticks["date"][firsts])
        self._ticks, self._days, self._day = ticks, days, np.repeat(own, stops - firsts)

    def scales(self, chosen: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(chosen[self._day])
        day, slot = self._day[rows], (self._ticks["time"][rows] - 1) // STEP
        lasts = run_bounds(day, slot)[1] - 1
        day, moves = day[lasts], np.diff(np.log(self._ticks["price"][rows[lasts]]), prepend=np.nan)
        scales = np.full(len(self._days), np.inf)
        if len(day):
            firsts, stops = run_bounds(day)
            moves[firsts] = np.nan
            row = np.repeat(np.arange(len(firsts)), stops - firsts)
            returns = np.full((len(firsts), (stops - firsts).max()), np.nan)
            returns[row, np.arange(len(day)) - firsts[row]] = moves
            scales[day[firsts]] = day_scales(returns, STEP, np.zeros(len(firsts)))
        return scales

    def rows(self, chosen: np.ndarray) -> Rows:
        rows = np.flatnonzero(chosen[self._day])
        wanted = self._days.marks.columns.keys() & self._ticks.columns.keys() - {"symbol"}
        columns = {name: self._ticks[name][rows] for name in wanted} | {"day": self._day[rows]}
        columns["count"] = np.ones(len(rows), np.int32)
        return _as_rows(_completed(columns, self._days), self._days)

    def mended(self, mended: Mended) -> Ticks:
        """The ticks with the changed days as they now are."""
        if not mended.changed.any():
            return self._ticks
        parts = self._ticks.take(~mended.changed[self._day]), _with_placeholders(mended, self._days)
        return Ticks.concat(parts).by_symbol_and_time()


def _narrowed(blocks: Iterable[Dated], chosen: np.ndarray) -> list[Dated]:
    return [
        (block.take(chosen[days]), days[chosen[days]])
        for block, days in blocks
        if chosen[days].any()
    ]


def _spans(days: AssetDays) -> np.ndarray:
    spans = np.zeros(len(days), np.int64)
    spans[days.marks["day"]] = days.marks["span"]
    return spans


def _completed(columns: Columns, days: AssetDays) -> Columns:
    """Prices with all the columns of marks: unknown, or else those of their segment's first."""
    segments, marks = days.segments, days.marks
    keys = (segments["day"] << _STRETCH_BITS) + segments["stretch"]
    segment = np.searchsorted(keys, (columns["day"] << _STRETCH_BITS) + columns["stretch"])
    firsts = run_bounds(marks["segment"])[0][segment]
    shared = ("symbol", "date", "stretch", "after", "span", "is_print")
    count = len(segment)
    return {
        **{name: np.full(count, value) for name, value in ABSENT.items()},
        "count": np.zeros(count, np.int32),
        "ends_visit": np.zeros(count, bool),
        **columns,
        **{name: marks[name][firsts] for name in shared},
        "segment": segment,
    }


def _with_marks(grid: Columns, is_hidden: np.ndarray, days: AssetDays, chosen: np.ndarray) -> Rows:
    """The marks of the chosen days, and between them the grid's prices that are not marks."""
    grid = _completed(grid, days)
    own = np.flatnonzero(chosen[days.marks["day"]])
    both = {name: np.append(days.marks[name][own], values) for name, values in grid.items()}
    order = np.lexsort((np.append(np.ones(len(own)), ~is_hidden), both["time"], both["day"]))
    is_new = run_starts(*(both[name][order] for name in ("day", "time", "price")))
    return _as_rows(take(both, order[is_new | (order < len(own))]), days)


def _as_rows(columns: Columns, days: AssetDays) -> Rows:
    rows = Rows(days.names, columns, days.segments)
    return rows.with_columns(joined=joined(rows))


def _with_placeholders(mended: Mended, days: AssetDays) -> Ticks:
    """The new prices. A day that crosses zero has 1 at each of its times, so that it has a row."""
    rows, crossing = mended.rows, mended.crosses_zero
    if not crossing.any():
        return rows
    below = days.not_positive.take(crossing[days.not_positive["day"]])
    both = Ticks.concat([rows, below]).by_symbol_and_time()
    void = crossing[both["day"]]
    return both.with_columns(**{name: np.where(void, 1, both[name]) for name in ("price", "open")})


def _thinned(rows: Ticks, scheme: Scheme) -> Thinned:
    """Sorted rows as a block, with a visit for each stretch and a strip for each interval."""
    time, table = rows["time"], scheme.timetable_of(rows["time"])
    days = np.searchsorted(table.dates, rows["date"])
    visit = np.cumsum(run_starts(rows["day"], rows["stretch"]), dtype=np.int32) - 1
    firsts, stops = run_bounds(visit)
    anchors = table.anchors[days, rows["stretch"]][firsts]
    last_opens = ((time[firsts] - anchors) % table.every == 0) | (rows["span"][firsts] > 0)
    tie_firsts, tie_stops = run_bounds(visit, time)
    openers = np.where(last_opens, tie_stops[np.searchsorted(tie_firsts, firsts)] - 1, firsts)
    has_open = rows["open"][openers] > 0
    visits = {
        "symbol": rows["symbol"][firsts],
        "date": table.dates[days[firsts]],
        "stretch": rows["stretch"][firsts].astype(np.int64),
        "first": time[firsts],
        "last": time[stops - 1],
        "intervals": (time[stops - 1] - time[firsts]) // table.every,
        "last_opens": last_opens,
        "open": np.where(has_open, rows["open"][openers], rows["price"][openers]),
        "open_time": time[openers] - has_open * rows["span"][openers],
    }
    column = table.column_ending_by(days, rows["stretch"], time).astype(np.int32)
    ends = np.flatnonzero(time > table.opens[days, rows["stretch"]])
    ends = ends[run_bounds(visit[ends], column[ends])[1] - 1]
    strips = {"visit": visit[ends], "column": column[ends], "time": time[ends]}
    strips["length"] = np.ones(len(ends), np.int32)
    return Thinned(*compact(rows.names, visits), strips, rows["price"][ends], table.every)
