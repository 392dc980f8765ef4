"""Counts what the warnings about a panel need: kernels/sampling/tally_returns.h."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.engine.kernel import Kernel, Launch, scratch_bytes

TALLIES = ("returns", "zeros", "total_size", "reversal")


def tally_launch(returns: np.ndarray, tallies: np.ndarray) -> Launch:
    """The launch that fills a row of `tallies` for each row of `returns`."""
    rows, width = returns.shape
    fields = {"returns": returns, "tallies": tallies, "width": width}
    return Launch(rows, np.float64, scratch_bytes((np.float64, width + 1)), fields)


def _twin(items: int, returns: np.ndarray, tallies: np.ndarray, width: int) -> None:
    tallies[:, 0] = np.count_nonzero(~np.isnan(returns), axis=1)
    tallies[:, 1] = np.count_nonzero(returns == 0, axis=1)
    tallies[:, 2] = np.nansum(np.abs(returns), axis=1)
    tallies[:, 3] = np.fmax.reduce(-returns[:, 1:] * returns[:, :-1], axis=1, initial=0)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    random = np.random.default_rng(3)
    for width in (1, 5, 78):
        returns = random.normal(size=(3, width)) * random.choice([1, 1, 0, np.nan], (3, width))
        returns[2] = np.nan
        yield tally_launch(returns, np.zeros((3, len(TALLIES))))


TALLY_RETURNS = Kernel("TallyReturns", "sampling/tally_returns.h", _twin, _examples)
