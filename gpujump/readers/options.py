"""The options of reading."""

from __future__ import annotations

import codecs
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from gpujump.errors import InputError, unknown
from gpujump.hours.zones import zone_name
from gpujump.panel import Panel
from gpujump.readers.problems import listed, shown
from gpujump.readers.spelling.counts import OTHER_EPOCHS, PACKED, UNITS
from gpujump.readers.spelling.labels import tidy
from gpujump.readers.spelling.zones import REPEATED_HOUR
from gpujump.sampling import SamplingOptions

TIME_UNITS = (*UNITS, *PACKED, *OTHER_EPOCHS)
LIMITS = ("start", "end", "symbols")
_COLUMNS = ("time", "price", "symbol", "size")


@dataclass(frozen=True, kw_only=True)
class ReadOptions(SamplingOptions):
    """How to read prices. `gpujump.read` describes each field; None means "infer it"."""

    start: str | None = None
    end: str | None = None
    symbols: tuple[str, ...] | None = None
    tz: str | None = None
    time: str | None = None
    price: str | None = None
    symbol: str | None = None
    size: str | None = None
    wide: bool = False
    day_first: bool = False
    month_first: bool = False
    year_first: bool = False
    date: str | None = None
    time_unit: str | None = None
    repeated_hour: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_bad_files: bool = False

    def __post_init__(self) -> None:
        self._refuse_arrays()
        for name, value in self._normalised().items():
            object.__setattr__(self, name, value)
        choices = {"time_unit": TIME_UNITS, "repeated_hour": REPEATED_HOUR, "decimal": (".", ",")}
        for name, valid in choices.items():
            if getattr(self, name) not in (None, *valid):
                raise unknown(name.replace("_", " "), getattr(self, name), valid)
        if self.day_first + self.month_first + self.year_first > 1:
            raise InputError("give only one of --day-first, --month-first and --year-first")
        if self.wide and self.symbol:
            raise InputError("--wide takes the symbols from the header, so leave out --symbol")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"--start {self.start} is after --end {self.end}")
        super().__post_init__()

    def _refuse_arrays(self) -> None:
        """Before any message can print one."""
        for name, value in vars(self).items():
            is_columns = name in _COLUMNS and isinstance(value, list | tuple) and len(value) < 9
            for item in value if is_columns else [value] * (name != "symbols"):
                if not isinstance(item, str) and hasattr(item, "__len__"):
                    what = "the name or number of a column" if name in _COLUMNS else "one value"
                    raise InputError(f"{name} takes {what}, not a whole {type(item).__name__}")

    def _normalised(self) -> dict[str, Any]:
        """The values that Python callers may give as objects, as the text that is stored."""
        values: dict[str, Any] = {}
        for name in (*_COLUMNS, "sheet"):
            if isinstance(value := getattr(self, name), list | tuple):
                values[name] = ",".join(map(str, value))
            elif value is not None:
                values[name] = str(value)
        if self.tz is not None:
            values["tz"] = zone_name(self.tz)
        try:
            if self.encoding is not None:
                "text".encode(self.encoding)
                values["encoding"] = codecs.lookup(self.encoding).name
        except LookupError:
            raise unknown("encoding", self.encoding, ("utf-8", "utf-16", "cp1252", "gbk")) from None
        for name in ("date", "start", "end"):
            if (value := getattr(self, name)) is not None:
                values[name] = _iso_date(name, value)
        if self.symbols is not None:
            values["symbols"] = _symbols(self.symbols)
        return values

    @classmethod
    def from_dict(cls, options: Mapping[str, Any]) -> ReadOptions:
        """Options from keywords or stored JSON. An unknown name is answered with the nearest."""
        names = [item.name for item in fields(cls)]
        for name in options:
            if name not in names:
                raise unknown("option", name, names)
        return cls(**options)

    def to_dict(self) -> dict[str, Any]:
        """The options as plain JSON values."""
        return asdict(self)

    def for_sampling(self) -> SamplingOptions:
        """The options that concern trading hours, cleaning and the grid."""
        return SamplingOptions(**{f.name: getattr(self, f.name) for f in fields(SamplingOptions)})

    def selects(self, symbols: Any, dates: Any) -> np.ndarray:
        """Which asset-days are within `symbols`, `start` and `end`."""
        days = np.asarray(dates, "M8[D]")
        keep = np.ones(len(days), bool)
        if self.symbols:
            wanted = set(self.symbols)
            keep &= np.array([name in wanted for name in np.asarray(symbols).tolist()], bool)
        if self.start:
            keep &= days >= np.datetime64(self.start)
        if self.end:
            keep &= days <= np.datetime64(self.end)
        return keep

    def select(self, panel: Panel) -> Panel:
        """The selected rows of a panel: the panel itself if that is all of them."""
        if not self.limits:
            return panel
        keep = self.selects(panel.symbols, panel.dates)
        return panel if keep.all() else panel[keep]

    def absent(self, names: Iterable[str]) -> tuple[str, ...]:
        """The warning for `symbols` that are not among the names that were read."""
        missing = sorted(set(self.symbols or ()).difference(names))
        return (f"--symbols: found no prices of {listed(missing)}",) if missing else ()

    @property
    def limits(self) -> str:
        """The selection as flags, for a message; empty if there is none."""
        values = (self.start, self.end, self.symbols and listed(list(self.symbols)))
        return " ".join(f"--{name} {v}" for name, v in zip(LIMITS, values, strict=True) if v)

    @property
    def date_order(self) -> str | None:
        """The order of day, month and year, if it was given."""
        given = {"dmy": self.day_first, "mdy": self.month_first, "ymd": self.year_first}
        return next((order for order, chosen in given.items() if chosen), None)


def _iso_date(name: str, value: object) -> str:
    try:
        date = datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        date = None
    if date is None or not 1900 <= date.year < 2200:
        raise InputError(f"--{name} must be like 2024-01-31, not {shown(value)}")
    return date.isoformat()


def _symbols(value: Any) -> tuple[str, ...]:
    """Names from any collection, or from one text with commas between them."""
    items = list(value) if isinstance(value, Iterable) else [value]
    items = value.split(",") if isinstance(value, str) else items
    names = {tidy(str(item)) for item in items if isinstance(item, str | Integral)} - {""}
    if not names or not all(isinstance(item, str | Integral) for item in items):
        raise InputError("--symbols takes one name or more, such as AAPL,MSFT")
    return tuple(sorted(names))
