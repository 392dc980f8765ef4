"""The top of the page: the totals, the latest date, and what must not be missed."""

from __future__ import annotations

from gpujump.panel.notes import counted
from gpujump.report import tables, wording
from gpujump.report.findings import Findings
from gpujump.report.markup import Html, percent, shown, tag
from gpujump.report.sections.layout import empty, paragraph
from gpujump.results.summary import revised


def title(found: Findings) -> str:
    symbols = found.symbols
    who = shown(symbols[0]) if len(symbols) == 1 else counted(len(symbols), "symbol")
    return f"Price jumps in {who}"


def header(found: Findings) -> Html:
    run, dates = found.result.run, found.dates
    span = f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0]
    grid = counted(run["intervals"], "return") + (f" of {run['every']}" if run["every"] else "")
    days = counted(int(found.by_date.present.sum()), "asset-day")
    notes = [_note("chance", *wording.chance(found))]
    if moves := wording.largest_moves(found):
        links = (tag("a", move, href=f"#{anchor}") for anchor, move in moves.items())
        notes.insert(0, _note("biggest", "Largest moves.", *links))
    if len(dates) > 1:
        notes.insert(0, _note("latest", f"Latest date, {dates[-1]}.", wording.latest_date(found)))
    if changes := revised(run):
        notes.append(_note("revised", "The latest append changed earlier rows.", f"{changes}."))
    warnings = [tag("li", text) for text in run["warnings"][: tables.MOST_ROWS]]
    return tag(
        "header",
        tag("p", "gpujump scan", class_="brand"),
        tag("h1", title(found)),
        paragraph(f"{span}: {days} of up to {grid}. Times are {found.zone}."),
        _tiles(found),
        *notes,
        tag("ul", *warnings, id="warnings") if warnings else "",
        tag("noscript", empty("The charts need JavaScript. Nothing is loaded from elsewhere.")),
    )


def _note(name: str, first: str, *rest: str) -> Html:
    return tag("p", tag("strong", first), " ", *rest, id=name, class_="note")


def _tiles(found: Findings) -> Html:
    variance, of_jumps = (found.of_symbols(name).sum() for name in ("rv", "jump_variation"))
    tiles = [
        (percent(found.jumped / found.tested) if found.tested else "n/a", "of days jump"),
        _count(found.of_symbols("n_jumps").sum(), "jump"),
    ]
    if found.has_market:
        tiles.append(_count(found.total("market_jumps"), "market jump"))
    if found.total("nights"):
        tiles.append(_count(found.total("gaps"), "overnight gap"))
    if len(found.symbols) > 1:
        tiles.append(_count(found.total("cojumps"), "cojump"))
    tiles.append((percent(of_jumps / variance) if variance > 0 else "n/a", "of variance is jumps"))
    if repairs := sum(found.result.run["totals"].get("repairs", {}).values()):
        tiles.append(_count(repairs, "data repair"))
    return tag("div", *(tag("p", tag("b", n), " ", what) for n, what in tiles), class_="tiles")


def _count(number: int, noun: str) -> tuple[str, str]:
    return f"{number:,}", noun if number == 1 else f"{noun}s"
