"""Puts a run's parts together with the stored ones, and makes the whole the result."""

from __future__ import annotations

import uuid
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump import __version__
from gpujump.crosssection.betas import betas_table
from gpujump.errors import InputError
from gpujump.panel import Notes
from gpujump.readers import InputFile
from gpujump.results import ScanResult, input_files, kept_prices, migration
from gpujump.results.folder import FORMAT, FORMAT_VERSION
from gpujump.results.overview import Overview, cell, cells_of, first_rows, stacked
from gpujump.results.parts import WHOLE_TABLES, Part, date_column, named
from gpujump.results.publishing import publish
from gpujump.results.revisions import RECORDED, Revision, as_revisions
from gpujump.results.totals import Totals
from gpujump.scanning.append_history import wide_carries, wide_pools
from gpujump.scanning.gather import Gathered
from gpujump.scanning.job import Run
from gpujump.scanning.read import Reading
from gpujump.scanning.resume import DAWN, Start
from gpujump.scanning.run_notes import append_notes, notes_of
from gpujump.scanning.unfinished_day import HELD_DAYS
from gpujump.scanning.write import Written, rows_since


def commit(
    written: Written, reading: Reading, prices: Gathered, start: Start, run: Run
) -> ScanResult:
    previous, notes = run.previous, notes_of(written, reading, prices, start, run)
    if written.common is None and not _is_worth_storing(start, run):
        if previous is None:
            raise InputError(f"there is nothing to store yet: {'; '.join(notes.warnings)}")
        notes = append_notes(notes, previous, previous._overview)
        return replace(previous, run=previous.run | notes.to_dict() | {"appended": True})

    now = datetime.now(UTC).replace(microsecond=0)
    states, cojumps = _states(written, start, run)
    if not len(states[-1].dates):
        raise InputError(
            "the new input would leave the result without a single day: nothing changed"
        )
    parts, revised = _parts(written, cojumps, states[-1], start, run, now)
    if previous:
        notes = append_notes(notes + revised, previous, states[-1])
    entries = _entries(written, reading, run, now) | notes.to_dict()
    entries["totals"] = states[-1].counts | _totals(notes, parts, start, run)
    if run.draft is None:
        return ScanResult(entries, states[-1], parts)

    files = input_files.as_files(_seen(reading, prices, start, notes, run)) | run.context.to_files()
    others = []
    if start.kept is not None and start.checkpoints is not None:
        points = start.checkpoints.with_states(states, run.draft, run.number)
        entries["checkpoints"] = points.to_dict()
        files[kept_prices.INDEX] = start.kept.to_bytes()
        others = [*start.kept.paths, *points.files.values()]
    return publish(ScanResult(entries, states[-1], parts), run.draft, files, others, run.report)


def _is_worth_storing(start: Start, run: Run) -> bool:
    """Without new rows: whether rows are withdrawn, or later runs must know of new prices."""
    current = run.previous is not None and run.previous.run["format_version"] == FORMAT_VERSION
    return current and start.is_news


def _states(written: Written, start: Start, run: Run) -> tuple[list[Overview], pa.Table | None]:
    """The overview at the start, after each cut and at the end; and the new cojumps."""
    added, common, first = written.shared.added, written.common, start.state
    if common is None:
        return [first, Overview.merge([first, *written.findings.overviews])], None
    assets, dates = wide_carries(first.assets, run.job, added.width), first.dates
    first = replace(first, assets=assets, dates=wide_pools(dates, run.job, added.width))
    states = list(
        accumulate([first, *written.findings.overviews], lambda *two: Overview.merge(two))
    )

    outputs = [output for output in written.outputs if output.pieces]
    pieces = {n: pa.concat_tables(one.pieces[n] for one in outputs) for n in outputs[0].pieces}
    cojumps = common.cojumps.table(pieces["members"], pieces["times"])
    market = _market_jumps(common.market, pieces["market_times"])
    tz = market["start"].type.tz
    top = {
        name: table.append_column("event", run.context.behind(table, tz))
        for name, table in {"widest": cojumps, "market": market}.items()
    }
    last = states.pop()
    top["paths"] = pieces["paths"]
    top = last.top | {n: stacked([last.top.get(n, rows[:0]), rows]) for n, rows in top.items()}
    by_date = [last.dates, added.dates, common.by_date, *(one.discoveries for one in outputs)]
    return [*states, replace(last, dates=Totals.merge(by_date), top=first_rows(top))], cojumps


def _market_jumps(columns: dict[str, np.ndarray], times: pa.Table) -> pa.Table:
    cells, firsts = np.unique(cells_of(times), return_index=True)
    times = times.take(firsts[cells.searchsorted(cell(columns["date"], columns["interval"]))])
    dated = columns | {"date": date_column(columns["date"])}
    return pa.table(dated | {"start": times["start"], "end": times["end"]})


def _parts(
    written: Written,
    cojumps: pa.Table | None,
    overview: Overview,
    start: Start,
    run: Run,
    now: datetime,
) -> tuple[list[Part], Notes]:
    """All parts of the result, and the counts of what was revised."""
    writer, since = written.writer, start.since or DAWN
    new = [part for output in written.outputs for part in output.parts]
    old = (
        [part for part in run.previous._parts if part.name not in WHOLE_TABLES]
        if run.previous
        else []
    )
    blanks = {name: table for output in written.outputs for name, table in output.blanks.items()}
    if cojumps is None:
        blanks = {name: writer.blank(named(old, name)[0]) for name in {p.name for p in old}}
    else:
        blanks["cojumps"] = cojumps.schema.empty_table()
        if len(rows := rows_since(cojumps, since)):
            new.append(writer.add("cojumps", rows))
    new.append(
        writer.add("betas", betas_table(overview.assets.keys, overview.assets["beta_terms"]))
    )

    notes = Notes()
    if old and start.since is not None:
        revision = Revision(since, now, writer)
        recorded = (as_revisions(n, blanks[n], now) for n in RECORDED if n in blanks)
        revision.carry_out(old, new, stacked(recorded))
        old, notes = revision.parts, revision.notes()
    if run.previous and run.previous.run["format_version"] < FORMAT_VERSION:
        old = migration.with_columns(old, blanks, writer)
    # A reader needs a part to learn the columns, even if it has no rows.
    empty = [writer.add(n, table) for n, table in blanks.items() if not named([*old, *new], n)]
    return [*old, *new, *empty], notes


def _entries(written: Written, reading: Reading, run: Run, now: datetime) -> dict[str, Any]:
    """Those of run.json that describe the job and this run."""
    revision, before = uuid.uuid4().hex, run.previous.run if run.previous else {}
    backends, grid = written.findings.backends, {k: before.get(k) for k in ("every", "tz")}
    details = [
        f"{name} ({text}){', the slow path' if name == 'numpy' else ''}"
        for name, text in backends.items()
    ]
    clock = written.findings.clock[1] or None
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "id": before.get("id", revision),
        "revision": revision,
        "runs": run.number + 1,
        "appended": run.previous is not None,
        "written": now.isoformat(),
        "backend": ", ".join(backends) or before["backend"],
        "backend_details": ", ".join(details) or before["backend_details"],
        "options": run.options,
        **(reading.grid or grid),
        "reading": reading.conventions and reading.conventions.to_dict(),
        "intervals": written.shared.added.width if backends else before["intervals"],
        "clock": clock if reading.afresh else before.get("clock", clock),
    }


def _totals(notes: Notes, parts: list[Part], start: Start, run: Run) -> dict[str, Any]:
    """The counts over all runs that the overview does not hold."""
    if run.previous and start.kept and not (start.checkpoints and start.checkpoints.frozen):
        notes = start.kept.dropped()
    elif run.previous:
        notes += Notes(dropped=run.previous.run["totals"].get("dropped", {}))
    repairs = sum((Counter(part.kinds) for part in named(parts, "repairs")), Counter[str]())
    return {"dropped": dict(notes.dropped), "repairs": dict(repairs)}


def _seen(
    reading: Reading, prices: Gathered, start: Start, notes: Notes, run: Run
) -> dict[str, input_files.Seen]:
    """The files that have been read. One that is left out is opened again by the next append."""
    seen = input_files.seen_files(run.previous._stored if run.previous else None)
    again = set()
    if start.unfinished and HELD_DAYS in notes.counts and not run.keeps_prices:
        ends = zip(reading.paths, prices.lasts, strict=True)
        again = {
            path for paths, last in ends if (last or 0) >= start.unfinished.open for path in paths
        }
    for piece in reading.plan.pieces if reading.plan else ():
        if isinstance(piece.origin, InputFile) and piece.label not in notes.skipped_files:
            read = reading.source.as_seen(piece.origin)
            seen[piece.path] = read._replace(mtime=0) if piece.path in again else read
    return seen
