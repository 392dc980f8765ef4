"""Written dates and times as nanoseconds, a whole column at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from gpujump.engine.text.parse_stamps import FIRST_YEAR, LAST_YEAR, MONTH_STARTS
from gpujump.readers.problems import CellError, DateOrderError, shown
from gpujump.readers.spelling.cells import trimmed
from gpujump.readers.spelling.shapes import ZEROED, DateFields, Shape, Span, parse_shape

SECOND = 10**9
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
NAT = np.iinfo(np.int64).min
ORDER_FLAGS = {"dmy": "--day-first", "mdy": "--month-first", "ymd": "--year-first"}


@dataclass
class Written:
    """A column of stamps as written. NAT stands for a part that a row does not have."""

    date: np.ndarray
    clock: np.ndarray
    offset: np.ndarray
    zones: list[tuple[np.ndarray, str]] = field(default_factory=list)  # rows that name their zone


@dataclass(frozen=True)
class _Group:
    """The rows of one shape."""

    shape: Shape | None
    rows: np.ndarray
    starts: np.ndarray
    data: np.ndarray

    def number(self, span: Span | None) -> np.ndarray:
        value = np.zeros(len(self.rows), np.int32)
        for place in range(*span or (0, 0)):
            value *= 10
            value += self.data[place:].take(self.starts)
            value -= ord("0")
        return value


def _groups(text: pa.Array) -> Iterator[_Group]:
    validity, offsets, data = text.buffers()
    if text.null_count == len(text):
        return
    starts = np.frombuffer(offsets, np.int32)[text.offset :][: len(text)].astype(np.intp)
    zeroed = pa.py_buffer(data.to_pybytes().translate(ZEROED))
    shapes = pa.Array.from_buffers(
        pa.binary(), len(text), [validity, offsets, zeroed], offset=text.offset
    ).dictionary_encode()
    codes = shapes.indices.fill_null(-1).to_numpy()
    order = np.argsort(codes, kind="stable")
    bounds = np.searchsorted(codes[order], np.arange(len(shapes.dictionary) + 1))
    for code, shape in enumerate(shapes.dictionary.to_pylist()):
        rows = order[bounds[code] : bounds[code + 1]]
        yield _Group(parse_shape(shape), rows, starts[rows], np.frombuffer(data, np.uint8))


def days_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Midnight of each date in ns, and NAT where there is no such date."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    days = MONTH_STARTS[index] + day - 1
    return np.where(valid & (days < MONTH_STARTS[index + 1]), days * DAY, NAT)


def _dates(group: _Group, fields: DateFields) -> np.ndarray:
    years, months, days = fields
    year = group.number(years)
    if years[1] - years[0] == 2:
        year += np.where(year < 70, 2000, 1900).astype(np.int32)
    month = np.full(len(year), months) if isinstance(months, int) else group.number(months)
    return days_of(year, month, group.number(days))


def _readings(group: _Group, shape: Shape) -> dict[str, np.ndarray]:
    """The group's dates under each order that is open. A single entry needs no choice."""
    if shape.compact and shape.dates["ymd"][0][1] - shape.dates["ymd"][0][0] == 4:
        dates = _dates(group, shape.dates["ymd"])
        if (dates != NAT).mean() >= 0.5:
            return {"ymd": dates}
    return {order: _dates(group, fields) for order, fields in shape.dates.items()}


def _clock(group: _Group, shape: Shape) -> np.ndarray:
    hour, minute, second = (group.number(shape.clock.get(n)) for n in ("hour", "minute", "second"))
    if shape.half:
        hour = np.where(hour > 12, hour, hour % 12 + (12 if shape.half == "p" else 0))
    clock = (hour * 3600 + minute * 60 + second).astype(np.int64) * SECOND
    if "fraction" in shape.clock:
        start, stop = shape.clock["fraction"]
        digits = min(stop - start, 9)
        clock += group.number((start, start + digits)) * np.int64(10 ** (9 - digits))
    return np.where((clock <= DAY) & (minute < 60) & (second <= 60), clock, NAT)


def parse(text: pa.Array, order: str | None, *, strict: bool = True) -> Written:
    """Read a text column. A bad stamp raises `CellError`, or is left as NAT if not `strict`."""
    written = Written(*np.full((3, len(text)), NAT))
    wrong = np.zeros(len(text), bool)
    groups = list(_groups(text))
    if any(group.shape is None for group in groups):
        groups = list(_groups(trimmed(text)))
    for group in groups:
        shape, rows = group.shape, group.rows
        if shape is None:
            wrong[rows] = True
            continue
        if shape.dates:
            written.date[rows] = dates = _choose(group, shape, order, text if strict else None)
            wrong[rows] |= dates == NAT
        if shape.clock:
            written.clock[rows] = clock = _clock(group, shape)
            wrong[rows] |= clock == NAT
        if shape.offset:
            sign, hours, minutes = shape.offset
            shift = group.number(hours) * 60 + group.number(minutes)
            written.offset[rows] = sign * shift.astype(np.int64) * MINUTE
            wrong[rows] |= shift > 15 * 60
        elif shape.zone:
            written.zones.append((rows, shape.zone))
    if strict and wrong.any():
        row = int(wrong.argmax())
        reading = f" (read as {ORDER_FLAGS[order]})" if order in ORDER_FLAGS else ""
        raise CellError(row, f"{shown(text[row])} is not a valid date or time{reading}")
    written.date[wrong] = written.clock[wrong] = NAT
    return written


def _choose(group: _Group, shape: Shape, order: str | None, text: pa.Array | None) -> np.ndarray:
    readings = _readings(group, shape)
    if order in readings:
        return readings[order]
    best = max(readings.values(), key=lambda dates: int((dates != NAT).sum()))
    if text is not None and len(readings) > 1:
        valid = {name: dates for name, dates in readings.items() if (dates != NAT).all()}
        if any((dates != best).any() for dates in valid.values()):
            row = group.rows[0]
            raise CellError(row, ambiguity(text[row].as_py(), list(valid)), DateOrderError)
    return best


def ambiguity(example: str, orders: list[str]) -> str:
    """The message for dates that can be read in several orders."""
    flags = " or ".join(ORDER_FLAGS[order] for order in orders)
    return f"dates such as {shown(example)} do not show which part is the day; give {flags}"


def dates_by_order(text: pa.Array) -> dict[str, np.ndarray]:
    """Under each order, the dates of the rows whose order is open. Empty if there are none."""
    found: dict[str, list[np.ndarray]] = {}
    for group in _groups(trimmed(text)):
        if group.shape and len(readings := _readings(group, group.shape)) > 1:
            for order, dates in readings.items():
                found.setdefault(order, []).append(dates)
    return {order: np.concatenate(dates) for order, dates in found.items()}
