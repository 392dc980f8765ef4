"""The text and layout of the page: first what happened, then how far to trust it."""

from __future__ import annotations

from gpujump.report.findings import Findings
from gpujump.report.markup import Html, join, tag
from gpujump.report.sections import checks, moves, symbols
from gpujump.report.sections.header import header

_SECTIONS = (
    *(moves.jumps, moves.market, moves.gaps, moves.cojumps),
    *(symbols.over_time, symbols.heat_map, symbols.jumpiest, symbols.forecast),
    *(checks.repairs, checks.quality, checks.periodicity, checks.signature, checks.agreement),
    checks.settings,
)


def body(found: Findings) -> Html:
    sections = [make(found) for make in _SECTIONS]
    links = (tag("a", one.link, href=f"#{one.anchor}") for one in sections)
    parts = (tag("section", tag("h2", one.title), *one.content, id=one.anchor) for one in sections)
    return join([header(found), tag("nav", tag("div", *links)), tag("main", *parts)])
