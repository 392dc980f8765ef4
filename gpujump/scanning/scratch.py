"""What one stage of a scan leaves for the next: in memory while it fits, then in files."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gpujump.errors import InputError
from gpujump.scanning.location import Location

Value = TypeVar("Value")


@dataclass
class Parked(Generic[Value]):
    """A small, picklable stand-in for a value."""

    value: Value | None = None
    nbytes: int = 0
    file: Location | None = None
    offset: int = 0

    def get(self) -> Value:
        if self.file is None:
            assert self.value is not None
            return self.value
        try:
            with self.file.open() as file:
                file.seek(self.offset)
                return pickle.load(file)
        except FileNotFoundError:
            raise InputError(
                f"{self.file} is out of reach: the client and all workers must share that folder. "
                "Point --out, or --scratch, at a shared file system or an object store"
            ) from None


class Scratch:
    """Keeps up to `budget` bytes in memory. A copy sent to a worker keeps none."""

    def __init__(self, folder: Location, budget: int = 0) -> None:
        self._folder = folder
        self._free = budget
        self._guard = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, (self._folder,)

    def park(self, value: Value, nbytes: int) -> Parked[Value]:
        return self.park_all([value], [nbytes])[0]

    def park_all(self, values: Sequence[Value], sizes: Sequence[int]) -> list[Parked[Value]]:
        """Values that are read one by one, but share a file if they need one."""
        with self._guard:
            if sum(sizes) < self._free:
                self._free -= sum(sizes)
                return [Parked(value, size) for value, size in zip(values, sizes, strict=True)]
        self._folder.make_folder()
        target = self._folder / uuid.uuid4().hex  # a task that runs twice writes two files
        parked: list[Parked[Value]] = []
        with target.open("wb") as file:
            for value in values:
                parked.append(Parked(file=target, offset=file.tell()))
                pickle.dump(value, file, protocol=5)
        return parked

    def release(self, parked: Parked[Any]) -> None:
        """Free the memory of a value that was read for the last time.

        A file stays, as a lost task may have to read it again; `discard` is for when none can.
        """
        if parked.file is None:
            with self._guard:
                self._free += parked.nbytes
            parked.value, parked.nbytes = None, 0

    def discard(self, parked: Sequence[Parked[Any]]) -> None:
        for file in {str(item.file): item.file for item in parked if item.file}.values():
            file.remove()
