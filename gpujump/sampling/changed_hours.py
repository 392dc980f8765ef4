"""Finds trading hours that were longer for a first or a last part of the sample."""

from __future__ import annotations

import numpy as np

from gpujump.hours.durations import DAY, HOUR, MINUTE

SLOT = 5 * MINUTE
SLOTS_PER_DAY = DAY // SLOT

Run = tuple[int, int]
"""The slots [start, stop) of the day."""

# An exchange changes its hours by this much. Longer additions are a vendor's extended hours.
_LEAST, _MOST = 15 * MINUTE // SLOT, 2 * HOUR // SLOT
_INSIDE = HOUR // SLOT
_FEWEST_DAYS = 2


def shortened(pause: Run, slots: np.ndarray, symbols: np.ndarray) -> Run:
    """A night or a break, less what was traded on all of the sample's first or last days.

    `slots` are counted since 1970 on the market's clock, and each has a number of `symbols`.
    """
    start, stop = pause
    room = min(_MOST + _LEAST, stop - start - 1)
    if room < _LEAST:
        return pause
    later, earlier = (_added(away, symbols, room) for away in (slots - start, stop - 1 - slots))
    if later:  # a closing auction may leave the last minutes empty
        later += -(start + later) % _LEAST
    is_still_a_pause = stop - earlier - (start + later) >= _LEAST
    return (start + later, stop - earlier) if is_still_a_pause else pause


def _added(away: np.ndarray, symbols: np.ndarray, room: int) -> int:
    """The slots added at one edge of a pause. `away` counts into the pause from its first."""
    days, columns = np.divmod(away + _INSIDE, SLOTS_PER_DAY)
    near = columns < _INSIDE + room
    distinct, rows = np.unique(days[near], return_inverse=True)
    counts = np.zeros((len(distinct), _INSIDE + room))
    counts[rows, columns[near]] = symbols[near]
    counts = counts[np.count_nonzero(counts[:, :_INSIDE], axis=1) > _INSIDE / 2]  # whole days
    if len(counts) <= _FEWEST_DAYS:
        return 0
    is_open = counts[:, _INSIDE:] >= np.median(counts[:, :_INSIDE], axis=1, keepdims=True) / 2
    lengths = (is_open * np.arange(1, room + 1)).max(axis=1)
    is_longer = (lengths >= _LEAST) & (is_open.sum(axis=1) >= 0.6 * lengths)
    for step in (1, -1):
        count = int(np.argmin(is_longer[::step]))
        is_news = step < 0 and is_longer.sum() == count == 1  # the first night after the change
        if is_news or (count >= _FEWEST_DAYS and is_longer[::step][count:].mean() < 0.1):
            own = lengths[::step][:count]
            usual = int(np.median(own))
            if usual <= min(_MOST, room - 1) and (np.abs(own - usual) <= 1).mean() > 0.7:
                return usual
    return 0
