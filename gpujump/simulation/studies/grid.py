"""Reads a grid and checks all of it, before any work starts."""

from __future__ import annotations

import itertools
import math
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gpujump.errors import InputError, brief, unknown
from gpujump.hours.durations import SECOND, format_duration
from gpujump.methods.registry import parse_method
from gpujump.options import checked_count, checked_share
from gpujump.simulation.design import Design
from gpujump.simulation.market import Market
from gpujump.simulation.own_models import PanelModel
from gpujump.simulation.parts import is_list
from gpujump.simulation.schedule import Schedule
from gpujump.simulation.shorthand import parse_parts
from gpujump.simulation.studies import axes
from gpujump.simulation.studies.cell import Cell
from gpujump.simulation.studies.measures import (
    MEASURES,
    check_some_apply,
    default_measures,
    tallies_for,
)

GridSource = str | os.PathLike[str] | Mapping[str, Any] | None

DEFAULTS: dict[str, Any] = {
    "models": "brownian",
    "jumps": "none",
    "frictions": "none",
    "every": "5min",
    "methods": None,
    "alpha": 0.01,
    "measures": None,
    "days": 10_000,
    "path_days": 100,
    "burn_in": 0,
    "seed": 0,
    "step": "1s",
    "day": "390min",
    "parts": 1,
    "top": 0.05,
    "assets": 20,
    "covariances": "rcov",
}
_PART_AXES = ("models", "jumps", "frictions")
_PARSERS: dict[str, Callable[[list], Any]] = {
    **dict.fromkeys(_PART_AXES, parse_parts),
    "methods": lambda parts: parse_method(*parts),
    "every": lambda parts: parts[0],
}


class Setting(NamedTuple):
    """The labels of a cell."""

    model: str
    jumps: str
    frictions: str


@dataclass(frozen=True)
class Grid:
    """The cells, and the labels of the frequencies and methods that they all share."""

    cells: dict[Setting, Cell]
    every: list[str]
    methods: list[str]
    measures: list[str]
    days: int
    seed: int


def load_grid(source: GridSource, overrides: Mapping[str, Any]) -> Grid:
    """The grid in a TOML file or a mapping, with the keys in `overrides` replaced."""
    if source is None or isinstance(source, Mapping):
        return _checked({**(source or {}), **overrides})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a grid is the path of a TOML file or a mapping, not {brief(source)}")
    written = _read(Path(source).expanduser())
    with _at(os.fspath(source)):
        return _checked({**written, **overrides})


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the grid {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _checked(written: Mapping[str, Any]) -> Grid:
    keys = {**DEFAULTS, **written}
    for key, value in written.items():
        if key not in DEFAULTS:
            raise unknown("key", key, DEFAULTS)
        if key in _PARSERS and isinstance(value, Mapping):
            _refuse_stray_keys(keys, key)
    methods = {} if keys["methods"] is None else _axis(keys, "methods")
    chosen = [_axis(keys, key) for key in _PART_AXES]
    keys |= _from_panel(chosen[0]) | dict(written)
    every = _axis(keys, "every")
    schedule = Schedule.of(list(every.values()), step=keys["step"], day=keys["day"])
    settings = list(_designs(chosen, schedule))
    designs, tested = [design for _, design, _ in settings], tuple(methods.values())
    measures = (
        default_measures(designs) if keys["measures"] is None else _measures(keys["measures"])
    )
    check_some_apply(measures, tested, designs)
    numbers, cells = _numbers(keys, schedule), {}
    for setting, design, fitted in settings:
        own = numbers | _of_market(keys, numbers, design)
        cells[setting] = Cell(
            design, fitted, tested, tallies=tallies_for(measures, tested, design), **own
        )
    return Grid(cells, list(every), list(methods), measures, numbers["days"], numbers["seed"])


def _of_market(
    keys: Mapping[str, Any], numbers: Mapping[str, Any], design: Design
) -> dict[str, Any]:
    assets = checked_count("assets", keys["assets"], 2, 10**5)
    if design.find(Market) is None:
        return {"assets": 1, "covariances": ()}
    from gpujump.crosssection.covariance import parse_choices

    covariances = []
    with _at("covariances"):
        for label, (entry,) in axes.entries(keys["covariances"]).items():
            estimator, _, form = str(entry).partition("+")
            parse_choices(estimator, form or None)
            covariances.append((label, estimator, form or None))
    whole = assets * numbers["path_days"]
    days = math.ceil(numbers["days"] / whole) * whole
    return {"assets": assets, "covariances": tuple(covariances), "days": days}


def _axis(keys: Mapping[str, Any], key: str) -> dict[str, Any]:
    with _at(key):
        entries = axes.entries(keys[key], combine=key in _PART_AXES)
        return {label: _PARSERS[key](parts) for label, parts in entries.items()}


def _refuse_stray_keys(keys: Mapping[str, Any], key: str) -> None:
    """In TOML, a key that is written below a [table] line becomes an entry of that table."""
    for label in sorted(DEFAULTS.keys() & keys[key].keys()):
        try:
            parsed = _axis({key: {label: keys[key][label]}}, key)
            if key == "every":  # its entries are only read with the rest of the schedule
                Schedule.of(list(parsed.values()), step=keys["step"], day=keys["day"])
        except InputError as error:
            raise InputError(
                f"{error}. The key {label!r} stands under [{key}]; unless it is meant as a label, "
                "move it above that line"
            ) from None


def _from_panel(models: Mapping[str, list[Any]]) -> dict[str, Any]:
    """The first Panel among the models lends its clock to the keys that are not given."""
    for part in itertools.chain(*models.values()):
        if isinstance(part, PanelModel):
            step = math.gcd(part.step, SECOND)
            lengths = {"every": part.step, "day": part._day, "step": step}
            return {key: format_duration(length) for key, length in lengths.items()}
    return {}


def _designs(
    chosen: list[dict[str, Any]], schedule: Schedule
) -> Iterator[tuple[Setting, Design, Schedule]]:
    for labels in itertools.product(*chosen):
        with _at(f"the cell {' x '.join(labels)}"):
            design = Design.of(*(axis[label] for axis, label in zip(chosen, labels, strict=True)))
            design.check(fitted := design.model._fitted(schedule))
        yield Setting(*labels), design, fitted


def _numbers(keys: Mapping[str, Any], schedule: Schedule) -> dict[str, Any]:
    path_days = checked_count("path_days", keys["path_days"], 1, 2**30)
    return {
        "alphas": tuple(checked_share("alpha", alpha) for alpha in _listed("alpha", keys["alpha"])),
        "days": checked_count("days", keys["days"], 1, path_days * 2**32),
        "path_days": path_days,
        "burn_in": checked_count("burn_in", keys["burn_in"], 0, 2**30),
        "seed": checked_count("seed", keys["seed"], 0, 2**63 - 1),
        "parts": checked_count("parts", keys["parts"], 1, min(schedule.widths)),
        "top": checked_share("top", keys["top"]),
    }


def _measures(written: Any) -> list[str]:
    measures = _listed("measures", written)
    for name in measures:
        if not isinstance(name, str) or name not in MEASURES:
            raise unknown("measure", name, MEASURES)
    return measures


def _listed(key: str, written: Any) -> list[Any]:
    values = list(written) if is_list(written) else [written]
    if not values:
        raise InputError(f"{key} is empty; give at least one value")
    return [value for place, value in enumerate(values) if value not in values[:place]]
