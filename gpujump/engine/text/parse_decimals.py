"""Written numbers of a few digits as floats: kernels/text/parse_decimals.h."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch

MOST_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(MOST_DIGITS + 1)])


def decimals_launch(offsets: np.ndarray, text: np.ndarray, mark: str, values: np.ndarray) -> Launch:
    """The launch that fills `values`, with -1 for each cell that is no plain number."""
    arrays = {"offsets": offsets, "text": text, "powers": _POWERS, "values": values}
    return Launch(1, np.float64, 0, {**arrays, "rows": len(values), "mark": ord(mark)})


def _twin(items: int, offsets: Any, text: Any, values: Any, mark: int, **_: Any) -> None:
    """A plain loop: without the compiled kernel, readers leave numbers to Arrow."""
    for row in range(len(values)):
        whole, _mark, rest = (
            text[offsets[row] : offsets[row + 1]].tobytes().partition(bytes([mark]))
        )
        is_plain = (whole + rest).isdigit() and len(whole + rest) <= MOST_DIGITS
        values[row] = float(whole + b"." + rest) if is_plain else -1


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    cells = b"1.5|7|145.25|99999999|.1234567|1234567.|0,5||.|..|1.2.3|-1|1e3|1:|\xff1|12345.6789"
    split = [*cells.split(b"|"), b"0.00000000000001", b"1234567890123456"]
    offsets = np.cumsum([0, *map(len, split)], dtype=np.int32)
    for mark in ".," * (dtype == np.float64):
        text = np.frombuffer(b"".join(split), np.uint8).copy()
        yield decimals_launch(offsets, text, mark, np.zeros(len(split)))


PARSE_DECIMALS = Kernel("ParseDecimals", "text/parse_decimals.h", _twin, _examples, (0, 0))
