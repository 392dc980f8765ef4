"""Each move's squared normal score, in NumPy: the twin of kernels/intraday/day_scores.h.

Levels and sizes are in units of the day's scale. The constants of the look back were chosen on the
designs and the real days of bench/calibration.py, where they trade jumps found against aftershocks.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gpujump.engine.intraday.day_fit import DayFit, reach_of

REACHES_BACK = 3
"""The look back spans this many times the reach of the local variance."""

_LOOK_BACK_COST = 6  # taking c off a squared score multiplies its p-value by more than exp(c / 2)
_GIVEN_BACK = 0.99  # of the level, for the size that roughness and the guard take away
_LARGEST_SIZE = 14
_LOWEST_PAST = 0.02
_SHOCK = 27  # a squared ratio to the past


class DayScores:
    """Each array has a row per day, with the day's moves first."""

    def __init__(self, fit: DayFit, clustering: np.ndarray, in_profile: bool) -> None:
        self.fit, self.clustering = fit, clustering
        share = fit.weight**2
        # Where only some zeros are stale, the moves that do catch up exceed the average.
        late = np.minimum(1, fit.catch_up * (1 + 2 * fit.catch_up))
        self.shape = (fit.own + late * fit.skipped) * share + fit.lead**2 / fit.information
        self.without = np.maximum(1 - in_profile * fit.doubt * (fit.lesson - 1), 0.5)
        self.floor = fit.days.tick**2 / 4 * share
        self.move = fit.x - fit.drift * fit.lead
        self.level = 1 + clustering * (fit.local - 1)
        self.doubt = clustering / fit.neighbours + (1 - clustering) / (fit.n - 1) + fit.doubt

    def against(self, level: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        """The scores, given a variance and one over its degrees of freedom."""
        variance = np.maximum(self.shape * (self.fit.scale**2 * level) * self.without, self.floor)
        freedom = 1 / doubt
        ratio = np.minimum(self.move**2 / variance, 1e30) / freedom
        # Student's t as a normal deviate. The tail errs on the heavy side, and little.
        return np.where(self.fit.live, np.maximum(freedom - 0.5, freedom / 2) * np.log1p(ratio), 0)

    def of_both_sides(self) -> np.ndarray:
        return self.against(self.level, self.doubt)

    def with_look_back(self, unrest: np.ndarray, earlier_scale: np.ndarray) -> np.ndarray:
        """The larger of two scores: against both sides, and at a cost against the past alone.

        Both are guarded against the burst that follows a shock. But news often straddles two
        intervals, so a move that carries on a shock has only to beat the past by a margin.
        Volatility that clusters within days and is restless between them is rough, and leaves
        each estimate of it fewer degrees of freedom.
        """
        fit, clustering = self.fit, self.clustering
        past, past_doubt = self._past(unrest, earlier_scale)
        shock = self.move**2 >= _SHOCK * self.shape * self.without * (fit.scale * past) ** 2
        burst = self._burst(shock & fit.live, past)
        roughness = 0.8 * clustering * unrest / np.sqrt(fit.n)
        level = np.maximum(_GIVEN_BACK * self.level, burst**2)
        both_sides = self.against(level, self.doubt + roughness)

        # Large moves count for more where volatility clusters, and where a burst holds more moves.
        response = (0.2 + clustering**4) * np.sqrt(fit.n / 78)
        same_way = ((self.move > 0) == _previous(self.move > 0)) & _previous(fit.live)
        deviation = np.maximum(past + response * self._stir(past, same_way), burst)
        carries_on = same_way & _previous(shock)
        deviation = np.where(carries_on, np.minimum(deviation, (1 + response) * past), deviation)
        doubt = past_doubt + fit.doubt + 5 * roughness * unrest + clustering * fit.n / 31_200
        return np.maximum(both_sides, self.against(deviation**2, doubt) - _LOOK_BACK_COST)

    @cached_property
    def _sizes(self) -> np.ndarray:
        """Each estimates the deviation. A zero due to rounding is as large as the drift."""
        fit = self.fit
        seen = np.minimum(np.abs(self.move) / fit.scale, _LARGEST_SIZE)
        unseen = np.abs(fit.drift * fit.lead) / fit.scale
        return np.sqrt(np.pi / 2) * (seen + fit.rounded * (unseen - seen))

    @cached_property
    def _close(self) -> np.ndarray:
        """How many moves on a side show a burst."""
        return (9 * reach_of(self.fit.n) + 10) // 20

    def _past(self, unrest: np.ndarray, earlier_scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean size before each move but for the very last, and the doubt of it.

        Yesterday's scale stands in for those before the open, as far as it is a guide to today's.
        The first few moves have little else to go by.
        """
        span = REACHES_BACK * reach_of(self.fit.n)
        sums, today = self.fit.window(self._sizes, -span - 1, -2)
        lent = np.minimum(6 / (unrest * span), 1) * (span - today)
        mean = (sums + lent * self.fit.against_today(earlier_scale)) / (today + lent)
        doubt = 0.8 / (today + lent) + unrest * (lent / (today + lent)) ** 8
        return np.maximum(mean, _LOWEST_PAST), doubt

    def _stir(self, past: np.ndarray, same_way: np.ndarray) -> np.ndarray:
        """By how much the last few moves exceed the past. The last counts less if `same_way`."""
        recent, count = self.fit.window(self._sizes, -self._close, -1)
        recent -= 0.75 * same_way * _previous(self._sizes)
        return np.maximum((recent + (self._close - count) * past) / self._close - 1.25 * past, 0)

    def _burst(self, shock: np.ndarray, past: np.ndarray) -> np.ndarray:
        """A deviation that hardly any move beats, if the close ones since a shock show a burst.

        The shock is the first in the fifth of a day before the move. Without one it is 0.
        """
        position, close, last = np.arange(shock.shape[1]), self._close, shock.shape[1] - 1
        coming = np.minimum.accumulate(np.where(shock, position, last)[:, ::-1], axis=1)
        start = np.maximum(position - np.maximum(self.fit.n // 5, close), 0)
        first = np.take_along_axis(coming[:, ::-1], start, axis=1)
        sums, count = self.fit.window(self._sizes, np.clip(first + 1 - position, -close, 0), close)
        calm = np.minimum(np.take_along_axis(past, first, axis=1), 1)
        excess = (sums - self._sizes) / np.maximum(count - 1, 1) - 1.15 * calm
        return 10 * np.maximum(excess, 0) * (first < position)


def _previous(by_move: np.ndarray) -> np.ndarray:
    return np.pad(by_move[:, :-1], ((0, 0), (1, 0)))
