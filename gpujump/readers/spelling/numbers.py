"""Numbers stored as text: decimal commas, thousands marks, currency signs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.readers.problems import CellError, shown
from gpujump.readers.spelling.cells import as_mask, is_text, plain, trimmed, try_cast

_SPACE = " \u00a0\u202f\u2009"
_CURRENCY = (
    "(?:[A-Z]{0,2}[$]|[€£¥₹₽₩₺円元원]|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|CNY|HKD|INR|SEK|NOK|DKK|PLN"
    "|BRL|RUB|USDT|Rs\\.?|kr\\.?|zł)"
)
_AFFIX = f"^{_CURRENCY}[{_SPACE}]*|[{_SPACE}]*{_CURRENCY}$"
_NINES = str.maketrans("012345678", "9" * 9)
_OTHER = {".": ",", ",": "."}


def _grammar(decimal: str) -> str:
    fraction = f"[{decimal}][0-9]*"
    grouped = f"[1-9][0-9]{{0,2}}(?:[{_OTHER[decimal]}{_SPACE}][0-9]{{3}})+"
    lakhs = f"[1-9][0-9]?(?:[{_OTHER[decimal]}][0-9]{{2}})+[{_OTHER[decimal]}][0-9]{{3}}"
    # Without a fraction, 110'165 would be a bond's price in 32nds.
    swiss = f"[1-9][0-9]{{0,2}}(?:['\u2019][0-9]{{3}})+{fraction}"
    digits = f"(?:[0-9]+|{grouped}|{lakhs})(?:{fraction})?|{swiss}|[{decimal}][0-9]+"
    return f"^[-+]?(?:(?:{digits})(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))$"


_ANY_NUMBER = re.compile("|".join(_grammar(decimal) for decimal in ".,"))


def looks_numeric(cell: str) -> bool:
    """Whether one cell could be a number in some spelling."""
    return _is_number(cell[:60].translate(_NINES))


@lru_cache(maxsize=4096)
def _is_number(cell: str) -> bool:
    return bool(_ANY_NUMBER.match(re.sub(_AFFIX, "", cell)))


def is_number(kind: pa.DataType) -> bool:
    """Whether an Arrow type is an integer, a float or a decimal."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or "decimal" in str(kind))


def to_floats(column: pa.Array, decimal: str = ".", *, strict: bool = True) -> np.ndarray:
    """A column as float64, NaN where missing. What is no number raises, or is NaN if lenient."""
    if column.type == pa.float64():
        return np.asarray(column.to_numpy(zero_copy_only=False))
    column = plain(column)
    if is_text(column):
        column = _parse(column, decimal, strict)
    elif not is_number(column.type):
        if strict and len(column):
            raise CellError(0, f"expected numbers, but the column holds {column.type}")
        return np.full(len(column), np.nan)
    elif pa.types.is_decimal(column.type):
        column = column.cast(pa.string())  # Arrow's direct cast is off in the last place
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _parse(text: pa.Array, decimal: str, strict: bool) -> pa.Array:
    if decimal == "." and (numbers := try_cast(text, pa.float64())) is not None:
        return numbers
    if decimal == "," and not pc.any(pc.match_substring(text, ".")).as_py():
        numbers = try_cast(pc.replace_substring(text, ",", "."), pa.float64())
        if numbers is not None:
            return numbers
    bare = _bare(text)
    valid = pc.match_substring_regex(bare, _grammar(decimal))
    if strict and (wrong := as_mask(pc.invert(valid))).any():
        row = int(wrong.argmax())
        other = re.match(_grammar(_OTHER[decimal]), bare[row].as_py())
        advice = f" with the decimal mark {decimal!r}; --decimal sets the mark" if other else ""
        raise CellError(row, f"{shown(text[row])} is not a number{advice}")
    bare = pc.if_else(valid, bare, pa.scalar(None, pa.string()))
    bare = pc.replace_substring_regex(bare, f"[{_OTHER[decimal]}'\u2019{_SPACE}]", "")
    return pc.replace_substring(bare, decimal, ".").cast(pa.float64())


def _bare(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(trimmed(text), _AFFIX, "")


def decimal_mark(columns: Iterable[pa.Array], default: str) -> str:
    """The decimal mark of sampled text columns: the one under which more cells are numbers.

    If every cell reads both ways, as 1,234 does, the readings differ by a factor of 1,000, which
    returns do not see, unless some cells have no mark. Then the one that jumps less is right.
    """
    texts = [column for column in columns if is_text(column)]
    if not texts:
        return "."
    cells = pa.concat_arrays(texts)
    if not pc.any(pc.match_substring_regex(cells, r",|\.\d{3}(?:\D|$)")).as_py():
        return "."
    cells = _bare(cells)
    fits = {mark: as_mask(pc.match_substring_regex(cells, _grammar(mark))).sum() for mark in ".,"}
    if fits["."] != fits[","]:
        return max(fits, key=lambda mark: fits[mark])
    leaps = {mark: sum(_leaps(to_floats(t, mark, strict=False)) for t in texts) for mark in ".,"}
    if leaps["."] != leaps[","]:
        return min(leaps, key=lambda mark: leaps[mark])
    return default if as_mask(pc.match_substring(cells, ",")).any() else "."


def _leaps(values: np.ndarray) -> int:
    logs = np.log10(values[(values > 0) & np.isfinite(values)])
    return int((np.abs(np.diff(logs)) > 2.5).sum())
