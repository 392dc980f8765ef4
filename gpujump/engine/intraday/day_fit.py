"""Days of the robust test in NumPy: the twin of kernels/intraday/day_fit.h, and its explanation.

A move (a non-zero return) that follows k zeros has mean m (1 + g k) and variance
s^2 (f^2 + g F), where m and s are the day's drift and scale, f^2 is the slot's variance, F sums
f^2 over the k zeros, and g says how far the asset's price catches up after standing still.
"""

from __future__ import annotations

import numpy as np

from gpujump.engine.intraday.day import Days, total

TALLIES = 6
"""Evidence is squares per slot, counts per slot, then the numerators and denominators of catching
up, clustering and unrest."""

_CUT = 3
_TRUNCATED_VARIANCE = 0.9733369246625415  # E[z^2 given |z| < 3]
_WINSORISED_VARIANCE = 0.9950072780344537  # E[min(z^2, 9)]
_MOST_ROUNDED = 0.6
_LARGEST_SQUARE = 12


def reach_of(moves: np.ndarray | int) -> np.ndarray:
    """How many moves on each side make the local variance."""
    return (4.73 * np.sqrt(np.sqrt(moves)) + 0.5).astype(np.int64)


class DayFit:
    """Each array has a row per day, with the day's moves first and zeros after them."""

    def __init__(
        self, days: Days, variance: np.ndarray, doubt: np.ndarray, catch_up: np.ndarray
    ) -> None:
        """`doubt` is one over a slot's degrees of freedom."""
        self.days, self.n, self.catch_up = days, days.moves, catch_up
        self.slot = np.argsort(~days.moved, axis=1, kind="stable")
        self.live = np.arange(days.r.shape[1]) < self.n
        self.own, self.doubt = self.gather(variance), self.gather(doubt)
        still = (days.r == 0) & (doubt < 0.9)  # a slot that never moves has nothing to catch up
        self.skipped = self._since_last_move(still * variance)
        self.weight = self.live / np.sqrt(self.own + catch_up * self.skipped)
        self.x = np.nan_to_num(self.gather(days.r)) * self.weight
        self.lead = (1 + catch_up * self._since_last_move(still)) * self.weight
        self._settle()
        self._average_locally()

    def gather(self, by_slot: np.ndarray) -> np.ndarray:
        return np.take_along_axis(by_slot, self.slot, axis=1)

    def scatter(self, by_move: np.ndarray) -> np.ndarray:
        by_slot = np.empty(by_move.shape)
        np.put_along_axis(by_slot, self.slot, np.where(self.live, by_move, 0), axis=1)
        return by_slot

    def _since_last_move(self, by_slot: np.ndarray) -> np.ndarray:
        return np.diff(self.gather(np.cumsum(by_slot, axis=1)), axis=1, prepend=0) * self.live

    def _settle(self) -> None:
        """Drift and scale from the moves within three standard deviations.

        Zeros are left out, whatever their cause. Those due to rounding were small returns, so a
        move stands for a zero in their place with the chance that rounding hides a return there.
        """
        x, lead, n = self.x, self.lead, self.n
        drift, scale = np.zeros(n.shape), np.sqrt(np.pi / 2) * total(np.abs(x)) / n
        for _ in range(3):
            # Near enough to the normal density, and much quicker.
            density = np.maximum(1 - (drift * lead / scale) ** 2 / 16, 0) ** 8 / np.sqrt(2 * np.pi)
            rounded = np.minimum(self.days.tick * self.weight / scale * density, _MOST_ROUNDED)
            kept = self.live & (np.abs(x - drift * lead) <= _CUT * scale)
            counted = kept * (1 - rounded) * x
            self.information, cross = total(kept * lead**2), total(counted * lead)
            drift, squares = cross / self.information, total(counted * x)
            residual = np.maximum(squares - drift * cross, 1e-5 * squares)
            scale = np.sqrt(residual / (_TRUNCATED_VARIANCE * np.maximum(total(kept) - 1, 1)))
        both = (1 - rounded) * (x - drift * lead) ** 2 + rounded * (drift * lead) ** 2
        self.squares = np.minimum(both / scale**2 * n / (n - 1), _LARGEST_SQUARE)
        self.lesson = np.minimum(self.squares, _CUT**2) / _WINSORISED_VARIANCE
        self.drift, self.scale, self.rounded = drift, scale, rounded
        self.plain_scale = scale * self.days.largest

    def _average_locally(self) -> None:
        reach = reach_of(self.n)
        window, count = self.window(self.squares, -reach, reach)
        self.neighbours = np.maximum(count - 1, 1)
        self.local = (window - self.squares) / self.neighbours

    def window(
        self, by_move: np.ndarray, first: np.ndarray | int, last: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sum over the moves from `first` to `last` places after each, and their number."""
        position = np.arange(by_move.shape[1])
        start, end = (np.clip(position + offset, 0, self.n) for offset in (first, last + 1))
        running = np.pad(np.cumsum(by_move, axis=1), ((0, 0), (1, 0)))
        sums = np.take_along_axis(running, end, 1) - np.take_along_axis(running, start, 1)
        return sums, end - start

    def against_today(self, plain_scale: np.ndarray) -> np.ndarray:
        """An earlier day's scale in units of this day's; 1 where there is none, which is 0."""
        return np.where(plain_scale > 0, np.clip(plain_scale / self.plain_scale, 1e-3, 1e3), 1)

    def evidence(self, earlier_scale: np.ndarray) -> np.ndarray:
        """What the days add to their assets' evidence.

        Catching up is the excess of the squares that follow zeros over the others. Clustering is
        the slope of a square on its neighbours' mean, both measured from the rest of the day.
        Unrest is the mean square of the change in log scale from one day to the next.
        """
        squares, share, n = self.squares, self.weight**2, self.n
        rest = (total(squares) - squares) / (n - 1)
        gap = (self.local - rest) * self.live
        late = self.skipped > 0
        prompt, prompt_squares = n - total(late), total(squares * ~late)
        excess = total(late * squares) * prompt - total(late * self.own * share) * prompt_squares
        catching_up = [excess / n, total(self.skipped * share) * prompt_squares / n]
        clustering = [total(gap * (squares - rest)), total(gap**2)]
        per_slot = [self.scatter(self.lesson * self.own), self.days.moved]
        unrest = [np.minimum(np.log(self.against_today(earlier_scale)) ** 2, 2), earlier_scale > 0]
        return np.hstack(per_slot + catching_up + clustering + unrest)
