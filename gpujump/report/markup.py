"""HTML in which every string is escaped unless it is marked as `Html`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from gpujump.results.summary import printable

LONGEST_NAME, LONGEST_EVENT, LONGEST_TEXT = 60, 120, 2000


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *children: str, **attributes: object) -> Html:
    """An element. ``data_key`` is written ``data-key`` and ``class_`` is ``class``."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(children)}</{name}>")


def join(children: Iterable[str]) -> Html:
    return Html("".join(map(_escaped, children)))


def shown(text: str, longest: int = LONGEST_NAME) -> str:
    """A user's text, short enough for the layout and with control characters spelled out."""
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return text if text.isprintable() else printable(text)


def _escaped(text: str) -> str:
    return text if isinstance(text, Html) else escape(shown(text, LONGEST_TEXT))


class Column(NamedTuple):
    """A column of a table. It is sorted by `keys`, or without them by its text."""

    title: str
    cells: Sequence[str]
    keys: Sequence[float] | None = None
    style: str = ""


def table(name: str, columns: Sequence[Column], *, sortable: bool = True) -> Html:
    head = [
        tag(
            "th",
            tag("button", column.title, type="button") if sortable else column.title,
            scope="col",
            class_=column.style or None,
        )
        for column in columns
    ]
    rows = zip(*map(_cells, columns), strict=True)
    body = Html("".join(f"<tr>{''.join(cells)}</tr>" for cells in rows))
    whole = tag("table", tag("thead", tag("tr", *head)), tag("tbody", body), id=name)
    return tag("div", whole, class_="table")


def _cells(column: Column) -> list[str]:
    start = f'<td class="{column.style}"' if column.style else "<td"
    cells = map(_escaped, column.cells)
    if column.keys is None:
        return [f"{start}>{cell}</td>" for cell in cells]
    pairs = zip(column.keys, cells, strict=True)
    return [f'{start} data-key="{key:.15g}">{cell}</td>' for key, cell in pairs]


def percent(share: float, decimals: int = 1) -> str:
    return "n/a" if math.isnan(share) else f"{share:.{decimals}%}"
