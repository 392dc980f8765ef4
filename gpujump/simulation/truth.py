"""A simulated panel, and what really happened in it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpujump.errors import InputError
from gpujump.panel import Panel, labels
from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

DAILY_TRUTH = ("iv", "iq", "jump_variation", "n_jumps")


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
    jumps
        A row per jump: ``symbol``, ``date``, its ``time`` and ``size``, the ``start`` and ``end``
        of the interval that holds it, and that return's ``row`` and ``column`` in the panel.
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
        daily = {name: record.daily[name][rows] for name in DAILY_TRUTH}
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
            }
        )
