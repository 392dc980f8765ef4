"""The state of a causal result after some earlier dates, from which a revision starts again.

The latest dates each have one and older ones ever fewer, so the days that are recomputed stay in
proportion to the age of the correction.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gpujump.results.folder import Draft, Stored
from gpujump.results.overview import BY_DATE, Overview, arrow_bytes, read_arrow
from gpujump.results.totals import Totals

_AGES_AND_STEPS = ((1, 1), (2, 1), (2, 8), (8, 64), (64, 512))


def checkpoint_dates(dates: np.ndarray) -> np.ndarray:
    """Those of a result's dates that should have one. As dates are added, no old one joins them."""
    counts = {(len(dates) - age) // step * step for age, step in _AGES_AND_STEPS}
    return dates[sorted(count - 1 for count in counts if count > 0)]


@dataclass(frozen=True)
class Checkpoints:
    """`files` are by date, in order.

    Attributes
    ----------
    frozen
        The last date whose prices the result does not keep, as in format version 1. No revision
        reaches back to it.
    stale
        The first date whose rows no longer follow from the kept prices, after ``--no-revise``.
    """

    files: Mapping[np.datetime64, str]
    frozen: np.datetime64 | None = None
    stale: np.datetime64 | None = None

    @classmethod
    def from_run(cls, run: Mapping[str, dict]) -> Checkpoints:
        stored = run.get("checkpoints", {})
        files = {np.datetime64(date): path for date, path in stored.get("files", {}).items()}
        frozen, stale = (stored.get(name) for name in ("frozen", "stale"))
        return cls(files, frozen and np.datetime64(frozen), stale and np.datetime64(stale))

    def to_dict(self) -> dict[str, object]:
        dates = {"frozen": self.frozen, "stale": self.stale}
        files = {str(date): path for date, path in self.files.items()}
        return {"files": files} | {k: str(date) for k, date in dates.items() if date is not None}

    def before(self, date: np.datetime64) -> Checkpoints:
        return replace(self, files={at: path for at, path in self.files.items() if at < date})

    def latest(self, stored: Stored, now: Overview) -> Overview:
        """The overview as it was at the last checkpoint; with none, before the first date."""
        if not self.files:
            return Overview.empty()
        table = read_arrow(stored.open(self.files[date := max(self.files)]))
        counts = json.loads(table.schema.metadata[b"counts"])
        return now.until(date, Totals.from_table(table), counts)

    def with_states(self, states: list[Overview], draft: Draft, run: int) -> Checkpoints:
        """Those that are still wanted, of these and of `states`, whose last is the result's."""
        new = {state.dates.keys[-1]: state for state in states[:-1] if len(state.dates)}
        dates = np.array(sorted({*self.files, *new}), "M8[D]")
        nearest = np.searchsorted(dates, checkpoint_dates(states[-1].dates.keys), "right") - 1
        files = {}
        for date in sorted({*dates[nearest[nearest >= 0]], *dates[dates == self.frozen]}):
            files[date] = self.files.get(date) or _write(new[date], draft, run)
        return replace(self, files=files)


def _write(state: Overview, draft: Draft, run: int) -> str:
    sums = {name: values for name, values in state.assets.sums.items() if name not in BY_DATE}
    table = replace(state.assets, sums=sums).to_table("symbol")
    path = f"details/checkpoints/{state.dates.keys[-1]}-{run:05d}.arrow"
    draft.write(
        path, arrow_bytes(table.replace_schema_metadata({"counts": json.dumps(state.counts)}))
    )
    return path
