"""The tables of the page."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gpujump.report import wording
from gpujump.report.findings import Findings, ratio
from gpujump.report.markup import Column, Html, percent, shown, table, tag
from gpujump.report.time_of_day import moment_text, when

MOST_ROWS = 50
_SYMBOLS_NAMED = 2


def largest_jumps(found: Findings) -> Html:
    jumps = found.result._overview.shown("largest")
    return table(
        "jumps",
        [
            _names("Symbol", jumps["symbol"].to_pylist()),
            _when(jumps, found),
            _numbers("Return", jumps["return"], _signed),
            _numbers("Statistic", jumps["stat"], "{:.1f}".format, "number roomy"),
            _numbers("p-value", jumps["pvalue"], _pvalue),
        ],
    )


def widest_cojumps(found: Findings) -> Html:
    cojumps = found.result._overview.shown("widest")
    assert cojumps is not None
    counts, assets = cojumps["count"].to_pylist(), cojumps["n_assets"].to_pylist()
    named = [_first_symbols(symbols) for symbols in cojumps["symbols"]]
    # Two names say little of a large universe, whose longer counts need the room.
    names = [Column("Symbols", named, style="names roomy")] if max(assets) < 100 else []
    jumped = [f"{count:,} of {among:,}" for count, among in zip(counts, assets, strict=True)]
    return table(
        "cojumps",
        [
            _when(cojumps, found),
            Column("Jumped", jumped, counts, "number"),
            _numbers("Mean return", cojumps["mean_return"], _signed),
            _numbers("p-value", cojumps["pvalue"], _pvalue, "number roomy whole"),
            *names,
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
    cells = list(map(moment_text, dates, starts.tolist()))
    return Column("Interval from", cells, (dates.astype(np.int64) * 86_400 + starts).tolist())


def _first_symbols(symbols: pa.ListScalar) -> str:
    first = " ".join(shown(name) for name in symbols.values[:_SYMBOLS_NAMED].to_pylist())
    more = len(symbols) - _SYMBOLS_NAMED
    return f"{first} +{more:,}" if more > 0 else first


def _signed(value: float) -> Html:
    return Html(f'<span class="{"up" if value > 0 else "down"}">{value:+.2%}</span>')


def _pvalue(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.0e}" if value > 1e-99 else "<1e-99"


def _shaded(share: float) -> Html:
    return tag("span", percent(share, 0), style=f"--share:{share if share > 0 else 0:.2f}")
