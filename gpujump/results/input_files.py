"""The files that a result has read, so that an append opens only those that are new or changed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from gpujump.results.folder import Stored
from gpujump.results.overview import arrow_bytes, read_arrow

_PATH = "details/inputs.arrow"
_SCHEMA = pa.schema(
    {"path": pa.binary(), "size": pa.int64(), "mtime": pa.int64(), "limits": pa.string()}
)


class Seen(NamedTuple):
    """`limits` stands for the dates and symbols that were asked for, if not all."""

    size: int
    mtime: int
    limits: str = ""


def seen_files(stored: Stored | None) -> dict[str, Seen]:
    if stored is None:
        return {}
    columns = read_arrow(stored.open(_PATH)).to_pydict().values()
    return {os.fsdecode(path): Seen(*rest) for path, *rest in zip(*columns, strict=True)}


def as_files(seen: Mapping[str, Seen]) -> dict[str, bytes]:
    rows = [{"path": os.fsencode(path), **one._asdict()} for path, one in seen.items()]
    return {_PATH: arrow_bytes(pa.Table.from_pylist(rows, _SCHEMA))}
