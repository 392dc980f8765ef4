"""Writes thinned prices into their cells: kernels/sampling/place_prices.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch
from gpujump.panel.ticks import Columns


def place_launch(
    kept: Columns, row_starts: np.ndarray, stops: np.ndarray, cells: np.ndarray, run: int = 1 << 14
) -> Launch:
    """The launch that writes each kept price whose column is before its visit's stop."""
    count = len(kept["price"])
    fields = {"visits": kept["visit"], "columns": kept["column"], "prices": kept["price"]}
    targets = {"row_starts": row_starts, "stops": stops, "cells": cells}
    return Launch(
        -(-count // run), np.float64, 0, {**fields, **targets, "count": count, "run": run}
    )


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    wins = k.columns < k.stops[k.visits]
    k.cells.ravel()[(k.row_starts[k.visits] + k.columns)[wins]] = k.prices[wins]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype == np.float64:
        columns, visits = np.divmod(np.arange(100, dtype=np.int32), 2)
        kept = {"visit": visits, "column": columns, "price": np.linspace(1, 2, 100)}
        stops = np.array([60, 20], np.int32)
        yield place_launch(kept, np.array([120, 0]), stops, np.zeros((3, 60)), run=40)


PLACE_PRICES = Kernel("PlacePrices", "sampling/place_prices.h", _twin, _examples)
