"""Arrays with a row per date that add up over disjoint sets of assets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class DateSums:
    """An array that is absent, and columns that are missing on the right, stand for zeros."""

    dates: np.ndarray
    """Sorted and distinct, datetime64[D]."""
    arrays: Mapping[str, np.ndarray]
    """Each [dates] or [dates, intervals]."""

    def by_date(self, name: str) -> np.ndarray:
        return self.arrays[name] if name in self.arrays else np.zeros(len(self.dates))

    def by_interval(self, name: str, width: int) -> np.ndarray:
        values = self.arrays.get(name, np.zeros((len(self.dates), 0)))
        missing = width - values.shape[1]
        return np.pad(values, ((0, 0), (0, missing))) if missing else values

    @staticmethod
    def total(parts: Iterable[DateSums]) -> DateSums:
        """Of equally wide parts."""
        parts = list(parts)
        if len(parts) == 1:
            return parts[0]
        dates = np.unique(np.concatenate([part.dates for part in parts]))
        arrays: dict[str, np.ndarray] = {}
        for part in parts:
            rows = np.searchsorted(dates, part.dates)
            for name, values in part.arrays.items():
                if name not in arrays:
                    arrays[name] = np.zeros((len(dates), *values.shape[1:]), values.dtype)
                arrays[name][rows] += values
        return DateSums(dates, arrays)
