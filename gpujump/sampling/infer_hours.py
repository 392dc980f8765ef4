"""Infers trading hours from the times of day at which there are prices."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gpujump.hours import zones
from gpujump.hours.durations import DAY, HOUR, MINUTE, format_time_of_day
from gpujump.hours.sessions import Session
from gpujump.sampling import changed_hours
from gpujump.sampling.changed_hours import SLOT, SLOTS_PER_DAY, Run
from gpujump.sampling.ticks import Ticks, run_bounds, run_starts, unroll

# As shares of a busy slot's count: the market is closed, or only extended hours trade.
CLOSED, FRINGE = 0.05, 0.5
TRICKLE = 0.25  # the same for extended hours, counting prices and not symbols

# One zone for each family of clock changes that a fixed clock may hide.
_CHANGING_ZONES = ("America/New_York", "Europe/London", "Australia/Sydney", "Pacific/Auckland")
_ENOUGH_DAYS, _ENOUGH_DAYS_OF_A_SEASON = 10, 2
_US_HOURS, _US_ZONE = "09:30-16:00", "America/New_York"
_SHORTEST_BREAK, _SHORTEST_NIGHT, _SHORTEST_LUNCH = (m * MINUTE // SLOT for m in (15, 30, 45))
_SHORTEST_STOCK_NIGHT = 6 * HOUR // SLOT  # futures pause for less, and their thin hours are real
_MOST_BREAKS = 4
_ROUND_TIME = 15 * MINUTE  # markets open and close at multiples of it
_FEWEST_MISSED = 6  # prices that a break would have held had it been open, or else it is chance
_WEEKEND = 40 * HOUR // SLOT, 56 * HOUR // SLOT


class Activity:
    """For each five-minute slot since 1970 that has any: how many symbols, and how many prices."""

    def __init__(self, before: int, after: int, spacing: int | None) -> None:
        self._before, self._after, self._spacing = before, after, spacing
        self.slots: np.ndarray = np.empty(0, np.int64)
        self.symbols: np.ndarray = np.empty(0)
        self.prices: np.ndarray = np.empty(0)

    def add(self, ticks: Ticks) -> None:
        """Count some ticks that are sorted by symbol and time."""
        symbols, starts, ends = self._spans(ticks)
        first, last = starts // SLOT, (ends - 1) // SLOT
        distinct, stops = run_bounds(symbols, first, last)
        symbols, first, last = symbols[distinct], first[distinct], last[distinct]
        lengths = last - first + 1
        slots = unroll(first, lengths) if len(first) < lengths.sum() else first
        is_new = run_starts(np.repeat(symbols, lengths), slots)
        self.slots, codes = _factorized(np.append(self.slots, slots))
        self.symbols = np.bincount(codes, np.append(self.symbols, is_new))
        prices = np.repeat(stops - distinct, lengths)
        self.prices = np.bincount(codes, np.append(self.prices, prices))

    def _spans(self, ticks: Ticks) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The symbol, start and end of each time during which the market was seen open."""
        symbols, times = ticks["symbol"], ticks["time"]
        steps = np.empty_like(times)
        np.subtract(times[1:], times[:-1], out=steps[:-1])
        steps[np.roll(run_starts(symbols), -1)] = DAY
        if self._before or self._after:
            if len(lone := self._overhanging(times, steps)):
                symbols, times = np.delete(symbols, lone), np.delete(times, lone)
            return symbols, times - self._before, times + self._after
        # A price on the edge of a slot may be the close, so it opens that slot only if another
        # price follows soon.
        followed = (steps > 0) & (steps <= (self._spacing or 0))
        keep = followed | (times // SLOT * SLOT < times)
        ends = times + np.where(followed, steps, 1)
        return symbols[keep], times[keep], ends[keep]

    def _overhanging(self, times: np.ndarray, until: np.ndarray) -> np.ndarray:
        """Lone bars that start at the close or end at the open, and so hold only an auction."""
        if (self._before and self._after) or self._before + self._after > SLOT:
            return np.empty(0, np.intp)
        # `until` is the time to the symbol's next bar, and a day at the very end.
        lasts = np.flatnonzero(until > _SHORTEST_NIGHT * SLOT)
        rows = lasts if self._after else (lasts + 1) % len(times)
        inward = until[rows - 1] if self._after else until[rows]
        return rows[(times[rows] % _ROUND_TIME == 0) & (inward <= SLOT)]

    @property
    def is_enough(self) -> bool:
        """Whether each time of day has been seen on enough days that more would add nothing."""
        times_of_day = len(np.unique(self.slots % SLOTS_PER_DAY))
        return len(self.slots) >= _ENOUGH_DAYS * max(times_of_day, 1)

    def shows_seasons(self, tz: str) -> bool:
        """Whether there are days on both sides of each clock change that `tz` may hide."""
        return not any(self._in_one_season(tz))

    def lacks_season(self, times: np.ndarray, tz: str) -> bool:
        """Whether some of these times are beyond such a change, where too few days were seen."""
        slots = np.append(self.slots[0], np.unique(times // SLOT))
        return any(np.ptp(_local_slots(slots, zone) - slots) for zone in self._in_one_season(tz))

    def _in_one_season(self, tz: str) -> Iterator[str]:
        fewest = _ENOUGH_DAYS_OF_A_SEASON * len(np.unique(self.slots % SLOTS_PER_DAY))
        for zone in _clocks_behind(tz)[1:]:
            shifts = _local_slots(self.slots, zone) - self.slots
            if np.count_nonzero(shifts != shifts[0]) < fewest:
                yield zone


def _factorized(slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct slots and each one's position among them; without a sort if they are close."""
    if not len(slots) or np.ptp(slots) > 16 * len(slots):
        return np.unique(slots, return_inverse=True)
    offsets = slots - slots.min()
    is_used = np.bincount(offsets) > 0
    return np.flatnonzero(is_used) + slots.min(), (np.cumsum(is_used) - 1)[offsets]


def infer_session(activity: Activity, tz: str) -> Session:
    """The hours in which most asset-days have prices, on the clock that keeps them fixed."""
    if not len(activity.slots):
        return Session.parse("00:00-24:00", tz)
    clocks = {zone: _local_slots(activity.slots, zone) for zone in _clocks_behind(tz)}
    counts = {zone: _by_time_of_day(slots, activity.symbols) for zone, slots in clocks.items()}
    days = int(np.bincount(clocks[tz] % SLOTS_PER_DAY).max())
    sharpest = max(clocks, key=lambda zone: (np.square(counts[zone]).sum(), _by_day(counts[zone])))
    zone = sharpest if _seasons_agree(activity, clocks[sharpest], clocks[tz]) else tz
    pauses = _pauses(counts[zone], days)
    if not pauses:
        return _round_the_clock(clocks, tz)
    if len(pauses) == 1:
        pauses = [_with_extended_hours(pauses[0], _by_time_of_day(clocks[zone], activity.prices))]
    pauses = [changed_hours.shortened(run, clocks[zone], activity.symbols) for run in pauses]
    return _us_session(pauses, clocks, zone) or _between(pauses, zone)


def _us_session(pauses: list[Run], clocks: dict[str, np.ndarray], tz: str) -> Session | None:
    """New York's hours, if these are they on a fixed clock and no other season says otherwise.

    Days that were not seen, such as those of a later append, then keep their first and last hour.
    """
    shifts = np.unique(clocks.get(_US_ZONE, clocks[tz]) - clocks[tz]).tolist()
    if len(shifts) > 1 or shifts == [0]:
        return None
    session = _between([(start + shifts[0], stop + shifts[0]) for start, stop in pauses], _US_ZONE)
    return session if str(session) == _US_HOURS else None


def _clocks_behind(tz: str) -> tuple[str, ...]:
    """The file's clock and, if that never changes, those that the market may follow."""
    seasons = np.array(["2020-01-15", "2020-07-15"], "M8[ns]").view(np.int64)
    return (tz,) if np.ptp(zones.offsets(seasons, tz)) else (tz, *_CHANGING_ZONES)


def _local_slots(slots: np.ndarray, tz: str) -> np.ndarray:
    hours, positions = np.unique(slots * SLOT // HOUR, return_inverse=True)
    return slots + zones.offsets(hours * HOUR, tz)[positions] // SLOT


def _by_time_of_day(slots: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.bincount(slots % SLOTS_PER_DAY, weights, SLOTS_PER_DAY)


def _by_day(counts: np.ndarray) -> bool:
    """Whether trading is in office hours. This tells apart zones whose changes were not seen."""
    return bool(counts[7 * HOUR // SLOT : 18 * HOUR // SLOT].sum() > 0.9 * counts.sum())


def _seasons_agree(activity: Activity, other: np.ndarray, own: np.ndarray) -> bool:
    """Whether summer and winter days look far more alike on the other clock than on the file's."""
    summer = other - own == (other - own).max()
    if summer.all():
        return False

    def mismatch(slots: np.ndarray) -> float:
        a, b = (_by_time_of_day(slots[part], activity.symbols[part]) for part in (summer, ~summer))
        return float(np.abs(a / a.sum() - b / b.sum()).sum())

    return mismatch(other) < 0.6 * mismatch(own)


def _between(pauses: list[Run], tz: str) -> Session:
    spans = (
        f"{_time_of_day(open_)}-{_time_of_day(close)}"
        for (_, open_), (close, _) in pairwise([*pauses, pauses[0]])
    )
    return Session.parse(",".join(spans), tz)


def _time_of_day(slot: int) -> str:
    return format_time_of_day(slot % SLOTS_PER_DAY * SLOT)


def _pauses(counts: np.ndarray, days: int) -> list[Run]:
    """The night, then the breaks in their order; none for a market that never closes."""
    shift = int(np.argmax(counts))
    counts = np.roll(counts, -shift)  # so that no pause wraps around
    busy = _busy_count(counts)
    thin = counts < FRINGE * busy
    runs = (run for run in zip(*run_bounds(thin), strict=True) if thin[run[0]])
    closed = (_closed_part(counts, int(start), int(stop), busy) for start, stop in runs)
    pauses = [(run[0] + shift, run[1] + shift) for run in closed if run]
    if not pauses:
        return []
    night = max(pauses, key=_length)
    rate = counts.sum() / (SLOTS_PER_DAY - _length(night))
    if _length(night) < _SHORTEST_NIGHT or rate * _length(night) < _FEWEST_MISSED:
        return []
    at = pauses.index(night)
    breaks = [run for run in pauses[at + 1 :] + pauses[:at] if _is_break(run, days, rate)]
    return [night, *(breaks if len(breaks) <= _MOST_BREAKS else [])]


def _busy_count(counts: np.ndarray) -> float:
    """The count of the slot in which the median price falls."""
    ordered = np.sort(counts)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def _closed_part(counts: np.ndarray, start: int, stop: int, busy: float) -> Run | None:
    """Of a run of thin slots, the closed ones and any fringe too thin to be chance."""
    closed = start + np.flatnonzero(counts[start:stop] <= CLOSED * busy)
    if not len(closed):
        return None

    def is_fringe(slots: np.ndarray) -> bool:
        expected = busy * len(slots)
        return bool(expected - slots.sum() > 3 * np.sqrt(expected))

    first, after = int(closed[0]), int(closed[-1]) + 1
    if 2 * len(closed) < after - first and len(closed) < HOUR // SLOT:
        return None  # a quiet time of day, not a closed one
    return (
        start if is_fringe(counts[start:first]) else first,
        stop if is_fringe(counts[after:stop]) else after,
    )


def _with_extended_hours(night: Run, prices: np.ndarray) -> Run:
    """The night, with the hours beside it in which a stock's ticks are a mere trickle."""
    day = np.roll(prices, -night[1])[: SLOTS_PER_DAY - _length(night)]
    typical = _busy_count(day)
    if _length(night) < _SHORTEST_STOCK_NIGHT or typical < 1 / CLOSED:
        return night
    regular = np.flatnonzero(day >= TRICKLE * typical)
    early, late = (
        len(part) if len(part) >= _SHORTEST_NIGHT and part.mean() < CLOSED * typical else 0
        for part in (day[: regular[0]], day[regular[-1] + 1 :])
    )
    return night[0] - late, night[1] + early


def _is_break(run: Run, days: int, rate: float) -> bool:
    """A few days cannot tell a break from a halt, unless it looks like a lunch hour."""
    if rate * _length(run) < _FEWEST_MISSED:
        return False
    if days >= 3:
        return _length(run) >= _SHORTEST_BREAK
    ends_on_half_hour = run[1] % (30 * MINUTE // SLOT) == 0
    return _length(run) >= _SHORTEST_LUNCH and ends_on_half_hour


def _length(run: Run) -> int:
    return run[1] - run[0]


def _round_the_clock(clocks: dict[str, np.ndarray], tz: str) -> Session:
    """A market with no night starts its day at the hour when its weekends end, or at midnight."""
    steps = np.diff(clocks[tz])
    reopens = np.flatnonzero((steps >= _WEEKEND[0]) & (steps <= _WEEKEND[1])) + 1
    votes = {
        zone: np.bincount(slots[reopens] * SLOT % DAY // HOUR, minlength=24)
        for zone, slots in clocks.items()
    }
    zone = max(votes, key=lambda zone: votes[zone].max())
    if 4 * votes[tz][0] >= len(reopens) or 2 * votes[zone].max() <= len(reopens):
        return Session.parse("00:00-24:00", tz)
    turn = format_time_of_day(int(votes[zone].argmax()) * HOUR)
    return Session.parse(f"{turn}-{turn}", zone)
