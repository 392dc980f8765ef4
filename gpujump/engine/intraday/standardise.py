"""Lee and Mykland's (2008) ratio: each return over the multipower scale of its window."""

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

_MEDIAN = CENTRES.index("median")
_TWIN_WINDOW_VALUES = 1 << 20


def standardise(
    stream: Stream,
    windows: np.ndarray,
    centre: str,
    terms: int,
    backend: Backend,
    factor: Array | None = None,
) -> Array:
    """[rows, width]. A row's window is that many returns before the tested one; 0 is the row.

    The mean is taken from the tested return alone, the median from the window too (Laurent and
    Shi, 2019). `factor` divides the centred returns, if every window is the row.
    """
    launch = _launch_of(stream, windows, centre, terms, backend, factor)
    backend.launch(STANDARDISE, launch)
    return stream.spread(launch.fields["ratios"], backend)


def _launch_of(
    stream: Stream,
    windows: np.ndarray,
    centre: str,
    terms: int,
    backend: Backend,
    factor: Array | None,
) -> Launch:
    dtype, power = stream.values.dtype, 2 / terms
    fields: dict[str, Any] = stream.fields(windows, centre, backend) | {
        "factor": None if factor is None else stream.beside(factor, backend),
        "ratios": backend.xp.empty(stream.values.shape, dtype),
        "terms": terms,
        "moment": (2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)) ** terms,
    }
    scratch = scratch_bytes(*[(dtype, fields["longest"] + 32)] * 5)
    return Launch(len(windows), dtype, scratch, fields)


def _products(x: np.ndarray, terms: int) -> np.ndarray:
    powers, count = np.abs(x) ** (2 / terms), x.shape[-1] - terms + 1
    return math.prod(
        (powers[..., k : k + count] for k in range(1, terms)), start=powers[..., :count]
    )


def _scale(total: np.ndarray, nonzero: np.ndarray, products: int, moment: float) -> np.ndarray:
    """A window in which nine products in ten are zero measures nothing."""
    return np.where(10 * nonzero >= products, np.sqrt(total / (products * moment)), np.nan)


def _scale_of(x: np.ndarray, terms: int, moment: float) -> np.ndarray:
    products = _products(x, terms)
    return _scale(products.sum(axis=-1), (products > 0).sum(axis=-1), products.shape[-1], moment)


def _moving_sum(x: np.ndarray, length: int) -> np.ndarray:
    running = np.pad(np.cumsum(x, axis=1), ((0, 0), (1, 0)))
    return running[:, length:] - running[:, :-length]


def _rolling(x: np.ndarray, window: int, centre: int, terms: int, moment: float) -> np.ndarray:
    past, tested = x[:, :-1], x[:, window:]
    if centre != _MEDIAN:
        products, count = _products(past, terms), window - terms + 1
        scale = _scale(
            _moving_sum(products, count), _moving_sum(products > 0, count), count, moment
        )
        return (tested - (_moving_sum(past, window) / window if centre else 0)) / scale
    ratios, windows = np.empty(tested.shape), sliding_window_view(past, window, axis=1)
    step = max(_TWIN_WINDOW_VALUES // (window * len(x)), 1)
    for part in (np.s_[:, first : first + step] for first in range(0, tested.shape[1], step)):
        middle = centre_of(windows[part], centre)
        scale = _scale_of(windows[part] - middle, terms, moment)
        ratios[part] = (tested[part] - middle[..., 0]) / scale
    return ratios


def _twin(
    items: int, *, ratios: np.ndarray, centre: int, terms: int, moment: float, **fields: Any
) -> None:
    offsets, windows, earlier = fields["offsets"], fields["windows"], fields["earlier"]
    counts = np.diff(offsets)
    ratios[:] = np.nan
    testable = np.where(windows > 0, earlier + counts > windows, counts > 2 * terms)
    for rows in alike(counts, windows, earlier, cost=testable * (earlier + counts)):
        window = windows[rows[0]]
        at = offsets[rows, None] + np.arange(-earlier[rows[0]], counts[rows[0]])
        x = fields["stream"][at].astype(np.float64)
        if window:
            ratios[at[:, window:]] = _rolling(x, window, centre, terms, moment)
            continue
        middle, f = centre_of(x, centre), 1 if fields["factor"] is None else fields["factor"][at]
        scale = _scale_of((x - middle * (centre == _MEDIAN)) / f, terms, moment)
        ratios[at] = (x - middle) / f / scale[:, None]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    returns = example_days(dtype, 21)
    stream = Stream.of(returns, np.array([0, 3, len(returns)]), Backend())
    factor = np.broadcast_to(np.linspace(0.5, 2, 21), returns.shape)
    for centre, terms in zip(CENTRES, (4, 3, 2), strict=True):
        yield _launch_of(stream, np.zeros(len(returns), int), centre, terms, Backend(), factor)
        windows = np.resize([12, 35], len(returns))
        yield _launch_of(stream, windows, centre, terms, Backend(), None)


STANDARDISE = Kernel("Standardise", "intraday/standardise.h", _twin, _examples)
