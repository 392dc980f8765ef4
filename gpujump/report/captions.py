"""What stands above the picture of a chosen row, and which paths it draws."""

from __future__ import annotations

from typing import Any

from gpujump.report.findings import Findings
from gpujump.report.markup import LONGEST_EVENT, shown
from gpujump.report.time_of_day import Paths, interval_texts, members_of, optional

_KINDS = {"market": "It went with the market.", "own": "Its own move."}
_SUSPECT = "Suspect: this may be an error in the data. Check the price before you act on it."


def of_jumps(found: Findings, paths: Paths) -> list[dict[str, Any]]:
    jumps, pictures = found.shown("largest"), []
    extras = (optional(jumps, name) for name in ("event", "kind", "residual", "suspect"))
    rows = zip(interval_texts(jumps, found.result.run["tz"]), *extras, strict=True)
    for i, (interval, event, kind, residual, suspect) in enumerate(rows):
        size, spread = paths.returns[i], paths.points(i)[2][paths.jump_point(i)]
        said = [f"{interval}, {abs(size) / spread:.1f} times the spot volatility."]
        said = said if spread > 0 else [f"{interval}."]
        if paths.symbols[i] != found.market_symbol and kind:
            said.append(_KINDS[kind])
            if residual == residual:
                said.append(f"Net of the market: {residual:+.2%}.")
        heading = _heading(f"{shown(paths.symbols[i])} {size:+.2%}", event)
        warning = _SUSPECT if suspect else None
        pictures.append({"days": [i], "heading": heading, "text": " ".join(said), "warn": warning})
    return pictures


def of_common_moves(found: Findings, name: str, paths: Paths) -> list[dict[str, Any]]:
    """Of the rows of ``market`` or ``widest``."""
    if not len(moves := found.shown(name)):
        return []
    pictures, intervals = [], interval_texts(moves, found.result.run["tz"])
    sizes = moves["return" if name == "market" else "mean_return"].to_pylist()
    counts = (moves[column].to_pylist() for column in ("count", "n_assets"))
    rows = members_of(found.result, name), intervals, optional(moves, "event"), sizes, *counts
    for days, interval, event, size, count, among in zip(*rows, strict=True):
        what = f"{count:,} of {among:,} jumped" if count else f"A common move of {size:+.2%}"
        who = ", ".join(f"{shown(paths.symbols[i])}\xa0{paths.returns[i]:+.2%}" for i in days)
        some = f"The {len(days)} largest of {count:,}: " if count > len(days) else ""
        pictures.append(
            {
                "days": days,
                "heading": _heading(f"Market {size:+.2%}" if name == "market" else what, event),
                "text": f"{interval}." + (f" {some}{who}." if days else ""),
                "instead": "No path was kept." if count else "No symbol shows this move alone.",
            }
        )
    return pictures


def _heading(what: str, event: str | None) -> str:
    return f"{what}: {shown(event, LONGEST_EVENT)}" if event else what
