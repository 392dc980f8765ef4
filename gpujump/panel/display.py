"""A panel as text for a terminal and as HTML for a notebook."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np

from gpujump.hours.durations import format_duration, parse_duration
from gpujump.panel.notes import counted
from gpujump.panel.storage import on_host

_GAP = "..."


def as_text(panel: Any) -> str:
    """The headline, the corners of the array and the notes."""
    table = _corners(panel)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    rows = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    ]
    return "\n".join([_headline(panel), *rows, *panel.notes.lines()])


def as_html(panel: Any) -> str:
    """The same as `as_text`, with the user's text escaped."""
    rows = "".join(
        "<tr>"
        + "".join(f"<td>{escape(cell)}</td>" if i else f"<th>{cell}</th>" for cell in row)
        + "</tr>"
        for i, row in enumerate(_corners(panel))
    )
    notes = "".join(f"<li>{escape(line)}</li>" for line in panel.notes.lines())
    return (
        f"<div><p><b>{escape(_headline(panel))}</b></p><table>{rows}</table><ul>{notes}</ul></div>"
    )


def _headline(panel: Any) -> str:
    rows, width = panel.shape
    text = f"Panel: {counted(rows, 'asset-day')} x {counted(width, 'interval')}"
    if panel.every is not None:
        text += f" of {format_duration(parse_duration(panel.every))}"
    if rows:
        text += f", {counted(len(panel.names), 'symbol')}"
        text += f", {panel.dates.min()} to {panel.dates.max()} ({panel.tz})"
    if len(panel._repairs):
        text += f", {counted(len(panel._repairs), 'repair')}"
    return text


def _corners(panel: Any) -> list[list[str]]:
    if not len(panel):
        return []
    rows, columns = _ends(len(panel), 3), _ends(panel.shape[1], 2)
    table = [["symbol", "date", *(_GAP if j is None else str(j) for j in columns)]]
    for i in rows:
        if i is None:
            table.append([_GAP] * len(table[0]))
            continue
        values = on_host(panel.returns[i])
        cells = (_GAP if j is None else _number(values[j]) for j in columns)
        table.append([panel.names[panel.codes[i]], str(panel.dates[i]), *cells])
    return table


def _ends(length: int, shown: int) -> list[int | None]:
    if length <= 2 * shown + 1:
        return list(range(length))
    return [*range(shown), None, *range(length - shown, length)]


def _number(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:.6f}"
