"""Rows laid end to end with their ranks closed, so that a window can reach into earlier days."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array
from gpujump.engine.survey import close_ranks, open_ranks, survey

CENTRES = ("none", "mean", "median")
"""In the order of `Centre` in kernels/intraday/window.h."""


@dataclass(frozen=True)
class Stream:
    values: Array
    returns: Array
    """[rows, width]: where the values came from."""
    offsets: np.ndarray
    """Each row's first position, then the end."""
    history: np.ndarray
    """How many values of the same asset come before each row."""

    @classmethod
    def of(
        cls, returns: Array, starts: np.ndarray, backend: Backend, *, adjacent_moves: bool = False
    ) -> Stream:
        """Leaves out a row that has an infinity or no move; if asked, no two moves in a row."""
        found = survey(returns := backend.asarray(returns), backend)
        moves = found.adjacent_moves if adjacent_moves else found.moves
        counts = found.n * ((moves > 0) & (found.largest < np.inf))
        offsets = np.append(0, np.cumsum(counts, dtype=np.int64))
        history = offsets[:-1] - np.repeat(offsets[starts[:-1]], np.diff(starts))
        return cls(close_ranks(returns, returns, offsets, backend), returns, offsets, history)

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
        return open_ranks(values, self.returns, self.offsets, backend)

    def beside(self, matrix: Array, backend: Backend) -> Array:
        """The values of another matrix at the stream's places."""
        matrix = backend.asarray(matrix, self.values.dtype)
        return close_ranks(matrix, self.returns, self.offsets, backend)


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
