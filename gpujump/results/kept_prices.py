"""The prices that a causal result keeps, and how new input changes them.

- A file that is read again replaces what it gave before, unless it has moved on to later prices,
  as a rolling window does: then its earlier days stay.
- Different files add up, as they do in one scan. One that is no longer named loses nothing, but
  for the asset-days that a new file repeats exactly.
- A table or a panel has no name to come back under. It replaces the asset-days that it covers.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from gpujump.panel import Notes
from gpujump.results.folder import Draft, Stored
from gpujump.results.overview import arrow_bytes, read_arrow
from gpujump.results.price_blocks import Block, days_of, new_path, pack, united, without

if TYPE_CHECKING:
    import pandas as pd

INDEX = "details/prices.arrow"
_PAIR = ["symbol", "date"]
_TYPES = {"origin": pa.binary(), "sampled": pa.bool_(), "offset": pa.int64(), "length": pa.int64()}

Selects = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Which pairs of symbol and date the input was limited to."""


@dataclass(frozen=True)
class Change:
    """The asset-days (``symbol``, ``date``) whose prices changed, and how many came unchanged."""

    days: pd.DataFrame
    repeated: int = 0


@dataclass(frozen=True)
class KeptPrices:
    """`blocks` are in the order of the input, so that of equal stamps the later one counts."""

    blocks: Sequence[Block] = ()

    @classmethod
    def of(cls, stored: Stored) -> KeptPrices:
        rows = read_arrow(stored.open(INDEX)).to_pylist() if INDEX in stored.run["files"] else []
        return cls([Block(**row | {"origin": os.fsdecode(row["origin"])}) for row in rows])

    def to_bytes(self) -> bytes:
        schema = pa.schema({f.name: _TYPES.get(f.name, pa.string()) for f in fields(Block)})
        rows = [vars(block) | {"origin": os.fsencode(block.origin)} for block in self.blocks]
        return arrow_bytes(pa.Table.from_pylist(rows, schema))

    @property
    def paths(self) -> list[str]:
        return sorted({block.path for block in self.blocks})

    @property
    def origins(self) -> set[str]:
        return {block.origin for block in self.blocks}

    def dropped(self) -> Notes:
        """The input rows that reading left out, with each file counted once."""
        return Notes.merge(Notes(dropped=json.loads(block.dropped)) for block in self.blocks)

    def days(self, stored: Stored, numbers: Sequence[int]) -> pd.DataFrame:
        """The `days_of` some blocks, with the ``block``, ``origin`` and ``sampled`` of each."""
        import pandas as pd

        chosen = ((number, self.blocks[number]) for number in numbers)
        return pd.concat(
            days_of(block.load(stored)).assign(block=n, origin=block.origin, sampled=block.sampled)
            for n, block in chosen
        ).reset_index(drop=True)

    def updated(
        self,
        blocks: Sequence[Block],
        days: Sequence[pd.DataFrame],
        listed: Sequence[str],
        selects: Selects,
        draft: Draft,
    ) -> tuple[KeptPrices, Change]:
        """With the new `blocks`, which hold `days`. `listed` are all the files of the input."""
        import pandas as pd

        if not blocks:
            return self, Change(pd.DataFrame({"symbol": [], "date": np.empty(0, "M8[s]")}))
        new, named, again = (
            united(days, "origin"),
            set(listed),
            {b.origin for b in blocks} - {""},
        )
        first, last = min(b.first for b in blocks), max(b.last for b in blocks)
        touched = [
            number
            for number, block in enumerate(self.blocks)
            if block.origin in again
            or (block.origin not in named and block.first <= last and block.last >= first)
        ]
        kept = [[block] for block in self.blocks]
        gone = new[:0]
        if touched:
            old = self.days(draft.stored, touched)
            lost = _replaced(old, new, selects) | _covered(old, new, again)
            for number, own in old.assign(lost=lost).groupby("block"):
                kept[number] = _less(self.blocks[number], own, draft)
            gone = old[lost]
        ordered = _in_input_order(self.blocks, kept, blocks, listed)
        return KeptPrices(ordered), _change(gone, new)


def _replaced(old: pd.DataFrame, new: pd.DataFrame, selects: Selects) -> np.ndarray:
    """The old days of the files that were read again, but for those that a file has left behind."""
    spans = new[new["origin"] != ""].groupby("origin")
    bounds = spans.agg(
        start=("first", "min"), end=("last", "max"), since=("date", "min"), until=("date", "max")
    )
    own = old.join(bounds, on="origin", how="inner")
    if own.empty:
        return np.zeros(len(old), bool)
    of_file = own.groupby("origin")
    # A stray stamp from the future must not hide that the file has moved on.
    reached = own[own["date"] <= own["until"]].groupby("origin")["last"].max()
    was_since, was_until = (of_file["date"].transform(end) for end in ("min", "max"))
    moved_on = (
        (own["start"] > of_file["first"].transform("min"))
        & (own["end"] > reached.reindex(own["origin"]).to_numpy())
        & ((was_since < was_until) | (own["until"] > was_until))
    )
    moved_back = (own["until"] < was_since) & (was_since <= np.datetime64("today"))
    left_behind = moved_back | (
        moved_on & (own["date"] <= own["since"]) & (own["first"] < own["start"])
    )
    asked = selects(own["symbol"].to_numpy(object), own["date"].to_numpy("M8[D]"))
    return old.index.isin(own.index[asked & ~left_behind])


def _covered(old: pd.DataFrame, new: pd.DataFrame, again: set[str]) -> np.ndarray:
    """The old days that new ones repeat or, where either has no file, span."""
    of_file = old.groupby(["origin", *_PAIR])["digest"].transform("sum")
    both = old.assign(digest=of_file).reset_index().merge(new, on=_PAIR, suffixes=("", "_new"))
    nameless = (both["origin"] == "") | both["origin"].isin(again) | (both["origin_new"] == "")
    spans = (both["first_new"] <= both["first"]) & (both["last_new"] >= both["last"])
    covered = both["sampled"] | (nameless & spans) | (both["digest"] == both["digest_new"])
    return old.index.isin(both["index"][covered])


def _less(block: Block, days: pd.DataFrame, draft: Draft) -> list[Block]:
    """The block without its days that are ``lost``."""
    if not days["lost"].any():
        return [block]
    if days["lost"].all():
        return []
    rest = without(block.load(draft.stored), days[days["lost"]])
    packed = pack([(block.origin, rest)], new_path(), False)
    draft.write(packed.path, packed.content)
    return packed.blocks


def _in_input_order(
    before: Sequence[Block], kept: list[list[Block]], new: Sequence[Block], listed: Sequence[str]
) -> list[Block]:
    """A file keeps its place. A new one goes before the next known file of the input, or last."""
    places = {block.origin: float(number) for number, block in enumerate(before) if block.origin}
    starts = {block.origin: number for number, block in reversed(list(enumerate(before)))}
    following = len(before)
    for path in reversed(listed):
        following = starts.get(path, following)
        places[path] = places[path] + 0.25 if path in places else following - 0.5
    again = {block.origin for block in new}
    placed = [
        (float(number), replace(block, origin="") if block.origin in again else block)
        for number, blocks in enumerate(kept)
        for block in blocks
    ]
    placed += [(places.get(block.origin, len(before)), block) for block in new]
    return [block for _, block in sorted(placed, key=lambda pair: pair[0])]


def _change(gone: pd.DataFrame, new: pd.DataFrame) -> Change:
    import pandas as pd

    was, now = (days.groupby(_PAIR)["digest"].sum().reset_index() for days in (gone, new))
    differing = pd.concat([was, now]).drop_duplicates(keep=False)
    return Change(differing[_PAIR].drop_duplicates(), len(was.merge(now)))
