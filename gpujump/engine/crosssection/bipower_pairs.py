"""The sums of bipower covariation for all pairs of assets: the BipowerPairs kernel and its twin."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Kernel, Launch

_WIDEST_VECTOR = 16


def bipower_pairs(returns: np.ndarray, backend: Backend) -> np.ndarray:
    """For rows a and b, the sum of adjacent products of |a + b|, less that of |a - b|."""
    launch = _launch_of(returns, backend)
    backend.launch(BIPOWER_PAIRS, launch)
    return backend.to_host(launch.fields["sums"])


def _launch_of(returns: np.ndarray, backend: Backend) -> Launch:
    assets, width = returns.shape
    padded = np.pad(returns, ((0, 1), (0, -width % _WIDEST_VECTOR)))
    fields = {
        "returns": backend.asarray(padded),
        "sums": backend.xp.empty((assets, assets)),
        "assets": assets,
        "width": width,
        "stride": padded.shape[1],
    }
    return Launch(assets, returns.dtype, 0, fields)


def _twin(items: int, *, returns: np.ndarray, sums: np.ndarray, width: int, **_: int) -> None:
    returns = returns[:items, :width].astype(np.float64)
    for row, own in enumerate(returns):
        plus, minus = np.abs(own + returns[: row + 1]), np.abs(own - returns[: row + 1])
        terms = plus[:, 1:] * plus[:, :-1] - minus[:, 1:] * minus[:, :-1]
        sums[row, : row + 1] = sums[: row + 1, row] = terms.sum(axis=1)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype == np.float64:
        for shape in ((1, 2), (5, 16), (4, 78)):
            yield _launch_of(np.random.default_rng(0).normal(0, 1e-3, shape), Backend())


BIPOWER_PAIRS = Kernel("BipowerPairs", "crosssection/bipower_pairs.h", _twin, _examples)
