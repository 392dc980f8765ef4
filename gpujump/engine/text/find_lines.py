"""The ends of a few lines of a text: kernels/text/find_lines.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch


def lines_launch(text: np.ndarray, numbers: np.ndarray) -> Launch:
    """The launch that gives the ``ends`` of these lines, which ascend, and counts all ``feeds``."""
    found = {"ends": np.zeros(len(numbers), np.int64), "feeds": np.zeros(1, np.int64)}
    fields = {"text": text, "numbers": numbers.astype(np.int64), **found}
    return Launch(1, np.float64, 0, {**fields, "length": len(text), "wanted": len(numbers)})


def _twin(items: int, **fields: Any) -> None:
    k = SimpleNamespace(**fields)
    ends = np.flatnonzero(k.text == ord("\n"))
    exists = k.numbers < len(ends)
    k.ends[exists], k.feeds[0] = ends[k.numbers[exists]], len(ends)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    text = b"".join(b"x" * length + b"\n" for length in [0, 5, 500, *[0] * 500, *range(40)])
    for numbers in ([0, 2, 3, 300, 542], [7, 600]) * (dtype == np.float64):
        yield lines_launch(np.frombuffer(text, np.uint8).copy(), np.array(numbers))


FIND_LINES = Kernel("FindLines", "text/find_lines.h", _twin, _examples, (0, 0))
