"""Written dates and times of known shapes as nanoseconds: kernels/text/parse_stamps.h."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpujump.engine.kernel import Kernel, Launch

FIELDS = (
    *("year", "month", "day", "hour", "minute", "second"),
    *("fraction", "zone_hours", "zone_minutes"),
)
LONGEST = 48
FIRST_YEAR, LAST_YEAR = 1899, 2199  # a spreadsheet puts a bare time on 1899-12-30
MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view("i8")
)


@dataclass(frozen=True)
class Template:
    """A stamp with each digit as 0, and the bytes [start, stop) of some of `FIELDS`.

    `month` is one that is written as a word, `half` is 0 for AM and 12 for PM, and `sign` is that
    of the offset from UTC.
    """

    text: bytes
    spans: Mapping[str, tuple[int, int]]
    month: int = 0
    half: int = -1
    sign: int = 0

    @cached_property
    def row(self) -> list[int]:
        spans = (self.spans.get(name, (0, 0)) for name in FIELDS)
        places = [n for start, stop in spans for n in (start, min(stop - start, 9))]
        return [*places, len(self.text), self.month, self.half, self.sign]

    @cached_property
    def pattern(self) -> np.ndarray:
        """Its words, the last of which overlaps the one before, each with its bytes' slack."""
        starts = (max(min(at, len(self.text) - 8), 0) for at in range(0, LONGEST, 8))
        words = np.array([list(self.text[at : at + 8].ljust(8, b"\0")) for at in starts], np.uint8)
        slack = np.where(words == ord("0"), 0x7F - 9, 0x7F).astype(np.uint8)
        return np.hstack([words, slack]).view(np.uint64)


def stamps_launch(
    offsets: np.ndarray,
    text: np.ndarray,
    templates: Sequence[Template],
    times: np.ndarray,
    reached: np.ndarray,
) -> Launch:
    """The launch that fills `times` from the row `reached[0]`, and moves that on."""
    arrays = {"offsets": offsets, "text": text, "times": times, "reached": reached}
    tables = {
        "patterns": np.array([template.pattern for template in templates]),
        "shapes": np.array([template.row for template in templates], np.int32),
        "month_starts": MONTH_STARTS,
    }
    sizes = {"rows": len(times), "shape_count": len(templates)}
    years = {"first_year": FIRST_YEAR, "last_year": LAST_YEAR}
    return Launch(1, np.float64, 0, {**arrays, **tables, **sizes, **years, "_known": templates})


def _twin(items: int, **fields: Any) -> None:
    """A plain loop: without the compiled kernel, readers parse whole columns in their own way."""
    k = SimpleNamespace(**fields)
    known = {template.text: template for template in k._known}
    for row in range(k.reached[0], k.rows):
        cell = k.text[k.offsets[row] : k.offsets[row + 1]].tobytes()
        template = known.get(cell.translate(bytes.maketrans(b"123456789", b"0" * 9)))
        if template is None or (time := _time(cell, template)) is None:
            return
        k.times[row], k.reached[0] = time, row + 1


def _time(cell: bytes, template: Template) -> int | None:
    digits = {name: cell[slice(*template.spans.get(name, (0, 0)))][:9] for name in FIELDS}
    digits["fraction"] = digits["fraction"].ljust(9, b"0")
    n = SimpleNamespace(**{name: int(text or 0) for name, text in digits.items()})
    days = 0
    if digits["year"]:
        year = n.year + (0 if len(digits["year"]) > 2 else 2000 if n.year < 70 else 1900)
        try:
            days = int(np.datetime64(f"{year}-{n.month + template.month:02}-{n.day:02}").view("i8"))
        except ValueError:
            return None
        if not FIRST_YEAR <= year <= LAST_YEAR:
            return None
    hour = n.hour % 12 + template.half if template.half >= 0 and n.hour <= 12 else n.hour
    clock = (hour * 3600 + n.minute * 60 + n.second) * 10**9 + n.fraction
    shift = n.zone_hours * 60 + n.zone_minutes
    if n.minute > 59 or n.second > 60 or clock > 86_400 * 10**9 or shift > 15 * 60:
        return None
    return int((days * 86_400 - template.sign * shift * 60) * 10**9 + clock)


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    ends = [(0, 4), (5, 7), (8, 10), (11, 13), (14, 16), (17, 19), (20, 23), (24, 26), (27, 29)]
    spoken = {"day": (0, 1), "year": (4, 6), "hour": (7, 9), "minute": (10, 12)}
    templates = [
        Template(b"0000-00-00T00:00:00.000-00:00", dict(zip(FIELDS, ends, strict=True)), sign=-1),
        Template(b"0Feb00 00:00 PM", spoken, month=2, half=12),
        Template(b"0000-00-00 00:00:00", dict(zip(FIELDS[:6], ends, strict=False))),
        Template(b"0000-00-00 00:00", dict(zip(FIELDS[:5], ends, strict=False))),
        Template(b"0:00", {"hour": (0, 1), "minute": (2, 4)}),
    ]
    good = [b"2024-02-29T09:30:01.250-05:00", b"3Feb98 12:05 PM", b"3Feb24 01:05 PM", b"9:30"]
    clocks = b"09:30:00 23:59:59 23:59:60 24:00:00 00:00:01 09:30 19:59 24:00 00:01".split()
    good += [b"2024-02-2%d %b" % (day, clock) for day in (8, 9) for clock in clocks]
    bad = [b"2023-02-29T09:30:01.250-05:00", b"2024-02-29T09:30:01.250-16:00", b"9:60", b"9:3:"]
    bad += [b"2024-02-29 09:60", b"2024-02-29 09:3:", b"2024-02-29 09.30", b"2024-02-30 09:30"]
    for last in ([], *([cell] for cell in (*bad, b"0Feb24 01:05 PM", b""))):
        cells = [*good, *last, *good]
        offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        text, times = np.frombuffer(b"".join(cells), np.uint8).copy(), np.zeros(len(cells), "i8")
        yield stamps_launch(offsets, text, templates, times, np.zeros(1, np.int64))


PARSE_STAMPS = Kernel("ParseStamps", "text/parse_stamps.h", _twin, _examples, (0, 0))
