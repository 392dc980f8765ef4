"""Warnings about data that will mislead. They come from counts, which add up over partitions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.errors import NoPricesError
from gpujump.hours.durations import DAY
from gpujump.hours.sessions import Calendar
from gpujump.panel.notes import Notes
from gpujump.panel.panel import Panel
from gpujump.sampling import reasons
from gpujump.sampling.kernels.tally_returns import TALLIES, TALLY_RETURNS, tally_launch
from gpujump.sampling.resolved_options import Scheme

MANY_ZEROS = 0.2
MOST_OUTSIDE_TOLD_HOURS, MOST_OUTSIDE_INFERRED_HOURS = 0.5, 0.1
SPIKE_SIZE = 12  # times the mean size of the day's other returns that are not zero
SPIKE_UNDONE = 0.8

_FEWEST_OTHER_MOVES = 8
_FEW_OUTSIDE, _STRAYS = 0.03, 0.002  # shares of the rows


def tallied(panel: Panel, vouched: np.ndarray, backend: Backend) -> Panel:
    """The panel with its counts of returns, zeros and reversing spikes.

    A spike is suspect, unless volume has `vouched` for one of its cells.
    """
    tallies = np.zeros((len(panel), len(TALLIES)))
    if panel.returns.size:
        backend.launch(TALLY_RETURNS, tally_launch(panel.returns, tallies))
    returns, zeros, total_sizes, reversals = tallies.T
    rows, columns = _spikes(panel.returns, returns - zeros, total_sizes, reversals)
    cells = rows * panel.shape[1] + columns
    is_real = np.isin([cells, cells + 1], vouched[:, 0] * panel.shape[1] + vouched[:, 1]).any(
        axis=0
    )
    rows, columns = rows[~is_real], columns[~is_real]
    excess = np.bincount(panel.codes, zeros - MANY_ZEROS * returns, len(panel.names))
    stale = np.flatnonzero(excess > 0)
    counts = {
        "asset_days": len(panel),
        "returns": int(returns.sum()),
        "zero_returns": int(zeros.sum()),
        "symbols_with_many_zeros": len(stale),
        "days_with_spike": len(rows),
    }
    examples = {"many_zeros": panel.names[stale[0]]} if len(stale) else {}
    if len(rows):
        time = panel.intervals(rows[0], columns[0])[1][0]
        symbol, size = panel.names[panel.codes[rows[0]]], panel.returns[rows[0], columns[0]]
        examples["spike"] = f"{symbol} at {time:%Y-%m-%d %H:%M:%S} ({size:+.2%})"
    spikes = [np.column_stack([rows, columns + step]) for step in (0, 1)]
    suspects = panel._suspects
    if len(rows):
        suspects = np.unique(np.concatenate([suspects, *spikes]), axis=0)
    notes = panel.notes + Notes(counts=counts, examples=examples)
    return replace(panel, notes=notes, _suspects=suspects)


def _spikes(
    returns: np.ndarray, moves: np.ndarray, total_sizes: np.ndarray, reversals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each day's largest move that is undone at once, if it is huge."""
    pair_sizes, others = np.sqrt(reversals), moves - 2
    is_huge = pair_sizes * others > SPIKE_SIZE * (total_sizes - 2 * pair_sizes)
    rows = np.flatnonzero(is_huge & (others >= _FEWEST_OTHER_MOVES))
    if not len(rows):
        return rows, rows
    columns = np.nanargmin(returns[rows, 1:] * returns[rows, :-1], axis=1)
    there, back = np.abs(returns[rows, columns]), np.abs(returns[rows, columns + 1])
    undone = np.minimum(there, back) >= SPIKE_UNDONE * np.maximum(there, back)
    return rows[undone], columns[undone]


def beyond_calendar(scheme: Scheme, first: int, last: int) -> tuple[str, ...]:
    """The warning for instants that the calendar knows nothing of."""
    if not isinstance(scheme.hours, Calendar) or scheme.hours.covers(first // DAY, last // DAY):
        return ()
    return (
        f"some dates are beyond those that exchange_calendars knows for {scheme.hours}, and their "
        "rows are dropped; upgrade that package, or give the hours with --session",
    )


def review(notes: Notes, scheme: Scheme) -> Notes:
    """The notes of the whole input, with the warnings that their counts call for."""
    if not notes.counts.get("asset_days"):
        raise NoPricesError(_why_nothing_is_left(notes, scheme))
    return replace(notes, warnings=tuple(dict.fromkeys([*notes.warnings, *_warn(notes, scheme)])))


def _warn(notes: Notes, scheme: Scheme) -> Iterator[str]:
    counts = notes.counts
    outside = notes.dropped.get(reasons.OUTSIDE_HOURS, 0) / max(counts.get("rows", 0), 1)
    expected = scheme.outside_share
    if scheme.hours_inferred and outside > MOST_OUTSIDE_INFERRED_HOURS:
        yield (
            f"{outside:.0%} of rows are outside the inferred trading hours ({_hours(scheme)}) and "
            "were dropped; set the hours with --calendar or --session"
        )
    elif expected is not None and expected < _FEW_OUTSIDE and outside > 1.5 * expected + _STRAYS:
        yield (
            f"{outside:.1%} of rows are outside the inferred trading hours ({_hours(scheme)}) and "
            f"were dropped, against {expected:.1%} on the days that the hours were inferred from; "
            "if the market changed its hours, give --calendar, or a --session that covers both"
        )
    elif outside > MOST_OUTSIDE_TOLD_HOURS:
        yield (
            f"{outside:.0%} of rows are outside trading hours ({_hours(scheme)}); if the "
            "timestamps are in another time zone, give it with --tz"
        )
    zeros = counts["zero_returns"] / max(counts["returns"], 1)
    if stale := counts["symbols_with_many_zeros"]:
        others = f" and {stale - 1:,} more" if stale > 1 else ""
        share = f"{zeros:.0%} of returns are zero"
        if zeros <= MANY_ZEROS:
            share = f"over {MANY_ZEROS:.0%} of returns are zero for {notes.examples['many_zeros']}"
            share += others
        coarser = "a longer --every" if scheme.every else "fewer intervals"
        yield (
            f"{share}, which makes the classical tests report false "
            f"jumps; try {coarser}, or a test's option zeros=sustain"
        )
    if spikes := counts["days_with_spike"]:
        yield (
            f"{spikes:,} asset-day{'s have' if spikes > 1 else ' has'} a spike that reverses at "
            f"once and looks like a bad print, not a jump; the first is {notes.examples['spike']}"
        )


def _hours(scheme: Scheme) -> str:
    return f"{scheme.hours} {scheme.hours.tz}"


def _why_nothing_is_left(notes: Notes, scheme: Scheme) -> str:
    if not notes.dropped:
        return "the input holds no prices"
    counts = ", ".join(f"{count:,} {reason}" for reason, count in notes.dropped.items())
    fix = "check that --price names the right column"
    if reasons.OTHER_EXCHANGE in notes.dropped and scheme.exchange:
        fix = f"check that --exchange {scheme.exchange} is spelled as in the file"
    elif reasons.IRREGULAR_SALE in notes.dropped:
        fix = "--clean taq knows only the sale conditions of NYSE TAQ and of Polygon"
    elif reasons.OUTSIDE_HOURS in notes.dropped:
        fix = f"check --tz, and the trading days and hours ({_hours(scheme)})"
    return "; ".join([f"no usable price is left (dropped: {counts})", fix, *notes.warnings])
