"""Tells weekends and holidays from missing days, where no calendar does.

Days are counted from 1970-01-01, a Thursday.
"""

from __future__ import annotations

import numpy as np

FRIDAY, SATURDAY, SUNDAY = 1, 2, 3
"""What a day's number leaves when divided by 7."""

LONGEST_CLOSURE = 11
"""Days from one session to the next, as over a Chinese New Year."""

_NEVER = -1e6


def last_weekend_days(days: np.ndarray, starts: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """[3, rows]: the asset's latest Friday, Saturday and Sunday, up to each row.

    `earlier` is [assets, 3], the same before the first row, or NaN.
    """
    weekday, counts = days % 7, np.diff(starts)
    latest = np.empty((3, len(days)), np.int32)
    for k, before in enumerate(np.nan_to_num(earlier.T, nan=_NEVER)):
        fresh = weekday == FRIDAY + k
        changes = fresh.copy()
        changes[starts[:-1][counts > 0]] = True
        rows = np.flatnonzero(changes)
        values = np.where(fresh[rows], days[rows], before[starts.searchsorted(rows, "right") - 1])
        latest[k] = np.repeat(values.astype(np.int32), np.diff(rows, append=len(days)))
    return latest


def only_closures_between(
    before: np.ndarray, after: np.ndarray, latest: np.ndarray, holidays: np.ndarray
) -> np.ndarray:
    """Whether the asset's market was shut on each day between two of its rows.

    `latest` is `last_weekend_days` at the later row: an asset's weekend is what it has not traded
    on in two weeks. One that has no weekend has no holidays either.
    """
    fridays, saturdays, sundays = latest >= before - 14
    shut = after - before <= LONGEST_CLOSURE
    rows, day = np.flatnonzero(shut), before[shut] + 1
    while (inside := day < after[rows]).any():
        rows, day = rows[inside], day[inside]
        weekday = day % 7
        off = (weekday == SATURDAY) & ~saturdays[rows]
        off |= (weekday == SUNDAY) & ~sundays[rows]
        off |= (weekday == FRIDAY) & sundays[rows] & ~fridays[rows]
        off[~off] = np.isin(day[~off], holidays) & ~(saturdays & sundays)[rows[~off]]
        shut[rows[~off]] = False
        rows, day = rows[off], day[off] + 1
    return shut


def holidays_of(days: np.ndarray, assets: np.ndarray) -> np.ndarray:
    """The holidays of a universe that has so many `assets` on these sorted `days`.

    A common holiday is one if most assets lack it. Any other day is one if all lack it, unless
    there is only one asset, or the universe has kept the holidays of New York and so is known to
    have no others. Each day is judged from the days up to it.
    """
    span = np.arange(days[0], days[-1] + 1)
    count = np.zeros(len(span))
    count[days - days[0]] = assets
    padded = np.append(np.zeros(LONGEST_CLOSURE), count[:-1])
    usual = np.lib.stride_tricks.sliding_window_view(padded, LONGEST_CLOSURE).max(axis=1)
    quiet = 2 * count <= usual

    first, last = days[[0, -1]].astype("M8[D]").astype("M8[Y]")
    widespread, american = (np.isin(span, found) for found in _common(np.arange(first, last + 1)))
    elsewhere = np.logical_or.accumulate(american & ~quiet)
    new_york = np.logical_or.accumulate(american & (count == 0)) & ~elsewhere
    listed = widespread | (american & ~elsewhere)
    return span[(listed & quiet) | ((count == 0) & (usual > 1) & ~new_york)]


def is_usual_half_day(dates: np.ndarray) -> np.ndarray:
    """July 3, the day after Thanksgiving, Christmas Eve and New Year's Eve."""
    months = dates.astype("M8[M]")
    month, day = months.view(np.int64) % 12 + 1, (dates - months).view(np.int64) + 1
    friday = dates.view(np.int64) % 7 == FRIDAY
    after_thanksgiving = (month == 11) & friday & (day >= 23) & (day <= 29)
    return after_thanksgiving | np.isin(100 * month + day, (703, 1224, 1231))


def _common(years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The holidays of most Western exchanges, and the further ones of New York's."""

    def on(month: int, day: int) -> np.ndarray:
        return (years.astype("M8[M]") + (month - 1)).astype("M8[D]").view(np.int64) + day - 1

    def observed(days: np.ndarray) -> np.ndarray:
        return days - (days % 7 == SATURDAY) + (days % 7 == SUNDAY)

    def first(weekday: int, days: np.ndarray) -> np.ndarray:
        return days + (weekday - days) % 7

    number, monday, thursday = years.view(np.int64) + 1970, 4, 0
    moon = (19 * (number % 19) + 24) % 30  # Gauss's rule, from 1900 to 2199
    moon -= (moon == 29) | ((moon == 28) & (number % 19 > 10))
    good_friday = first(SUNDAY, on(3, 22) + moon) - 2
    widespread = [on(1, 1) + (on(1, 1) % 7 == SUNDAY), good_friday, observed(on(12, 25))]
    american = [first(monday, on(*date)) for date in ((1, 15), (2, 15), (5, 25), (9, 1))]
    american += [observed(on(6, 19))[number > 2021], observed(on(7, 4))]
    american.append(first(thursday, on(11, 22)))
    return np.concatenate(widespread), np.concatenate(american)
