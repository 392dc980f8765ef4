"""The finished cells of a study, kept on disk so that it can resume."""

from __future__ import annotations

import hashlib
import os
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpujump.errors import GpujumpWarning, InputError
from gpujump.simulation.studies.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


class CellStore:
    """A file per cell in `out`/cells, named by a hash of all that decides its numbers.

    A changed grid therefore reuses the cells that it shares with the old one, and no others.
    """

    def __init__(self, out: str | os.PathLike[str]) -> None:
        self._folder = Path(out).expanduser() / "cells"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()
        except OSError as error:
            raise InputError(
                f"cannot store the study in {os.fspath(out)}: {error.strerror}. "
                "Name a folder that can be written"
            ) from None

    def load(self, description: str) -> Tally | None:
        path = self._path(description)
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file) as stored:
                tally = dict(stored)
            version = int(tally.pop("format_version"))
            if version == FORMAT_VERSION and str(tally.pop("cell")) == description:
                return tally
            fault = "holds another cell"
            if version != FORMAT_VERSION:
                fault = f"has format version {version}, not {FORMAT_VERSION}"
        except Exception:  # NumPy, zipfile and zlib have many ways to fail, and this is a cache
            fault = "is damaged"
        warnings.warn(f"{path} {fault}; the cell is run again", GpujumpWarning, stacklevel=2)
        return None

    def save(self, description: str, tally: Tally) -> None:
        path = self._path(description)
        unfinished = path.with_suffix(f".{os.getpid()}.part")
        arrays = {"format_version": np.array(FORMAT_VERSION), "cell": np.array(description)}
        with unfinished.open("wb") as file:
            np.savez_compressed(file, **arrays, **tally)  # type: ignore[arg-type]
        unfinished.replace(path)

    def write_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            table.to_csv(self._folder.parent / f"{name}.csv", index=False)

    def _path(self, description: str) -> Path:
        return self._folder / f"{hashlib.sha256(description.encode()).hexdigest()[:24]}.npz"
