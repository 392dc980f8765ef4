"""Which columns give the time, and how they spell it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.panel.zones import zone_name
from gpujump.readers import naming
from gpujump.readers.layout.sample import Sample
from gpujump.readers.problems import AmbiguousError
from gpujump.readers.spelling import counts, stamps
from gpujump.readers.spelling.cells import is_text
from gpujump.readers.spelling.instants import Field, as_digits, lenient, typed_nanoseconds
from gpujump.readers.spelling.stamps import DAY, NAT
from gpujump.readers.vocabulary import TIME_ROLES, mentions_time, zone_in

DAILY = (
    "has dates but no time of day; the jump tests need intraday prices, such as 1- or 5-minute "
    "bars, not daily data (if another column has the time, name it with --time)"
)
_RANKS = {role: rank for rank, role in enumerate(TIME_ROLES)}
_DOUBTFUL = (*counts.UNITS, *counts.PACKED, "serial")
_UNIT_NAMES = {"epoch": "a count since 1970 UTC", "serial": "a spreadsheet's serial days"}


@dataclass(frozen=True)
class Timing:
    """The fields that add up to a row's time. Without a date among them, the path gives it."""

    fields: tuple[Field, ...]
    order: str | None = None
    zone: str | None = None  # as a column's name states it
    bar_time: str | None = None

    @property
    def needs_date(self) -> bool:
        """Whether the columns hold the time of day alone."""
        return not any(field.holds in ("stamp", "date", "day") for field in self.fields)


def find_timing(sample: Sample) -> tuple[Timing, set[int]]:
    """The timing, and all columns that hold times, chosen or not."""
    told = sample.find(sample.options.time, "--time") if sample.options.time else []
    found = [f for c in _candidates(sample, told) if (f := _field(sample, c, c in told))]
    for column in set(told) - {field.column for field in found}:
        if not (parts := _parts(sample, told)):
            raise _unreadable(sample, column)
        return Timing(parts), set(told)
    found.sort(key=lambda f: (f.column not in told, _rank(sample, f.column)))
    fields = _combine(sample, found, told)
    for field in fields:
        _check_unit(sample, field)
    main = fields[-1].column
    zones = [zone for field in fields if (zone := zone_in(sample.names[field.column]))]
    edge = {"start time": "start", "end time": "end"}.get(sample.roles[main] or "")
    timing = Timing(fields, None, zone_name(zones[0]) if zones else None, edge)
    if timing.needs_date:
        _require_date(sample, main)
    rivals = [f for f in found if f.holds == fields[-1].holds]
    if not told and (len(rivals) > 1 or sample.roles[main] not in TIME_ROLES):
        chosen = sample.titles([field.column for field in fields])
        sample.guesses["time"] = f"{chosen} (--time)"
    # Any small number passes for a clock, so a nameless one that was not chosen may be a price.
    others = [f for f in found if f.unit not in _DOUBTFUL or sample.roles[f.column] in TIME_ROLES]
    return timing, {field.column for field in (*others, *fields)}


def _candidates(sample: Sample, told: list[int]) -> list[int]:
    named = [c for c, role in enumerate(sample.roles) if role in TIME_ROLES]
    edges = [*range(min(len(sample.names), 30)), len(sample.names) - 1]
    return list(dict.fromkeys([*told, *named, *edges]))


def _rank(sample: Sample, column: int) -> tuple[int, int]:
    role, name = sample.roles[column], sample.names[column]
    return _RANKS.get(role or "", 4 if mentions_time(name) or not name else 5), column


def _field(sample: Sample, column: int, told: bool) -> Field | None:
    """What a column holds, if it is a time of any kind."""
    values = sample.columns[column]
    if pa.types.is_timestamp(values.type):
        known = typed_nanoseconds(values.drop_null())
        if values.type.tz:
            return Field(column, "stamp", "typed") if len(known) else None
        return _by_content(column, "typed", known // DAY * DAY, known % DAY)
    if pa.types.is_date(values.type):
        return Field(column, "date", "typed")
    if pa.types.is_time(values.type) or pa.types.is_duration(values.type):
        return Field(column, "clock", "typed")
    if (numbers := sample.numbers(column)) is not None:
        return _numeric_field(sample, column, numbers[np.isfinite(numbers)], told)
    if not is_text(values) or (sample.roles[column] in ("symbol", "identifier") and not told):
        return None
    written = stamps.parse(values[:: 1 + len(values) // 3000], None, strict=False)
    valid = (written.date != NAT) | (written.clock != NAT)
    if valid.sum() < 0.6 * len(valid) * sample.filled(column) / sample.rows or not valid.any():
        return None
    field = _by_content(column, "text", written.date[valid], written.clock[valid])
    zoned = written.zones or (written.offset != NAT).any()
    return replace(field, holds="stamp") if field and zoned and field.holds == "date" else field


def _by_content(column: int, unit: str, dates: np.ndarray, clocks: np.ndarray) -> Field | None:
    if not len(dates):
        return None
    if (dates < -69 * 365 * DAY).all():  # none, or the day that a spreadsheet gives a bare time
        return Field(column, "clock", unit)
    return Field(column, "date" if (clocks <= 0).all() else "stamp", unit)


def _numeric_field(sample: Sample, column: int, values: np.ndarray, told: bool) -> Field | None:
    name, role = sample.names[column], sample.roles[column]
    expected = told or role in TIME_ROLES or mentions_time(name) or (not name and column < 3)
    if not len(values) or not (expected or (role in (None, "other") and column == 0)):
        return None
    middle, whole = float(np.median(values)), bool((values % 1 == 0).all())
    unit = sample.options.time_unit
    if whole and (written := _compact(sample, column, middle, role == "date")):
        return written
    if unit in counts.EPOCH_UNITS and middle * counts.UNITS[unit] > 2 * DAY:
        return Field(column, "stamp", "epoch " + unit)
    if (scale := counts.epoch_unit(middle)) and _is_epoch(sample, values, scale):
        return Field(column, "stamp", "epoch")
    if not expected:
        return None
    if unit in (None, "days") and _is_serial(sample, values, column, whole):
        return Field(column, "date" if whole else "stamp", "serial")
    units = [unit] if unit else counts.clock_units(values)
    return Field(column, "clock", units[0]) if units else None


def _compact(sample: Sample, column: int, middle: float, is_date: bool) -> Field | None:
    """Digits such as 20240131 or 20240131093000."""
    digits = len(str(int(middle)))
    if digits not in (8, 10, 12, 14, 17) and not (digits in (5, 6, 7) and is_date):
        return None
    if digits == 10 and middle < 1.97e9:
        return None
    text = as_digits(sample.columns[column][:: 1 + sample.rows // 3000])
    written = stamps.parse(text.drop_null(), None, strict=False)
    years = written.date[written.date != NAT] // (365 * DAY) + 1970
    if len(years) < 0.95 * len(written.date) or not len(years) or np.ptp(years) > 100:
        return None
    if digits == 5 or (digits == 8 and not 1950 <= np.median(years) <= 2100):
        return None
    return Field(column, "stamp" if digits > 8 else "date", "digits")


def _is_epoch(sample: Sample, values: np.ndarray, unit: str) -> bool:
    """Microseconds or nanoseconds since midnight are as large as epochs, but span decades."""
    seconds = np.percentile(values, [1, 99]) * counts.UNITS[unit] / 1e9
    is_clock = values.max() <= 240_000 * 10**9 and (
        seconds[0] < 631_152_000 or seconds[1] > 2_524_608_000  # outside 1990 to 2050
    )
    return not (is_clock and _has_other_date(sample))


def _has_other_date(sample: Sample) -> bool:
    return "date" in sample.roles or _path_date(sample) is not None


def _path_date(sample: Sample) -> object:
    return sample.options.date or naming.date_of(sample.source.path, sample.options.date_order)


def _is_serial(sample: Sample, values: np.ndarray, column: int, whole: bool) -> bool:
    """Serial days and seconds since midnight overlap, but only days put many rows on one number."""
    low, high = np.percentile(values, [1, 99])
    if low < 29_000 or high > 60_000:
        return False
    if sample.roles[column] == "date" and not (
        whole and _path_date(sample) and np.ptp(values) > 400
    ):
        return True
    if whole:
        return not _has_other_date(sample) and len(np.unique(values)) < len(values) / 3
    steps = np.diff(np.unique(values))
    on_seconds = np.abs((values * 86_400 + 0.5) % 1 - 0.5).max() < 0.05
    if _has_other_date(sample):
        return high - low < 40 or (
            bool(on_seconds)
            and np.median(steps) < 0.05
            and (values * 1000 % 1 > 1e-3).any()
            and high - low < 4000
        )
    return high - low < 7500 and (not len(steps) or np.median(steps) < 0.3)


def _combine(sample: Sample, found: list[Field], told: list[int]) -> tuple[Field, ...]:
    """A full stamp, or else a date and a clock, from fields in order of preference."""
    best = {holds: [f for f in found if f.holds == holds] for holds in ("stamp", "date", "clock")}
    if not sample.named:
        # Among nameless columns, a price or a size passes for a clock; a real one follows its date.
        after = {field.column + 1 for field in best["date"]} or {_first_number(sample)}
        clocks = [
            f for f in best["clock"] if f.unit in ("text", "typed") or f.column in {*after, *told}
        ]
        best["clock"] = [f for f in clocks if _runs_like_a_clock(sample, f) or f.column in told]
    else:
        best["clock"] = [f for f in best["clock"] if _is_named_clock(sample, f) or f.column in told]
    stamp, date, clock = (next(iter(fields), None) for fields in best.values())
    if stamp and clock and len(told) > 1 and {stamp.column, clock.column} <= set(told):
        return replace(stamp, holds="date"), clock
    if stamp and clock and _is_midnights(sample, stamp):
        return replace(stamp, holds="date"), clock
    if stamp and not (
        clock and _preferred(sample, clock, stamp, told) and (date or _path_date(sample))
    ):
        return (stamp,)
    if not told and (parts := _parts(sample, list(range(len(sample.names))), date, clock)):
        return parts
    if clock:
        return (date, clock) if date else (clock,)
    if date:
        raise InputError(f"{sample.label} {DAILY}")
    named = [c for c, role in enumerate(sample.roles) if role in TIME_ROLES]
    if named:
        raise _unreadable(sample, named[0])
    raise InputError(
        f"{sample.label}: found no column of times among {sample.titles(list(range(len(sample.names))))}; "
        "name it with --time"
    )


def _preferred(sample: Sample, clock: Field, stamp: Field, told: list[int]) -> bool:
    if told:
        return clock.column in told
    return _rank(sample, stamp.column)[0] >= 4 and _rank(sample, clock.column) < _rank(
        sample, stamp.column
    )


def _first_number(sample: Sample) -> int:
    return next((c for c in range(len(sample.names)) if sample.numbers(c) is not None), 0)


def _is_named_clock(sample: Sample, field: Field) -> bool:
    return field.unit in ("text", "typed") or bool(sample.names[field.column])


def _runs_like_a_clock(sample: Sample, field: Field) -> bool:
    numbers = sample.numbers(field.column)
    if numbers is None:
        return True
    steps = np.diff(numbers[np.isfinite(numbers)])
    one_way = max((steps > 0).sum(), (steps < 0).sum()) >= 0.75 * (steps != 0).sum()
    return bool(one_way or (numbers % 1 == 0).all()) and bool((steps != 0).any())


def _is_midnights(sample: Sample, stamp: Field) -> bool:
    """Whether a column of stamps is really the date: no day has two of them."""
    if sample.roles[stamp.column] != "date":
        return False
    return len(np.unique(sample.codes(stamp.column))) < sample.rows / 4 and _one_a_day(
        sample, stamp
    )


def _one_a_day(sample: Sample, stamp: Field) -> bool:
    times = np.unique(lenient(stamp, sample.columns[stamp.column], sample.decimal, None))
    return bool((np.diff(times[times != NAT]) > DAY * 0.9).all())


def _parts(
    sample: Sample, columns: list[int], date: Field | None = None, clock: Field | None = None
) -> tuple[Field, ...]:
    """A time in columns such as year, month, day, hour and minute."""
    roles = {("day" if sample.roles[c] == "date" else sample.roles[c]): c for c in columns}
    roles = {role: c for role, c in roles.items() if role and sample.numbers(c) is not None}
    days = [Field(roles[r], r, "number") for r in ("year", "month", "day") if r in roles]
    times = [Field(roles[r], r, "number") for r in ("hour", "minute", "second") if r in roles]
    if len(days) < 3:
        days = [date] if date else []
    if clock and clock.column not in {field.column for field in days}:
        return (*days, clock) if len(days) == 3 else ()
    return (*days, *times) if days and "hour" in roles else ()


def _check_unit(sample: Sample, field: Field) -> None:
    """Record how numbers were read as times, or ask where too few of them leave it open."""
    if field.unit in _UNIT_NAMES:
        sample.guesses["time unit"] = _UNIT_NAMES[field.unit]
    if field.holds != "clock" or field.unit in ("text", "typed") or sample.options.time_unit:
        return
    numbers = sample.numbers(field.column)
    assert numbers is not None
    units = counts.clock_units(numbers)
    if len(units) > 1 and len(np.unique(numbers)) < 4:
        raise AmbiguousError(
            f"{sample.label}: the times in {sample.title(field.column)} could be "
            f"{' or '.join(units)} since midnight; say which with --time-unit"
        )
    since = "" if field.unit in counts.PACKED else " since midnight"
    sample.guesses["time unit"] = f"{field.unit}{since} (--time-unit)"


def _require_date(sample: Sample, column: int) -> None:
    if _path_date(sample) is None:
        raise undated(sample.label, sample.title(column))
    if not sample.options.date:
        sample.guesses["date"] = "from the file's name or folder (--date)"


def undated(label: str, title: str) -> InputError:
    """The error for times of day with no date."""
    return AmbiguousError(
        f"{label}: {title} holds times of day, and neither a column nor the file's name gives one "
        "clear date; name the file like 2024-01-31, or give --date or --time DATE,TIME"
    )


def _unreadable(sample: Sample, column: int) -> InputError:
    first = sample.columns[column].drop_null()[:1].to_pylist()
    example = f"such as {str(first[0])[:60]!r}" if first else "which are all missing"
    return InputError(
        f"{sample.label}: cannot read the values of {sample.title(column)}, {example}, as times; "
        "write them like 2024-01-31 09:30:00, or name another column with --time"
    )
