"""The sections on the whole sample: its dates, its symbols and what comes next."""

from __future__ import annotations

from gpujump.panel.notes import counted
from gpujump.report import tables, wording
from gpujump.report.findings import AVERAGE_DATES, Findings
from gpujump.report.markup import Html, tag
from gpujump.report.payload import map_dates
from gpujump.report.sections.layout import Section, beside, empty, figure, paragraph, top_title


def over_time(found: Findings) -> Section:
    keys = {"bar": "Each date", "dash": f"Chance ({wording.level(found.alpha)})"}
    if found.average_share() is not None:
        keys["line"] = f"Last {AVERAGE_DATES} dates"
    if found.of_dates("cojumps").any():
        keys["dot"] = "Cojump"
    what = "The share of tested symbols that jumped on each date"
    if len(found.symbols) == 1:
        what, keys["bar"] = "The days with a jump, and their share", "Day with a jump"
    content = [
        paragraph(f"{what}, on a square-root scale."),
        figure("share", "Share of symbols with a jump, by date", keys),
    ]
    if len(found.dates) == 1:
        jumped = f"{found.jumped:,} of {counted(found.tested, 'tested symbol')} jumped"
        content = [empty(f"This scan has one date, on which {jumped}.")]
    if found.tested and len(found.symbols) > 1:
        content.append(paragraph(wording.discoveries(found)))
    return Section("over-time", "Over time", "Jumps over time", content)


def heat_map(found: Findings) -> Section:
    orders = (tag("option", "Most jumps first"), tag("option", "By name"))
    search = Html('<input type="search" placeholder="Find symbols" aria-label="Find symbols">')
    controls = (
        search,
        tag("select", *orders, aria_label="Order of symbols"),
        tag("button", "Zoom out", type="button", hidden=""),
    )
    dates = map_dates(found)
    text = "A row for each symbol, and a column for each date."
    if min(len(found.symbols), dates) > 1:
        text += " A vertical stripe is a date on which many jumped."
    if dates < len(found.dates):
        text += f" Only the latest {dates:,} dates fit in the page."
    content = [
        paragraph(text),
        tag("div", *controls, class_="controls"),
        figure("heat", "Heat map of jumps by symbol and date", {}),
    ]
    return Section("heat-map", "Heat map", "Symbols by date", content)


def jumpiest(found: Findings) -> Section:
    title = top_title(len(found.symbols), "symbols that jump most often", "Jumps by symbol")
    return Section("by-symbol", "Symbols", title, [tables.jumpiest_symbols(found)])


def forecast(found: Findings) -> Section:
    content: list[str] = [empty(wording.no_forecast(found))]
    if found.outlook is not None:
        picture = figure("outlook", "Forecast against outcome for the chosen symbol", {})
        content = [
            paragraph(wording.forecast(found, found.outlook)),
            beside(tables.forecasts(found.outlook), picture),
        ]
    return Section("forecast", "Forecast", "Volatility forecast against outcome", content)
