"""Settles, from the options and a look at the data, every choice that sampling depends on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gpujump.errors import InputError
from gpujump.hours import limits, zones
from gpujump.hours.durations import DAY, MINUTE, format_duration, parse_duration
from gpujump.hours.sessions import Calendar, Hours, Session
from gpujump.hours.timetable import timetable_of
from gpujump.panel.notes import Notes
from gpujump.sampling import infer_bars
from gpujump.sampling.infer_hours import Activity, infer_session
from gpujump.sampling.options import SamplingOptions
from gpujump.sampling.repair import outside_hours
from gpujump.sampling.resolved_options import Scheme
from gpujump.sampling.ticks import Ticks, is_usable

if TYPE_CHECKING:
    import pyarrow as pa

Further: TypeAlias = "Callable[[Callable[[np.ndarray], bool]], Iterable[pa.RecordBatch]]"

DEFAULT_EVERY = 5 * MINUTE
DEFAULT_INTERVALS = 250

_ROWS_FOR_ALIGNMENT, _ROWS_FOR_BARS, _ROWS_FOR_HOURS = 2_000, 50_000, 500_000
_ROWS_FOR_SEASONS = 4_000_000  # how far to look for days beyond a clock change
_MOST_LOST, _FEWEST_TO_JUDGE = 0.5, 20  # a share and a count of one symbol's prices
_TAQ_HOURS, _TAQ_ZONE = "09:30-16:00", "America/New_York"
_TAQ_CLOCKS = ("UTC", "-05:00", "-04:00", _TAQ_ZONE, "US/Eastern")


def settle(
    options: SamplingOptions,
    batches: Iterable[pa.RecordBatch],
    *,
    kind: str = "prices",
    tz: str | None = None,
    bar_time_hint: str | None = None,
    like: Scheme | None = None,
    further: Further | None = None,
) -> tuple[Scheme, Notes]:
    """The scheme, and the guesses and warnings that went into it.

    Parameters
    ----------
    batches
        The input, of which only as much is drawn as the guesses need.
    kind
        "bars", "trades", "quotes" or "prices".
    tz
        The file's clock. With None, times are as written and are labelled UTC.
    bar_time_hint
        "start" or "end", if the name of the time column says which.
    like
        The scheme of other files of the same run, whose hours and grid these must share.
    further
        Finds batches whose times pass a test, which is quicker than drawing all the others.
    """
    stream = _usable(batches)
    head = _head(stream)
    sample = Ticks.concat([*head[:-1], head[-1].take(slice(_ROWS_FOR_BARS))]).by_symbol_and_time()
    infer_bars.refuse_daily(sample)
    spacing = infer_bars.spacing(sample)
    hours, notes = (like.hours, Notes()) if like else _told_hours(options, tz)
    has_bars = spacing is not None and kind in ("bars", "prices")
    repairs = like.repairs if like else options.repair != "none"
    sieve = _Sieve(spacing if has_bars and repairs else None, zones.zone_name(tz or "UTC"))
    is_cut = len(sample) >= _ROWS_FOR_BARS
    (before, after), bar_notes = _bars(
        options, sieve(sample), spacing, hours, kind, bar_time_hint, like is not None, is_cut
    )
    prints = not (before or after or (spacing or 0) >= MINUTE or kind == "bars")
    notes += bar_notes
    if like:
        scheme = replace(like, before=before, after=after, prints=prints)
    else:
        inferred, outside = hours is None, None
        if hours is None:
            rows = chain(head, stream)
            hours, outside, hour_notes = _infer_hours(
                rows, sieve, (before, after), spacing, tz, further
            )
            notes += hour_notes
        scheme = Scheme(
            hours=hours,
            hours_inferred=inferred,
            tz=hours.tz if isinstance(hours, Calendar) else zones.zone_name(tz or "UTC"),
            every=None,
            before=before,
            after=after,
            sampling=options.sampling or "calendar",
            clean=options.clean,
            exchange=options.exchange,
            repair=options.repair or "auto",
            prints=prints,
            filled_nights=inferred and sieve.saw_filled,
            daily_row_time=sieve.daily_row_time if inferred else None,
            outside_share=outside,
        )
        scheme, grid_notes = _with_grid(scheme, options, spacing)
        notes += grid_notes
    return scheme, notes + Notes(warnings=tuple(_grid_warnings(scheme, sample, spacing, kind)))


class _Sieve:
    """Takes out the bars that show nothing of the hours. Without a `spacing` it takes none."""

    def __init__(self, spacing: int | None, tz: str) -> None:
        self._spacing, self._tz = spacing, tz
        self.saw_filled = False
        self.daily_row_time: int | None = None

    def __call__(self, ticks: Ticks) -> Ticks:
        if self._spacing is None:
            return ticks.only("symbol", "time", "open").by_symbol_and_time()
        ticks = ticks.only("symbol", "time", "price", "open", "size").by_symbol_and_time()
        filled = outside_hours.filled_runs(ticks, self._spacing)
        if filled.any():
            self.saw_filled, ticks = True, ticks.take(~filled)
        daily, time = outside_hours.daily_rows(ticks, self._spacing, self._tz)
        if time is not None:
            self.daily_row_time, ticks = time, ticks.take(~daily)
        return ticks


def _usable(batches: Iterable[pa.RecordBatch]) -> Iterator[Ticks]:
    for batch in batches:
        if batch.num_rows:
            ticks = Ticks.from_batch(batch)
            if not limits.are_plausible(np.array(ticks.span())).all():
                plausible = limits.are_plausible(ticks["time"])
                if 2 * np.count_nonzero(plausible) < len(ticks) > 1:
                    limits.check_span(*ticks.span())
                ticks = ticks.take(plausible)
                if not len(ticks):
                    continue
            usable = is_usable(ticks["price"])
            # With no usable price at all, the stamps still let reading go on and say so.
            yield ticks if usable.all() or not usable.any() else ticks.take(usable)


def _head(stream: Iterator[Ticks]) -> list[Ticks]:
    head: list[Ticks] = []
    for ticks in stream:
        head.append(ticks)
        if sum(map(len, head)) >= _ROWS_FOR_BARS:
            break
    if not head:
        raise InputError("the input holds no prices")
    return head


def _told_hours(options: SamplingOptions, tz: str | None) -> tuple[Hours | None, Notes]:
    if options.calendar:
        return Calendar(options.calendar), Notes()
    if options.session:
        return Session.parse(options.session, zones.zone_name(tz or "UTC")), Notes()
    if options.clean and (tz is None or tz in _TAQ_CLOCKS):
        guess = f"{_TAQ_HOURS} New York time, as --clean taq has it (--session or --calendar)"
        hours = Session.parse(_TAQ_HOURS, _TAQ_ZONE if tz else "UTC")
        return hours, Notes(guesses={"trading hours": guess})
    return None, Notes()


def _bars(
    options: SamplingOptions,
    sample: Ticks,
    spacing: int | None,
    hours: Hours | None,
    kind: str,
    hint: str | None,
    follows: bool,
    is_cut: bool,
) -> tuple[tuple[int, int], Notes]:
    """How far a row reaches before and after its stamp."""
    if kind != "bars" and (kind != "prices" or options.bar_time is None):
        return (0, 0), Notes()
    if spacing is None:
        return (0, 0), Notes(guesses={"bars": "none regular, so each price is taken at its stamp"})
    if options.clean:
        raise InputError("--clean taq filters trades and quotes, and these are bars; leave it out")
    guesses = {"bar length": format_duration(spacing)}
    if early := infer_bars.short_of_end(sample, spacing):
        guesses["bar time"] = "end, as the stamps are each bar's last instant"
        return (spacing - early, early), Notes(guesses=guesses)
    stamp = options.bar_time
    if stamp is None:
        shown = hint or infer_bars.stamped_at(sample, spacing, hours, is_cut)
        if shown == "both" and "open" not in sample:
            guess = "none: prices at both the open and the close are taken at their stamps"
            return (0, 0), Notes(guesses={"bars": f"{guess} (--bar-time)"})
        stamp = "end" if shown == "end" else "start"
        why = "the column's name" if hint else "the first and last stamps of a day"
        why = "the column's name or the first files" if hint and follows else why
        source = f"from {why}" if shown == stamp else "as nothing shows otherwise"
        guesses["bar time"] = f"{stamp}, {source} (--bar-time)"
    return ((spacing, 0) if stamp == "end" else (0, spacing)), Notes(guesses=guesses)


def _infer_hours(
    stream: Iterable[Ticks],
    sieve: _Sieve,
    reach: tuple[int, int],
    spacing: int | None,
    tz: str | None,
    further: Further | None,
) -> tuple[Session, float, Notes]:
    """The hours, and the share of the rows looked at that lie outside them."""
    zone = zones.zone_name(tz or "UTC")
    activity, rows = Activity(*reach, spacing), 0
    seen: list[Ticks] = []

    def drawn() -> Iterator[Ticks]:
        for ticks in stream:
            yield ticks
            if further and rows >= _ROWS_FOR_HOURS and activity.is_enough:
                yield from _usable(further(lambda times: activity.lacks_season(times, zone)))
                return

    for ticks in drawn():
        stamps = sieve(ticks).only("symbol", "time")
        activity.add(stamps)
        rows += len(stamps)
        step = 1 + rows // _ROWS_FOR_BARS
        seen.append(stamps.take(np.arange(0, len(stamps), step)))
        is_enough = rows >= _ROWS_FOR_HOURS and activity.is_enough
        if is_enough and (rows >= _ROWS_FOR_SEASONS or activity.shows_seasons(zone)):
            break
    hours = infer_session(activity, zone)
    clock = f" {hours.tz}" if tz or hours.tz != "UTC" else " on the file's clock"
    sampled = Ticks.concat(seen)
    outside = timetable_of(hours, DAY, sampled["time"]).locate(sampled["time"], *reach) < 0
    notes = Notes(
        guesses={"trading hours": f"{hours}{clock} (--session or --calendar)"},
        warnings=tuple(_other_markets(sampled, hours, outside)),
    )
    return hours, float(outside.mean()), notes


def _other_markets(seen: Ticks, hours: Session, outside: np.ndarray) -> Iterator[str]:
    """The warning for a few symbols that trade at other times than the rest, and so lose most."""
    sizes, lost = seen.sizes(), np.bincount(seen["symbol"], outside, len(seen.names))
    others = np.flatnonzero((lost > _MOST_LOST * sizes) & (sizes >= _FEWEST_TO_JUDGE))
    if 0 < len(others) < len(seen.names):
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        yield (
            f"most prices of {seen.names[others[0]]}{more} are outside the hours inferred from all "
            f"symbols ({hours}) and were dropped; scan markets with different hours apart, or "
            "give a --session that covers them all"
        )


def _with_grid(
    scheme: Scheme, options: SamplingOptions, spacing: int | None
) -> tuple[Scheme, Notes]:
    if options.in_event_time:
        if options.ticks or options.intervals:
            return replace(scheme, ticks=options.ticks, intervals=options.intervals), Notes()
        guesses = {"intervals": f"{DEFAULT_INTERVALS} a day (--intervals)"}
        return replace(scheme, intervals=DEFAULT_INTERVALS), Notes(guesses=guesses)
    every = parse_duration(options.every) if options.every else max(DEFAULT_EVERY, spacing or 0)
    limits.check_intervals(scheme.hours.usual_length, every)
    guesses = {} if options.every else {"every": f"{format_duration(every)} (--every)"}
    return replace(scheme, every=every), Notes(guesses=guesses)


def _grid_warnings(scheme: Scheme, sample: Ticks, spacing: int | None, kind: str) -> Iterator[str]:
    if scheme.every is None or spacing is None or kind not in ("bars", "prices"):
        return
    every, bar = format_duration(scheme.every), format_duration(spacing)
    if scheme.every < spacing:
        yield (
            f"the {every} grid is finer than the {bar} bars, so most returns are zero and the "
            f"rest look like jumps; use --every {bar} or longer"
        )
    elif scheme.every % spacing and scheme.every < 10 * spacing:
        yield (
            f"the {every} grid is no multiple of the {bar} bars, so its intervals hold unequal "
            f"numbers of them; give --every a multiple of {bar}"
        )
    elif scheme.before + scheme.after and infer_bars.straddle_grid(
        sample.take(slice(_ROWS_FOR_ALIGNMENT)), spacing, scheme.hours, scheme.after
    ):
        yield (
            f"the {bar} bars do not start at the open, so each grid point takes an older close "
            "and jumps are timed late; give a --session that starts where a bar does"
        )
