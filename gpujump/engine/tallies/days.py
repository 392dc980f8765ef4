"""The table of daily results that the tallying kernels read."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.kernel import Array


class Days(NamedTuple):
    """`table` is float64 [lines, rows]. Each path has `burn_in` rows, then `path_days` days.

    The first `counted` days count, so the last path may reach past them.
    """

    table: Array
    path_days: int
    burn_in: int
    counted: int

    def fields(self) -> dict[str, Any]:
        return self._asdict() | {"rows": self.table.shape[1]}


def counted_rows(path_days: int, burn_in: int, counted: int, **_: Any) -> np.ndarray:
    days = np.arange(counted)
    return days + (days // path_days + 1) * burn_in


def example_days() -> Days:
    """Lines: a statistic, two p-values with ties, zeros and NaNs, a truth of 0 or 1, a variance."""
    rng, rows = np.random.default_rng(0), 3 * 302
    odd = rng.choice([0, 1e-310, 1e-4, 1e-4, 0.5, 1, np.nan], rows)
    usual = np.where(np.arange(rows) < 302, np.nan, rng.random(rows) ** 3)
    lines = [rng.normal(0, 3, rows), odd, usual, rng.random(rows) < 0.3, rng.uniform(1, 2, rows)]
    return Days(np.array(lines), path_days=300, burn_in=2, counted=700)
