"""The volatility of each interval, from its neighbours: kernels/intraday/spot_filter.h.

Returns are divided by the periodic profile. The mean root of the neighbouring moves, which a jump
hardly raises, gives a rough level. A return far beyond it counts as an ordinary one, and the
variance is then the mean of the neighbouring squares, zeros included.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns

_ROOT_MEAN = 0.8221789586624586  # E sqrt|Z|
_CUT, _IN_PLACE = 4, 1.5
_LEAST_WEIGHT = 2.1  # three neighbours


def spot_launch(
    returns: Array,
    profiles: np.ndarray,
    choices: np.ndarray,
    halflife: float,
    causal: bool,
    backend: Backend,
) -> Launch:
    """The launch that fills its field ``spot``. `profiles` and `choices` are on the host."""
    (rows, width), dtype = returns.shape, returns.dtype
    fields = {
        "returns": returns,
        "profiles": backend.asarray(profiles, dtype),
        "choices": backend.asarray(choices, np.int64),
        "spot": backend.xp.empty_like(returns),
        "width": width,
        "causal": causal,
        "decay": 0.5 ** (1 / halflife),
    }
    return Launch(rows, dtype, scratch_bytes(*[(dtype, 2 * width)] * 4), fields)


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    profiles: np.ndarray,
    choices: np.ndarray,
    spot: np.ndarray,
    width: int,
    causal: bool,
    decay: float,
) -> None:
    profile = profiles[choices[:, 0]].astype(np.float64)
    sizes = np.abs(returns / profile)
    if causal:
        before = np.where(choices[:, 1:], np.abs(np.roll(returns, 1, axis=0) / profile), np.nan)
        sizes = np.hstack([before, sizes])
    sizes = np.ascontiguousarray(sizes.T)
    exists = np.isfinite(sizes)
    decays = np.where(exists, decay, 1)

    def around(terms: np.ndarray) -> np.ndarray:
        terms, sums = np.where(exists, terms, 0), np.zeros(sizes.shape)
        for step in (1,) if causal else (1, -1):
            running = np.zeros(items)
            for i in range(len(sizes))[::step]:
                sums[i] += running
                running = decays[i] * running + terms[i]
        return sums

    moves, weights = around(sizes > 0), around(exists)
    level = np.where(moves > _LEAST_WEIGHT, (around(sizes**0.5) / (_ROOT_MEAN * moves)) ** 2, sizes)
    variance = around(np.where(sizes > _CUT * level, _IN_PLACE * level, sizes) ** 2) / weights
    variance[~exists | (weights <= _LEAST_WEIGHT)] = np.nan
    spot[:] = profile * np.sqrt(variance[-width:].T)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    for width, causal in ((7, False), (7, True), (78, False), (45, True)):
        returns = example_returns(dtype, width)
        row, profiles = np.arange(len(returns)), 1 + np.arange(2 * width).reshape(2, width) / width
        choices = np.column_stack([row % 2, row % 5 > 0])
        yield spot_launch(returns, profiles, choices, 6, causal, Backend())


SPOT_FILTER = Kernel("SpotFilter", "intraday/spot_filter.h", _twin, _examples)
