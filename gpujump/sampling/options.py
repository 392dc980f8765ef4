"""What the user may say about sampling."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

from gpujump.errors import InputError, unknown
from gpujump.hours import limits
from gpujump.hours.durations import DAY, Duration, format_duration, parse_duration
from gpujump.hours.sessions import Calendar, Session

SAMPLINGS = ("calendar", "fresh", "tick", "business")
REPAIRS = ("auto", "none")
_CHOICES = {
    "bar_time": ("start", "end"),
    "clean": ("taq",),
    "sampling": SAMPLINGS,
    "repair": REPAIRS,
}


@dataclass(frozen=True, kw_only=True)
class SamplingOptions:
    """How prices become returns. None leaves the choice to the data."""

    every: Duration | None = None
    calendar: str | None = None
    session: str | None = None
    bar_time: str | None = None
    clean: str | None = None
    exchange: str | None = None
    sampling: str | None = None
    ticks: int | None = None
    intervals: int | None = None
    repair: str | None = None

    def __post_init__(self) -> None:
        for option, valid in _CHOICES.items():
            if getattr(self, option) not in (None, *valid):
                raise unknown(f"--{option.replace('_', '-')}", getattr(self, option), valid)
        self._check_hours()
        self._check_counts()
        if self.exchange is not None and not self.clean:
            raise InputError("--exchange chooses the exchange for --clean taq; give that too")

    def _check_hours(self) -> None:
        # One spelling for each value lets stored options be compared.
        if self.calendar is not None and self.session is not None:
            raise InputError("give --calendar or --session, not both")
        if self.calendar is not None:
            object.__setattr__(self, "calendar", Calendar.named(self.calendar).name)
        if self.session is not None:
            object.__setattr__(self, "session", str(Session.parse(self.session)))
        if self.every is not None:
            every = parse_duration(self.every)
            if every >= DAY:
                raise InputError(
                    f"--every {format_duration(every)} is a day or more, and the jump tests need "
                    "intraday returns; try --every 5min"
                )
            object.__setattr__(self, "every", format_duration(every))

    def _check_counts(self) -> None:
        for option, modes in {"ticks": ["tick"], "intervals": ["tick", "business"]}.items():
            count = getattr(self, option)
            if count is None:
                continue
            if not isinstance(count, Integral) or not 1 <= int(count) <= limits.MOST_INTERVALS:
                raise InputError(
                    f"--{option} must be a whole number from 1 to {limits.MOST_INTERVALS:,}, "
                    f"not {count!r}"
                )
            if self.sampling not in modes:
                raise InputError(f"--{option} goes with --sampling {' or '.join(modes)}")
            object.__setattr__(self, option, int(count))
        if self.ticks and self.intervals:
            raise InputError("give --ticks or --intervals, not both")
        if self.in_event_time and self.every is not None:
            raise InputError(
                f"--every is a length of calendar time; with --sampling {self.sampling}, give the "
                "number of returns a day with --intervals"
            )

    @property
    def in_event_time(self) -> bool:
        return self.sampling in ("tick", "business")

    @property
    def columns(self) -> tuple[str, ...]:
        """The optional columns worth reading."""
        wanted: tuple[str, ...] = ("open",) if self.repair == "none" else ("open", "contract")
        if self.clean:
            return (*wanted, "size", "bid", "ask", "exchange", "condition", "correction")
        return (*wanted, "size") if self.sampling == "business" else wanted

    @property
    def bar_columns(self) -> tuple[str, ...]:
        """More columns to read where rows are not trades or quotes."""
        return () if self.repair == "none" else ("size",)

    @property
    def evidence(self) -> tuple[str, ...]:
        """Columns that are looked at only in the rows that `needs_evidence` marks."""
        return () if self.repair == "none" else ("high", "low")
