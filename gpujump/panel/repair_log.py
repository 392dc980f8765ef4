"""The record of each price that reading changed or left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpujump.hours import zones
from gpujump.panel import labels

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_TEXT = ("symbol", "kind", "action")


@dataclass(frozen=True, eq=False, kw_only=True)
class RepairLog:
    """A value per repair. Text is held as objects, and `time` in UTC ns.

    A repair may be of a date that has no row, such as a weekend of filled bars.
    """

    symbol: np.ndarray = field(default_factory=partial(np.empty, 0, object))
    time: np.ndarray = field(default_factory=partial(np.empty, 0, np.int64))
    kind: np.ndarray = field(default_factory=partial(np.empty, 0, object))
    value: np.ndarray = field(default_factory=partial(np.empty, 0))
    action: np.ndarray = field(default_factory=partial(np.empty, 0, object))
    date: np.ndarray = field(default_factory=partial(np.empty, 0, "M8[D]"))

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray | slice) -> RepairLog:
        return RepairLog(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def concat(cls, parts: Sequence[RepairLog]) -> RepairLog:
        """All the repairs, by symbol and time."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return cls()
        log = cls(**{n: np.concatenate([vars(p)[n] for p in parts]) for n in vars(parts[0])})
        return log.take(np.lexsort((log.kind.astype(str), log.time, log.symbol.astype(str))))

    def owners(self, names: Sequence[str], codes: np.ndarray, dates: np.ndarray) -> np.ndarray:
        """The row that each repair goes with: its own, or the symbol's next, or else its last."""
        keys = labels.sort_keys(codes, dates)
        order = np.argsort(keys, kind="stable")
        own = np.searchsorted(np.array(names, object), self.symbol)
        found = np.searchsorted(keys[order], labels.sort_keys(own, self.date))
        lasts = np.searchsorted(codes[order], own, side="right") - 1
        return order[np.minimum(found, lasts)]

    def to_arrow(self, tz: str) -> pa.Table:
        """The repairs as a table, with times in the zone `tz`."""
        import pyarrow as pa

        types = dict.fromkeys(_TEXT, pa.string()) | {"time": pa.timestamp("ns", tz)}
        return pa.table({n: pa.array(values, types.get(n)) for n, values in vars(self).items()})

    def to_frame(self, tz: str) -> pd.DataFrame:
        """The same for pandas."""
        import pandas as pd

        time = pd.DatetimeIndex(self.time.view("M8[ns]"), tz="UTC").tz_convert(zones.zone(tz))
        return pd.DataFrame(vars(self) | {"time": time})

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Arrays that NumPy stores without pickle. Text is UTF-8."""
        text = {name: np.char.encode(vars(self)[name].astype(str), "utf-8") for name in _TEXT}
        return vars(self) | {name: values.astype(bytes) for name, values in text.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> RepairLog:
        """The inverse of `to_arrays`."""
        text = {name: np.char.decode(arrays[name], "utf-8").astype(object) for name in _TEXT}
        return cls(**(arrays | text))
