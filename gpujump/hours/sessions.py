"""Trading hours: the same every day (`Session`), or an exchange's (`Calendar`)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpujump.errors import InputError, brief, unknown
from gpujump.hours import exchanges, zones
from gpujump.hours.durations import DAY, format_time_of_day, parse_time_of_day


class TradingDays(NamedTuple):
    """Days, and in UTC ns the stretches of trading between breaks. An absent stretch is empty."""

    dates: np.ndarray  # days since 1970
    opens: np.ndarray  # [days, stretches]
    closes: np.ndarray
    usual_opens: np.ndarray  # had it been neither a late open nor an early close
    usual_closes: np.ndarray


@dataclass(frozen=True)
class Session:
    """The same hours on every date. A day that crosses midnight has the date on which it closes.

    `stretches` are (open, close) in ns from the midnight that starts that date, on the clock `tz`.
    """

    stretches: tuple[tuple[int, int], ...]
    tz: str = "UTC"

    @classmethod
    def parse(cls, text: str, tz: str = "UTC") -> Session:
        """Read ``09:30-16:00``, ``18:00-17:00`` or ``09:00-11:30,12:30-15:00``."""
        spans = [re.split(r"\s*[-\u2013]\s*", span.strip()) for span in re.split("[,;]", str(text))]
        if any(len(span) != 2 for span in spans):
            raise InputError(
                f"cannot read --session {brief(text)}; write it as 09:30-16:00, or with a break as "
                "09:00-11:30,12:30-15:00"
            )
        stretches: list[tuple[int, int]] = []
        for open_, close in (map(parse_time_of_day, span) for span in spans):
            previous = stretches[-1][1] if stretches else 0
            start = previous + (open_ - previous) % DAY
            end = start + ((close - open_) % DAY or DAY)
            if stretches and start == previous:
                start = stretches.pop()[0]
            stretches.append((start, end))
        if stretches[-1][1] - stretches[0][0] > DAY:
            raise InputError(
                f"--session {text} lasts more than 24 hours; list its parts in the order in which "
                "they trade, without overlap"
            )
        shift = DAY if stretches[-1][1] > DAY else 0
        return cls(tuple((start - shift, end - shift) for start, end in stretches), tz)

    def __str__(self) -> str:
        return ",".join("-".join(map(format_time_of_day, span)) for span in self.stretches)

    @property
    def usual_length(self) -> int:
        return self.stretches[-1][1] - self.stretches[0][0]

    def days(self, first: int, last: int) -> TradingDays:
        """The trading days from the date `first` to the date `last`."""
        dates = np.arange(first, last + 1)
        edges = zones.instants(dates[:, None, None] * DAY + np.array(self.stretches), self.tz)
        opens, closes = edges[..., 0], edges[..., 1]
        return TradingDays(dates, opens, closes, opens[:, 0], closes[:, -1])


@dataclass(frozen=True)
class Calendar:
    """The hours, holidays, half days and breaks of an exchange, from exchange_calendars."""

    name: str

    @classmethod
    def named(cls, text: str) -> Calendar:
        """The calendar with this name or alias, in any letter case."""
        import exchange_calendars

        names = {name.lower(): name for name in exchange_calendars.get_calendar_names()}
        if str(text).strip().lower() not in names:
            raise unknown("calendar", text, names.values())
        return cls(exchange_calendars.resolve_alias(names[str(text).strip().lower()]))

    def __str__(self) -> str:
        return self.name

    @property
    def tz(self) -> str:
        return str(exchanges.rules(self.name).tz)

    @property
    def usual_length(self) -> int:
        """The length of a regular day under the exchange's latest rules."""
        opens, closes = _usual_hours(exchanges.rules(self.name), np.array([2**31]))
        return int(closes[0] - opens[0])

    def days(self, first: int, last: int) -> TradingDays:
        """The trading days from the date `first` to the date `last`."""
        exchange = exchanges.built(self.name, first, last)
        dates = exchange.sessions_nanos // DAY
        wanted = (dates >= first) & (dates <= last)
        dates, open_, close, pause, resume = (
            values[wanted]
            for values in (
                dates,
                exchange.opens_nanos,
                exchange.closes_nanos,
                exchange.break_starts_nanos,
                exchange.break_ends_nanos,
            )
        )
        if exchange.break_start_times is None:
            opens, closes = open_[:, None], close[:, None]
        else:
            has_break = pause < resume  # both are NaT on a day without one
            pause, resume = (
                np.where(has_break, np.clip(time, open_, close), close) for time in (pause, resume)
            )
            opens, closes = np.column_stack([open_, resume]), np.column_stack([pause, close])
        usual = (zones.instants(dates * DAY + t, self.tz) for t in _usual_hours(exchange, dates))
        return TradingDays(dates, opens, closes, *usual)

    def covers(self, first: int, last: int) -> bool:
        """Whether the library knows the exchange's holidays from date `first` to date `last`."""
        earliest, latest = exchanges.bounds(self.name)
        return earliest <= first and last <= latest


Hours = Session | Calendar


@cache
def calendar_zone(name: str) -> str:
    """The time zone of an exchange."""
    return Calendar.named(name).tz


def _usual_hours(exchange: Any, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The regular open and close in force on each date, in ns from its local midnight."""

    def in_force(rules: Any, day_offset: int) -> np.ndarray:
        starts = [rule[0].value // DAY for _, rule in pairwise(rules)]
        times = np.array([parse_time_of_day(time.isoformat("seconds")) for _, time in rules])
        return times[np.searchsorted(starts, dates, side="right")] + day_offset * DAY

    return (
        in_force(exchange.open_times, exchange.open_offset),
        in_force(exchange.close_times, exchange.close_offset),
    )
