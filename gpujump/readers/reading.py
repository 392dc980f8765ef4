"""`gpujump.read`: the stages of reading, in a row."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from gpujump.engine.cluster import Runner
from gpujump.errors import GpujumpWarning, InputError
from gpujump.hours.durations import parse_duration
from gpujump.panel import Panel
from gpujump.panel.storage import is_saved_panel
from gpujump.readers.containers.frames import frame_sources
from gpujump.readers.containers.source import Source
from gpujump.readers.files import InputFile, list_files
from gpujump.readers.inspection import Plan, inspect
from gpujump.readers.options import ReadOptions
from gpujump.readers.pieces import runs_of
from gpujump.sampling import sample


def read(data: Any, **options: Any) -> Panel:
    """Read prices, and sample them into a panel of returns with a row for each asset-day.

    Whatever is not given is inferred, and recorded in the panel's ``notes``.

    Parameters
    ----------
    data
        A file, folder, glob or fsspec URL, or a list of them; a pandas, Polars or Arrow table, or
        a mapping of symbol to table; or a saved panel.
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
    checked = ReadOptions.from_dict(options)
    if (panel := already_sampled(data, checked)) is not None:
        return panel
    panel = read_plan(inspect(origins_of(data), checked))
    for path, why in panel.notes.skipped_files.items():
        warnings.warn(f"skipped {path}: {why}", GpujumpWarning, stacklevel=2)
    for text in panel.notes.warnings:
        warnings.warn(text, GpujumpWarning, stacklevel=2)
    return panel


def already_sampled(data: Any, told: ReadOptions) -> Panel | None:
    """The panel that `data` is, or is the path of. No option may ask for another."""
    path = data[0] if isinstance(data, list | tuple) and len(data) == 1 else data
    if isinstance(path, str | os.PathLike) and is_saved_panel(path):
        data = Panel.load(path)
    if not isinstance(data, Panel):
        return None
    every = data.every and parse_duration(data.every)
    for name, value in told.to_dict().items():
        if value and not (name == "every" and parse_duration(value) == every):
            raise InputError(f"a panel is already sampled, so {name} can no longer be chosen")
    return data


def origins_of(data: Any) -> Sequence[InputFile | Source]:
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
            f"expected paths or a pandas, Polars or Arrow table, not {type(data).__name__}{advice}"
        )
    return list_files(data)


def read_plan(plan: Plan) -> Panel:
    """The panel of a whole plan, read by this process's threads. It issues no warnings."""
    runs = runs_of(plan.pieces)
    partials = Runner().map(plan.reader.gather, runs, "reading")
    panel = sample(partials, plan.scheme)
    return replace(panel, notes=plan.review(panel.notes))
