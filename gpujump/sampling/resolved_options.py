"""Every choice that sampling depends on, fixed once so that all partitions agree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from gpujump.hours import zones
from gpujump.hours.durations import DAY
from gpujump.hours.sessions import Calendar, Hours, Session
from gpujump.hours.timetable import Timetable, timetable, timetable_of, usual_width
from gpujump.panel.from_json import known_fields


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """How to sample. Lengths of time are in ns.

    Attributes
    ----------
    hours, tz
        The trading hours, and the zone in which the panel reports times.
    hours_inferred
        Whether the hours came from the data, in which case few rows should fall outside them.
    every
        The length of an interval; None in tick and business time.
    before, after
        How far a bar reaches before and after its stamp. Both are 0 for ticks.
    repair
        "auto", or "none" to keep every price as written, as a scheme stored without it did.
    prints
        Whether rows are single trades or quotes, and not bars or prices on a regular clock.
    filled_nights, daily_row_time
        What inference of the hours saw through: bars with no trade, and daily rows at this time
        of day in `tz`. Such rows outside the hours are recorded as repairs.
    outside_share
        The share of the rows that the hours were inferred from which lay outside them.
    """

    hours: Hours
    tz: str
    every: int | None
    before: int = 0
    after: int = 0
    hours_inferred: bool = False
    sampling: str = "calendar"
    ticks: int | None = None
    intervals: int | None = None
    clean: str | None = None
    exchange: str | None = None
    repair: str = "none"
    prints: bool = False
    filled_nights: bool = False
    daily_row_time: int | None = None
    outside_share: float | None = None

    @property
    def repairs(self) -> bool:
        return self.repair != "none"

    @property
    def needs_ticks(self) -> bool:
        """Whether a symbol-day's ticks must be seen together, so that none can be thinned early."""
        return self.clean is not None or self.every is None

    @property
    def usual_width(self) -> int:
        """The columns of a regular day; 0 if only the data can tell."""
        return usual_width(self.hours, self.every) if self.every else self.intervals or 0

    @property
    def step(self) -> timedelta | None:
        return None if self.every is None else timedelta(microseconds=self.every // 1000)

    def timetable(self, first: int, last: int) -> Timetable:
        """The timetable for the instants from `first` to `last`."""
        return timetable(self.hours, self.every or DAY, first, last)

    def timetable_of(self, times: np.ndarray, span: tuple[int, int] | None = None) -> Timetable:
        """The timetable for these instants, which leaves out the years between distant ones."""
        return timetable_of(self.hours, self.every or DAY, times, span)

    def dates_of(self, times: np.ndarray) -> np.ndarray:
        """The trading date of each stamp or, outside trading hours, its date in `tz`."""
        table = self.timetable_of(times)
        found = table.locate(times, self.before, self.after)
        dates = (times + zones.offsets(times, self.tz)) // DAY
        dates[found >= 0] = table.dates[found[found >= 0] // table.stretches_per_day]
        return dates.astype("M8[D]")

    def plain(self) -> Scheme:
        """The same grid, on which each point takes the previous tick."""
        return replace(self, sampling="calendar")

    def to_dict(self) -> dict[str, Any]:
        """The scheme as plain JSON values."""
        if isinstance(self.hours, Calendar):
            return vars(self) | {"hours": {"calendar": self.hours.name}}
        return vars(self) | {"hours": {"session": str(self.hours), "tz": self.hours.tz}}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Scheme:
        """The inverse of `to_dict`."""
        told = stored["hours"]
        hours = (
            Calendar(told["calendar"])
            if "calendar" in told
            else Session.parse(told["session"], told["tz"])
        )
        return cls(**known_fields(cls, {**stored, "hours": hours}))
