"""How much work goes into one task."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

# Beyond this many, partitions grow instead: the shuffle cuts every file into a slice for each.
_MANY_PARTITIONS = 256
_SMALLEST, _LARGEST = 1 << 20, 1 << 24


def symbol_ranges(sizes: Mapping[str, int], size: int | None) -> list[list[str]]:
    """The symbols of each partition, given their numbers of prices. There is at least one."""
    names = sorted(sizes)
    size = size or min(max(sum(sizes.values()) // _MANY_PARTITIONS, _SMALLEST), _LARGEST)
    return runs_of(names, [sizes[name] for name in names], size) or [[]]


def runs_of(items: Sequence[Item], weights: Sequence[float], size: float) -> list[list[Item]]:
    """Consecutive items in runs of about equal weight, near `size` if no one item exceeds it."""
    total = max(sum(weights), 1)
    middles = np.cumsum(weights) - np.divide(weights, 2)
    runs: dict[float, list[Item]] = {}
    for item, run in zip(items, middles * np.ceil(total / size) // total, strict=True):
        runs.setdefault(run, []).append(item)
    return list(runs.values())
