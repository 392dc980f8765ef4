"""A model together with its drift, jumps and frictions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from gpujump.engine.paths.laws import JumpLaw
from gpujump.errors import InputError
from gpujump.hours.durations import format_duration
from gpujump.simulation.drift import Drift
from gpujump.simulation.events import DriftBurst, Event, Overnight
from gpujump.simulation.frictions import Friction, Periodic, Ticks
from gpujump.simulation.jumps import FiniteJumps, Jumps, TemperedStable
from gpujump.simulation.market import Market
from gpujump.simulation.models import Model
from gpujump.simulation.own_models import OwnModel
from gpujump.simulation.parts import Part
from gpujump.simulation.schedule import Schedule
from gpujump.simulation.shorthand import parse_parts

P = TypeVar("P", bound=Part)


@dataclass(frozen=True)
class Design:
    """All that is simulated. ``Design.of(str(design))`` is the design again."""

    parts: tuple[Part, ...]

    @classmethod
    def of(cls, *specs: Any, default: str = "brownian") -> Design:
        """The design of any parts, shorthands or mappings. `default` is the model if none is."""
        parts = parse_parts([spec.parts if isinstance(spec, cls) else spec for spec in specs])
        models = [part for part in parts if isinstance(part, Model)] or parse_parts(default)
        if len(models) > 1:
            raise InputError(f"give one model, not {' and '.join(part.name for part in models)}")
        single = [part.name for part in parts if not isinstance(part, Jumps | Periodic)]
        for name in single:
            if single.count(name) > 1:
                raise InputError(f"{name} is given more than once; keep one")
        kinds = (Market, Drift, Jumps, Event, Friction)
        rest = (part for kind in kinds for part in parts if isinstance(part, kind))
        design = cls((*models, *rest))
        design._check_restarts()
        design._check_market()
        return design

    def _check_restarts(self) -> None:
        """Drift and ticks act on one price. Only a drift that ignores its level may disagree."""
        drift, ticks = self.find(Drift), self.find(Ticks)
        if drift and ticks and drift.restart != ticks.restart and (drift.restart or drift.theta):
            raise InputError(
                "drift and ticks act on the same price, so restart=true must be given to both "
                "or to neither"
            )
        if self.find(Overnight) and any(part and part.restart for part in (drift, ticks)):
            raise InputError("restart=true opens every day at one price, so it rules out overnight")

    def _check_market(self) -> None:
        market = self.find(Market)
        for jumps in self.all(FiniteJumps):
            if jumps.kind != "own" and not (market and (market.sectors or jumps.kind == "market")):
                part = "market" if jumps.kind == "market" else "market(sectors=5)"
                raise InputError(f"{jumps.name}(kind={jumps.kind}) needs a part such as {part}")
        if market and isinstance(self.model, OwnModel):
            raise InputError(f"market needs a built-in model, not {self.model.name}")
        if market and market.index and self.find(TemperedStable):
            raise InputError("tempered_stable cannot be kept out of an index; give index=false")

    def without_jumps(self) -> Design:
        """The null hypothesis of a test: the same with no jump, and no drift in a burst."""
        parts = (part for part in self.parts if not isinstance(part, Jumps))
        return Design(tuple(replace(p, size=0) if isinstance(p, DriftBurst) else p for p in parts))

    def __str__(self) -> str:
        return " + ".join(map(str, self.parts))

    @property
    def model(self) -> Model:
        """The model of the continuous part."""
        return self.all(Model)[0]

    def all(self, kind: type[P]) -> list[P]:
        """The parts of a kind."""
        return [part for part in self.parts if isinstance(part, kind)]

    def find(self, kind: type[P]) -> P | None:
        """The part of a kind that a design has at most one of."""
        return next(iter(self.all(kind)), None)

    def check(self, schedule: Schedule) -> None:
        """Refuse a schedule on which the design cannot be simulated. Nothing is drawn."""
        dynamics = self.model._dynamics()
        if max(dynamics.reversion, dynamics.reversion2) > schedule.steps / 2:
            raise InputError(
                f"{self.model.name} reverts to its mean too fast for Euler steps of "
                f"{format_duration(schedule.step)}; shorten step. Rates are per day, not per year"
            )
        self.jump_laws(schedule)
        for event in self.all(Event):
            event._fields(schedule)

    def profile(self, schedule: Schedule) -> np.ndarray:
        """The periodic factor of each Euler step."""
        times = schedule.midpoints()
        factors = (part._factor(times) for part in self.all(Periodic))
        return math.prod(factors, start=np.ones(schedule.steps))  # type: ignore[call-overload]

    def periodicity(self, schedule: Schedule, frequency: int = 0) -> np.ndarray:
        """The root mean square of the periodic factor in each interval of one frequency."""
        squares = self.profile(schedule).reshape(schedule.widths[frequency], -1) ** 2
        return np.sqrt(squares.mean(axis=1))

    def jump_laws(self, schedule: Schedule) -> list[JumpLaw]:
        """The sources of price jumps, for the kernels."""
        profile = self.profile(schedule)
        return [part._law(schedule, profile) for part in self.all(Jumps)]
