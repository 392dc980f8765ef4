"""Where the epochs of a file change their unit. Each is read in its own, and the change listed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpujump.readers.spelling.counts import EPOCH_UNITS, FIRST_EPOCH, changes_unit, epoch_unit

KIND = "time unit"


class UnitChange(NamedTuple):
    symbol: str
    time: int
    value: float
    action: str


class UnitWatch:
    """Follows the column ``epoch``, the numbers as written, through the batches of one source."""

    def __init__(self) -> None:
        self._unit: str | None = None

    def changes(self, batch: pa.RecordBatch) -> list[UnitChange]:
        numbers = batch["epoch"].to_numpy()
        rows = np.flatnonzero(numbers >= FIRST_EPOCH)
        if not len(rows):
            return []
        before, self._unit = self._unit, epoch_unit(float(numbers[rows[-1]]))
        if not changes_unit(numbers) and before in (None, self._unit):
            return []
        units = np.searchsorted(FIRST_EPOCH * 1000 ** np.arange(1, 4), numbers[rows], "right")
        earlier = np.append(EPOCH_UNITS.index(before) if before else units[0], units[:-1])
        changed = units != earlier
        if "file" in batch.schema.names:
            changed[1:] &= np.diff(batch["file"].to_numpy()[rows]) == 0
        found = batch.take(rows[changed]).to_pylist()
        return [
            UnitChange(
                row["symbol"],
                row["time"],
                float(row["epoch"]),
                f"read in {EPOCH_UNITS[unit]}, after stamps in {EPOCH_UNITS[last]}",
            )
            for row, unit, last in zip(found, units[changed], earlier[changed], strict=True)
        ]
