"""What all kinds of column share: plain Arrow types, trimming, and marks for a missing value."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

PADDING = " \t\r\n\0\u00a0\u202f\u200b\ufeff"
_TEXTS = {pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.null()}
MISSING = frozenset(
    {"", "-", "--", "---", ".", "?", "\u2013", "\u2014", "\\n", "na", "n/a", "n.a.", "n.a", "nan"}
    | {"-nan", "nat", "null", "none", "nil", "<na>", "missing", "k.a.", "n/d", "nd", "undefined"}
)


def is_text(column: pa.Array) -> bool:
    """Whether a column that went through `plain` holds text."""
    return bool(pa.types.is_string(column.type))


def plain(column: pa.Array) -> pa.Array:
    """The column without dictionary encoding, and with every kind of text as ``string``."""
    if pa.types.is_dictionary(column.type):
        return plain(column.dictionary).take(column.indices)
    return column.cast(pa.string()) if column.type in _TEXTS else column


def trimmed(text: pa.Array) -> pa.Array:
    """Text without padding or stray quotes, and null where it marks a missing value."""
    text = pc.utf8_trim(text, PADDING + "\"'=")
    absent = pc.or_(
        pc.is_in(pc.ascii_lower(text), pa.array(sorted(MISSING))),
        pc.starts_with(text, "#"),  # a spreadsheet's #N/A or #DIV/0!
    )
    return pc.if_else(absent, pa.scalar(None, pa.string()), text)


def as_mask(flags: pa.Array) -> np.ndarray:
    """Arrow booleans in NumPy, with null as false."""
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def try_cast(column: pa.Array, target: pa.DataType) -> pa.Array | None:
    """The cast column, or None. A few rows go first, because a failing cast is slow."""
    try:
        column.slice(0, 8).cast(target)
        return column.cast(target)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
