"""Where lines and quoted fields end in a block of text."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from gpujump.engine.choice import host_backend
from gpujump.engine.text.find_lines import FIND_LINES, lines_launch

_LONGEST_QUOTE = 4096
_MOST_LINES_A_ROW = 50


def count_lines(text: bytes) -> int:
    """The number of line ends, of any kind."""
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


def picked_lines(text: bytes, numbers: np.ndarray, count: int) -> bytes | None:
    """Some lines of the text; None unless it is `count` lines that end with a line feed."""
    launch = lines_launch(np.frombuffer(text, np.uint8), numbers)
    host_backend("auto").launch(FIND_LINES, launch)
    if launch.fields["feeds"][0] != count or not text.endswith(b"\n"):
        return None
    ends = launch.fields["ends"].tolist()
    return b"".join(text[text.rfind(b"\n", 0, end) + 1 : end + 1] for end in ends)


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


def rest_of_line(stream: IO[bytes], most: int) -> bytes:
    """Like ``readline(most)``, which fsspec's files lack. It may read beyond the line."""
    line = b""
    while len(line) < most and (more := stream.read(max(len(line), 1 << 12))):
        if end := more.find(b"\n") + 1:
            return line + more[:end]
        line += more
    return line
