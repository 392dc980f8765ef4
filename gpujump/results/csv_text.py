"""Tables as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA_START = r"^([=+\-@\t\r])"
_NEEDS_QUOTES = r'[",\r\n]'


def write_csv(
    tables: Iterable[pa.Table], write: Callable[[bytes], object], *, header: bool = True
) -> None:
    """Write the parts of one table. Numbers keep every digit, and NaN is an empty field."""
    for table in tables:
        if header:
            _write_rows([_text(pa.array([name])) for name in table.column_names], write)
            header = False
        _write_rows([_spelled(table[name].combine_chunks()) for name in table.column_names], write)


def _write_rows(columns: list[pa.Array], write: Callable[[bytes], object]) -> None:
    """Arrow's own writer would quote every text, and so every number that is spelled here."""
    lines = pc.binary_join_element_wise(*columns, ",", null_handling="replace")
    write("".join(f"{line}\n" for line in lines.to_pylist()).encode())


def _spelled(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_list(kind):
        return _text(pc.binary_join(column, " "))
    if pa.types.is_string(kind):
        return _text(column)
    if pa.types.is_floating(kind):
        return _number(pc.if_else(pc.is_nan(column), None, column))
    if pa.types.is_timestamp(kind) and kind.tz is None:
        return column.cast(pa.date32()).cast(pa.string())
    if pa.types.is_timestamp(kind):  # Arrow cannot format every zone on every system
        encoded = column.dictionary_encode()
        texts = [str(instant) for instant in encoded.dictionary.to_pandas()]
        return pa.array(texts, pa.string()).take(encoded.indices)
    return column.cast(pa.string())


def _number(values: pa.Array) -> pa.Array:
    """Arrow writes 0.0000123..., and pandas then counts the zeros among the 17 digits it reads."""
    text = values.cast(pa.string())
    small = pc.starts_with(pc.ascii_ltrim(text, "-"), "0.00").fill_null(False)
    fraction = pc.ascii_ltrim(pc.ascii_ltrim(text.filter(small), "-0"), ".")
    digits = pc.ascii_ltrim(fraction, "0")
    zeros = pc.subtract(pc.binary_length(fraction), pc.binary_length(digits))
    mantissa = pc.ascii_rtrim(pc.binary_replace_slice(digits, 1, 1, "."), ".")
    sign = pc.if_else(pc.less(values.filter(small), 0), "-", "")
    exponent = pc.add(zeros, 1).cast(pa.string())
    spelled = pc.binary_join_element_wise(sign, mantissa, "e-0", exponent, "")
    return pc.replace_with_mask(text, small, spelled)


def _text(text: pa.Array) -> pa.Array:
    """A leading apostrophe makes a spreadsheet take the cell as text."""
    text = pc.replace_substring_regex(text, _FORMULA_START, r"'\1")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)
