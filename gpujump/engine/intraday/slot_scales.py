"""What the periodicity estimators need of each slot, over groups of days."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.intraday.day import example_days
from gpujump.engine.intraday.stream import alike
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes


def slot_scales(
    ratios: Array,
    starts: np.ndarray,
    backend: Backend,
    *,
    band: Array | None = None,
    halves: bool = False,
) -> Array:
    """Over the non-zero ratios of each group and slot: the count, sum of squares, sum of logs.

    With `band`, only sizes above `band[0]` and up to `band[1]` count. With `halves` there follow
    the length of the shortest half and the median size. Each of these is [groups, width].
    """
    launch = _launch_of(ratios, starts, backend, band, halves)
    backend.launch(SLOT_SCALES, launch)
    return launch.fields["out"]


def _launch_of(
    ratios: Array, starts: np.ndarray, backend: Backend, band: Array | None, halves: bool
) -> Launch:
    groups, width, longest = len(starts) - 1, ratios.shape[1], int(np.diff(starts).max(initial=0))
    fields = {
        "ratios": ratios,
        "starts": backend.asarray(starts, np.int64),
        "band": band,
        "out": backend.xp.empty((3 + 2 * halves, groups, width)),
        "cells": groups * width,
        "width": width,
        "longest": longest,
        "halves": int(halves),
    }
    return Launch(groups * width, ratios.dtype, scratch_bytes((ratios.dtype, longest)), fields)


def _twin(
    items: int, *, ratios: np.ndarray, starts: np.ndarray, out: np.ndarray, **fields: Any
) -> None:
    lengths = np.diff(starts)
    out[:3], out[3:] = 0, np.inf
    for groups in alike(np.frexp(lengths)[1], cost=lengths * ratios.shape[1]):
        days = np.arange(lengths[groups].max())
        x = ratios[np.minimum(starts[groups, None] + days, len(ratios) - 1)].astype(np.float64)
        low, high = 0, np.inf
        if fields["band"] is not None:
            low, high = fields["band"][:, groups, None].astype(ratios.dtype)
        kept = (days < lengths[groups, None])[..., None] & (np.abs(x) > low) & (np.abs(x) <= high)
        x, n = np.where(kept, x, np.nan), kept.sum(axis=1)
        out[:3, groups] = n, np.nansum(x**2, axis=1), np.nansum(np.log(np.abs(x)), axis=1)
        if fields["halves"]:
            x = np.sort(x, axis=1)
            last = days[:, None] + n[:, None] // 2
            ends = np.take_along_axis(x, np.minimum(last, days[-1]), axis=1)
            for index, measure in ((3, ends - x), (4, np.maximum(np.abs(ends), np.abs(x)))):
                out[index, groups] = np.where(last < n[:, None], measure, np.inf).min(axis=1)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    ratios = 1000 * np.nan_to_num(example_days(dtype, 40), nan=np.nan, posinf=0).T[:, :7].copy()
    starts, band = np.array([0, 3, 3, 40]), np.ones((2, 3, 7)) * [[[0.1]], [[2]]]
    yield _launch_of(ratios, starts, Backend(), None, True)
    yield _launch_of(ratios, starts, Backend(), band, False)


SLOT_SCALES = Kernel("SlotScales", "intraday/slot_scales.h", _twin, _examples)
