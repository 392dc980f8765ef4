"""The random numbers of asset-days: the twin of kernels/simulation/draws.h."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from gpujump.engine.philox import philox

BLOCK = 128
_TWIN_VALUES = 1 << 16


class Stream(IntEnum):
    """Each use of randomness has its own stream, so adding a friction changes no other draw."""

    PRICE = 0
    FACTOR = 1
    SECOND_FACTOR = 2
    SMALL_JUMPS = 3
    NOISE = 4
    TRADES = 5
    OPENING_NOISE = 6
    DRIFTING = 7
    START = 8
    SIGNS = 11  # of the pz test, whose seed and row ids can be the simulator's
    FACTOR_JUMPS = 12
    JUMPS = 16
    NIGHT = 1 << 30
    BURST = NIGHT + 4
    BETA = NIGHT + 8
    LOST = 1 << 31


@dataclass(frozen=True, eq=False)
class Span:
    """The rows of a launch: consecutive days of consecutive assets, sorted by asset."""

    seed: int
    assets: range
    days: range
    sources: np.ndarray | None = None
    """For each asset, whose draws it takes in place of its own: a market's or a sector's."""

    def drawn_as(self, sources: np.ndarray) -> Span:
        return replace(self, sources=np.ascontiguousarray(sources))

    @property
    def rows(self) -> int:
        return len(self.assets) * len(self.days)

    def fields(self) -> dict[str, object]:
        """What every path kernel is told of its rows."""
        return {
            "seed": self.seed,
            "first_asset": self.assets.start,
            "first_day": self.days.start,
            "days": len(self.days),
            "_span": self,
        }

    def ids(self, rows: np.ndarray) -> np.ndarray:
        """The asset's number and the day's in one word."""
        assets, days = np.divmod(rows.astype(np.uint64), np.uint64(len(self.days)))
        if self.sources is None:
            assets += np.uint64(self.assets.start)
        else:
            assets = self.sources[assets].astype(np.uint64)
        return assets << np.uint64(32) | days + np.uint64(self.days.start)

    def uniforms(self, rows: np.ndarray, stream: int, n: int) -> np.ndarray:
        """The first `n` draws of a stream, for each of the rows."""
        blocks = room(n) // BLOCK
        counters = np.arange(blocks * BLOCK // 4, dtype=np.uint64) | np.uint64(stream << 32)
        halves = philox(
            counters.reshape(blocks, BLOCK // 4), self.ids(rows)[:, None, None], self.seed
        )
        words = [
            (half >> np.uint64(shift)).astype(np.uint32) for half in halves for shift in (0, 32)
        ]
        return (np.stack(words, axis=2).reshape(len(rows), -1)[:, :n] + 0.5) * 2.0**-32

    def first_uniforms(self, rows: np.ndarray, stream: int) -> np.ndarray:
        """The first draw of a stream, for each of the rows, without the rest of its block."""
        words = philox(stream << 32, self.ids(rows), self.seed)[0].astype(np.uint32)
        return (words + 0.5) * 2.0**-32

    def first_students(self, rows: np.ndarray, stream: int, freedom: float) -> np.ndarray:
        """Student's t with variance one for each of the rows, by the polar method (Bailey 1994)."""
        words = np.array(philox(stream << 32, self.ids(rows), self.seed)).astype(np.uint32)
        radial, turns = (words + 0.5) * 2.0**-32
        return np.sqrt((freedom - 2) * (radial ** (-2 / freedom) - 1)) * np.sin(2 * np.pi * turns)

    def normals(self, rows: np.ndarray, stream: int, n: int) -> np.ndarray:
        """As `uniforms`, through the Box-Muller transform."""
        halves = self.uniforms(rows, stream, room(n)).reshape(len(rows), -1, 2, BLOCK // 2)
        radius, angle = np.sqrt(-2 * np.log(halves[:, :, 0])), 2 * np.pi * halves[:, :, 1]
        pairs = np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=2)
        return pairs.reshape(len(rows), -1)[:, :n]


def room(n: int) -> int:
    """The length of a buffer for `n` draws: whole blocks."""
    return -(-n // BLOCK) * BLOCK


def groups(items: int, values_each: int) -> Iterator[np.ndarray]:
    """The items in groups small enough for a twin's temporaries to stay in cache."""
    size = max(_TWIN_VALUES // room(max(values_each, 1)), 1)
    for first in range(0, items, size):
        yield np.arange(first, min(first + size, items))
