"""Cuts rows into blocks that can be worked on apart, with the neighbours that each one needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpujump.engine.backend import is_device_array
from gpujump.engine.rows import Rows


@dataclass(frozen=True)
class Reach:
    """How much of the same asset a row's result depends on. `Reach()` is the row alone.

    Returns are counted as finite, non-zero ones, outside the row itself.
    """

    returns_before: int = 0
    returns_after: int = 0
    days_before: int = 0
    whole_asset: bool = False

    def __or__(self, other: Reach) -> Reach:
        return Reach(*map(max, vars(self).values(), vars(other).values()))

    def __bool__(self) -> bool:
        return any(vars(self).values())


class Block(NamedTuple):
    """Rows [first, last) are wanted; rows [start, stop) are needed for them."""

    start: int
    first: int
    last: int
    stop: int


def rows_to_cover(neighbours: Iterable[np.ndarray], returns: int) -> int:
    """How many of these rows, nearest first, hold so many finite non-zero returns."""
    taken = 0
    for row in neighbours:
        if returns <= 0:
            break
        moved = np.abs(row) > 0
        # Methods may skip a row with an infinity, or with no two moves in a row, so neither counts.
        if (moved[1:] & moved[:-1]).any() and not np.isinf(row).any():
            returns -= int(moved.sum())
        taken += 1
    return taken


def cut_blocks(rows: Rows, reach: Reach, most_values: int) -> list[Block]:
    """Blocks of about `most_values` returns each. There is always at least one."""
    most_rows = max(most_values // max(rows.width, 1), 1)
    if len(rows) <= most_rows:
        return [Block(0, 0, len(rows), len(rows))]
    most_rows = -(-len(rows) // -(-len(rows) // most_rows))  # blocks of even size
    # Counting a device array's returns would mean a trip to the host.
    keep_whole = reach.whole_asset or is_device_array(rows.returns)
    spans = _spans(rows, most_rows, at_assets=bool(reach), keep_whole=keep_whole)
    return [_with_neighbours(rows, reach, first, last) for first, last in spans]


def _spans(
    rows: Rows, most_rows: int, at_assets: bool, keep_whole: bool
) -> Iterator[tuple[int, int]]:
    first = 0
    while first < len(rows):
        last = min(first + most_rows, len(rows))
        if at_assets:
            asset = np.searchsorted(rows.starts, last, side="right") - 1
            if rows.starts[asset] > first:
                last = int(rows.starts[asset])
            elif keep_whole:
                last = int(rows.starts[asset + 1])
        yield first, last
        first = last


def _with_neighbours(rows: Rows, reach: Reach, first: int, last: int) -> Block:
    if not reach:
        return Block(first, first, last, last)
    earliest = int(rows.starts[np.searchsorted(rows.starts, first, side="right") - 1])
    latest = int(rows.starts[np.searchsorted(rows.starts, last, side="left")])
    earlier = (rows.returns[row] for row in range(first - 1, earliest - 1, -1))
    later = (rows.returns[row] for row in range(last, latest))
    before = max(rows_to_cover(earlier, reach.returns_before), reach.days_before)
    after = rows_to_cover(later, reach.returns_after)
    return Block(max(first - before, earliest), first, last, last + after)
