"""What a file's path says: whose prices it holds, and of which day."""

from __future__ import annotations

import datetime
import os
import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Sequence
from urllib.parse import unquote

from gpujump.readers.files import SUFFIXES, label_of
from gpujump.readers.spelling.labels import tidy
from gpujump.readers.vocabulary import mentions_time, role_of

_YEAR, _MONTH, _DAY = r"((?:19[7-9]|20\d)\d)", r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_DATE = re.compile(rf"(?<!\d){_YEAR}([-_./]?){_MONTH}\2{_DAY}(?!\d)")
_YEAR_LAST = re.compile(rf"(?<!\d){_DAY}([-_.]?){_DAY}\2{_YEAR}(?!\d)")
_PERIOD = re.compile(rf"(?<![^\W_]){_YEAR}(?:[-_.]?{_MONTH})?(?![^\W_])")
# Words that say what a file holds, or which part it is, and not whose prices.
_GENERIC = re.compile(
    r"(?:[\W_]|(?:trades?|quotes?|ticks?|bars?|prices?|ohlcv?|data|candles?|intraday|minute|second"
    r"|hour|[0-9]+(?:min|m|s|h)|(?:part|chunk|data|sheet|tabelle|feuil)[\W_]*[0-9]+|c[0-9]{3}"
    r"|[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}(?:-[0-9]+)?)(?![a-z0-9]))*"
)
_CALENDAR = ("year", "month", "date", "time", "hour", "minute")
_PART = re.compile(r"(?:part|chunk)[\W_]*\d.*|data_\d+|\d{6}_\d+|0{4,}\d|[0-9a-f-]{32,}")


def _split(path: str) -> tuple[list[str], str]:
    *folders, name = path.replace("\\", "/").split("/")
    stem = SUFFIXES.sub("", name)
    return [SUFFIXES.sub("", folder) for folder in folders if folder], stem or name


def partitions(path: str) -> dict[str, str]:
    """The ``key=value`` folders of a Hive tree, by key."""
    pairs = (folder.partition("=") for folder in _split(path)[0] if "=" in folder)
    return {key: unquote(value) for key, _, value in pairs}


def date_of(path: str, order: str | None) -> datetime.date | None:
    """The one date in a file's name, or else in its nearest folders."""
    folders, stem = _split(path)
    values = [name.rpartition("=")[2] for name in (*folders[-4:], stem)]
    nested = "/".join(value.zfill(2) for value in values)
    try:
        for text in (*reversed(values), nested):
            found = {(int(y), int(m), int(d)) for y, _, m, d in _DATE.findall(text)}
            found = found or _year_last(text, order)
            if found:
                return datetime.date(*found.pop()) if len(found) == 1 else None
    except ValueError:
        pass
    return None


def _year_last(text: str, order: str | None) -> set[tuple[int, int, int]]:
    dates = set()
    for first, _, second, year in _YEAR_LAST.findall(text):
        readings = {"dmy": (int(second), int(first)), "mdy": (int(first), int(second))}
        allowed = [readings[order]] if order in readings else readings.values()
        dates |= {(int(year), month, day) for month, day in allowed if month <= 12}
    return dates


def period_of(path: str) -> tuple[datetime.date, datetime.date] | None:
    """The first and last day that the dates, month or year in a file's stem could cover."""
    stem = _split(path)[1]
    try:
        days = [datetime.date(int(y), int(m), int(d)) for y, _, m, d in _DATE.findall(stem)]
        days = days or [datetime.date(*date) for date in _year_last(stem, None)]
    except ValueError:
        return None
    if not days and (found := _PERIOD.search(stem)):
        first = datetime.date(int(found[1]), int(found[2] or 1), 1)
        days = [first, first + datetime.timedelta(30 if found[2] else 365)]
    return (min(days), max(days)) if days else None


def _undated(stem: str, periods: bool) -> str:
    rest = _YEAR_LAST.sub("\0", _DATE.sub("\0", stem))
    if periods and rest == stem:
        rest = _PERIOD.sub("\0", stem, count=1)
    return re.sub(r"[-_. ]*\0(?:[-_. ]*(?:to)?[-_. ]*\0)*", "", rest).strip("-_. ")


def _is_generic(name: str) -> bool:
    return len(name) < 100 and bool(_GENERIC.fullmatch(name.lower())) and not name.isupper()


def _folder_symbol(folders: list[str], periods: bool) -> str | None:
    """The nearest folder that is no date."""
    nested = re.search(rf"(?:^|/){_YEAR}(?:/\d\d?){{1,2}}$", "/".join(folders))
    skipped = nested[0].strip("/").count("/") + 1 if nested else 0
    for folder in reversed(folders[: len(folders) - skipped]):
        is_period = bool(re.fullmatch(rf"{_YEAR}(?:[-_.]{_MONTH})?", folder)) and periods
        key, is_partition, value = folder.partition("=")
        if is_partition and not (role_of(key) in _CALENDAR or mentions_time(key)):
            return unquote(value)
        if not is_partition and _undated(folder, False) and not is_period:
            return folder
    return None


def keyed_symbol(path: str, key: str | None, roles: tuple[str, ...] = ("symbol",)) -> str | None:
    """The value of the Hive key `key`, or else of the one that is named like a symbol."""
    for name, value in partitions(path).items() if "=" in path else ():
        if name == key or (key is None and role_of(name) in roles):
            return tidy(value)
    return None


def keyed_period(path: str) -> tuple[datetime.date, datetime.date] | None:
    """The first and last day that Hive keys such as ``date`` or ``year`` and ``month`` allow."""
    keys = {role_of(key): value for key, value in partitions(path).items()} if "=" in path else {}
    try:
        if found := _DATE.match(keys.get("date") or keys.get("time") or ""):
            day = datetime.date(int(found[1]), int(found[3]), int(found[4]))
            return day, day
        year = int(keys["year"])
        if "month" not in keys:
            return datetime.date(year, 1, 1), datetime.date(year, 12, 31)
        month = int(keys["month"])
        days = [int(keys["date"])] * 2 if "date" in keys else [1, monthrange(year, month)[1]]
        return datetime.date(year, month, days[0]), datetime.date(year, month, days[1])
    except (KeyError, ValueError):
        return None


def symbol_of(path: str, key: str | None, rule: str) -> str:
    """The symbol of a file that has no symbol column.

    It is a Hive folder's value, or the stem, or the folder where the stem is a date or a part's
    number. The `rule` "undated" takes dates out of the stem, and "folder" ignores the stem.
    """
    if (keyed := keyed_symbol(path, key, ("symbol", "identifier"))) is not None:
        return keyed
    folders, stem = _split(path)
    rest = _undated(stem, rule == "undated")
    in_date_tree = re.search(rf"/{_YEAR}(?:/\d\d?){{1,2}}$", "/".join(["", *folders, stem]))
    dated = rest != stem.strip("-_. ") and (not rest or _is_generic(rest))
    if rule == "folder" or dated or in_date_tree or _PART.fullmatch(stem):
        tree = [*folders, stem] if in_date_tree else folders
        by_year = bool(folders) and len(folders[-1]) >= 4 and stem.startswith(folders[-1][:4])
        return tidy(_folder_symbol(tree, by_year) or stem)
    return tidy(rest if rule == "undated" and rest else stem)


def shares_stem(paths: Sequence[str]) -> bool:
    """Whether only their folders tell files apart, as in AAPL/trades.csv and MSFT/trades.csv."""
    places = [_split(path) for path in paths]
    if not all(_is_generic(stem) for _, stem in places):
        return False
    return len({_folder_symbol(folders, True) for folders, _ in places}) > 1


def namesakes(paths: Sequence[str], rule: str) -> str | None:
    """A warning if files in unrelated folders get one symbol, and so are read as one asset."""
    if len({os.path.dirname(path) for path in paths}) < 2:
        return None
    homes: dict[str, dict[str | None, str]] = defaultdict(dict)
    for path in paths:
        homes[symbol_of(path, None, rule)].setdefault(_folder_symbol(_split(path)[0], True), path)
    for symbol, places in homes.items():
        if len(places) > 1:
            first, second, *_ = map(label_of, places.values())
            return f"{first} and {second} are read as one asset, {symbol}, because of their names"
    return None
