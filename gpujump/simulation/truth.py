"""A simulated panel, and what really happened in it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.errors import InputError
from gpujump.panel import Panel, labels
from gpujump.simulation.batch import Batch
from gpujump.simulation.design import Design
from gpujump.simulation.events import DriftBurst, Overnight
from gpujump.simulation.market import Market
from gpujump.simulation.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("own", "sector", "market", "own")  # by the kernel's codes


def daily_truth(design: Design, batch: Batch) -> dict[str, np.ndarray]:
    """What a `Record` keeps of each row, on the host. A part that is absent has no column."""
    names = {name: name for name in ("opens", "iv", "iq", "jump_variation", "n_jumps")}
    if design.find(Overnight):
        names |= {"overnight": "nights", "overnight_jump_size": "night_jumps"}
    if design.find(DriftBurst):
        names |= {"burst_size": "burst_sizes", "burst_time": "burst_steps"}
    if design.find(Market):
        names |= {"market_iv": "market_iv"}
    daily = {
        key: batch.backend.to_host(getattr(batch, name)).ravel() for key, name in names.items()
    }
    if market := design.find(Market):
        daily["market_iv"] = market.correlation * daily["market_iv"]
        daily["sector_iv"] = market._within_sector * batch.backend.to_host(batch.market_iv)
    return daily


def true_covariance(day: dict[str, np.ndarray]) -> np.ndarray:
    """From the daily truth of the assets of one market on one date."""
    matrix = np.zeros((len(day["iv"]), len(day["iv"])))
    if "beta" in day:
        together = (day["sector"][:, None] == day["sector"]) & (day["sector"] >= 0)
        matrix = np.outer(day["beta"], day["beta"]) * day["market_iv"] + together * day["sector_iv"]
    np.fill_diagonal(matrix, day["iv"])
    return matrix


@dataclass(frozen=True, eq=False)
class Record:
    """What a simulation drew, by row. It outlives selections from the panel."""

    design: Design
    schedule: Schedule
    seed: int
    names: tuple[str, ...]
    dates: np.ndarray
    daily: dict[str, np.ndarray]
    opens: np.ndarray
    jump_rows: np.ndarray  # sorted by row, then step
    jump_steps: np.ndarray
    jump_sizes: np.ndarray
    jump_kinds: np.ndarray

    def rows_of(self, panel: Panel) -> np.ndarray:
        """The row here of each of the panel's."""
        _, (_, codes) = labels.unite_names([self.names, panel.names])
        assets = codes.astype(np.int64)[panel.codes]
        return assets * len(self.dates) + np.searchsorted(self.dates, panel.dates)


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """What a simulation put into a panel.

    Attributes
    ----------
    daily
        A row for each of the panel's: ``symbol``, ``date``, the integrated variance ``iv`` and
        quarticity ``iq``, the sum of squared jumps ``jump_variation`` and their number ``n_jumps``.
        With the part ``overnight``: the gap before the open, ``overnight``, and the jump in it,
        ``overnight_jump_size``. With ``drift_burst``: the peak's ``burst_time``, and the move up to
        it, ``burst_size``. With ``market``: ``beta``, ``jump_beta``, ``sector``, and the integrated
        variances of the market and of a sector's factor, ``market_iv`` and ``sector_iv``.
    jumps
        A row per jump: ``symbol``, ``date``, its ``time`` and ``size``, the ``start`` and ``end``
        of the interval that holds it, and that return's ``row`` and ``column`` in the panel.
        With ``market``, also its ``kind``: own, sector or market.
    periodicity
        The periodic factor of each interval.
    design, seed
        The shorthand with every parameter, and the seed, that give these paths again.
    """

    daily: pd.DataFrame
    jumps: pd.DataFrame
    periodicity: np.ndarray
    design: str
    seed: int

    def covariance(self, date: Any) -> pd.DataFrame:
        """The integrated covariance of one date, without its jumps, labelled by symbol."""
        import pandas as pd

        day = self.daily[self.daily["date"] == labels.as_dates(date)]
        if day.empty:
            raise InputError(f"the panel has no row on {labels.as_dates(date)}")
        columns = {name: day[name].to_numpy() for name in day}
        symbols = pd.Index(columns["symbol"], name="symbol")
        return pd.DataFrame(true_covariance(columns), index=symbols, columns=symbols)

    def __repr__(self) -> str:
        return (
            f"Truth: {len(self.jumps):,} jumps in {len(self.daily):,} asset-days, "
            f"seed {self.seed}\n{self.design}\nSee .daily, .jumps and .periodicity"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SimulatedPanel(Panel):
    """A `Panel` from `gpujump.simulate`, with its `truth`.

    The truth follows a selection of rows. `save` and `concat` keep the returns alone.
    """

    _record: Record | None = None

    @cached_property
    def truth(self) -> Truth:
        """The integrated variance of each row, and the time and size of each jump."""
        import pandas as pd

        record = self._record
        if record is None:
            raise InputError("only gpujump.simulate makes a panel with a truth")
        rows = record.rows_of(self)
        daily: dict[str, Any] = {name: values[rows] for name, values in record.daily.items()}
        if burst := record.design.find(DriftBurst):
            starts, step = daily["burst_time"], record.schedule.step
            peaks = ((starts + burst._steps(record.schedule)) * step).astype("m8[ns]")
            daily["burst_time"] = (self.intervals(np.arange(len(self)), 0)[0] + peaks).where(
                starts >= 0
            )
        return Truth(
            daily=pd.DataFrame({"symbol": self.symbols, "date": self.dates, **daily}),
            jumps=self._jumps(record, rows),
            periodicity=record.design.periodicity(record.schedule),
            design=str(record.design),
            seed=record.seed,
        )

    def _jumps(self, record: Record, recorded_rows: np.ndarray) -> pd.DataFrame:
        import pandas as pd

        counts = record.daily["n_jumps"][recorded_rows]
        rows = np.repeat(np.arange(len(self)), counts)
        ranks = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
        picked = np.searchsorted(record.jump_rows, recorded_rows)[rows] + ranks
        columns, earlier = np.divmod(record.jump_steps[picked], record.schedule.strides[0])
        start, end = self.intervals(rows, columns)
        kinds = {"kind": np.array(_KINDS, object)[record.jump_kinds[picked]]}
        return pd.DataFrame(
            {
                "symbol": self.symbols[rows],
                "date": self.dates[rows],
                "time": start + ((earlier + 1) * record.schedule.step).astype("m8[ns]"),
                "size": record.jump_sizes[picked],
                "start": start,
                "end": end,
                "row": rows,
                "column": columns,
                **(kinds if record.design.find(Market) else {}),
            }
        )
