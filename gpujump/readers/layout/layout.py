"""A table's layout: all that is needed to turn its columns into symbols, times and prices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gpujump.errors import InputError
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.source import Source
from gpujump.readers.layout.contracts import find_contract
from gpujump.readers.layout.date_order import find_order
from gpujump.readers.layout.prices import find_series
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths, Series
from gpujump.readers.layout.symbols import find_symbol, mixed_assets
from gpujump.readers.layout.timing import Timing, find_timing, own_timings
from gpujump.readers.options import ReadOptions
from gpujump.readers.spelling.instants import lenient
from gpujump.readers.spelling.labels import is_label, look_alikes, tidy, to_labels
from gpujump.readers.vocabulary import PRICE_ROLES, mentions_log

_EXTRAS = ("exchange", "condition", "correction")
_EVENTS = (("TRADE", "BID", "ASK"), ("TRADE", "ADD", "CANCEL"))


@dataclass(frozen=True)
class Layout:
    """Columns by position. It is inferred once for all files with the same header."""

    timing: Timing
    series: tuple[Series, ...]
    symbol: tuple[int, ...]
    extras: Mapping[str, int]
    decimal: str
    guesses: Mapping[str, str]
    warnings: tuple[str, ...] = ()
    symbol_is_blank: bool = False  # in the sample, so that the file's name stands in
    one_sided: bool = False  # a row may update the bid or the ask alone
    trades: tuple[int, str] | None = None  # only rows with this word in this column count
    own_timings: Mapping[int, Timing] = field(default_factory=dict)  # by the column of a price

    @property
    def kind(self) -> str:
        """What a row is: "bars", "trades", "quotes" or "prices"."""
        return self.series[0].kind


def infer_layout(source: Source, options: ReadOptions, date_order: str | None = None) -> Layout:
    """The layout that a source's names and sampled values show. `date_order` is other files'."""
    sample = Sample(source, options)
    if not sample.rows:
        raise NoRowsError(f"{source.label} has a header but no rows")
    timing, time_columns = find_timing(sample)
    timing = replace(timing, order=find_order(sample, timing.fields, date_order))
    times = sum(
        (
            lenient(f, sample.columns[f.column], sample.decimal, timing.order)
            for f in timing.fields[-2:]
        ),
        np.zeros(sample.rows, np.int64),
    )
    columns = [column for column in range(len(sample.names)) if column not in time_columns]
    sample.reconsider_names(columns)
    trades = _find_trades(sample, columns)
    symbol = find_symbol(sample, [c for c in columns if not trades or c != trades[0]], times)
    columns = [column for column in columns if column not in symbol]
    paths = Paths(sample, times, sample.codes(symbol[0]) if symbol else None)
    _refuse_returns(sample, columns)
    series = find_series(paths, columns, bool(symbol))
    _refuse_logarithms(sample, series[0])
    if trades and (trades[0] in symbol or not _mixes_prices(sample, series, *trades)):
        trades = None
    if options.sampling == "business" and any(one.size is None for one in series):
        raise InputError(
            f"{source.label}: business time needs the volume of each row; name it with --size"
        )
    extras = {role: sample.roles.index(role) for role in _EXTRAS if role in sample.roles}
    used = {*symbol, *(field.column for field in timing.fields), *series[0].price}
    if len(series) == 1 and (contract := find_contract(paths, used)) is not None:
        extras["contract"] = contract
    labels = to_labels(sample.columns[symbol[0]]).dictionary.to_pylist() if symbol else []
    if own := own_timings(sample, timing, [one.price[0] for one in series]):
        sample.guesses["time"] = "for each symbol, the nearest column of times on its left"
    warnings = [*look_alikes(labels), *_signed(sample, series[0].price[0])]
    if len(series) == 1 and not trades:
        warnings += mixed_assets(paths, symbol, series[0].price[0])
    return Layout(
        timing=timing,
        series=tuple(series),
        symbol=symbol,
        extras=extras if len(series) == 1 else {},
        decimal=sample.decimal,
        warnings=tuple(warnings),
        symbol_is_blank=bool(symbol) and not any(labels),
        one_sided=_is_one_sided(sample, series),
        trades=trades,
        own_timings=own,
        guesses=sample.guesses,
    )


def _refuse_returns(sample: Sample, columns: list[int]) -> None:
    """Dropping the negative half of a table of returns would leave what looks like prices."""
    numeric = [c for c in columns[:30] if sample.has_prices(c)]
    named = [c for c in numeric if sample.roles[c] in PRICE_ROLES]
    chosen = named or [
        c for c in numeric if sample.roles[c] in (None, "value") and (c or sample.names[c])
    ]
    values = [np.asarray(sample.numbers(column)) for column in chosen]
    values = [column[np.isfinite(column) & (column != 0)] for column in values]
    if values and all(0.25 < (v < 0).mean() < 0.75 and np.median(np.abs(v)) < 0.5 for v in values):
        raise InputError(
            f"{sample.label}: the small numbers of both signs in {sample.titles(chosen)} "
            "look like returns, not prices; in Python, give returns to Panel.from_returns"
        )


def _refuse_logarithms(sample: Sample, series: Series) -> None:
    if mentions_log(sample.names[series.price[0]]):
        raise InputError(
            f"{sample.label}: {sample.title(series.price[0])} holds logarithms, by its name; "
            "give the prices themselves"
        )


def _signed(sample: Sample, price: int) -> list[str]:
    """Some feeds mark a fall, or a quote in place of a trade, with a minus."""
    values = sample.numbers(price)
    if values is None or (values < -1).mean() < 0.1:
        return []
    signs = np.sign(values[np.abs(values) > 0])
    if 0 < np.count_nonzero(np.diff(signs)) < len(signs) / 20:  # a price that crosses zero
        return []
    return [
        f"many prices in {sample.title(price)} are negative and were dropped; if the sign is only "
        "a mark, remove it"
    ]


def _is_one_sided(sample: Sample, series: list[Series]) -> bool:
    """Whether a quote leaves out the side that did not change, as MetaTrader's ticks do."""
    if len(series) > 1 or series[0].kind != "quotes" or len(series[0].price) != 2:
        return False
    bid, ask = (np.isnan(np.asarray(sample.numbers(c), float)) for c in series[0].price)
    if not bid.ndim or not ask.ndim or min((bid & ~ask).mean(), (ask & ~bid).mean()) < 0.03:
        return False
    sample.guesses["quotes"] = "a side that is left empty has not changed"
    return True


def _find_trades(sample: Sample, columns: list[int]) -> tuple[int, str] | None:
    """A column that tells trades from quotes or orders, and its word for a trade."""
    for column in columns[:30]:
        values = sample.columns[column]
        if values.type == "string" and len(distinct := values.drop_null().unique()) <= 12:
            words = {
                tidy(word).upper().removeprefix("BEST_"): tidy(word)
                for word in distinct.to_pylist()
            }
            is_action = sample.names[column].lower() == "action"  # letters could be any code
            for trade, *others in (*_EVENTS, *[("T", "A", "C")] * is_action):
                if {trade, *others} <= set(words):
                    return column, words[trade]
    return None


def _mixes_prices(sample: Sample, series: list[Series], column: int, word: str) -> bool:
    """Whether the rows that are no trades have a value in the column of trade prices."""
    if (
        len(series) > 1
        or len(series[0].price) > 1
        or sample.roles[series[0].price[0]] in ("bid", "ask", "mid")
    ):
        return False
    others = ~is_label(to_labels(sample.columns[column]), word)
    if np.isnan(sample.positive(series[0].price[0])[others]).all():
        return False
    sample.guesses["rows"] = f"the trades, which have {word!r} in {sample.title(column)}"
    return True
