"""The small tables that go with prices: events, and adjustments for splits and dividends."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.readers.containers.encodings import detect
from gpujump.readers.files import list_files

if TYPE_CHECKING:
    import pandas as pd

_SYMBOL = ("symbol", "ticker")
_EVENTS = {
    "time": ("time", "datetime", "timestamp", "date"),
    "label": ("label", "event", "name", "title"),
    "symbol": _SYMBOL,
}
_ADJUSTMENTS = {"symbol": _SYMBOL, "date": ("date", "ex_date", "exdate"), "factor": ("factor",)}
_OFFSET = r"\d:\d\d(?::\d\d)?(?:\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$"


def read_events(source: Any) -> pa.Table:
    """``time`` in ns (UTC if ``zoned``, else a wall time), ``label``, and ``symbol`` or blank."""
    import pandas as pd

    frame = _columns(source, "--events", _EVENTS, optional="symbol")
    zoned = frame["time"].str.contains(_OFFSET).to_numpy(bool)
    times = np.zeros(len(frame), "M8[ns]")
    for rows in (zoned, ~zoned):  # pandas would lend one row's offset to the next
        parsed = pd.to_datetime(frame["time"][rows], format="ISO8601", utc=True, errors="coerce")
        times[rows] = parsed.dt.tz_localize(None).to_numpy("M8[ns]")
    _refuse(frame["time"], np.isnat(times), "--events", "a time such as 2025-10-29 14:30")
    _refuse(frame["label"], frame["label"] == "", "--events", "a label")
    return pa.table(
        {"time": times.view(np.int64), "zoned": zoned} | _text(frame, "label", "symbol")
    )


def read_adjustments(source: Any) -> pa.Table:
    """``symbol``, ``date`` and ``factor``."""
    import pandas as pd

    frame = _columns(source, "--adjustments", _ADJUSTMENTS)
    days = pd.to_datetime(frame["date"].str[:10], format="ISO8601", errors="coerce")
    _refuse(frame["date"], days.isna(), "--adjustments", "a date such as 2025-06-10")
    factors = pd.to_numeric(frame["factor"].str.replace(",", "."), errors="coerce").to_numpy(float)
    usable = (factors > 0) & (factors < np.inf)
    _refuse(frame["factor"], ~usable, "--adjustments", "a factor above 0, such as 0.5 for 2-for-1")
    return pa.table(_text(frame, "symbol") | {"date": days.to_numpy("M8[D]"), "factor": factors})


def _columns(
    source: Any, flag: str, spellings: Mapping[str, tuple[str, ...]], optional: str = ""
) -> pd.DataFrame:
    """The wanted columns as text, with "" where a cell is empty."""
    import pandas as pd

    frame = _frame(source, flag)
    frame = frame.rename(columns=lambda name: str(name).strip().lower().replace("-", "_"))
    if "time" in spellings and {"date", "time"} <= set(frame.columns):
        clock = frame["time"].fillna("").astype(str)
        dated = frame["date"].astype(str).str[:10] + " " + clock
        frame = frame.assign(time=clock.where(clock.str.match(r"\d{4}"), dated))
    columns = {}
    for name, names in spellings.items():
        found = next((one for one in names if one in frame.columns), None)
        if found is None and name != optional:
            raise InputError(
                f"{flag} needs a column {name!r}, and has only {', '.join(frame.columns)}"
            )
        values = frame[found].astype(object) if found else pd.Series("", frame.index, object)
        columns[name] = values.where(values.notna(), "").astype(str).str.strip()
    table = pd.DataFrame(columns).reset_index(drop=True)
    return table[(table != "").any(axis=1)]


def _frame(source: Any, flag: str) -> pd.DataFrame:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=not any(source.index.names))
    if hasattr(source, "__arrow_c_stream__"):
        return pa.table(source).to_pandas()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{flag} takes a file or a table, not a {type(source).__name__}")
    frames = []
    for file in list_files(source):
        with file.open() as stream:
            content = stream.read()
        try:
            frames.append(_parsed(content))
        except (ValueError, pa.ArrowException) as error:
            raise InputError(f"{flag}: cannot read {file.path} as a table: {error}") from None
    return pd.concat(frames)


def _parsed(content: bytes) -> pd.DataFrame:
    import pandas as pd

    if content.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content))
    text = content.decode(detect(content)[0]).lstrip("\ufeff\r\n")
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    return pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False)


def _refuse(cells: pd.Series, bad: Any, flag: str, expected: str) -> None:
    if len(wrong := cells[np.asarray(bad, bool)]):
        raise InputError(f"{flag}, row {wrong.index[0] + 1}: {wrong.iloc[0]!r} is not {expected}")


def _text(frame: pd.DataFrame, *names: str) -> dict[str, pa.Array]:
    return {name: pa.array(frame[name].to_numpy(object), pa.string()) for name in names}
