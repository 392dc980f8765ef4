"""The data that the page's script draws, as JSON of bounded size."""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any

import numpy as np

from gpujump.report.findings import Findings
from gpujump.report.markup import Html, shown
from gpujump.report.time_of_day import Day, Paths, cojump_days

MOST_CELLS = 16_000_000
"""At two bits a cell, the heat map is under 5.4 MB of text even if it does not compress."""


def payload(found: Findings) -> Html:
    result, day, signature = found.result, Day(found.result), found.signature()
    members, of_cojump = cojump_days(result)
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
            "cojumps": found.of_dates("cojumps"),
            "zeros": found.zero_share(),
            "untested": found.untested_share(),
        },
        "map": _packed(result._digest.outcomes[:, -map_dates(found) :]),
        "day": {
            "edges": day.edges,
            "labels": day.labels(),
            "ticks": day.ticks(),
            "name": day.axis_name,
            "profile": list(day.profile()),
            "rate": day.jump_rate(),
        },
        "signature": signature._asdict(),
        "jumps": _paths(Paths.of(result._digest.largest, result.run["tz"])),
        "members": _paths(members),
        "cojumps": of_cojump,
    }
    # With no "<", no symbol can end the script element that holds this.
    return Html(json.dumps(data, default=_array, separators=(",", ":")).replace("<", "\\u003c"))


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
    return {"dates": dates, "cells": _base64(zlib.compress(packed.tobytes(), 1))}


def _paths(paths: Paths) -> dict[str, Any]:
    return paths._asdict() | {"symbols": [shown(symbol) for symbol in paths.symbols]}


def _array(values: np.ndarray) -> dict[str, str]:
    """Far quicker to write than decimals, and it keeps NaN."""
    return {"float32": _base64(values.astype("<f4").tobytes())}


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
