"""Keeps the last price of each grid interval: kernels/sampling/thin_ticks.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch
from gpujump.panel.durations import HOUR, MINUTE
from gpujump.panel.hours import Session
from gpujump.panel.ticks import Ticks, is_usable, run_bounds, run_starts, stable_order
from gpujump.panel.timetable import Timetable

COUNTS = ("kept", "visits", "missing", "not_positive", "outside", "repeated")
_INT_OUTPUTS = ("kept_visits", "kept_columns", "visit_stretches", "visit_firsts", "visit_lasts")


def thin_launch(
    ticks: Ticks, table: Timetable, before: int, after: int, allocate: Any = np.empty
) -> Launch:
    """The launch over all the ticks. The timetable must have at least one stretch."""
    lows, highs = table.stamp_ranges(before, after)
    stretches = ("opens", "closes", "anchors", "first_columns")
    fields = {
        "symbols": ticks["symbol"],
        "stamps": ticks["time"],
        "prices": ticks["price"],
        "lows": lows,
        "highs": highs,
        **{name: getattr(table, name).ravel()[table.present] for name in stretches},
        **{name: allocate(len(ticks), np.int32) for name in _INT_OUTPUTS},
        "kept_times": allocate(len(ticks), np.int64),
        "kept_prices": allocate(len(ticks), np.float64),
        "latest": np.full((len(ticks.names), 2), -1, np.int32),
        "counts": np.zeros(len(COUNTS), np.int64),
        "ticks": len(ticks),
        "stretches": len(lows),
        "every": table.every,
        "after": after,
    }
    return Launch(1, np.float64, 0, fields)


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    usable = is_usable(k.prices)
    stretches = np.searchsorted(k.lows, k.stamps, side="right") - 1
    rows = np.flatnonzero(usable & (stretches >= 0) & (k.stamps < k.highs[stretches]))
    rows = rows[stable_order(k.symbols[rows], len(k.latest))]
    symbols, stamps, stretches = k.symbols[rows], k.stamps[rows], stretches[rows]

    starts_visit = run_starts(symbols, stretches)
    starts_visit[1:] |= stamps[1:] < stamps[:-1]
    runs = np.cumsum(starts_visit)
    firsts, stops = run_bounds(runs)
    numbers = _ranks(rows[firsts])
    visits = numbers[runs - 1]
    stamp_firsts, stamp_stops = run_bounds(runs, stamps)
    k.visit_stretches[numbers] = stretches[firsts]
    k.visit_firsts[numbers] = rows[stamp_stops[starts_visit[stamp_firsts]] - 1]
    k.visit_lasts[numbers] = rows[stops - 1]

    times = stamps + k.after
    elapsed = np.minimum(times, k.closes[stretches]) - k.anchors[stretches]
    columns = k.first_columns[stretches] + (elapsed - 1) // k.every
    columns[times <= k.opens[stretches]] = -1
    cell_firsts, cell_stops = run_bounds(runs, columns)
    ends_interval = columns[cell_firsts] >= 0
    slots, lasts = _ranks(rows[cell_firsts[ends_interval]]), cell_stops[ends_interval] - 1
    k.kept_visits[slots], k.kept_columns[slots] = visits[lasts], columns[lasts]
    k.kept_times[slots], k.kept_prices[slots] = times[lasts], k.prices[rows[lasts]]

    slot_of_row = np.full(len(rows), -1)
    slot_of_row[lasts] = slots
    finals = run_bounds(symbols)[1] - 1
    k.latest[symbols[finals]] = np.column_stack([visits[finals], slot_of_row[finals]])
    not_positive = np.count_nonzero(k.prices <= 0)
    missing, outside = np.count_nonzero(~usable) - not_positive, usable.sum() - len(rows)
    repeated = len(rows) - len(stamp_firsts)
    k.counts[:] = len(slots), len(firsts), missing, not_positive, outside, repeated


def _ranks(values: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(values), np.intp)
    ranks[np.argsort(values, kind="stable")] = np.arange(len(values))
    return ranks


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random = np.random.default_rng(1)
    table = Timetable.of(Session.parse("01:00-08:10,09:00-20:00").days(0, 2), HOUR)
    for before, after, burst in [(0, 0, 1), (0, 0, 40), (0, 20 * MINUTE, 8), (20 * MINUTE, 0, 8)]:
        steps = random.choice([0, 0, 1, 1, 1, 2, 9, -2], 240)
        prices = random.uniform(1, 2, 240)
        prices[random.integers(240, size=8)] = [0, -1, np.nan, np.inf] * 2
        columns = {
            "symbol": np.repeat(random.integers(3, size=240 // burst, dtype=np.int32), burst),
            "time": np.cumsum(steps) * 20 * MINUTE,
            "price": prices,
        }
        yield thin_launch(Ticks("ABCD", columns), table, before, after, np.zeros)


THIN_TICKS = Kernel("ThinTicks", "sampling/thin_ticks.h", _twin, _examples)
