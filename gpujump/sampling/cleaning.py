"""``--clean taq``: the trade filters of Bos and Janus (2013, section 5.1), and quote filters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpujump.errors import InputError
from gpujump.panel.notes import Notes
from gpujump.sampling import reasons
from gpujump.sampling.medians import group_medians, rolling_medians
from gpujump.sampling.repair.asset_days import ABSENT
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import Ticks, decode, floats, run_bounds, run_starts

if TYPE_CHECKING:
    import pyarrow as pa

REGULAR_CONDITIONS = frozenset(["", "@", "E", "@E", "F", "FI", "@F", "@FI", "I", "@I"])
# The same in Polygon's numbers: regular, automatic, sweep and odd lot. Then come flags that say
# nothing of the price: exempt from the trade-through rule, short-sale limits, the issuer's status.
REGULAR_NUMBERS = frozenset([0, 3, 14, 37, 41, *range(57, 72)])
OFF_EXCHANGE = ("D", "ADF", "TRF", "FINRA", "4")  # reports of trades made elsewhere
WIDEST_SPREAD = 50  # times the day's median
FARTHEST_QUOTE = 10  # mean absolute deviations
NEIGHBOURS = 50

_AUCTIONS = frozenset("O6")  # only the listing exchange holds the opening and closing auction
_AUCTION_NUMBERS = frozenset([8, 17, 19])
_PASSING = {"exchange": b"", "regular": True, "auction": False, "corrected": False} | ABSENT

Step = tuple[str, str, Callable[[Ticks], Ticks]]
"""What the rows that pass are, why the others are dropped, and the filter."""


def annotate(ticks: Ticks, batch: pa.RecordBatch, scheme: Scheme) -> Ticks:
    """Add the columns that the filters read, in a form that needs no dictionary."""
    unused = () if scheme.repairs and (scheme.before or scheme.after) else ("open", "high", "low")
    columns = ticks.without(*unused).columns
    present = batch.schema.names if scheme.clean else ()
    if "exchange" in present:
        codes, names = decode(batch.column("exchange"))
        columns["exchange"] = np.array([_exchange_code(name) for name in names])[codes]
    if "condition" in present:
        codes, names = decode(batch.column("condition"))
        regular, auction = np.array([_meaning(name) for name in names]).reshape(-1, 2).T
        columns["regular"], columns["auction"] = regular[codes], auction[codes]
    if "correction" in present:
        columns["corrected"] = np.abs(floats(batch.column("correction"))) > 0
    return Ticks(ticks.names, columns)


def _meaning(condition: str) -> tuple[bool, bool]:
    """Whether a sale is regular and whether it is an auction, by TAQ's letters or by numbers."""
    text = "".join(condition.upper().split())
    if text != "6" and re.fullmatch(r"[\d.,;|\[\](){}]+", text):  # alone, 6 is TAQ's closing print
        numbers = {int(number) for number in re.findall(r"(\d+)(?:\.0*)?", condition)}
        return numbers <= REGULAR_NUMBERS, not _AUCTION_NUMBERS.isdisjoint(numbers)
    return text in REGULAR_CONDITIONS, not _AUCTIONS.isdisjoint(text)


def _exchange_code(name: str) -> bytes:
    return name.strip().upper().encode()


def first_steps(rows: int, dropped: Mapping[str, int], scheme: Scheme) -> dict[str, int]:
    """The rows left by the two filters that need no other tick."""
    if not scheme.clean:
        return {}
    priced = rows - dropped[reasons.MISSING_PRICE] - dropped[reasons.NOT_POSITIVE]
    return {
        "read": rows,
        "with a positive price": priced,
        "in trading hours": priced - dropped[reasons.OUTSIDE_HOURS],
    }


def clean(ticks: Ticks, scheme: Scheme) -> tuple[Ticks, Notes]:
    """Filter ticks that are sorted by symbol and time, each asset-day on its own."""
    left, dropped = {}, {}
    for passed, reason, step in _steps(ticks, scheme) if scheme.clean else ():
        before = len(ticks)
        ticks = step(ticks) if before else ticks
        left[passed], dropped[reason] = len(ticks), before - len(ticks)
    return ticks, Notes(cleaning=left, dropped=dropped)


def _steps(ticks: Ticks, scheme: Scheme) -> Iterator[Step]:
    quotes = are_quotes(ticks)
    if "exchange" in ticks:
        yield (
            f"on exchange {scheme.exchange}" if scheme.exchange else "on the primary exchange",
            reasons.OTHER_EXCHANGE,
            lambda ticks: _on_exchange(ticks, scheme.exchange),
        )
    if quotes:
        yield "not crossed", reasons.CROSSED_QUOTE, lambda t: t.take(t["ask"] >= t["bid"])
        yield "not very wide", reasons.WIDE_QUOTE, _not_wide
    if "corrected" in ticks and not quotes:
        yield "not corrected", reasons.CORRECTED, lambda t: t.take(~t["corrected"])
    if "regular" in ticks and not quotes:
        yield "with a regular condition", reasons.IRREGULAR_SALE, lambda t: t.take(t["regular"])
    yield "after merging equal timestamps", reasons.MERGED_TIME, _merge_equal_times
    if quotes:
        yield "not outliers", reasons.OUTLYING_QUOTE, _not_outliers


def are_quotes(ticks: Ticks) -> bool:
    """Whether the price is a mid: only then does a batch have the bid and the ask."""
    return "bid" in ticks


def together(blocks: Sequence[Ticks]) -> Ticks:
    """All the ticks by symbol and time. A filter passes the rows of a file without its column."""
    if len({are_quotes(block) for block in blocks}) > 1:
        raise InputError("--clean taq was given both trades and quotes; read the two kinds apart")
    return Ticks.concat(blocks, _PASSING).by_symbol_and_time()


def _days(ticks: Ticks) -> np.ndarray:
    """The number of each tick's asset-day."""
    return np.cumsum(run_starts(ticks["symbol"], ticks["date"])) - 1


def _on_exchange(ticks: Ticks, exchange: str | None) -> Ticks:
    """The named exchange; or each day the one that held an auction, or else the busiest."""
    if exchange:
        return ticks.take(ticks["exchange"] == _exchange_code(exchange))
    names, codes = np.unique(ticks["exchange"], return_inverse=True)
    days = _days(ticks)

    def total(weights: np.ndarray | None) -> np.ndarray:
        size = (days[-1] + 1) * len(names)
        return np.bincount(days * len(names) + codes, weights, size).reshape(-1, len(names))

    counts = total(None)
    on_exchange = (counts > 0) & ~np.isin(names, [_exchange_code(name) for name in OFF_EXCHANGE])
    ranks = [counts, on_exchange]
    if not are_quotes(ticks):
        volume = total(np.nan_to_num(ticks["size"])) if "size" in ticks else counts
        auction = total(ticks["auction"]) > 0 if "auction" in ticks else on_exchange
        ranks = [counts, volume, auction, on_exchange]
    primary = np.lexsort(ranks, axis=-1)[:, -1]
    return ticks.take(codes == primary[days])


def _not_wide(ticks: Ticks) -> Ticks:
    spreads, days = ticks["ask"] - ticks["bid"], _days(ticks)
    usual = group_medians(spreads, days)[days]
    return ticks.take((spreads <= WIDEST_SPREAD * usual) | (usual == 0))


def _merge_equal_times(ticks: Ticks) -> Ticks:
    """One tick per timestamp, with the median price (or bid and ask) and the summed size."""
    starts = run_starts(ticks["symbol"], ticks["time"])
    if starts.all():
        return ticks
    groups = np.cumsum(starts) - 1
    if are_quotes(ticks):
        merged = {side: group_medians(ticks[side], groups) for side in ("bid", "ask")}
        merged["price"] = (merged["bid"] + merged["ask"]) / 2
    else:
        merged = {"price": group_medians(ticks["price"], groups)}
    if "size" in ticks:
        merged["size"] = np.bincount(groups, np.nan_to_num(ticks["size"]))
    return ticks.take(starts).with_columns(**merged)


def _not_outliers(ticks: Ticks) -> Ticks:
    """Drop a mid far from the median of its neighbours, unless the quoted spread explains it."""
    days = _days(ticks)
    firsts, stops = run_bounds(days)
    medians = rolling_medians(ticks["price"], firsts[days], stops[days], NEIGHBOURS)
    deviations = np.abs(ticks["price"] - medians)
    mean_deviations = np.bincount(days, deviations) / (stops - firsts)
    scales = np.maximum(mean_deviations, group_medians(ticks["ask"] - ticks["bid"], days))
    return ticks.take(deviations <= FARTHEST_QUOTE * scales[days])
