"""The text and layout of the page. The script draws into the empty `plot` elements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gpujump.panel.notes import counted
from gpujump.report import tables, wording
from gpujump.report.findings import AVERAGE_DATES, Findings
from gpujump.report.markup import Html, join, percent, shown, tag
from gpujump.report.payload import map_dates


class Section(NamedTuple):
    anchor: str
    link: str
    title: str
    content: Sequence[str]


def title(found: Findings) -> str:
    symbols = found.symbols
    who = shown(symbols[0]) if len(symbols) == 1 else counted(len(symbols), "symbol")
    return f"Price jumps in {who}"


def body(found: Findings) -> Html:
    findings = (_over_time, _map, _jumps, _cojumps, _symbols)
    checks = (_periodicity, _signature, _agreement, _quality, _settings)
    sections = [make(found) for make in (*findings, *checks)]
    links = (tag("a", one.link, href=f"#{one.anchor}") for one in sections)
    parts = (tag("section", tag("h2", one.title), *one.content, id=one.anchor) for one in sections)
    return join([_header(found), tag("nav", tag("div", *links)), tag("main", *parts)])


def _header(found: Findings) -> Html:
    run, dates = found.result.run, found.dates
    span = f"{dates[0]} to {dates[-1]}" if len(dates) > 1 else dates[0]
    grid = counted(run["intervals"], "return") + (f" of {run['every']}" if run["every"] else "")
    days = counted(int(found.by_date.present.sum()), "asset-day")
    first, *rest = wording.chance(found)
    warnings = [tag("li", text) for text in run["warnings"][: tables.MOST_ROWS]]
    return tag(
        "header",
        tag("p", "gpujump scan", class_="brand"),
        tag("h1", title(found)),
        _text(f"{span}: {days} of up to {grid}. Times are {found.zone}."),
        _tiles(found),
        tag("p", tag("strong", first), " ", *rest, id="chance"),
        tag("ul", *warnings, id="warnings") if warnings else "",
        tag("noscript", _empty("The charts need JavaScript. Nothing is loaded from elsewhere.")),
    )


def _tiles(found: Findings) -> Html:
    variance, of_jumps = (found.of_symbols(name).sum() for name in ("rv", "jump_variation"))
    jumps, cojumps = found.of_symbols("n_jumps").sum(), found.of_dates("cojumps").sum()
    third = (f"{cojumps:,}", "cojump" if cojumps == 1 else "cojumps")
    if len(found.symbols) == 1:
        largest = found.result._overview.shown("largest")["return"]
        third = (f"{largest[0].as_py():+.2%}" if len(largest) else "n/a", "the largest jump")
    tiles = (
        (percent(found.jumped / found.tested) if found.tested else "n/a", "of days have a jump"),
        (f"{jumps:,}", "jump" if jumps == 1 else "jumps"),
        third,
        (percent(of_jumps / variance) if variance > 0 else "n/a", "of variance is jumps"),
    )
    return tag("div", *(tag("p", tag("b", n), " ", what) for n, what in tiles), class_="tiles")


def _over_time(found: Findings) -> Section:
    keys = {"bar": "Each date", "dash": f"Chance ({wording.level(found.alpha)})"}
    if found.average_share() is not None:
        keys["line"] = f"Last {AVERAGE_DATES} dates"
    if found.of_dates("cojumps").any():
        keys["dot"] = "Cojump"
    what = "The share of tested symbols that jumped on each date"
    if len(found.symbols) == 1:
        what, keys["bar"] = "The days with a jump, and their share", "Day with a jump"
    content = [
        _text(f"{what}, on a square-root scale."),
        _figure("share", "Share of symbols with a jump, by date", keys),
    ]
    if len(found.dates) == 1:
        jumped = f"{found.jumped:,} of {counted(found.tested, 'tested symbol')} jumped"
        content = [_empty(f"This scan has one date, on which {jumped}.")]
    if found.tested and len(found.symbols) > 1:
        content.append(_text(wording.discoveries(found)))
    return Section("over-time", "Over time", "Jumps over time", content)


def _map(found: Findings) -> Section:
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
        _text(text),
        tag("div", *controls, class_="controls"),
        _figure("heat", "Heat map of jumps by symbol and date", {}),
    ]
    return Section("heat-map", "Heat map", "Symbols by date", content)


def _jumps(found: Findings) -> Section:
    listed, total = (
        len(found.result._overview.shown("largest")),
        int(found.of_symbols("n_jumps").sum()),
    )
    content: list[str] = [_empty("No jump was found.")]
    if listed:
        which = f"The {listed} largest of {total:,} jumps" if total > listed else "Every jump"
        content = [
            _text(f"{which}. Choose a row to see that day's price path, or a heading to sort."),
            _beside(tables.largest_jumps(found), "jump-path"),
        ]
    return Section("largest-jumps", "Jumps", "Largest jumps", content)


def _cojumps(found: Findings) -> Section:
    widest, total = found.result._overview.shown("widest"), int(found.of_dates("cojumps").sum())
    content: list[str] = [_text(wording.cojump_chance(found)), _empty("No cojump was found.")]
    if len(found.symbols) == 1:
        content = [_empty("A cojump takes two or more symbols, and this scan has one.")]
    elif widest:
        listed = f" These are the {len(widest)} widest of {total:,}." if total > len(widest) else ""
        content = [
            _text(wording.cojump_chance(found) + listed),
            _beside(tables.widest_cojumps(found), "cojump-paths"),
        ]
    return Section("largest-cojumps", "Cojumps", "Largest cojumps", content)


def _symbols(found: Findings) -> Section:
    title = _top(len(found.symbols), "symbols that jump most often", "Jumps by symbol")
    return Section("by-symbol", "Symbols", title, [tables.jumpiest_symbols(found)])


def _periodicity(found: Findings) -> Section:
    used = found.result.run["totals"]["profile"]
    sources = [f"{wording.PROFILE.get(k, k)} on {counted(n, 'asset-day')}" for k, n in used.items()]
    keys = {"line": "Median symbol", "band": "Middle 80% of symbols"}
    profile = (
        tag("h3", "Volatility by time of day"),
        _figure("profile", "Periodicity profile", keys if len(found.symbols) > 1 else {}),
    )
    rate = (
        tag("h3", "Jumps by time of day"),
        _figure("jump-times", "Jumps by time of day", {"bar": "Share of returns flagged"}),
    )
    content = [
        _text(
            "The test divides each return by the usual volatility of its time of day, so that a "
            "busy open is not taken for a jump. "
            + (f"The profile was {'; '.join(sources)}." if sources else "")
        ),
        _pair(profile, rate),
    ]
    return Section("periodicity", "Periodicity", "Periodicity profile", content)


def _signature(found: Findings) -> Section:
    content = [
        _text(
            "Daily volatility, measured with ever longer returns. "
            + wording.signature(found.signature())
        ),
        _figure("volatility", "Volatility signature", {}),
    ]
    return Section("signature", "Signature", "Volatility signature", content)


def _agreement(found: Findings) -> Section:
    text = (
        "Asset-days flagged by each test, and by chance if the test keeps its level. A shaded "
        "cell is the share of the row's flags that the column's test also raised. Tests react to "
        "different things, so some disagreement is normal. The rest of this page uses robust."
    )
    if len(found.agreement().labels) == 1:
        text = "Only one test was run. To compare it with others, scan with -m bns -m med."
    content = [_text(text), tables.agreement(found)]
    return Section("agreement", "Agreement", "Agreement between tests", content)


def _quality(found: Findings) -> Section:
    run = found.result.run
    status = {wording.status(name): days for name, days in run["totals"]["status"].items()}
    tallies = (
        ("status", ("Asset-days", "Count"), status),
        ("dropped", ("Input rows left out", "Count"), run["totals"].get("dropped")),
        ("cleaning", ("Step of cleaning", "Rows left"), run["cleaning"]),
    )
    keys = {"line": "Returns that are zero"}
    if found.tested < found.by_date.present.sum():
        keys["bar"] = "Symbols that could not be tested"
    by_date = _figure("zeros", "Zero returns and untested symbols, by date", keys)
    thin = tag("h3", _top(len(found.symbols), "symbols with most gaps and zeros", "By symbol"))
    content = [
        _text("Zero returns mean stale prices, which the classical tests mistake for jumps."),
        by_date if len(found.dates) > 1 else "",
        _pair(
            (thin, tables.thinnest_symbols(found)),
            (tag("h3", "Totals"), *(tables.counts(*tally) for tally in tallies if tally[2])),
        ),
    ]
    for heading, key in (("What was assumed", "guesses"), ("Files skipped", "skipped_files")):
        if run[key]:
            content += [tag("h3", heading), tables.definitions(run[key])]
    return Section("quality", "Data quality", "Data quality", content)


def _settings(found: Findings) -> Section:
    run, options = found.result.run, found.result.run["options"]
    methods = (k if text == k else f"{k}={text}" for k, text in options["methods"].items())
    entries = {
        "methods": ", ".join(methods),
        "level": f"{wording.level(found.alpha)} of asset-days",
        "later data": "not used (causal)" if options["causal"] else "may be used (not causal)",
        "backend": run["backend_details"],
        "written": f"{run['written']} by gpujump {run['version']}",
    }
    if run["runs"] > 1:
        entries["appends"] = f"{run['runs'] - 1:,}; assumptions and warnings are the latest one's"
    return Section("scan", "Settings", "Settings", [tables.definitions(entries)])


def _top(count: int, what: str, whole: str) -> str:
    return f"The {tables.MOST_ROWS} {what}" if count > tables.MOST_ROWS else whole


def _text(words: str) -> Html:
    return tag("p", words, class_="text")


def _empty(words: str) -> Html:
    return tag("p", words, class_="empty")


def _figure(name: str, description: str, keys: dict[str, str]) -> Html:
    caption = tag("figcaption", *(tag("span", text, class_=f"key {k}") for k, text in keys.items()))
    plot = tag("div", class_="plot", role="img", aria_label=description)
    return tag("figure", caption, plot, id=name)


def _beside(table: Html, name: str) -> Html:
    figure = _figure(name, "Price path of the chosen row's day", {})
    return tag("div", figure, tag("div", table), class_="beside")


def _pair(left: tuple[Html, ...], right: tuple[Html, ...]) -> Html:
    return tag("div", tag("div", *left), tag("div", *right), class_="pair")
