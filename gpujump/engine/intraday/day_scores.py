"""Each move's squared normal score, in NumPy: the twin of kernels/intraday/day_scores.h.

Levels and sizes are in units of the day's scale. The constants of the look back were chosen on the
designs of bench/calibration.py, where they trade news jumps found against aftershocks listed.
"""

from __future__ import annotations

import numpy as np

from gpujump.engine.intraday.day_fit import DayFit, reach_of

REACHES_BACK = 3
"""The look back spans this many times the reach of the local variance."""

_LOOK_BACK_COST = 5  # taking c off a squared score multiplies its p-value by more than exp(c / 2)
_GIVEN_BACK = 0.99  # of the level, for the size that the guard against aftershocks takes away
_LARGEST_SIZE = 14
_LOWEST_PAST = 0.02
_BURST = 1.25  # close sizes that exceed the usual ones by less than this factor are no burst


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

        Both are guarded by the closest moves, so that the burst which follows news is not listed.
        Volatility that clusters within days and is restless between them is rough, and leaves
        each estimate of it fewer degrees of freedom.
        """
        fit, close = self.fit, (9 * reach_of(self.fit.n) + 10) // 20
        sizes = np.minimum(np.abs(self.move) / fit.scale, _LARGEST_SIZE) * (1 - fit.rounded)
        sizes *= np.sqrt(np.pi / 2)
        roughness = self.clustering * unrest / np.sqrt(fit.n)

        around, count = fit.window(sizes, -close, close)
        burst = 5 * np.maximum((around - sizes) / (count - 1) - _BURST, 0)
        level = np.maximum(_GIVEN_BACK * self.level, burst**2)
        both_sides = self.against(level, self.doubt + roughness)

        past, count = self._past(sizes, unrest, earlier_scale)
        deviation = past + self._stir(sizes, past, close)
        behind = self.against(deviation**2, 1.15 / count + fit.doubt + roughness * unrest)
        return np.maximum(both_sides, behind - _LOOK_BACK_COST)

    def _past(
        self, sizes: np.ndarray, unrest: np.ndarray, earlier_scale: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean size before each move, and how many moves it is worth.

        Yesterday's scale stands in for those before the open, as far as it is a guide to today's.
        """
        span = REACHES_BACK * reach_of(self.fit.n)
        sums, today = self.fit.window(sizes, -span, -1)
        lent = np.minimum(2.5 / (unrest * span), 1) * (span - today)
        mean = (sums + lent * self.fit.against_today(earlier_scale)) / (today + lent)
        return np.maximum(mean, _LOWEST_PAST), today + lent

    def _stir(self, sizes: np.ndarray, past: np.ndarray, close: np.ndarray) -> np.ndarray:
        """What the last few moves add to the deviation, if they were large.

        News often straddles two intervals, so the very last counts less if it went the same way.
        The response is stronger where volatility clusters, and where a burst holds more returns.
        """
        recent, count = self.fit.window(sizes, -close, -1)
        rose = self.move > 0
        recent[:, 1:] -= 0.25 * sizes[:, :-1] * (rose[:, 1:] == rose[:, :-1])
        excess = (recent + (close - count) * past) / close - _BURST * past
        return (0.25 + 1.2 * self.clustering**4) * self.fit.n / 78 * np.maximum(excess, 0)
