"""The result folder: whose it is, and how a new result replaces the old one all at once.

A writer builds the new files in a staging folder. On Linux and macOS it then links in the files
that stay, and exchanges the two folders in one system call. Where that cannot be done it commits
by writing a marker and moves the files in one by one: `Stored` reads through a marker, and the
next writer finishes the moves.
"""

from __future__ import annotations

import ctypes
import errno
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gpujump.engine.threads import run_tasks
from gpujump.errors import InputError
from gpujump.results.location import Location
from gpujump.results.lock import locked

FORMAT = "gpujump-result"
FORMAT_VERSION = 2
RUN = "run.json"
REPORT = "report.html"
_WORK = ".gpujump"
_LOCK = f"{_WORK}/lock"
_MARKER = f"{_WORK}/committed"
_SYNC_THREADS = 16
_FILE_MANAGER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


@dataclass(frozen=True)
class Stored:
    """A result in a folder: its run.json, and where its files are."""

    root: Location
    run: dict[str, Any]
    staging: Location | None = None
    pending: bool = False
    """Whether it is still a draft, seen by its own writer."""

    @classmethod
    def find(cls, root: Location) -> Stored | None:
        """The latest committed result, or None if the folder holds none of ours."""
        staging = _committed_staging(root)
        run = _read_run(staging) if staging else None
        if run is not None:
            return cls(root, run, staging)
        run = _read_run(root)
        return None if run is None else cls(root, run)

    def is_current(self, key: str) -> bool:
        """Whether the folder still holds this scan ("id"), or this very run of it ("revision")."""
        now = self if self.pending else Stored.find(self.root)
        return now is not None and now.run.get(key) == self.run.get(key)

    def open(self, name: str) -> IO[bytes]:
        for folder in filter(None, (self.staging, self.root)):
            try:
                return (folder / name).open()
            except FileNotFoundError:
                continue
        raise InputError(
            f"{self.root / name} is missing: the result was damaged, or replaced after it was "
            "opened. Load it again, or scan again without --append"
        )


@dataclass(frozen=True)
class Draft:
    """The next result of a locked folder. Nothing shows until `publish`."""

    root: Location
    previous: Stored | None
    staging: Location
    scratch: Location
    _written: set[str] = field(default_factory=set)

    @property
    def stored(self) -> Stored:
        """Opens what is staged, or else the previous result's file."""
        return Stored(self.root, {}, self.staging, pending=True)

    def writing(self, name: str) -> IO[bytes]:
        self._written.add(name)
        (self.staging / name).parent.make_folder()
        return (self.staging / name).open("wb")

    def write(self, name: str, content: bytes) -> None:
        with self.writing(name) as file:
            file.write(content)

    def publish(self, run: dict[str, Any]) -> None:
        """Make ``run["files"]`` the result. Those that were not staged stay as they are."""
        for name in self._written.difference(run["files"]):
            (self.staging / name).remove()
            (self.staging / name).parent.remove_if_empty()
        if missing := set(run["files"]) - self._written - self.root.files_below():
            raise InputError(
                f"{self.root / min(missing)} is missing, so nothing was published: scan again "
                "without --append"
            )
        self.write(RUN, json.dumps(run, indent=1, allow_nan=False).encode())
        _sync([self.staging / name for name in self._written.intersection([RUN, *run["files"]])])
        if not (self._can_exchange() and self._exchange(run["files"])):
            (self.root / _MARKER).write(os.path.basename(self.staging.path).encode())
            _finish_moves(self.root)

    def _can_exchange(self) -> bool:
        """An exchange would strand a process inside the folder, and the user's own files."""
        if not self.root.local or Path.cwd().is_relative_to(self.root.path):
            return False
        ours = {RUN, REPORT, *(self.previous.run["files"] if self.previous else ())}
        ours |= {name.rpartition("/")[0] for name in ours}
        folders = [""]
        for folder in folders:
            for entry in os.scandir(f"{self.root.path}/{folder}"):
                name = folder + entry.name
                if name == _WORK:
                    continue
                if name not in ours or entry.is_symlink():
                    return False
                if entry.is_dir():
                    folders.append(f"{name}/")
        return True

    def _exchange(self, files: list[str]) -> bool:
        beside = _beside(self.root)
        try:
            folders = {name.rpartition("/")[0] for name in (*files, _LOCK)}
            for folder in folders:
                (self.staging / folder).make_folder()
            for name in (*files, _LOCK):
                if not (self.staging / name).exists():
                    os.link((self.root / name).path, (self.staging / name).path)
            _sync([self.staging / folder for folder in folders])
            shutil.copymode(self.root.path, self.staging.path)
            os.rename(self.staging.path, beside.path)
        except OSError:  # no hard links, a mount point, or a parent that is not ours to write in
            return False
        try:
            _swap(beside.path, self.root.path)
        except OSError:
            os.rename(beside.path, self.staging.path)
            return False
        self.root.parent.sync()
        return True


@contextmanager
def drafting(root: Location) -> Iterator[Draft]:
    """Lock a folder that is ours, empty or new, and clear what an interrupted writer left."""
    _refuse_foreign(root)
    existed = root.exists()
    work, token = root / _WORK, uuid.uuid4().hex
    try:
        with locked(root / _LOCK, root):
            _finish_moves(root)
            _clear_work(root)
            try:
                yield Draft(
                    root, Stored.find(root), work / f"staging-{token}", work / f"scratch-{token}"
                )
            finally:
                if not (root / _MARKER).exists():
                    _clear_work(root)
    finally:
        work.remove_if_empty()
        if not existed:
            root.remove_if_empty()


def write_report(stored: Stored, page: str) -> None:
    """Put report.html beside the result that it describes."""
    root = stored.root
    with drafting(root) as draft:
        if not stored.is_current("revision"):
            raise InputError(f"{root} changed while its report was being made: run this again")
        (draft.staging / REPORT).write(page.encode())
        (draft.staging / REPORT).move_to(root / REPORT)


def _sync(written: list[Location]) -> None:
    """All at once, since a disk takes about as long for many as for one."""
    run_tasks(lambda number: written[number].sync(), len(written), _SYNC_THREADS)


def _refuse_foreign(root: Location) -> None:
    if root.is_file():
        raise InputError(f"{root} is a file; --out takes a folder")
    others = [name for name in root.names() if name not in {_WORK, *_FILE_MANAGER_LITTER}]
    if others and Stored.find(root) is None:
        raise InputError(
            f"{root} is not a gpujump result and holds other files, such as {others[0]}; "
            "nothing was written. Give --out a new or empty folder"
        )


def _read_run(folder: Location) -> dict[str, Any] | None:
    try:
        run = json.loads((folder / RUN).read())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(run, dict) or run.get("format") != FORMAT:
        return None
    if run.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has result format version {run.get('format_version')}, newer than the "
            f"version {FORMAT_VERSION} that this gpujump reads: upgrade gpujump"
        )
    files = run.get("files")
    if not isinstance(files, list) or not all(map(_stays_inside, files)):
        raise InputError(f"{folder / RUN} is damaged: its list of files is not valid")
    return run


def _stays_inside(name: object) -> bool:
    """Listed files are deleted when a result is replaced."""
    return isinstance(name, str) and not {"/", ".."} & set(PurePosixPath(name).parts)


def _committed_staging(root: Location) -> Location | None:
    try:
        return root / _WORK / os.path.basename((root / _MARKER).read().decode())
    except (FileNotFoundError, NotADirectoryError):
        return None


def _finish_moves(root: Location) -> None:
    """Carry out a committed publication. Each step can be repeated; run.json moves last."""
    staging = _committed_staging(root)
    if staging is None:
        return
    run = _read_run(staging)
    if run is not None:
        old = _read_run(root)
        for name in sorted({REPORT, *(old["files"] if old else ())} - set(run["files"])):
            (root / name).remove()
            if "/" in name:
                (root / name).parent.remove_if_empty()
        staged = staging.files_below()
        for name in [*run["files"], RUN]:
            if name in staged:
                (staging / name).move_to(root / name)
    (root / _MARKER).remove()


def _clear_work(root: Location) -> None:
    for name in (root / _WORK).names():
        entry = root / _WORK / name
        if not name.startswith("lock"):
            (entry.remove if entry.is_file() else entry.remove_tree)()
    if root.local:
        _beside(root).remove_tree()


def _beside(root: Location) -> Location:
    """A folder cannot be exchanged with one inside it, so the staged one waits here."""
    return root.parent / f".{os.path.basename(root.path)}.gpujump-swap"


def _swap(first: str, second: str) -> None:
    """Exchange two paths atomically. Python has no binding for this."""
    library = ctypes.CDLL(None, use_errno=True) if sys.platform in ("linux", "darwin") else None
    here, exchange = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
    if library is not None and hasattr(library, "renameat2"):
        failed = library.renameat2(here, os.fsencode(first), here, os.fsencode(second), exchange)
    elif library is not None and hasattr(library, "renamex_np"):
        failed = library.renamex_np(os.fsencode(first), os.fsencode(second), exchange)
    else:
        raise OSError(errno.ENOSYS, "this system cannot exchange two folders")
    if failed:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
