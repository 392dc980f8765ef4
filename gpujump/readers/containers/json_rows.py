"""JSON Lines, and JSON documents that hold one list of rows."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

import pyarrow as pa

from gpujump.errors import InputError
from gpujump.readers.containers.columnar import TableSource
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.last_line import left_out


def json_source(label: str, path: str, reopen: Callable[[], IO[bytes]]) -> TableSource | None:
    """The table in a file; None for text with a title in JSON."""
    with reopen() as stream:
        whole = stream.read()
    warnings = []
    if re.match(rb'\s*\{\s*"[^\n]*\}\s*\n\s*\{', whole):
        lines, _, last = whole.rpartition(b"\n")
        if last.count(b"{") > last.count(b"}"):
            whole, warnings = lines, [left_out(f"{label}, line {whole.count(10) + 1}", last)]
        table = _json_lines(pa.BufferReader(whole))
    elif (table := _document(whole, label)) is None:
        return None
    source = TableSource(label, path, table)
    source.divisible, source.remarks.warnings = False, warnings
    return source


def _document(whole: bytes, label: str) -> pa.Table | None:
    try:
        found = list(_lists_of_rows(json.loads(whole)))
    except (json.JSONDecodeError, RecursionError) as error:
        if getattr(error, "msg", "") == "Extra data":
            return None
        raise InputError(f"{label} is corrupt or truncated JSON ({error})") from None
    if not found and re.search(rb"\[\s*\]", whole):
        raise NoRowsError(f"{label} has a list but no rows")
    longest = max(map(len, found), default=0)
    found = [rows for rows in found if 10 * len(rows) > longest]  # and not a list of the fields
    if len(found) != 1:
        raise InputError(
            f"{label} holds JSON, but not one list of rows; save the table as CSV or Parquet"
        )
    rows = found[0]
    try:
        if isinstance(rows[0], dict):
            return pa.Table.from_struct_array(pa.array(rows)).flatten()
        return pa.table({str(n): cells for n, cells in enumerate(zip(*rows, strict=True))})
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{label}: the rows of its JSON differ in length or type") from None


def _lists_of_rows(value: object) -> Iterator[list[Any]]:
    if isinstance(value, dict):
        for item in value.values():
            yield from _lists_of_rows(item)
    elif isinstance(value, list) and len(value) > 1 and isinstance(value[0], list | dict):
        yield value


def _json_lines(stream: Any) -> pa.Table:
    """Arrow would drop the offsets of the stamps that it recognises, so those stay text."""
    from pyarrow.json import ParseOptions, read_json

    found = read_json(stream).schema
    stamps = [(item.name, pa.string()) for item in found if pa.types.is_timestamp(item.type)]
    stream.seek(0)
    return read_json(stream, parse_options=ParseOptions(pa.schema(stamps))).flatten()
