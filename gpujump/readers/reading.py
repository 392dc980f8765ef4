"""`gpujump.read`: the stages of reading, in a row."""

from __future__ import annotations

import datetime
import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Never, TypeAlias

import numpy as np

from gpujump.engine.threads import default_threads, run_tasks
from gpujump.errors import GpujumpWarning, InputError, NoPricesError
from gpujump.hours.durations import Duration, parse_duration
from gpujump.panel import Panel
from gpujump.panel.storage import is_saved_panel
from gpujump.readers.containers.frames import frame_sources
from gpujump.readers.files import is_from_store, list_files
from gpujump.readers.inspection import Plan, inspect
from gpujump.readers.options import LIMITS, ReadOptions
from gpujump.readers.pieces import Origin, runs_of
from gpujump.sampling import Partial, sample

Date: TypeAlias = str | datetime.date | np.datetime64
Column: TypeAlias = str | int | Sequence[str | int]

_MOST_THREADS = 8  # each holds a piece, so on a large machine their number bounds memory


def read(
    data: Any,
    *,
    start: Date | None = None,
    end: Date | None = None,
    symbols: str | Iterable[str] | None = None,
    every: Duration | None = None,
    calendar: str | None = None,
    session: str | None = None,
    tz: str | datetime.tzinfo | None = None,
    bar_time: str | None = None,
    time: Column | None = None,
    price: Column | None = None,
    symbol: Column | None = None,
    size: Column | None = None,
    wide: bool = False,
    day_first: bool = False,
    month_first: bool = False,
    year_first: bool = False,
    date: Date | None = None,
    time_unit: str | None = None,
    repeated_hour: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    repair: str | None = None,
    clean: str | None = None,
    exchange: str | None = None,
    sampling: str | None = None,
    ticks: int | None = None,
    intervals: int | None = None,
    skip_bad_files: bool = False,
    **misspelt: Never,
) -> Panel:
    """Read prices, and sample them into a panel of returns with a row for each asset-day.

    Whatever is not given is inferred, and recorded in the panel's ``notes``.

    Parameters
    ----------
    data
        A file, folder, glob or fsspec URL, or a list of them; a pandas, Polars, Arrow or Dask
        table, a pyarrow dataset, or a mapping of symbol to table; or a saved panel.
    start, end, symbols
        The first and last trading date to read, and the assets. Files and row groups outside
        them are skipped.
    every
        The length of an interval, such as ``"5min"``. By default 5 minutes, or the bars' length.
    calendar, session
        The trading hours: an exchange such as ``"XNYS"``, or times such as ``"09:30-16:00"``.
    tz
        The zone of stamps that state none, and of `session`.
    bar_time
        ``"start"`` or ``"end"``: which moment of a bar its stamp is.
    time, price, symbol, size
        Columns, by name or by number from 1. `time` may be a date and a clock, `price` a bid and
        an ask, and `symbol` the key of a Hive folder.
    wide
        Whether each column is an asset.
    day_first, month_first, year_first
        How to read dates such as 01/02/03.
    date, time_unit
        The date of a file that has only times of day, and the unit of times that are numbers.
    repeated_hour
        How to read the hour that a clock change repeats: ``"order"`` (by the order of the rows),
        ``"first"``, ``"second"`` or ``"drop"``.
    decimal, encoding, sheet
        The decimal mark, the text's encoding, and the sheet of a workbook.
    repair
        ``"none"`` keeps every price as written. By default, clear data errors are mended, and
        listed in the panel's ``repairs``.
    clean, exchange
        ``"taq"`` filters trades or quotes, and keeps those of one exchange.
    sampling, ticks, intervals
        ``"calendar"``, ``"fresh"``, ``"tick"`` or ``"business"``, and the grid of the last two.
    skip_bad_files
        Whether to go on past corrupt files, which the notes then list.

    Raises
    ------
    InputError
        If the input is corrupt, or ambiguous. The message names the option that settles it.

    Examples
    --------
    >>> panel = gj.read("bars/*.parquet", every="5min", calendar="XNYS")  # doctest: +SKIP
    """
    given = {name: value for name, value in locals().items() if name not in ("data", "misspelt")}
    checked = ReadOptions.from_dict(given | misspelt)
    if (panel := already_sampled(data, checked)) is not None:
        for text in checked.absent(panel.names):
            warnings.warn(text, GpujumpWarning, stacklevel=2)
        return panel
    panel = read_plan(inspect(origins_of(data), checked))
    for path, why in panel.notes.skipped_files.items():
        warnings.warn(f"skipped {path}: {why}", GpujumpWarning, stacklevel=2)
    for text in panel.notes.warnings:
        warnings.warn(text, GpujumpWarning, stacklevel=2)
    return panel


def already_sampled(data: Any, told: ReadOptions) -> Panel | None:
    """The panel that `data` is, or is the path of, within the limits. Nothing else is open."""
    path = data[0] if isinstance(data, list | tuple) and len(data) == 1 else data
    if isinstance(path, str | os.PathLike) and _is_saved_panel(path):
        data = Panel.load(path)
    if not isinstance(data, Panel):
        return None
    every = data.every and parse_duration(data.every)
    for name, value in told.to_dict().items():
        is_open = name in LIMITS or (name, value) == ("repair", "auto")
        if value and not is_open and not (name == "every" and parse_duration(value) == every):
            raise InputError(f"a panel is already sampled, so {name} can no longer be chosen")
    panel = told.select(data)
    if len(data) and not len(panel):
        raise NoPricesError(f"the panel has no asset-day within {told.limits}")
    return panel


def _is_saved_panel(path: str | os.PathLike[str]) -> bool:
    """A bucket is none, and listing says better why a store cannot be reached."""
    try:
        return is_saved_panel(path)
    except Exception as error:
        if isinstance(error, ValueError) or is_from_store(error):
            return False
        raise


def origins_of(data: Any) -> Sequence[Origin]:
    """The tables in memory, or the files, that `read` is given."""
    if (sources := frame_sources(data)) is not None:
        return sources
    if (
        hasattr(data, "shape")
        or hasattr(data, "read")
        or not isinstance(data, str | os.PathLike | Iterable)
    ):
        advice = (
            "; for an array of returns use Panel.from_returns" if hasattr(data, "shape") else ""
        )
        raise InputError(
            "expected paths or a pandas, Polars, Arrow or Dask table, "
            f"not {type(data).__name__}{advice}"
        )
    return list_files(data)


def read_plan(plan: Plan) -> Panel:
    """The panel of a whole plan, read by this process's threads. It issues no warnings."""
    runs = runs_of(plan.pieces)
    gathered: dict[int, Partial | InputError] = {}

    def gather(number: int) -> None:
        try:
            gathered[number] = plan.reader.gather(runs[number])
        except InputError as error:
            gathered[number] = error
            raise

    threads = min(default_threads(), _MOST_THREADS)
    with suppress(InputError):  # the first in the input is raised, whichever was met first
        run_tasks(gather, len(runs), threads)
    partials = []
    for _, outcome in sorted(gathered.items()):
        if isinstance(outcome, InputError):
            raise outcome
        partials.append(outcome)
    options = plan.reader.options
    panel = options.select(sample(partials, plan.scheme))
    notes = plan.review(panel.notes, panel.names)
    if not len(panel):
        raise NoPricesError(f"the input has no prices within {options.limits}")
    return replace(panel, notes=notes)
