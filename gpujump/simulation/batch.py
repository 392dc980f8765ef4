"""A block of simulated assets and days, left on the backend's side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.paths.draws import Span
from gpujump.engine.paths.paths import draw_paths
from gpujump.engine.paths.sample import sample_returns
from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule
from gpujump.simulation.translate import first_state, path_law, sampling_law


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
    backend: Backend
    assets: range
    days: range
    returns: tuple[Array, ...]
    iv: Array
    iq: Array
    jump_variation: Array
    n_jumps: Array
    drifting: Array
    opens: Array
    jump_steps: Array
    jump_sizes: Array
    state: Array

    @property
    def starts(self) -> np.ndarray:
        """The first row of each asset, and the end (on the host)."""
        return np.arange(len(self.assets) + 1, dtype=np.int64) * len(self.days)

    @property
    def ids(self) -> np.ndarray:
        """The identity of each row, whatever the block it is made in (on the host)."""
        span = Span(0, self.assets, self.days)
        return span.ids(np.arange(span.rows))

    def jump_mask(self, frequency: int = 0) -> Array:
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
    backend: Backend,
    after: Batch | None = None,
) -> Batch:
    """Consecutive days of some assets' paths, from their first day or from the end of `after`.

    The draws of an asset-day depend on the seed, the asset's number, the day's and the number of
    steps, and on nothing else.
    """
    first_day = after.days.stop if after else 0
    span = Span(seed, assets, range(first_day, first_day + days))
    law, sampling = path_law(design, schedule), sampling_law(design)
    paths = draw_paths(
        backend, span, law, after.state if after else first_state(design, seed, assets)
    )
    sampled = [
        sample_returns(backend, span, sampling, paths, width, stride)
        for width, stride in zip(schedule.widths, schedule.strides, strict=True)
    ]
    return Batch(
        schedule,
        backend,
        assets,
        span.days,
        returns=tuple(returns for returns, _ in sampled),
        iv=paths.iv,
        iq=paths.iq,
        jump_variation=(paths.jump_sizes**2).sum(axis=1) + law.small_variance,
        n_jumps=(paths.jump_steps >= 0).sum(axis=1),
        drifting=paths.drifting,
        opens=sampled[0][1],
        jump_steps=paths.jump_steps,
        jump_sizes=paths.jump_sizes,
        state=paths.state,
    )
