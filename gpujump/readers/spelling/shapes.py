"""The grammar of written dates and times.

A stamp's shape is its text with every digit replaced by 0. A column of millions of stamps has a
handful of shapes, so each is parsed once, here, into the positions of its fields.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

Span = tuple[int, int]
DateFields = tuple[Span, Span | int, Span]  # year, month (its place or its number), day

ZEROED = bytes.maketrans(b"123456789", b"0" * 9)

# English, German, French, Spanish, Italian, Portuguese, Dutch and Russian, by their first letters.
_MONTHS = (
    "jan ene gen янв",
    "feb fev фев",
    "mar mrz mrt maa мар",
    "apr avr abr апр",
    "may mai mag mei маи мая",
    "jun juin giu июн",
    "jul juil lug июл",
    "aug aou ago авг",
    "sep set сен",
    "oct okt ott out окт",
    "nov ноя",
    "dec dez dic дек",
)
_MARKS = {"年": "-", "月": "-", "日": " ", "년": "-", "월": "-", "일": " ", "秒": " "}
_MARKS |= {"\u00a0": " ", "\u202f": " "}
_HALVES = {"上午": "a", "午前": "a", "오전": "a", "下午": "p", "午後": "p", "오후": "p"}
_WEEKDAY = re.compile(rb"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|\bat\b|\buhr\b", re.I)
_HALF = re.compile(rb"(?<![a-z])([ap])\.? ?m\b\.?", re.I)
_ZONE = re.compile(
    rb"(?:(?: *(?:UTC|GMT))? *(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?(?: +[A-Z]{3,5})?"
    rb"| *\[?(?P<name>[A-Za-z]+(?:/[A-Za-z_-]+)+|[A-Z]{1,5}|Japan|Hongkong|Singapore|Israel)\]?"
    rb"(?![A-Za-z]))(?: *[\[(][A-Za-z][^\])]*[\])])?(?= |$)"
)
_CLOCK = re.compile(
    rb"(?<!0)(?P<hour>00?):(?P<minute>00?)(?::(?P<second>00?)(?:[.,:](?P<fraction>0+))?)?(?![0:])"
)
_PLAIN_CLOCK = re.compile(
    rb"(?P<hour>00?)(?P<mark>[-.h_]?)(?P<minute>00)"
    rb"(?:(?P=mark)(?P<second>00)(?:[., ]?(?P<fraction>0{3,})|\.(?P<tenths>00?))?)?(?!0)"
)
_GAP = rb"(?:[-/.,_] *| +)"
_WORD = rb"([A-Za-z\x80-\xff]{3,})\.?"
_DATES = [
    (re.compile(rb"(0000)%b(00?)%b(00?)(?!0)\.?" % (_GAP, _GAP)), ("ymd",)),
    (re.compile(rb"(00?)%b(00?)%b(0000)(?!0)\.?" % (_GAP, _GAP)), ("dmy", "mdy")),
    (re.compile(rb"(00?)[-/.](00?)[-/.](00)(?!0)"), ("dmy", "mdy", "ymd")),
    (re.compile(rb"(0000)%b?%b%b?(00?)(?!0)" % (_GAP, _WORD, _GAP)), ("ymd",)),
    (re.compile(rb"(00?)(?:st|nd|rd|th)?%b?%b%b?(0000|00)(?!0)" % (_GAP, _WORD, _GAP)), ("dmy",)),
    (re.compile(rb"%b%b?(00?)(?:st|nd|rd|th)?%b(0000|00)(?!0)" % (_WORD, _GAP, _GAP)), ("mdy",)),
]
_FILLER = b" ,;-_:@TD"


@dataclass(frozen=True)
class Shape:
    """Where a stamp's fields are. `dates` has one entry for each order that the shape allows."""

    dates: dict[str, DateFields] = field(default_factory=dict)
    clock: dict[str, Span] = field(default_factory=dict)
    half: str | None = None
    offset: tuple[int, Span, Span | None] | None = None
    zone: str | None = None
    compact: bool = False


def shape_of(cell: str) -> Shape | None:
    """The shape of one cell, or None if it is no date or time."""
    return parse_shape(cell.encode("utf-8", "replace").translate(ZEROED))


@lru_cache(maxsize=8192)
def parse_shape(shape: bytes) -> Shape | None:
    """The fields of a shape, or None. What is understood is blanked out, so that places hold."""
    if len(shape) > 96 or b"00" not in shape:
        return None
    text = bytearray(shape)
    half = _take_words(text)
    # SAS joins the clock to the date with a colon.
    joint = re.match(rb"00?[A-Za-z]{3}(?:00|0000):", text)
    clock = _CLOCK.search(bytes(text), joint.end() if joint else 0)
    zone = _take_clock(text, clock) if clock else None
    start = len(text) - len(text.lstrip(_FILLER[:-2]))
    dates, end, compact = _date(bytes(text), start)
    text[:end] = b" " * end
    if dates and not clock:
        start = len(text) - len(text.lstrip(_FILLER))
        if clock := _PLAIN_CLOCK.match(bytes(text), start):
            zone = _take_clock(text, clock)
    if bytes(text).strip(_FILLER) or not (dates or clock):
        return None
    spans = {
        "fraction" if name == "tenths" else name: clock.span(name)
        for name in (clock.groupdict() if clock else ())
        if clock and name != "mark" and clock[name]
    }
    if zone and zone["sign"]:
        minutes = zone.span("minutes") if zone["minutes"] else None
        offset = (1 if zone["sign"] == b"+" else -1, zone.span("hours"), minutes)
        return Shape(dates, spans, half, offset, compact=compact)
    return Shape(dates, spans, half, None, zone["name"].decode() if zone else None, compact)


def _take_words(text: bytearray) -> str | None:
    """Blank out weekdays and the like, and return "a" or "p" for a 12-hour clock."""
    half = None
    for word, mark in (_MARKS | dict.fromkeys(_HALVES, " ")).items():
        if (encoded := word.encode()) in text:
            half = _HALVES.get(word, half)
            text[:] = text.replace(encoded, mark.encode().ljust(len(encoded)))
    if text.startswith(b"0 days "):
        text[:6] = b" " * 6
    if found := _HALF.search(bytes(text)):
        half = found[1].decode().lower()
        text[found.start() : found.end()] = b" " * len(found[0])
    text[:] = _WEEKDAY.sub(lambda word: b" " * len(word[0]), bytes(text))
    return half


def _take_clock(text: bytearray, clock: re.Match[bytes]) -> re.Match[bytes] | None:
    zone = _ZONE.match(bytes(text), clock.end())
    end = zone.end() if zone else clock.end()
    text[clock.start() : end] = b" " * (end - clock.start())
    return zone


def _date(text: bytes, start: int) -> tuple[dict[str, DateFields], int, bool]:
    for pattern, orders in _DATES:
        if not (found := pattern.match(text, start)):
            continue
        dates: dict[str, DateFields] = {}
        for order in orders:
            year, month, day = (order.index(letter) + 1 for letter in "ymd")
            place = found.span(month) if found[month].isdigit() else _month(found[month])
            if place:
                dates[order] = (found.span(year), place, found.span(day))
        return dates, found.end() if dates else 0, False
    digits = len(text) - start - len(text[start:].lstrip(b"0"))
    if digits not in (6, 8) and digits < 12:
        return {}, 0, False
    width = min(digits, 8)
    orders = ("ymd", "dmy", "mdy")
    return {order: _compact(order, start, width - 4) for order in orders}, start + width, True


def _compact(order: str, start: int, year_digits: int) -> DateFields:
    spans = {}
    for letter in order:
        spans[letter] = (start, start + (year_digits if letter == "y" else 2))
        start = spans[letter][1]
    return spans["y"], spans["m"], spans["d"]


def _month(word: bytes) -> int:
    letters = unicodedata.normalize("NFKD", word.decode("utf-8", "replace").lower())
    name = "".join(letter for letter in letters if not unicodedata.combining(letter))
    starts = (name.startswith(tuple(stems.split())) for stems in _MONTHS)
    return next((number for number, match in enumerate(starts, 1) if match), 0)
