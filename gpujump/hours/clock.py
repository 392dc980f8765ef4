"""When each interval of a panel starts and ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Clock:
    """Grid point ``j`` of row ``i`` is at ``origins[i] + offsets[shapes[i], j]``, in UTC ns.

    In calendar time a few shapes (a full day, a half day) serve all rows. In tick and business
    time each row has its own.
    """

    origins: np.ndarray
    shapes: np.ndarray
    offsets: np.ndarray

    @classmethod
    def uniform(cls, origins: np.ndarray, offsets: np.ndarray) -> Clock:
        """The clock of rows that all have the same grid."""
        return cls(origins, np.zeros(len(origins), np.int32), offsets[np.newaxis])

    def at(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The instants of the given grid points."""
        return self.origins[rows] + self.offsets[self.shapes[rows], points]

    def take(self, rows: np.ndarray | slice) -> Clock:
        """The clock of some rows."""
        used, shapes = np.unique(self.shapes[rows], return_inverse=True)
        return Clock(self.origins[rows], shapes.astype(np.int32), self.offsets[used])

    def widen(self, width: int) -> Clock:
        """The clock with empty intervals added after the close, up to `width` in all."""
        missing = width + 1 - self.offsets.shape[1]
        return Clock(
            self.origins, self.shapes, np.pad(self.offsets, ((0, 0), (0, missing)), mode="edge")
        )

    @classmethod
    def concat(cls, clocks: Sequence[Clock]) -> Clock:
        """The rows of equally wide clocks, one after another."""
        known: dict[bytes, int] = {}
        shapes = []
        for clock in clocks:
            renumbered = [known.setdefault(row.tobytes(), len(known)) for row in clock.offsets]
            shapes.append(np.array(renumbered, np.int32)[clock.shapes])
        offsets = np.frombuffer(b"".join(known), np.int64)
        return cls(
            np.concatenate([clock.origins for clock in clocks]),
            np.concatenate(shapes),
            offsets.reshape(len(known), clocks[0].offsets.shape[1]),
        )
