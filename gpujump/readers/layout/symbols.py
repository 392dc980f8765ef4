"""Which column says whose price a row is. Missing it would mix assets into one path."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from gpujump.readers import naming
from gpujump.readers.layout.sample import Sample
from gpujump.readers.layout.series import Paths
from gpujump.readers.vocabulary import is_ticker

_SIDES = {"TRUE", "FALSE", "BUY", "SELL", "BID", "ASK", "TRADE"}
_NEVER = ("price", "close", "open", "high", "low", "bid", "ask", "mid", "size", "amount")


def find_symbol(sample: Sample, columns: list[int], times: np.ndarray) -> tuple[int, ...]:
    """The symbol's column, with that of its suffix if there is one; or none."""
    told = sample.options.symbol
    if sample.options.wide or (told and told in naming.partitions(sample.source.path)):
        return ()
    if told:
        return tuple(sample.find(told, "--symbol")[:2])
    labels = [column for column in columns if _can_label(sample, column)]
    by_role = {role: [c for c in labels if sample.roles[c] == role] for role in set(sample.roles)}
    named = by_role.get("symbol", [])
    filled = [column for column in named + by_role.get("identifier", []) if sample.filled(column)]
    if filled and filled[0] in named:
        chosen = filled[0]
    elif filled and (sample.numbers(filled[0]) is None or not _is_last_number(sample, filled[0])):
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
    numbers = sample.numbers(column)
    whole = numbers is None or not (numbers % 1 > 0).any()
    return whole or sample.roles[column] == "symbol"


def _is_last_number(sample: Sample, column: int) -> bool:
    """Whether a column such as STOCK may be an asset's prices, since no column is called that."""
    return not any(role in _NEVER for role in sample.roles)


def _by_values(
    sample: Sample, labels: list[int], columns: list[int], times: np.ndarray
) -> int | None:
    """A column that separates rows into smooth paths, or that holds the file's one ticker."""
    priced = [c for c in columns if sample.roles[c] in _NEVER[:7]]
    numeric = priced or [c for c in columns[:12] if sample.has_prices(c)]
    is_text = {column: sample.numbers(column) is None for column in labels[:30]}
    ranked = sorted(is_text, key=lambda c: (sample.roles[c] != "label", not is_text[c]))
    for column in ranked:
        if sample.roles[column] not in ("exchange", "condition", "correction"):
            prices = [c for c in numeric[:5] if c != column]
            if _separates(sample, column, prices, times, is_text[column]):
                return column
    for column in ranked:
        values = {str(value).strip() for value in sample.columns[column].unique()[:50]}
        if (
            sample.roles[column] == "label"
            and sample.filled(column)
            and sample.names[column].lower() not in ("currency", "series", "market")
        ):
            if len(values) == 1 or (is_text[column] and len(values) < min(50, sample.rows / 3)):
                return column
        elif not sample.named and is_text[column] and column < 3 and not values & _SIDES:
            runs = np.count_nonzero(np.diff(sample.codes(column))) + 1
            if runs == len(values) and all(
                is_ticker(v) and (len(v) > 1 or not column) for v in values
            ):
                return column
    return None


def _separates(
    sample: Sample, column: int, prices: list[int], times: np.ndarray, is_text: bool
) -> bool:
    codes = sample.codes(column)
    if not 1 < len(np.unique(codes)) <= sample.rows / 2:
        return False
    mixed, apart = Paths(sample, times, None), Paths(sample, times, codes)
    if mixed.repeats() > 0.3 and apart.repeats() < 0.01:
        return is_text or any(apart.roughness(c) < mixed.roughness(c) / 2 for c in prices)
    return any(
        apart.roughness(c) < min(0.02, mixed.roughness(c) / 5) and mixed.roughness(c) > 0.01
        for c in prices
        if apart.steps(c, c).any()
    )
