"""Which columns hold the prices: by their names where those tell, in long or wide form."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from gpujump.errors import InputError
from gpujump.readers.layout.by_values import series_by_values
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths, Series
from gpujump.readers.problems import AmbiguousError
from gpujump.readers.vocabulary import (
    PRICE_ROLES,
    is_no_price,
    is_qualifier,
    is_ticker,
    mentions_price,
    role_of,
    split_owner,
)

_Roles = dict[int, str | None]
_MOST_FIELDS = 30  # of one asset


def find_series(paths: Paths, columns: list[int], is_long: bool) -> list[Series]:
    """The series among `columns`: one, or one for each asset if the table is wide."""
    sample, options = paths.sample, paths.sample.options
    _reconsider_letters(paths, columns, is_long)
    told = _told(sample)
    if not is_long and (owned := _owned(paths, columns, told)):
        return owned
    if not is_long and (wide := _wide(paths, columns, told)):
        return wide
    if options.wide:
        raise InputError(f"{sample.label}: --wide needs a header with a symbol above each column")
    roles = {column: sample.roles[column] for column in columns}
    series = _named(paths, roles, told)
    if series is None:
        unknown = [c for c in columns if _may_be_price(sample, c)]
        series = series_by_values(paths, unknown)
        sizes = [c for c, role in roles.items() if role in ("size", "amount")]
        series = replace(series, size=sizes[0]) if sizes else series
    if options.size:
        series = replace(series, size=sample.find(options.size, "--size")[0])
    if not told:
        _record(sample, series, columns)
    return [series]


def _reconsider_letters(paths: Paths, columns: list[int], is_long: bool) -> None:
    """A letter stands for a bar's field only if the values agree."""
    sample = paths.sample
    if sample.source.header.owners or len(columns) > _MOST_FIELDS:
        return
    letters = {sample.names[column].lower(): column for column in columns}
    # Beside the p of a trade, c is its condition.
    if {"p", "c"} <= set(letters) and _moves_like_a_price(paths, letters["p"]):
        codes = sample.positive(letters["c"])
        if not (codes % 1 > 0).any() and not paths.near(letters["c"], letters["p"]):
            sample.roles[letters["c"]] = "other"
    numeric = [column for column in columns if sample.has_prices(column)]
    names = [sample.names[column] for column in numeric]
    is_short = all(is_ticker(name) and (len(name) == 1 or name == "LOW") for name in names)
    if is_long or not is_short or len(numeric) < 2 or set("OHLC") <= set(names):
        return
    # No volume moves like a price, and no open or low stays far from its close.
    if all(_moves_like_a_price(paths, column) for column in numeric) and (
        "V" in names or any(paths.apart(column, numeric[0]) for column in numeric[1:])
    ):
        for column in numeric:
            sample.roles[column] = None


def _moves_like_a_price(paths: Paths, column: int) -> bool:
    steps = np.diff(paths.logs(column))
    return bool((steps > 0).any() and (steps < 0).any()) and paths.is_smooth(column)


def _told(sample: Sample) -> list[int]:
    text = sample.options.price
    if not text:
        return []
    if text.lower() == "mid" and "mid" not in sample.roles:
        for sides in (("bid", "ask"), ("bid close", "ask close")):
            if set(sides) <= set(sample.roles):
                return [sample.roles.index(side) for side in sides]
    splits = [split_owner(name) for name in sample.names] if text not in sample.names else []
    fields = [c for c, split in enumerate(splits) if split and split[1].lower() == text.lower()]
    if len(fields) > 1 and role_of(text) not in sample.roles:
        return fields
    return sample.find(text, "--price")


def _may_be_price(sample: Sample, column: int) -> bool:
    name, role = sample.names[column], sample.roles[column]
    is_row_number = column == 0 and sample.named and not name
    unknown = role is None and not is_no_price(name) and not is_row_number
    return unknown and sample.numbers(column) is not None


def _record(sample: Sample, series: Series, columns: list[int]) -> None:
    """State the choice, unless a column called price or close had no rival."""
    rivals = [c for c in columns if sample.roles[c] in PRICE_ROLES]
    if len(series.price) == 2:
        chosen = f"the mid of {sample.title(series.price[0])} and {sample.title(series.price[1])}"
    elif rivals != list(series.price):
        chosen = sample.title(series.price[0])
    else:
        return
    opening = f", bars that open at {sample.titles(series.open)}" if series.open else ""
    sample.guesses["price"] = f"{chosen}{opening * (not sample.named)} (--price)"


def _named(paths: Paths, roles: _Roles, told: list[int]) -> Series | None:
    """The series that the names of one asset's columns describe."""
    sample = paths.sample
    by_role: dict[str | None, list[int]] = defaultdict(list)
    for column, role in roles.items():
        if sample.has_prices(column):
            by_role[role].append(column)
    if len(told) > 2:
        raise InputError(f"{sample.label}: --price takes one column, or two for a bid and an ask")
    price = tuple(told) or _choose(paths, by_role) or _empty(roles)
    if not price:
        return None
    fields = [roles.get(column) or "" for column in price]
    wanted = [f.replace("close", "open") if f != "price" else "open" for f in fields]
    opens = tuple(by_role[role][0] for role in wanted if "open" in role and by_role[role])
    is_close = all(field.endswith("close") for field in fields)
    if len(opens) != len(price) or wanted == fields or not all(map(paths.opens, opens, price)):
        opens = ()
    sizes = by_role["size"] or by_role["amount"] or [c for c, r in roles.items() if r == "size"]
    kind = "trades" if sizes and "open" not in fields else "prices"
    if opens or is_close:
        kind = "bars"
    elif len(price) == 2 or fields[0] in ("bid", "ask", "mid"):
        kind = "quotes"
    if len(price) == 2 and not paths.at_most(*price) and paths.at_most(*price[::-1]) and told:
        price = price[::-1]
    series = Series(kind, price, opens, sizes[0] if sizes else None)
    high, low = (_bound(paths, by_role, price, fields, name) for name in ("high", "low"))
    return replace(series, high=high, low=low) if kind == "bars" and high and low else series


def _bound(
    paths: Paths,
    by_role: dict[str | None, list[int]],
    price: tuple[int, ...],
    fields: list[str],
    name: str,
) -> tuple[int, ...]:
    """The highs or the lows of the bars that close at `price`, if they are on its scale."""
    roles = [field.replace("close", name) if field != "price" else name for field in fields]
    columns = tuple(by_role[role][0] for role in roles if name in role and by_role[role])
    return columns if len(columns) == len(price) and all(map(paths.near, columns, price)) else ()


def _empty(roles: _Roles) -> tuple[int, ...]:
    """A price column that has no prices in the sample. Reading it says what is wrong."""
    return tuple(column for column, role in roles.items() if role in ("price", "close"))[:1]


def _choose(paths: Paths, by_role: dict[str | None, list[int]]) -> tuple[int, ...]:
    sample = paths.sample
    loose = [c for c in by_role[None] if mentions_price(sample.names[c])]
    if exact := sorted(by_role["price"] + by_role["close"]):
        copies = [c for c in loose if not by_role["open"] and paths.near(c, exact[0])]
        # Beside the last price of a snapshot, "close" is yesterday's.
        moves = {c: int(np.count_nonzero(paths.steps(c, c))) for c in exact}
        last = max((moves[c] for c in by_role["price"]), default=0)
        stale = [c for c in by_role["close"] if 20 * max(moves[c], 1) < last]
        return (_only(sample, [c for c in exact + copies if c not in stale]),)
    for bid, ask in (("bid", "ask"), ("bid close", "ask close")):
        if by_role[bid] and by_role[ask] and not by_role["mid close"]:
            return by_role[bid][0], by_role[ask][0]
    sides = [c for role in ("bid close", "ask close", "bid", "ask") for c in by_role[role]]
    weak = [c for c in by_role["value"] if c in paths.price_like(by_role["value"])]
    for columns in (by_role["adjusted close"], by_role["mid close"], by_role["mid"], loose, sides):
        if columns:
            return (_only(sample, columns),)
    return (_only(sample, weak),) if weak else ()


def _only(sample: Sample, columns: list[int]) -> int:
    first, *others = columns
    if all(np.array_equal(sample.positive(c), sample.positive(first), True) for c in others):
        return first
    raise AmbiguousError(
        f"{sample.label}: {sample.titles(columns)} could each be the price; choose one with --price"
        + ", or give --wide if each is an asset" * any(sample.roles[c] is None for c in columns)
    )


def _owned(paths: Paths, columns: list[int], told: list[int]) -> list[Series]:
    """A table with a group of fields for each asset, from a second header row or AAPL.Close."""
    sample = paths.sample
    groups: dict[str, _Roles] = defaultdict(dict)
    if owners := sample.source.header.owners:
        for column in columns:
            groups[owners[column]][column] = sample.roles[column]
    elif not any(sample.roles[c] in PRICE_ROLES for c in columns):
        fields = []
        for column in columns:
            if (split := split_owner(sample.names[column])) and not sample.roles[column]:
                groups[split[0]][column] = role_of(split[1])
                fields.append(split[1])
        several = len(fields) >= 2 * len(groups)
        tickers = all(map(is_ticker, groups)) and not any(map(str.isupper, fields))
        plain = not any(map(is_qualifier, groups)) or (tickers and len(groups) > 2)
        if not (sample.options.wide or (plain and (tickers or several))):
            return []
    found = []
    for owner, roles in groups.items():
        own = [column for column in told if column in roles]
        if owner and (own or not told) and (series := _named(paths, roles, own)):
            found.append(replace(series, symbol=owner))
    if len(found) > 1:
        sample.guesses["form"] = "wide, with columns for each symbol"
    return found


def _wide(paths: Paths, columns: list[int], told: list[int]) -> list[Series]:
    """A table with one column of prices for each asset."""
    sample = paths.sample
    named = [c for c in told or columns if sample.names[c]]
    numeric = [c for c in named if sample.numbers(c) is not None]
    if not sample.options.wide:
        unknown = [c for c in numeric if sample.roles[c] is None]
        tickers = [c for c in unknown if is_ticker(sample.names[c])]
        if told or not _is_wide(paths, numeric, unknown, tickers):
            return []
        # Beside other tickers, LOW and V are tickers too.
        beside = len(tickers) > 1 or (bool(tickers) and len(numeric) == 2)
        homonyms = [c for c in numeric if beside and _is_homonym(paths, c)]
        words = [c for c in sorted(set(unknown) - set(tickers)) if _may_be_price(sample, c)]
        others = paths.price_like(words)
        empty = [c for c in words if not sample.has_prices(c)]
        sizes = [c for c in tickers if paths.is_erratic(c)]
        priced = set(tickers) - set(sizes if len(sizes) < len(tickers) else ())
        named = sorted({*priced, *homonyms, *others, *empty})
        sample.guesses["form"] = "wide, with a column of prices for each symbol (--price picks one)"
        if ignored := [c for c in sorted(set(columns) - set(named)) if sample.names[c]]:
            sample.guesses["columns that are no prices"] = sample.titles(ignored)
    names = [sample.names[column] for column in named]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{sample.label}: two columns are called {twice!r}; rename or remove one")
    return [Series("prices", (column,), symbol=sample.names[column]) for column in named]


def _is_homonym(paths: Paths, column: int) -> bool:
    name = paths.sample.names[column]
    return (
        is_ticker(name)
        and len(name) <= 6
        and name not in ("VOLUME", "SIZE")
        and paths.roughness(column) < 0.2
    )


def _is_wide(paths: Paths, numeric: list[int], unknown: list[int], tickers: list[int]) -> bool:
    sample = paths.sample
    known = [c for c in numeric if sample.roles[c] in (*PRICE_ROLES, "value")]
    if any(mentions_price(sample.names[c]) for c in unknown):
        return False
    if known:
        # The tickers C, PX and BID are no close, price and bid of a table that has little else.
        short = all(is_ticker(sample.names[c]) and len(sample.names[c]) <= 3 for c in known)
        if short and len(tickers) > 20:
            return True
        apart = [c for c in paths.price_like(tickers[:50]) if not paths.near(c, known[0])]
        return short and len(apart) >= len(known) and len(tickers) >= len(numeric) / 2
    prices = paths.price_like([c for c in unknown[:50] if _may_be_price(sample, c)])
    if len(tickers) == len(unknown) and (len(tickers) > 1 or len(numeric) <= 2):
        return bool(tickers) and not _is_one_asset(paths, prices, 4)
    return len(prices) > 1 and not _is_one_asset(paths, prices, 2)


def _is_one_asset(paths: Paths, prices: list[int], least: int) -> bool:
    """Whether columns with unknown names stay as close together as one asset's prices do."""
    if not least <= len(prices) <= 5:
        return False
    gaps = np.abs([paths.logs(column) - paths.logs(prices[0]) for column in prices[1:]])
    gaps = gaps[~np.isnan(gaps)]
    return (
        paths.sample.rows >= 30 and len(gaps) > 0 and gaps.mean() < 2 * paths.roughness(prices[0])
    )
