"""Whether a last line with no end is whole, or was cut short in a file that is being written."""

from __future__ import annotations

import re

import numpy as np

from gpujump.readers.containers.dialect import Dialect, cells_of
from gpujump.readers.containers.lines import has_open_quote
from gpujump.readers.containers.source import Wanted
from gpujump.readers.problems import shown

_ROWS_COMPARED, _FEWEST = 400, 3
_NUMBER = re.compile(r"(\D*\d[\d.,' ]*?)(?:[.,](\d*))?")


def left_out(place: str, line: bytes) -> str:
    """The warning for such a line."""
    return (
        f"{place}: the last line, {shown(line)}, is cut short and was left out; the file is "
        "truncated, or is still being written"
    )


def is_cut_short(before: bytes, line: bytes, dialect: Dialect, wanted: Wanted) -> bool:
    """Whether a line lacks fields, or ends inside one that is read. `before` are whole lines."""
    if not dialect.without_remarks(line)[0].strip():
        return False
    cells = cells_of(line, dialect.delimiter)
    if len(cells) < dialect.width or has_open_quote(line):
        return True
    if (last := dialect.width - 1) not in {*wanted.prices, *wanted.plain, *wanted.symbol}:
        return False
    rows = [cells_of(row, dialect.delimiter) for row in before.splitlines()[-_ROWS_COMPARED:]]
    rows = [row for row in rows if len(row) == dialect.width]
    if last in wanted.prices:
        own = [row for row in rows if all(row[c] == cells[c] for c in wanted.symbol)]
        return _is_cut_price(cells[last], [row[last] for row in own], [row[last] for row in rows])
    others = {row[last] for row in rows[1:]} - {""}
    if last in wanted.plain:
        return bool(others) and len(cells[last]) < min(map(len, others))
    is_new = last in wanted.symbol and cells[last] not in others
    return is_new and any(other.startswith(cells[last]) for other in others)


def _is_cut_price(cell: str, own: list[str], everyone: list[str]) -> bool:
    """250.31 must not become 25. But 250.3 may be whole, and counts unless it would be a leap."""
    if not (last := _NUMBER.fullmatch(cell)):
        return False
    found, others = ([n for text in t if (n := _NUMBER.fullmatch(text))] for t in (own, everyone))
    decimals, usual = len(last[2] or ""), [len(number[2] or "") for number in others]
    if last[2] == "" or (len(usual) >= _FEWEST and decimals < min(usual)):
        return True
    if not found or (decimals and decimals >= max(usual)):
        return False
    *path, value = (float(re.sub(r"\D", "", n[1]) + "." + (n[2] or "0")) for n in (*found, last))
    if not decimals and 0 < value < path[-1] / 5:
        return True
    room = 3 * np.abs(np.diff(path)).mean() if len(path) > 1 else 0
    return bool(decimals < max(usual) and room < path[-1] - value < 10.0**-decimals + room)
