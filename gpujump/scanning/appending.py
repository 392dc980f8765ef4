"""The rules of an append: what must match the stored result, and what the user is told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.panel.notes import counted
from gpujump.sampling.diagnostics import MOST_OUTSIDE_INFERRED_HOURS
from gpujump.sampling.reasons import OUTSIDE_HOURS
from gpujump.scanning.folder import Draft
from gpujump.scanning.job import Job
from gpujump.scanning.partitions import Partitioned
from gpujump.scanning.parts import named
from gpujump.scanning.past import Past
from gpujump.scanning.result import ScanResult, opened


def to_append_to(draft: Draft) -> ScanResult | None:
    """The folder's result. With none, an append is an ordinary first scan."""
    return None if draft.previous is None else opened(draft.previous)


def past_of(previous: ScanResult | None) -> Past | None:
    if previous is None or previous._stored is None:
        return None
    digest, history = previous._digest, named(previous._parts, "history")
    return Past(previous._stored, digest.assets, digest.dates.keys, history)


def refuse_changes(
    asked: Mapping[str, Any], previous: ScanResult, among: Mapping[str, Any] | None = None
) -> None:
    """Name each of the options `asked` that differs from the stored one."""
    stored = previous.run["options"] if among is None else among
    changes = [
        f"{_flag(name)} is {_shown(value)} now but was {_shown(stored[name])}"
        for name, value in asked.items()
        if name in stored and value != stored[name]
    ]
    if changes:
        raise InputError(
            f"cannot append to {previous.path}: {'; '.join(changes)}. Use the stored options, "
            "or scan everything again without --append"
        )


def in_stored_order(job: Job, previous: ScanResult) -> Job:
    """All parts of a table need their columns in one order, however the methods are listed."""
    labels = previous.run["options"]["methods"]
    return replace(job, methods={label: job.methods[label] for label in labels})


def append_notes(data: Partitioned, previous: ScanResult) -> Notes:
    """The notes of this run, with the guesses that it took over and its own warnings."""
    warnings = []
    if changed := data.notes.counts.get("changed_days"):
        warnings.append(
            f"the input has more returns for {counted(changed, 'asset-day')} "
            "that an earlier run stored, maybe before the day was over; stored rows never change, "
            "so scan again without --append to take them in"
        )
    if late := len(np.intersect1d(data.dates.keys, previous._digest.dates.keys)):
        warnings.append(
            f"assets were added to {counted(late, 'date')} that the result already had; the "
            "cojumps of those dates, and the q-values of their earlier rows, stay as they were"
        )
    if _loses_hours(data.notes, previous):
        warnings.append(
            "an append keeps the trading hours that the first run inferred; if those were of a "
            "short or unusual day, scan everything again with --calendar or --session"
        )
    added = int(data.dates["assets"].sum()) if len(data.dates) else 0
    own = Notes(counts={"added_days": added}, warnings=tuple(warnings))
    return Notes(guesses=previous.notes.guesses) + data.notes + own


def _loses_hours(notes: Notes, previous: ScanResult) -> bool:
    outside = notes.dropped.get(OUTSIDE_HOURS, 0) / max(notes.counts.get("rows", 0), 1)
    return "trading hours" in previous.notes.guesses and outside > MOST_OUTSIDE_INFERRED_HOURS


def _flag(name: str) -> str:
    return "-m (methods)" if name == "methods" else f"--{name.replace('_', '-')}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        listed = (
            method if method.partition("(")[0] == label else f"{label}={method}"
            for label, method in value.items()
        )
        return f"[{', '.join(listed)}]"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not given" if value is None else str(value)
