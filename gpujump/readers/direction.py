"""Files that run newest first. They are turned round, so that of equal stamps the last counts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

_ROWS_SEEN, _STEPS_SEEN = 1 << 12, 32


def steps_of(times: np.ndarray, symbols: np.ndarray | None) -> tuple[int, int]:
    """How often time goes forward and back from a row to the next, of one symbol if possible."""
    rises, falls = times[1:] > times[:-1], times[1:] < times[:-1]
    if symbols is not None:
        same = symbols[1:] == symbols[:-1]
        if np.count_nonzero(same & (rises | falls)) * 4 > np.count_nonzero(rises | falls):
            rises, falls = rises & same, falls & same
    return int(np.count_nonzero(rises)), int(np.count_nonzero(falls))


def is_newest_first(rises: int, falls: int) -> bool:
    """Shuffled rows, and a file with a few late ones, are in no such order."""
    return falls > 4 * rises


def with_direction(batches: Iterator[pa.RecordBatch]) -> tuple[bool, Iterator[pa.RecordBatch]]:
    """Whether the first rows run newest first, and all the batches still."""
    seen, steps = [], (0, 0)
    for batch in batches:
        seen.append(batch)
        heads = [one.slice(0, _ROWS_SEEN) for one in seen]
        times = np.concatenate([head["time"].to_numpy() for head in heads])
        codes = heads[0]["symbol"].indices.to_numpy() if len(seen) == 1 else None
        steps = steps_of(times, codes)
        if sum(steps) >= _STEPS_SEEN or len(times) >= _ROWS_SEEN:
            break
    return is_newest_first(*steps), chain(seen, batches)


def turned(batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.take(pa.array(np.arange(batch.num_rows - 1, -1, -1)))
