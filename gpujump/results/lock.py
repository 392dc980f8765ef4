"""One writer at a time."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from gpujump.errors import InputError
from gpujump.results.location import Location


def locked(lock: Location, folder: Location) -> AbstractContextManager[None]:
    """Hold the file `lock` on behalf of `folder`, or refuse at once if another writer does."""
    if lock.local and os.name == "posix":
        return _system_lock(lock, folder)
    return _owner_file(lock, folder)


def _busy(folder: Location, advice: str = "") -> InputError:
    return InputError(
        f"another scan is writing to {folder}: wait for it, or choose another --out{advice}"
    )


@contextmanager
def _system_lock(lock: Location, folder: Location) -> Iterator[None]:
    """The system releases this lock however its holder ends, so it is never stale."""
    import fcntl

    lock.parent.make_folder()
    try:
        file = lock.open("ab")
    except FileNotFoundError:  # the last holder was just tidying up
        raise _busy(folder) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder removes the file, maybe between our opening and locking it.
            current = os.path.samestat(os.fstat(file.fileno()), os.stat(lock.path))
        except (BlockingIOError, FileNotFoundError):
            current = False
        except OSError:  # a network file system without locks
            with _owner_file(Location(f"{lock.path}-owner"), folder):
                yield
            return
        if not current:
            raise _busy(folder)
        try:
            yield
        finally:
            lock.remove()


@contextmanager
def _owner_file(lock: Location, folder: Location) -> Iterator[None]:
    """Where there are no system locks: a file, created exclusively, that names its holder."""
    lock.parent.make_folder()
    if lock.exists() and _holder_is_dead(lock.read().decode(errors="replace")):
        lock.remove()
    if not _claim(lock, f"{socket.gethostname()} {os.getpid()}".encode()):
        raise _busy(folder, f". If none is running, delete {lock}")
    try:
        yield
    finally:
        lock.remove()


def _claim(lock: Location, holder: bytes) -> bool:
    try:
        with lock.open("xb") as file:
            file.write(holder)
    except FileExistsError:
        return False
    except (ValueError, NotImplementedError):  # a store that cannot create exclusively
        if lock.exists():
            return False
        lock.write(holder)
    return lock.read() == holder


def _holder_is_dead(holder: str) -> bool:
    import psutil

    host, _, pid = holder.rpartition(" ")
    return host == socket.gethostname() and pid.isdigit() and not psutil.pid_exists(int(pid))
