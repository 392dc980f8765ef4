"""Days in order of a test's evidence: the kernels StrongestDays and EvidenceCounts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.tallies.days import Days, counted_rows, example_days

_UNDERFLOW = 745.0  # -log of the smallest positive double
# Evidence is counted in bins of its logarithm, each 0.8% wide, from p = 0.999 to past underflow.
_BINS, _LOW, _HIGH = 2048, -7.0, 9.0
_TILE = 256


def evidence(stat: np.ndarray, pvalue: np.ndarray) -> np.ndarray:
    """-log(p), which orders days alike for every tail. NaN where a day was not tested.

    Days whose p-value underflows are ordered by the size of their statistic.
    """
    underflows, size = pvalue == 0, np.fmax(np.abs(stat), 0)
    return np.where(underflows, _UNDERFLOW + size, -np.log(np.where(underflows, 1, pvalue)))


def strongest(scores: np.ndarray, share: float) -> np.ndarray:
    """Marks the highest `share` of the scores in each row of [tests, days], NaNs aside."""
    tested = ~np.isnan(scores)
    order = np.argsort(np.where(tested, -scores, np.inf), axis=-1, kind="stable")
    wanted = np.maximum(np.floor(share * tested.sum(axis=-1) + 0.5), 1)
    return tested & (np.argsort(order, axis=-1) < wanted[:, None])


def histogram(scores: np.ndarray) -> np.ndarray:
    """Counts of one test's evidence, NaNs aside."""
    logs = np.log(scores[~np.isnan(scores)].clip(1e-30, 1e30))
    bins = ((logs - _LOW) * (_BINS / (_HIGH - _LOW))).clip(0, _BINS - 1)
    return np.bincount(bins.astype(np.int64), minlength=_BINS)


def mark_strongest(
    backend: Backend, days: Days, lines: np.ndarray, share: float, sample_days: int
) -> None:
    """`strongest` within samples of days. Each row of `lines` is: statistic, p-value, marks."""
    backend.launch(STRONGEST_DAYS, _marking(backend, days, lines, share, sample_days))


def count_evidence(backend: Backend, days: Days, lines: np.ndarray, truth: int) -> Array:
    """[tests, 2, bins]: `histogram` where the line `truth` is 0, and where it is 1."""
    launch = _counting(backend, days, lines, truth)
    backend.launch(EVIDENCE_COUNTS, launch)
    return launch.fields["counts"]


def _marking(backend: Backend, days: Days, lines: np.ndarray, share: float, sample: int) -> Launch:
    sample = min(sample, days.counted)
    samples = -(-days.counted // sample)
    fields = days.fields() | {"sample_days": sample, "samples": samples, "share": share}
    fields["lines"] = backend.constant(lines.astype(np.int64))
    return Launch(len(lines) * samples, np.float64, scratch_bytes((np.float64, sample)), fields)


def _counting(backend: Backend, days: Days, lines: np.ndarray, truth: int) -> Launch:
    fields = days.fields() | {"truth": truth, "bins": _BINS, "low": _LOW, "high": _HIGH}
    fields["lines"] = backend.constant(lines.astype(np.int64))
    fields["counts"] = backend.xp.empty((len(lines), 2, _BINS))
    scratch = scratch_bytes((np.int32, _TILE), (np.int32, _BINS))
    return Launch(2 * len(lines), np.float64, scratch, fields)


def _mark(items: int, *, table: np.ndarray, lines: np.ndarray, share: float, **io: Any) -> None:
    rows = counted_rows(**io)
    for sample in np.split(rows, range(io["sample_days"], len(rows), io["sample_days"])):
        stats, pvalues, marks = (np.ix_(line, sample) for line in lines.T)
        table[marks] = strongest(evidence(table[stats], table[pvalues]), share)


def _count(items: int, *, table: np.ndarray, lines: np.ndarray, truth: int, **io: Any) -> None:
    days = table[:, counted_rows(**io)]
    for test, jumped in np.ndindex(len(lines), 2):
        io["counts"][test, jumped] = histogram(evidence(*days[lines[test]])[days[truth] == jumped])


def _marking_examples(dtype: np.dtype) -> Iterator[Launch]:
    for share in (0.05, 0.5) if dtype == np.float64 else ():
        yield _marking(Backend(), example_days(), np.array([[0, 1, 3], [0, 2, 4]]), share, 300)


def _counting_examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype == np.float64:
        yield _counting(Backend(), example_days(), np.array([[0, 1], [0, 2]]), 3)


STRONGEST_DAYS = Kernel("StrongestDays", "simulation/strongest_days.h", _mark, _marking_examples)
EVIDENCE_COUNTS = Kernel(
    "EvidenceCounts", "simulation/evidence_counts.h", _count, _counting_examples
)
