"""What a run tells the user: its guesses, what it added, revised or left, and its warnings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpujump.errors import NoPricesError
from gpujump.panel import Notes
from gpujump.panel.notes import counted
from gpujump.results import ScanResult
from gpujump.results.overview import Overview
from gpujump.sampling.diagnostics import MOST_OUTSIDE_INFERRED_HOURS
from gpujump.sampling.reasons import OUTSIDE_HOURS
from gpujump.scanning.gather import Gathered
from gpujump.scanning.job import Run
from gpujump.scanning.read import Reading
from gpujump.scanning.resume import Start
from gpujump.scanning.write import Written

_SLOW_PATH = (
    "this scan ran on the slow NumPy path, because the compiled kernels are not available; "
    "`gpujump doctor` says why, and reinstalling with a C++ compiler builds them"
)
_AGAIN = "scan everything again without --append"


def notes_of(written: Written, reading: Reading, prices: Gathered, start: Start, run: Run) -> Notes:
    notes, market = prices.notes + written.shared.added.notes, written.shared.market
    if reading.plan is not None:
        notes = _reviewed(notes, sorted({*prices.sizes, *start.state.assets.keys}), reading, run)
    guesses = {"market": text} if market and (text := market.describe()) else {}
    panel = reading.source.panel
    warnings = [] if panel is None else list(reading.source.told.absent(panel.names))
    if run.job.backend == "auto" and "numpy" in written.findings.backends:
        warnings.append(_SLOW_PATH)
    events, zone = run.context.events, reading.conventions
    if events and zone and zone.tz is None and events["zoned"].to_numpy().any():
        warnings.append("some events state a time zone and the prices none; give theirs with --tz")
    if joined := len(np.intersect1d(written.shared.added.dates.keys, start.state.dates.keys)):
        notes += Notes(counts={"joined_dates": joined})
    return reading.notes + notes + Notes(guesses, warnings=tuple(warnings))


def _reviewed(notes: Notes, names: list[str], reading: Reading, run: Run) -> Notes:
    assert reading.plan is not None
    try:
        return reading.plan.review(notes, names)
    except NoPricesError as error:
        if run.previous is None:
            raise
        is_repeat = notes.counts.get("skipped_days")
        return notes + Notes(warnings=() if is_repeat else (f"nothing was appended: {error}",))


def append_notes(notes: Notes, previous: ScanResult, now: Overview) -> Notes:
    """With the guesses that the run took over, the days that it added, and its own warnings."""
    before = previous._overview
    rows, columns = now.assets.find(before.assets.keys), now.dates.find(before.dates.keys)
    stayed = before.outcomes[rows >= 0][:, columns >= 0] > 0
    stayed &= now.outcomes[rows[rows >= 0]][:, columns[columns >= 0]] > 0
    added = int(np.count_nonzero(now.outcomes) - np.count_nonzero(stayed))
    own = Notes(counts={"added_days": added}, warnings=tuple(_warnings(notes, previous)))
    return Notes(guesses=previous.notes.guesses) + notes + own


def _warnings(notes: Notes, previous: ScanResult) -> Iterator[str]:
    counts, causal = notes.counts, previous.run["options"]["causal"]
    mend = "an append without --no-revise takes them in" if causal else f"{_AGAIN} to take them in"
    if counts.get("frozen_days"):
        yield (
            f"the input has prices for {counted(counts['frozen_days'], 'asset-day')}, such as "
            f"{notes.examples['frozen_day']}, from before this result began to keep its prices. "
            "They were skipped; to correct those dates, append with all their files named"
        )
    if counts.get("kept_days"):
        yield (
            f"the prices of {counted(counts['kept_days'], 'stored asset-day')} have changed, such "
            f"as {notes.examples['kept_day']}, and their rows were kept as they are; {mend}"
        )
    if counts.get("grown_days"):
        yield (
            f"the input has more returns for {counted(counts['grown_days'], 'asset-day')} that an "
            "earlier run stored, maybe before the day was over; only a --causal result is revised, "
            f"so {mend}"
        )
    if counts.get("late_days"):
        yield (
            f"{counted(counts['late_days'], 'new asset-day')}, such as "
            f"{notes.examples['late_day']}, came after later days of the same asset, and were "
            f"skipped; {mend}"
        )
    if counts.get("joined_dates"):
        yield (
            f"assets were added to {counted(counts['joined_dates'], 'date')} that the result "
            "already had; the cojumps of those dates, and the q-values of their earlier rows, stay "
            "as they were"
        )
    outside = notes.dropped.get(OUTSIDE_HOURS, 0) / max(counts.get("rows", 0), 1)
    if "trading hours" in previous.notes.guesses and outside > MOST_OUTSIDE_INFERRED_HOURS:
        yield (
            "an append keeps the trading hours that the first run inferred; if those were of a "
            "short or unusual day, scan everything again with --calendar or --session"
        )
