"""One column of times, of any type, as nanoseconds."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.engine.text.parse_stamps import LAST_YEAR
from gpujump.readers.problems import CellError, shown
from gpujump.readers.spelling import counts, stamps
from gpujump.readers.spelling.cells import as_mask, is_text, plain, trimmed, try_cast
from gpujump.readers.spelling.sound_stamps import parse_sound
from gpujump.readers.spelling.stamps import DAY, HOUR, MINUTE, NAT, SECOND

_PARTS = {"hour": (HOUR, 24), "minute": (MINUTE, 59), "second": (SECOND, 60)}
_JSON_DATE = r"^\\?/Date\((\d+)(?:[-+]\d{4})?\)\\?/$"
_LAST = counts.LAST_EPOCH * SECOND


@dataclass(frozen=True)
class Field:
    """A column that `holds` a "stamp", a "date", a "clock" or a part such as "hour".

    `unit` is "typed", "text", "digits", "epoch", "epoch ms", "serial", "datenum", "sas date",
    "json date" or one of `counts`' units.
    """

    column: int
    holds: str
    unit: str


@dataclass
class Times:
    """Nanoseconds, with NAT where missing. They are UTC already, or as written with any offsets."""

    values: np.ndarray
    is_utc: bool = False
    offsets: np.ndarray | None = None
    zones: list[tuple[np.ndarray, str]] = field(default_factory=list)
    epochs: np.ndarray | None = None  # as written, if each one's size tells its unit


def typed_nanoseconds(column: pa.Array, *, strict: bool = False) -> np.ndarray:
    """Arrow's timestamps, dates, times and durations. In ns and complete, they are not copied."""
    kind = column.type
    scale = DAY if pa.types.is_date32(kind) else counts.UNITS[getattr(kind, "unit", "ms")]
    numbers = column.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    numbers = numbers.fill_null(0) if column.null_count else numbers
    values = np.asarray(numbers.to_numpy(), np.int64)
    if scale != 1 and len(values):
        limit = _LAST // scale
        if -limit < values.min() and values.max() < limit:
            values = values * scale
        elif strict:
            row = int(np.abs(values).argmax())
            when = column.slice(row, 1).cast(pa.string())[0]
            raise CellError(row, f"{shown(when)} is too far from the present")
        else:
            values = np.where(np.abs(values) < limit, values * scale, NAT)
    return np.where(as_mask(column.is_null()), NAT, values) if column.null_count else values


def as_digits(column: pa.Array) -> pa.Array:
    """Whole numbers as text for `stamps`, with lost leading zeros and omitted minutes put back."""
    if not is_text(column):
        column = pc.if_else(pc.is_finite(column), column, None).cast(pa.int64(), safe=False)
        column = column.cast(pa.string())
    elif not pc.all(pc.ascii_is_decimal(column)).as_py():  # formatted as a number by a spreadsheet
        column = pc.replace_substring_regex(trimmed(column), r"[.,]0{1,2}$|[., \x{a0}]", "")
    lengths = pc.min_max(pc.binary_length(column)).as_py()
    if lengths["min"] == lengths["max"] and lengths["min"] in (6, 8, 12, 14, 17):
        return column
    text = pc.replace_substring_regex(trimmed(column), r"^(\d{5}|\d{7})$", r"0\1")
    hourly = pc.equal(pc.binary_length(text), 10)
    return pc.if_else(hourly, pc.binary_join_element_wise(text, "00", ""), text)


def is_json_date(text: pa.Array) -> bool:
    """Whether stamps are written as .NET does in JSON: ``/Date(1705415400000-0500)/``."""
    return any(re.match(_JSON_DATE, cell) for cell in text.drop_null()[:9].to_pylist())


def _iso(text: pa.Array, is_utc: bool) -> np.ndarray | None:
    """Microseconds go first, because older Arrow wraps the year 9999 around in nanoseconds."""
    for unit in ("us", "ns"):
        if (typed := try_cast(text, pa.timestamp(unit, "UTC" if is_utc else None))) is not None:
            with suppress(CellError):
                return typed_nanoseconds(typed, strict=True)
            break
    return None


def _from_text(spec: Field, text: pa.Array, order: str | None, exact: bool, strict: bool) -> Times:
    sound = parse_sound(text, order, spec.holds == "stamp") if spec.holds != "date" else None
    if sound and not (exact and sound[1]):
        return Times(*sound)
    if spec.holds == "stamp" and spec.unit == "text" and not exact:
        for is_utc in (False, True):
            if (values := _iso(text, is_utc)) is not None:
                return Times(values, is_utc)
    written = stamps.parse(text, order, strict=strict)
    date, clock = written.date, written.clock
    if spec.holds == "date":
        values, lacking = date, clock
    elif spec.holds == "clock":
        values, lacking = clock, date
    else:
        values, lacking = np.where(date == NAT, NAT, date + np.maximum(clock, 0)), clock
    if strict and (wrong := (values == NAT) & (lacking != NAT)).any():
        row, missing = int(wrong.argmax()), "time of day" if spec.holds == "clock" else "date"
        raise CellError(row, f"{shown(text[row])} has no {missing}")
    if spec.holds == "date":
        return Times(values)
    offsets = written.offset if (written.offset != NAT).any() else None
    return Times(values, False, offsets, written.zones)


def read_field(
    spec: Field, column: pa.Array, decimal: str, order: str | None, *, exact: bool = False
) -> Times:
    """The times in a column. With `exact`, written offsets are kept, at some cost in speed."""
    column = plain(column)
    if spec.unit in ("text", "digits"):
        if spec.holds != "date":
            text = as_digits(column) if spec.unit == "digits" else column
            return _from_text(spec, text, order, exact, True)
        return _repeating_dates(spec, column, order)
    if spec.unit == "json date":
        column = pc.replace_substring_regex(column, _JSON_DATE, r"\1")
        return Times(counts.from_epoch(counts.to_numbers(column, "."), "ms"), True)
    if spec.unit == "typed":
        zone = getattr(column.type, "tz", None)
        if zone and spec.holds != "stamp":
            column, zone = pc.local_timestamp(column), None
        times = Times(typed_nanoseconds(column, strict=True), bool(zone))
    else:
        times = _from_numbers(spec, counts.to_numbers(column, decimal))
    if spec.holds == "date" or (spec.holds == "clock" and pa.types.is_timestamp(column.type)):
        days, clock = np.divmod(times.values, DAY)
        kept = days * DAY if spec.holds == "date" else clock
        return Times(np.where(times.values == NAT, NAT, kept))
    return times


def _repeating_dates(spec: Field, column: pa.Array, order: str | None) -> Times:
    """A column of dates has few distinct values, and only those are parsed."""
    encoded = column.dictionary_encode(null_encoding="encode")
    codes, text = encoded.indices.to_numpy(), encoded.dictionary
    try:
        text = as_digits(text) if spec.unit == "digits" else text
        return Times(_from_text(spec, text, order, True, True).values[codes])
    except CellError as error:
        raise CellError(int((codes == error.row).argmax()), str(error), error.kind) from None


def _from_numbers(spec: Field, numbers: np.ndarray) -> Times:
    if spec.unit.startswith("epoch"):
        unit = spec.unit.partition(" ")[2] or None
        return Times(counts.from_epoch(numbers, unit), True, epochs=None if unit else numbers)
    if spec.unit in counts.OTHER_EPOCHS:
        return Times(counts.from_other_epoch(numbers, spec.unit))
    if spec.unit == "sas date":
        return Times(counts.from_serial(numbers, counts.SAS_1970 - counts.SERIAL_1970))
    if spec.unit == "serial":
        return Times(counts.from_serial(numbers))
    if spec.unit == "datenum":
        return Times(counts.from_serial(numbers, counts.DATENUM_1900))
    if spec.holds == "clock":
        return Times(counts.from_clock(numbers, spec.unit))
    scale, top = _PARTS.get(spec.holds, (1, LAST_YEAR))
    counts.refuse((numbers < 0) | (numbers > top), numbers, f"is not a valid {spec.holds}")
    return Times(counts.scaled(numbers, scale))


def lenient(spec: Field, column: pa.Array, decimal: str, order: str | None) -> np.ndarray:
    """The times of a sample, as written. What cannot be read is left for the real reading."""
    if spec.unit in ("text", "digits"):
        text = as_digits(column) if spec.unit == "digits" else column
        return _from_text(spec, text, order, True, False).values
    with suppress(CellError):
        return read_field(spec, column, decimal, order).values
    return np.arange(len(column))


def add_up(parts: dict[str, Times], day: int | np.ndarray) -> Times:
    """The time that the fields of a row make together, by what they hold. `day` is the path's."""
    if "stamp" in parts:
        return parts["stamp"]
    if "day" in parts:
        year, month, days = (parts.pop(name).values for name in ("year", "month", "day"))
        dates = stamps.days_of(year, month, days)
        counts.refuse((dates == NAT) & (days != NAT), days, "is not a day of its month and year")
        parts["date"] = Times(dates)
    values = [times.values for times in parts.values()]
    total = sum(values, np.asarray(day, np.int64))
    if any(len(part) and part.min() == NAT for part in values):
        total = np.where(np.logical_or.reduce([part == NAT for part in values]), NAT, total)
    clock = parts.get("clock")
    return Times(np.asarray(total), False, *((clock.offsets, clock.zones) if clock else ()))
