"""From wall clocks to instants, and from the offsets that stamps carry to a zone."""

from __future__ import annotations

import bisect
import zoneinfo
from collections import Counter
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa

from gpujump.errors import InputError
from gpujump.hours.zones import zone, zone_name
from gpujump.readers.problems import AmbiguousError, CellError
from gpujump.readers.spelling.stamps import DAY, HOUR, MINUTE, NAT, SECOND

REPEATED_HOUR = ("order", "first", "second", "drop")

_ABBREVIATIONS = {
    word: int(hours * HOUR)
    for hours, words in {
        -8: "PST", -7: "PDT MST", -6: "CST MDT", -5: "EST CDT", -4: "EDT", -3: "BRT",
        0: "Z UT UTC GMT WET", 1: "WEST BST CET MEZ", 2: "CEST MESZ EET SAST", 3: "EEST MSK",
        5.5: "IST", 8: "HKT SGT", 9: "JST KST", 10: "AEST", 11: "AEDT", 12: "NZST", 13: "NZDT",
    }.items()
    for word in words.split()
}  # fmt: skip
_REGIONS = {"ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles"}
_SHARED = ("CST", "IST")  # also China's, and Israel's and Ireland's
# Of the zones that fit the offsets seen, the first with a large market is the best bet.
_MARKETS = (
    *("UTC", "America/New_York", "America/Chicago", "Europe/London", "Europe/Berlin"),
    *("Europe/Athens", "Asia/Tokyo", "Asia/Shanghai", "Asia/Kolkata", "Australia/Sydney"),
    *("America/Los_Angeles", "America/Denver", "America/Sao_Paulo", "Pacific/Auckland"),
)
_BLOCK = 512
_SPAN = 64 * 7 * DAY


def _offset_at(name: str, second: int) -> int:
    instant = datetime.fromtimestamp(0, UTC) + timedelta(seconds=second)
    shift = instant.astimezone(zone(name)).utcoffset()
    return int(shift.total_seconds()) if shift else 0


@lru_cache(maxsize=4096)
def _changes_in(name: str, block: int) -> tuple[tuple[int, int], ...]:
    """The (second, new offset) of each clock change in one block of 64 weeks."""
    week, changes = 7 * 86_400, []
    for start in range(block * 64 * week, (block + 1) * 64 * week, week):
        before, after = _offset_at(name, start), _offset_at(name, start + week)
        if before != after:
            seconds = range(start, start + week + 1)
            found = bisect.bisect(seconds, False, key=lambda s: _offset_at(name, s) != before)
            changes.append((seconds[found], after))
    return tuple(changes)


def changes(name: str, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The instants of the clock changes around a span, and the offsets before and after each."""
    return _changes_of(name, (int(first) - DAY) // _SPAN, (int(last) + DAY) // _SPAN)


@lru_cache(maxsize=256)
def _changes_of(name: str, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    found = [change for block in range(first, last + 1) for change in _changes_in(name, block)]
    offsets = [_offset_at(name, first * _SPAN // SECOND)] + [offset for _, offset in found]
    instants = np.array([second for second, _ in found], np.int64)
    return instants * SECOND, np.array(offsets, np.int64) * SECOND


def offsets_at(name: str, instants: np.ndarray) -> np.ndarray:
    """The zone's offset from UTC at each instant."""
    moments, offsets = changes(name, instants.min(), instants.max())
    return offsets[np.searchsorted(moments, instants, side="right")]


def zone_of(instants: np.ndarray, offsets: np.ndarray) -> str:
    """A zone that has these offsets at these instants, or else the commonest offset."""
    [(commonest, _)] = Counter(offsets.tolist()).most_common(1)
    fixed = zone_name(f"{'-' if commonest < 0 else '+'}{_hhmm(abs(commonest))}")
    for name in _MARKETS:
        if (offsets_at(name, instants) == offsets).all():
            return name
    distinct, firsts = np.unique(offsets, return_index=True)
    if len(distinct) == 2:
        for name in sorted(zoneinfo.available_timezones()):
            shown = [_offset_at(name, int(instants[row]) // SECOND) * SECOND for row in firsts]
            if shown == distinct.tolist() and (offsets_at(name, instants) == offsets).all():
                return name
    return fixed


def _hhmm(clock: int) -> str:
    return f"{clock // HOUR:02d}:{clock % HOUR // MINUTE:02d}"


def _spelled(wall: int) -> str:
    return str(np.datetime64(int(wall), "ns").astype("M8[s]")).replace("T", " ")


def meaning(word: str, given: str | None) -> int | str:
    """The offset, or the zone, that a word after a stamp stands for. `given` is the user's zone."""
    if word in _SHARED and given and given.startswith(("Asia", "Europe", "+")):
        return given
    if word in _ABBREVIATIONS:
        return _ABBREVIATIONS[word]
    try:
        return _REGIONS.get(word) or zone_name(word)
    except InputError:
        if given:
            return given
        raise AmbiguousError(f"the stamps name the unknown zone {word!r}; give --tz") from None


def _less_by_block(values: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """`values` less one amount for each block of rows, in one pass."""
    result = np.empty_like(values)
    count = len(values) // _BLOCK
    whole, shape = count * _BLOCK, (count, _BLOCK)
    blocks = values[:whole].reshape(shape)
    np.subtract(blocks, amounts[:count, np.newaxis], out=result[:whole].reshape(shape))
    result[whole:] = values[whole:] - amounts[-1]
    return result


class Localizer:
    """Turns the wall clocks of one file into instants, batch after batch."""

    def __init__(self, repeated_hour: str | None) -> None:
        self._rule = repeated_hour
        self._seen: dict[tuple[object, int], tuple[int, bool]] = {}

    def __call__(self, wall: np.ndarray, name: str, symbols: pa.Array | None = None) -> np.ndarray:
        """UTC ns, or NAT for what is dropped. `symbols` labels the rows."""
        if name == "UTC" or not len(wall):
            return wall
        starts = np.arange(0, len(wall), _BLOCK)
        lows, highs = np.minimum.reduceat(wall, starts), np.maximum.reduceat(wall, starts)
        if lows.min() == NAT:
            known = wall != NAT
            noon = max(int(wall.max()), 0) // DAY * DAY + 12 * HOUR
            return np.where(known, self(np.where(known, wall, noon), name, symbols), NAT)
        moments, offsets = changes(name, lows.min(), highs.max())
        # Between the edges of a change the wall clock shows each time twice, or not at all.
        edges = np.sort(np.concatenate([moments + offsets[:-1], moments + offsets[1:]]))
        low, high = (np.searchsorted(edges, ends, side="right") for ends in (lows, highs))
        if low.min() == high.max() and low[0] % 2 == 0:
            return wall - offsets[low[0] // 2]
        instants = _less_by_block(wall, offsets[low // 2])
        mixed = starts[(low != high) | (low % 2 == 1)]
        rows = (mixed[:, np.newaxis] + np.arange(_BLOCK)).ravel()
        rows = rows[rows < len(wall)]
        place = np.searchsorted(edges, wall[rows], side="right")
        instants[rows] = wall[rows] - offsets[place // 2]
        for change in np.unique(place[place % 2 == 1]) // 2:
            inside = rows[place == 2 * change + 1]
            shift = int(offsets[change] - offsets[change + 1])
            self._settle(instants, wall, inside, shift, name, symbols)
        return instants

    def _settle(
        self,
        instants: np.ndarray,
        wall: np.ndarray,
        rows: np.ndarray,
        shift: int,
        name: str,
        symbols: pa.Array | None,
    ) -> None:
        """Decide on `rows`, which lie inside one change and are so far read as before it."""
        when = _spelled(wall[rows[0]])
        if self._rule == "drop":
            instants[rows] = NAT
        elif shift < 0:
            message = (
                f"{when} does not exist in {name}, whose clocks skip that hour, so the stamps are "
                "on another clock; give it with --tz (a fixed one as UTC-5, say)"
            )
            raise CellError(rows[0], message, AmbiguousError)
        elif self._rule is None:
            message = (
                f"{when} is ambiguous: that hour is repeated at the clock change in {name}; give "
                f"--repeated-hour {'|'.join(REPEATED_HOUR)}, or --tz if that is the wrong clock"
            )
            raise CellError(rows[0], message, AmbiguousError)
        elif self._rule == "second":
            instants[rows] += shift
        elif self._rule == "order":
            labels = np.asarray(symbols.take(rows).to_pylist() if symbols else [""] * len(rows))
            for label in np.unique(labels):
                own = rows[labels == label]
                instants[own] += shift * self._second_pass(label, wall, own)

    def _second_pass(self, label: object, wall: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Which of a symbol's rows in the repeated hour come after the clock was put back."""
        times = wall[rows]
        key = (label, int(times[0]) // DAY)
        last, turned = self._seen.get(key, (int(times[0]), False))
        steps = np.diff(times, prepend=last)
        if (steps < 0).sum() + turned > 1:
            message = "--repeated-hour order needs rows in time order; give first, second or drop"
            raise CellError(rows[0], message, AmbiguousError)
        if len(times) == 2 and times[0] == times[1] and times[0] % HOUR == 0:
            steps[1] = -1  # hourly bars
        second = turned | (np.cumsum(steps < 0) > 0)
        self._seen[key] = (int(times[-1]), bool(second[-1]))
        return second


def refuse_repeated_hour(wall: np.ndarray, symbols: pa.DictionaryArray | None) -> None:
    """Stop where ordered stamps of no known zone run through a Sunday night's hour twice."""
    back = np.flatnonzero(wall[1:] < wall[:-1]) + 1
    if not 0 < len(back) <= max(1, len(wall) // 20):
        return
    before, after = wall[back - 1], wall[back]
    if not (before // HOUR == after // HOUR).any():
        return
    month = after.view("M8[ns]").astype("M8[M]").astype(np.int64) % 12 + 1
    found = (
        (before // HOUR == after // HOUR)
        & (before - after >= 30 * MINUTE)
        & (after // DAY % 7 == 3)
        & (after % DAY < 4 * HOUR)
        & np.isin(month, (4, 10, 11))
    )
    for row in back[found]:
        codes = np.zeros(len(wall)) if symbols is None else symbols.indices.to_numpy()
        earlier = wall[:row][codes[:row] == codes[row]]
        if len(earlier) and 0 < earlier[-1] - wall[row] < HOUR:
            message = (
                f"the stamps go back to {_spelled(wall[row])}: an hour is repeated, as at a clock "
                "change; give their zone with --tz, and --repeated-hour order"
            )
            raise CellError(row, message, AmbiguousError)
