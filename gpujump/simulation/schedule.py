"""The simulated trading day: its hours, its Euler steps and its sampling frequencies."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

import numpy as np

from gpujump.errors import InputError, brief
from gpujump.hours.durations import (
    DAY,
    SECOND,
    format_duration,
    format_time_of_day,
    parse_duration,
    parse_time_of_day,
)
from gpujump.simulation.parts import is_list

Length = str | float | timedelta | np.timedelta64

_US_OPEN = 34_200 * SECOND
_MOST_STEPS = 10**8


@dataclass(frozen=True)
class Schedule:
    """The clock of a simulated day, in nanoseconds. `Schedule.of` makes a checked one."""

    every: tuple[int, ...]
    step: int
    day: int
    open: int

    @classmethod
    def of(
        cls,
        every: Length | Iterable[Length] = "5min",
        *,
        step: Length = "1s",
        day: Length = "390min",
        open: str | None = None,
    ) -> Schedule:
        """The schedule of lengths such as ``"5min"``; a bare number is seconds.

        The day opens at 09:30, or at midnight if it would then run into the next date.
        """
        lengths: list = list(every) if is_list(every) else [every]  # type: ignore[arg-type]
        intervals = tuple(nanoseconds("every", length) for length in lengths)
        step_length, day_length = nanoseconds("step", step), nanoseconds("day", day)
        if not intervals:
            raise InputError("every is empty; give a sampling interval such as 5min")
        if day_length > DAY:
            raise InputError(f"day must be at most 24h, not {format_duration(day_length)}")
        if day_length // step_length > _MOST_STEPS:
            raise InputError(f"a day may have at most {_MOST_STEPS:,} steps; lengthen step")
        for interval in intervals:
            _check_interval(interval, step_length, day_length)
        default = _US_OPEN if _US_OPEN + day_length <= DAY else 0
        start = default if open is None else parse_time_of_day(open)
        return cls(intervals, step_length, day_length, start)

    @property
    def steps(self) -> int:
        """The number of Euler steps in a day."""
        return self.day // self.step

    @property
    def strides(self) -> tuple[int, ...]:
        """The number of Euler steps in an interval, for each sampling frequency."""
        return tuple(interval // self.step for interval in self.every)

    @property
    def widths(self) -> tuple[int, ...]:
        """The number of returns in a day, for each sampling frequency."""
        return tuple(self.day // interval for interval in self.every)

    @property
    def step_seconds(self) -> float:
        """The length of an Euler step in seconds."""
        return self.step / SECOND

    def midpoints(self) -> np.ndarray:
        """The middle of each Euler step, as a fraction of the day."""
        return (np.arange(self.steps) + 0.5) / self.steps

    def position(self, time: str | float) -> float:
        """The number of steps from the open to a time of day or a fraction of the day."""
        if not isinstance(time, str):
            return round(time * self.steps, 6)
        clock = parse_time_of_day(time)
        elapsed = clock - self.open + (DAY if clock < self.open else 0)
        if elapsed > self.day:
            hours = "-".join(map(format_time_of_day, (self.open, self.open + self.day)))
            raise InputError(f"{time} lies outside the simulated trading hours, {hours}")
        return elapsed / self.step


def nanoseconds(option: str, length: Length) -> int:
    try:
        if isinstance(length, Real) and not isinstance(length, bool | np.timedelta64):
            return parse_duration(timedelta(seconds=float(length)))
        return parse_duration(length)  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        raise InputError(
            f"{option} must be a positive length of time such as 5min, 30s or 6.5h, "
            f"not {brief(length)}"
        ) from None


def _check_interval(interval: int, step: int, day: int) -> None:
    if interval % step:
        raise InputError(
            f"every ({format_duration(interval)}) must be a multiple of step "
            f"({format_duration(step)}); try step {format_duration(math.gcd(interval, step))}"
        )
    if day % interval:
        advice = ""
        if day % step == 0:
            steps = day // step
            small = [k for k in range(1, math.isqrt(steps) + 1) if steps % k == 0]
            fitting = [k * step for k in small] + [day // k for k in small]
            nearest = min(fitting, key=lambda length: abs(length - interval))
            advice = f"; the nearest that does is {format_duration(nearest)}"
        raise InputError(
            f"every ({format_duration(interval)}) must divide the day "
            f"({format_duration(day)}){advice}"
        )
