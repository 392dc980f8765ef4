"""Sums over simulated days: all that a study keeps of them.

Every array adds up over disjoint sets of paths, and has a size that does not depend on the number
of days. Inputs end in the two axes [paths, days of a path].
"""

from __future__ import annotations

import numpy as np

from gpujump.engine.tallies.ratio_sums import ratio_sums

Tally = dict[str, np.ndarray]

FIGURE = "figure"


def figure(measure: str, subject: int | str, level: int | None = None) -> str:
    """The name of the sums behind one figure: of a method by its position, or of anything named."""
    about = f"#{subject}" if isinstance(subject, int) else subject
    return f"{FIGURE}/{measure}/{'' if level is None else level}/{about}"


def parse_figure(name: str) -> tuple[str, int | str, int | None]:
    _, measure, level, about = name.split("/", 3)
    return measure, int(about[1:]) if about[0] == "#" else about, int(level) if level else None


def add(total: Tally, part: Tally) -> Tally:
    return total | {name: total.get(name, 0) + counts for name, counts in part.items()}


def rate(events: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The share of the days in `among` that are in `events`."""
    return ratio_sums(events & among, among)


def mean(values: np.ndarray) -> np.ndarray:
    """The mean of the values that are finite."""
    finite = np.isfinite(values)
    return ratio_sums(np.where(finite, values, 0), finite)
