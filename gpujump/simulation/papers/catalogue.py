"""Finds the papers' tables and reads their published values."""

from __future__ import annotations

import csv
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from gpujump.errors import InputError, unknown

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Table:
    """One table of a paper, as its `paper.toml` describes it."""

    paper: str
    citation: str
    number: int
    title: str
    days: int
    """The days behind each published cell."""
    percent: bool = False
    note: str = ""

    @property
    def stem(self) -> str:
        return f"table-{self.number:02}"

    @property
    def grids(self) -> list[Path]:
        """Several where the paper changes a method from one part of the table to another."""
        return sorted((_FOLDER / self.paper).glob(f"{self.stem}*.toml"))

    def published(self) -> list[dict[str, Any]]:
        """Each value with the labels that place it, and half a unit of its last digit.

        In the file, plain columns hold labels. A column headed `every:5min` holds values, and
        gives each the further label every=5min.
        """
        with (_FOLDER / self.paper / f"{self.stem}.csv").open(newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        values = []
        for row in rows:
            labels = {key: label for key, label in row.items() if ":" not in key}
            for heading, text in row.items():
                key, _, label = heading.partition(":")
                if label and text:
                    value = {"published": float(text), "rounding": _rounding(text)}
                    values.append({**labels, key: label, **value})
        return values


def papers() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/paper.toml"))


def tables(paper: str, numbers: list[int] | None = None) -> list[Table]:
    """The numbered tables of a paper, or all of them."""
    if paper not in papers():
        raise unknown("paper", paper, papers())
    about = tomllib.loads((_FOLDER / paper / "paper.toml").read_text(encoding="utf-8"))
    listed = about["tables"]
    for number in numbers or ():
        if str(number) not in listed:
            nearest = min(listed, key=lambda other: abs(int(other) - number))
            raise InputError(
                f"{paper} has no simulation table {number}; did you mean {nearest}? "
                f"Valid: {', '.join(listed)}"
            )
    return [
        Table(paper, about["citation"], number, **{**about["shared"], **listed[str(number)]})
        for number in dict.fromkeys(numbers or map(int, listed))
    ]


def _rounding(text: str) -> float:
    """A bare 0 among values such as 2.4e-5 is exact."""
    return 0.0 if text == "0" else 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
