"""The numbers that run along the trading day: the periodicity, jump rates and price paths."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.hours.durations import DAY, HOUR, MINUTE, SECOND, format_time_of_day, parse_duration
from gpujump.hours.zones import zone
from gpujump.report.findings import Findings, group_starts, ratio
from gpujump.results import overview
from gpujump.results.result import ScanResult

_MOST_POINTS = 400
_MOST_PROFILE_VALUES = 1 << 20
_MOST_TICKS = 8
_TICK_STEPS = (*(n * MINUTE for n in (1, 2, 5, 10, 15, 30)), *(n * HOUR for n in (1, 2, 3, 4)))
BAND = (0.1, 0.9)
DEVIATIONS = 2
"""How far the band behind a price reaches to each side."""


@dataclass(frozen=True)
class Day:
    """A result's intervals, put together in at most 400 runs of neighbours."""

    result: ScanResult

    @property
    def edges(self) -> np.ndarray:
        width = self.result.run["intervals"]
        return np.append(group_starts(width, _MOST_POINTS), width)

    @property
    def middles(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def axis_name(self) -> str:
        known = self._wall_times() is not None
        return f"Time of day ({Findings(self.result).zone})" if known else "Interval of the day"

    def labels(self) -> list[str]:
        """When each run starts."""
        wall = self._wall_times()
        if wall is None:
            return [f"interval {edge + 1}" for edge in self.edges[:-1].tolist()]
        return [format_time_of_day(time) for time in wall[self.edges[:-1]].tolist()]

    def ticks(self) -> list[tuple[int, str]] | None:
        """Round times of day, and their intervals."""
        wall = self._wall_times()
        if wall is None:
            return None
        for step in _TICK_STEPS:
            at = np.flatnonzero(wall % step == 0)
            if 2 <= len(at) <= _MOST_TICKS:
                break
        else:
            at = group_starts(len(wall), _MOST_TICKS)
        return [(int(i), format_time_of_day(int(wall[i]))) for i in at]

    def profile(self, rows: slice | None = None) -> np.ndarray:
        """The low end of `BAND`, the median and its high end, across the symbols' profiles."""
        profiles = self.result._overview.assets["profile"]
        chosen = profiles[rows or slice(None, None, -(-profiles.size // _MOST_PROFILE_VALUES))]
        known = np.isfinite(chosen)
        # Sorting puts NaN last; nanquantile would loop over the columns.
        means = np.sort(ratio(self._sums(np.where(known, chosen, 0)), self._sums(known)), axis=0)
        last = np.maximum(np.isfinite(means).sum(axis=0) - 1, 0)
        places = np.multiply.outer([BAND[0], 0.5, BAND[1]], last)
        below, above = (
            np.take_along_axis(means, side(places).astype(int), axis=0)
            for side in (np.floor, np.ceil)
        )
        return below + (above - below) * (places % 1)

    def jump_rate(self) -> np.ndarray:
        """The share of tested returns that were jumps."""
        dates = self.result._overview.dates
        return ratio(*(self._sums(dates[name].sum(axis=0)) for name in ("jumps", "trading")))

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.edges[:-1], axis=-1, dtype=np.float64)

    def _wall_times(self) -> np.ndarray | None:
        """Nanoseconds after midnight at each grid point."""
        run = self.result.run
        if not run.get("clock") or not run["every"]:
            return None
        firsts, seconds = np.array(run["clock"]).T
        points = np.arange(run["intervals"] + 1)
        stretch = np.searchsorted(firsts, points, side="right") - 1
        steps = points - firsts.astype(np.int64)[stretch]
        opens = np.rint(seconds * SECOND).astype(np.int64)
        return (opens[stretch] + steps * parse_duration(run["every"])) % DAY


class Paths(NamedTuple):
    """The days of some jumps. Day i has the points from `offsets[i]` to `offsets[i + 1]`.

    Times are seconds after the midnight that starts its date, on the clock in force at the jump.
    `spreads` are the standard deviations of the step from each point to the next, or NaN.
    """

    symbols: list[str]
    dates: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    returns: np.ndarray
    offsets: np.ndarray
    times: np.ndarray
    values: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, jumps: pa.Table, run: dict[str, Any]) -> Paths:
        dates, starts, ends = when(jumps, run["tz"])
        lengths = pc.list_value_length(jumps["path"]).to_numpy()
        elapsed = _ns(pc.list_flatten(jumps["times"])) - np.repeat(_ns(jumps["start"]), lengths)
        spreads = np.full(len(elapsed), np.nan)
        if "band" in jumps.column_names:
            known = np.repeat(jumps["band"].is_valid().to_numpy(), lengths)
            spreads[known] = pc.list_flatten(jumps["band"]).to_numpy()
            # A thinned path steps over several returns, but for the jump itself.
            steps = np.diff(elapsed, append=0) / np.repeat(ends - starts, lengths).clip(1e-9)
            spreads *= np.sqrt((steps / SECOND).clip(1, -(-run["intervals"] // _MOST_POINTS)))
        return cls(
            jumps["symbol"].to_pylist(),
            dates,
            starts,
            ends,
            jumps["return"].to_numpy(),
            offsets=np.append(0, np.cumsum(lengths)),
            times=np.repeat(starts, lengths) + elapsed / SECOND,
            values=pc.list_flatten(jumps["path"]).to_numpy(),
            spreads=spreads,
        )

    def points(self, day: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        part = slice(*self.offsets[day : day + 2])
        return self.times[part], self.values[part], self.spreads[part]

    def jump_point(self, day: int) -> int:
        """Which of the day's points the jump starts from."""
        return int(self.points(day)[0].searchsorted(self.starts[day] - 1e-6))


def members_of(result: ScanResult, name: str) -> list[list[int]]:
    """For each row of ``widest`` or ``market``, the rows of ``paths`` that took part in it."""
    rows, paths = result._overview.shown(name), result._overview.top["paths"]
    if not len(rows):
        return []
    cells, took_part = overview.cells_of(paths), np.ones(len(paths), bool)
    if name == "market":
        took_part = np.array([kind == "market" for kind in optional(paths, "kind")], bool)
    return [np.flatnonzero(took_part & (cells == one)).tolist() for one in overview.cells_of(rows)]


def optional(table: pa.Table, column: str) -> list[Any]:
    """A column that results of version 1 lack."""
    return table[column].to_pylist() if column in table.column_names else [None] * len(table)


def when(table: pa.Table, tz: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's date, and its interval's start and end in seconds after that date's midnight."""
    dates, starts = table["date"].to_numpy().astype("M8[D]"), _ns(table["start"])
    clock, seconds = zone(tz), (starts // SECOND).tolist()
    ahead = [datetime.fromtimestamp(second, clock).utcoffset() for second in seconds]
    midnights = (dates.astype("M8[ns]") - np.array(ahead, "m8[ns]")).view(np.int64)
    return dates, (starts - midnights) / SECOND, (_ns(table["end"]) - midnights) / SECOND


def moment_text(date: np.datetime64, seconds: float) -> str:
    """On the calendar: a trading date can begin the evening before, as it does in FX."""
    days, time = divmod(round(seconds * SECOND), DAY)
    return f"{date + np.timedelta64(days, 'D')} {format_time_of_day(time)}"


def interval_texts(table: pa.Table, tz: str) -> list[str]:
    """Such as "2024-03-28 14:00-14:05"."""
    return [
        f"{moment_text(date, start)}-{moment_text(date, end).split()[1]}"
        for date, start, end in zip(*when(table, tz), strict=True)
    ]


def _ns(instants: pa.ChunkedArray) -> np.ndarray:
    return instants.cast(pa.int64()).to_numpy()
