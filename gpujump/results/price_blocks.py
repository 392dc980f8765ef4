"""Prices as a result keeps them: in blocks, each from one input and a range of dates."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gpujump.errors import InputError
from gpujump.panel import Notes, Panel
from gpujump.results.folder import Stored
from gpujump.sampling import Partial

if TYPE_CHECKING:
    import pandas as pd

Prices: TypeAlias = Partial | Panel
"""Gathered from files or a table, or already sampled by the user."""

_CUT_AGES = np.array([1000, 100, 10], "m8[D]")  # most corrections are of the last few days
_WHOLE_DAY = {"first": np.iinfo(np.int64).min, "last": np.iinfo(np.int64).max}


@dataclass(frozen=True)
class Block:
    """Where some prices are. `origin` is the input file, or empty if no file answers for them.

    `first` and `last` are dates. `dropped` is JSON: the rows of the file that reading left out.
    """

    origin: str
    sampled: bool
    first: str
    last: str
    path: str
    offset: int
    length: int
    dropped: str = "{}"

    def load(self, stored: Stored) -> Prices:
        with stored.open(self.path) as file:
            file.seek(self.offset)
            content = file.read(self.length)
        try:
            return (Panel._from_bytes if self.sampled else Partial.from_bytes)(content)
        except (ValueError, KeyError, EOFError, OSError) as error:
            raise InputError(
                f"{stored.root / self.path} is damaged ({error}): scan again without --append"
            ) from None


@dataclass(frozen=True)
class Packed:
    """The content of the file `path`, its blocks, and the `days_of` each with its ``origin``."""

    path: str
    content: bytes
    blocks: list[Block]
    days: list[pd.DataFrame]


def new_path() -> str:
    return f"details/prices/{uuid.uuid4().hex}.bin"


def pack(inputs: Iterable[tuple[str, Prices]], path: str, with_days: bool) -> Packed:
    """The prices of each origin as the blocks of one file."""
    contents, blocks, days, offset = [], [], [], 0
    for origin, prices in inputs:
        held, dropped = days_of(prices), json.dumps(dict(prices.notes.dropped))
        for first, last, part in _cut(prices, np.unique(held["date"].to_numpy("M8[D]"))):
            sampled = isinstance(part, Panel)
            content = part._to_bytes() if isinstance(part, Panel) else part.to_bytes()
            blocks.append(Block(origin, sampled, first, last, path, offset, len(content), dropped))
            contents.append(content)
            offset, dropped = offset + len(content), "{}"
        if with_days:
            days.append(held.assign(origin=origin))
    return Packed(path, b"".join(contents), blocks, days)


def _cut(prices: Prices, dates: np.ndarray) -> Iterator[tuple[str, str, Prices]]:
    if not len(dates):
        return
    ranges = [own for own in np.split(dates, dates.searchsorted(dates[-1] - _CUT_AGES)) if len(own)]
    for own in ranges:
        yield (
            str(own[0]),
            str(own[-1]),
            prices if len(ranges) == 1 else between(prices, *own[[0, -1]]),
        )


def load_from(
    blocks: Sequence[Block], stored: Stored, rank: int, first: np.datetime64
) -> list[tuple[str, Prices]]:
    """The blocks' prices from a date on, as if read. `rank` is the first one's place among all."""
    loaded = (between(block.load(stored), first, None) for block in blocks)
    return [
        ("", prices.placed(order) if isinstance(prices, Partial) else prices)
        for order, prices in enumerate(loaded, rank)
    ]


def between(prices: Prices, first: np.datetime64, last: np.datetime64 | None) -> Prices:
    if isinstance(prices, Partial):
        return prices.between(first, last)
    return replace(prices.select(start=first, end=last), notes=Notes())


def without(prices: Prices, days: pd.DataFrame) -> Prices:
    import pandas as pd

    if isinstance(prices, Partial):
        return prices.without(days["symbol"].to_numpy(object), days["date"].to_numpy("M8[D]"))
    own, others = (pd.MultiIndex.from_frame(d[["symbol", "date"]]) for d in (days_of(prices), days))
    return prices[~own.isin(others)]


def days_of(prices: Prices) -> pd.DataFrame:
    """A row per asset-day: the times of its ``first`` and ``last`` price, and a ``digest``."""
    import pandas as pd

    if isinstance(prices, Panel):
        labels = {"symbol": prices.symbols, "date": prices.dates}
        return _frame(labels | _WHOLE_DAY | {"digest": _digests(prices)})
    days, log = _frame(prices.days()), prices.repairs
    if not len(log):
        return days
    # A day may hold nothing but repairs, as a weekend of filled bars does.
    repairs = {"symbol": log.symbol, "date": log.date, "first": log.time, "last": log.time}
    return united([days, _frame(repairs | {"digest": pd.util.hash_array(log.time)})])


def united(days: Sequence[pd.DataFrame], *also_by: str) -> pd.DataFrame:
    """One row for each asset-day, in however many pieces that was read."""
    import pandas as pd

    grouped = pd.concat(days).groupby([*also_by, "symbol", "date"], sort=False)
    return grouped.agg({"first": "min", "last": "max", "digest": "sum"}).reset_index()


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    symbols = pd.Series(columns["symbol"], dtype=object)
    return pd.DataFrame(columns | {"symbol": symbols, "date": columns["date"].astype("M8[s]")})


def _digests(panel: Panel) -> np.ndarray:
    """Of each row's numbers and their columns, so that NaN on the right changes nothing."""
    from pandas.util import hash_array

    from gpujump.panel.storage import on_host

    values = np.column_stack([panel.open, panel.close, on_host(panel.returns)]).astype(np.float64)
    hashes = hash_array(values.ravel()).reshape(values.shape)
    hashes += np.uint64(1)
    hashes *= hash_array(np.arange(values.shape[1])) | np.uint64(1)
    return hashes.sum(axis=1, where=~np.isnan(values))
