"""How a text file is laid out: its separator, and where its table starts."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from gpujump.errors import InputError, NoPricesError
from gpujump.readers.containers.headers import header_of, known_names
from gpujump.readers.containers.source import Header
from gpujump.readers.problems import MAX_COLUMNS, MAX_TITLE_LINES, shown
from gpujump.readers.spelling.cells import MISSING, PADDING
from gpujump.readers.spelling.numbers import looks_numeric
from gpujump.readers.spelling.shapes import shape_of

SPACES = " "
_LINE = re.compile(rb"[^\r\n]*")
_CELLS_TRIED = 40
# Lines that exports and people put between or below rows of data.
_REMARK = (
    r"#|//|```|---|===|\x1a|©|\(?\d+ (?:rows?|records?)\b|[^\w\r\n]*(?:(?:grand |sub)?totals?"
    r"|sum(?:me)?|gesamt|average|mean|count|source|quelle|download(?:ed)?|export(?:ed)?|generated"
    r"|created|copyright|disclaimer|notes?|end|eof|data (?:provided|source))\b"
    r"|Итого|合计|数据来源"
).encode()


@dataclass(frozen=True)
class Dialect:
    """The separator, and the bytes above the first row, which files of one kind share."""

    separator: str
    width: int
    header: Header
    preamble: bytes
    wrapped: bool = False  # each line is in quotes, as a spreadsheet saves an unsplit CSV
    multiline: bool = False
    anchor: int = 0  # the column of the time, or else of the first number

    @property
    def delimiter(self) -> str:
        """The separator of lines that went through `regular`."""
        return "\t" if self.separator == SPACES else self.separator

    def regular(self, block: bytes) -> bytes:
        """Lines with one separator between fields."""
        if self.wrapped:
            block = _unwrapped(block)
        return _tabbed(block) if self.separator == SPACES else block

    def first_row(self, start: bytes) -> bytes:
        """The regular line below the preamble of a file that starts so."""
        line = _LINE.match(start, len(self.preamble))
        return self.regular(line[0] if line else b"")

    def key(self, start: bytes) -> Hashable:
        """What files of one layout share: their header, or else the look of their first row."""
        if any(self.header.names):
            return self.header, self.separator
        cells = self.first_row(start).split(self.delimiter.encode())
        words = tuple(bool(re.search(rb"[A-Za-z]", cell)) for cell in cells)
        return self.header, words, re.sub(rb"\w+", b"0", cells[0])

    def is_data(self, line: bytes) -> bool:
        """Whether a regular line has the table's width, and a value where the first row has."""
        cells = cells_of(line, self.delimiter)
        return len(cells) == self.width and _is_value(cells[self.anchor])

    def without_remarks(self, block: bytes) -> tuple[bytes, Counter[str]]:
        """Blank out totals, comments and repeated headers, so that line numbers hold."""
        found: Counter[str] = Counter()
        titles = {line.strip(b"\xef\xbb\xbf") for line in self.regular(self.preamble).splitlines()}

        def blank(line: re.Match[bytes]) -> bytes:
            if line["title"]:
                found["repeated header"] += 1
            elif line["remark"]:
                if self.is_data(line["remark"]):
                    return line[0]
                found["total, comment or footer"] += 1
            return line[0][:1]

        repeats = b"|".join(re.escape(title) for title in titles if title.strip()) or b"(?!)"
        kinds = (
            rb'[ \t,;|"]+',
            rb"(?P<title>(?:\xef\xbb\xbf)?(?:%b))" % repeats,
            rb'(?P<remark>"?(?i:%b)[^\r\n]*)' % _REMARK,
        )
        start = rb"[\r\n]" if b"\r" in block else b"\n"  # far quicker to find than a lookbehind
        pattern = rb"%b(?:%b)(?![^\r\n])" % (start, b"|".join(kinds))
        return re.sub(pattern, blank, b"\n" + block)[1:], found


def _unwrapped(block: bytes) -> bytes:
    return re.sub(rb'(?m)^"|"(?=\r?$)', b"", block).replace(b'""', b'"')


def _tabbed(block: bytes) -> bytes:
    block = re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", block)
    if b'"' in block:
        return re.sub(rb'("[^"\n]*")|[ \t]+(?![AP]M\b)', lambda found: found[1] or b"\t", block)
    return re.sub(rb"[ \t]+(?![AP]M\b)", b"\t", block)


def cells_of(line: bytes, delimiter: str) -> list[str]:
    text = line.decode("utf-8", "replace").lstrip("\ufeff")
    cells = text.split(delimiter)
    if '"' in text:
        with suppress(csv.Error):  # a broken line is reported when it is read
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(PADDING + "'") for cell in cells]


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or shape_of(cell) is not None or "/Date(" in cell


def _score(row: list[str]) -> int:
    """The number of values among a row's first cells. Beside a value, a missing one counts too."""
    cells = row[:_CELLS_TRIED]
    values = sum(map(_is_value, cells))
    return values and values + sum(cell.lower() in MISSING for cell in cells)


def _records(head: bytes) -> list[bytes]:
    """The first lines with their ends. A line break inside quotes does not end one."""
    records: list[bytes] = []
    lines = head.splitlines(keepends=True)[: MAX_TITLE_LINES + 60]
    while lines:
        record = lines.pop(0)
        if record.count(b'"') % 2:
            closes = (n for n, line in enumerate(lines[:3], 1) if line.count(b'"') % 2)
            count = next(closes, 0) if re.search(rb'(?:^|[,;\t|])"[^"]*$', record) else 0
            record, lines = record + b"".join(lines[:count]), lines[count:]
        records.append(record)
    return records


def _separator(body: list[bytes]) -> tuple[str, int] | None:
    """The separator that cuts most lines into equally many values, and that width."""
    best, best_score = None, 1
    for separator in ("\t", ";", "|", ",", SPACES):
        if separator == SPACES and best:
            break
        lines = [_tabbed(line) for line in body] if separator == SPACES else body
        delimiter = "\t" if separator == SPACES else separator
        if not any(delimiter.encode() in line for line in lines):
            continue
        rows = [cells_of(line, delimiter) for line in lines]
        scores = [_score(row) for row in rows]
        valued = [len(row) for row, score in zip(rows, scores, strict=True) if score > 1]
        score = sorted(scores)[len(scores) * 3 // 4]
        if valued and score > best_score:
            best, best_score = (separator, Counter(valued).most_common(1)[0][0]), score
    return best


def sniff(head: bytes, label: str) -> Dialect:
    """The dialect of a file from its first whole lines, in UTF-8."""
    records = _records(head)
    lines = [record.rstrip(b"\r\n") for record in records]
    body = [line for line in lines if re.search(rb"\d", line)][-12:]
    wrapped = bool(body) and all(re.fullmatch(rb'"(?:[^"]|"")*"', line) for line in body[-5:])
    if wrapped:
        lines, body = list(map(_unwrapped, lines)), list(map(_unwrapped, body))
    if (found := _separator(body)) is None:
        raise _no_table(lines, label)
    separator, width = found
    if width > MAX_COLUMNS:
        raise InputError(f"{label} has {width:,} columns, past the limit of {MAX_COLUMNS:,}")
    delimiter = "\t" if separator == SPACES else separator
    rows = [cells_of(_tabbed(line) if separator == SPACES else line, delimiter) for line in lines]
    first, anchor = _first_row(rows, width)
    first = _below_names(rows, first, width)
    header = header_of(rows[:first], [row for row in rows[first:] if len(row) == width])
    if header is None:
        raise InputError(
            f"{label}, line {first + 1}: {width} fields, which the header above does not match; "
            "numbers with a decimal comma need quotes or another separator"
        )
    multiline = any(b"\n" in line for line in lines[first:])
    return Dialect(separator, width, header, b"".join(records[:first]), wrapped, multiline, anchor)


def _first_row(rows: list[list[str]], width: int) -> tuple[int, int]:
    """The first row whose time is written like those further down, and the time's column."""
    full = (row for row in reversed(rows) if len(row) == width)
    body = list(islice((row for row in full if _score(row) > 1), 9))
    tried = list(dict.fromkeys([*range(min(width, _CELLS_TRIED)), width - 1]))

    def mostly(test: Callable[[str], object], column: int) -> bool:
        return sum(bool(test(row[column])) for row in body) * 2 > len(body)

    stamps = [c for c in tried if mostly(shape_of, c) and not mostly(looks_numeric, c)]
    anchors = stamps[:1] or [c for c in tried if mostly(looks_numeric, c)][:2]
    test = shape_of if stamps else looks_numeric

    def is_timed(row: list[str]) -> bool:
        return len(row) == width and all(test(row[column]) for column in anchors)

    timed = (number for number, row in enumerate(rows) if is_timed(row))
    priced = (number for number in timed if sum(_is_value(rows[number][c]) for c in tried) > 1)
    last = max((number for number, row in enumerate(rows) if row in body[:1]), default=0)
    first = next(priced, last)
    # A broken or unfinished row just above is data too, so that it is reported or counted.
    while first and anchors and _is_broken_row(rows[first - 1], anchors[0], width, first > 1):
        first -= 1
    return first, anchors[0] if anchors else 0


def _below_names(rows: list[list[str]], first: int, width: int) -> int:
    """A line between the names and the data that fits neither is data, and so is not hidden."""
    for number in reversed(range(first)):
        if len(rows[number]) == width and known_names(rows[number]) >= 2:
            odd = (n for n in range(number + 1, first) if any(rows[n]) and len(rows[n]) < width - 1)
            return next(odd, first)
    return first


def _is_broken_row(row: list[str], anchor: int, width: int, has_header: bool) -> bool:
    if len(row) <= anchor or row[:width] == [str(number) for number in range(width)]:
        return False
    has_time = bool(re.match(r"\d{4}|\d\d?[-/.:]\d", row[anchor])) and (len(row) > 1 or has_header)
    decimals = sum(bool(re.fullmatch(r"\d+[.,]\d+", cell)) for cell in row[:_CELLS_TRIED])
    words = sum(not _is_value(cell) for cell in row[:_CELLS_TRIED] if cell.lower() not in MISSING)
    return (has_time and (has_header or words <= 1)) or (
        has_header and decimals > 0 and len(row) == width
    )


class NoRowsError(NoPricesError):
    """An empty file, or a table with nothing below its header."""


def _no_table(lines: list[bytes], label: str) -> InputError:
    filled = [line.strip() for line in lines if line.strip(b" \t\xef\xbb\xbf")]
    if not filled:
        return NoRowsError(f"{label} is empty")
    start = filled[0].lstrip(b"\xef\xbb\xbf")
    if re.search(rb"[\0-\x08\x0e-\x19]", b"".join(filled[:5])):
        return InputError(f"{label} is corrupt, or is not text, Parquet, Feather or a workbook")
    if re.match(rb"<(?:!doctype|html|\?xml)|[\[{]", start, re.I):
        return InputError(f"{label} holds HTML, XML or JSON, not a table: it starts {shown(start)}")
    if (
        len(filled) <= 3
        and re.search(rb"[,;\t|]", start)
        and not re.search(rb"\d[,;\t|:.]", filled[-1])
    ):
        return NoRowsError(f"{label} has a header but no rows")
    return InputError(
        f"{label}: found no table of times and prices in the first {MAX_TITLE_LINES} lines; "
        f"the file starts {shown(start)}"
    )
