"""Statistics across the assets of one date: q-values and cojumps."""

from __future__ import annotations

import numpy as np

_MIN_COJUMP = 2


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


def find_cojumps(
    counts: np.ndarray, trading: np.ndarray, wanted: np.ndarray, *, alpha: float, causal: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The intervals in which more assets jumped than independence allows.

    Null hypothesis: assets jump independently, at a rate that is the product of an unknown
    factor for the date and one for the time of day. So neither a busy day nor a habit of jumping
    at the open makes a cojump. Given a date's total of K jumps, the count in an interval is then
    beta-binomial(K, a, b), as in a Polya urn:

    - a is 1 plus the jumps at that time of day on other dates;
    - b is the same, summed over the date's other intervals, plus the number of other dates. That
      last term is an exponential prior on the date's factor: it lets two of two assets count as
      a cojump if both seldom jump.

    The tail probability is multiplied by the date's number of intervals (Bonferroni), so `alpha`
    bounds the share of dates with a false cojump.

    Parameters
    ----------
    counts, trading
        For each date, in order, and interval: the assets that jumped, and whether any was tested.
    wanted
        Which dates to test.
    causal
        Whether "other dates" means only earlier ones.

    Returns
    -------
    The date's row, the interval, the count expected under the null, and the adjusted p-value.
    """
    counts = counts.astype(np.int64)
    tested = trading.any(axis=1).astype(np.int64)
    if causal:
        elsewhere, other_dates = np.cumsum(counts, axis=0) - counts, np.cumsum(tested) - tested
    else:
        elsewhere, other_dates = counts.sum(axis=0) - counts, tested.sum() - tested
    weights = np.where(trading, elsewhere + 1, 0)
    rows, columns = np.nonzero((counts >= _MIN_COJUMP) & wanted[:, None])
    count, total = counts[rows, columns], counts.sum(axis=1)[rows]
    a = weights[rows, columns]
    b = np.maximum((weights.sum(axis=1) + other_dates)[rows] - a, 1)
    intervals, expected = trading.sum(axis=1)[rows], total * a / (a + b)

    pvalues = np.ones(len(rows))
    # A tail is at least its first term, which rules out nearly every interval.
    possible = (count > expected) & (_beta_binomial(count, total, a, b) * intervals < alpha)
    for i in np.flatnonzero(possible):
        tail = _beta_binomial(np.arange(count[i], total[i] + 1), total[i], a[i], b[i])
        pvalues[i] = tail.sum() * intervals[i]
    found = pvalues < alpha
    return rows[found], columns[found], expected[found], pvalues[found]


def _beta_binomial(k: np.ndarray, n: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The probability of exactly `k`. scipy.stats has it, but is slow to import."""
    from scipy.special import betaln

    return np.exp(betaln(k + a, n - k + b) - betaln(a, b) - betaln(k + 1, n - k + 1)) / (n + 1)
