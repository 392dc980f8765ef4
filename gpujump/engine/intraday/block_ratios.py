"""Lee and Mykland's (2012) ratio for noisy prices, as Laurent and Shi (2019, 5.4) state it.

A block is m prices, `stride` apart. The change in the mean log price from one block to the next,
times sqrt(m), has variance 2/3 m^2 stride v + 2 q^2. Here q^2 is the variance of the noise and v
that of one true return, from Podolskij and Vetter's (2009) pre-averaged bipower variation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.day import example_days
from gpujump.engine.intraday.stream import CENTRES, Stream, alike, centre_of
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes

FEWEST_RETURNS = 30


def block_ratios(
    stream: Stream,
    windows: np.ndarray,
    blocks: np.ndarray,
    stride: int,
    centre: str,
    backend: Backend,
) -> tuple[Array, Array]:
    """[rows, width] with each block's ratio at its largest return, and the blocks in each row."""
    launch = _launch_of(stream, windows, blocks, stride, centre, backend)
    backend.launch(BLOCK_RATIOS, launch)
    return stream.spread(launch.fields["ratios"], backend), launch.fields["tested"]


def _launch_of(
    stream: Stream,
    windows: np.ndarray,
    blocks: np.ndarray,
    stride: int,
    centre: str,
    backend: Backend,
) -> Launch:
    dtype, counts = stream.values.dtype, stream.counts
    length = np.where(windows > 0, windows, counts)
    enough = np.minimum(length, counts) >= np.maximum(3 * blocks * stride, FEWEST_RETURNS)
    fields = stream.fields(windows, centre, backend) | {
        "blocks": backend.asarray(
            blocks * (enough & (stream.history + counts >= length)), np.int64
        ),
        "ratios": backend.xp.full(stream.values.shape, np.nan, dtype),
        "tested": backend.xp.zeros(len(windows)),
        "stride": stride,
    }
    scratch = scratch_bytes(*[(dtype, fields["longest"] + 32)] * (9 if windows.any() else 6))
    return Launch(len(windows), dtype, scratch, fields)


def _variance(
    y: np.ndarray, starts: np.ndarray, length: int, m: int, stride: int, centre: int
) -> np.ndarray:
    """[rows, windows]: that of sqrt(m) times a change, from the `length` returns at `starts`."""
    squares = np.pad(np.cumsum((y[:, stride:] - y[:, :-stride]) ** 2, axis=1), ((0, 0), (1, 0)))
    differences = length - stride + 1
    noise = (squares[:, starts + differences] - squares[:, starts]) / (2 * differences)

    lag = math.isqrt(length)
    span = lag * 8 // 5
    w = span - lag + 1
    averaged = sliding_window_view(y[:, lag:] - y[:, :-lag], w, axis=1).mean(axis=-1)
    pieces = averaged[:, starts[:, None] + length - span * np.arange(length // span, 0, -1)]
    if CENTRES[centre] == "median":
        pieces = pieces - centre_of(pieces, centre)
    bipower = np.pi / 2 * np.abs(pieces[..., 1:] * pieces[..., :-1]).mean(axis=-1)
    # An averaged return weighs the true returns by a trapezoid; these are its squares' sum.
    weights = lag - (w - 1 / w) / 3
    per_return = np.maximum((bipower - 2 * noise / w) / weights, 0)
    variance = 2 / 3 * m**2 * stride * per_return + 2 * noise
    return np.where(variance > 0, variance, np.nan)


def _ratios_of(
    r: np.ndarray, before: int, window: int, m: int, stride: int, centre: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each tested block's ratio, and the position of the largest return in its direction."""
    y, step = np.pad(np.cumsum(r, axis=1), ((0, 0), (1, 0))), m * stride
    covered = 2 * step - stride
    starts = np.arange(before % step, r.shape[1] - covered + 1, step)
    prices = starts[:, None] + np.arange(0, step, stride)
    change = (y[:, prices + step] - y[:, prices]).mean(axis=-1)
    if not window:
        middle = centre_of(change, centre)
        variance = _variance(y, starts[:1], r.shape[1], m, stride, centre)
    elif starts[-1] < window:
        return change[:, :0], starts[None, :0]
    else:
        first, history = np.searchsorted(starts, window), window // step
        recent = sliding_window_view(change[:, first - history : -1], history, axis=1)
        middle, change, starts = (
            centre_of(recent, centre)[..., 0],
            change[:, first:],
            starts[first:],
        )
        variance = _variance(y, starts - window, window, m, stride, centre)
    ratio = (change - middle) * np.sqrt(m / variance)
    towards = np.where(ratio < 0, -1, 1)[..., None] * r[:, starts[:, None] + np.arange(covered)]
    return ratio, starts + towards.argmax(axis=-1)


def _twin(items: int, *, ratios: np.ndarray, tested: np.ndarray, **fields: Any) -> None:
    offsets, windows, earlier, blocks = (
        fields[name] for name in ("offsets", "windows", "earlier", "blocks")
    )
    counts = np.diff(offsets)
    cost = (blocks > 0) * counts * (1 + windows // 32)
    for rows in alike(counts, windows, earlier, blocks, cost=cost):
        before, window, m = (int(values[rows[0]]) for values in (earlier, windows, blocks))
        origin = offsets[rows, None] - before
        r = fields["stream"][origin + np.arange(before + counts[rows[0]])].astype(np.float64)
        ratio, where = _ratios_of(r, before, window, m, fields["stride"], fields["centre"])
        # Adjacent changes overlap, so two can point to one return: the larger has it.
        size, same = np.abs(ratio), where[:, 1:] == where[:, :-1]
        wins = ~np.isnan(ratio)
        wins[:, 1:] &= ~(same & (size[:, :-1] >= size[:, 1:]))
        wins[:, :-1] &= ~(same & (size[:, 1:] > size[:, :-1]))
        ratios[(origin + where)[wins]] = ratio[wins]
        tested[rows] = ratio.shape[1]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    returns = example_days(dtype, 52)[:5]
    stream = Stream.of(returns, np.array([0, len(returns)]), Backend())
    for centre, stride in zip(CENTRES, (1, 2, 1), strict=True):
        for window in (0, 40):
            windows, blocks = np.full(len(returns), window), np.full(len(returns), 3)
            yield _launch_of(stream, windows, blocks, stride, centre, Backend())


BLOCK_RATIOS = Kernel("BlockRatios", "intraday/block_ratios.h", _twin, _examples)
