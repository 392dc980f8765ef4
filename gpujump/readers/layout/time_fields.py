"""Whether one column holds stamps, dates or times of day, and in which unit."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pyarrow as pa

from gpujump.readers import naming
from gpujump.readers.layout.sample import Sample
from gpujump.readers.problems import CellError
from gpujump.readers.spelling import counts, stamps
from gpujump.readers.spelling.cells import is_text
from gpujump.readers.spelling.instants import Field, as_digits, is_json_date, typed_nanoseconds
from gpujump.readers.spelling.stamps import DAY, NAT
from gpujump.readers.vocabulary import TIME_ROLES, mentions_time

_YEAR = 365.25 * 86_400
_ROWS_TRIED = 3000


def is_time_name(sample: Sample, column: int) -> bool:
    """Whether a column's name says that it holds times."""
    return sample.roles[column] in TIME_ROLES or mentions_time(sample.names[column])


def has_path_date(sample: Sample) -> bool:
    """Whether the options or the path give a date."""
    options = sample.options
    return bool(options.date or naming.date_of(sample.source.path, options.date_order))


def field_of(sample: Sample, column: int, told: bool = False) -> Field | None:
    """What a column holds, if it could be a time of any kind. `told` says that it is one."""
    values = sample.columns[column]
    if pa.types.is_timestamp(values.type):
        known = typed_nanoseconds(values.drop_null())
        return _by_content(column, "typed", known // DAY * DAY, known % DAY)
    if pa.types.is_date(values.type):
        return Field(column, "date", "typed")
    if pa.types.is_time(values.type) or pa.types.is_duration(values.type):
        return Field(column, "clock", "typed")
    if (numbers := sample.numbers(column)) is not None:
        return _numeric(sample, column, numbers[np.isfinite(numbers)], told)
    if not is_text(values) or (sample.roles[column] in ("symbol", "identifier") and not told):
        return None
    if is_json_date(values):
        return Field(column, "stamp", "json date")
    written = stamps.parse(_thinned(values), None, strict=False)
    valid = (written.date != NAT) | (written.clock != NAT)
    if not valid.any() or valid.mean() < 0.6 * sample.filled(column) / sample.rows:
        return None
    return _by_content(column, "text", written.date[valid], written.clock[valid])


def _thinned(values: pa.Array) -> pa.Array:
    return values[:: 1 + len(values) // _ROWS_TRIED]


def _by_content(column: int, unit: str, dates: np.ndarray, clocks: np.ndarray) -> Field | None:
    if not len(dates):
        return None
    if (dates < -69 * 365 * DAY).all():  # none, or the day that a spreadsheet gives a bare time
        return Field(column, "clock", unit)
    return Field(column, "date" if (clocks <= 0).all() else "stamp", unit)


def _numeric(sample: Sample, column: int, values: np.ndarray, told: bool) -> Field | None:
    name, role, unit = sample.names[column], sample.roles[column], sample.options.time_unit
    expected = told or is_time_name(sample, column)
    if not len(values) or not (expected or not name or (column == 0 and role in (None, "other"))):
        return None
    middle, whole = float(np.median(values)), bool((values % 1 == 0).all())
    if unit in counts.OTHER_EPOCHS:
        if middle > counts.FIRST_EPOCH:
            return Field(column, "stamp", unit)
        unit = None
    if whole and (written := _compact(sample, column, middle, expected)):
        return written
    if whole and role == "date" and 10_000 < middle < 29_000:  # before a spreadsheet's 1980
        return Field(column, "date", "sas date")
    if unit in counts.EPOCH_UNITS and middle * counts.UNITS[unit] > 2 * DAY:
        return Field(column, "stamp", f"epoch {unit}")
    if _is_epoch_in_several_units(values):
        return Field(column, "stamp", "epoch")
    if (scale := counts.epoch_unit(middle)) and _is_epoch(sample, column, values, scale, expected):
        return Field(column, "stamp", counts.other_epoch(values) or "epoch")
    if not expected and name and column:
        return None
    if unit in (None, "days") and _is_serial(sample, column, values, whole):
        return Field(column, "date" if whole else "stamp", "serial")
    if (
        unit in (None, "days")
        and not whole
        and _is_serial(sample, column, values - counts.DATENUM_1900, whole)
    ):
        return Field(column, "stamp", "datenum")
    units = [unit] if unit else counts.clock_units(values)
    return Field(column, "clock", units[0]) if units else None


def _compact(sample: Sample, column: int, middle: float, expected: bool) -> Field | None:
    """Digits such as 240131, 20240131 or 20240131093000."""
    digits = len(str(int(middle)))
    is_short_date = digits in (6, 7) and sample.roles[column] == "date"
    is_hourly = digits == 10 and middle >= 1.97e9  # as an epoch it would be after 2032
    if not (digits in (8, 12, 14, 17) or is_short_date or is_hourly):
        return None
    text = as_digits(_thinned(sample.columns[column])).drop_null()
    dates = stamps.parse(text, None, strict=False).date
    years = dates[dates != NAT] / 1e9 / _YEAR + 1970
    if len(years) < max(0.95 * len(dates), 1) or not 1950 <= np.median(years) <= 2100:
        return None
    if digits == 8 and not expected and np.ptp(years) > 60:
        return None
    return Field(column, "stamp" if digits > 8 else "date", "digits")


def _is_epoch(sample: Sample, column: int, values: np.ndarray, unit: str, expected: bool) -> bool:
    """Volumes, and nanoseconds since midnight, are as large as epochs but span other years."""
    first, last = np.percentile(values, [1, 99]) * counts.UNITS[unit] / 1e9 / _YEAR + 1970
    if last > 20_000:  # the feed went over to a finer unit
        last = first
    if first >= 1990 and last <= 2050:
        return True
    is_clock = values.max() <= 240_000 * 10**9 and _has_other_date(sample, column)
    return not is_clock and (expected or last - first < 10)


def _is_epoch_in_several_units(values: np.ndarray) -> bool:
    """Whether numbers of very different sizes come within a few decades, each in its own unit."""
    with suppress(CellError):
        if counts.changes_unit(values):
            times = counts.from_epoch(values[values != 0], None)
            return bool(times.min() / 1e9 > 20 * _YEAR and times.max() / 1e9 < 80 * _YEAR)
    return False


def _has_other_date(sample: Sample, column: int) -> bool:
    if sample.named or not column:
        others = [role for c, role in enumerate(sample.roles) if c != column]
        return "date" in others or has_path_date(sample)
    before = field_of(sample, column - 1)
    return (before is not None and before.holds == "date") or has_path_date(sample)


def _is_serial(sample: Sample, column: int, values: np.ndarray, whole: bool) -> bool:
    """Serial days and seconds since midnight overlap, but days put many rows on each number."""
    low, high = np.percentile(values, [1, 99])
    if low < 29_000 or high > 60_000:
        return False
    if sample.roles[column] == "date":
        return True
    distinct, dated = np.unique(values), _has_other_date(sample, column)
    if whole:
        return not dated and len(distinct) < len(values) / 3
    is_dense = high - low < 7500 and (len(distinct) < 2 or np.median(np.diff(distinct)) < 0.3)
    if not dated:
        return bool(is_dense)
    on_seconds = np.abs((values * 86_400 + 0.5) % 1 - 0.5).max() < 0.01
    return bool(is_dense and (high - low < 40 or on_seconds))
