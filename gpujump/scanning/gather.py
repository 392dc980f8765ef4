"""Runs reading tasks. Their prices stay with the runner, and the caller learns what they hold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.cluster import Task
from gpujump.panel import Notes, Panel
from gpujump.results.price_blocks import Block, Packed, Prices, new_path, pack
from gpujump.sampling import Partial
from gpujump.scanning.job import Run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Survey:
    """Of one task's prices: how many each symbol has, and the time of the latest."""

    sizes: dict[str, int]
    width: int
    last: int | None
    notes: Notes
    packed: Packed | None


@dataclass
class Gathered:
    """The prices of several tasks.

    Attributes
    ----------
    loads, spans, lasts
        For each task: its list of prices, its first and last symbol, and its latest time.
    blocks, days
        If they were written to the result, the blocks and their `Packed.days`.
    """

    loads: list[Task] = field(default_factory=list)
    spans: list[tuple[str, str] | None] = field(default_factory=list)
    lasts: list[int | None] = field(default_factory=list)
    sizes: Counter[str] = field(default_factory=Counter)
    width: int = 0
    notes: Notes = field(default_factory=Notes)
    blocks: list[Block] = field(default_factory=list)
    days: list[pd.DataFrame] = field(default_factory=list)
    spills: bool = True


def gather(tasks: Sequence[Task], run: Run, *, store: bool, hold: bool) -> Gathered:
    """With `store`, the prices are written to the result; with `hold`, kept for the next stage.

    Only prices that are not held have their days listed, to compare them with stored ones.
    """
    pairs = [
        replace(one, function=_Surveyed(one.function, new_path() * store, hold)).split(2)
        for one in tasks
    ]
    found = Gathered([load for load, _ in pairs], spills=all(one.spills for one in tasks))
    surveys: dict[int, Survey] = {}

    def collect(position: int, survey: Survey) -> None:
        found.sizes.update(survey.sizes)
        if (packed := survey.packed) is not None and run.draft is not None:
            run.draft.write(packed.path, packed.content)
            packed = replace(packed, content=b"")
        ends = (min(survey.sizes), max(survey.sizes)) if survey.sizes else ()
        surveys[position] = replace(survey, sizes=dict.fromkeys(ends, 0), packed=packed)

    run.runner.run([survey for _, survey in pairs], collect, keep=found.loads if hold else ())
    for _, survey in sorted(surveys.items()):
        found.spans.append((min(survey.sizes), max(survey.sizes)) if survey.sizes else None)
        found.lasts.append(survey.last)
        found.width = max(found.width, survey.width)
        found.blocks += survey.packed.blocks if survey.packed else ()
        found.days += survey.packed.days if survey.packed else ()
    found.notes = Notes.merge(survey.notes for _, survey in sorted(surveys.items()))
    return found


@dataclass(frozen=True)
class _Surveyed:
    """Wraps a reading task. `path` is the file of the result that its prices go to, if any."""

    func: Callable[..., list[tuple[str, Prices]]]
    path: str
    hold: bool

    def __call__(self, *args: Any) -> tuple[list[Prices], Survey]:
        inputs = self.func(*args)
        packed = pack(inputs, self.path, with_days=not self.hold) if self.path else None
        panels = [prices for _, prices in inputs if isinstance(prices, Panel) and len(prices)]
        merged = Partial.merge(prices for _, prices in inputs if isinstance(prices, Partial))
        sizes = Counter(merged.sizes())
        for panel in panels:
            rows = np.bincount(panel.codes, minlength=len(panel.names)) * panel.shape[1]
            sizes.update(dict(zip(panel.names, rows.tolist(), strict=True)))
        width = max([merged.width, *(panel.shape[1] for panel in panels)])
        load: list[Prices] = [replace(merged, notes=Notes()), *panels] if self.hold else []
        return load, Survey(sizes, width, merged.last, merged.notes, packed)
