"""From files, folders, globs and URLs to a list of files, and from a file to its bytes."""

from __future__ import annotations

import glob
import os
import posixpath
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import IO, Any

from gpujump.errors import InputError, NoPricesError, resolving
from gpujump.readers.problems import shown
from gpujump.readers.vocabulary import PRICE_ROLES, is_ticker, role_of

SUFFIXES = re.compile(
    r"(?:\.(?:csv|tsv|txt|tab|psv|dat|asc|prn|jsonl?|ndjson|parquet|parq|pq|feather|ftr|arrows?|ipc"
    r"|xls[xmb]?|ods|gz|gzip|bz2|xz|zstd?|lz4|zip|snappy))+$",
    re.I,
)
_NOT_DATA = re.compile(r"[._]|~\$|(?:readme|license|licence|notice|changelog)(?:\.|$)", re.I)
_RESULT_FILE = re.compile(
    r"(?=/(?:details(?:/.*)?|report\.html|run\.json"
    r"|(?:daily|jumps|cojumps|detections|history|repairs|revisions|betas|market|forecasts?|gaps"
    r"|bursts|covariance)\.(?:parquet|csv)(?:/.*)?)$)"
)
_JSON_TIME = re.compile(
    rb"\d[-/.]\d\d?[-/.]\d+[T ]\d\d?:\d\d|[:,\[]\s*\"?(?:1\d{9}(?:\d{3}){0,3}\b|\d\d:\d\d)"
)
_JSON_SETTINGS = re.compile(
    r"(?:run|config\w*|settings|meta\w*|manifest|package|schema|condition|symbology)\.json$", re.I
)
_REMOTE_BLOCK = 2 << 20  # fsspec reads this far ahead: by default 50 MB, even for a header


@dataclass(frozen=True)
class InputFile:
    """A file as listed: its absolute path or URL, its size, and when it changed (in ns, or 0)."""

    path: str
    size: int
    mtime: int = 0

    def open(self, buffering: int = -1) -> IO[bytes]:
        """The file's bytes."""
        if not is_url(self.path):
            return open(self.path, "rb", buffering)
        system, path = _file_system(self.path)
        stream: IO[bytes] = system.open(path, "rb", block_size=_REMOTE_BLOCK)
        return stream


def is_url(path: str) -> bool:
    """Whether a path is for fsspec."""
    return "://" in path and bool(re.match(r"[a-zA-Z][\w+]+(?:::.*)?://", path))


def label_of(path: str) -> str:
    """A path for messages: relative where the file lies below the working folder."""
    return path.removeprefix(os.getcwd() + os.sep)


def is_data_name(path: str) -> bool:
    """Whether a file in a folder or archive is read. Hive's part files have no suffix."""
    name = posixpath.basename(path)
    if _NOT_DATA.match(name) or _JSON_SETTINGS.match(name):
        return False
    return bool(SUFFIXES.search(name)) or ("." not in name and "=" in posixpath.dirname(path))


def list_files(
    inputs: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
) -> list[InputFile]:
    """The files that the inputs name, each once: in the order given, then sorted by path."""
    found: dict[str, InputFile] = {}
    for item in [inputs] if isinstance(inputs, str | os.PathLike) else inputs:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"expected a path, a glob or a URL, not {type(item).__name__}")
        name = os.fspath(item)
        try:
            files = list(_remote(name) if is_url(name) else _local(os.path.expanduser(name)))
        except Exception as error:
            if not (isinstance(error, OSError) or is_from_store(error)):
                raise
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {_brief(name)}: {cause}") from error
        if not files:
            kinds = "CSV, text, JSON, Parquet, Feather or Excel"
            raise NoPricesError(f"{name} holds no {kinds} files; name other files one by one")
        found.update((file.path, file) for file in sorted(files, key=_natural))
    if not found:
        raise InputError("no input was given")
    return list(found.values())


def is_from_store(error: Exception) -> bool:
    """Whether an object store's client raised it, for lack of credentials or of a connection."""
    clients = ("botocore", "aiobotocore", "aiohttp", "gcsfs", "google", "azure")
    return type(error).__module__.partition(".")[0] in clients


def _brief(name: str) -> str:
    """A name for a message, in case the data itself was given in its place."""
    return name if len(name) < 1000 and "\n" not in name else shown(name)


def _holds_rows(file: InputFile) -> bool:
    """Whether a file that nobody named is data. JSON is as often a program's settings."""
    if not file.path.lower().endswith(".json"):
        return True
    try:
        with file.open() as stream:
            start = stream.read(1 << 16)
    except OSError:
        return True  # reading says why not
    keys = {key.decode("utf-8", "replace") for key in re.findall(rb'"([^"]+)"\s*:\s*"?\d', start)}
    is_priced = any(role_of(key) in (*PRICE_ROLES, "value") or is_ticker(key) for key in keys)
    return len(_JSON_TIME.findall(start)) > 1 and (is_priced or bool(re.search(rb"\[\s*\[", start)))


def _natural(file: InputFile) -> str:
    """A key that puts part-2 before part-10, since the later of equal stamps counts."""
    folder, slash, name = file.path.rpartition("/")
    return _padded(folder) + slash + _padded(name)


@lru_cache(maxsize=4096)
def _padded(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _local(name: str) -> Iterator[InputFile]:
    named = os.path.lexists(name)
    matches = [name] if named else glob.glob(name, recursive=True)
    if not matches:
        if glob.has_magic(name):
            raise InputError(f"no file matches {_brief(name)}")
        raise InputError(f"{_brief(name)}: no such file or folder")
    has_tables = any(SUFFIXES.search(path) for path in matches)
    for path in map(os.path.abspath, matches):
        if not named and _is_written_by_scan(path.replace(os.sep, "/"), os.path.exists):
            continue
        if os.path.isdir(path):
            yield from filter(_holds_rows, _walk(path, set()))
        elif not os.path.isfile(path) and os.path.exists(path):
            raise InputError(f"{name} is a pipe or a device; save its data to a file first")
        elif named or not name.endswith("*") or not has_tables:
            yield _stat(path)
        elif is_data_name(path):
            yield from filter(_holds_rows, [_stat(path)])


def _is_written_by_scan(path: str, exists: Callable[[str], bool]) -> bool:
    """Whether a path is part of a result, which a folder or a glob must not bring in as prices."""
    return any(exists(f"{path[: one.start()]}/run.json") for one in _RESULT_FILE.finditer(path))


def _walk(folder: str, seen: set[str]) -> Iterator[InputFile]:
    """The data files below a folder. Links are followed once, and a scan's results left out."""
    if (real := os.path.realpath(folder)) in seen:
        return
    seen.add(real)
    for entry in list(os.scandir(folder)):
        path = entry.path.replace(os.sep, "/")
        if _is_written_by_scan(path, os.path.exists):
            continue
        if not entry.is_dir():
            if is_data_name(path):
                yield _stat(entry.path)
        elif not entry.name.startswith((".", "_")) or "=" in entry.name:
            yield from _walk(entry.path, seen)


def _stat(path: str) -> InputFile:
    try:
        status = os.stat(path)
    except FileNotFoundError:  # a broken link, which is reported like any unreadable file
        return InputFile(path, 0)
    return InputFile(path, status.st_size, status.st_mtime_ns)


def _file_system(url: str) -> tuple[Any, str]:
    import fsspec

    with resolving(url):
        system, path = fsspec.core.url_to_fs(url)
    return system, path


def _remote(url: str) -> Iterator[InputFile]:
    system, path = _file_system(url)
    if url.startswith("file://"):
        yield from _local(path)
        return
    system.invalidate_cache()  # or a second scan in one process would miss new files
    if system.exists(path):
        matches = {path: system.info(path)}
    elif not (matches := system.glob(path, detail=True)):
        raise InputError(f"no file matches {url}")
    exists = cache(system.exists)
    chain = "".join(url.partition("::")[1:]) if "://" in url.partition("::")[0] else ""
    for name, info in matches.items():
        members = {name: info}
        if info["type"] == "directory":
            found = system.find(name, detail=True).items()
            members = {
                p: i
                for p, i in found
                if is_data_name(p) and not re.search("/[._][^=/]*(?:/|$)", p[len(name) :])
            }
        for member, details in members.items():
            if member != path and _is_written_by_scan(member, exists):
                continue
            file = InputFile(
                system.unstrip_protocol(member) + chain, details["size"] or 0, _changed(details)
            )
            if member == name or _holds_rows(file):
                yield file


def _changed(info: dict[str, Any]) -> int:
    """S3's times go in whole seconds, so the content's tag stands in for the nanoseconds."""
    if (tag := info.get("ETag")) and hasattr(info.get("LastModified"), "timestamp"):
        return int(info["LastModified"].timestamp()) * 10**9 + zlib.crc32(tag.encode()) % 10**9
    for key in ("mtime", "LastModified", "last_modified", "created"):
        if isinstance(value := info.get(key), int | float):
            return int(value * 1e9)
        if hasattr(value, "timestamp"):
            return int(info[key].timestamp() * 1e9)
    return 0
