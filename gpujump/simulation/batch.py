"""A block of simulated assets and days, left on the backend's side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.paths.day import Paths
from gpujump.engine.paths.draws import Span
from gpujump.engine.paths.laws import Kind, PathLaw
from gpujump.engine.paths.paths import draw_paths
from gpujump.engine.paths.sample import sample_returns
from gpujump.simulation.design import Design
from gpujump.simulation.market import Market
from gpujump.simulation.schedule import Schedule
from gpujump.simulation.translate import first_state, path_law, sampling_law


@dataclass(frozen=True, eq=False)
class Batch:
    """Returns and their truth. Rows are sorted by asset, then day.

    Attributes
    ----------
    returns
        One float64 array for each sampling frequency of the schedule, all of the same paths.
    opens
        Per row, the log price seen at the open.
    paths
        What the kernel drew. Its jumps are a fixed number of slots per row, in no order; an unused
        slot has step -1 and size 0. Its members can be read from the batch itself.
    """

    schedule: Schedule
    backend: Backend
    assets: range
    days: range
    returns: tuple[Array, ...]
    opens: Array
    law: PathLaw
    paths: Paths

    def __getattr__(self, name: str) -> Array:
        return getattr(object.__getattribute__(self, "paths"), name)

    @property
    def n_jumps(self) -> Array:
        return (self.paths.jump_steps >= 0).sum(axis=1)

    @property
    def jump_variation(self) -> Array:
        return (self.paths.jump_sizes**2).sum(axis=1) + self.law.small_variance

    @property
    def starts(self) -> np.ndarray:
        """The first row of each asset, and the end (on the host)."""
        return np.arange(len(self.assets) + 1, dtype=np.int64) * len(self.days)

    @property
    def ids(self) -> np.ndarray:
        """The identity of each row, whatever the block it is made in (on the host)."""
        span = Span(0, self.assets, self.days)
        return span.ids(np.arange(span.rows))

    def jump_mask(self, frequency: int = 0, kind: Kind | None = None) -> np.ndarray:
        """Whether each return of one sampling frequency holds a jump (on the host)."""
        (rows, width), steps = self.returns[frequency].shape, self.backend.to_host(self.jump_steps)
        if kind is not None:
            steps = steps[:, self.slot_kinds == kind]
        # Unused slots point at -1, a spare column.
        mask = np.zeros((rows, width + 1), dtype=bool)
        mask[np.arange(rows)[:, None], steps // self.schedule.strides[frequency]] = True
        return mask[:, :width]

    def burst_mask(self, frequency: int = 0) -> np.ndarray:
        """Whether each return holds some of a drift burst (on the host)."""
        if self.law.burst is None or not self.law.burst.size:
            return np.zeros(self.returns[frequency].shape, bool)
        stride, first = self.schedule.strides[frequency], self.backend.to_host(self.burst_steps)
        steps = stride * np.arange(self.schedule.widths[frequency])
        return (first >= 0) & (steps + stride > first) & (steps < first + len(self.law.burst.moves))

    @property
    def slot_kinds(self) -> np.ndarray:
        return np.array([law.kind for law in self.law.jumps for _ in law.count_cdf], np.int8)


def simulate_batch(
    design: Design,
    schedule: Schedule,
    *,
    assets: range,
    days: int,
    seed: int,
    backend: Backend,
    after: Batch | None = None,
    universe: int | None = None,
    first_weekday: int = 0,
) -> Batch:
    """Consecutive days of some assets' paths, from their first day or from the end of `after`.

    The draws of an asset-day depend on the seed, the asset's number, the day's and the number of
    steps, and on nothing else. Each run of `universe` assets has a market of its own.
    """
    first_day = after.days.stop if after else 0
    span = Span(seed, assets, range(first_day, first_day + days))
    law, sampling, market = path_law(design, schedule), sampling_law(design), design.find(Market)
    loadings = market._loadings(seed, assets, universe) if market else None
    state = after.state if after else first_state(design, seed, assets, loadings)
    given = design.model._given(schedule, seed, assets, days)
    paths = draw_paths(backend, span, law, state, loadings, given, first_weekday)
    sampled = [
        sample_returns(backend, span, sampling, paths, width, stride)
        for width, stride in zip(schedule.widths, schedule.strides, strict=True)
    ]
    returns = tuple(returns for returns, _ in sampled)
    return Batch(schedule, backend, assets, span.days, returns, sampled[0][1], law, paths)
