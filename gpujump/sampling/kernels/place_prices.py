"""Writes thinned prices into their cells: kernels/sampling/place_prices.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch
from gpujump.sampling.ticks import Columns, unroll


def place_launch(
    strips: Columns,
    prices: np.ndarray,
    row_starts: np.ndarray,
    stops: np.ndarray,
    cells: np.ndarray,
) -> Launch:
    """The launch that writes each price whose column is before its visit's stop."""
    fields = {f"{name}s": strips[name] for name in ("visit", "column", "length")}
    targets = {"row_starts": row_starts, "stops": stops, "cells": cells}
    sizes = {"strips": len(strips["visit"])}
    return Launch(1, np.float64, 0, {**fields, "prices": prices, **targets, **sizes})


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    visits, columns = np.repeat(k.visits, k.lengths), unroll(k.columns, k.lengths)
    wins = columns < k.stops[visits]
    k.cells.ravel()[(k.row_starts[visits] + columns)[wins]] = k.prices[wins]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype == np.float64:
        table = np.array([[0, 1, 1, 0, 1], [0, 3, 5, 50, 40], [40, 1, 30, 1, 2]], np.int32)
        strips = dict(zip(("visit", "column", "length"), table, strict=True))
        row_starts, stops = np.array([120, 0]), np.array([60, 20], np.int32)
        yield place_launch(strips, np.linspace(1, 2, 74), row_starts, stops, np.zeros((3, 60)))


PLACE_PRICES = Kernel("PlacePrices", "sampling/place_prices.h", _twin, _examples)
