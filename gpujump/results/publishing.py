"""Stages the files of a result that are not parts, and makes the whole visible."""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from gpujump.errors import GpujumpWarning
from gpujump.results.csv_text import write_csv
from gpujump.results.folder import REPORT, Draft, Stored
from gpujump.results.parts import PUBLIC_TABLES, WHOLE_TABLES, named
from gpujump.results.result import ScanResult

Report = Callable[[ScanResult], str]
"""Makes the text of report.html."""


def publish(
    result: ScanResult,
    draft: Draft,
    contents: Mapping[str, bytes],
    others: Sequence[str],
    report: Report | None,
) -> ScanResult:
    """`contents` are further files to write, and `others` those that are staged or stored."""
    contents = result._overview.to_files() | dict(contents)
    for name, content in contents.items():
        draft.write(name, content)
    files = [*(part.path for part in result._parts), *contents, *others]
    run = result.run | {"parts": [part.to_dict() for part in result._parts], "files": files}
    staged = replace(result, run=run, _stored=Stored(draft.root, run, draft.staging, pending=True))

    if result.run["options"]["format"] == "csv":
        files += [_export(staged, n, draft) for n in PUBLIC_TABLES if named(staged._parts, n)]
    page = _page(staged, report) if report else None
    if page is not None:
        draft.write(REPORT, page.encode())
        files.append(REPORT)
    draft.publish(run)
    return replace(staged, _stored=Stored(draft.root, run))


def _export(result: ScanResult, name: str, draft: Draft) -> str:
    """A CSV file cannot grow atomically, so a run that only adds rows copies it first."""
    filename, parts = f"{name}.csv", named(result._parts, name)
    before = draft.previous.run["parts"] if draft.previous and result.run["appended"] else []
    stored = [part["path"] for part in before if part["name"] == name]
    extend = bool(stored) and stored == [part.path for part in parts[: len(stored)]]
    extend = extend and name not in WHOLE_TABLES and (draft.root / filename).exists()
    with draft.writing(filename) as file:
        if extend:
            parts = parts[len(stored) :]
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
