"""Puts a run's parts and digest together as a result, and publishes it."""

from __future__ import annotations

import shutil
import uuid
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from gpujump import __version__
from gpujump.errors import GpujumpWarning
from gpujump.panel import Notes
from gpujump.scanning.csv_text import write_csv
from gpujump.scanning.folder import FORMAT, FORMAT_VERSION, REPORT, Draft, Stored
from gpujump.scanning.parts import PUBLIC_TABLES, named
from gpujump.scanning.pipeline import Outcome
from gpujump.scanning.result import ScanResult

Report = Callable[[ScanResult], str]
"""Makes the text of report.html."""


def assemble(
    outcome: Outcome, previous: ScanResult | None, settings: dict[str, Any], notes: Notes
) -> ScanResult:
    """The result as it will be. `settings` are the entries of run.json that came with the job."""
    revision, before = uuid.uuid4().hex, previous.run if previous else {}
    dropped = Notes(dropped=before.get("totals", {}).get("dropped", {})) + notes
    digest = replace(outcome.digest, totals=outcome.digest.totals | {"dropped": dropped.dropped})
    details = [
        f"{name} ({text}){', the slow path' if name == 'numpy' else ''}"
        for name, text in outcome.backends.items()
    ]
    run = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "id": before.get("id", revision),
        "revision": revision,
        "runs": before.get("runs", 0) + 1,
        "appended": previous is not None,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "backend": ", ".join(outcome.backends),
        "backend_details": ", ".join(details),
        **settings,
        "intervals": outcome.width,
        "clock": before.get("clock", outcome.clock),
        **notes.to_dict(),
        "totals": digest.totals,
    }
    return ScanResult(run, digest, [*(previous._parts if previous else ()), *outcome.parts])


def publish(
    result: ScanResult, draft: Draft, extra_files: Mapping[str, bytes], report: Report | None
) -> ScanResult:
    """Stage the files that workers did not write, and make the whole visible."""
    contents = result._digest.to_files() | dict(extra_files)
    for name, content in contents.items():
        (draft.staging / name).write(content)
    files = [*(part.path for part in result._parts), *contents]
    run = result.run | {"parts": [part.to_dict() for part in result._parts], "files": files}
    staged = replace(result, run=run, _stored=Stored(draft.root, run, draft.staging, pending=True))

    kept = set()
    if run["appended"] and draft.previous:
        kept = {part["path"] for part in draft.previous.run["parts"]}
    if result.run["options"]["format"] == "csv":
        names = [name for name in PUBLIC_TABLES if named(staged._parts, name)]
        files += [_export(staged, name, draft, kept) for name in names]
    page = _page(staged, report) if report else None
    if page is not None:
        (draft.staging / REPORT).write(page.encode())
        files.append(REPORT)
    draft.publish(run, kept)
    return replace(staged, _stored=Stored(draft.root, run))


def _export(result: ScanResult, name: str, draft: Draft, kept: set[str]) -> str:
    """A CSV file cannot grow atomically, so an append copies it and adds its rows."""
    filename, parts = f"{name}.csv", named(result._parts, name)
    extend = bool(kept) and (draft.root / filename).exists()
    with (draft.staging / filename).writing() as file:
        if extend:
            parts = [part for part in parts if part.path not in kept]
            with (draft.root / filename).open() as old:
                shutil.copyfileobj(old, file)
        write_csv((part.read(result._stored) for part in parts), file.write, header=not extend)
    return filename


def _page(result: ScanResult, report: Report) -> str | None:
    try:
        return report(result)
    except Exception as error:  # hours of scanning must not be lost to a picture
        message = f"{REPORT} could not be made ({error!r}); the tables are complete"
        warnings.warn(message, GpujumpWarning, stacklevel=2)
        return None
