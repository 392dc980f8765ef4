"""The trading day that a night's files cut in two, held back by an append that never revises.

Files end at midnight, and a day in FX, futures or Sydney runs on past it. Storing the first hours
of that day for good would lose the rest.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gpujump.hours.durations import DAY, HOUR
from gpujump.panel import Notes, Panel
from gpujump.sampling import Scheme

HELD_DAYS = "held_days"


@dataclass(frozen=True)
class UnfinishedDay:
    date: np.datetime64
    open: int

    @classmethod
    def find(cls, scheme: Scheme, last: int, zones: Iterable[str | None]) -> UnfinishedDay | None:
        """The day, if the `last` price is in the hour before a midnight that falls within it."""
        import pandas as pd

        table = scheme.timetable(last, last)
        for zone in {"UTC", *filter(None, zones)}:
            wait = -pd.Timestamp(last, tz=zone).tz_localize(None).value % DAY
            cut = (table.opens[:, 0] <= last) & (last + wait < table.closes[:, -1])
            if wait <= HOUR and cut.any():
                day = cut.argmax()
                return cls(table.dates[day].astype("M8[D]"), int(table.opens[day, 0]))
        return None

    def left_out(self, panel: Panel) -> Panel:
        held = panel.dates == self.date
        if not held.any():
            return panel
        warning = (
            f"the trading day {self.date} goes on past the midnight at which the input ends, so it "
            "is left for the next append; name its files again then, or their folder"
        )
        notes = Notes(counts={HELD_DAYS: int(held.sum())}, warnings=(warning,))
        return replace(panel[~held], notes=panel.notes + notes)
