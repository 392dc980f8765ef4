"""The sections that list what moved: jumps, the market's jumps, overnight gaps and cojumps."""

from __future__ import annotations

import numpy as np

from gpujump.report import tables, wording
from gpujump.report.findings import Findings
from gpujump.report.markup import Html, tag
from gpujump.report.sections.layout import Section, beside, empty, figure, paragraph
from gpujump.report.time_of_day import optional


def jumps(found: Findings) -> Section:
    largest, total = found.shown("largest"), int(found.of_symbols("n_jumps").sum())
    content: list[str] = [empty("No jump was found.")]
    if listed := len(largest):
        which = f"The {listed} largest of {total:,} jumps" if total > listed else "Every jump"
        words = f"{which}. Choose a row to see its day, or a heading to sort."
        if any(optional(largest, "kind")):
            words += " A jump is the market's if the market jumped then and the symbol followed."
        if any(optional(largest, "suspect")):
            words += " A suspect one may be an error in the data, too unclear to repair."
        content = [paragraph(words), beside(tables.largest_jumps(found), _day("jump-path"))]
    return Section("largest-jumps", "Jumps", "Largest jumps", content)


def market(found: Findings) -> Section:
    if not found.has_market:
        return Section("market", "Market", "The market", [empty(wording.no_market(found))])
    listed = len(found.shown("market"))
    content = [paragraph(wording.market(found) + _these(listed, found.total("market_jumps")))]
    if listed and len(found.dates) > 1:
        content.append(figure("market-line", "The market's largest jump of each date", {}))
    if listed:
        content.append(beside(tables.market_jumps(found), _day("market-paths")))
    return Section("market", "Market", "The market's jumps", [*content, *_betas(found)])


def _betas(found: Findings) -> list[Html]:
    betas, table = found.betas, tables.betas(found)
    if len(found.symbols) == 1 or not len(betas.rows):
        return []
    words = "How far a symbol moves for each 1% of the market, with the standard error"
    if not np.isfinite(betas.jump).any():
        words += ". A jump beta takes a jump of the market."
        return [tag("h3", "Continuous beta"), paragraph(words), table]
    words += (
        ": between the market's jumps, and at them. Above the diagonal, a hedge sized for "
        "ordinary times is too small in a jump. The clearest differences come first."
    )
    picture = figure("beta-plot", "Continuous against jump beta", {})
    return [tag("h3", "Continuous against jump beta"), paragraph(words), beside(table, picture)]


def gaps(found: Findings) -> Section:
    listed, splits = len(found.shown("gaps")), found.total("splits")
    untested = "No night could be tested. That takes prices, not returns, of several days in a row."
    content: list[str] = [empty(wording.EARLIER_RELEASE if found.is_version_1 else untested)]
    if found.total("nights"):
        content = [paragraph(wording.gaps(found) + _these(listed, found.total("gaps")))]
    if listed:
        keys = {"dot plain": "Date of a likely split"} if splits else {}
        picture = figure("gap-dates", "The table's gaps, by date", keys)
        content.append(beside(tables.largest_gaps(found), picture))
    if splits:
        named = len(found.shown("splits"))
        words = wording.splits(found) + _these(named, splits, "latest")
        content += [tag("h3", "Likely splits"), paragraph(words)]
        content.append(beside(tables.likely_splits(found), Html("")) if named else "")
    return Section("overnight", "Gaps", "Largest overnight gaps", content)


def cojumps(found: Findings) -> Section:
    listed, words = len(found.shown("widest")), wording.cojump_chance(found)
    content = [paragraph(words), empty("No cojump was found.")]
    if len(found.symbols) == 1:
        content = [empty("A cojump takes two or more symbols, and this scan has one.")]
    elif listed:
        content = [
            paragraph(words + _these(listed, found.total("cojumps"), "widest")),
            beside(tables.widest_cojumps(found), _day("cojump-paths")),
        ]
    return Section("largest-cojumps", "Cojumps", "Largest cojumps", content)


def _these(listed: int, total: int, most: str = "largest") -> str:
    return f" The table has the {listed} {most}." if total > listed > 0 else ""


def _day(name: str) -> Html:
    return figure(name, "Price path of the chosen row's day", {})
