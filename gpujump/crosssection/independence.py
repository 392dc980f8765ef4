"""Whether more assets jumped in an interval than independence allows."""

from __future__ import annotations

import math

import numpy as np

_MIN_COJUMP = 2
_CAPPING_ROUNDS, _HABIT_DATES = 4, 50
_STIRLING_SHIFT = 10


def find_cojumps(
    counts: np.ndarray, trading: np.ndarray, wanted: np.ndarray, *, alpha: float, causal: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The intervals in which more assets jumped than independence allows.

    Null hypothesis: assets jump independently, at a rate that is the product of an unknown
    factor for the date and one for the time of day. So neither a busy day nor a habit of jumping
    at the open makes a cojump. Given a date's total of K jumps, the count in an interval is then
    beta-binomial(K, a, b), as in a Polya urn:

    - a is 1 plus the jumps at that time of day on other dates, their cojumps capped, and at
      least the mean of that over the day;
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
    rows, columns = np.nonzero((counts >= _MIN_COJUMP) & wanted[:, None])
    count, intervals = counts[rows, columns].astype(np.int64), trading.sum(axis=1)[rows]
    total, a, b = _urn(counts, trading, rows, columns, causal)
    expected = total * a / (a + b)

    pvalues = np.ones(len(rows))
    # A tail is at least its first term, which rules out nearly every interval.
    high = np.flatnonzero(count > expected)
    first_terms = _beta_binomial(count[high], total[high], a[high], b[high])
    for i in high[first_terms * intervals[high] < alpha]:
        tail = _beta_binomial(np.arange(count[i], total[i] + 1), total[i], a[i], b[i])
        pvalues[i] = tail.sum() * intervals[i]
    found = pvalues < alpha
    return rows[found], columns[found], expected[found], pvalues[found]


def expected_counts(
    counts: np.ndarray, trading: np.ndarray, rows: np.ndarray, columns: np.ndarray, causal: bool
) -> np.ndarray:
    """The counts that `find_cojumps` expects in some intervals."""
    total, a, b = _urn(counts, trading, rows, columns, causal)
    return total * a / (a + b)


def _urn(
    counts: np.ndarray, trading: np.ndarray, rows: np.ndarray, columns: np.ndarray, causal: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """K, a and b for some intervals."""
    if not len(rows):
        return np.zeros(0, np.int64), np.ones(0), np.ones(0)
    counts = counts.astype(np.int64)
    other_dates = _on_other_dates(trading.max(axis=1).astype(np.int64), causal)
    weights = _time_of_day(counts, trading, other_dates, causal)
    intervals, all_weights = trading.sum(axis=1)[rows], weights.sum(axis=1)[rows]
    a = np.maximum(weights[rows, columns], all_weights / intervals)
    return counts.sum(axis=1)[rows], a, np.maximum(all_weights - a + other_dates[rows], 1)


def _on_other_dates(values: np.ndarray, causal: bool) -> np.ndarray:
    return (np.cumsum(values, axis=0) if causal else values.sum(axis=0)) - values


def _time_of_day(
    counts: np.ndarray, trading: np.ndarray, other_dates: np.ndarray, causal: bool
) -> np.ndarray:
    """For each date and interval, 1 plus the ordinary jumps at that time on other dates.

    One wide cojump can outnumber a month of ordinary jumps, and would make every other time of
    day look quiet. So counts are capped at a multiple of what the rest of their date suggests:
    loosely while there are too few dates to know a habit from an event.
    """
    multiple = 2 + _HABIT_DATES / np.maximum(other_dates[:, None], 1)
    ordinary = counts
    for _ in range(_CAPPING_ROUNDS):
        weights = np.where(trading, _on_other_dates(ordinary, causal) + 1, 0)
        odds = weights / np.maximum(weights.sum(axis=1, keepdims=True) - weights, 1)
        expected = odds * (ordinary.sum(axis=1, keepdims=True) - ordinary + 1)
        ordinary = np.minimum(counts, (multiple * expected + 3).astype(np.int64))
    return np.where(trading, _on_other_dates(ordinary, causal) + 1, 0)


def _beta_binomial(k: np.ndarray, n: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The probability of exactly `k`."""
    return np.exp(_log_beta(k + a, n - k + b) - _log_beta(a, b) - _log_beta(k + 1, n - k + 1)) / (
        n + 1
    )


def _log_beta(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _log_gamma(a) + _log_gamma(b) - _log_gamma(a + b)


def _log_gamma(x: np.ndarray) -> np.ndarray:
    """By Stirling's series, for x >= 1. SciPy takes longer to import than a small scan to run."""
    x = np.asarray(x, np.float64)
    y = x + _STIRLING_SHIFT
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / y**2) / y
    shifted = (y - 0.5) * np.log(y) - y + np.log(2 * np.pi) / 2 + series
    return shifted - np.log(math.prod(x + step for step in range(_STIRLING_SHIFT)))
