"""The file that `Panel.save` writes: a NumPy ``.npz`` archive with a JSON header.

It is an uncompressed zip with no pickled object. Its members are

- ``gpujump-panel.json``, always first: version, names, every_us (or null), tz and notes;
- ``returns``, ``codes`` and ``dates``, as on the Panel, and the three arrays of its `Clock`;
- from version 2: ``ends_*`` (`DayEnds`), ``repairs_*`` (`RepairLog`), ``suspects``,
  and perhaps the clock's ``hours``.
"""

from __future__ import annotations

import io
import json
import os
import uuid
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from datetime import timedelta
from pathlib import Path
from typing import IO, Any

import numpy as np

from gpujump.errors import InputError, resolving
from gpujump.hours.clock import Clock
from gpujump.panel.day_ends import DayEnds
from gpujump.panel.notes import Notes
from gpujump.panel.repair_log import RepairLog

VERSION = 2
_HEADER = "gpujump-panel.json"
_DAMAGE = zipfile.BadZipFile, KeyError, ValueError, TypeError, EOFError, OSError
_MICROSECOND = timedelta(microseconds=1)


def on_host(array: Any) -> np.ndarray:
    """A NumPy array as it is, a CuPy array copied from the device."""
    return array if isinstance(array, np.ndarray) else array.get()


def is_saved_panel(path: str | os.PathLike[str]) -> bool:
    """Whether the file starts as a saved panel does, whatever its name and even if cut short."""
    try:
        with _open(path) as file:
            start = file.read(30 + len(_HEADER))
    except (OSError, InputError):
        return False
    return start[:2] == b"PK" and start[30:] == _HEADER.encode()


def save(panel: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a panel's fields beside the target, then rename, so a failure leaves the old file."""
    if "://" in str(path):
        raise InputError(f"cannot save to {path}: save the panel to a local file and upload that")
    target = Path(path).expanduser().resolve()
    replaceable = target.is_file() and (not target.stat().st_size or is_saved_panel(target))
    if target.exists() and not replaceable:
        raise InputError(f"{path} exists and is not a saved panel; choose another name")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            _write(panel, file)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def to_bytes(panel: Mapping[str, Any]) -> bytes:
    """The file's content."""
    file = io.BytesIO()
    _write(panel, file)
    return file.getvalue()


def from_bytes(data: bytes) -> dict[str, Any]:
    """The fields of the panel in a file's content."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read(archive, "a stored panel")
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"a stored panel is damaged: {error}") from None


def _write(panel: Mapping[str, Any], file: IO[bytes]) -> None:
    header = {
        "version": VERSION,
        "names": panel["names"],
        "every_us": None if panel["every"] is None else panel["every"] // _MICROSECOND,
        "tz": panel["tz"],
        "notes": panel["notes"].to_dict(),
    }
    arrays = {
        **{name: on_host(panel[name]) for name in ("returns", "codes", "dates")},
        **{name: values for name, values in vars(panel["_clock"]).items() if values is not None},
        **{f"ends_{name}": values for name, values in vars(panel["_ends"]).items()},
        **{f"repairs_{name}": values for name, values in panel["_repairs"].to_arrays().items()},
        "suspects": panel["_suspects"],
    }
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of the saved panel."""
    try:
        with _open(path) as file, zipfile.ZipFile(file) as archive:
            return _read(archive, path)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot open {path}: {error.strerror or 'no such file'}") from None
    except _DAMAGE as error:
        if is_saved_panel(path):
            raise InputError(f"the saved panel {path} is damaged: {error}") from None
        raise InputError(f"{path} is not a saved panel; price files go to gpujump.read") from None


def _read(archive: zipfile.ZipFile, path: str | os.PathLike[str]) -> dict[str, Any]:
    header = json.loads(archive.read(_HEADER))
    if header["version"] > VERSION:
        raise InputError(
            f"{path} has panel format version {header['version']}, newer than the version "
            f"{VERSION} that this gpujump reads; upgrade gpujump"
        )

    def array(name: str) -> np.ndarray:
        with archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    returns, codes, dates = array("returns"), array("codes"), array("dates")
    hours = array("hours") if "hours.npy" in archive.namelist() else None
    clock = Clock(array("origins"), array("shapes"), array("offsets"), hours)
    rows, width = returns.shape
    if {len(codes), len(dates), len(clock.origins), len(clock.shapes)} != {rows} or (
        clock.offsets.shape[1:] != (width + 1,)
    ):
        raise ValueError("its arrays differ in length")
    added: dict[str, Any] = {}
    if header["version"] >= 2:
        ends = {item.name: array(f"ends_{item.name}") for item in fields(DayEnds)}
        log = {item.name: array(f"repairs_{item.name}") for item in fields(RepairLog)}
        if set(map(len, ends.values())) != {rows} or len(set(map(len, log.values()))) > 1:
            raise ValueError("its arrays differ in length")
        added = {"_ends": DayEnds(**ends), "_repairs": RepairLog.from_arrays(log)}
        added["_suspects"] = array("suspects")
    return added | {
        "returns": returns,
        "codes": codes,
        "names": tuple(header["names"]),
        "dates": dates,
        "every": None if header["every_us"] is None else header["every_us"] * _MICROSECOND,
        "tz": header["tz"],
        "_clock": clock,
        "notes": Notes.from_dict(header["notes"]),
    }


def _open(path: str | os.PathLike[str]) -> IO[bytes]:
    if "://" in str(path):
        import fsspec

        with resolving(path):
            file = fsspec.open(str(path))
        return file.open()
    return Path(path).expanduser().open("rb")
