"""Which columns give a row's time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from gpujump.errors import InputError
from gpujump.hours.zones import zone_name
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.time_fields import field_of, has_path_date, is_time_name
from gpujump.readers.problems import AmbiguousError, shown
from gpujump.readers.spelling import counts, stamps
from gpujump.readers.spelling.cells import as_mask, is_text
from gpujump.readers.spelling.instants import Field, lenient
from gpujump.readers.spelling.stamps import DAY, HOUR, NAT
from gpujump.readers.vocabulary import TIME_ROLES, is_term, is_ticker, zone_in

_WRITTEN = ("text", "typed", "json date")  # no other kind of column is mistaken for these
_UNIT_NAMES = {"epoch": "a count since 1970 UTC", "serial": "a spreadsheet's serial days"}
_UNIT_NAMES["datenum"] = "days since the year 0, as MATLAB counts them"
_UNIT_NAMES["sas"] = "seconds since 1960, as SAS counts them (--time-unit)"
_UNIT_NAMES["ticks"] = "100 ns since the year 1, as .NET counts them (--time-unit)"
_UNNAMED = len(TIME_ROLES) + 1
_PART_RANGES = {"year": (1950, 2100), "month": (1, 12), "day": (1, 31)}
_PART_RANGES |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 60)}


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
    if not sample.named and (nameless := _nameless_parts(sample, told)):
        columns = [field.column for field in nameless]
        if not told:
            sample.guesses["time"] = (
                f"year, month, day and clock in {sample.titles(columns)} (--time)"
            )
        return Timing(nameless), set(columns)
    if len(told) > 2 and (parts := _parts(sample, told, None, None)):
        return Timing(parts), set(told)
    found = [f for c in _candidates(sample, told) if (f := field_of(sample, c, c in told))]
    if unreadable := set(told) - {field.column for field in found}:
        raise _unreadable(sample, min(unreadable))
    found = [f for f in found if f.column in told or _is_credible(sample, f, found)]
    found.sort(key=lambda field: (field.column not in told, _rank(sample, field), field.column))
    usable = [f for f in found if f.column in told or not is_term(sample.names[f.column])]
    fields = _combine(sample, usable, told)
    main = fields[-1]
    zones = [zone for field in fields if (zone := zone_in(sample.names[field.column]))]
    edge = {"start time": "start", "end time": "end"}.get(sample.roles[main.column] or "")
    timing = Timing(fields, None, zone_name(zones[0]) if zones else None, edge)
    _refuse_lost_times(sample, main)
    _record_unit(sample, main)
    if fields[0].unit == "sas date":
        sample.guesses["date"] = "days since 1960, as SAS counts them"
    if timing.needs_date and not has_path_date(sample):
        raise undated(sample.label, sample.title(main.column))
    if timing.needs_date and not sample.options.date:
        sample.guesses["date"] = "from the file's name or folder (--date)"
    rivals = [f for f in found if f not in fields and f.holds in {one.holds for one in fields}]
    if not told and (rivals or sample.roles[main.column] not in TIME_ROLES):
        sample.guesses["time"] = f"{sample.titles([field.column for field in fields])} (--time)"
    # A number with no name that was not chosen may yet be a price.
    others = [f for f in found if f.unit in _WRITTEN or is_time_name(sample, f.column)]
    return timing, {field.column for field in (*others, *fields)}


def _candidates(sample: Sample, told: list[int]) -> list[int]:
    named = [c for c, role in enumerate(sample.roles) if role in TIME_ROLES]
    edges = [*range(min(len(sample.names), 30)), len(sample.names) - 1]
    return list(dict.fromkeys([*told, *named, *edges]))


def _is_credible(sample: Sample, field: Field, found: list[Field]) -> bool:
    """Any small number passes for a clock: a price, a row's number, or the ticker T."""
    numbers, name = sample.numbers(field.column), sample.names[field.column]
    if field.holds != "clock" or numbers is None:
        return True
    if name and not (is_ticker(name) and len(name) <= 3):
        return is_time_name(sample, field.column) or has_path_date(sample)
    if not name:
        first = next(c for c in range(len(sample.names)) if sample.numbers(c) is not None)
        places = {other.column + 1 for other in found if other.holds == "date"} or {first}
        if sample.named or field.column not in places:
            return False
    known = numbers[np.isfinite(numbers)]
    return bool(np.diff(known).any()) and (_is_ordered(known) or not (known % 1).any())


def _rank(sample: Sample, field: Field) -> int:
    """By name; among nameless columns, a count of seconds could also be a trade's number."""
    if (role := sample.roles[field.column]) in TIME_ROLES:
        return TIME_ROLES.index(role)
    if is_time_name(sample, field.column):
        return len(TIME_ROLES)
    numbers = sample.numbers(field.column)
    is_sure = numbers is None or field.unit == "digits" or np.nanmedian(numbers) > 5e11
    if numbers is not None and field.unit in ("serial", "datenum") and not _is_ordered(numbers):
        return _UNNAMED + 2  # prices near 45,000 pass for this decade's serial days
    return _UNNAMED if is_sure else _UNNAMED + 1


def _is_ordered(numbers: np.ndarray) -> bool:
    steps = np.diff(numbers[np.isfinite(numbers)])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(rises, falls) <= (rises + falls) / 4)


def _combine(sample: Sample, found: list[Field], told: list[int]) -> tuple[Field, ...]:
    """A full stamp, or else a date and a clock, from fields in order of preference."""
    stamp, date, clock = (
        next((field for field in found if field.holds == holds), None)
        for holds in ("stamp", "date", "clock")
    )
    if stamp and clock and ({stamp.column, clock.column} <= set(told) or _is_date(sample, stamp)):
        return replace(stamp, holds="date"), clock
    if stamp:
        is_doubtful = stamp.unit not in _WRITTEN or (clock and clock.column in told)
        is_outranked = clock and found.index(clock) < found.index(stamp)
        if not (is_doubtful and is_outranked and (date or has_path_date(sample))):
            return (stamp,)
    if parts := _parts(sample, list(range(len(sample.names))), date, clock):
        return parts
    if clock:
        return (date, clock) if date else (clock,)
    for column, role in enumerate(sample.roles):
        is_unread = role in TIME_ROLES and all(field.column != column for field in found)
        if is_unread and (not date or (role == "time" and sample.filled(column))):
            raise _unreadable(sample, column)
    if date:
        raise InputError(
            f"{sample.label} has dates but no time of day; the jump tests need intraday prices, "
            "such as 1- or 5-minute bars, not daily data (--time names a column of times)"
        )
    columns = sample.titles(list(range(len(sample.names))))
    raise InputError(f"{sample.label}: found no times among {columns}; name them with --time")


def _is_date(sample: Sample, stamp: Field) -> bool:
    """Whether a column of stamps called "date" has one value a day, such as each noon."""
    if sample.roles[stamp.column] != "date":
        return False
    times = np.unique(lenient(stamp, sample.columns[stamp.column], sample.decimal, None))
    return len(times) < sample.rows / 4 and bool((np.diff(times[times != NAT]) > DAY * 0.9).all())


def _parts(
    sample: Sample, columns: list[int], date: Field | None, clock: Field | None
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


def _nameless_parts(sample: Sample, told: list[int]) -> tuple[Field, ...]:
    """Year, month, day, hour, minute and perhaps second, side by side with no header."""
    width = len(sample.names)
    for columns in [told] if told else [range(c, min(c + 6, width - 1)) for c in range(2)]:
        fields = []
        for column, (part, (low, high)) in zip(columns, _PART_RANGES.items(), strict=False):
            values = sample.numbers(column)
            if values is None or not ((values >= low) & (values <= high)).all():
                break
            # Seconds may have fractions, but unlike a low price they come back to zero.
            if (values % 1).any() and (
                part != "second" or not (told or values.min() < 1 < 50 < values.max())
            ):
                break
            fields.append(Field(column, part, "number"))
        if len(fields) >= max(5, len(told)):
            return tuple(fields)
    return ()


def own_timings(sample: Sample, timing: Timing, prices: list[int]) -> dict[int, Timing]:
    """For tables pasted side by side: the price columns that have other times on their left."""
    own: dict[int, Timing] = {}
    last = max(field.column for field in timing.fields)
    current = timing
    for before, price in pairwise(sorted(prices) if last < min(prices) else ()):
        for column in range(price - 1, before, -1):
            fields = tuple(replace(f, column=f.column + column - last) for f in timing.fields)
            if all(f.column > before and field_of(sample, f.column) == f for f in fields):
                current = replace(timing, fields=fields)
                break
        if current is not timing:
            own[price] = current
    return own


def _refuse_lost_times(sample: Sample, field: Field) -> None:
    """Stamps that still read as times after a spreadsheet has cut off a part of them."""
    values = sample.columns[field.column]
    where = f"{sample.label}: the times in {sample.title(field.column)}"
    if field.unit.startswith("epoch") and is_text(values):
        if as_mask(pc.match_substring_regex(values, r"^\d[.,]\d{1,5}E\+\d+$")).mean() > 0.9:
            raise InputError(
                f"{where}, such as {shown(values[0])}, were rounded by a spreadsheet; use the "
                "original file, or name another column with --time"
            )
    elif field.unit == "text" and _is_half_day(sample, field):
        raise InputError(
            f"{where} go from 12 to 1 o'clock with no AM or PM; write that in the same cell, "
            "or use a 24-hour clock"
        )


def _is_half_day(sample: Sample, field: Field) -> bool:
    """Whether the clock keeps to 1:00 to 12:59 and turns back within a day, as no night does."""
    written = stamps.parse(sample.columns[field.column], None, strict=False)
    known = written.clock != NAT
    hours, dates = written.clock[known] // HOUR, written.date[known]
    if field.holds == "clock":
        days = [sample.codes(c) for c, role in enumerate(sample.roles) if role == "date"]
        dates = days[0][known] if days else np.arange(len(hours))
    # A session from 01:00 to 12:30 also turns back, between symbols, but has no gap at breakfast.
    turns = (np.abs(np.diff(hours)) == 11) & (dates[1:] == dates[:-1])
    is_twelve_hour = turns.any() and hours.min() >= 1 and hours.max() <= 12
    return bool(is_twelve_hour and not (hours == 7).any())


def _record_unit(sample: Sample, field: Field) -> None:
    """State how numbers were read as times, or ask where too few of them leave it open."""
    numbers = sample.numbers(field.column)
    if field.unit in _UNIT_NAMES:
        sample.guesses["time unit"] = _UNIT_NAMES[field.unit]
    if field.holds != "clock" or numbers is None or sample.options.time_unit == field.unit:
        return
    units = counts.clock_units(numbers)
    if len(units) > 1 and len(np.unique(numbers)) < 4:
        raise AmbiguousError(
            f"{sample.label}: the times in {sample.title(field.column)} could be "
            f"{' or '.join(units)} since midnight; say which with --time-unit"
        )
    since = "" if field.unit in counts.PACKED else " since midnight"
    sample.guesses["time unit"] = f"{field.unit}{since} (--time-unit)"


def undated(label: str, title: str) -> InputError:
    """The error for times of day with no date."""
    return AmbiguousError(
        f"{label}: {title} holds times of day, and neither a column nor the file's name gives one "
        "clear date; name the file like 2024-01-31, or give --date, --time DATE,TIME or, for "
        "a name like 01-02-2024, --day-first or --month-first"
    )


def _unreadable(sample: Sample, column: int) -> InputError:
    first = sample.columns[column].drop_null()[:1].to_pylist()
    example = f"such as {shown(first[0])}" if first else "which are all missing"
    return InputError(
        f"{sample.label}: cannot read the values of {sample.title(column)}, {example}, as times; "
        "write them like 2024-01-31 09:30:00, or name another column with --time"
    )
