"""What is kept of one piece of the input, until all pieces are sampled together."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpujump.panel.notes import Notes
from gpujump.sampling.thinning import Thinned
from gpujump.sampling.ticks import Ticks

Place = tuple[int, int]
"""Where a block was in the input: the number of its piece, and of its batch within that."""


@dataclass(frozen=True, eq=False)
class Partial:
    """The prices that can still matter. However the input is cut, its partials give one panel.

    Attributes
    ----------
    blocks
        Thinned prices or, if the scheme needs them, all the ticks in trading hours.
    width
        The columns that the longest of its days needs.
    """

    blocks: tuple[tuple[Place, Thinned | Ticks], ...] = ()
    notes: Notes = field(default_factory=Notes)
    width: int = 0

    @classmethod
    def merge(cls, partials: Iterable[Partial]) -> Partial:
        """All the partials as one, with its blocks in file order. No price is copied."""
        parts = list(partials)
        blocks = (placed for part in parts for placed in part.blocks)
        return cls(
            tuple(sorted(blocks, key=lambda placed: placed[0])),
            Notes.merge(part.notes for part in parts),
            max((part.width for part in parts), default=0),
        )

    @property
    def last(self) -> int | None:
        """The time of the latest price."""
        times = [b.visits["last"] if isinstance(b, Thinned) else b["time"] for _, b in self.blocks]
        return max((int(own.max()) for own in times), default=None)

    @property
    def nbytes(self) -> int:
        return sum(block.nbytes for _, block in self.blocks)

    def sizes(self) -> dict[str, int]:
        """For each symbol, about how many values sampling it will hold."""
        total: Counter[str] = Counter()
        for _, block in self.blocks:
            total.update(dict(zip(block.names, block.sizes().tolist(), strict=True)))
        return dict(total)

    def joined(self) -> Partial:
        """The same in one block, which is quicker to split. Its pieces must be consecutive."""
        thinned = [block for _, block in self.blocks if isinstance(block, Thinned)]
        if len(thinned) < 2:
            return self
        return replace(self, blocks=((self.blocks[0][0], Thinned.concat(thinned)),))

    def split(self, first_names: Sequence[str]) -> list[Partial]:
        """Cut by symbol: each of the sorted `first_names` starts a part. Part 0 has the notes."""
        parts: list[list[tuple[Place, Thinned | Ticks]]] = [[] for _ in range(len(first_names) + 1)]
        for place, block in self.blocks:
            groups = np.array([bisect_right(first_names, name) for name in block.names], np.int32)
            whole = groups.min() == groups.max()
            for group, piece in ({int(groups[0]): block} if whole else block.split(groups)).items():
                parts[group].append((place, piece))
        return [
            Partial(tuple(blocks), Notes() if number else self.notes, self.width)
            for number, blocks in enumerate(parts)
        ]
