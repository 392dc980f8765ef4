"""Times stored as numbers: epochs, spreadsheet serials, and clocks such as 93000 or 34200.5."""

from __future__ import annotations

import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.readers.problems import CellError, shown
from gpujump.readers.spelling.cells import is_text, plain, try_cast
from gpujump.readers.spelling.numbers import to_floats
from gpujump.readers.spelling.stamps import DAY, HOUR, MINUTE, NAT, SECOND

UNITS = {"days": DAY, "min": MINUTE, "s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
# A packed clock, with the value of its last digit and the place value of its seconds.
PACKED = {"hhmm": 0, "hhmmss": 1, "hhmmssfff": 10**3, "hhmmssffffff": 10**6}
PACKED["hhmmssfffffffff"] = 10**9
EPOCH_UNITS = ("s", "ms", "us", "ns")
FIRST_EPOCH, LAST_EPOCH = 100_000_000, 7_258_118_400  # 1973 and 2200, in seconds
_A_MONTH = 30 * 86_400
SERIAL_1970 = 25_569
DATENUM_1900 = 693_960  # MATLAB's number for a spreadsheet's day 0
SAS_1970 = 3653  # SAS counts from 1960
TICKS_1970 = 719_162 * (DAY // 100)  # .NET counts 100 ns from the year 1
# Counts on a wall clock: the length of one, and the count at the start of 1970.
OTHER_EPOCHS = {"sas": (SECOND, SAS_1970 * 86_400), "ticks": (100, TICKS_1970)}


def to_numbers(column: pa.Array, decimal: str, *, strict: bool = True) -> np.ndarray:
    """A column as int64 if it is whole and complete, so that nanoseconds survive, or float64."""
    column = plain(column)
    if is_text(column):
        whole = try_cast(column, pa.int64())
        whole = try_cast(pc.utf8_trim(column, " "), pa.int64()) if whole is None else whole
        column = column if whole is None else whole
    if pa.types.is_integer(column.type) and not column.null_count:
        return np.asarray(column.cast(pa.int64(), safe=False).to_numpy())
    return to_floats(column, decimal, strict=strict)


def scaled(values: np.ndarray, unit: int, resolution: int = 1) -> np.ndarray:
    """``values * unit`` in int64, with NaN as NAT. The whole part is scaled exactly."""
    if values.dtype.kind == "i":
        return values if unit == 1 else values * unit
    known = np.isfinite(values)
    fraction, whole = np.modf(np.where(known, values, 0))
    rest = np.rint(fraction * (unit / resolution)).astype(np.int64) * resolution
    return np.where(known, whole.astype(np.int64) * unit + rest, NAT)


def refuse(wrong: np.ndarray, values: np.ndarray, why: str) -> None:
    """Raise for the first value that is `wrong`."""
    if wrong.any():
        row = int(wrong.argmax())
        raise CellError(row, f"{shown(values[row])} {why}")


def epoch_unit(value: float) -> str | None:
    """The unit in which a number is a plausible time since 1970. The ranges do not overlap."""
    fits = (u for u in EPOCH_UNITS if FIRST_EPOCH <= value * UNITS[u] / SECOND < LAST_EPOCH)
    return next(fits, None)


def changes_unit(values: np.ndarray) -> bool:
    """Whether epochs come in more than one unit."""
    known = values[values >= FIRST_EPOCH]
    return bool(len(known)) and epoch_unit(float(known.min())) != epoch_unit(float(known.max()))


def from_epoch(values: np.ndarray, unit: str | None) -> np.ndarray:
    """UTC nanoseconds. With no `unit` each value's size tells it, since feeds change units."""
    if not len(values):
        return values.astype(np.int64)
    if unit is None and (unit := epoch_unit(float(values.min()))) != epoch_unit(
        float(values.max())
    ):
        unit = None
    elif unit is not None:
        wrong = np.abs(values) > LAST_EPOCH * SECOND // UNITS[unit]
        refuse(wrong, values, f"is not a time in {unit} since 1970")
    if unit is not None:
        return scaled(values, UNITS[unit], min(UNITS[unit], 1000))
    times = np.full(len(values), NAT)
    for scale in (UNITS[name] for name in EPOCH_UNITS):
        rows = (values >= FIRST_EPOCH * SECOND // scale) & (values < LAST_EPOCH * SECOND // scale)
        times[rows] = scaled(values[rows], scale, min(scale, 1000))
    # Feeds write 0 for a time that they do not have.
    wrong = (times == NAT) & (values == values) & (values != 0)
    refuse(wrong, values, "is not a time since 1970 in s, ms, us or ns")
    return times


def from_other_epoch(values: np.ndarray, unit: str) -> np.ndarray:
    """SAS's seconds or .NET's ticks as wall-clock nanoseconds."""
    size, origin = OTHER_EPOCHS[unit]
    since = values - origin
    refuse(np.abs(since) > LAST_EPOCH * SECOND // size, values, f"is not a time in {unit}")
    return scaled(since, size, min(size, 1000))


def other_epoch(values: np.ndarray) -> str | None:
    """The epoch of counts that since 1970 would be seconds of the future, or ns of 1990."""
    middle, steps = float(np.median(values)), np.diff(np.unique(values))
    if 6e8 < (middle - TICKS_1970) / 1e7 < 3e9:
        return "ticks" if not len(steps) or np.median(steps) * 100 <= HOUR else None
    if not _A_MONTH < middle - time.time() < SAS_1970 * 86_400 + _A_MONTH:
        return None
    # The wrong epoch moves a weekday into the weekend.
    unix, sas = (np.isin((values // 86_400 - n) % 7, (2, 3)).mean() for n in (0, SAS_1970))
    return None if sas > unix else "sas"


def from_days(values: np.ndarray, origin: int = 0) -> np.ndarray:
    """Days as nanoseconds, put back on the minute or second that their few decimals blur."""
    known = values[np.isfinite(values)]
    decimals = next((d for d in range(3, 12) if np.array_equal(known.round(d), known)), 12)
    blur = max(0.51 * 10.0**-decimals * DAY, 10_000)
    values = values - origin
    exact = scaled(known - origin, DAY)
    for step in (MINUTE, SECOND):
        if (np.abs((exact + step // 2) % step - step // 2) <= blur).all():
            return scaled(values, DAY, step)
    return scaled(values, DAY, 10**6)


def from_serial(values: np.ndarray, origin: int = 0) -> np.ndarray:
    """Days, with 1899-12-30 at `origin` (a spreadsheet's is 0), as wall-clock nanoseconds."""
    days = values - origin
    refuse((days < 10_000) | (days > 100_000), values, "is not a spreadsheet's date")
    times = from_days(values, origin)
    return np.where(times == NAT, NAT, times - SERIAL_1970 * DAY)


def _unpack(values: np.ndarray, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """The clock of packed numbers, and which of them are no clock."""
    per_second = PACKED[unit]
    packed = scaled(values, SECOND // per_second if per_second else 100 * SECOND)
    hours, rest = np.divmod(packed, 10_000 * SECOND)
    minutes, rest = np.divmod(rest, 100 * SECOND)
    clock = hours * HOUR + minutes * MINUTE + rest
    too_long = values > 240_000 * (per_second or 0.01)
    wrong = (values < 0) | too_long | (minutes > 59) | (rest >= MINUTE)
    return np.where(packed == NAT, NAT, clock), wrong & (packed != NAT)


def from_clock(values: np.ndarray, unit: str) -> np.ndarray:
    """Nanoseconds since midnight."""
    advice = f"is not a time of day in {unit}; --time-unit sets the unit"
    if unit in PACKED:
        clock, wrong = _unpack(values, unit)
        refuse(wrong, values, advice)
        return clock
    refuse((values < 0) | (values > DAY // UNITS[unit]), values, advice)
    return from_days(values) if unit == "days" else scaled(values, UNITS[unit])


def clock_units(values: np.ndarray) -> list[str]:
    """The units in which sampled numbers are times of day: the likeliest first.

    A count since midnight soon shows a "minute" or "second" above 59, which rules packing out.
    """
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 0:
        return []
    top, whole = values.max(), bool((values % 1 == 0).all())
    counted = [unit for unit, size in UNITS.items() if top <= DAY // size][:1]
    if top <= 1:
        return counted
    widths = [unit for unit, scale in PACKED.items() if top <= 240_000 * (scale or 0.01)]
    packed = [unit for unit in widths[:1] if _unpack(values, unit)[1].mean() < 0.002]
    if not whole and top <= 24:  # 9.30 could be half past nine, or 9.3 hours
        return []
    if not whole:
        return [unit for unit in packed if unit == "hhmmss"] + ["s"] * bool(top <= 86_400)
    return packed + counted
