"""A table's layout: all that is needed to turn its columns into symbols, times and prices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gpujump.errors import InputError
from gpujump.readers.containers.dialect import NoRowsError
from gpujump.readers.containers.source import Source
from gpujump.readers.layout.date_order import find_order
from gpujump.readers.layout.prices import find_series
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths, Series
from gpujump.readers.layout.symbols import find_symbol
from gpujump.readers.layout.timing import Timing, find_timing, own_timings
from gpujump.readers.options import ReadOptions
from gpujump.readers.spelling.instants import lenient
from gpujump.readers.spelling.labels import look_alikes, to_labels
from gpujump.readers.vocabulary import PRICE_ROLES, mentions_log

_EXTRAS = ("exchange", "condition", "correction")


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
    symbol = find_symbol(sample, columns, times)
    columns = [column for column in columns if column not in symbol]
    paths = Paths(sample, times, sample.codes(symbol[0]) if symbol else None)
    _refuse_returns(sample, columns)
    series = find_series(paths, columns, bool(symbol))
    _refuse_logarithms(sample, series[0])
    if options.sampling == "business" and any(one.size is None for one in series):
        raise InputError(
            f"{source.label}: business time needs the volume of each row; name it with --size"
        )
    extras = {role: sample.roles.index(role) for role in _EXTRAS if role in sample.roles}
    labels = to_labels(sample.columns[symbol[0]]).dictionary.to_pylist() if symbol else []
    if own := own_timings(sample, timing, [one.price[0] for one in series]):
        sample.guesses["time"] = "for each symbol, the nearest column of times on its left"
    return Layout(
        timing=timing,
        series=tuple(series),
        symbol=symbol,
        extras=extras if len(series) == 1 else {},
        decimal=sample.decimal,
        warnings=(*_mixed_rows(sample, columns), *_look_alikes(labels)),
        symbol_is_blank=bool(symbol) and not any(labels),
        one_sided=_is_one_sided(sample, series),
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


def _look_alikes(labels: list[str]) -> list[str]:
    pair = look_alikes(labels)
    return (
        [f"the symbols {pair[0]!r} and {pair[1]!r} look alike, but are two assets"] if pair else []
    )


def _is_one_sided(sample: Sample, series: list[Series]) -> bool:
    """Whether a quote leaves out the side that did not change, as MetaTrader's ticks do."""
    if len(series) > 1 or series[0].kind != "quotes" or len(series[0].price) != 2:
        return False
    bid, ask = (np.isnan(np.asarray(sample.numbers(c), float)) for c in series[0].price)
    if not bid.ndim or not ask.ndim or min((bid & ~ask).mean(), (ask & ~bid).mean()) < 0.03:
        return False
    sample.guesses["quotes"] = "a side that is left empty has not changed"
    return True


def _mixed_rows(sample: Sample, columns: list[int]) -> list[str]:
    for column in columns[:30]:
        values = sample.columns[column]
        if values.type == "string" and len(distinct := values.unique()) <= 8:
            kinds = {str(value).upper().removeprefix("BEST_") for value in distinct}
            if {"BID", "ASK", "TRADE"} <= kinds:
                return [
                    f"{sample.title(column)} shows that trades, bids and asks are mixed in one "
                    "column, which makes prices bounce; keep one kind of row"
                ]
    return []
