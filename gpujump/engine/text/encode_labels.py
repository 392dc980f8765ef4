"""A code for each distinct cell of text: kernels/text/encode_labels.h."""

from __future__ import annotations

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch, scratch_bytes


def labels_launch(offsets: np.ndarray, text: np.ndarray, codes: np.ndarray, most: int) -> Launch:
    """The launch that fills `codes`, unless there are over `most`, which is a power of two."""
    found = {"firsts": np.zeros(most, np.int32), "found": np.zeros(1, np.int64)}
    fields = {"offsets": offsets, "text": text, "codes": codes, **found}
    scratch = scratch_bytes((np.uint64, most), (np.int32, 2 * most))
    return Launch(1, np.float64, scratch, {**fields, "rows": len(codes), "slot_count": 2 * most})


def _twin(items: int, **fields: Any) -> None:
    """A plain loop: without the compiled kernel, readers leave labels to Arrow."""
    k = SimpleNamespace(**fields)
    known: dict[bytes, int] = {}
    k.found[0] = -1
    for row in range(k.rows):
        if (cell := k.text[k.offsets[row] : k.offsets[row + 1]].tobytes()) not in known:
            if len(known) == len(k.firsts):
                return
            k.firsts[len(known)], known[cell] = row, len(known)
        k.codes[row] = known[cell]
    k.found[0] = len(known)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    cells = 2 * [b"A", b"", b"BRK.B", b"\0A", b"1234567", b"12345678", b"SPY 240119C00470000"]
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    for most in (4, 8) * (dtype == np.float64):
        text = np.frombuffer(b"".join(cells), np.uint8).copy()
        yield labels_launch(offsets, text, np.zeros(len(cells), np.int32), most)


ENCODE_LABELS = Kernel("EncodeLabels", "text/encode_labels.h", _twin, _examples, (0, 0))
