"""Rows laid end to end with their ranks closed, so that a window can reach into earlier days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array

CENTRES = ("none", "mean", "median")
"""In the order of `Centre` in kernels/intraday/window.h."""


@dataclass(frozen=True)
class Stream:
    values: Array
    exists: Array
    """[rows, width]: which returns are in the stream."""
    offsets: np.ndarray
    """Each row's first position, then the end."""
    history: np.ndarray
    """How many values of the same asset come before each row."""

    @classmethod
    def of(
        cls, returns: Array, starts: np.ndarray, backend: Backend, *, adjacent_moves: bool = False
    ) -> Stream:
        """Leaves out a row that has an infinity or no move; if asked, no two moves in a row."""
        xp = backend.xp
        exists = returns == returns
        moved = exists & (returns != 0)
        if adjacent_moves:
            moved = moved[:, 1:] & moved[:, :-1]
        exists &= (moved.any(axis=1) & ~xp.isinf(returns).any(axis=1))[:, None]
        offsets = np.append(0, np.cumsum(backend.to_host(exists.sum(axis=1)))).astype(np.int64)
        history = offsets[:-1] - np.repeat(offsets[starts[:-1]], np.diff(starts))
        values = returns.ravel() if offsets[-1] == returns.size else returns[exists]
        return cls(values, exists, offsets, history)

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def fields(self, windows: np.ndarray, centre: str, backend: Backend) -> dict[str, Any]:
        """The members that the kernels over a stream share."""
        earlier = np.minimum(self.history, windows)
        return {
            "stream": self.values,
            "offsets": backend.asarray(self.offsets),
            "windows": backend.asarray(windows, np.int64),
            "earlier": backend.asarray(earlier, np.int64),
            "longest": int((earlier + self.counts).max(initial=0)),
            "centre": CENTRES.index(centre),
        }

    def spread(self, values: Array, backend: Backend) -> Array:
        """Values like the stream's, back in their rows and columns."""
        if values.size == self.exists.size:
            return values.reshape(self.exists.shape)
        matrix = backend.xp.full(self.exists.shape, np.nan, values.dtype)
        matrix[self.exists] = values
        return matrix


def alike(*keys: np.ndarray, cost: np.ndarray) -> list[np.ndarray]:
    """For twins: batches of the rows that agree in every key. A row of no cost is left out."""
    rows = np.flatnonzero(cost > 0)
    rows = rows[np.lexsort([key[rows] for key in keys])]
    changed = np.any([np.diff(key[rows], prepend=-1) != 0 for key in keys], axis=0)
    changed |= np.diff(np.cumsum(cost[rows]) >> 18, prepend=0) > 0  # keeps a batch in cache
    return np.split(rows, np.flatnonzero(changed)[1:]) if len(rows) else []


def centre_of(windows: np.ndarray, centre: int) -> np.ndarray:
    """For twins: along the last axis, which is kept."""
    if CENTRES[centre] == "none":
        return np.zeros((*windows.shape[:-1], 1))
    return getattr(np, CENTRES[centre])(windows, axis=-1, keepdims=True)
