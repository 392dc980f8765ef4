"""The HAR family: each model's regressors, as functions of the days up to a date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpujump.errors import InputError, unknown
from gpujump.forecasting.history import Block, History, lagged
from gpujump.options import check_option_names, conform, parse_calls

WINDOWS = {"day": 1, "week": 5, "month": 22}

_LEAST_SHARE = 0.01  # of rv, for a part of it whose log is taken
_FARTHEST = 4  # for auto, from a day's log to the mean of the month before


@dataclass(frozen=True)
class Design:
    """A regression on a block. The outcome is (rv / `unit`), or its log."""

    terms: dict[str, np.ndarray]
    unit: np.ndarray | float
    rv: np.ndarray


@dataclass(frozen=True)
class _Options:
    log: bool = False
    pooled: bool = False


@dataclass(frozen=True)
class Model:
    name: str
    log: bool = False
    pooled: bool = False

    @classmethod
    def parse(cls, text: str, history: History) -> Model:
        """From "har_cj" or "har(log=true, pooled=true)", if the table has what it needs."""
        calls = parse_calls(text, "har(log=true)") if isinstance(text, str) else []
        if len(calls) != 1:
            raise InputError(f"model must be one name such as 'auto' or 'har', not {text!r}")
        name, given = calls[0][0].lower(), calls[0][1]
        if name not in NAMES:
            raise unknown("model", name, NAMES)
        if name not in _FAMILY:
            if given:
                raise InputError(f"{name} has no options")
            return cls(name, log=name == "auto", pooled=name == "auto")
        check_option_names(name, _Options, given)
        conform(name, options := _Options(**given))
        needs = _FAMILY[name][1]
        if not history.measures.keys() & needs:
            how = "a scan's daily table" if name == "har_cj" else f"a scan with -m rv -m {needs[0]}"
            raise InputError(f"{name} needs the column {needs[0]}: use {how}")
        return cls(name, options.log, options.pooled)

    def design(self, block: Block) -> Design:
        if self.name == "auto":
            return _auto(block)
        rv, count = block["rv"], np.arange(1, block.rows.shape[1] + 1)
        # Assets share coefficients once each is measured against its own mean so far.
        unit: np.ndarray | float = 1.0
        if self.pooled and self.log:
            unit = np.exp(np.cumsum(np.log(rv), axis=1) / count)
        elif self.pooled:
            unit = np.cumsum(rv, axis=1) / count
        terms = _FAMILY[self.name][0](_Terms(block, rv, unit, self.log))
        return Design({"constant": np.ones(rv.shape)} | terms, unit, rv)


@dataclass(frozen=True)
class _Terms:
    block: Block
    rv: np.ndarray
    unit: np.ndarray | float
    log: bool

    def variance(self, name: str, values: np.ndarray, *spans: str) -> dict[str, np.ndarray]:
        values = np.maximum(values, _LEAST_SHARE * self.rv) if self.log else values
        means = {s: self.block.mean(values, WINDOWS[s]) / self.unit for s in spans or WINDOWS}
        return {f"{name}_{span}": np.log(x) if self.log else x for span, x in means.items()}

    def jumps(self, values: np.ndarray, span: str) -> dict[str, np.ndarray]:
        """In logs, as a share of rv: the usual log(1 + J) depends on the unit of returns."""
        jumps = self.block.mean(values, WINDOWS[span])
        if self.log:
            return {f"jump_{span}": np.log1p(jumps / self.block.mean(self.rv, WINDOWS[span]))}
        return {f"jump_{span}": jumps / self.unit}


def _har(terms: _Terms) -> dict[str, np.ndarray]:
    return terms.variance("rv", terms.rv)


def _har_j(terms: _Terms) -> dict[str, np.ndarray]:
    return _har(terms) | terms.jumps(np.fmax(terms.rv - terms.block["bv"], 0), "day")


def _har_cj(terms: _Terms) -> dict[str, np.ndarray]:
    jumps = np.fmax(terms.block["jump_variation"], 0)
    found = terms.variance("continuous", terms.rv - jumps)
    for span in WINDOWS:
        found |= terms.jumps(jumps, span)
    return found


def _harq(terms: _Terms) -> dict[str, np.ndarray]:
    found = _har(terms)
    error = np.sqrt(terms.block["rq" if "rq" in terms.block.history.measures else "tpq"])
    if terms.log:  # the error of a log is relative, and matters as far as the day stands out
        return found | {"rq_day": error / terms.rv * (found["rv_day"] - found["rv_month"])}
    return found | {"rq_day": error / terms.unit * found["rv_day"]}


def _shar(terms: _Terms) -> dict[str, np.ndarray]:
    down = terms.block["rs_down"]
    halves = terms.variance("up", terms.rv - down, "day") | terms.variance("down", down, "day")
    return halves | terms.variance("rv", terms.rv, "week", "month")


def _auto(block: Block) -> Design:
    """Means of logs, each held near the month before, so that one wild day moves little."""
    logs = np.log(block["rv"])
    usual = lagged(block.mean(logs, WINDOWS["month"]), 1)
    logs = np.where(usual == usual, logs.clip(usual - _FARTHEST, usual + _FARTHEST), logs)
    anchor = np.cumsum(logs, axis=1) / np.arange(1, logs.shape[1] + 1)
    terms = {"constant": np.ones(logs.shape)}
    terms |= {f"rv_{span}": block.mean(logs, days) - anchor for span, days in WINDOWS.items()}
    if "bv" in block.history.measures:
        share = (block["bv"] / block["rv"]).clip(0.1, 2)
        terms["bv_share_day"] = np.nan_to_num(np.log(share))
    return Design(terms, np.exp(anchor), np.exp(logs))


_FAMILY: dict[str, tuple[Callable[[_Terms], dict[str, np.ndarray]], tuple[str, ...]]] = {
    "har": (_har, ("rv",)),
    "har_j": (_har_j, ("bv",)),
    "har_cj": (_har_cj, ("jump_variation",)),
    "harq": (_harq, ("rq", "tpq")),
    "shar": (_shar, ("rs_down",)),
}
NAMES = ("auto", *_FAMILY, "random_walk")


def available(history: History) -> list[str]:
    """The models that the table has the columns for."""
    return [n for n in NAMES if n not in _FAMILY or history.measures.keys() & _FAMILY[n][1]]
