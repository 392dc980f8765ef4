"""Symbols and other codes. They stay text, and are tidied once per distinct value."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.readers.spelling.cells import PADDING, plain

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
    if not pa.types.is_dictionary(column.type):
        column = plain(column).dictionary_encode()
    codes = column.indices.cast(pa.int32())
    names = plain(column.dictionary).cast(pa.string())
    untidy = pc.any(pc.match_substring_regex(names, _UNTIDY)).as_py()
    if untidy or names.null_count or codes.null_count:
        texts = [tidy(name or "") for name in names.to_pylist()] + [""] * bool(codes.null_count)
        merged = pa.array(texts, pa.string()).dictionary_encode()
        codes, names = merged.indices.take(codes.fill_null(len(names))), merged.dictionary
    return pa.DictionaryArray.from_arrays(codes, names, safe=False)


def repeated(names: list[str], times: int) -> pa.DictionaryArray:
    """Each name `times` times in a row."""
    distinct = pa.array(names, pa.string()).dictionary_encode()
    codes = np.repeat(distinct.indices.to_numpy(), times)
    return pa.DictionaryArray.from_arrays(codes, distinct.dictionary, safe=False)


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
