"""Small text files with one header, parsed as one: each parse has a fixed cost of many rows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from gpujump.readers.containers.lines import has_open_quote
from gpujump.readers.containers.source import Columns, Part, Source, T, Wanted
from gpujump.readers.containers.text import TextSource
from gpujump.readers.problems import CellError


class NotPlainError(Exception):
    """A file needs more care than the others. Read apart, it gets that, or a message."""


class JoinedText(Source):
    """The rows of files that the `first` of them `is_like`."""

    def __init__(self, first: TextSource, paths: Sequence[str], contents: Sequence[bytes]) -> None:
        super().__init__(first.label, first.path, first.header)
        self._first, self.remarks.guesses = first, dict(first.remarks.guesses)
        self._has_ends = all(content.endswith(b"\n") for content in contents)
        bodies = [_body(content, len(first.dialect.preamble)) for content in contents]
        self._block = b"".join(bodies)
        rows = [np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n")) for body in bodies]
        self.members = paths, np.array(rows)
        self._rows = sum(rows)

    @property
    def key(self) -> Hashable:
        return self._first.key

    def sample(self) -> list[pa.Array]:
        return self._first.sample()

    def read(
        self, wanted: Wanted, convert: Callable[[Columns], T], part: Part | None = None
    ) -> Iterator[T]:
        block = self._first.dialect.regular(self._block)
        may_be_cut = len(self.header.names) - 1 in {*wanted.prices, *wanted.plain, *wanted.symbol}
        if (may_be_cut and not self._has_ends) or has_open_quote(block):
            raise NotPlainError
        try:
            if not block.isascii():
                block.decode()
            columns = self._first.parse(block, wanted)
            if {len(column) for column in columns.values()} != {self._rows}:
                raise NotPlainError
            yield convert(columns)
        except (pa.ArrowInvalid, CellError, UnicodeError):
            raise NotPlainError from None


def _body(content: bytes, start: int) -> bytes | memoryview:
    """The lines below the header, each with one end."""
    if content.endswith(b"\n") and not content.endswith((b"\n\n", b"\n\r\n")):
        return memoryview(content)[start:]
    return content[start:].rstrip(b"\r\n") + b"\n"
