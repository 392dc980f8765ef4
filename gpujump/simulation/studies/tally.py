"""Sums over simulated days, made on the backend's side: all that a study keeps of them.

Every array here adds up over disjoint sets of paths and has a size that does not depend on
the number of days. Inputs end in the two axes [paths, days of a path].
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from gpujump.simulation.studies.indices import strongest

Tally = dict[str, np.ndarray]

# Evidence is counted in bins of its logarithm, each 0.8% wide, from p = 0.999 to past underflow.
EVIDENCE_BINS = 2048
LOG_EVIDENCE_RANGE = (-7.0, 9.0)
# The standard error of a kurtosis needs moments up to the eighth.
HIGHEST_MOMENT = 8


def add(total: Tally, part: Tally) -> Tally:
    return total | {name: total.get(name, 0) + counts for name, counts in part.items()}


def ratio_sums(totals: Any, counts: Any, squares: Any, xp: Any) -> Any:
    """What `estimates.Ratio` reads, from each path's sum, count and sum of squares."""
    totals, counts, squares = (x.astype(np.float64) for x in (totals, counts, squares))
    counts = counts + xp.zeros_like(totals)
    terms = [totals, counts, squares, totals * totals, totals * counts, counts * counts]
    terms.append((counts > 0).astype(np.float64))
    return xp.stack([term.sum(axis=-1) for term in terms], axis=-1)


def rate(events: Any, among: Any, xp: Any) -> Any:
    """The share of the days in `among` that are in `events`."""
    totals = (events & among).sum(axis=-1)
    return ratio_sums(totals, among.sum(axis=-1), totals, xp)


def rate_by_part(events: Any, among: Any, parts: int, xp: Any) -> Any:
    """`rate` of the returns in each equal part of the day, for [paths, days, returns] inputs."""
    paths, _, width = events.shape
    edges = [part * width // parts for part in range(parts + 1)]
    rates = [
        rate(
            events[..., first:last].reshape(paths, -1),
            among[..., first:last].reshape(paths, -1),
            xp,
        )
        for first, last in itertools.pairwise(edges)
    ]
    return xp.stack(rates)


def mean(values: Any, xp: Any) -> Any:
    """The mean of the values that are finite."""
    finite = xp.isfinite(values)
    values = xp.where(finite, values, 0)
    return ratio_sums(values.sum(axis=-1), finite.sum(axis=-1), (values * values).sum(axis=-1), xp)


def joint_rates(events: Any, among: Any, xp: Any) -> Any:
    """For [tests, ...] inputs, the rate at which each pair of tests has an event together."""
    return xp.stack([rate(events & events[k], among & among[k], xp) for k in range(len(events))])


def parity(scores: Any, share: float, paths_per_sample: int, xp: Any) -> Any:
    """Schulz's parity of each pair of tests, with days ranked within samples of whole paths."""
    tests, paths, days = scores.shape
    samples = [scores[:, at : at + paths_per_sample] for at in range(0, paths, paths_per_sample)]
    marks = [strongest(sample.reshape(tests, -1), share, xp) for sample in samples]
    marked = xp.concatenate(marks, axis=1).reshape(tests, paths, days)
    counts = marked.sum(axis=-1)
    rows = []
    for k in range(tests):
        both = (marked & marked[k]).sum(axis=-1)
        rows.append(ratio_sums(both, (counts + counts[k]) / 2, both, xp))
    return xp.stack(rows)


def histogram(scores: Any, among: Any, xp: Any) -> Any:
    """Counts of each test's evidence over the days in `among`, as [tests, EVIDENCE_BINS]."""
    low, high = LOG_EVIDENCE_RANGE
    bounded = xp.clip(xp.where(among, scores, 1), math.exp(low), math.exp(high))
    position = (xp.log(bounded) - low) * (EVIDENCE_BINS / (high - low))
    bins = xp.clip(position, 0, EVIDENCE_BINS - 1).astype(np.int64)
    tests = len(scores)
    slots = tests * EVIDENCE_BINS
    bins = bins + EVIDENCE_BINS * xp.arange(tests)[:, None, None]
    counts = xp.bincount(xp.where(among, bins, slots).reshape(-1), minlength=slots + 1)
    return counts[:slots].reshape(tests, EVIDENCE_BINS)


def power_sums(values: Any, xp: Any) -> Any:
    """Sums of the finite values' powers, from the zeroth to HIGHEST_MOMENT."""
    finite = xp.isfinite(values)
    values = xp.where(finite, values, 0)
    term = finite.astype(np.float64)
    sums = []
    for _ in range(HIGHEST_MOMENT + 1):
        sums.append(term.sum(axis=(-2, -1)))
        term = term * values
    return xp.stack(sums, axis=-1)
