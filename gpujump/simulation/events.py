"""What happens to a price besides diffusion and jumps: volatility after news, bursts and nights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from gpujump.engine.paths.laws import BurstLaw, JumpLaw, NightLaw, Scale
from gpujump.errors import InputError
from gpujump.hours.durations import DAY, format_duration, parse_time_of_day
from gpujump.simulation.parts import Part
from gpujump.simulation.schedule import Schedule, nanoseconds


@dataclass(frozen=True, kw_only=True)
class Event(Part):
    """A part that the path kernel has fields for."""

    def _fields(self, schedule: Schedule) -> dict[str, Any]:
        """Its fields of `PathLaw`. It refuses a schedule that it does not fit."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class VolatilityJump(Event):
    """Each jump of `poisson` or `count` multiplies volatility by `factor`; the excess then fades.

    Excesses add up, and go on fading through the night. With a `market`, its jumps raise its own
    volatility, and other jumps that of the asset's own part.

    Parameters
    ----------
    half_life
        Of the excess: a length such as ``30min``, or seconds.
    """

    name: ClassVar[str] = "volatility_jump"
    factor: float = 5.0
    half_life: str | float = "30min"

    def _check(self) -> None:
        self._within("factor", 1)
        nanoseconds(f"{self.name}: half_life", self.half_life)

    def _fields(self, schedule: Schedule) -> dict[str, Any]:
        half_life = nanoseconds("half_life", self.half_life)
        return {
            "rise": self.factor - 1,
            "fading": 0.5 ** (schedule.step / half_life),
            "night_fading": 0.5 ** ((DAY - schedule.day) / half_life),
        }


@dataclass(frozen=True, kw_only=True)
class DriftBurst(Event):
    """A flash crash: a drift that explodes like ``1 / |t - peak|^alpha``, with no jump.

    Parameters
    ----------
    size, scale
        The move up to the peak: in plain log units, or with ``scale=daily`` in daily volatilities.
        With a size of 0 only volatility bursts.
    duration
        From the start to the peak, and again from the peak to the end.
    beta
        Meanwhile volatility is multiplied by ``(duration / |t - peak|)^beta``.
    reversal
        The share of the move that is undone after the peak.
    chance
        That a day has a burst.
    at
        The peak: ``any`` time that leaves room, a time of day, or a fraction of the day.

    References
    ----------
    Christensen, Oomen and Renò (2022).
    """

    name: ClassVar[str] = "drift_burst"
    size: float = 0.02
    scale: Literal["none", "daily"] = "none"
    direction: Literal["down", "up", "either"] = "down"
    duration: str | float = "10min"
    alpha: float = 0.65
    beta: float = 0.0
    reversal: float = 1.0
    chance: float = 1.0
    at: str | float = "any"

    def _check(self) -> None:
        self._within("size", 0)
        nanoseconds(f"{self.name}: duration", self.duration)
        self._require("alpha", 0 <= self.alpha < 1, "at least 0 and below 1")
        self._require("beta", 0 <= self.beta < 0.5, "at least 0 and below 0.5")
        self._within("reversal", 0)
        self._within("chance", 0, 1)
        if not isinstance(self.at, str):
            self._within("at", 0, 1)
        elif self.at != "any":
            parse_time_of_day(self.at)

    def _steps(self, schedule: Schedule) -> int:
        """From the start to the peak."""
        return math.ceil(nanoseconds("duration", self.duration) / schedule.step)

    def _fields(self, schedule: Schedule) -> dict[str, Any]:
        half = self._steps(schedule)
        starts = np.arange(schedule.steps - 2 * half + 1)
        if self.at != "any":
            starts = starts[starts + half == round(schedule.position(self.at))]
        if not len(starts):
            raise InputError(
                f"{self.name} needs {format_duration(half * schedule.step)} of trading on either "
                "side of its peak; shorten duration or move the peak"
            )
        sign = {"down": -1.0, "up": 1.0, "either": 0.0}[self.direction]
        start = JumpLaw(
            np.array([1 - self.chance]),
            starts,
            mean=sign,
            low=1 - abs(sign),
            high=1 - abs(sign),
            scale=Scale[self.scale.upper()],
        )
        # Integrals over each step from the peak on, which stay finite where the rates do not.
        edges, power = np.arange(half + 1) / half, 1 - 2 * self.beta
        moves = np.diff(edges ** (1 - self.alpha))
        factors = np.sqrt(np.diff(edges**power) * half / power)
        shape = np.r_[moves[::-1], -self.reversal * moves], np.r_[factors[::-1], factors]
        return {"burst": BurstLaw(start, self.size, *shape)}


@dataclass(frozen=True, kw_only=True)
class Overnight(Event):
    """A return from each close to the next open, with fat tails and jumps of its own.

    Sizes are multiples of the day before's volatility, the root of its integrated variance. With a
    `market`, ordinary gaps are correlated as the days are.

    Parameters
    ----------
    ratio, df
        An ordinary gap is a Student t with `df` degrees of freedom and this standard deviation.
    weekend
        What it is multiplied by before a Monday.
    chance, jump
        The chance that a night also holds a jump, and the range of its size. Its sign is random.
    """

    name: ClassVar[str] = "overnight"
    ratio: float = 0.5
    df: float = 5.0
    weekend: float = 1.2
    chance: float = 0.016
    jump: tuple[float, ...] = (2.0, 6.0)

    def _check(self) -> None:
        self._within("ratio", 0)
        self._require("df", 2 < self.df <= 1e4, "above 2 and at most 10000")
        self._positive("weekend")
        self._within("chance", 0, 1)
        self._range("jump", 0)

    def _fields(self, schedule: Schedule) -> dict[str, Any]:
        if schedule.day == DAY:
            raise InputError("a market that trades for 24 hours has no overnight; shorten the day")
        return {"night": NightLaw(self.ratio, self.df, self.weekend, self.chance, *self.jump)}
