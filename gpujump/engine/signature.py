"""Realized variance at several multiples of the interval: the Signature kernel and its twin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.gpu_module import part_of_warp
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.row_plan import example_returns


def signature(
    returns: Array, chosen: np.ndarray, multiples: Sequence[int], backend: Backend
) -> Array:
    """[chosen rows, multiples]. A NaN counts as zero, and a day's last interval may be short."""
    launch = _launch_of(returns, chosen, multiples, backend)
    backend.launch(SIGNATURE, launch)
    return launch.fields["out"]


def _launch_of(
    returns: Array, chosen: np.ndarray, multiples: Sequence[int], backend: Backend
) -> Launch:
    width, dtype = returns.shape[1], returns.dtype
    fields = {
        "returns": returns,
        "chosen": backend.asarray(chosen, np.int64),
        "multiples": backend.asarray(np.array(multiples), np.int64),
        "out": backend.xp.empty((len(chosen), len(multiples))),
        "width": width,
        "count": len(multiples),
    }
    scratch = scratch_bytes(*[(dtype, width)] * 2)
    return Launch(len(chosen), dtype, scratch, fields, threads=part_of_warp(scratch))


def _twin(items: int, *, returns: np.ndarray, out: np.ndarray, width: int, **fields: Any) -> None:
    x = returns[fields["chosen"]].astype(np.float64)
    x[np.isnan(x)] = 0
    for k, multiple in enumerate(fields["multiples"]):
        out[:, k] = np.square(np.add.reduceat(x, np.arange(0, width, multiple), axis=1)).sum(axis=1)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    yield _launch_of(example_returns(dtype, 70), np.array([7, 1, 2, 4]), (1, 3, 10, 60), Backend())


SIGNATURE = Kernel("Signature", "rows/signature.h", _twin, _examples)
