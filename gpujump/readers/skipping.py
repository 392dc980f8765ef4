"""The files whose paths show that they are outside ``--start``, ``--end`` or ``--symbols``.

A Hive key is believed. A name may mean something else, such as an expiry or the day of a
download, so it counts only if a few files bear it out.
"""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence

import numpy as np

from gpujump.errors import InputError
from gpujump.readers import naming
from gpujump.readers.containers.opening import blamed_on
from gpujump.readers.containers.source import Source
from gpujump.readers.files import SUFFIXES
from gpujump.readers.pieces import Piece
from gpujump.readers.problems import AmbiguousError, CellError
from gpujump.readers.reader import Reader
from gpujump.readers.spelling.labels import to_labels
from gpujump.readers.spelling.stamps import DAY, NAT
from gpujump.readers.timeline import Timeline
from gpujump.readers.vocabulary import is_ticker

Days = tuple[int, int]
_RULES = ("stem", "undated", "folder")
_EPOCH = datetime.date(1970, 1, 1)
_SAMPLED_WHOLE = 1 << 19  # of a packed file, a sample shows only the start


def days_by_path(files: Sequence[Piece], reader: Reader) -> dict[str, Days]:
    """The first and last date of each file whose path can be trusted to tell."""
    selection = reader.selection
    if not selection.has_dates or len(files) < 2:
        return {}
    keyed, named = {}, {}
    for path in (file.path for file in files):
        if period := naming.keyed_period(path):
            keyed[path] = _days(*period)
        elif date := naming.date_of(path, reader.options.date_order):
            named[path] = _days(date, date)
        elif period := naming.period_of(path):
            named[path] = _days(*period)
    dated = sorted((file for file in files if file.path in named), key=lambda f: named[f.path])
    inside = [file for file in dated if selection.meets(*named[file.path])]
    outside = [file for file in dated if not selection.meets(*named[file.path])]
    if not outside or _may_be_periods(dated, named):
        return keyed
    probes = [*inside[:1], *inside[1:][-1:], outside[-1], max(outside, key=lambda f: f.size)]
    verdicts = [_probe(file, reader, _is_within, named[file.path]) for file in probes]
    return keyed | named if True in verdicts and False not in verdicts else keyed


def _days(first: datetime.date, last: datetime.date) -> Days:
    return (first - _EPOCH).days, (last - _EPOCH).days


def _may_be_periods(files: list[Piece], named: dict[str, Days]) -> bool:
    """Whether large packed files may be named after the first day of their week or month."""
    gaps = np.diff(np.unique([first for first, last in named.values() if first == last]))
    packed = (f for f in files if not _suffix(f.path).endswith(("csv", "txt", "parquet")))
    return bool(len(gaps) and np.median(gaps) > 4) and any(f.size > _SAMPLED_WHOLE for f in packed)


def _probe(file: Piece, reader: Reader, test: Callable[..., bool], claim: object) -> bool | None:
    """Whether the samples of a file's tables pass a test; None if they cannot be read."""
    try:
        with blamed_on(file.label):
            return all(test(source, reader, claim) for source in reader.sources(file))
    except AmbiguousError:  # such as the order of its dates, which another file may settle
        return False
    except (InputError, CellError):
        return None


def _is_within(source: Source, reader: Reader, days: Days) -> bool:
    """Half a day is allowed for evening sessions and for zones, but not for most rows."""
    timeline = Timeline(source, reader.layout(source), reader.options, None)
    times = timeline.written(dict(enumerate(source.sample()))).values
    since = times[times != NAT] / DAY - days[0]
    length = days[1] + 1 - days[0]
    if not len(since):
        return False
    return 0 <= np.median(since) < length and since.min() >= -0.5 and since.max() < length + 0.5


def of_symbols(files: Sequence[Piece], reader: Reader) -> list[Piece]:
    """The files that may hold a selected symbol. The first that is named after one is probed."""
    symbols, key = set(reader.options.symbols or ()), reader.options.symbol
    if not symbols or len(files) < 2:
        return list(files)
    kept = [f for f in files if naming.keyed_symbol(f.path, key) in (None, *symbols)]
    names = {
        file.path: {naming.symbol_of(file.path, key, rule) for rule in _RULES}
        for file in kept
        if file.path
    }
    named = (file for file in kept if names.get(file.path, set()) & symbols)
    verdicts = ((f, _probe(f, reader, _holds_only, names[f.path] & symbols)) for f in named)
    first, is_own = next((pair for pair in verdicts if pair[1] is not None), (None, False))
    if first is None or not is_own:
        return kept
    rule = next(rule for rule in _RULES if naming.symbol_of(first.path, key, rule) in symbols)

    def is_another(path: str) -> bool:
        """Beside AAPL.csv, MSFT.csv is another asset's, but all.csv and DOW.zip may not be."""
        is_alike = _suffix(path) == _suffix(first.path) and not names[path] & symbols
        return is_alike and _is_like(naming.symbol_of(path, None, rule), symbols)

    return [file for file in kept if not (file.path and is_another(file.path))]


def _is_like(name: str, symbols: set[str]) -> bool:
    return is_ticker(name) or not any(map(is_ticker, symbols))


def _suffix(path: str) -> str:
    found = SUFFIXES.search(path)
    return found[0].lower() if found else ""


def _holds_only(source: Source, reader: Reader, names: set[str]) -> bool:
    layout = reader.layout(source)
    if layout.symbol and not layout.symbol_is_blank:
        labels = to_labels(source.sample()[layout.symbol[0]]).dictionary.to_pylist()
        return len(layout.symbol) == 1 and set(labels) <= names
    return {one.symbol or source.header.symbol for one in layout.series} <= {None, *names}
