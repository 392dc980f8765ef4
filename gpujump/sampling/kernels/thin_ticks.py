"""Keeps the last price of each grid interval: kernels/sampling/thin_ticks.h."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch
from gpujump.hours.durations import HOUR, MINUTE
from gpujump.hours.sessions import Session
from gpujump.hours.timetable import Timetable
from gpujump.sampling.ticks import Columns, Ticks, is_usable, run_bounds, run_starts, stable_order

COUNTS = ("visits", "strips", "kept", "missing", "not_positive", "outside", "repeated")
_LABELS = {
    **dict.fromkeys(("visit_stretches", "visit_firsts", "visit_ties", "visit_lasts"), "i4"),
    **dict.fromkeys(("strip_visits", "strip_columns", "strip_lengths"), "i4"),
    "strip_stamps": "i8",
}


def thin_launch(
    ticks: Ticks, table: Timetable, before: int, after: int, kept: np.ndarray
) -> Launch:
    """The launch over all the ticks, with room for as many `kept`. The table may not be empty."""
    fields = {
        "symbols": ticks["symbol"],
        "stamps": ticks["time"],
        "prices": ticks["price"],
        **_stretches(table, before, after),
        **{name: np.empty(len(ticks), dtype) for name, dtype in _LABELS.items()},
        "kept": kept,
        "latest": np.full((len(ticks.names), 3), -1, np.int32),
        "counts": np.zeros(len(COUNTS), np.int64),
        "ticks": len(ticks),
        "stretches": len(table.present),
        "every": table.every,
    }
    return Launch(1, np.float64, 0, fields)


@lru_cache(maxsize=32)
def _stretches(table: Timetable, before: int, after: int) -> Columns:
    lows, highs = table.stamp_ranges(before, after)
    origins = table.anchors - table.first_columns * table.every
    times = {"opens": table.opens, "closes": table.closes, "origins": origins}
    stamps = {name: values.ravel()[table.present] - after for name, values in times.items()}
    return {"lows": lows, "highs": highs, **stamps}


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    usable = is_usable(k.prices)
    stretches = np.searchsorted(k.lows, k.stamps, side="right") - 1
    rows = np.flatnonzero(usable & (stretches >= 0) & (k.stamps < k.highs[stretches]))
    rows = rows[stable_order(k.symbols[rows], len(k.latest))]
    visits, repeated = _find_visits(k, rows, stretches[rows])
    strips, kept = _find_strips(k, rows, stretches[rows], visits)
    not_positive = np.count_nonzero(k.prices <= 0)
    missing, outside = np.count_nonzero(~usable) - not_positive, usable.sum() - len(rows)
    k.counts[:] = visits.max(initial=-1) + 1, strips, kept, missing, not_positive, outside, repeated


def _find_visits(
    k: SimpleNamespace, rows: np.ndarray, stretches: np.ndarray
) -> tuple[np.ndarray, int]:
    """The visit of each of the rows, which are grouped by symbol, and the repeated stamps."""
    stamps = k.stamps[rows]
    starts_visit = run_starts(k.symbols[rows], stretches)
    starts_visit[1:] |= stamps[1:] < stamps[:-1]
    runs = np.cumsum(starts_visit) - 1
    firsts, stops = run_bounds(runs)
    numbers = _ranks(rows[firsts])
    stamp_firsts, stamp_stops = run_bounds(runs, stamps)
    k.visit_stretches[numbers] = stretches[firsts]
    k.visit_firsts[numbers] = rows[firsts]
    k.visit_ties[numbers] = rows[stamp_stops[starts_visit[stamp_firsts]] - 1]
    k.visit_lasts[numbers] = rows[stops - 1]
    return numbers[runs], len(rows) - len(stamp_firsts)


def _find_strips(
    k: SimpleNamespace, rows: np.ndarray, stretches: np.ndarray, visits: np.ndarray
) -> tuple[int, int]:
    """Write the strips and their prices, and count both."""
    stamps, closes = k.stamps[rows], k.closes[stretches]
    columns = (np.minimum(stamps, closes) - k.origins[stretches] - 1) // k.every
    columns[stamps <= k.opens[stretches]] = -1
    runs = np.append(np.cumsum(run_starts(visits, rows - np.arange(len(rows)))), 0)
    on_grid = (stamps == k.origins[stretches] + (columns + 1) * k.every) & (stamps < closes)

    firsts, stops = run_bounds(visits, columns)
    firsts, lasts = firsts[columns[firsts] >= 0], stops[columns[firsts] >= 0] - 1
    slots = _ranks(rows[firsts])
    k.kept[slots] = k.prices[rows[lasts]]
    lengthens = on_grid[lasts] & np.roll(on_grid[lasts], 1) & ~run_starts(visits[lasts])
    lengthens &= np.roll(columns[lasts], 1) + 1 == columns[lasts]
    lengthens &= np.roll(runs[firsts], 1) == runs[lasts + 1]  # no other row comes between
    heads = np.flatnonzero(~lengthens)
    strips = _ranks(slots[heads])
    k.strip_visits[strips], k.strip_columns[strips] = visits[lasts[heads]], columns[lasts[heads]]
    k.strip_lengths[strips] = np.diff(heads, append=len(firsts))
    k.strip_stamps[strips] = stamps[lasts[heads]]

    state = np.full((len(rows), 3), -1, np.int32)
    state[:, 0], state[lasts[heads], 1], state[lasts[heads], 2] = visits, strips, slots[heads]
    finals = run_bounds(k.symbols[rows])[1] - 1
    k.latest[k.symbols[rows[finals]]] = state[finals]
    return len(strips), len(slots)


def _ranks(values: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(values), np.intp)
    ranks[np.argsort(values, kind="stable")] = np.arange(len(values))
    return ranks


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random, count, step = np.random.default_rng(1), 480, 10 * MINUTE
    days = Session.parse("01:00-08:15,09:00-23:00").days(0, 3)
    irregular, regular = [0, 0, 1, 1, 1, 2, 9, -2], [1] * 60 + [0, 2]
    for every, before, after, burst, steps in [
        (HOUR, 0, 0, 1, irregular),
        (HOUR, 0, step, 8, irregular),
        (HOUR, step, 0, 120, regular),
        (step, 0, 0, 240, regular),
        (step, 0, step, 40, regular),
        (3 * step, 0, 0, 160, regular),
    ]:
        prices = random.uniform(1, 2, count)
        prices[random.integers(count, size=4)] = [0, -1, np.nan, np.inf]
        columns = {
            "symbol": np.repeat(random.integers(3, size=count // burst, dtype=np.int32), burst),
            "time": np.cumsum(random.choice(steps, count)) * step,
            "price": prices,
        }
        table = Timetable.of(days, every)
        launch = thin_launch(Ticks("ABCD", columns), table, before, after, np.zeros(count))
        for name in _LABELS:
            launch.fields[name][:] = 0
        yield launch


THIN_TICKS = Kernel("ThinTicks", "sampling/thin_ticks.h", _twin, _examples)
