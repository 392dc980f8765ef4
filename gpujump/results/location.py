"""A path on the local disk or behind an fsspec URL."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import IO, Any

from gpujump.errors import InputError, resolving


@dataclass(frozen=True)
class Location:
    """A file or folder. `store` is its fsspec file system, or None on the local disk."""

    path: str
    store: Any = None

    @classmethod
    def parse(cls, where: str | os.PathLike[str]) -> Location:
        text = os.fspath(where)
        if not text:
            raise InputError("the folder's name is empty")
        if "://" not in text:
            return cls(os.path.realpath(os.path.expanduser(text)))
        import fsspec
        from fsspec.implementations.local import LocalFileSystem

        with resolving(text):
            store, path = fsspec.core.url_to_fs(text)
        if isinstance(store, LocalFileSystem):
            return cls(os.path.realpath(path))
        return cls(path.rstrip("/"), store)

    @property
    def local(self) -> bool:
        return self.store is None

    @property
    def is_on_network(self) -> bool:
        """Whether another machine finds the same files under this name."""
        return not self.local and "memory" not in self.store.protocol

    @property
    def parent(self) -> Location:
        return Location(os.path.dirname(self.path), self.store)

    def __truediv__(self, name: str) -> Location:
        return Location(f"{self.path}/{name}", self.store)

    def __str__(self) -> str:
        return self.path if self.local else self.store.unstrip_protocol(self.path)

    def exists(self) -> bool:
        return os.path.exists(self.path) if self.local else self._fresh().exists(self.path)

    def is_file(self) -> bool:
        return os.path.isfile(self.path) if self.local else self._fresh().isfile(self.path)

    def names(self) -> list[str]:
        """What the folder holds; nothing if it does not exist."""
        try:
            if self.local:
                return sorted(os.listdir(self.path))
            found = self._fresh().ls(self.path, detail=False)
        except FileNotFoundError:
            return []
        return sorted(path.rstrip("/").rpartition("/")[2] for path in found)

    def files_below(self) -> set[str]:
        """The paths, within this folder, of all its files. On a store that is one request."""
        if self.local:
            walked = os.walk(self.path, followlinks=True)
            found = [f"{folder}/{name}" for folder, _, names in walked for name in names]
        else:
            found = self._fresh().find(self.path)
        return {path[len(self.path) + 1 :].replace(os.sep, "/") for path in found}

    def open(self, mode: str = "rb") -> IO[bytes]:
        if self.local:
            return open(self.path, mode)
        return (self._fresh() if mode == "rb" else self.store).open(self.path, mode)

    def read(self) -> bytes:
        with self.open() as file:
            return file.read()

    def make_folder(self) -> None:
        (os if self.local else self.store).makedirs(self.path, exist_ok=True)

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """A file that gets this name only once it is complete."""
        self.parent.make_folder()
        if not self.local:  # an object appears in its store when its upload ends
            with self.open("wb") as file:
                yield file
            return
        draft = self.parent / f".{uuid.uuid4().hex}.tmp"
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.move_to(self)
        finally:
            draft.remove()

    def write(self, content: bytes) -> None:
        with self.writing() as file:
            file.write(content)

    def move_to(self, target: Location) -> None:
        target.parent.make_folder()
        if self.local:
            os.replace(self.path, target.path)
        else:  # not fsspec's mv, which takes brackets in a name for a pattern
            self.store.cp_file(self.path, target.path)
            self.store.rm_file(self.path)

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            (os.unlink if self.local else self.store.rm_file)(self.path)

    def remove_if_empty(self) -> None:
        if self.local or not self.names():
            with suppress(OSError):
                (os if self.local else self.store).rmdir(self.path)

    def remove_tree(self) -> None:
        if self.local:
            shutil.rmtree(self.path, ignore_errors=True)
            return
        found = self._fresh().find(self.path, withdirs=True, detail=True)
        for path in sorted(found, reverse=True):
            entry = Location(path, self.store)
            (entry.remove_if_empty if found[path]["type"] == "directory" else entry.remove)()
        self.remove_if_empty()

    def sync(self) -> None:
        """Make a file, or where the system can a folder's list of names, survive a power cut."""
        if not self.local:
            return
        is_file = self.is_file()
        with nullcontext() if is_file else suppress(OSError):
            descriptor = os.open(self.path, os.O_RDWR if is_file else os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def _fresh(self) -> Any:
        self.store.invalidate_cache()  # other processes write here too
        return self.store
