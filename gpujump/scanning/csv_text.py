"""Tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

_FORMULA_START = r"^([=+\-@\t\r])"
_NEEDS_QUOTES = r'[",\r\n]'


def write_csv(tables: Iterable[pa.Table], file: IO[bytes], *, header: bool = True) -> None:
    """Write the parts of one table. Numbers keep every digit, and NaN is an empty field."""
    for table in tables:
        if header:
            _write_rows([_no_formula(pa.array([name])) for name in table.column_names], file)
            header = False
        _write_rows([_spelled(table[name]) for name in table.column_names], file)


def _write_rows(columns: list[pa.Array], file: IO[bytes]) -> None:
    texts = [column for column in columns if pa.types.is_string(column.type)]
    quote = any(pc.any(pc.match_substring_regex(text, _NEEDS_QUOTES)).as_py() for text in texts)
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if quote else "none"
    )
    table = pa.table(columns, names=[str(position) for position in range(len(columns))])
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, sink, options)
    file.write(sink.getvalue())


def _spelled(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_list(kind):
        return _no_formula(pc.binary_join(column, " "))
    if pa.types.is_string(kind):
        return _no_formula(column)
    if pa.types.is_floating(kind):
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_timestamp(kind) and kind.tz is None:
        return column.cast(pa.date32())
    if pa.types.is_timestamp(kind):
        text = pc.strftime(column, "%Y-%m-%d %H:%M:%S%Ez")
        return pc.replace_substring(text, ".000000000", "")
    return column


def _no_formula(text: pa.Array) -> pa.Array:
    """A leading apostrophe makes a spreadsheet take the cell as text."""
    return pc.replace_substring_regex(text, _FORMULA_START, r"'\1")
