"""Tell a file's container by its first bytes, and open the tables in it."""

from __future__ import annotations

import bz2
import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, Any, cast

import pyarrow as pa

from gpujump.errors import InputError, unknown
from gpujump.readers.containers.columnar import FeatherSource, ParquetSource, TableSource
from gpujump.readers.containers.dialect import Dialect, NoRowsError
from gpujump.readers.containers.json_rows import json_source
from gpujump.readers.containers.source import Source
from gpujump.readers.containers.text import TextSource
from gpujump.readers.files import InputFile, is_data_name, is_from_store, is_url, label_of

try:  # it unpacks twice as fast
    from isal import igzip as gzip, isal_zlib as inflate
except ImportError:
    import gzip  # type: ignore[no-redef]
    import zlib as inflate  # type: ignore[no-redef]

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": lambda raw: pa.CompressedInputStream(raw, "zstd"),
    b"\x04\x22\x4d\x18": lambda raw: pa.CompressedInputStream(raw, "lz4"),
}
_UNSUPPORTED = {
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"\x89HDF": "an HDF5 file; save it as Parquet or CSV",
    b"\x80\x04\x95": "a Python pickle; save the table as Parquet or CSV",
    b"\x80\x05\x95": "a Python pickle; save the table as Parquet or CSV",
    b"<stata_dta>": "a Stata file; export it as CSV",
    b"MATLAB 5.0 MAT": "a MATLAB file; export the table as Parquet or CSV",
    b"SQLite format": "an SQLite database; export the table as Parquet or CSV",
    b"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}
_DAMAGE: tuple[Any, ...] = (
    *(pa.ArrowException, EOFError, OSError, UnicodeError),
    *(zlib.error, inflate.error, zipfile.BadZipFile, lzma.LZMAError),
)
_REFUSALS: dict[type, str] = {
    FileNotFoundError: "no such file",
    PermissionError: "access is denied",
}
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*"|\[\s*[\[{]|\[\s*\]\s*$)')
_MAX_NESTING = 4
_HELD_BYTES = 1 << 20


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    """Turn what libraries raise for an unreadable file into one message that names it."""
    try:
        yield
    except Exception as error:
        if is_from_store(error) or (type(error) in _REFUSALS and not getattr(error, "errno", 0)):
            raise InputError(f"cannot read {label}: {_REFUSALS.get(type(error), error)}") from error
        if isinstance(error, MemoryError) or not isinstance(error, _DAMAGE):
            raise
        if isinstance(error, OSError) and error.errno and error.errno != 22:
            raise InputError(f"cannot read {label}: {error.strerror}") from error
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{label} is corrupt or truncated ({cause})") from error


@dataclass(frozen=True)
class _Bytes:
    """A file, or something inside one. `size` is known for a file, and `local` is its path."""

    label: str
    path: str
    open: Callable[[], Any]
    size: int | None = None
    local: str | None = None
    depth: int = 0

    def inside(self, **changes: Any) -> _Bytes:
        if self.depth >= _MAX_NESTING:
            raise InputError(f"{self.label} is packed more than {_MAX_NESTING} times; unpack it")
        return replace(self, size=None, local=None, depth=self.depth + 1, **changes)

    @contextmanager
    def seekable(self) -> Iterator[Any]:
        with pa.OSFile(self.local) if self.local else self.open() as stream:
            is_held = self.size is None or isinstance(stream, io.BytesIO)
            yield pa.BufferReader(stream.read()) if is_held else stream


@dataclass
class Opener:
    """Opens files under the user's options, and remembers the dialects of text that it met."""

    encoding: str | None = None
    sheet: str | None = None
    dialects: list[Dialect] = field(default_factory=list)

    def sources(self, file: InputFile) -> Iterator[Source]:
        """The tables of a file: one, but for an archive or a workbook. Each is open in its turn."""
        label, local = label_of(file.path), None if is_url(file.path) else file.path
        if file.size < _HELD_BYTES:  # one request, and one version of a file that grows
            with file.open() as stream:
                whole = stream.read(_HELD_BYTES)
            if len(whole) < _HELD_BYTES:
                return self._sources(
                    _Bytes(label, file.path, partial(io.BytesIO, whole), len(whole))
                )
        return self._sources(
            _Bytes(label, file.path, file.open, max(file.size, _HELD_BYTES), local)
        )

    def _sources(self, data: _Bytes) -> Iterator[Source]:
        with data.open() as stream:
            magic = stream.read(512)
        for start, what in _UNSUPPORTED.items():
            if magic.startswith(start):
                raise InputError(f"{data.label} is {what}")
        if magic[257:262] == b"ustar":
            raise InputError(f"{data.label} is a tar archive; unpack it first")
        codec = next((open_ for m, open_ in _DECOMPRESSORS.items() if magic.startswith(m)), None)
        if codec:
            yield from self._sources(data.inside(open=partial(_decompressed, data, codec)))
        elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._archive(data)
        elif magic.startswith(b"\xd0\xcf\x11\xe0"):
            yield from self._workbook(data)
        elif magic.startswith((b"PAR1", b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")):
            with data.seekable() as stream:
                source = _typed(data, magic, stream)
                source.divisible = data.size is not None and not isinstance(source, TableSource)
                yield source
        elif _JSON.match(magic) and (found := json_source(data.label, data.path, data.open)):
            yield found
        else:
            yield TextSource(
                data.label, data.path, data.open, data.size, self.encoding, self.dialects
            )

    def _archive(self, data: _Bytes) -> Iterator[Source]:
        with data.open() as stream:
            whole = stream if data.size is not None else io.BytesIO(stream.read())
            archive = zipfile.ZipFile(whole)
            names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                yield from self._workbook(data)
                return
            names = names if len(names) == 1 else sorted(filter(is_data_name, names))
            names = [name for name in names if not name.lower().endswith(".json")] or names
            if not names:
                raise InputError(f"{data.label} holds no files of prices")
            for name in names:
                if archive.getinfo(name).flag_bits & 1:
                    raise InputError(f"{data.label} needs a password; unpack it first")
                member = partial(_member, archive, name, data.label)
                if len(names) == 1:
                    yield from self._sources(data.inside(open=member))
                    return
                label, path = f"{data.label}/{name}", f"{data.path}/{name}"
                with suppress(NoRowsError):
                    yield from self._sources(data.inside(open=member, label=label, path=path))

    def _workbook(self, data: _Bytes) -> Iterator[Source]:
        """Each sheet that holds a table, as if it were a file in a folder."""
        tables, faults = {}, {}
        for name, text in _sheets(data, self.sheet).items():
            label, reopen = f"{data.label}, sheet {name}", partial(io.BytesIO, text)
            try:
                tables[name] = TextSource(label, data.path, reopen, None, "utf-8", [])
            except InputError as error:
                faults[name] = error
        if not tables:
            raise next(iter(faults.values()), NoRowsError(f"{data.label} is empty"))
        for name, source in tables.items():
            source.remarks.guesses.pop("separator", None)
            if faults:
                source.remarks.guesses["sheets"] = f"no prices in {', '.join(faults)}"
            is_default = re.fullmatch(r"(?i)(?:sheet|tabelle|feuil|hoja|лист) ?\d+", name)
            source.is_sheet = True
            source.path = f"{data.path}/{'part-0' if is_default else name}"
            yield source


def small_content(file: InputFile) -> bytes:
    """All the bytes of a small file, out of any gzip. Empty if it needs more care than that."""
    try:
        with blamed_on(file.path), file.open(buffering=0) as stream:
            content = stream.read(file.size + 1)
            if len(content) != file.size:
                return b""
            if not content.startswith(b"\x1f\x8b"):
                return content
            unpacker = inflate.decompressobj(31)
            content = unpacker.decompress(content, 4 * _HELD_BYTES)
            return content if unpacker.eof and not unpacker.unused_data else b""
    except InputError:
        return b""


@contextmanager
def _decompressed(data: _Bytes, codec: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with data.open() as raw, codec(raw) as stream:
        yield cast(IO[bytes], stream)


def _member(archive: zipfile.ZipFile, name: str, label: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except NotImplementedError as error:
        raise InputError(f"{label}: {error}; unpack it first") from error


def _typed(data: _Bytes, magic: bytes, stream: Any) -> Source:
    if magic.startswith(b"PAR1"):
        return ParquetSource(data.label, data.path, stream)
    if magic.startswith(b"ARROW1"):
        return FeatherSource(data.label, data.path, stream)
    from pyarrow import feather

    table = (
        feather.read_table(stream) if magic[:1] == b"F" else pa.ipc.open_stream(stream).read_all()
    )
    return TableSource(data.label, data.path, table)


def _sheets(data: _Bytes, chosen: str | None) -> dict[str, bytes]:
    """Each sheet that is not empty as CSV, so that one reader finds titles and headers."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = {}
    try:
        with data.open() as stream:
            book = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
        if chosen is not None and chosen not in book.sheet_names:
            raise InputError(f"{data.label}: {unknown('sheet', chosen, book.sheet_names)}")
        for name in book.sheet_names if chosen is None else [chosen]:
            text = io.StringIO()
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
            # Every number in a sheet is a float, but the symbol 7203 is not 7203.0.
            sheets[name] = re.sub(r"(?<=\d)\.0(?=[\t\n])", "", text.getvalue()).encode()
    except CalamineError as error:
        raise InputError(
            f"{data.label} is corrupt, needs a password, or is no workbook ({error})"
        ) from error
    return {name: text for name, text in sheets.items() if text.strip()}
