"""The numbers that the page and the plots draw. They come from a result's overview, never from its
tables, so their cost is one byte per asset-day."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gpujump.crosssection.betas import betas_table
from gpujump.errors import InputError
from gpujump.hours.durations import SECOND, format_duration, parse_duration
from gpujump.report.outlook import Outlook
from gpujump.results import overview
from gpujump.results.overview import DECIDER
from gpujump.results.result import ScanResult

AVERAGE_DATES = 21


class Tally(NamedTuple):
    """Asset-days, by date or by symbol."""

    present: np.ndarray
    tested: np.ndarray
    jumped: np.ndarray

    @property
    def share(self) -> np.ndarray:
        return ratio(self.jumped, self.tested)


class Signature(NamedTuple):
    """The daily volatility for each length of a return: in seconds, or else in intervals."""

    lengths: np.ndarray
    labels: list[str]
    volatility: np.ndarray
    days: int


class Agreement(NamedTuple):
    """Asset-days by test. `shares[a, b]` is the part of a's flags that b also raised."""

    labels: list[str]
    tested: np.ndarray
    flagged: np.ndarray
    shares: np.ndarray


class Betas(NamedTuple):
    """Of the symbols in `rows`: first those whose two betas are most standard errors apart."""

    rows: np.ndarray
    continuous: np.ndarray
    continuous_error: np.ndarray
    jump: np.ndarray
    jump_error: np.ndarray


@dataclass(frozen=True)
class Findings:
    result: ScanResult

    @property
    def alpha(self) -> float:
        return self.result.run["options"]["alpha"]

    @property
    def symbols(self) -> np.ndarray:
        return self.result._overview.assets.keys

    @property
    def dates(self) -> np.ndarray:
        return self.result._overview.dates.keys.astype("M8[D]")

    @cached_property
    def by_date(self) -> Tally:
        return self._tally(axis=0)

    @cached_property
    def by_symbol(self) -> Tally:
        return self._tally(axis=1)

    @property
    def tested(self) -> int:
        return int(self.by_date.tested.sum())

    @property
    def jumped(self) -> int:
        return int(self.by_date.jumped.sum())

    @property
    def zone(self) -> str:
        """The clock that times are on. Stamps with no known zone are only labelled UTC."""
        run = self.result.run
        unknown = run["tz"] == "UTC" and (run["reading"] or {}).get("tz", "UTC") is None
        return "as in the input" if unknown else run["tz"]

    def of_symbols(self, name: str) -> np.ndarray:
        return self.result._overview.assets[name]

    def of_dates(self, name: str) -> np.ndarray:
        """Zeros if the release that wrote the result had no such column."""
        return self.result._overview.dates.sums.get(name, np.zeros(len(self.dates), np.int64))

    def total(self, name: str) -> int:
        return self.result._overview.dates.total(name)

    def shown(self, name: str) -> pa.Table:
        return self.result._overview.shown(name)

    @property
    def is_version_1(self) -> bool:
        return self.result.run["format_version"] == 1

    @property
    def market_symbol(self) -> str | None:
        return self.result.run["options"].get("market")

    @property
    def has_market(self) -> bool:
        return len(self.betas.rows) > 0 or self.total("market_jumps") > 0

    @cached_property
    def betas(self) -> Betas:
        if "beta_terms" not in self.result._overview.assets.sums:
            return Betas(np.empty(0, int), *np.empty((4, 0)))
        table = betas_table(self.symbols, self.of_symbols("beta_terms"))
        names = ("beta_continuous", "beta_continuous_se", "beta_jump", "beta_jump_se")
        continuous, continuous_error, jump, jump_error = (table[n].to_numpy() for n in names)
        # The market's own betas differ by rounding, and have no error.
        apart = np.abs(jump - continuous) / (np.hypot(continuous_error, jump_error) + 1e-6)
        rows = np.lexsort((-continuous, -np.nan_to_num(apart, nan=-1)))
        rows = rows[np.isfinite(continuous[rows])]
        return Betas(rows, continuous[rows], continuous_error[rows], jump[rows], jump_error[rows])

    @cached_property
    def outlook(self) -> Outlook | None:
        return Outlook.of(self.result._overview, self.market_symbol)

    def ranking(self) -> np.ndarray:
        """The symbols' rows, from the highest share of jump days down."""
        return np.argsort(-self.by_symbol.share, kind="stable")

    def average_share(self) -> np.ndarray | None:
        """The jump share of the latest dates together; None where there are too few to average."""
        if len(self.dates) < 2 * AVERAGE_DATES:
            return None
        window = np.ones(AVERAGE_DATES)
        _, tested, jumped = (np.convolve(counts, window, "valid") for counts in self.by_date)
        return np.append(np.full(AVERAGE_DATES - 1, np.nan), ratio(jumped, tested))

    def zero_share(self) -> np.ndarray:
        return ratio(self.of_dates("n_zero"), self.of_dates("n"))

    def untested_share(self) -> np.ndarray:
        return 1 - ratio(self.by_date.tested, self.by_date.present)

    def signature(self) -> Signature:
        stored, every = self.result.run["totals"]["signature"], self.result.run["every"]
        multiples = sorted(int(multiple) for multiple, sums in stored.items() if sums["days"])
        sums = [stored[str(multiple)] for multiple in multiples]
        unit = parse_duration(every) if every else SECOND
        labels = [format_duration(unit * n) if every else f"{n}x" for n in multiples]
        lengths = np.array(multiples) * (unit / SECOND)
        volatility = np.sqrt([one["rv"] / one["days"] for one in sums])
        return Signature(lengths, labels, volatility, sums[0]["days"] if sums else 0)

    def agreement(self) -> Agreement:
        stored = self.result.run["totals"]["agreement"]
        labels = sorted(stored["flagged"], key=lambda label: label != DECIDER)
        tested, both = (
            np.array([[stored[kind][a][b] for b in labels] for a in labels])
            for kind in ("tested", "flagged")
        )
        flagged = both.diagonal()
        return Agreement(labels, tested.diagonal(), flagged, ratio(both, flagged[:, None]))

    def _tally(self, axis: int) -> Tally:
        outcomes = self.result._overview.outcomes
        levels = (overview.UNTESTED, overview.QUIET, overview.JUMPED)
        return Tally(*((outcomes >= level).sum(axis=axis, dtype=np.int32) for level in levels))


def checked(result: object) -> ScanResult:
    if not isinstance(result, ScanResult):
        kind = type(result).__name__
        raise InputError(f"this takes the result of gpujump.scan or gpujump.load, not a {kind}")
    return result


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """NaN where the whole is nothing."""
    return part / np.where(whole > 0, whole, np.nan)


def group_starts(count: int, most: int) -> np.ndarray:
    """Where each run starts, when `count` neighbours are put in at most `most` equal runs."""
    return np.arange(0, count, max(-(-count // most), 1))
