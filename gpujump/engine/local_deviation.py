"""The iterated local variance of Corsi, Pirino and Renò (2010), whose window crosses days.

An asset's days are joined into one series, passing over any that is flat or holds an infinity.
The variance at a return is a Gaussian-weighted mean of the squares 2 to 25 places away, or its own
square if there are none. Each of 15 passes leaves out the squares above c^2 times their variance of
the pass before. A result therefore depends on 375 returns to each side and on nothing else, which
lets runs of days be worked on apart. The kernel is kernels/rows/local_deviation.h.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpujump.engine.backend import Backend
from gpujump.engine.blocks import Reach
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.ops.node import Given, Scalar
from gpujump.engine.ops.sums import Mean
from gpujump.engine.ops.windows import centre_of_returns
from gpujump.engine.row_plan import example_returns, row_sums
from gpujump.engine.rows import Rows

_SIDE, _PASSES = 25, 15
_AFTER = _SIDE * _PASSES
_BEFORE = _AFTER + 1  # a skipped zero takes the variance of the return before it
_RUN_VALUES = 1 << 13
_GPU_RUN_VALUES = 1 << 12  # thousands of runs are under way at once, each with its scratch
_OFFSETS = np.arange(-_SIDE, _SIDE + 1)
_WEIGHTS = np.exp(-((_OFFSETS / _SIDE) ** 2) / 2) * (np.abs(_OFFSETS) > 1)


@dataclass(frozen=True)
class LocalDeviation(Given):
    """The square root of the local variance at each return, after centring each day.

    With `skip_zeros`, zero returns are not part of the series and take the value of the last
    non-zero one. If the rows are causal, each day is taken as the asset's last.
    """

    c: float
    centre: str
    skip_zeros: bool

    @staticmethod
    def reach(causal: bool) -> Reach:
        return Reach(returns_before=_BEFORE, returns_after=0 if causal else _AFTER)

    def produce(self, rows: Rows, backend: Backend, out: Array) -> None:
        if rows.returns.size:
            backend.launch(LOCAL_DEVIATION, self._launch(rows, backend, out))

    def _launch(self, rows: Rows, backend: Backend, out: Array) -> Launch:
        dtype, centres = rows.returns.dtype, None
        if self.centre != "none":
            level = centre_of_returns(self.centre, self.skip_zeros)
            centres = row_sums([level], rows, backend)[level]
        run_values = _RUN_VALUES if backend.xp is np else _GPU_RUN_VALUES
        most_rows = 1 if rows.causal else max(run_values // rows.width, 1)
        runs = _runs(rows, most_rows)
        fields = {
            "returns": rows.returns,
            "centres": centres,
            "weights": backend.constant(_WEIGHTS.astype(dtype)),
            "runs": backend.asarray(runs),
            "out": out,
            "width": rows.width,
            "most_rows": most_rows,
            "skip_zeros": self.skip_zeros,
            "c": self.c,
        }
        capacity = _BEFORE + most_rows * rows.width + _AFTER
        scratch = scratch_bytes(
            (dtype, len(_WEIGHTS)),
            *[(dtype, capacity + 2 * _SIDE)] * 5,
            *[(np.int32, capacity)] * 3,
            *[(np.int32, most_rows)] * 2,
        )
        # The later passes work on one window at a time, which is too little for more than a warp.
        return Launch(len(runs), dtype, scratch, fields, threads=32, known=("width", "most_rows"))

    @classmethod
    def examples(cls) -> Iterable[Scalar]:
        return [Mean(cls(3, "none", False))]


def _runs(rows: Rows, most_rows: int) -> np.ndarray:
    """For each run of days: its asset's first row, its own rows, and the end of what it may see."""
    asset = rows.asset_of_row()
    earliest, latest = rows.starts[asset], rows.starts[asset + 1]
    first = np.flatnonzero((np.arange(len(rows)) - earliest) % most_rows == 0)
    last = np.minimum(first + most_rows, latest[first])
    return np.stack([earliest[first], first, last, last if rows.causal else latest[first]], axis=1)


def _twin(
    items: int,
    *,
    returns: np.ndarray,
    centres: np.ndarray | None,
    runs: np.ndarray,
    out: np.ndarray,
    skip_zeros: bool,
    c: float,
    **_: object,
) -> None:
    largest = np.fmax.reduce(np.abs(returns), axis=1)
    present = ~np.isnan(returns) & ((largest > 0) & (largest < np.inf))[:, None]
    used = present & (returns != 0) if skip_zeros else present
    centred = returns if centres is None else returns - centres[:, None]
    squares = np.square(centred[used], dtype=np.float64)
    offsets = np.append(0, np.cumsum(used.sum(axis=1)))
    closed = np.arange(out.shape[1]) < present.sum(axis=1)[:, None]
    out[:] = 0
    for run in runs:
        earliest, begin, end, latest = offsets[run]
        if begin == end:
            continue
        start, days = max(begin - _BEFORE, earliest), slice(run[1], run[2])
        variance = _smooth(squares[start : min(end + _AFTER, latest)], c)
        if skip_zeros:
            ranks = np.cumsum(used[days][present[days]])
            variance = variance[np.maximum(begin - start + ranks - 1, 0)]
        else:
            variance = variance[begin - start : end - start]
        out[days][closed[days]] = np.sqrt(variance)


def _smooth(squares: np.ndarray, c: float) -> np.ndarray:
    n = len(squares)
    padded = np.zeros((2, n + 2 * _SIDE))
    terms = padded[:, _SIDE:-_SIDE]  # the kept squares, and 1 for each
    terms[0], terms[1] = squares, 1
    windows = sliding_window_view(padded, len(_WEIGHTS), axis=1)
    sums = np.array([np.correlate(line, _WEIGHTS) for line in padded])
    for _ in range(_PASSES - 1):
        kept = squares * sums[1] <= c * c * sums[0]
        changed = np.flatnonzero(kept != terms[1])
        if not len(changed):
            break
        terms[0, changed], terms[1, changed] = squares[changed] * kept[changed], kept[changed]
        if len(changed) * 200 > n:
            sums = np.array([np.correlate(line, _WEIGHTS) for line in padded])
        else:
            near = (changed[:, None] + _OFFSETS).ravel().clip(0, n - 1)
            sums[:, near] = windows[:, near] @ _WEIGHTS
    return np.where(sums[1] > 0, sums[0] / sums[1], squares)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    returns = example_returns(dtype, 301)
    returns[1, 40:] = returns[2, :250] = np.nan
    short = replace(Rows.of_one_asset(returns), starts=np.array([0, 8, 10]))
    long = Rows.of_one_asset(example_returns(dtype, 301)[[0, 1, 7]], causal=True)
    for rows, node in [
        (short, LocalDeviation(2, "none", False)),
        (short, LocalDeviation(3, "median", True)),
        (long, LocalDeviation(3, "none", True)),
    ]:
        yield node._launch(rows, Backend(), np.ones_like(rows.returns))
    # A run with days on both sides, as in an asset too long for one run.
    rows = Rows.of_one_asset(example_returns(dtype, 301)[[0, 1, 2, 7]])
    launch = LocalDeviation(3, "mean", False)._launch(rows, Backend(), np.ones_like(rows.returns))
    runs = np.array([[0, 0, 1, 4], [0, 1, 4, 4]])
    yield replace(launch, items=2, fields={**launch.fields, "runs": runs})


LOCAL_DEVIATION = Kernel("LocalDeviation", "rows/local_deviation.h", _twin, _examples)
