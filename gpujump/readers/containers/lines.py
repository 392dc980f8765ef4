"""Where lines and quoted fields end in a block of text."""

from __future__ import annotations

import re
from collections.abc import Iterator

_LONGEST_QUOTE = 4096
_MOST_LINES_A_ROW = 50


def count_lines(text: bytes) -> int:
    """The number of line ends, of any kind."""
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def has_open_quote(text: bytes) -> bool:
    """Whether a field opens a quote that nothing closes. A quote inside a field is only text."""
    if b'"' not in text or text.count(b'"') % 2 == 0:
        return False
    return bool(re.search(rb'(?<![^,;\t|\r\n])"', re.sub(rb'"[^"\r\n]*"', b"q", text)))


def last_line_end(block: bytes) -> int:
    """The end of the last whole line that is not inside quotes."""
    end = cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
    if b'"' in block and block.count(b'"', 0, cut) % 2:
        opened = block.rfind(b'"', 0, cut)
        cut = block.rfind(b"\n", 0, opened) + 1
        if end - opened > _LONGEST_QUOTE or block.count(b'"', 0, cut) % 2:
            return end
    return cut


def records_of(block: bytes) -> Iterator[tuple[int, bytes]]:
    """The rows that Arrow finds in a block, each with the number of lines before it."""
    start, record = 0, b""
    for number, line in enumerate(block.splitlines()):
        start, record = (start, record + b" " + line) if record else (number, line)
        if record and (not has_open_quote(record) or number - start > _MOST_LINES_A_ROW):
            yield start, record
            record = b""
    if record:
        yield start, record


def is_cut_short(before: bytes, line: bytes, delimiter: str) -> bool:
    """Whether a last line with no end stops inside the whole part of its last number.

    Such a file parses well, and would end on a crash from 250.31 to 25.
    """
    start = re.escape(delimiter.encode()) + rb' *"?(\d+)'
    if line.endswith((b"\n", b"\r")) or not (last := re.search(start + rb"\Z", line)):
        return False
    wholes = re.findall(start + rb'[.,]\d+"?[\r\n]', before)
    return len(wholes) > 3 and all(len(whole) > len(last[1]) for whole in wholes)
