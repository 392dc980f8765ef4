"""A result in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from gpujump.panel import Notes
from gpujump.panel.notes import counted
from gpujump.results.overview import JUMPED, QUIET, Overview

_TOP = 5
_SYMBOLS_SHOWN = 4
_DRAWN = ("times", "path", "band")


@dataclass(frozen=True)
class Section:
    """Lines of text, then maybe a table, whose first row is its header."""

    lines: list[str]
    table: list[list[str]] = field(default_factory=list)


def as_text(
    run: dict[str, Any], overview: Overview, path: str | None, *, notes: bool = True
) -> str:
    blocks = []
    for section in _sections(run, overview, path, notes):
        widths = [max(map(len, column)) for column in zip(*section.table, strict=True)]
        rows = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in section.table]
        blocks.append("\n".join(map(printable, [*section.lines, *rows])))
    return "\n\n".join(blocks)


def as_html(run: dict[str, Any], overview: Overview, path: str | None) -> str:
    blocks = []
    for section in _sections(run, overview, path, notes=True):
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


def _sections(
    run: dict[str, Any], overview: Overview, path: str | None, notes: bool
) -> list[Section]:
    dates = overview.dates.keys
    sections = [
        Section([*_what_was_read(run, overview), f"Backend: {run['backend_details']}"]),
        Section([*_findings(run, overview), *_troubles(run)]),
        Section([f"On {dates[-1]}: {latest_date(overview, _TOP)}"] if len(dates) > 1 else []),
        _table("Largest jumps", [_jump(row) for row in _first(overview, "largest")]),
        _table("Largest overnight gaps", [_gap(row) for row in _first(overview, "gaps")]),
        _table("Likely splits, not flagged", [_split(row) for row in _first(overview, "splits")]),
        _table("Widest cojumps", [_cojump(row) for row in _first(overview, "widest")]),
        Section(Notes.from_dict(run).lines() if notes else []),
        Section([] if path is None else [_files(run, path)]),
    ]
    return [section for section in sections if section.lines]


def _what_was_read(run: dict[str, Any], overview: Overview) -> Iterator[str]:
    dates, counts = overview.dates.keys, run["counts"]
    days = sum(run["totals"]["status"].values())
    grid = counted(run["intervals"], "interval") + (f" of {run['every']}" if run["every"] else "")
    zone = "times as written" if run["reading"] and not run["reading"]["tz"] else run["tz"]
    yield (
        f"{counted(len(overview.assets), 'symbol')}, {dates[0]} to {dates[-1]}: "
        f"{counted(days, 'asset-day')} of up to {grid} ({zone})"
    )
    if counts.get("rows"):
        files = f" from {counted(counts['files'], 'file')}" if counts.get("files") else ""
        yield f"Read {counted(counts['rows'], 'row')}{files}"
    if run["appended"]:
        nouns = {"skipped_days": "stored asset-day", "seen_files": "unchanged file"}
        skipped = [counted(counts[key], noun) for key, noun in nouns.items() if counts.get(key)]
        added = f"Added {counted(counts['added_days'], 'asset-day')}"
        yield added + (f"; skipped {' and '.join(skipped)}" if skipped else "")
    if text := revised(run):
        yield text


def revised(run: dict[str, Any]) -> str | None:
    """What the latest run changed of the stored rows, if anything."""
    counts = run["counts"]
    nouns = {"daily": "asset-day", "jumps": "jump", "cojumps": "cojump"}
    nouns |= {"detections": "detection", "repairs": "repair"}
    rows = [counted(n, noun) for k, noun in nouns.items() if (n := counts.get(f"revised_{k}"))]
    if not rows:
        return None
    gone = f"; {counted(n, 'jump')} withdrawn" if (n := counts["withdrawn_jumps"]) else ""
    since, kept = run["examples"]["revised_since"], f"revisions.{run['options']['format']}"
    return f"Revised {', '.join(rows)} from {since} on{gone}. The earlier rows are in {kept}"


def latest_date(overview: Overview, named: int, shown: Callable[[str], str] = str) -> str:
    """What a nightly run has to tell, with at most so many symbols `named`."""
    outcomes, sums = overview.outcomes[:, -1], overview.dates.sums
    names, tested = overview.assets.keys[outcomes == JUMPED], int((outcomes >= QUIET).sum())
    more = f" and {len(names) - named:,} more" * (len(names) > named)
    who = ", ".join(map(shown, names[:named])) + more
    if not tested:
        said = ["Nothing could be tested."]
    elif len(outcomes) == 1:
        said = [f"{who} jumped." if who else "No jump."]
    elif who:
        said = [f"{len(names):,} of {counted(tested, 'tested symbol')} jumped: {who}."]
    else:
        said = [f"No jump in {counted(tested, 'tested symbol')}."]
    if "market_jumps" in sums and (times := sums["market_jumps"][-1]):
        how = "by" if times == 1 else f"{times} times, at most by"
        said.append(f"The market jumped {how} {sums['market_jump'][-1]:+.2%}.")
    nouns = {"cojumps": "cojump", "gaps": "overnight gap", "splits": "likely split"}
    others = [counted(n, noun) for k, noun in nouns.items() if k in sums and (n := sums[k][-1])]
    return " ".join([*said, f"{', '.join(others)}."] if others else said)


def _findings(run: dict[str, Any], overview: Overview) -> Iterator[str]:
    tested, alpha = int(np.count_nonzero(overview.outcomes >= QUIET)), run["options"]["alpha"]
    if not tested:
        yield "No asset-day could be tested"
        return
    jumped, total = np.count_nonzero(overview.outcomes == JUMPED), overview.dates.total
    yield (
        f"Jumps on {jumped:,} of {counted(tested, 'tested asset-day')} ({jumped / tested:.1%}); "
        f"chance alone gives about {tested * alpha:,.{int(tested * alpha < 10)}f} "
        f"(robust test, alpha {alpha:g}{', causal' if run['options']['causal'] else ''})"
    )
    yield (
        f"{counted(overview.assets.total('n_jumps'), 'jump')}, "
        f"{counted(total('cojumps'), 'cojump')}, "
        f"{counted(total('discoveries'), 'asset-day')} with a q-value below {alpha:g}"
    )
    if total("market_jumps"):
        market = run["options"]["market"] or "the universe's mean"
        yield (
            f"The market ({market}) jumped {counted(total('market_jumps'), 'time')}, "
            "which accounts for "
            f"{total('market:followers'):,} of the jumps"
        )
    if total("nights") or total("splits"):
        splits = f", and {counted(n, 'likely split')}" if (n := total("splits")) else ""
        nights = counted(total("nights"), "night")
        yield f"Overnight gaps flagged on {total('gaps'):,} of {nights}{splits}"
    if run["totals"]["profile"].keys() != {"own"}:
        yield f"Periodicity profile: {_tally(run['totals']['profile'])}"


def _troubles(run: dict[str, Any]) -> Iterator[str]:
    if troubled := {name: n for name, n in run["totals"]["status"].items() if name != "ok"}:
        yield f"Status other than ok: {_tally(troubled)}"
    if repairs := run["totals"].get("repairs"):
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in _most_first(repairs))
        yield f"{counted(sum(repairs.values()), 'repair')} of the data: {kinds}"


def _most_first(counts: dict[str, int]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))


def _tally(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} on {counted(days, 'day')}" for name, days in _most_first(counts))


def _first(overview: Overview, name: str) -> list[dict[str, Any]]:
    table = overview.shown(name)[:_TOP]
    return table.select([c for c in table.column_names if c not in _DRAWN]).to_pylist()


def _table(title: str, rows: list[dict[str, str | None]]) -> Section:
    """Without the columns that are empty."""
    header = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    cells = [[row[name] or "" for name in header] for row in rows]
    return Section([title] if rows else [], [header, *cells])


def _jump(row: dict[str, Any]) -> dict[str, str | None]:
    return {
        "symbol": row["symbol"],
        "interval": _when(row),
        "log return": f"{row['return']:+.2%}",
        "p-value": f"{row['pvalue']:.1e}",
        "kind": row.get("kind"),
        "data": "suspect" if row.get("suspect") else None,
        "event": row.get("event"),
    }


def _split(row: dict[str, Any]) -> dict[str, str | None]:
    factor = f"{np.exp(row['overnight']):.3f}"
    return {"symbol": row["symbol"], "date": f"{row['date']:%Y-%m-%d}", "open / close": factor}


def _gap(row: dict[str, Any]) -> dict[str, str | None]:
    return {
        "symbol": row["symbol"],
        "date": f"{row['date']:%Y-%m-%d}",
        "log return": f"{row['overnight']:+.2%}",
        "p-value": f"{row['overnight_pvalue']:.1e}",
        "event": row["overnight_event"],
    }


def _cojump(row: dict[str, Any]) -> dict[str, str | None]:
    symbols, more = row["symbols"][:_SYMBOLS_SHOWN], row["count"] - _SYMBOLS_SHOWN
    return {
        "interval": _when(row),
        "assets": f"{row['count']:,} of {row['n_assets']:,}",
        "direction": row["direction"],
        "mean": f"{row['mean_return']:+.2%}",
        "symbols": " ".join(symbols) + (f" and {more:,} more" if more > 0 else ""),
        "event": row.get("event"),
    }


def _when(row: dict[str, Any]) -> str:
    start, end = row["start"], row["end"]
    clock = "%H:%M:%S" if start.second or end.second else "%H:%M"
    return f"{start:%Y-%m-%d} {start:{clock}}-{end:{clock}}"


def _files(run: dict[str, Any], path: str) -> str:
    names = {name.partition("/")[0] for name in run["files"]} - {"details"}
    return f"In {path}: {', '.join(sorted(names))}, run.json"
