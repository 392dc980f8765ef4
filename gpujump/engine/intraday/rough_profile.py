"""A first look at the periodicity: mean absolute returns per slot, each day on its own scale."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.day import Days, day_team, example_days, total
from gpujump.engine.intraday.runs import Runs, in_step
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes


def rough_totals(returns: Array, order: np.ndarray, starts: np.ndarray, backend: Backend) -> Array:
    """[groups, 2, width]: sums of sizes and of weights over rows `order[starts[g]:starts[g+1]]`."""
    runs = Runs.of(starts)
    launch = _launch_of(returns, order, runs, backend)
    backend.launch(ROUGH_PROFILE, launch)
    return runs.add_up(launch.fields["totals"], backend)


def _launch_of(returns: Array, order: np.ndarray, runs: Runs, backend: Backend) -> Launch:
    width, dtype = returns.shape[1], returns.dtype
    fields = {
        "returns": returns,
        "order": backend.asarray(order, np.int64),
        "bounds": backend.asarray(runs.bounds, np.int64),
        "totals": backend.xp.empty((len(runs), 2, width)),
        "width": width,
    }
    scratch = scratch_bytes((dtype, width + 16), *[(dtype, width)] * 3)
    return Launch(len(runs), dtype, scratch, fields, day_team(scratch), ("width",))


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    totals: np.ndarray,
    width: int,
) -> None:
    totals[:] = 0
    for runs, positions in in_step(bounds):
        days = Days.of(returns[order[positions]])
        r = np.nan_to_num(days.r)
        mean_size = total(np.abs(r)) / days.moves

        # A zero next to a move counts by the share of the day's zeros that rounding explains.
        rounded = days.tick / (np.pi * total(np.abs(r))) * (days.moves + days.zeros) ** 2
        share = np.minimum(1, rounded / np.maximum(days.zeros, 1))
        padded = np.pad(days.moved, ((0, 0), (1, 1)))
        weight = days.moved + share * ((days.r == 0) & (padded[:, :-2] | padded[:, 2:]))

        kept = weight * (np.abs(r) <= 3 * np.sqrt(np.pi / 2) * mean_size)
        size = np.abs(r - total(kept * r) / total(kept))
        spread = np.maximum(total(kept * size) / total(kept), 1e-3 * mean_size)
        totals[runs[days.testable], 0] += weight * np.minimum(size / spread, 15)
        totals[runs[days.testable], 1] += weight


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width in (7, 78):
        returns = example_days(dtype, width)
        order, starts = np.arange(len(returns))[::-1], np.array([0, 3, 3, len(returns)])
        yield _launch_of(returns, order, Runs.of(starts, 5), Backend())


ROUGH_PROFILE = Kernel("RoughProfile", "intraday/rough_profile.h", _twin, _examples)
