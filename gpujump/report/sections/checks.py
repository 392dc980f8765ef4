"""The sections that say how far the data and the test can be trusted."""

from __future__ import annotations

from gpujump.panel.notes import counted
from gpujump.report import tables, wording
from gpujump.report.findings import Findings
from gpujump.report.markup import tag
from gpujump.report.sections.layout import Section, empty, figure, pair, paragraph, top_title


def repairs(found: Findings) -> Section:
    run, listed = found.result.run, found.shown("repairs")
    kinds = dict(sorted(run["totals"].get("repairs", {}).items(), key=lambda item: -item[1]))
    off = run["options"].get("repair") == "none"
    content = [empty("No price was repaired" + (": repairs were off." if off else "."))]
    if total := sum(kinds.values()):
        tally = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
        latest = f" These are the latest {len(listed)}." if total > len(listed) else ""
        words = (
            f"{counted(total, 'repair')} of the data, made before any test: {tally}.{latest} "
            "The table repairs has them all, and --repair none keeps every price as written."
        )
        content = [paragraph(words), *([tables.repairs(found)] if listed else [])]
    return Section("data-repairs", "Repairs", "Repairs", content)


def periodicity(found: Findings) -> Section:
    used = found.result.run["totals"]["profile"]
    sources = [f"{wording.PROFILE.get(k, k)} on {counted(n, 'asset-day')}" for k, n in used.items()]
    keys = {"line": "Median symbol", "band": "Middle 80% of symbols"}
    profile = (
        tag("h3", "Volatility by time of day"),
        figure("profile", "Periodicity profile", keys if len(found.symbols) > 1 else {}),
    )
    rate = (
        tag("h3", "Jumps by time of day"),
        figure("jump-times", "Jumps by time of day", {"bar": "Share of returns flagged"}),
    )
    content = [
        paragraph(
            "The test divides each return by the usual volatility of its time of day, so that a "
            "busy open is not taken for a jump. "
            + (f"The profile was {'; '.join(sources)}." if sources else "")
        ),
        pair(profile, rate),
    ]
    return Section("periodicity", "Periodicity", "Periodicity profile", content)


def signature(found: Findings) -> Section:
    content = [
        paragraph(
            "Daily volatility, measured with ever longer returns. "
            + wording.signature(found.signature())
        ),
        figure("volatility", "Volatility signature", {}),
    ]
    return Section("signature", "Signature", "Volatility signature", content)


def agreement(found: Findings) -> Section:
    text = (
        "Asset-days flagged by each test, and by chance if the test keeps its level. A shaded "
        "cell is the share of the row's flags that the column's test also raised. Tests react to "
        "different things, so some disagreement is normal. The rest of this page uses robust."
    )
    if len(found.agreement().labels) == 1:
        text = "Only one test was run. To compare it with others, scan with -m bns -m med."
    content = [paragraph(text), tables.agreement(found)]
    return Section("agreement", "Agreement", "Agreement between tests", content)


def quality(found: Findings) -> Section:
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
    by_date = figure("zeros", "Zero returns and untested symbols, by date", keys)
    thin = tag(
        "h3", top_title(len(found.symbols), "symbols with most holes and zeros", "By symbol")
    )
    content = [
        paragraph("Zero returns mean stale prices, which the classical tests mistake for jumps."),
        by_date if len(found.dates) > 1 else "",
        pair(
            (thin, tables.thinnest_symbols(found)),
            (tag("h3", "Totals"), *(tables.counts(*tally) for tally in tallies if tally[2])),
        ),
    ]
    for heading, key in (("What was assumed", "guesses"), ("Files skipped", "skipped_files")):
        if run[key]:
            content += [tag("h3", heading), tables.definitions(run[key])]
    return Section("quality", "Quality", "Data quality", content)


def settings(found: Findings) -> Section:
    run, options = found.result.run, found.result.run["options"]
    methods = (k if text == k else f"{k}={text}" for k, text in options["methods"].items())
    entries = {
        "methods": ", ".join(methods),
        "level": f"{wording.level(found.alpha)} of asset-days",
        "later data": "not used (causal)" if options["causal"] else "may be used (not causal)",
        "market": wording.market_name(found) if found.has_market else "none",
        "backend": run["backend_details"],
        "written": f"{run['written']} by gpujump {run['version']}",
    }
    if run["runs"] > 1:
        entries["appends"] = f"{run['runs'] - 1:,}; assumptions and warnings are the latest one's"
    return Section("scan", "Settings", "Settings", [tables.definitions(entries)])
