"""Gathered prices as bytes, which result folders keep.

After the 8 bytes of `_MAGIC` and the 8 of a little-endian length comes a JSON header so long,
and then the arrays, each at a multiple of 8 bytes. The header has the ``version``, the ``width``,
and lists of ``blocks`` and ``marks``. Each has its ``place``, its ``names``, and tables of columns
as {name: [NumPy type, offset, length]}. A reader ignores keys and columns that it does not know.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from gpujump.errors import InputError
from gpujump.panel.repair_log import RepairLog
from gpujump.sampling.thinning import Thinned
from gpujump.sampling.ticks import Columns, Ticks

VERSION = 1
_MAGIC = b"GJPRICES"

Placed = Iterable[tuple[tuple[int, int], Thinned | Ticks]]


def encode(blocks: Placed, marks: Placed, repairs: RepairLog, width: int) -> bytes:
    chunks: list[Any] = []
    size = 0

    def table(columns: Columns) -> dict[str, Any]:
        nonlocal size
        found = {}
        for name, values in columns.items():
            found[name] = values.dtype.str, size, len(values)
            chunks.extend([np.ascontiguousarray(values).view(np.uint8), bytes(-values.nbytes % 8)])
            size += values.nbytes + len(chunks[-1])
        return found

    def described(place: tuple[int, int], block: Thinned | Ticks) -> dict[str, Any]:
        common = {"place": place, "names": list(block.names)}
        if isinstance(block, Ticks):
            return common | {"rows": table(block.columns)}
        tables = {"visits": block.visits, "strips": block.strips, "kept": {"price": block.prices}}
        return common | {name: table(own) for name, own in tables.items()} | {"every": block.every}

    header = {
        "version": VERSION,
        "width": width,
        "blocks": [described(*placed) for placed in blocks],
        "marks": [described(*placed) for placed in marks],
        "repairs": table(repairs.to_arrays()),
    }
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    return b"".join([_MAGIC, len(text).to_bytes(8, "little"), text, *chunks])


def decode(data: bytes) -> dict[str, Any]:
    """The fields of a Partial."""
    try:
        if bytes(data[:8]) != _MAGIC:
            raise ValueError("they do not start as such")
        start = 16 + int.from_bytes(data[8:16], "little")
        header = json.loads(bytes(data[16:start]))
        if header["version"] <= VERSION:
            return _fields(header, memoryview(data)[start:])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"the stored prices are damaged: {error}") from None
    raise InputError(
        f"the stored prices have format version {header['version']}, newer than the version "
        f"{VERSION} that this gpujump reads; upgrade gpujump"
    )


def _fields(header: dict[str, Any], arrays: memoryview) -> dict[str, Any]:
    def table(found: dict[str, Any]) -> Columns:
        return {
            name: np.frombuffer(arrays, dtype, length, offset)
            for name, (dtype, offset, length) in found.items()
        }

    def block(found: dict[str, Any]) -> tuple[tuple[int, ...], Thinned | Ticks]:
        place, names = tuple(found["place"]), found["names"]
        if "rows" in found:
            return place, Ticks(names, table(found["rows"]))
        visits, strips = (
            {name: values for name, values in table(found[part]).items() if name in known}
            for part, known in (("visits", Thinned.VISITS), ("strips", Thinned.STRIPS))
        )
        return place, Thinned(names, visits, strips, table(found["kept"])["price"], found["every"])

    log = table(header["repairs"])
    return {
        "blocks": tuple(map(block, header["blocks"])),
        "width": header["width"],
        "marks": tuple(map(block, header["marks"])),
        "repairs": RepairLog.from_arrays({item.name: log[item.name] for item in fields(RepairLog)}),
    }
