"""False discovery rates across the assets of one date."""

from __future__ import annotations

import numpy as np


def qvalues(dates: np.ndarray, pvalues: np.ndarray) -> np.ndarray:
    """Benjamini-Hochberg (1995) adjusted p-values within each date. NaNs are not counted."""
    adjusted = np.full(len(pvalues), np.nan)
    tested = np.flatnonzero(~np.isnan(pvalues))
    order = tested[np.argsort(dates[tested], kind="stable")]
    for rows in np.split(order, np.flatnonzero(np.diff(dates[order])) + 1):
        falling = rows[np.argsort(pvalues[rows])[::-1]]
        ranks = np.arange(len(rows), 0, -1)
        adjusted[falling] = np.minimum.accumulate(pvalues[falling] * (len(rows) / ranks))
    return adjusted
