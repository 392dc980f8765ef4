"""Prices that never were: those that the price leaps to, and leaves again at once.

A size is judged in the day's scales (its usual move in five minutes, or in a bar if that is
longer) and in logs. What is large but not clearly wrong is kept, and marked as suspect.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gpujump.hours.durations import MINUTE, SECOND
from gpujump.sampling.repair import kinds
from gpujump.sampling.repair.rows import Findings, Rows, rows_called
from gpujump.sampling.repair.thresholds import GAP, MOVE
from gpujump.sampling.ticks import run_starts

Size = tuple[float, float]
"""The least size of a move: in scales, and in logs."""

LARGE: Size = 5, GAP  # enough for a print between two others
_CONTRADICTED: Size = 8, GAP  # for a close that the next open or the bar's own range belies
_UNCONFIRMED: Size = 10, 0.01  # for a day's first or last print
_VERY_LARGE: Size = 12, MOVE
_EXACT: Size = 40, 0.07  # for a close with nothing else to go by, if all of it is undone
_HUGE: Size = 20, 0.15  # the same if most of it is
_ABSURD: Size = 20, math.log(1.5)  # even if the next open repeats it
_IMPOSSIBLE: Size = 20, math.log(3)  # even at the edge of a day, with no price beyond it

_FEW_ROWS, _MOST_ROWS, _BURST = 3, 20, SECOND
_UNDONE, _ALL_UNDONE = 0.25, 0.1  # of a move: how near to its start the price must return
_SOON = 5 * MINUTE


def steps(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The log change to each row that is marked for its own sake, and whether it is a gap.

    Other rows have 0: they may be here only because a batch ended with them.
    """
    limits = np.where(rows.has_open | rows["is_print"], GAP, MOVE)
    gapped = (np.abs(rows.gap) > limits) & ~run_starts(rows["segment"])
    counts = gapped | np.roll(gapped, -1) | (np.abs(rows.body) > MOVE)
    return np.where(counts, rows.body + rows.gap * gapped, 0), gapped


def plain_openings(marks: Rows, at: np.ndarray) -> np.ndarray:
    """Of the steps `at`, the commonest that no rule acts on: a first bar that just moves far."""
    is_only = run_starts(marks["day"][at])
    is_only &= np.roll(is_only, -1)
    size, opens = np.abs(marks.body[at]), marks.start[at]
    previous = marks.segments["previous"][marks["segment"][at]]
    is_doubtful = (np.abs(np.log(marks["price"][at] / previous)) <= size / 2) | (opens == previous)
    is_doubtful |= (opens < marks["low"][at]) | (opens > marks["high"][at]) | (size > _EXACT[1])
    return is_only & (marks["segment"][at] != np.roll(marks["segment"], 1)[at]) & ~is_doubtful


def drop_bad_prints(rows: Rows, findings: Findings) -> Rows:
    """Judge each large step, in order of time."""
    judge = _Judge(rows, findings)
    large = np.flatnonzero(np.abs(judge.step) > np.maximum(LARGE[0] * judge.scale, LARGE[1]))
    done = -1
    for number, row in enumerate(large.tolist()):
        if row <= done:
            continue
        back = next((b for b in large[number + 1 : number + 4] if judge.undoes(row, b)), None)
        if back is None:
            judge.lasting(row)
        else:
            judge.excursion(row, back)
            done = back
    return rows.with_columns(price=judge.prices, open=judge.opens).dropping(judge.dropped)


class _Judge:
    def __init__(self, rows: Rows, findings: Findings) -> None:
        self.rows, self.findings = rows, findings
        self.step, self.gapped = steps(rows)
        self.scale = rows.of_segment("scale")
        self.close, self.start = np.log(rows["price"]), np.log(rows.start)
        self.before = self.close - self.step
        self.prices, self.opens = rows["price"].copy(), rows["open"].copy()
        self.settled: set[int] = set()  # the rows at which the price came back from a bad print
        self.dropped = np.zeros(len(rows), bool)

    def undoes(self, row: int, back: int) -> bool:
        """Whether the price is back, a few rows later, where it was before `row`."""
        rows = self.rows
        if back > rows.lasts[row] or rows.position[back] - rows.position[row] > _MOST_ROWS:
            return False
        size, before = self._size(row, back), self.before[row]
        is_ledge = self.gapped[row] and self.gapped[back] and self._is(size, _VERY_LARGE, row)
        if not (is_ledge or self._is_brief(row, back)):
            return False
        left = abs(self.close[back] - before)
        nearest = min(left, abs(self.start[back] - before))
        return left < 0.75 * size and self._is_near(nearest, size, row)

    def excursion(self, row: int, back: int) -> None:
        """The rows from `row` left the price's path, and `back` is on it again."""
        rows, size = self.rows, self._size(row, back)
        is_single = rows.position[back] - rows.position[row] == 1
        is_heavy = bool(rows.is_heavy[[row, back - 1, back]].any())
        is_huge = self._is_huge(size, abs(self.close[back] - self.before[row]), row)
        if not self._is_brief(row, back):
            is_bad = self._is(size, _HUGE if rows.has_open[back] else _ABSURD, row) and not is_heavy
            is_bad &= bool(rows.wait[[row, back]].max() <= _SOON)
        elif rows["is_print"][row]:
            elapsed = rows["time"][back] - rows["time"][row - 1]
            is_bad = self._is(size / math.sqrt(max(elapsed / _SOON, 1)), LARGE, row)
        elif not rows.has_open[back]:
            by_volume = is_single and rows.has_volume[row] and self._is(size, _VERY_LARGE, row)
            by_size = is_huge if is_single else self._is(size, _ABSURD, row)
            is_bad = (by_volume or by_size) and not is_heavy
        elif is_single and self._is_out_of_range(row, "price"):
            is_bad = True
        elif not self._opens_back(back):
            by_volume = is_single and rows.has_volume[row] and self._is(size, _HUGE, row)
            is_bad = (by_volume or self._is(size, _ABSURD, row)) and not is_heavy
        elif not self.gapped[row] and (is_single or self._are_closes(row, back)):
            is_bad = self._is(size, _CONTRADICTED, row) and (rows.wait[back] <= 0 or not is_heavy)
        else:
            enough = _CONTRADICTED if is_single else _VERY_LARGE
            is_bad = self.gapped[row] and self._is(size, enough, row) and not is_heavy
        if is_bad and (rows["is_print"][row] or not self._follows_a_leap(row, size)):
            self._drop(row, back)
        elif is_heavy and not (self._opens_back(back) or self._is(size, _ABSURD, row)):
            self.findings.vouch(rows, row, back)
        elif is_single or self.gapped[[row, back]].all():
            is_belied = is_single and self._opens_back(back) and rows.wait[back] <= 0
            if self._is(size, LARGE if is_belied else _CONTRADICTED, row):
                self.findings.doubt(rows, row, back)

    def lasting(self, row: int) -> None:
        """A step that is not undone. At an edge of the day, that proves nothing."""
        rows, size = self.rows, abs(self.step[row])
        first, last = rows.firsts[row], rows.lasts[row]
        most = _FEW_ROWS if rows["is_print"][row] else 1
        if rows.position[last] - rows.position[first] <= most:
            return
        if row == first:
            self._first_open(row)
        elif self.gapped[row] and rows.position[row] - rows.position[first] <= most:
            self._first_rows(first, row)
        elif rows.position[last] - rows.position[row] < most:
            self._last_rows(row, last)
        elif rows.is_heavy[row]:
            self.findings.vouch(rows, row)
        elif self._is(size, _ABSURD, row) or self._is_seam(row):
            self.findings.doubt(rows, row)

    def _first_open(self, row: int) -> None:
        rows, size = self.rows, abs(self.step[row])
        if self.gapped[row + 1] and abs(rows.gap[row + 1]) > size / 2:
            return  # the closes may be adjusted, and the opens not
        previous = self._fact("previous", row)
        is_undone = self._is_near(abs(self.close[row] - math.log(previous)), size, row)
        is_backed = self._is_near(abs(self.start[row] - math.log(previous)), size, row)
        by_size = self._is(size, _ABSURD if is_undone else _IMPOSSIBLE, row) and not is_backed
        left = abs(self.close[row] - math.log(previous))
        by_size |= is_undone and self._is_huge(size, left, row) and not rows.is_heavy[row]
        if by_size or self._is_out_of_range(row, "open"):
            action = "left out the open, so returns start at this bar's close"
            self.findings.record(rows, [row], kinds.BAD_PRINT, action, [self.opens[row]])
            self.opens[row] = np.nan
        elif self._is(size, _VERY_LARGE, row):
            is_stale = rows["open"][row] == previous and self._fact("after_pause", row)
            is_unbacked = self._is(size, _EXACT, row) and not (is_backed or rows.is_heavy[row])
            if is_undone or is_stale or is_unbacked or self._is(size, _ABSURD, row):
                self.findings.doubt(rows, row)

    def _first_rows(self, first: int, row: int) -> None:
        beyond = self._fact("previous", row)
        is_paused = self._fact("after_pause", row)
        if self._is_bad_edge(first, row, row, self.start[row], beyond, is_paused):
            self._drop(first, row)

    def _last_rows(self, row: int, last: int) -> None:
        beyond = self._fact("following", row)
        is_paused = self._fact("before_pause", row)
        is_belied = not self.gapped[row] and self._is_out_of_range(row, "price")
        if is_belied or self._is_bad_edge(row, last + 1, row, self.before[row], beyond, is_paused):
            self._drop(row, last + 1)

    def _is_bad_edge(
        self, first: int, stop: int, row: int, inner: float, beyond: float, is_paused: bool
    ) -> bool:
        """Judge the rows [first, stop) at an edge, which the step at `row` parts from the rest.

        `inner` is the log price on the side of the rest, and `beyond` the price across the edge.
        """
        rows, size = self.rows, abs(self.step[row])
        is_undone = self._is_near(abs(inner - math.log(beyond)), size, row)
        is_backed = self._is_near(abs(self.close[stop - 1] - math.log(beyond)), size, row)
        is_soon, is_heavy = rows.wait[row] <= _SOON, rows.is_heavy[row]
        if rows["is_print"][row]:
            is_single = rows.position[stop - 1] == rows.position[first]
            is_lone = is_single and is_soon and not is_backed and self._is(size, _UNCONFIRMED, row)
            is_bad = is_lone or (is_undone and self._is(size, _CONTRADICTED, row))
        elif rows.has_volume[row] or (rows.has_open[row] and (self.gapped[row] or not is_paused)):
            enough = _VERY_LARGE if is_paused or not rows.has_open[row] else _CONTRADICTED
            is_bad = is_undone and self._is(size, enough, row) and not is_heavy
        else:
            is_bad = is_undone and self._is_huge(size, abs(inner - math.log(beyond)), row)
        if is_bad or (
            self._is(size, _ABSURD if self._is_seam(row) else _IMPOSSIBLE, row) and not is_backed
        ):
            return True
        # A day's first and last bars are heavy anyway, so volume cannot back a move that is undone.
        is_unexplained = is_undone or not (is_heavy or is_backed)
        if (is_unexplained and self._is(size, _VERY_LARGE, row)) or self._is_seam(row):
            self.findings.doubt(rows, row)
        return False

    def _drop(self, first: int, stop: int) -> None:
        """Drop the rows, or only the close of a bar that opened soundly."""
        rows = self.rows
        self.settled.add(stop)
        has_next = stop <= rows.lasts[first]
        opens_back = has_next and self._opens_back(stop)
        if has_next and not opens_back and rows.has_open[stop] and not self.gapped[stop]:
            self.opens[stop] = np.nan  # a copy of the bad close
        is_close = abs(rows.body[first]) > np.abs(self.step[first : stop + has_next]).max() / 2
        count = rows.position[stop - 1] - rows.position[first] + 1
        if (is_close and count == 1) or (count > 1 and self._are_closes(first, stop)):
            for row in range(first, stop):
                by_next = opens_back and rows.wait[row + 1] <= 0
                self.prices[row] = rows.start[row + by_next]
                source = "the next open" if by_next else "the bar's open"
                action = f"replaced the close by {source}, {self.prices[row]:.10g}"
                self.findings.record(rows, [row], kinds.BAD_PRINT, action)
        else:
            self.dropped[first:stop] = True
            self.findings.record(rows, [first], kinds.BAD_PRINT, f"dropped {rows_called(count)}")

    def _is_brief(self, row: int, back: int) -> bool:
        rows = self.rows
        is_burst = rows["is_print"][row] and rows["time"][back - 1] - rows["time"][row] <= _BURST
        return bool(is_burst or rows.position[back] - rows.position[row] <= _FEW_ROWS)

    def _are_closes(self, row: int, back: int) -> bool:
        """Whether only the closes of these bars left the path, while their opens stayed on it."""
        strays = np.abs(self.start[row:back] - self.before[row])
        return bool((strays < np.abs(self.rows.body[row:back]) / 2).all())

    def _opens_back(self, back: int) -> bool:
        """Whether the way back was not traded within a bar, but lies before its open."""
        is_gap = abs(self.rows.gap[back]) > abs(self.rows.body[back])
        return bool(self.rows.has_open[back] and is_gap)

    def _follows_a_leap(self, row: int, size: float) -> bool:
        """After news, as in the bars after an earnings report, the day's scale no longer holds."""
        is_kept = row > self.rows.firsts[row] and row - 1 not in self.settled
        return bool(is_kept and abs(self.step[row - 1]) > size)

    def _is_seam(self, row: int) -> bool:
        """Whether two bars that touch in time lie far apart in price, as two contracts would."""
        rows, gap = self.rows, abs(self.rows.gap[row])
        # A flat bar with no volume may be a halt that was filled.
        has_bodies = rows.body[row - 1] != 0 or (rows.body[row] != 0 and rows["size"][row - 1] > 0)
        is_most = gap > 2 * abs(rows.body[row]) and self._is(gap, _CONTRADICTED, row)
        return bool(has_bodies and is_most and rows.wait[row] <= 0 and not rows.is_heavy[row])

    def _is_out_of_range(self, row: int, name: str) -> bool:
        """Whether the open or the close lies far outside a range that holds the other."""
        rows = self.rows
        low, high = rows["low"][row], rows["high"][row]
        value, other = rows[name][row], rows["open" if name == "price" else "price"][row]
        if not 0 < low <= other <= high:
            return False
        excess = max(math.log(value / high), math.log(low / value))
        return excess > abs(rows.body[row]) / 2 and self._is(abs(self.step[row]), LARGE, row)

    def _fact(self, name: str, row: int) -> Any:
        return self.rows.segments[name][self.rows["segment"][row]]

    def _size(self, row: int, back: int) -> float:
        return min(abs(self.step[row]), abs(self.close[back - 1] - self.before[row]))

    def _is(self, size: float, least: Size, row: int) -> bool:
        return bool(size > max(least[0] * self.scale[row], least[1]))

    def _is_huge(self, size: float, left: float, row: int) -> bool:
        """Whether its size alone condemns a move, of which `left` is not undone."""
        return self._is(size, _EXACT if left <= _ALL_UNDONE * size else _HUGE, row)

    def _is_near(self, distance: float, size: float, row: int) -> bool:
        """Whether what is left of a move is little, or no more than the price moves anyway."""
        return bool(distance <= max(_UNDONE * size, min(3 * self.scale[row], size / 2)))
