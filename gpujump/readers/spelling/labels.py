"""Symbols and other codes. They stay text, and are tidied once per distinct value."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.readers.spelling.cells import PADDING, is_text, plain

_TIDY_BYTES = bytes(set(range(33, 127)) - set(b"\"'"))
_UNTIDY = r"""^[ "'=]|[^!-~]$|[^ -~]"""


def tidy(label: str) -> str:
    """A label without padding or wrapping quotes, with its accents composed."""
    label = label.strip(PADDING)
    # ="0005" is how exports keep a spreadsheet from dropping the zeros.
    if wrapped := re.fullmatch(r"""=?"([^"]*)"|'([^']*)'""", label):
        label = wrapped[1] or wrapped[2] or ""
    return unicodedata.normalize("NFC", label)


def to_labels(column: pa.Array) -> pa.DictionaryArray:
    """Any column as ``dictionary<int32, string>`` with distinct entries; missing is ``""``."""
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):  # sale conditions
        column = pc.binary_join(column.cast(pa.list_(pa.string())), ",")
    if not pa.types.is_dictionary(column.type):
        column = plain(column).dictionary_encode()
    codes, names = column.indices, plain(column.dictionary)
    if codes.type != pa.int32() or not is_text(names):
        codes, names = codes.cast(pa.int32()), names.cast(pa.string())
    if _may_be_untidy(names) or names.null_count or codes.null_count:
        texts = [tidy(name or "") for name in names.to_pylist()] + [""] * bool(codes.null_count)
        merged = pa.array(texts, pa.string()).dictionary_encode()
        codes, names = merged.indices.take(codes.fill_null(len(names))), merged.dictionary
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)


def _may_be_untidy(names: pa.Array) -> bool:
    text = names.buffers()[2]
    if text is None or not text.to_pybytes().translate(None, _TIDY_BYTES):
        return False
    return bool(pc.any(pc.match_substring_regex(names, _UNTIDY)).as_py())


def blank_code(labels: pa.DictionaryArray) -> int:
    """The code of the missing label, or -1."""
    names = labels.dictionary
    ends = np.frombuffer(names.buffers()[1], np.int32)[names.offset :][: len(names) + 1]
    empty = np.flatnonzero(ends[1:] == ends[:-1])
    return int(empty[0]) if len(empty) else -1


def is_label(labels: pa.DictionaryArray, word: str) -> np.ndarray:
    """Which rows have a label."""
    return np.asarray(labels.indices.to_numpy() == pc.index(labels.dictionary, word).as_py())


def look_alikes(names: Iterable[str]) -> list[str]:
    """The warning for labels that differ only in letter case, in width, or by a final period."""
    seen: dict[str, str] = {}
    for name in sorted(names):
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            return [f"the symbols {first!r} and {name!r} look alike, but are two assets"]
    return []


def repeated(names: list[str], times: int | np.ndarray) -> pa.DictionaryArray:
    """Each name `times` times in a row."""
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
    distinct = pa.array(list(numbers), pa.string())
    return pa.DictionaryArray.from_arrays(np.repeat(codes, times), distinct, safe=False)


def joined(root: pa.DictionaryArray, suffix: pa.DictionaryArray) -> pa.DictionaryArray:
    """``BRK`` and ``B`` as ``BRK.B``, and a root with no suffix as it is."""
    width = len(suffix.dictionary)
    pairs = root.indices.to_numpy().astype(np.int64) * width + suffix.indices.to_numpy()
    encoded = pa.array(pairs).dictionary_encode()
    roots, suffixes = root.dictionary.to_pylist(), suffix.dictionary.to_pylist()
    names = [
        ".".join(filter(None, (roots[pair // width], suffixes[pair % width])))
        for pair in encoded.dictionary.to_pylist()
    ]
    merged = pa.array(names, pa.string()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(merged.indices.take(encoded.indices), merged.dictionary)
