"""The few rows of a batch that are kept whole beside its thinned prices, for repairs to judge.

Whether a row is marked depends on its neighbours alone, and the rows at a batch's edges are always
marked. So the marks of all batches show the same faults, wherever the input was cut.

A mark has the columns of its row (``price`` and any of ``open``, ``high``, ``low``, ``size`` and
``contract``), its ``date`` and ``stretch``, and

``time``, ``after``, ``span``
    When the price was made, how long after its stamp that is, and the length of its bar.
``is_print``
    Whether it is a single trade or quote, and not a bar or a price on a regular clock.
``count``
    The rows that it stands for: itself, and those left out since the mark before.
``ends_visit``, ``volume``, ``digest``
    At the last row of a visit, the sums of the visit's sizes and of its rows' hashes.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.hours.timetable import Timetable
from gpujump.sampling.kernels import mark_rows as kernel
from gpujump.sampling.repair.thresholds import GAP, LONE, MOVE, needs_evidence
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import Ticks, compact, is_usable, pooled, stable_order

_NEVER = np.iinfo(np.int64).max
_SHUFFLED = 1 / 16, 0.9  # the share of rows that go back in time; above it they run newest first
_MANY_STEPS, _WIDEST_BOUNCE = 256, 0.05
_ROW_COLUMNS = ("symbol", "price", "open", "size", "contract")


def mark(ticks: Ticks, table: Timetable, scheme: Scheme, backend: Backend) -> Ticks:
    """The marks of a batch, by symbol."""
    has_opens = "open" in ticks and bool(scheme.before or scheme.after)
    if "open" in ticks and not has_opens:
        ticks = ticks.without("open")
    gap = GAP if has_opens or scheme.prints else MOVE
    gaps = np.full(len(ticks.names), np.exp(gap) if scheme.repairs else np.inf)
    found = _launch(ticks, table, scheme, gaps, backend)
    if backwards := found["backwards"][0] / len(ticks):
        if scheme.repairs and _SHUFFLED[0] < backwards < _SHUFFLED[1]:
            gaps[:] = 0  # any row's true neighbours may be in another batch, so all are kept
        ticks = ticks.by_symbol_and_time()
        found = _launch(ticks, table, scheme, gaps, backend)
    rows = np.flatnonzero(found["marks"] > 0)
    if len(rows) > _MANY_STEPS and gaps[0] and _allow_for_bounce(ticks, rows, found, gaps):
        found = _launch(ticks, table, scheme, gaps, backend)
        rows = np.flatnonzero(found["marks"] > 0)
    rows = rows[stable_order(ticks["symbol"][rows], len(ticks.names))]
    return _described(ticks, rows, found, table, scheme)


def _launch(
    ticks: Ticks, table: Timetable, scheme: Scheme, gaps: np.ndarray, backend: Backend
) -> Mapping[str, np.ndarray]:
    span = scheme.before + scheme.after
    waits = (1, max(LONE, 3 * span) - 1) if scheme.repairs and not scheme.prints else (0, _NEVER)
    move = np.exp(MOVE) if scheme.repairs else np.inf
    ranges = table.stamp_ranges(scheme.before, scheme.after)
    launch = kernel.mark_launch(ticks.columns, ranges, gaps, move, waits, pooled)
    backend.launch(kernel.MARK_ROWS, launch)
    return launch.fields


def _allow_for_bounce(
    ticks: Ticks, rows: np.ndarray, found: Mapping[str, np.ndarray], gaps: np.ndarray
) -> bool:
    """Raise the gap of symbols whose spread alone is wider, or most of their trades would stay."""
    unusual = rows[found["marks"][rows] & kernel.UNUSUAL > 0]
    counts = np.bincount(ticks["symbol"][unusual], minlength=len(gaps))
    if "open" in ticks or counts.max() <= _MANY_STEPS:
        return False
    bouncing = np.flatnonzero((counts > _MANY_STEPS) & (counts > ticks.sizes() / 20))
    for symbol in bouncing:
        prices = ticks["price"][rows[ticks["symbol"][rows] == symbol]]
        steps = np.abs(np.diff(np.log(prices[is_usable(prices)])))
        bounce = np.median(np.append(steps[steps > GAP], GAP))
        gaps[symbol] = max(gaps[symbol], np.exp(min(2.5 * bounce, _WIDEST_BOUNCE)))
    return bool(len(bouncing))


def _described(
    ticks: Ticks,
    rows: np.ndarray,
    found: Mapping[str, np.ndarray],
    table: Timetable,
    scheme: Scheme,
) -> Ticks:
    why, stamps = found["marks"][rows], ticks["time"][rows]
    columns = {name: ticks[name][rows] for name in _ROW_COLUMNS if name in ticks}
    days, stretch = np.divmod(
        table.locate(stamps, scheme.before, scheme.after), table.stretches_per_day
    )
    priced, ends_visit = why != kernel.NOT_POSITIVE, why & kernel.LAST > 0
    ranks, counts = found["ranks"][rows[priced]], np.zeros(len(rows), np.int32)
    counts[priced] = np.where(ranks == 1, 1, np.diff(ranks, prepend=0))
    if {"open", "high", "low"} <= ticks.columns.keys():
        wanted = needs_evidence(columns["open"], columns["price"])
        columns |= {name: np.where(wanted, ticks[name][rows], np.nan) for name in ("high", "low")}
    columns |= {
        "time": stamps + scheme.after,
        "date": table.dates[days].astype(np.int32),
        "stretch": stretch.astype(np.int16),
        "after": np.full(len(rows), scheme.after),
        "span": np.full(len(rows), scheme.before + scheme.after),
        "is_print": np.full(len(rows), scheme.prints),
        "count": counts,
        "ends_visit": ends_visit,
        "volume": np.where(ends_visit, found["volumes"][rows], 0),
        "digest": np.where(ends_visit | ~priced, found["digests"][rows], np.uint64(0)),
    }
    return Ticks(*compact(ticks.names, columns))
