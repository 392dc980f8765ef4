"""A user's function, or a user's Panel, as the model to which jumps and frictions are added."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from gpujump.engine.paths.laws import Dynamics, GivenDays, Volatility
from gpujump.errors import InputError, brief
from gpujump.hours.durations import DAY, SECOND, format_duration
from gpujump.methods.user_code import Travelling, blamed, name_of, reference_to
from gpujump.panel import Panel
from gpujump.simulation.copies import FittedDays, sample_of
from gpujump.simulation.models import Model
from gpujump.simulation.schedule import Schedule, nanoseconds

_MOST_DAYS = 10_000
_USUAL_DAY = 23_400  # seconds, for a panel that does not know its own


@dataclass(frozen=True, kw_only=True, repr=False)
class OwnModel(Model):
    """Its paths are drawn on the host, each from a generator keyed by the seed and the path."""

    def __post_init__(self) -> None:
        pass

    def _dynamics(self) -> Dynamics:
        return Dynamics(Volatility.GIVEN, 1.0)

    def _given(self, schedule: Schedule, seed: int, assets: range, days: int) -> GivenDays:
        paths = (
            self._path(np.random.default_rng([seed, asset]), asset, days, schedule.steps)
            for asset in assets
        )
        returns, deviations = map(np.concatenate, zip(*paths, strict=True))
        shocks = np.divide(returns, deviations, np.zeros(returns.shape), where=deviations > 0)
        return GivenDays(deviations * math.sqrt(schedule.steps), shocks)

    def _path(
        self, rng: np.random.Generator, asset: int, days: int, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """[days, n] each: the returns and their standard deviations."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, repr=False)
class FunctionModel(Travelling, OwnModel):
    """``function(rng, days, n)`` gives one path's returns, or those and their variances."""

    name: ClassVar[str] = "a function"
    function: Callable[..., Any]

    def __str__(self) -> str:
        return reference_to(self.function)

    def __repr__(self) -> str:
        return f"<{self} {self._digest()}>"

    def _fitted(self, schedule: Schedule) -> Schedule:
        return replace(schedule, step=math.gcd(*schedule.every))

    def _path(
        self, rng: np.random.Generator, asset: int, days: int, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        title = f"the model {name_of(self.function)}(rng, days, n)"
        with blamed(title):
            made = self.function(rng, days, n)
        given, variances = made if isinstance(made, tuple) and len(made) == 2 else (made, None)
        try:
            returns = np.asarray(given, np.float64)
        except (TypeError, ValueError):
            returns = np.empty(0)
        if returns.shape != (days, n):
            raise InputError(f"{title} must return shape {(days, n)}, not {brief(given)}")
        if not np.isfinite(returns).all():
            raise InputError(f"{title} gave a return that is NaN or infinite")
        if variances is None:
            variances = (returns**2).mean(axis=1, keepdims=True)
        try:
            variances = np.broadcast_to(np.asarray(variances, np.float64), returns.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"{title} must give variances that broadcast to {(days, n)}, not {brief(variances)}"
            ) from None
        if not (
            np.isfinite(variances) & ((variances > 0) | (variances == 0) & (returns == 0))
        ).all():
            raise InputError(f"{title} must give a finite variance above 0 for each return")
        return returns, np.sqrt(variances)


@dataclass(frozen=True, kw_only=True, repr=False)
class PanelModel(OwnModel):
    """Jump-free copies of a panel's full days. Paths take its assets in turn."""

    name: ClassVar[str] = "a panel"
    days: FittedDays
    starts: tuple[int, ...]
    step: int
    open: int | None

    @classmethod
    def of(cls, panel: Panel) -> PanelModel:
        sample = sample_of(panel, _MOST_DAYS)
        fitted = FittedDays.of(sample)
        usual = np.flatnonzero((~np.isnan(fitted.sigma)).mean(axis=0) >= 0.5)
        full = np.flatnonzero((fitted.sigma[:, usual] > 0).all(axis=1))
        if not len(usual) or not len(full):
            raise InputError("the panel has no full day to copy")
        starts = np.flatnonzero(np.diff(sample.codes[full], prepend=-1, append=-1))
        step, open = max(_USUAL_DAY // len(usual), 1) * SECOND, None
        if panel.every is not None:
            first = sample.intervals(full[0], usual[0])[0].tz_localize(None).as_unit("ns")
            step, open = nanoseconds("every", panel.every), int(first.asi8[0] % DAY)
        return cls(
            days=fitted.take(full, usual), starts=tuple(starts.tolist()), step=step, open=open
        )

    def __str__(self) -> str:
        return "panel"

    def __repr__(self) -> str:
        arrays = b"".join(array.tobytes() for array in vars(self.days).values())
        return f"<panel {self.starts} {self.step} {hashlib.sha256(arrays).hexdigest()}>"

    @property
    def _day(self) -> int:
        return self.step * self.days.sigma.shape[1]

    def _fitted(self, schedule: Schedule) -> Schedule:
        for every in schedule.every:
            if every % self.step or self._day % every:
                raise InputError(
                    f"every ({format_duration(every)}) must be a multiple of the panel's "
                    f"{format_duration(self.step)} that divides its {format_duration(self._day)}"
                )
        open = schedule.open if self.open is None else self.open
        return replace(schedule, step=self.step, day=self._day, open=open)

    def _path(
        self, rng: np.random.Generator, asset: int, days: int, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        asset %= len(self.starts) - 1
        first, count = self.starts[asset], self.starts[asset + 1] - self.starts[asset]
        fitted = self.days.take(first + (rng.integers(count) + np.arange(days)) % count)
        return fitted.draw(rng).returns(), fitted.sigma
