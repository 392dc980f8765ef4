"""The columns that make one asset's prices, and what sampled values say about them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpujump.readers.layout.sample import Sample

_SMOOTH = 0.04  # the mean absolute log change that prices stay under, and sizes do not


@dataclass(frozen=True)
class Series:
    """Price columns: one, or a bid and an ask, whose mid counts. `symbol` is set in wide form."""

    kind: str
    price: tuple[int, ...]
    open: tuple[int, ...] = ()
    size: int | None = None
    symbol: str | None = None
    high: tuple[int, ...] = ()
    low: tuple[int, ...] = ()


class Paths:
    """Sampled columns in the order of symbol and time, in which a price moves smoothly."""

    def __init__(self, sample: Sample, times: np.ndarray, symbols: np.ndarray | None) -> None:
        self.sample, self.times = sample, times
        codes = np.zeros(len(times), np.int32) if symbols is None else symbols
        self._order = np.lexsort((times, codes))
        self._codes = codes[self._order]

    def logs(self, column: int) -> np.ndarray:
        """A column's logarithms, NaN where it has no positive number."""
        return np.log(self.sample.positive(column))[self._order]

    def steps(self, later: int, earlier: int) -> np.ndarray:
        """How far one column is from another in the symbol's row before."""
        after, before = self.logs(later), self.logs(earlier)
        known = ~np.isnan(after + before)
        steps = np.abs(after[known][1:] - before[known][:-1])
        return steps[np.diff(self._codes[known]) == 0]

    def roughness(self, column: int) -> float:
        """The mean absolute log change, but for the few largest."""
        steps = np.sort(self.steps(column, column))
        return float(steps[: len(steps) - len(steps) // 20].mean()) if len(steps) else 0.0

    def is_smooth(self, column: int) -> bool:
        """Whether a column changes as little as a price does."""
        return self.sample.has_prices(column) and self.roughness(column) < _SMOOTH

    def is_erratic(self, column: int) -> bool:
        """Whether a column changes as much as a size does, and not even a penny stock."""
        steps = self.steps(column, column)
        return len(steps) >= 20 and bool((steps > 5 * _SMOOTH).mean() > 0.5)

    def repeats(self) -> float:
        """The share of rows with the symbol and time of the row before."""
        same = (np.diff(self.times[self._order]) == 0) & (np.diff(self._codes) == 0)
        return float(same.mean()) if len(same) else 0.0

    def changes(self, codes: np.ndarray) -> int:
        """How often a code differs from that of the symbol's row before."""
        return int(((np.diff(codes[self._order]) != 0) & (np.diff(self._codes) == 0)).sum())

    def price_like(self, columns: list[int]) -> list[int]:
        """Those that move like prices. Constants and counters only count if nothing else does."""
        smooth = [c for c in columns if self.is_smooth(c)]
        moving = [c for c in smooth if self.steps(c, c).any()]
        return [c for c in moving if not self._is_counter(c)] or moving or smooth

    def _is_counter(self, column: int) -> bool:
        values = self.sample.positive(column)[self._order]
        steps = np.diff(values)[np.diff(self._codes) == 0]
        steps = steps[~np.isnan(steps)]  # a count may start at 0
        return bool(
            not (values % 1 > 0).any() and ((steps <= 0).all() or (steps < 0).mean() < 0.02)
        )

    def near(self, first: int, second: int) -> bool:
        """Whether two columns are at one level, as the prices of one asset are."""
        gaps = np.abs(self.logs(first) - self.logs(second))
        gaps = gaps[~np.isnan(gaps)]
        return bool(len(gaps) and np.median(gaps) < 0.1)

    def apart(self, first: int, second: int) -> bool:
        """Whether two columns differ by many rows' moves, as the fields of a bar do not."""
        gaps = np.abs(self.logs(first) - self.logs(second))
        gaps = gaps[~np.isnan(gaps)]
        return bool(len(gaps) and np.median(gaps) > max(5 * self.roughness(first), 0.005))

    def at_most(self, lower: int, upper: int) -> bool:
        """Whether one column hardly ever exceeds another."""
        gaps = self.logs(upper) - self.logs(lower)
        return bool((gaps < 0).sum() <= 0.02 * (~np.isnan(gaps)).sum())

    def opens(self, opening: int, close: int) -> bool:
        """Whether a column is each bar's open, and not the day's, nor on another scale."""
        moves, close_moves = (np.count_nonzero(self.steps(c, c)) for c in (opening, close))
        stale = close_moves >= 10 and moves < close_moves / 4
        return self.near(opening, close) and not stale
