"""Rows that would pass for trading when hours are inferred: filled nights, and daily rows."""

from __future__ import annotations

import numpy as np

from gpujump.hours import zones
from gpujump.hours.durations import DAY, HOUR, MINUTE
from gpujump.hours.timetable import Timetable
from gpujump.panel.repair_log import RepairLog
from gpujump.sampling import reasons
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.thresholds import LONE
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import Ticks, is_usable, run_bounds, run_starts

_ACTIONS = {
    kinds.NO_TRADE: "dropped this date's filled rows outside the hours",
    kinds.DAILY_ROW: "dropped this row",
}
# The least time and number of rows in a filled run: with a volume of zero, and with none to go by.
_IDLE_RUN, _FLAT_RUN = (30 * MINUTE, 2), (HOUR, 10)
_FEWEST_MOVES = 10
_SAME_PRICE = 0.002


def filled_runs(ticks: Ticks, spacing: int) -> np.ndarray:
    """A mask of the sorted rows that only repeat the price or the bar before, for a long time."""
    symbol, price = ticks["symbol"], ticks["price"]
    repeats = np.append(False, price[1:] == price[:-1])
    if "size" in ticks:
        repeats &= ~((ticks["size"] > 0) & run_starts(ticks["size"]))
    if not _has_run(repeats, 2 if "size" in ticks else min(_FLAT_RUN[1], 6 * HOUR // spacing)):
        return np.zeros(len(ticks), bool)
    repeats &= ~run_starts(symbol)
    names = len(ticks.names)
    is_lively = np.bincount(symbol[~repeats], minlength=names) > _FEWEST_MOVES
    has_volume = np.zeros(names, bool)
    if "size" in ticks:
        has_volume[symbol[ticks["size"] > 0]] = True
        repeats |= run_starts(symbol) & has_volume[symbol] & (ticks["size"] == 0)
    if "open" in ticks:
        opens = ticks["open"]
        repeats &= ~is_usable(opens) | (opens == price) | ~run_starts(opens)
    firsts, stops = run_bounds(symbol, repeats)
    is_idle = has_volume[symbol[firsts]]
    if "size" in ticks:
        is_idle &= ~(ticks["size"][firsts] > 0)
    time, count = np.where(is_idle[:, None], _IDLE_RUN, _FLAT_RUN).T
    lengths = stops - firsts
    is_long = lengths >= np.maximum(np.minimum(count, -(-6 * HOUR // spacing)), time // spacing)
    return np.repeat(repeats[firsts] & is_long & is_lively[symbol[firsts]], lengths)


def _has_run(mask: np.ndarray, length: int) -> bool:
    for _ in range(length - 1):
        mask = mask[1:] & mask[:-1]
    return bool(mask.any())


def daily_rows(ticks: Ticks, spacing: int, tz: str) -> tuple[np.ndarray, int | None]:
    """A mask of the sorted rows that sum up a day, and the time of day in `tz` of most."""
    symbol, time = ticks["symbol"], ticks["time"]
    is_apart = run_starts(symbol) | (
        np.append(True, time[1:] - time[:-1] >= max(LONE, 3 * spacing))
    )
    lone = np.flatnonzero(is_apart & np.roll(is_apart, -1))
    mask = np.zeros(len(ticks), bool)
    if not 0 < len(lone) < len(ticks) / 4:
        return mask, None
    clock = (time[lone] + zones.offsets(time[lone], tz)) % DAY
    matches = (clock == 0) | (time[lone] % DAY == 0)
    if "open" in ticks:
        opens, closes, after = ticks["open"], ticks["price"], (lone + 1) % len(ticks)
        repeats = np.isclose(opens[lone], opens[after], _SAME_PRICE, 0)
        repeats |= np.isclose(closes[lone], closes[lone - 1], _SAME_PRICE, 0)
        if "size" in ticks:
            repeats &= ticks["size"][lone] >= 5 * np.median(np.nan_to_num(ticks["size"]))
        matches |= repeats & (opens[lone] != closes[lone])
    elif len(lone) > 1:
        matches |= (ticks["price"][lone] == ticks["price"][lone - 1]).all()
    times, counts = np.unique(clock[matches], return_counts=True)
    if 2 * counts.sum() <= len(lone):
        return mask, None
    mask[lone[matches | np.isin(clock, times[counts > 1])]] = True
    return mask, int(times[counts.argmax()])


def record_outside_hours(
    ticks: Ticks, table: Timetable, scheme: Scheme, dropped: dict[str, int]
) -> RepairLog:
    """The record of such rows in a batch. It moves their count to a reason of their own."""
    is_expected = scheme.filled_nights or scheme.daily_row_time is not None
    if not (is_expected and dropped[reasons.OUTSIDE_HOURS]):
        return RepairLog()
    outside = table.locate(ticks["time"], scheme.before, scheme.after) < 0
    rows = ticks.take(outside & is_usable(ticks["price"]))
    hours, which = np.unique(rows["time"] // HOUR, return_inverse=True)
    dates, clock = np.divmod(rows["time"] + zones.offsets(hours * HOUR, scheme.tz)[which], DAY)
    is_idle = np.full(len(rows), scheme.filled_nights)
    if "size" in rows:
        is_idle &= ~(rows["size"] > 0)
    if "open" in rows:
        is_idle &= ~is_usable(rows["open"]) | (rows["open"] == rows["price"])
    is_daily = (clock == scheme.daily_row_time) & ~is_idle
    logs = []
    for kind, reason, mask in (
        (kinds.NO_TRADE, reasons.FILLED, is_idle),
        (kinds.DAILY_ROW, reasons.DAILY_ROW, is_daily),
    ):
        at = np.flatnonzero(mask)
        dropped[reason] = len(at)
        dropped[reasons.OUTSIDE_HOURS] -= len(at)
        at = at[np.lexsort((rows["time"][at], rows["symbol"][at]))]
        at = at[run_starts(rows["symbol"][at], dates[at])]
        log = RepairLog(
            symbol=np.array(rows.names, object)[rows["symbol"][at]],
            time=rows["time"][at],
            kind=np.full(len(at), kind, object),
            value=rows["price"][at],
            action=np.full(len(at), _ACTIONS[kind], object),
            date=dates[at].astype("M8[D]"),
        )
        logs.append(log)
    return RepairLog.concat(logs)


def once_a_day(log: RepairLog) -> RepairLog:
    """The record of all batches, with only the first of a date's filled rows."""
    log = RepairLog.concat([log])
    filled = np.flatnonzero(log.action == _ACTIONS[kinds.NO_TRADE])
    repeated = filled[~run_starts(log.symbol[filled], log.date[filled])]
    return log.take(np.delete(np.arange(len(log)), repeated))
