"""Whatever `agreement` is given, as one table with a p-value column per test and frequency."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from gpujump.engine.backend import Backend
from gpujump.errors import InputError, unknown
from gpujump.hours.durations import format_duration, parse_duration
from gpujump.methods.compute import Columns, compute
from gpujump.methods.registry import label_methods
from gpujump.panel import Panel
from gpujump.simulation.parts import is_list

if TYPE_CHECKING:
    import pandas as pd

PVALUE = "_pvalue"
_PANEL_TESTS = ("robust", "bns", "med", "min", "jo")
# A scan's p-values that do not judge the day's returns.
_OTHER_QUESTIONS = ("overnight", "residual")
_KEYS = ["symbol", "date"]


class Test(NamedTuple):
    name: str
    every: str | None

    def __str__(self) -> str:
        return self.name if self.every is None else f"{self.name} {self.every}"


def tested_days(daily: Any, tests: Any, every: Any) -> tuple[pd.DataFrame, list[Test]]:
    """The table, and the tests to compare. `str(test)` is the label of each one's columns."""
    if isinstance(daily, Panel):
        methods = label_methods(_PANEL_TESTS if tests is None else tests)
        daily, tests = _computed(daily, methods, every), None
    elif every is not None:
        raise InputError("every needs a Panel; of finished scans, give a list, one per frequency")
    if isinstance(daily, list | tuple) and daily and all(hasattr(one, "run") for one in daily):
        daily = _by_frequency(daily)
    if isinstance(daily, Mapping) and daily and all(map(_is_table, daily.values())):
        return _joined({str(name): _table(one) for name, one in daily.items()}, tests)
    table = _table(daily)
    return table, [Test(label, None) for label in _labels(table, tests)]


def _computed(panel: Panel, methods: Any, every: Any) -> Any:
    if every is None:
        return compute(panel, methods)
    lengths = every if is_list(every) else [every]
    return {
        format_duration(parse_duration(length)): compute(panel.coarsen(length), methods)
        for length in lengths
    }


def _by_frequency(results: Any) -> dict[str, Any]:
    """Scans by their frequency; where that is the same, by folder or number."""
    numbers = range(1, len(results) + 1)
    for names in ([one.run.get("every") for one in results], [one.path for one in results]):
        if all(names) and len(set(names)) == len(results):
            return dict(zip(names, results, strict=True))
    return dict(zip(map(str, numbers), results, strict=True))


def _joined(tables: dict[str, pd.DataFrame], tests: Any) -> tuple[pd.DataFrame, list[Test]]:
    """The days of the first table, with its other columns, and the tests of all."""
    first = next(iter(tables.values()))
    joined, found = first.copy(deep=False), []
    tests = list(tests) if is_list(tests) else tests
    for every, table in tables.items():
        if all(key in one for key in _KEYS for one in (first, table)):
            days = [one[_KEYS].astype({"symbol": str, "date": "M8[s]"}) for one in (first, table)]
            if days[1].duplicated().any():
                raise InputError(f"the table of {every} has two rows for one symbol and date")
            table = days[0].merge(table.assign(**days[1]), on=_KEYS, how="left")
        elif len(table) != len(first):
            raise InputError("tables without symbol and date must have the same number of rows")
        for test in (Test(label, every) for label in _labels(table, tests)):
            found.append(test)
            for suffix in (PVALUE, "_stat"):
                if test.name + suffix in table:
                    joined[f"{test}{suffix}"] = table[test.name + suffix].array
    return joined, found


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns") or hasattr(value, "run")


def _table(daily: Any) -> pd.DataFrame:
    import pandas as pd

    if isinstance(daily, Columns):
        daily = daily.to_frame()
    if isinstance(daily, pd.DataFrame):
        levels = [name for name in daily.index.names if name in _KEYS and name not in daily]
        return daily.reset_index(levels) if levels else daily
    if isinstance(daily, Mapping):
        return pd.DataFrame({name: Backend().to_host(column) for name, column in daily.items()})
    if hasattr(daily, "to_pandas"):
        return daily.to_pandas()
    if hasattr(daily, "daily"):
        return daily.daily
    raise InputError(
        f"give a Panel, a scan's result or its daily table, not {type(daily).__name__}; "
        "gpujump.load opens a result folder"
    )


def _labels(table: pd.DataFrame, tests: Iterable[Any] | None) -> list[str]:
    present = [name.removesuffix(PVALUE) for name in map(str, table) if name.endswith(PVALUE)]
    usual = [name for name in present if name not in _OTHER_QUESTIONS or f"{name}_stat" in table]
    if not present:
        raise InputError(
            f"the table has no column ending in {PVALUE}; scan with tests, such as -m bns -m med"
        )
    asked: list[Any] = list(tests or ()) if tests is None or is_list(tests) else [tests]
    labels = list(dict.fromkeys(getattr(test, "name", test) for test in asked or usual or present))
    for label in labels:
        if label not in present:
            raise unknown("test", label, present)
    return labels
