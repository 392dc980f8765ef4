"""Brings a result of format version 1 up to date, when it is first appended to."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from gpujump.results.parts import Part
from gpujump.results.result import ScanResult
from gpujump.results.revisions import PartWriter

_ROBUST = re.compile(r"robust(\(\))?")


def migrated(result: ScanResult) -> ScanResult:
    """With the options that give the numbers of version 1, since a result goes on with those."""
    if (run := result.run)["format_version"] > 1:
        return result
    methods = {
        label: "robust(look_back=false)" if _ROBUST.fullmatch(text) else text
        for label, text in run["options"]["methods"].items()
    }
    options = run["options"] | {"methods": methods, "cojumps": "independent"}
    if run["reading"]:
        options["repair"] = "none"
    checkpoints = {"frozen": str(result._overview.dates.keys[-1])}
    return replace(result, run=run | {"options": options, "checkpoints": checkpoints})


def with_columns(
    parts: Sequence[Part], blanks: Mapping[str, pa.Table], writer: PartWriter
) -> list[Part]:
    """The parts with the columns of `blanks`: readers need all parts of a table to be alike."""
    wider = [part for part in parts if part.name not in blanks]  # revisions, which are new
    for part in (part for part in parts if part.name in blanks):
        table, schema = writer.read(part), blanks[part.name].schema
        columns = [
            table[field.name] if field.name in table.column_names else _unknown(field, len(table))
            for field in schema
        ]
        alike = table.schema == schema
        wider.append(part if alike else writer.add(part.name, pa.table(columns, schema=schema)))
    return wider


def _unknown(field: pa.Field, rows: int) -> pa.Array:
    value = {pa.bool_(): False, pa.float64(): float("nan")}.get(field.type)
    return pa.repeat(pa.scalar(value, field.type), rows)
