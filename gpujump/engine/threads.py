"""Spreads work that releases the GIL over the processor's cores."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable

from gpujump.errors import InputError

_this_thread = threading.local()


def default_threads() -> int:
    """GPUJUMP_THREADS if set, else the number of cores that this process may use."""
    text = os.environ.get("GPUJUMP_THREADS")
    if text:
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"GPUJUMP_THREADS must be a whole number from 1 up, not {text!r}")
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_nested() -> bool:
    return getattr(_this_thread, "busy", False)


def mark_nested(busy: bool = True) -> None:
    """Says that this thread is one of several at work, so that it starts none of its own."""
    _this_thread.busy = busy


def run_tasks(task: Callable[[int], object], count: int, threads: int) -> None:
    """Runs task(0) ... task(count - 1). Calls made from within a task stay on their thread."""
    if count < 2 or threads < 2 or is_nested():
        for number in range(count):
            task(number)
        return

    numbers = iter(range(count))
    failures: list[BaseException] = []

    def drain() -> None:
        mark_nested()
        try:
            while not failures and (number := next(numbers, None)) is not None:
                task(number)
        except BaseException as error:  # Ctrl-C too: the other threads must stop first
            failures.append(error)
        finally:
            mark_nested(False)

    # Fresh threads cost microseconds and, unlike a pool, survive a fork.
    others = [threading.Thread(target=drain) for _ in range(min(threads, count) - 1)]
    for thread in others:
        thread.start()
    drain()
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
