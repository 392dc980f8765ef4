"""Covariance matrices as one Parquet file, with a row for each date and pair of assets."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gpujump.errors import InputError

VERSION = 1
_MARK = b"gpujump-covariance"
_GROUP_ROWS = 1 << 20


def checked_target(path: str | os.PathLike[str]) -> Path:
    """Only an earlier file of matrices is replaced, never the prices."""
    if "://" in str(path):
        raise InputError(f"cannot write to {path}: write a local file and upload that")
    target = Path(path).expanduser().resolve()
    if target.exists() and not (target.is_file() and _is_replaceable(target)):
        raise InputError(f"{path} exists and is not a file of covariances; choose another name")
    return target


def _is_replaceable(file: Path) -> bool:
    try:
        return not file.stat().st_size or _MARK in (pq.read_schema(file).metadata or {})
    except pa.ArrowException:
        return False


def write_matrices(
    path: str | os.PathLike[str],
    batches: Iterable[tuple[np.ndarray, np.ndarray]],
    symbols: Sequence[str],
    column: str,
    settings: Mapping[str, str | None],
) -> None:
    """`batches` are dates with their matrices. The file appears whole or not at all."""
    target, names = checked_target(path), pa.array(symbols, pa.string())
    schema = pa.schema(
        {"date": pa.timestamp("ms"), "symbol": pa.string(), "other": pa.string(), column: "f8"},
        {_MARK: json.dumps({"version": VERSION, **settings})},
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        with pq.ParquetWriter(draft, schema, use_dictionary=schema.names[:3]) as writer:
            for dates, matrices in batches:
                values = matrices.ravel()
                for first in range(0, len(values), _GROUP_ROWS):
                    cells = first + np.flatnonzero(~np.isnan(values[first : first + _GROUP_ROWS]))
                    date, row, other = np.unravel_index(cells, matrices.shape)
                    labels = [dates.astype("M8[ms]")[date], names.take(row), names.take(other)]
                    writer.write_table(pa.table([*labels, values[cells]], schema=schema))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
