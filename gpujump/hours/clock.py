"""When each interval of a panel starts and ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Clock:
    """Grid point ``j`` of row ``i`` is at ``origins[i] + offsets[shapes[i], j]``, in UTC ns.

    In calendar time a few shapes (a full day, a half day) serve all rows. In tick and business
    time each row has its own. `hours` has for each shape and stretch of trading its anchor (see
    `Timetable`), open and close, and the close of a regular day, all as offsets.
    """

    origins: np.ndarray
    shapes: np.ndarray
    offsets: np.ndarray
    hours: np.ndarray | None = None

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
        hours = None if self.hours is None else self.hours[used]
        return Clock(self.origins[rows], shapes.astype(np.int32), self.offsets[used], hours)

    def stretches(self, count: int = 1) -> np.ndarray:
        """`hours`, or else one stretch over the whole grid; with empty ones added up to `count`."""
        hours = self.offsets[:, None, [0, 0, -1, -1]] if self.hours is None else self.hours
        empty = np.repeat(hours[:, -1:, [2, 2, 2, 3]], max(count - hours.shape[1], 0), axis=1)
        return np.concatenate([hours, empty], axis=1)

    def widen(self, width: int) -> Clock:
        """The clock with empty intervals added after the close, up to `width` in all."""
        missing = width + 1 - self.offsets.shape[1]
        return replace(self, offsets=np.pad(self.offsets, ((0, 0), (0, missing)), mode="edge"))

    @classmethod
    def concat(cls, clocks: Sequence[Clock]) -> Clock:
        """The rows of equally wide clocks, one after another."""
        known: dict[bytes, int] = {}
        shapes, points = [], clocks[0].offsets.shape[1]
        count = max(0 if clock.hours is None else clock.hours.shape[1] for clock in clocks)
        for clock in clocks:
            rows = clock.offsets
            if count:
                rows = np.hstack([rows, clock.stretches(count).reshape(len(rows), 4 * count)])
            renumbered = [known.setdefault(row.tobytes(), len(known)) for row in rows]
            shapes.append(np.array(renumbered, np.int32)[clock.shapes])
        rows = np.frombuffer(b"".join(known), np.int64).reshape(len(known), points + 4 * count)
        return cls(
            np.concatenate([clock.origins for clock in clocks]),
            np.concatenate(shapes),
            rows[:, :points],
            rows[:, points:].reshape(len(known), count, 4) if count else None,
        )
