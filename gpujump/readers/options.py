"""The options of reading."""

from __future__ import annotations

import codecs
import datetime
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from gpujump.errors import InputError, unknown
from gpujump.hours.zones import zone_name
from gpujump.readers.spelling.counts import PACKED, UNITS
from gpujump.readers.spelling.zones import REPEATED_HOUR
from gpujump.sampling import SamplingOptions

TIME_UNITS = (*UNITS, *PACKED)


@dataclass(frozen=True, kw_only=True)
class ReadOptions(SamplingOptions):
    """How to read prices. `gpujump.read` describes each field; None means "infer it"."""

    repair: str | None = None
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
        super().__post_init__()

    def _normalised(self) -> dict[str, Any]:
        """The values that Python callers may give as objects, as the text that is stored."""
        values: dict[str, Any] = {}
        for name in ("time", "price", "symbol", "size", "sheet"):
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
        try:
            if self.date is not None:
                values["date"] = datetime.datetime.fromisoformat(str(self.date)).date().isoformat()
        except ValueError:
            raise InputError(f"--date must be like 2024-01-31, not {self.date!r}") from None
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

    @property
    def date_order(self) -> str | None:
        """The order of day, month and year, if it was given."""
        given = {"dmy": self.day_first, "mdy": self.month_first, "ymd": self.year_first}
        return next((order for order, chosen in given.items() if chosen), None)
