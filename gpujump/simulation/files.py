"""Simulated prices and their truth as files."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet

from gpujump.errors import InputError
from gpujump.hours.durations import SECOND
from gpujump.simulation.design import Design
from gpujump.simulation.frictions import LostReturns, Ticks
from gpujump.simulation.truth import SimulatedPanel
from gpujump.simulation.universe import SYMBOL_PREFIX, Universe

FORMATS = ("parquet", "csv")
_PRICES_AT_A_TIME = 1 << 20
_ASSET_FILE = re.compile(rf"{SYMBOL_PREFIX}\d+\.({'|'.join(FORMATS)})")


def price_tables(panel: SimulatedPanel) -> Iterator[pa.Table]:
    """The symbol, time and price at each grid point, in slices of bounded size."""
    record, points = panel._record, panel.shape[1] + 1
    assert record is not None
    opens = record.opens[record.rows_of(panel)]
    unit = _time_unit(record.schedule.open, *record.schedule.every)
    size = max(_PRICES_AT_A_TIME // points, 1)
    for first in range(0, len(panel), size):
        rows = np.arange(first, min(first + size, len(panel)))
        gains = np.pad(panel.returns[rows].cumsum(axis=1), ((0, 0), (1, 0)))
        times = panel._clock.at(rows[:, None], np.arange(points)).ravel().view("M8[ns]")
        yield pa.table(
            {
                "symbol": pa.array(panel.names).take(np.repeat(panel.codes[rows], points)),
                "time": pa.array(times.astype(f"M8[{unit}]")).cast(pa.timestamp(unit, panel.tz)),
                "price": _prices((opens[rows, None] + gains).ravel(), record.design),
            }
        )


def _time_unit(*lengths: int) -> str:
    return "us" if any(length % SECOND for length in lengths) else "s"


def _prices(logs: np.ndarray, design: Design) -> np.ndarray:
    if np.abs(logs).max() > 700:
        raise InputError(
            "the simulated price left the range of floating point; simulate fewer days, or open "
            "every day at the same price with drift(restart=true)"
        )
    ticks = design.find(Ticks)
    first = (ticks or Ticks()).price
    prices = first * np.exp(logs - math.log(first))
    if ticks is None or design.find(LostReturns):  # lost returns leave the grid of ticks
        return prices
    # Dividing gives 100.07 where multiplying by 0.01 gives 100.07000000000001.
    return np.round(prices / ticks.size) / (1 / ticks.size)


def write_simulation(
    universe: Universe,
    out: str,
    *,
    format: str | None = None,
    truth: str | None = None,
    overwrite: bool = False,
) -> int:
    """Write prices to one file, to a folder with a file per asset, or for "-" to standard output.

    The folder `truth` gets the tables daily and jumps. Returns the number of jumps.
    """
    target, format = _target(out, format)
    is_folder = target is not None and not _format_of(target)
    truth_files = {} if truth is None else _truth_files(local_path(truth), target, format)
    earlier = _earlier_assets(target) if target is not None and is_folder else []
    files = [*truth_files.values(), *([] if target is None or is_folder else [target])]
    for path in (*earlier, *files):
        if path.is_dir() or (path.exists() and not overwrite):
            raise InputError(f"{path} exists; choose another place, or replace it with --overwrite")

    jumps, written = 0, set()
    with ExitStack() as stack:
        truths = {
            name: stack.enter_context(_writer(path, format)) for name, path in truth_files.items()
        }
        whole = None if is_folder else stack.enter_context(_writer(target, format))
        for panel in universe.panels():
            if whole is not None:
                whole.write(price_tables(panel))
            elif target is not None:
                written |= _write_assets(panel, target, format)
            for name, writer in truths.items():
                writer.write([_truth_table(panel, name)])
            assert panel._record is not None
            jumps += len(panel._record.jump_rows)
    for path in set(earlier) - written:
        path.unlink()
    return jumps


def _write_assets(panel: SimulatedPanel, folder: Path, format: str) -> set[Path]:
    days, paths = len(panel) // len(panel.names), []
    for number, name in enumerate(panel.names):
        paths.append(folder / f"{name}.{format}")
        asset = panel[number * days : (number + 1) * days]
        assert isinstance(asset, SimulatedPanel)
        with _writer(paths[-1], format) as writer:
            writer.write(price_tables(asset))
    return set(paths)


def _truth_table(panel: SimulatedPanel, name: str) -> pa.Table:
    frame = getattr(panel.truth, name).drop(columns=["row", "column"], errors="ignore")
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    assert panel._record is not None
    times = pa.timestamp(_time_unit(panel._record.schedule.step), panel.tz)
    plain = {
        "symbol": pa.string(),
        "date": pa.date32(),
        "kind": pa.string(),
        "burst_time": times,
        "time": times,
        "start": times,
        "end": times,
    }
    return table.cast(pa.schema((f.name, plain.get(f.name, f.type)) for f in table.schema))


def local_path(path: str) -> Path:
    if "://" in path:
        raise InputError(f"cannot write to {path}: simulate to a local place and upload that")
    return Path(path).expanduser()


def _format_of(path: Path) -> str | None:
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in FORMATS else None


def _target(out: str, format: str | None) -> tuple[Path | None, str]:
    path = None if out == "-" else local_path(out)
    implied = "csv" if path is None else _format_of(path)
    if implied and format and implied != format:
        raise InputError(f"--out {out} takes {implied}, not --format {format}")
    if path and not implied and any(kind in path.name.lower().split(".")[1:] for kind in FORMATS):
        raise InputError(f"cannot write {out}: --out is a folder, a .csv file or a .parquet file")
    return path, implied or format or "parquet"


def _truth_files(folder: Path, target: Path | None, format: str) -> dict[str, Path]:
    files = {name: folder / f"{name}.{format}" for name in ("daily", "jumps")}
    if target and any(path.resolve().is_relative_to(target.resolve()) for path in files.values()):
        raise InputError("--truth must lie outside --out, or a scan would take it for prices")
    return files


def _earlier_assets(folder: Path) -> list[Path]:
    """The files of an earlier simulation. Made-up prices must not mix with any others."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; --out is a folder, a .csv file or a .parquet file")
    found = sorted(path for path in folder.glob("*") if not path.name.startswith("."))
    for path in found:
        if not _ASSET_FILE.fullmatch(path.name):
            raise InputError(
                f"{folder} holds {path.name}, which is not a file of simulated prices; "
                "choose a new or empty folder"
            )
    return found


class _TableWriter:
    """Appends tables to a stream; the first one gives the schema."""

    def __init__(self, sink: IO[bytes], format: str, stack: ExitStack) -> None:
        self._sink, self._format, self._stack = sink, format, stack
        self._writer: Any = None

    def write(self, tables: Iterable[pa.Table]) -> None:
        for table in map(_on_the_wall_clock, tables) if self._format == "csv" else tables:
            if self._writer is None:
                self._writer = self._stack.enter_context(self._open(table.schema))
            self._writer.write_table(table)

    def _open(self, schema: pa.Schema) -> Any:
        if self._format == "parquet":
            return pa.parquet.ParquetWriter(self._sink, schema, use_dictionary=["symbol"])
        self._sink.write(f"{','.join(schema.names)}\n".encode())
        options = pa.csv.WriteOptions(include_header=False, quoting_style="none")
        return pa.csv.CSVWriter(self._sink, schema, write_options=options)


def _on_the_wall_clock(table: pa.Table) -> pa.Table:
    """Text cannot name a zone, and offsets would move the trading hours twice a year."""
    columns = [
        pa.compute.local_timestamp(column) if pa.types.is_timestamp(column.type) else column
        for column in table.columns
    ]
    return pa.table(columns, names=table.column_names)


@contextmanager
def _writer(path: Path | None, format: str) -> Iterator[_TableWriter]:
    """A file appears whole or not at all. None is standard output."""
    if path is None:
        with ExitStack() as stack:
            yield _TableWriter(sys.stdout.buffer, format, stack)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as sink, ExitStack() as stack:
            yield _TableWriter(sink, format, stack)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
