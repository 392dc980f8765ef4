"""`gpujump.simulate`: assets and dates for the paths of a design."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.errors import InputError, brief
from gpujump.hours import zones
from gpujump.hours.clock import Clock
from gpujump.hours.durations import DAY, format_duration, format_time_of_day
from gpujump.hours.sessions import Session
from gpujump.options import checked_count
from gpujump.panel import labels
from gpujump.panel.day_ends import DayEnds
from gpujump.simulation.batch import Batch, simulate_batch
from gpujump.simulation.design import Design
from gpujump.simulation.market import Market
from gpujump.simulation.own_models import OwnModel
from gpujump.simulation.parts import is_list
from gpujump.simulation.schedule import Length, Schedule
from gpujump.simulation.translate import path_law
from gpujump.simulation.truth import Record, SimulatedPanel, daily_truth

DEFAULT_MODEL = "ll1f"
SYMBOL_PREFIX = "SIM"
_FIRST_DATE, _LAST_DATE = np.datetime64("1678-01-01"), np.datetime64("2261-12-31")


def simulate(
    model: Any = DEFAULT_MODEL,
    *,
    jumps: Any = None,
    frictions: Any = None,
    assets: int = 1,
    days: int = 250,
    every: Length = "5min",
    step: Length = "1s",
    session: str = "09:30-16:00",
    tz: str = "UTC",
    start: Any = "2000-01-03",
    seed: int | None = 0,
    backend: str = "auto",
) -> SimulatedPanel:
    """Simulate the intraday returns of assets, and keep the truth.

    Parameters
    ----------
    model, jumps, frictions
        Each is a shorthand such as ``"poisson(rate=0.5, sd=0.02)"``, a mapping with a ``name``
        and options, or a list of those. Shorthands can also be joined by ``+``. Assets are
        independent unless a part is ``market``. The model may also be your own, as for `study`.
    assets, days
        The panel has ``assets * days`` rows. An asset's days are one path, on consecutive weekdays
        from the date `start`.
    every, step
        The length of a return, and of the Euler steps that are summed to it. The same seed and
        step give the same paths at any `every`.
    session, tz
        The trading hours and their time zone.
    seed
        Draws depend on the seed, the asset's number and the day's, and not on the backend, the
        threads or the size of the panel. None takes a fresh seed, kept as ``truth.seed``.

    Returns
    -------
    SimulatedPanel
        A `Panel` whose ``truth`` has the tables ``daily`` and ``jumps``.

    Examples
    --------
    >>> panel = simulate("heston", jumps="count(n=1)", frictions="diurnal", assets=2, days=5)
    >>> panel.shape, len(panel.truth.jumps)
    ((10, 78), 10)
    """
    design = Design.of(model, jumps, frictions, default=DEFAULT_MODEL)
    universe = Universe.of(design, assets, days, every, step, session, tz, start, seed, backend)
    return universe.panel(range(universe.assets))


@dataclass(frozen=True, eq=False)
class Universe:
    """A checked request for a simulation, of which any run of assets can be made on its own."""

    design: Design
    schedule: Schedule
    assets: int
    dates: np.ndarray
    origins: np.ndarray
    tz: str
    seed: int
    backend: Backend

    @classmethod
    def of(
        cls,
        design: Design,
        assets: int,
        days: int,
        every: Length,
        step: Length,
        session: str,
        tz: str,
        start: Any,
        seed: int | None,
        backend: str,
    ) -> Universe:
        if is_list(every):
            raise InputError("give one every; the same seed gives the same paths at any other")
        (opening, closing), *after_a_break = Session.parse(session).stretches
        if after_a_break:
            raise InputError(
                f"the simulator has no breaks; give one stretch of hours, not {session}"
            )
        length = timedelta(microseconds=(closing - opening) // 1000)
        schedule = Schedule.of(every, step=step, day=length, open=format_time_of_day(opening))
        if (fitted := design.model._fitted(schedule)).day != schedule.day:
            raise InputError(
                f"the panel's day lasts {format_duration(fitted.day)}; give such a session"
            )
        schedule = replace(schedule, step=fitted.step)
        design.check(schedule)
        dates, tz = _weekdays(start, checked_count("days", days, 1, 2**31 - 1)), zones.zone_name(tz)
        return cls(
            design,
            schedule,
            checked_count("assets", assets, 1, 2**31 - 1),
            dates,
            origins=zones.instants(dates.view(np.int64) * DAY + opening, tz),
            tz=tz,
            seed=secrets.randbits(63)
            if seed is None
            else checked_count("seed", seed, 0, 2**64 - 1),
            backend=get_backend(backend),
        )

    def names(self, assets: range) -> tuple[str, ...]:
        digits = max(len(str(self.assets - 1)), 3)
        return tuple(f"{SYMBOL_PREFIX}{asset:0{digits}d}" for asset in assets)

    def panels(self) -> Iterator[SimulatedPanel]:
        """The whole universe, a few assets at a time."""
        size = max(self._rows_at_a_time() // len(self.dates), 1)
        for first in range(0, self.assets, size):
            yield self.panel(range(first, min(first + size, self.assets)))

    def panel(self, assets: range) -> SimulatedPanel:
        days, width = len(self.dates), self.schedule.widths[0]
        returns, record = self._draw(assets)
        offsets = np.arange(width + 1, dtype=np.int64) * self.schedule.every[0]
        return SimulatedPanel(
            returns=returns,
            codes=np.repeat(np.arange(len(assets), dtype=np.int32), days),
            names=record.names,
            dates=np.tile(self.dates, len(assets)),
            every=timedelta(microseconds=self.schedule.every[0] // 1000),
            tz=self.tz,
            _clock=Clock.uniform(np.tile(self.origins, len(assets)), offsets),
            _ends=self._ends(record.opens, returns),
            _record=record,
        )

    def _draw(self, assets: range) -> tuple[np.ndarray, Record]:
        host, days = self.backend.to_host, len(self.dates)
        returns = _allocate(len(assets) * days, self.schedule.widths[0])
        daily: dict[str, np.ndarray] = {}
        jumps = []
        for batch in self._batches(assets):
            firsts = (np.array(batch.assets) - assets.start) * days
            rows = np.add.outer(firsts, np.array(batch.days)).ravel()
            returns[rows] = _finite(host(batch.returns[0]))
            for name, values in daily_truth(self.design, batch).items():
                daily.setdefault(name, np.empty(len(returns), values.dtype))[rows] = values
            steps, sizes = host(batch.jump_steps), host(batch.jump_sizes)
            used = np.nonzero(steps >= 0)
            jumps.append((rows[used[0]], steps[used], sizes[used], batch.slot_kinds[used[1]]))
        jump_rows, steps, sizes, kinds = map(np.concatenate, zip(*jumps, strict=True))
        order = np.argsort(jump_rows * self.schedule.steps + steps, kind="stable")
        if market := self.design.find(Market):
            traits = market._traits(self.seed, assets, None)
            daily |= {name: np.repeat(values, days) for name, values in traits.items()}
        return returns, Record(
            self.design,
            self.schedule,
            self.seed,
            self.names(assets),
            self.dates,
            opens=daily.pop("opens"),
            daily=daily,
            jump_rows=jump_rows[order],
            jump_steps=steps[order],
            jump_sizes=sizes[order],
            jump_kinds=kinds[order],
        )

    def _ends(self, opens: np.ndarray, returns: np.ndarray) -> DayEnds:
        logs = np.stack([opens, opens + returns.sum(axis=1)])
        open, close = np.exp(np.where(np.abs(logs) < 700, logs, np.nan))
        previous = np.resize(np.busday_offset(self.dates, -1), len(opens))
        return replace(DayEnds.unknown(len(opens)), open=open, close=close, previous_date=previous)

    def _batches(self, assets: range) -> Iterator[Batch]:
        """As many assets as fit come first, since it is assets that run side by side."""
        rows = self._rows_at_a_time()
        in_one_go = len(self.dates) if isinstance(self.design.model, OwnModel) else 1
        size = max(rows // in_one_go, 1)
        for first in range(0, len(assets), size):
            some, batch = assets[first : first + size], None
            days = max(rows // len(some), in_one_go)
            for done in range(0, len(self.dates), days):
                batch = simulate_batch(
                    self.design,
                    self.schedule,
                    assets=some,
                    days=min(days, len(self.dates) - done),
                    seed=self.seed,
                    backend=self.backend,
                    after=batch,
                    first_weekday=self.dates[0].item().weekday(),
                )
                yield batch

    def _rows_at_a_time(self) -> int:
        law = path_law(self.design, self.schedule)
        slots = sum(len(source.count_cdf) for source in (*law.jumps, law.factor_jumps) if source)
        return max(self.backend.block_values() // (self.schedule.widths[0] + slots + 8), 1)


def _weekdays(start: Any, days: int) -> np.ndarray:
    first = labels.as_dates(start)
    if first.ndim or not _FIRST_DATE <= first <= _LAST_DATE:
        raise InputError(
            f"start must be one date from {_FIRST_DATE} to {_LAST_DATE}, not {brief(start)}"
        )
    most = int(np.busday_count(first, _LAST_DATE + np.timedelta64(1, "D")))
    if days > most:
        raise InputError(
            f"timestamps end on {_LAST_DATE}, {most:,} weekdays after the start; spread the "
            f"{days:,} days over more assets, which also uses more cores"
        )
    return np.busday_offset(first, np.arange(days), roll="forward")


def _allocate(rows: int, width: int) -> np.ndarray:
    try:
        return np.empty((rows, width))
    except (MemoryError, ValueError):
        raise InputError(
            f"{rows:,} asset-days of {width:,} returns do not fit in memory; `gpujump simulate` "
            "writes files a few assets at a time, and gpujump.study keeps only tallies"
        ) from None


def _finite(returns: np.ndarray) -> np.ndarray:
    if not np.isfinite(returns).all():
        raise InputError(
            "the simulated price overflowed; parameters are per day, and a long explosive path "
            "needs drift(restart=true)"
        )
    return returns
