"""Whether 01/02/2024 is in January or in February: settled by other dates, never by habit."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gpujump.readers.containers.source import Wanted
from gpujump.readers.layout.sample import Sample
from gpujump.readers.problems import DateOrderError
from gpujump.readers.spelling import stamps
from gpujump.readers.spelling.cells import plain
from gpujump.readers.spelling.instants import Field, as_digits
from gpujump.readers.spelling.stamps import DAY, NAT

EITHER = "either"  # every date is like 03/03/2024, which says nothing about other files
_Readings = dict[str, np.ndarray]
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_order(sample: Sample, fields: tuple[Field, ...], fallback: str | None) -> str | None:
    """The order of a table's dates, or None if they need none. `fallback` is other files' order."""
    dated = [f for f in fields if f.holds in ("stamp", "date") and f.unit in ("text", "digits")]
    if sample.options.date_order or not dated:
        return sample.options.date_order
    field, column = dated[0], sample.columns[dated[0].column]
    readings = _readings(field, column)
    if not readings:
        return fallback
    example = str(column.drop_null()[0])
    orders = _possible(readings, example)
    if len(orders) > 1 and fallback not in orders:
        wanted = Wanted(frozenset({field.column}))
        for more in sample.source.read(wanted, lambda batch: _readings(field, batch[field.column])):
            readings = {o: np.concatenate([d, more.get(o, d[:0])]) for o, d in readings.items()}
            if len(orders := _possible(readings, example)) == 1:
                break
    order = fallback if fallback in orders else orders[0]
    if fallback not in orders and len(orders) > 1:
        if all(np.array_equal(readings[other], readings[orders[0]]) for other in orders):
            return EITHER
        raise DateOrderError(f"{sample.label}: {stamps.ambiguity(example, orders)}")
    sample.guesses["date order"] = f"{_ORDERS[order]}, as some dates show"
    return order


def _readings(field: Field, column: pa.Array) -> _Readings:
    """The distinct dates under each order, in step with each other."""
    text = plain(column)
    found = stamps.dates_by_order(as_digits(text) if field.unit == "digits" else text)
    if not found:
        return {}
    rows = max(map(len, found.values()))
    found = {order: dates for order, dates in found.items() if len(dates) == rows}
    table = np.stack(list(found.values()))
    changes = np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0))
    return dict(zip(found, np.unique(table[:, changes], axis=1), strict=True))


def _possible(readings: _Readings, example: str) -> list[str]:
    """The orders with the fewest impossible dates, and no years between one date and the next."""
    faults = {order: int((dates == NAT).sum()) for order, dates in readings.items()}
    orders = [order for order, count in faults.items() if count == min(faults.values())]
    if "ymd" in orders and len(orders) > 1:
        steps = {o: np.diff(np.unique(readings[o][readings[o] != NAT])) for o in orders}
        yearly = {o for o in orders if len(steps[o]) and np.median(steps[o]) > 300 * DAY}
        if 0 < len(yearly) < len(orders):
            return [order for order in orders if order not in yearly]
        if "/" in example[:3] or "." in example[:3]:
            orders.remove("ymd")
    return orders
