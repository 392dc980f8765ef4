"""The pieces that sections are made of. The script draws into the empty `plot` elements."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gpujump.report.markup import Html, tag
from gpujump.report.tables import MOST_ROWS


class Section(NamedTuple):
    anchor: str
    link: str
    title: str
    content: Sequence[str]


def top_title(count: int, what: str, whole: str) -> str:
    return f"The {MOST_ROWS} {what}" if count > MOST_ROWS else whole


def paragraph(words: str) -> Html:
    return tag("p", words, class_="text")


def empty(words: str) -> Html:
    return tag("p", words, class_="empty")


def figure(name: str, description: str, keys: dict[str, str]) -> Html:
    caption = tag("figcaption", *(tag("span", text, class_=f"key {k}") for k, text in keys.items()))
    plot = tag("div", class_="plot", role="img", aria_label=description)
    return tag("figure", caption, plot, id=name)


def beside(table: Html, picture: Html) -> Html:
    return tag("div", picture, tag("div", table), class_="beside")


def pair(left: tuple[Html, ...], right: tuple[Html, ...]) -> Html:
    return tag("div", tag("div", *left), tag("div", *right), class_="pair")
