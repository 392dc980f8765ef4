"""A block of simulated assets and days, left on the backend's side."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Batch:
    """Returns and their truth. Rows are sorted by asset, then day.

    Attributes
    ----------
    returns
        One float64 array for each sampling frequency of the schedule, all of the same paths.
    iv, iq, jump_variation, n_jumps
        Per row: integrated variance and quarticity, the sum of squared jumps, their number.
    drifting
        Per row, whether the design's `Drift` acted.
    opens
        Per row, the log price seen at the open.
    jump_steps, jump_sizes
        Per row, a fixed number of slots in no order. An unused slot has step -1 and size 0.
    state
        Per asset, what the next day starts from.
    """

    schedule: Schedule
    backend: Any
    assets: range
    days: range
    returns: tuple[Any, ...]
    iv: Any
    iq: Any
    jump_variation: Any
    n_jumps: Any
    drifting: Any
    opens: Any
    jump_steps: Any
    jump_sizes: Any
    state: Any

    @property
    def starts(self) -> np.ndarray:
        """The first row of each asset, and the end (on the host)."""
        return np.arange(len(self.assets) + 1, dtype=np.int64) * len(self.days)

    @property
    def ids(self) -> np.ndarray:
        """The identity of each row, whatever the block it is made in (on the host)."""
        assets, days = (
            np.arange(r.start, r.stop, dtype=np.uint64) for r in (self.assets, self.days)
        )
        return (assets[:, np.newaxis] << np.uint64(32) | days).ravel()

    def jump_mask(self, frequency: int = 0) -> Any:
        """Whether each return of one sampling frequency holds a jump."""
        xp, (rows, width) = self.backend.xp, self.returns[frequency].shape
        # Unused slots point at -1, a spare column.
        mask = xp.zeros((rows, width + 1), dtype=bool)
        mask[xp.arange(rows)[:, None], self.jump_steps // self.schedule.strides[frequency]] = True
        return mask[:, :width]


def simulate_batch(
    design: Design,
    schedule: Schedule,
    *,
    assets: range,
    days: int,
    seed: int,
    backend: Any,
    after: Batch | None = None,
) -> Batch:
    """Consecutive days of some assets' paths, from their first day or from the end of `after`.

    The draws of an asset-day depend on the seed, the asset's number, the day's and the number of
    steps, and on nothing else.
    """
    raise NotImplementedError
