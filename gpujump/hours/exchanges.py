"""Calendars from exchange_calendars, built for no more years than the data needs."""

from __future__ import annotations

import threading
from copy import copy
from functools import cache
from typing import Any

import numpy as np

from gpujump.hours.durations import DAY

_USUAL_SPAN = 10_957, 24_106  # 2000 to 2035
_SHORTEST_SPAN, _MARGIN = 60, 400  # in days: to hold a session, and for holidays that move
_built: dict[str, list[tuple[int, int, Any]]] = {}
_building = threading.Lock()


@cache
def rules(name: str) -> Any:
    """The exchange's zone, regular hours and bounds, which need no dates to be worked out."""
    import exchange_calendars

    factory = _factory(name)
    return object.__new__(factory) if factory else exchange_calendars.get_calendar(name)


def bounds(name: str) -> tuple[int, int]:
    """The first and last date whose holidays the library knows."""
    earliest, latest = rules(name).bound_min(), rules(name).bound_max()
    return (
        -(2**31) if earliest is None else earliest.value // DAY,
        2**31 if latest is None else latest.value // DAY,
    )


def built(name: str, first: int, last: int) -> Any:
    """The library's calendar over at least those of these dates that it knows."""
    earliest, latest = bounds(name)
    first = min(max(first, earliest), latest - _SHORTEST_SPAN)
    last = min(max(last, first + _SHORTEST_SPAN), latest)
    with _building:
        known = _built.setdefault(name, [])
        for start, end, exchange in known:
            if start <= first and last <= end:
                return exchange
        # A second span suggests a long history, which is quicker to build once than in parts.
        if known and first <= _USUAL_SPAN[1] and last >= _USUAL_SPAN[0]:
            first = max(min(first, _USUAL_SPAN[0]), earliest)
            last = min(max(last, _USUAL_SPAN[1]), latest)
        known.append((first, last, _build(name, first, last)))
        return known[-1][2]


def _factory(name: str) -> Any:
    """The calendar's class; None for one that was registered as an instance."""
    import exchange_calendars

    dispatcher = exchange_calendars.calendar_utils.global_calendar_dispatcher
    return getattr(dispatcher, "_calendar_factories", {}).get(name)


def _build(name: str, first: int, last: int) -> Any:
    import exchange_calendars

    start, end = (str(np.datetime64(date, "D")) for date in (first, last))
    if (factory := _factory(name)) is None:
        return exchange_calendars.get_calendar(name)

    def regular_holidays(self: Any) -> Any:
        holidays = super(bounded, self).regular_holidays
        return holidays and _HolidaysWithin(holidays, first - _MARGIN, last + _MARGIN)

    # Whatever the span, the library works out every holiday from 1970 to 2200.
    bounded: Any = type(name, (factory,), {"regular_holidays": property(regular_holidays)})
    return bounded(start=start, end=end)


class _HolidaysWithin:
    """A pandas holiday calendar that is asked for no dates beyond `first` and `last`."""

    def __init__(self, calendar: Any, first: int, last: int) -> None:
        import pandas as pd

        self._calendar = calendar
        self._first, self._last = pd.Timestamp(first * DAY), pd.Timestamp(last * DAY)

    def holidays(self, start: Any = None, end: Any = None, **options: Any) -> Any:
        in_force = copy(self._calendar)
        in_force.rules = [
            rule
            for rule in in_force.rules
            if (rule.start_date or self._first) <= self._last
            and (rule.end_date or self._last) >= self._first
        ]
        return in_force.holidays(self._first, self._last, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._calendar, name)
