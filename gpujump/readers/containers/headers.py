"""Column names from the rows above a table: titles, units, and headers of several rows."""

from __future__ import annotations

from itertools import accumulate, pairwise

from gpujump.readers.containers.source import Header
from gpujump.readers.spelling.labels import tidy
from gpujump.readers.vocabulary import TIME_ROLES, role_of

_NAMES_TRIED = 60


def header_of(above: list[list[str]], body: list[list[str]]) -> Header | None:
    """The header that the rows above a table hold, or None if it is of another width."""
    width = len(body[0])
    rows = [fitted for row in above[-8:] if (fitted := _fitted(row, body)) and any(fitted)]
    rows = [row for row in rows if row != [str(number) for number in range(width)]]
    rows = [_unmerged(row, below) for row, below in pairwise(rows)] + rows[-1:]
    full = [row for row in rows if sum(map(bool, row)) >= min(2, width - 1) and _is_full(row, body)]
    if not full:
        mismatch = any(known_names(row) >= 2 for row in above[-3:])
        return None if mismatch else Header(("",) * width)
    main = max(full, key=lambda row: (known_names(row), len(set(row) - {""})))
    others = [row for row in rows if row is not main]
    names = [name or _lone_name(others, column) for column, name in enumerate(main)]
    names[0] = _lone_name([row for row in others if not any(row[1:])], 0) or names[0]
    owners = _owners(main, others)
    if owners and all(role_of(owner) in ("bid", "ask", "mid") for owner in owners if owner):
        return Header(tuple(f"{o} {name}".strip() for o, name in zip(owners, names, strict=True)))
    return Header.of([tidy(name) for name in names], [tidy(owner) for owner in owners])


def known_names(row: list[str]) -> int:
    """How many of a row's first cells are names of a known role."""
    return sum(role_of(name) is not None for name in row[:_NAMES_TRIED] if name)


def _unmerged(row: list[str], below: list[str]) -> list[str]:
    """A row of fields in which each merged cell spans the symbols below it, filled in."""
    fields, symbols = [cell for cell in row[1:] if cell], below[1:]
    if not (2 <= len(fields) <= len(symbols) / 2 and row[1] and all(symbols)):
        return row
    filled = list(accumulate(row, _or_left))
    is_distinct = len(set(zip(filled[1:], symbols, strict=True))) == len(symbols)
    repeats = len(set(symbols)) < len(symbols)
    return filled if is_distinct and repeats and 2 * known_names(fields) > len(fields) else row


def _is_full(row: list[str], body: list[list[str]]) -> bool:
    """Whether a row names most columns that have values, as a title or a note does not."""
    used = [column for column in range(len(row)) if body[0][column] or body[-1][column]]
    named = sum(bool(row[column]) for column in used)
    return named >= len(used) - 1 or (named * 2 > len(used) and known_names(row) > 0)


def _fitted(row: list[str], body: list[list[str]]) -> list[str] | None:
    """A row at the table's width, which a trailing separator or unnamed row labels change."""
    width = len(body[0])
    if len(row) == width + 1 and row[0] in ("#", "%") and row[-1]:  # a header written as a comment
        return row[1:]
    if len(row) >= width:
        return None if any(row[width:]) else row[:width]
    if not any(any(values[len(row) :]) for values in body):
        return row + [""] * (width - len(row))
    if len(row) == width - 1 and _has_row_labels(row, body):
        return ["", *row]
    return None


def _has_row_labels(row: list[str], body: list[list[str]]) -> bool:
    """Whether a header one name short leaves out the first column, as R's does."""
    first, second = body[0][0], body[0][1]
    if not any(role_of(name) in TIME_ROLES for name in row):
        return not first.isdigit() and len(row) > 1 - known_names(row)
    counts = first.isdigit() and body[-1][0] == str(int(first) + len(body) - 1)
    return counts or (role_of(row[0]) in TIME_ROLES and ":" in second and ":" not in first)


def _lone_name(rows: list[list[str]], column: int) -> str:
    """The name of the index, which pandas writes on a row of its own."""
    return next((row[column] for row in rows if role_of(row[column]) in TIME_ROLES), "")


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _title_of_symbols(row: list[str]) -> str | None:
    cells = [cell for cell in row if cell]
    return next((cell for cell in (cells[0], cells[-1]) if role_of(cell) == "symbol"), None)


def _owners(names: list[str], others: list[list[str]]) -> list[str]:
    """The row that says whose each column is. A merged cell leaves blanks after its name."""
    fields = [name for name in names if name]
    repeats = len(set(fields)) < len(fields)
    for row in others:
        filled = list(accumulate(row, _or_left))
        if sum(map(bool, row)) >= len(fields) and (title := _title_of_symbols(row)):
            return ["" if cell == title else cell for cell in row]
        pairs = [pair for pair in zip(filled, names, strict=True) if pair[1]]
        if repeats and len(set(pairs)) == len(pairs):
            is_time = [role_of(name) in TIME_ROLES or not name for name in names]
            owners = ["" if skip else owner for owner, skip in zip(filled, is_time, strict=True)]
            return ["", *owners[1:]] if sum(is_time) == 0 else owners
    return []
