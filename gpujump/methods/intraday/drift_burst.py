"""The test of Christensen, Oomen and Renò for a fast move that is spread over several returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.burst_scores import BURST_SCORES, burst_launch
from gpujump.engine.rows import Rows
from gpujump.methods.base import Detection, ReturnTest


@dataclass(frozen=True, kw_only=True)
class DriftBurst(ReturnTest):
    """A test for a burst of drift, such as a flash crash, which is no single jump.

    The null hypothesis is that the day has no burst; it may have jumps. At each non-zero return,
    the mean of those up to it is divided by its standard error. Both come from exponential kernels,
    that of the variance five times as wide. Returns are first clipped at three of the day's
    standard deviations, so that one jump does not pass for a burst.

    The statistic is the day's largest ratio as a normal score, and the p-value allows for all the
    ratios of the day. A burst is listed once, at the return where its ratio peaks, which is near
    its end. A day with fewer than ten non-zero returns gives NaN. Returns are not pre-averaged, so
    bid-ask noise makes the test conservative.

    Parameters
    ----------
    bandwidth
        Of the mean, in returns: about half the length of the bursts to look for, and at most a
        third of the day. "auto" is sqrt(n) / 2 for n non-zero returns, and at least 4.
    guard
        Whether a rise in volatility raises the variance at once. The paper's statistic has no such
        guard: it finds more short bursts, but takes many bursts of volatility for bursts of drift.

    Examples
    --------
    >>> import numpy as np, gpujump as gj
    >>> returns = np.random.default_rng(0).normal(0, 1e-3, (2, 390))
    >>> returns[1, 200:215] -= 0.002
    >>> gj.compute(returns, gj.DriftBurst())["drift_burst_pvalue"] < 0.01
    array([False,  True])

    References
    ----------
    Christensen, Oomen and Renò (2022), The drift burst hypothesis.
    """

    name = "drift_burst"
    bandwidth: float | Literal["auto"] = "auto"
    guard: bool = True

    def _check(self) -> None:
        self._require(
            "bandwidth", self.bandwidth == "auto" or self.bandwidth >= 3, "auto or 3 or more"
        )

    def _detect(self, rows: Rows, backend: Backend, alpha: float | None) -> Detection:
        given = 0 if self.bandwidth == "auto" else self.bandwidth
        launch = burst_launch(rows.returns, given, self.guard, False, backend)
        backend.launch(BURST_SCORES, launch)
        largest, moves, bandwidth = backend.to_host(launch.fields["summary"])
        stat = np.sqrt(largest)
        pvalue = burst_pvalues(stat, moves, bandwidth, self.guard)

        row, column, score = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
        if alpha is not None and len(flagged := np.flatnonzero(pvalue <= alpha)):
            returns = rows.returns[backend.asarray(flagged)]
            launch = burst_launch(returns, given, self.guard, True, backend)
            backend.launch(BURST_SCORES, launch)
            row, column, score = _peaks(*map(backend.to_host, (launch.fields["scores"], returns)))
            row = flagged[row]
        listed = burst_pvalues(score, moves[row], bandwidth[row], self.guard)
        jumps = (values[listed <= (alpha or 0)] for values in (row, column, score, listed))
        return Detection(*map(backend.asarray, (stat, pvalue, *jumps)))


def burst_pvalues(
    score: np.ndarray, moves: np.ndarray, bandwidth: np.ndarray, guard: bool
) -> np.ndarray:
    """The chance that a day's largest score exceeds this one.

    Scores are nearly a Gaussian autoregression, whose crossings of a high level are Poisson, at
    the rate of Siegmund's correction for discrete time. `stretch` makes up for tails that are
    thinner than that. It was fitted to Gaussian days of 10 to 5,000 returns; bench/inference.py
    measures the size on others.
    """
    from scipy.special import ndtr

    share, u = bandwidth / (bandwidth + moves), np.minimum(score**2, 25) / 10
    stretch = (0.077 + 0.177 * u + 0.076 * u * u / bandwidth) / bandwidth * (1 - share)
    z = score * (1 + stretch - (0.036 + 0.022 * u) * share)
    level = np.maximum(z, 1)
    x = level / np.sqrt(2 * bandwidth)
    seen = (ndtr(x) - 0.5) / x / (x * ndtr(x) + _density(x))
    if guard:  # it stops some crossings even under constant volatility
        seen = seen * np.minimum(0.7 + 0.9 / bandwidth + 4 * share**2, 1)
    return -np.expm1(-2 * ndtr(-z) - 2 * (moves - 5) / bandwidth * level * _density(level) * seen)


def _density(z: np.ndarray) -> np.ndarray:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _peaks(scores: np.ndarray, returns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, column and size of the largest score in each run of one sign."""
    row, column = np.nonzero(np.abs(returns) > 0)
    signed = scores[row, np.arange(len(row)) - np.searchsorted(row, row)].astype(np.float64)
    run = np.cumsum((np.diff(row, prepend=-1) > 0) | np.diff(signed > 0, prepend=False))
    order = np.lexsort((-np.abs(signed), run))
    best = order[np.diff(run, prepend=0) > 0]
    return row[best], column[best], np.sqrt(np.abs(signed[best]))
