"""Jumps of the log price. Sizes are in plain log units unless `scale` ties them to volatility."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np

from gpujump.engine.paths.laws import JumpLaw, Kind, Scale
from gpujump.errors import InputError, unknown
from gpujump.hours.durations import parse_time_of_day
from gpujump.simulation.parts import Part, is_list
from gpujump.simulation.schedule import Schedule

_MOST_A_DAY = 100_000
_USUAL_SHARE = 16 / 288
_PLACEMENTS = ("any", "low", "high")


@dataclass(frozen=True, kw_only=True)
class Jumps(Part):
    """A source of jumps."""

    def _law(self, schedule: Schedule, profile: np.ndarray) -> JumpLaw:
        """The source for the kernels. `profile` is the periodicity factor of each step."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class FiniteJumps(Jumps):
    mean: float = 0.0
    sd: float | None = None
    uniform: tuple[float, ...] = ()
    scale: Literal["none", "spot", "daily"] = "none"
    at: str | float | tuple[str | float, ...] = "any"
    between: tuple[object, ...] = ()
    share: float = _USUAL_SHARE
    kind: Literal["own", "sector", "market"] = "own"

    def _check(self) -> None:
        if self.uniform:
            ordered = len(self.uniform) == 2 and 0 <= self.uniform[0] <= self.uniform[1]
            self._require("uniform", ordered, "[low, high] with 0 <= low <= high")
        if self.sd is None:
            usual = 0.01 if self.scale == "none" else 1.0
            self._set("sd", 0.0 if self.mean or self.uniform else usual)
        self._within("sd", 0)
        self._require("share", 0 < self.share <= 1, "above 0 and at most 1")
        self._check_times()
        used = self.at in ("low", "high") or self.share == _USUAL_SHARE
        self._require("share", used, "left out unless at is low or high")

    def _check_times(self) -> None:
        if isinstance(self.at, str) and not self.at[:1].isdigit():
            if self.at not in _PLACEMENTS:
                raise unknown(f"at of {self.name}", self.at, _PLACEMENTS)
        else:
            self._require("at", self.at != (), "at least one time")
            self._set("at", self._times("at", self.at if is_list(self.at) else [self.at]))
        wanted = "[start, end] or a list of such pairs"
        windows: list[Any] = list(self.between)
        if windows and not is_list(windows[0]):
            windows = [windows]
        self._require("between", all(is_list(pair) and len(pair) == 2 for pair in windows), wanted)
        self._set("between", tuple(self._times("between", pair) for pair in windows))
        if self.between and self.at != "any":
            raise InputError(f"{self.name}: give either at or between, not both")

    def _times(self, option: str, times: Any) -> tuple[str | float, ...]:
        for time in times:
            if isinstance(time, str):
                parse_time_of_day(time)
            else:
                wanted = "a time such as '10:00' or a fraction of the day from 0 to 1"
                self._require(option, isinstance(time, Real) and 0 <= float(time) <= 1, wanted)
        return tuple(time if isinstance(time, str) else float(time) for time in times)

    def _places(self, schedule: Schedule, profile: np.ndarray) -> np.ndarray:
        steps = np.arange(schedule.steps)
        if self.between:
            windows: Any = self.between
            inside = np.zeros(schedule.steps, bool)
            for start, end in (map(schedule.position, window) for window in windows):
                self._require("between", start < end, "a window that ends after it starts")
                inside |= (steps + 1 > start) & (steps < end)
            return steps[inside]
        if self.at == "any":
            return steps
        if not isinstance(self.at, tuple):
            self._require("at", bool(np.ptp(profile) > 0), "a time, as there is no periodicity")
            order = np.argsort(profile if self.at == "low" else -profile, kind="stable")
            return np.sort(order[: max(1, round(self.share * schedule.steps))])
        return np.array([min(int(schedule.position(time)), steps[-1]) for time in self.at])

    def _law(self, schedule: Schedule, profile: np.ndarray) -> JumpLaw:
        low, high = self.uniform or (0.0, 0.0)
        return JumpLaw(
            self._count_cdf(),
            self._places(schedule, profile),
            mean=self.mean,
            sd=self.sd or 0.0,
            low=low,
            high=high,
            scale=Scale[self.scale.upper()],
            kind=Kind[self.kind.upper()],
        )

    def _count_cdf(self) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Poisson(FiniteJumps):
    """Compound Poisson jumps of size ``mean + sd Z +/- U(low, high)``.

    Parameters
    ----------
    rate
        The mean number of jumps in a day.
    mean, sd, uniform
        The size: a constant, the standard deviation of a normal term, and the ``[low, high]`` of
        a uniform term of random sign. With none of them, `sd` is 0.01, or 1 if there is a `scale`.
    scale
        ``"spot"`` multiplies the size by the volatility (per day) at the time of the jump, and
        ``"daily"`` by that volatility without its periodic factor.
    at
        ``"any"`` time, one or more times to choose among (``"10:00"``, or a fraction of the day),
        or the `share` of the day in which the periodic factor is ``"low"`` or ``"high"``.
    between
        Instead of `at`: a window ``[start, end]`` of the day, or a list of windows.
    kind
        With a `market`: whether each asset has its ``"own"`` jumps, or those of a ``"sector"`` or
        the whole ``"market"`` are the same. An asset takes the market's times its jump beta.

    Examples
    --------
    >>> Poisson(rate=0.2, sd=2, scale="spot", between=("14:00", "14:30")).rate
    0.2
    """

    name: ClassVar[str] = "poisson"
    rate: float = 1.0

    def _check(self) -> None:
        super()._check()
        self._within("rate", 0, _MOST_A_DAY)

    def _count_cdf(self) -> np.ndarray:
        return _poisson_cdf(self.rate)


@dataclass(frozen=True, kw_only=True)
class FixedCount(FiniteJumps):
    """Exactly `n` jumps a day. Sizes and times are as for `Poisson`."""

    name: ClassVar[str] = "count"
    n: int = 1

    def _check(self) -> None:
        super()._check()
        self._within("n", 0, _MOST_A_DAY)

    def _count_cdf(self) -> np.ndarray:
        return np.zeros(self.n)


@dataclass(frozen=True, kw_only=True)
class TemperedStable(Jumps):
    """Infinitely many jumps ``k dL``, with L symmetric and tempered stable.

    The Levy density of L is ``c exp(-tempering |x|) / |x|^(1 + index)``. The largest jumps, about
    `proposals` a day before tempering, are drawn one by one. A Brownian motion with their variance
    stands for all the smaller ones.

    References
    ----------
    Theodosiou and Zikes (2011), Table 5, whose k of 0.0161 is in percent.
    """

    name: ClassVar[str] = "tempered_stable"
    k: float = 0.000161
    index: float = 0.5
    c: float = 0.4
    tempering: float = 0.015
    proposals: int = 200

    def _check(self) -> None:
        self._positive("k", "c")
        self._within("tempering", 1e-9)
        self._require("index", 0.05 <= self.index < 2, "at least 0.05 and below 2")
        self._within("proposals", 1, _MOST_A_DAY)

    @property
    def variance(self) -> float:
        """The variance of a day's sum of jumps."""
        power = 2 - self.index
        return self.k**2 * 2 * self.c * math.gamma(power) / self.tempering**power

    def _cutoff(self) -> float:
        """The size that the untempered process exceeds `proposals` times a day."""
        return (2 * self.c / (self.index * self.proposals)) ** (1 / self.index)

    def _small_variance(self) -> float:
        from scipy.special import gammainc

        return self.variance * float(gammainc(2 - self.index, self.tempering * self._cutoff()))

    def _law(self, schedule: Schedule, profile: np.ndarray) -> JumpLaw:
        return JumpLaw(
            _poisson_cdf(self.proposals),
            np.arange(schedule.steps),
            low=self.k * self._cutoff(),
            index=self.index,
            tempering=self.tempering / self.k,
            small_variance=self._small_variance(),
            kind=Kind.QUIET,
        )


def _poisson_cdf(rate: float) -> np.ndarray:
    """P(count <= k) for each k that a 32-bit uniform draw can exceed."""
    from scipy.special import pdtr

    cdf = pdtr(np.arange(int(rate + 8 * math.sqrt(rate)) + 20), rate)
    return cdf[cdf < 1 - 2.0**-33]
