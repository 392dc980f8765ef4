"""Which column says whose price a row is. Missing it would mix assets into one path."""

from __future__ import annotations

import shlex

import numpy as np
import pyarrow as pa

from gpujump.readers import naming
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths
from gpujump.readers.vocabulary import PRICE_ROLES, is_ticker

_SIDES = {"TRUE", "FALSE", "BUY", "SELL", "BID", "ASK", "TRADE"}
_NEVER = (*PRICE_ROLES, "open", "high", "low", "size", "amount")
_SHARED = ("currency", "series", "market")  # many assets have one of these in common
_PARTING = (None, "symbol", "identifier", "label", "exchange")
_CONTRACTS_APART = 0.001  # a mean log change from row to row


def find_symbol(sample: Sample, columns: list[int], times: np.ndarray) -> tuple[int, ...]:
    """The symbol's column, with that of its suffix if there is one; or none."""
    told = sample.options.symbol
    if sample.options.wide or (told and told in naming.partitions(sample.source.path)):
        return ()
    if told:
        return tuple(sample.find(told, "--symbol")[:2])
    tried = [c for c in columns if c < 60 or sample.roles[c]]
    labels = [column for column in tried if _can_label(sample, column)]
    by_role = {role: [c for c in labels if sample.roles[c] == role] for role in set(sample.roles)}
    named = by_role.get("symbol", [])
    filled = [column for column in named + by_role.get("identifier", []) if sample.filled(column)]
    # With no column called a price, whole numbers under STOCK may be its prices.
    if filled and (filled[0] in named or sample.numbers(filled[0]) is None or _priced(sample)):
        chosen = filled[0]
    elif (found := _by_values(sample, labels, columns, times)) is not None:
        chosen = found
    else:
        return tuple(named[:1])
    if [chosen] != named:
        sample.guesses["symbol"] = f"{sample.title(chosen)} (--symbol)"
    return (chosen, *[c for c in columns if sample.roles[c] == "suffix"][:1])


def _can_label(sample: Sample, column: int) -> bool:
    kind = sample.columns[column].type
    if sample.roles[column] in _NEVER or pa.types.is_nested(kind) or pa.types.is_boolean(kind):
        return False
    if isinstance(kind, pa.BaseExtensionType):  # such as a UUID, which Arrow cannot group
        return False
    numbers = sample.numbers(column)
    whole = numbers is None or not (numbers % 1 > 0).any()
    return whole or sample.roles[column] == "symbol"


def _priced(sample: Sample) -> list[int]:
    return [column for column, role in enumerate(sample.roles) if role in PRICE_ROLES]


def _by_values(
    sample: Sample, labels: list[int], columns: list[int], times: np.ndarray
) -> int | None:
    """A column that separates rows into smooth paths, or that holds the file's one ticker."""
    numeric = _priced(sample) or [c for c in columns[:12] if sample.has_prices(c)]
    is_text = {column: sample.numbers(column) is None for column in labels[:30]}
    ranked = sorted(is_text, key=lambda c: (sample.roles[c] != "label", not is_text[c]))
    for column in ranked:
        if sample.roles[column] not in ("exchange", "condition", "correction"):
            prices = [c for c in numeric[:5] if c != column]
            if _separates(sample, column, prices, times, is_text[column]):
                return column
    return next(
        (column for column in ranked if _holds_names(sample, column, is_text[column])), None
    )


def _holds_names(sample: Sample, column: int, is_text: bool) -> bool:
    """Whether a column has a few names under a fitting header, or runs of tickers under none."""
    values = _names(sample, column)
    if sample.roles[column] == "label":
        is_few = len(values) == 1 or (is_text and len(values) < min(50, sample.rows / 3))
        return is_few and sample.filled(column) > 0 and sample.names[column].lower() not in _SHARED
    if sample.named or not is_text or column > 2 or values & _SIDES:
        return False
    runs = np.count_nonzero(np.diff(sample.codes(column))) + 1
    return runs == len(values) and all(is_ticker(v) and (len(v) > 1 or not column) for v in values)


def _separates(
    sample: Sample, column: int, prices: list[int], times: np.ndarray, is_text: bool
) -> bool:
    codes = sample.codes(column)
    if not 1 < len(np.unique(codes)) <= sample.rows / 2:
        return False
    mixed, apart = Paths(sample, times, None), Paths(sample, times, codes)
    if mixed.repeats() > 0.3 and apart.repeats() < 0.01:
        return is_text or any(apart.roughness(c) < mixed.roughness(c) / 2 for c in prices)
    # Buys and sells are apart too, by the spread; contracts' names leave no such doubt.
    names = _names(sample, column)
    least = (
        _CONTRACTS_APART
        if is_text and all(len(n) > 2 and is_ticker(n) for n in names) and not names & _SIDES
        else 0.01
    )
    return any(_is_smoother(apart, mixed, price, least) for price in prices)


def _names(sample: Sample, column: int) -> set[str]:
    return {str(value).strip() for value in sample.columns[column].unique()[:50]}


def _is_smoother(apart: Paths, mixed: Paths, price: int, least: float) -> bool:
    rough = mixed.roughness(price)
    moves = rough > least and apart.steps(price, price).any()
    return bool(moves and apart.roughness(price) < min(0.02, rough / 5))


def mixed_assets(mixed: Paths, symbol: tuple[int, ...], price: int) -> list[str]:
    """The warning for a column, such as an expiry or a strike, that parts one symbol's prices."""
    sample = mixed.sample
    if len(symbol) > 1 or mixed.roughness(price) <= _CONTRACTS_APART:
        return []
    own = sample.codes(symbol[0]).astype(np.int64) if symbol else 0
    for column in range(min(len(sample.names), 30)):
        if sample.roles[column] not in _PARTING or column in (price, *symbol):
            continue
        codes = sample.codes(column) + 1
        if not 1 < len(np.unique(codes)) <= sample.rows / 10:
            continue
        names = {name.upper().lstrip("-") for name in _names(sample, column)}
        if names & _SIDES or all(len(name) < 2 for name in names):
            continue
        apart = Paths(sample, mixed.times, own * (int(codes.max()) + 1) + codes)
        if _is_smoother(apart, mixed, price, _CONTRACTS_APART):
            both = ",".join(sample.names[c] or str(c + 1) for c in (*symbol, column))
            return [
                f"prices leap between the values of {sample.title(column)}, which gives false "
                f"jumps; if these are different assets, give --symbol {shlex.quote(both)}"
            ]
    return []
