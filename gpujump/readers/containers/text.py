"""Delimited text, read in blocks of whole lines by Arrow's parser."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from gpujump.errors import InputError
from gpujump.readers.containers import encodings
from gpujump.readers.containers.dialect import Dialect, sniff
from gpujump.readers.containers.last_line import is_cut_short, left_out
from gpujump.readers.containers.lines import (
    count_lines,
    has_open_quote,
    last_line_end,
    picked_lines,
    records_of,
    rest_of_line,
)
from gpujump.readers.containers.source import Columns, Deferred, Part, Source, T, Wanted
from gpujump.readers.problems import MAX_LINE_BYTES, MAX_TITLE_LINES, CellError, shown
from gpujump.readers.spelling.short_cells import encoded, parse_short, short_columns

BLOCK_BYTES = 4 << 20
_HEAD_BYTES = 1 << 16
_PROBES, _PROBE_BYTES = 6, 1 << 14
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}


class TextSource(Source):
    """A text table. `size` is given where the stream is the file itself, and so can seek.

    `dialects` holds those of earlier files, one of which most files start with.
    """

    def __init__(
        self,
        label: str,
        path: str,
        reopen: Callable[[], IO[bytes]],
        size: int | None,
        encoding: str | None,
        dialects: list[Dialect],
    ) -> None:
        self.label, self._reopen = label, reopen
        with reopen() as stream:
            start = stream.read(_HEAD_BYTES)
        self._encoding, guessed = (encoding, False) if encoding else encodings.detect(start)
        self.guessed_encoding = self._encoding if guessed else None
        self._seeks = size is not None and not self._encoding.startswith(("utf-16", "utf-32"))
        self._size = size or 0
        self._start = start if self._encoding == "utf-8" else self._decoder().decode(start).encode()
        self.dialect = self._known(dialects) or self._sniffed(dialects)
        super().__init__(label, path, self.dialect.header)
        self.decimal = "," if self.dialect.separator == ";" else "."
        if self.dialect.separator in _SEPARATORS:
            self.remarks.guesses["separator"] = _SEPARATORS[self.dialect.separator]
        if count_lines(self.dialect.preamble) > any(self.header.names):
            self.remarks.guesses["first row"] = f"line {count_lines(self.dialect.preamble) + 1}"
        if not any(self.header.names):
            self.remarks.guesses["header"] = "none, so columns are told by their values"
        if self._encoding != "utf-8" and not encoding:
            advice = " (--encoding overrides)" if guessed else ""
            self.remarks.guesses["encoding"] = self._encoding + advice

    def _decoder(self) -> codecs.IncrementalDecoder:
        return codecs.getincrementaldecoder(self._encoding)("replace")

    def _known(self, dialects: list[Dialect]) -> Dialect | None:
        for dialect in list(dialects):
            if self._start.startswith(dialect.preamble) and dialect.is_data(
                dialect.first_row(self._start)
            ):
                return dialect
        return None

    def _sniffed(self, dialects: list[Dialect]) -> Dialect:
        dialect = sniff(self._head(), self.label)
        dialects[:] = [dialect, *dialects[:7]]
        return dialect

    def _head(self) -> bytes:
        head = b""
        for _, block in self._blocks(None, _HEAD_BYTES):
            head += block
            lines = head.count(b"\n") or head.count(b"\r")
            if lines > MAX_TITLE_LINES + 60 or (lines > 20 and len(head) > 1 << 20):
                break
        whole, _, last = head.rpartition(b"\n")
        marks = [len(re.findall(rb"[,;\t|]", line)) for line in (whole.rpartition(b"\n")[2], last)]
        return whole + b"\n" if last and marks[1] < marks[0] and b"\r" not in last else head

    @property
    def key(self) -> Hashable:
        return self.dialect.key(self._start)

    def is_like(self, content: bytes) -> bool:
        """Whether the whole of another file has rows, below the same lines as this one."""
        preamble = self.dialect.preamble
        if self._encoding != "utf-8" or len(content) <= len(preamble) + 2:
            return False
        return content.startswith(preamble) and self.dialect.key(content) == self.key

    def _chunks(self, part: Part | None, size: int, first: int = 0) -> Iterator[bytes]:
        """The bytes of the lines that start within `part`, in UTF-8. The `first` come apart."""
        decoder = None if self._encoding == "utf-8" else self._decoder()
        with self._reopen() as stream:
            left = None
            if part:
                if start := part[0]:
                    stream.seek(start - 1)
                    start += len(rest_of_line(stream, MAX_LINE_BYTES + 1)) - 1
                    stream.seek(start)
                left = part[1] - start
            while left is None or left > 0:
                step = first or size
                if not first and self._seeks and isinstance(stream, io.BufferedReader):
                    step = _whole_lines(stream, size)
                first = 0
                if not (chunk := stream.read(step if left is None else min(step, left))):
                    break
                left = None if left is None else left - len(chunk)
                if left == 0 and not chunk.endswith(b"\n"):
                    chunk += rest_of_line(stream, MAX_LINE_BYTES + 1)
                yield decoder.decode(chunk).encode() if decoder else chunk

    def _blocks(self, part: Part | None, size: int, first: int = 0) -> Iterator[tuple[int, bytes]]:
        """Runs of whole lines, each with the number of bytes before it."""
        done, rest = 0, b""
        for chunk in self._chunks(part, size, first):
            block = rest + chunk
            cut = last_line_end(block)
            if cut > MAX_LINE_BYTES and not re.search(rb"[\r\n]", block[:MAX_LINE_BYTES]):
                cut = 0
            if len(block) - cut > MAX_LINE_BYTES:
                raise InputError(
                    f"{self._place(part, done + cut)} is longer than the limit of "
                    f"{MAX_LINE_BYTES >> 20} MiB a line; is this a table of text?"
                )
            if cut:
                yield done, block[:cut]
            done, rest = done + cut, block[cut:]
        if rest:
            yield done, rest

    def _place(self, part: Part | None, offset: int, lines: int = 0) -> str:
        """The file and line, `lines` after a byte of a part. Lines are only counted on errors."""
        last = b""
        spans = [((0, part[0]), None)] if part and part[0] else []
        for span, left in [*spans, (part, offset)]:
            for chunk in self._chunks(span, BLOCK_BYTES) if left != 0 else ():
                chunk = chunk[:left]
                lines += count_lines(last + chunk) - count_lines(last)
                last, left = chunk[-1:], None if left is None else left - len(chunk)
                if left == 0:
                    break
        return f"{self.label}, line {lines + 1}"

    def sample(self) -> list[pa.Array]:
        return list(self._sample)

    def first_rows(self) -> list[pa.Array]:
        start = self._start[len(self.dialect.preamble) :][:_PROBE_BYTES]
        return self._cells(start[: last_line_end(start)])

    @cached_property
    def _sample(self) -> list[pa.Array]:
        runs = [self._head()[len(self.dialect.preamble) :]]
        taken = len(runs[0]) + len(self.dialect.preamble)
        if self._seeks and b"\n" in self._start and self._size > taken + _PROBES * _PROBE_BYTES:
            for probe in range(1, _PROBES + 1):
                stop = taken + (self._size - taken) * probe // _PROBES
                runs += self._chunks((stop - _PROBE_BYTES, stop), BLOCK_BYTES)
        else:
            for done, block in self._blocks(None, 4 * _HEAD_BYTES):
                if done > 16 * _HEAD_BYTES * _PROBES:
                    break
                block = block[max(taken - done, 0) :]
                runs.append(block[: last_line_end(block[:_PROBE_BYTES])] if done else block)
        return self._cells(b"\n".join(runs))

    def _cells(self, lines: bytes) -> list[pa.Array]:
        block = self.dialect.regular(encodings.mended(lines))
        columns = Wanted(frozenset(range(self.dialect.width)))
        return list(self.parse(self.dialect.without_remarks(block)[0], columns, True).values())

    def parse(self, block: bytes, wanted: Wanted, lenient: bool = False) -> Columns:
        """The columns of regular lines. If `lenient`, those of another width are passed over."""
        types = {str(column): pa.float64() for column in wanted.floats}
        numbers = wanted.floats - wanted.labels - wanted.plain
        short = short_columns(block, self.dialect.delimiter, numbers, wanted.decimal)
        types |= {str(column): pa.binary() for column in short}
        types |= {str(column): pa.string() for column in wanted.plain | wanted.labels}
        is_ascii = np.frombuffer(block, np.uint8).max(initial=0) < 128  # it releases the GIL
        table = arrow_csv.read_csv(
            pa.BufferReader(block or b"\n"),
            arrow_csv.ReadOptions(
                column_names=[str(column) for column in range(self.dialect.width)],
                use_threads=False,
                block_size=len(block) + 16,
            ),
            arrow_csv.ParseOptions(
                delimiter=self.dialect.delimiter,
                newlines_in_values=True,
                invalid_row_handler=(lambda row: "skip") if lenient else None,
            ),
            arrow_csv.ConvertOptions(
                column_types=types,
                include_columns=[str(column) for column in wanted.columns],
                decimal_point=wanted.decimal,
                check_utf8=not is_ascii,
            ),
        )
        columns = {int(name): _single(table[name]) for name in table.column_names}
        columns |= {column: parse_short(columns[column], wanted.decimal) for column in short}
        columns |= {column: encoded(columns[column]) for column in wanted.labels - wanted.plain}
        return Deferred(columns, partial(self._evidence, block, wanted.evidence, table.num_rows))

    def _evidence(
        self, block: bytes, columns: tuple[int, ...], count: int, rows: np.ndarray
    ) -> Columns:
        """Parse a few rows again. Where each line is a row, only their lines."""
        wanted = Wanted(frozenset(columns))
        lines = picked_lines(block, rows, count) if len(rows) <= count // 8 else None
        if lines is None:
            return {c: cells.take(rows) for c, cells in self.parse(block, wanted).items()}
        return self.parse(lines, wanted)

    def read(
        self, wanted: Wanted, convert: Callable[[Columns], T], part: Part | None = None
    ) -> Iterator[T]:
        skip = 0 if part and part[0] else len(self.dialect.preamble)
        before = b""
        for done, block in self._blocks(part, BLOCK_BYTES, skip):
            if (cut := max(skip - done, 0)) >= len(block):
                continue
            block = self.dialect.regular(block[cut:])
            if not block.endswith((b"\n", b"\r")) and self._is_cut(before, block, wanted, part):
                self.remarks.warnings.append(left_out(self._place(part, done + cut), block))
                return
            if has_open_quote(block):
                raise self._broken_line(block, part, done + cut)
            before = (before + block[-_HEAD_BYTES:])[-_HEAD_BYTES:]
            try:
                converted = convert(self.parse(block, wanted))
            except (pa.ArrowInvalid, CellError):
                converted = self._carefully(block, wanted, convert, part, done + cut)
            yield converted

    def _is_cut(self, before: bytes, line: bytes, wanted: Wanted, part: Part | None) -> bool:
        if re.search(rb"[\r\n]", line):
            return False
        if part and part[0] and len(before) < _PROBE_BYTES:
            earlier = self._chunks((max(part[0] - _PROBE_BYTES, 0), part[0]), BLOCK_BYTES)
            before = self.dialect.regular(b"".join(earlier)) + before
        return is_cut_short(before, line, self.dialect, wanted)

    def _carefully(
        self,
        block: bytes,
        wanted: Wanted,
        convert: Callable[[Columns], T],
        part: Part | None,
        at: int,
    ) -> T:
        """Read a block that is not all plain rows of plain numbers, or say where it is broken."""
        if (mended := encodings.mended(block)) != block:
            self.remarks.guesses["encoding"] = "UTF-8, and Windows-1252 where it is not valid"
        as_text = replace(wanted, plain=wanted.plain | wanted.floats, floats=frozenset())
        with suppress(pa.ArrowInvalid, CellError):
            return convert(self.parse(mended, as_text))
        block, remarks = self.dialect.without_remarks(mended)
        try:
            converted = convert(self.parse(block, as_text))
        except pa.ArrowInvalid:
            raise self._broken_line(block, part, at) from None
        except CellError as error:
            starts = [number for number, _ in records_of(block)]
            raise error.at(self._place(part, at, starts[error.row])) from None
        self.remarks.dropped += remarks
        return converted

    def _broken_line(self, block: bytes, part: Part | None, at: int) -> InputError:
        width, records = self.dialect.width, list(records_of(block))
        for number, record in records:
            fields = re.sub(rb'"[^"]*"', b"", record).count(self.dialect.delimiter.encode()) + 1
            unclosed = has_open_quote(record)
            if fields != width or unclosed:
                fault = "a quote is not closed" if unclosed else f"{fields} fields, not {width},"
                cut_short = number == records[-1][0] and fields < width
                return InputError(
                    f"{self._place(part, at, number)}: {fault} in {shown(record)}; the file is "
                    + ("truncated" if cut_short else "corrupt")
                )
        return InputError(f"{self._place(part, at)} or below: the text is corrupt")

    def glimpse(self, part: Part | None) -> Part | None:
        if not self._seeks or self.dialect.multiline:
            return 0, len(self.dialect.preamble) + _PROBE_BYTES
        stop = part[1] if part else self._size
        start = stop - _PROBE_BYTES
        return start if start > len(self.dialect.preamble) else 0, stop

    def parts(self, rows: int) -> list[tuple[Part, int]]:
        lines = self._start.count(b"\n")
        if not self._seeks or self.dialect.multiline or not lines:
            return []
        line_bytes = len(self._start) / lines
        step = max(int(rows * min(line_bytes, 64)), 4 * len(self.dialect.preamble), 1)
        ranges = [(start, min(start + step, self._size)) for start in range(0, self._size, step)]
        return [((start, stop), int((stop - start) / line_bytes)) for start, stop in ranges]


def _whole_lines(stream: IO[bytes], size: int) -> int:
    """At least `size` bytes that end with a line, so that no block is copied to cut it."""
    start = stream.tell()
    stream.seek(start + size - 1)
    rest = stream.readline(_PROBE_BYTES)
    stream.seek(start)
    return size + len(rest) - 1 if rest.endswith(b"\n") else size


def _single(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
