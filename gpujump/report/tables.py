"""The tables of the page."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.crosssection.exposure import FOLLOWERS
from gpujump.hours.durations import SECOND
from gpujump.hours.zones import zone
from gpujump.report import wording
from gpujump.report.findings import Findings, ratio
from gpujump.report.markup import LONGEST_EVENT, Column, Html, join, percent, shown, table, tag
from gpujump.report.outlook import LEVEL, Outlook
from gpujump.report.time_of_day import moment_text, optional, when
from gpujump.results.overview import cells_of
from gpujump.results.parts import dates_of

MOST_ROWS = 50


def largest_jumps(found: Findings) -> Html:
    jumps = found.shown("largest")
    return table(
        "jumps",
        [
            _names("Symbol", jumps["symbol"].to_pylist()),
            _when(jumps, found),
            _numbers("Return", jumps["return"], _signed),
            *_kinds(optional(jumps, "kind"), optional(jumps, "suspect")),
            _pvalues(jumps["pvalue"]),
        ],
    )


def largest_gaps(found: Findings) -> Html:
    gaps = found.shown("gaps")
    return table("gaps", [*_nights(gaps), _pvalues(gaps["overnight_pvalue"])])


def likely_splits(found: Findings) -> Html:
    splits = found.shown("splits")
    factors = np.exp(splits["overnight"].to_numpy())
    return table("splits", [*_nights(splits), _numbers("Open / close", factors, "{:.3f}".format)])


def market_jumps(found: Findings) -> Html:
    jumps = found.shown("market")
    return table(
        "market-jumps",
        [
            _when(jumps, found),
            _numbers("Market", jumps["return"], _signed),
            _part_of("Jumped with it", jumps),
            _pvalues(jumps["pvalue"]),
        ],
    )


def widest_cojumps(found: Findings) -> Html:
    cojumps = found.shown("widest")
    return table(
        "cojumps",
        [
            _when(cojumps, found),
            _part_of("Jumped", cojumps),
            _numbers("Mean return", cojumps["mean_return"], _signed),
            *_kinds(_of_the_market(cojumps, found), [None] * len(cojumps), "roomy"),
            _pvalues(cojumps["pvalue"]),
        ],
    )


def betas(found: Findings) -> Html:
    rows, continuous, continuous_error, jump, jump_error = (x[:MOST_ROWS] for x in found.betas)
    columns = [
        _names("Symbol", found.symbols[rows].tolist()),
        _estimates("Continuous beta", continuous, continuous_error),
        _estimates("Jump beta", jump, jump_error),
    ]
    return table("betas", columns if np.isfinite(jump).any() else columns[:2])


def forecasts(outlook: Outlook) -> Html:
    lower, upper = outlook.lower[:, -1], outlook.upper[:, -1]
    spans = [f"{low:.2%} to {high:.2%}" for low, high in zip(lower, upper, strict=True)]
    latest = [days[days > 0][-1] for days in outlook.outcome]
    return table(
        "forecasts",
        [
            _names("Symbol", outlook.symbols),
            _numbers("Last whole day", latest, "{:.2%}".format),
            _numbers("Next day", outlook.forecast[:, -1], "{:.2%}".format),
            Column(f"{LEVEL:.0%} range", spans, upper.tolist(), "number"),
        ],
    )


def repairs(found: Findings) -> Html:
    rows, clock = found.shown("repairs"), zone(found.result.run["tz"])
    seconds = (rows["time"].cast(pa.int64()).to_numpy() // SECOND).tolist()
    times = [f"{datetime.fromtimestamp(second, clock):%Y-%m-%d %H:%M:%S}" for second in seconds]
    return table(
        "repairs",
        [
            _names("Symbol", rows["symbol"].to_pylist()),
            Column("Time", times, seconds, "words"),
            Column("Kind", rows["kind"].to_pylist(), style="words"),
            _numbers("Value read", rows["value"], lambda x: f"{x:.10g}" if x == x else ""),
            Column("What was done", rows["action"].to_pylist(), style="words"),
        ],
    )


def jumpiest_symbols(found: Findings) -> Html:
    rows, tally = found.ranking()[:MOST_ROWS], found.by_symbol
    variance = ratio(found.of_symbols("jump_variation"), found.of_symbols("rv"))
    return table(
        "symbols",
        [
            _names("Symbol", found.symbols[rows].tolist()),
            _numbers("Days tested", tally.tested[rows], "{:,}".format),
            _numbers("With a jump", tally.share[rows], percent),
            _numbers("Jumps", found.of_symbols("n_jumps")[rows], "{:,}".format, "number roomy"),
            _numbers("Variance from jumps", variance[rows], percent),
        ],
    )


def thinnest_symbols(found: Findings) -> Html:
    zeros, tally = ratio(found.of_symbols("n_zero"), found.of_symbols("n")), found.by_symbol
    untested = tally.present - tally.tested
    rows = np.lexsort((-zeros, -untested))[:MOST_ROWS]
    return table(
        "thin",
        [
            _names("Symbol", found.symbols[rows].tolist()),
            _numbers("Days untested", untested[rows], "{:,}".format),
            _numbers("Dates missing", len(found.dates) - tally.present[rows], "{:,}".format),
            _numbers("Zero returns", zeros[rows], percent),
        ],
    )


def agreement(found: Findings) -> Html:
    labels, tested, flagged, shares = found.agreement()
    columns = [
        _names("Test", labels),
        _numbers("Flagged", flagged, "{:,}".format),
        _numbers("By chance", found.alpha * tested, wording.about, "number roomy"),
    ]
    if len(labels) > 1:
        columns += [
            Column(shown(label), [_shaded(share) for share in column], style="shaded")
            for label, column in zip(labels, shares.T.tolist(), strict=True)
        ]
    return table("tests", columns, sortable=False)


def counts(name: str, titles: tuple[str, str], tally: Mapping[str, int]) -> Html:
    columns = [
        Column(titles[0], list(tally), style="words"),
        _numbers(titles[1], list(tally.values()), "{:,}".format),
    ]
    return table(name, columns, sortable=False)


def definitions(entries: Mapping[str, str]) -> Html:
    pairs = list(entries.items())
    if len(pairs) > MOST_ROWS:
        pairs[MOST_ROWS:] = [("…", f"and {len(pairs) - MOST_ROWS:,} more, listed in run.json")]
    return tag("dl", *(part for term, text in pairs for part in (tag("dt", term), tag("dd", text))))


def _names(title: str, names: list[str]) -> Column:
    return Column(title, [shown(name) for name in names], style="name")


def _numbers(title: str, values: Any, text: Callable[[Any], str], style: str = "number") -> Column:
    keys = np.asarray(values).tolist()
    return Column(title, [text(key) for key in keys], keys, style)


def _when(rows: pa.Table, found: Findings) -> Column:
    dates, starts, _ = when(rows, found.result.run["tz"])
    cells = list(
        map(_with_event, map(moment_text, dates, starts.tolist()), optional(rows, "event"))
    )
    return Column("Interval from", cells, (dates.astype(np.int64) * 86_400 + starts).tolist())


def _nights(rows: pa.Table) -> list[Column]:
    dates = dates_of(rows)
    cells = list(map(_with_event, map(str, dates), rows["overnight_event"].to_pylist()))
    return [
        _names("Symbol", rows["symbol"].to_pylist()),
        Column("Open of", cells, dates.astype(np.int64).tolist()),
        _numbers("Gap", rows["overnight"], _signed),
    ]


def _with_event(text: str, event: str | None) -> str:
    return join([text, " ", tag("small", shown(event, LONGEST_EVENT))]) if event else text


def _kinds(kinds: list[Any], suspects: list[Any], style: str = "") -> list[Column]:
    """No column where it would be empty."""
    cells = [
        join(tag("span", mark, class_=f"mark {mark}") for mark in (kind, bad and "suspect") if mark)
        for kind, bad in zip(kinds, suspects, strict=True)
    ]
    return [Column("Kind", cells, style=f"marks {style}".strip())] if any(cells) else []


def _of_the_market(cojumps: pa.Table, found: Findings) -> list[str | None]:
    """Marks the cojumps that are jumps of the market too."""
    if not found.total("market_jumps"):
        return [None] * len(cojumps)
    cells = found.dates.searchsorted(dates_of(cojumps)), cojumps["interval"].to_numpy()
    listed = np.isin(cells_of(cojumps), cells_of(found.result._overview.top["market"]))
    return ["market" if it else None for it in listed | (found.of_dates(FOLLOWERS)[cells] > 0)]


def _part_of(title: str, rows: pa.Table) -> Column:
    counts, assets = rows["count"].to_pylist(), rows["n_assets"].to_pylist()
    cells = [f"{count:,} of {among:,}" for count, among in zip(counts, assets, strict=True)]
    return Column(title, cells, counts, "number")


def _estimates(title: str, values: np.ndarray, errors: np.ndarray) -> Column:
    cells = [
        join([f"{value:.2f} ", tag("i", f"± {error:.{2 + (0 < error < 0.005)}f}")])
        if np.isfinite(value)
        else "n/a"
        for value, error in zip(values.tolist(), errors.tolist(), strict=True)
    ]
    return Column(title, cells, values.tolist(), "number")


def _pvalues(values: pa.ChunkedArray) -> Column:
    return _numbers("p-value", values, _pvalue, "number roomy whole")


def _signed(value: float) -> Html:
    return Html(f'<span class="{"up" if value > 0 else "down"}">{value:+.2%}</span>')


def _pvalue(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.0e}" if value > 1e-99 else "<1e-99"


def _shaded(share: float) -> Html:
    return tag("span", percent(share, 0), style=f"--share:{share if share > 0 else 0:.2f}")
