"""The data that the page's script draws, at a bounded size."""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any

import numpy as np

from gpujump.report import captions
from gpujump.report.findings import Findings
from gpujump.report.markup import Html, shown
from gpujump.report.outlook import LEVEL, Outlook
from gpujump.report.time_of_day import DEVIATIONS, Day, Paths, optional
from gpujump.results.parts import dates_of

MOST_CELLS = 16_000_000
"""At two bits a cell, the heat map is under 5.4 MB of text even if it does not compress."""
_BY_DATE = ("cojumps", "splits", "market_jumps", "market_jump")


def payload(found: Findings) -> Html:
    result, day, signature = found.result, Day(found.result), found.signature()
    largest = Paths.of(found.shown("largest"), result.run)
    members = Paths.of(result._overview.top["paths"], result.run)
    data = {
        "alpha": found.alpha,
        "symbols": [shown(symbol) for symbol in found.symbols],
        "ranking": found.ranking(),
        "dates": found.dates,
        "byDate": {
            "tested": found.by_date.tested,
            "jumped": found.by_date.jumped,
            "share": found.by_date.share,
            "average": found.average_share(),
            **{name: found.of_dates(name) for name in _BY_DATE},
            "zeros": found.zero_share(),
            "untested": found.untested_share(),
        },
        "map": _packed(result._overview.outcomes[:, -map_dates(found) :]),
        "day": {
            "edges": day.edges,
            "labels": day.labels(),
            "ticks": day.ticks(),
            "name": day.axis_name,
            "profile": list(day.profile()),
            "rate": day.jump_rate(),
        },
        "signature": signature._asdict(),
        "largest": _paths(largest),
        "members": _paths(members._replace(spreads=np.empty(0))),
        "deviations": DEVIATIONS,
        "pictures": {
            "jumps": captions.of_jumps(found, largest),
            "market": captions.of_common_moves(found, "market", members),
            "cojumps": captions.of_common_moves(found, "widest", members),
        },
        "market": found.market_symbol and shown(found.market_symbol),
        "events": _events(found),
        "gaps": _gaps(found),
        "betas": found.betas._asdict(),
        "outlook": found.outlook and _outlook(found.outlook),
    }
    return _elements(data)


def map_dates(found: Findings) -> int:
    """How many of the latest dates the heat map holds."""
    return min(len(found.dates), max(MOST_CELLS // len(found.symbols), 1))


def _packed(outcomes: np.ndarray) -> dict[str, Any]:
    """Four dates to a byte, the first in the lowest bits; each symbol starts a new byte."""
    symbols, dates = outcomes.shape
    packed = np.zeros((symbols, -(-dates // 4)), np.uint8)
    for place in range(4):
        some = outcomes[:, place::4]
        packed[:, : some.shape[1]] |= some << 2 * place
    return {"dates": dates, "cells": zlib.compress(packed.tobytes(), 1)}


def _paths(paths: Paths) -> dict[str, Any]:
    return paths._asdict() | {"symbols": [shown(symbol) for symbol in paths.symbols]}


def _events(found: Findings) -> list[tuple[int, str]]:
    """For the market's time line: the position of a date, and the event of its largest jump."""
    if not len(jumps := found.shown("market")):
        return []
    events: dict[int, str | None] = {}
    positions = found.dates.searchsorted(dates_of(jumps)).tolist()
    for position, event in zip(positions, optional(jumps, "event"), strict=True):
        events.setdefault(position, event)
    return [(position, shown(event)) for position, event in events.items() if event]


def _gaps(found: Findings) -> list[tuple[int, float, str, str | None]]:
    """The position of each one's date, its size, its symbol and its event."""
    if not len(gaps := found.shown("gaps")):
        return []
    positions = found.dates.searchsorted(dates_of(gaps)).tolist()
    events = [event and shown(event) for event in gaps["overnight_event"].to_pylist()]
    symbols = map(shown, gaps["symbol"].to_pylist())
    return list(zip(positions, gaps["overnight"].to_pylist(), symbols, events, strict=True))


def _outlook(outlook: Outlook) -> dict[str, Any]:
    series = {n: list(getattr(outlook, n)) for n in ("outcome", "forecast", "lower", "upper")}
    names = [shown(symbol) for symbol in outlook.symbols]
    return series | {"symbols": names, "dates": outlook.dates, "level": LEVEL}


def _elements(data: dict[str, Any]) -> Html:
    """JSON, whose arrays point into one block of bytes: that is far quicker than decimals."""
    block = bytearray()

    def stored(values: np.ndarray | bytes) -> dict[str, Any]:
        kind = "bytes" if isinstance(values, bytes) else "float32"
        block.extend(bytes(-len(block) % 4))
        place = {"kind": kind, "at": len(block), "length": len(values)}
        block.extend(values if isinstance(values, bytes) else values.astype("<f4").tobytes())
        return place

    # With no "<", no symbol can end the element that holds it.
    text = json.dumps(data, default=stored, separators=(",", ":")).replace("<", "\\u003c")
    return Html(
        f'<script type="application/json" id="data">{text}</script>\n'
        f'<script type="text/plain" id="arrays">{base64.b64encode(block).decode()}</script>'
    )
