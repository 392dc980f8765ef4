"""A result in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.panel.notes import counted
from gpujump.scanning import digest

if TYPE_CHECKING:
    from gpujump.scanning.result import ScanResult

_TOP = 5
_SYMBOLS_SHOWN = 4


@dataclass(frozen=True)
class Section:
    """Lines of text, then maybe a table, whose first row is its header."""

    lines: list[str]
    table: list[list[str]] = field(default_factory=list)


def as_text(result: ScanResult, *, notes: bool = True) -> str:
    blocks = []
    for section in _sections(result, notes):
        widths = [max(map(len, column)) for column in zip(*section.table, strict=True)]
        rows = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in section.table]
        blocks.append("\n".join(map(printable, [*section.lines, *rows])))
    return "\n\n".join(blocks)


def as_html(result: ScanResult) -> str:
    blocks = []
    for section in _sections(result, notes=True):
        blocks.append(f"<p>{'<br>'.join(map(escape, section.lines))}</p>")
        rows = [
            "".join(f"<td>{escape(c)}</td>" if i else f"<th>{escape(c)}</th>" for c in row)
            for i, row in enumerate(section.table)
        ]
        if rows:
            blocks.append(f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>")
    return f"<div>{''.join(blocks)}</div>"


def printable(text: str) -> str:
    """A symbol or a file name cannot send control codes to the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _sections(result: ScanResult, notes: bool) -> list[Section]:
    sections = [
        Section([*_what_was_read(result), f"Backend: {result.run['backend_details']}"]),
        Section(_findings(result)),
        _largest_jumps(result),
        _widest_cojumps(result),
        Section(result.notes.lines() if notes else []),
        Section(_files(result)),
    ]
    return [section for section in sections if section.lines]


def _what_was_read(result: ScanResult) -> list[str]:
    run, dates = result.run, result._digest.dates.keys
    days = sum(run["totals"]["status"].values())
    grid = counted(run["intervals"], "interval") + (f" of {run['every']}" if run["every"] else "")
    lines = [
        f"{counted(len(result._digest.assets), 'symbol')}, {dates[0]} to {dates[-1]}: "
        f"{counted(days, 'asset-day')} of up to {grid} ({run['tz']})"
    ]
    counts = run["counts"]
    if counts.get("rows"):
        files = f" from {counted(counts['files'], 'file')}" if counts.get("files") else ""
        lines.append(f"Read {counted(counts['rows'], 'row')}{files}")
    if run["appended"]:
        skipped = [
            counted(counts[key], noun)
            for key, noun in (
                ("skipped_days", "stored asset-day"),
                ("seen_files", "unchanged file"),
            )
            if counts.get(key)
        ]
        added = f"Added {counted(counts['added_days'], 'asset-day')}"
        lines.append(added + (f"; skipped {' and '.join(skipped)}" if skipped else ""))
    return lines


def _findings(result: ScanResult) -> list[str]:
    outcomes, totals = result._digest.outcomes, result.run["totals"]
    tested = int(np.count_nonzero(outcomes >= digest.QUIET))
    jumped, alpha = np.count_nonzero(outcomes == digest.JUMPED), result.run["options"]["alpha"]
    lines = ["No asset-day could be tested"]
    if tested:
        causal = ", causal" if result.run["options"]["causal"] else ""
        discoveries = int(result._digest.dates["discoveries"].sum())
        lines = [
            f"Jumps on {jumped:,} of {counted(tested, 'tested asset-day')} "
            f"({jumped / tested:.1%}); chance alone gives about "
            f"{tested * alpha:,.{int(tested * alpha < 10)}f} "
            f"(robust test, alpha {alpha:g}{causal})",
            f"{counted(int(result._digest.assets['n_jumps'].sum()), 'jump')}, "
            f"{counted(int(result._digest.dates['cojumps'].sum()), 'cojump')}, "
            f"{counted(discoveries, 'asset-day')} with a q-value below {alpha:g}",
            f"Periodicity profile: {_tally(totals['profile'])}",
        ]
    troubled = {status: days for status, days in totals["status"].items() if status != "ok"}
    return lines + ([f"Status other than ok: {_tally(troubled)}"] if troubled else [])


def _tally(counts: dict[str, int]) -> str:
    ordered = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{name} on {counted(days, 'day')}" for name, days in ordered)


def _largest_jumps(result: ScanResult) -> Section:
    jumps = result._digest.largest.drop_columns(["times", "path"])[:_TOP].to_pylist()
    rows = [
        [jump["symbol"], _when(jump), f"{jump['return']:+.2%}", f"{jump['pvalue']:.1e}"]
        for jump in jumps
    ]
    header = ["symbol", "interval", "return", "p-value"]
    return Section(["Largest jumps"] if rows else [], [header, *rows])


def _widest_cojumps(result: ScanResult) -> Section:
    assert result._digest.widest is not None
    rows = []
    for cojump in result._digest.widest[:_TOP].to_pylist():
        symbols, more = cojump["symbols"][:_SYMBOLS_SHOWN], cojump["count"] - _SYMBOLS_SHOWN
        assets = f"{cojump['count']:,} of {cojump['n_assets']:,}"
        listed = " ".join(symbols) + (f" and {more:,} more" if more > 0 else "")
        rows.append([_when(cojump), assets, cojump["direction"], listed])
    header = ["interval", "assets", "direction", "symbols"]
    return Section(["Widest cojumps"] if rows else [], [header, *rows])


def _when(row: dict[str, Any]) -> str:
    start, end = row["start"], row["end"]
    clock = "%H:%M:%S" if start.second or end.second else "%H:%M"
    return f"{start:%Y-%m-%d} {start:{clock}}-{end:{clock}}"


def _files(result: ScanResult) -> list[str]:
    if result.path is None:
        return []
    names = {name.partition("/")[0] for name in result.run["files"]} - {"details"}
    return [f"In {result.path}: {', '.join(sorted(names))}, run.json"]
