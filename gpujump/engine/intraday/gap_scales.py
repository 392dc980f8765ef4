"""The scale of each overnight gap, from the asset's earlier days: kernels/intraday/gap_scales.h.

It is a level, the recent volatility of a day, times the usual ratio of a night to that level.
Weekends and holidays, the breaks, have a ratio of their own.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.intraday.runs import in_step
from gpujump.engine.kernel import Kernel, Launch

MEMORY = 6
"""Per asset, a decaying sum and its weight for each of days, nights and breaks. 0 when new."""

_DAY_DECAY, _NIGHT_DECAY, _BREAK_DECAY = 0.9, 0.995, 0.99
_LENT_NIGHTS, _LENT_BREAKS = 10, 15
_CLIP_DAY, _CLIP_GAP = 3, 2  # so that news does not raise the bar for the next
_CLIPPED_MEAN = 0.8599892857  # E min(|t|, 2) with 5 degrees of freedom
# A market that never closes has no gaps, so its night counts as five minutes of its day. If it
# closes for weekends, their gaps are unrelated to that night.
_LEAST_NIGHT, _LEAST_BREAK = 0.06, 0.15
_BREAK_OVER_NIGHT = 1.15


def gap_launch(
    starts: np.ndarray,
    sizes: np.ndarray,
    volatility: np.ndarray,
    borrowed: np.ndarray,
    is_break: np.ndarray,
    memory: np.ndarray,
) -> Launch:
    """The launch that fills its field ``scales`` and brings `memory` up to date."""
    fields = {"starts": starts, "sizes": sizes, "volatility": volatility, "borrowed": borrowed}
    fields |= {"is_break": is_break, "memory": memory, "scales": np.empty(len(sizes))}
    return Launch(len(starts) - 1, np.float64, 0, fields)


def _twin(
    items: int,
    *,
    starts: np.ndarray,
    sizes: np.ndarray,
    volatility: np.ndarray,
    borrowed: np.ndarray,
    is_break: np.ndarray,
    memory: np.ndarray,
    scales: np.ndarray,
) -> None:
    def learn(
        at: int, assets: np.ndarray, where: np.ndarray, new: np.ndarray, decay: float
    ) -> None:
        chosen = assets[where]
        memory[chosen, at] = decay * memory[chosen, at] + new[where]
        memory[chosen, at + 1] = decay * memory[chosen, at + 1] + 1

    for assets, rows in in_step(starts):
        days, day_weight, nights, night_weight, breaks, break_weight = memory[assets].T
        level, long = days / day_weight, is_break[rows]
        lent = _LENT_NIGHTS * (1 - (1 - _NIGHT_DECAY) * night_weight)
        night = np.maximum((nights + lent * borrowed[rows]) / (night_weight + lent), _LEAST_NIGHT)
        usual = np.hypot(_BREAK_OVER_NIGHT * night, _LEAST_BREAK)
        own = (breaks + _LENT_BREAKS) / (break_weight + _LENT_BREAKS)
        ratio = np.where(long, usual * own, night)
        # A ratio that rests on few nights is uncertain, which fattens the tails.
        scales[rows] = level * ratio * (1 + 1 / (night_weight + 4))

        clipped = np.minimum(sizes[rows] / level, _CLIP_GAP * ratio) / _CLIPPED_MEAN
        learn(2, assets, (clipped >= 0) & ~long, clipped, _NIGHT_DECAY)
        learn(4, assets, (clipped >= 0) & long, clipped / usual, _BREAK_DECAY)
        today = np.minimum(volatility[rows], np.where(day_weight > 4, _CLIP_DAY * level, np.inf))
        learn(0, assets, today > 0, today, _DAY_DECAY)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random = np.random.default_rng(5)
    starts, rows = np.array([0, 1, 1, 40, 90]), 90
    sizes, volatility = np.abs(random.standard_t(2, (2, rows)))
    sizes[40:] *= 1e-3
    sizes[::7], volatility[1::9] = np.nan, np.nan
    borrowed, memory = np.where(np.arange(rows) < 40, 0.5, 0.1), np.zeros((4, MEMORY))
    memory[0] = 5, 5, 9, 20, 3, 4
    yield gap_launch(starts, sizes, volatility, borrowed, np.arange(rows) % 5 == 0, memory)


GAP_SCALES = Kernel("GapScales", "intraday/gap_scales.h", _twin, _examples)
