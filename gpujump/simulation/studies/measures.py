"""What a study can report, and which tally each measure is read from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from gpujump.errors import InputError
from gpujump.methods.base import JumpTest, Method, ReturnTest
from gpujump.simulation.studies.cell import estimated_power


class Measure(NamedTuple):
    title: str
    percent: bool
    tally: str


MEASURES = {
    "size": Measure("Size", True, "rates"),
    "power": Measure("Power", True, "rates"),
    "adjusted_power": Measure("Size-adjusted power", True, "evidence"),
    "zhang_mueller": Measure("Zhang-Mueller index", False, "rates"),
    "bias": Measure("Relative bias", True, "errors"),
    "rmse": Measure("Relative RMSE", True, "errors"),
    "joint_size": Measure("Jump-free days flagged by both", True, "joint"),
    "joint_power": Measure("Jump days flagged by both", True, "joint"),
    "parity": Measure("Parity", False, "parity"),
    "specificity": Measure("Jump-free days passed", True, "rates"),
    "return_size": Measure("Jump-free returns flagged", True, "returns"),
    "return_power": Measure("Returns with a jump flagged", True, "returns"),
    "periodicity_rmse": Measure("RMSE of the periodic factor", False, "profile"),
    "mean": Measure("Mean", False, "means"),
    "sd": Measure("Standard deviation", False, "powers"),
    "skewness": Measure("Skewness", False, "powers"),
    "kurtosis": Measure("Kurtosis", False, "powers"),
    "untested": Measure("Days with no result", True, "untested"),
}
DEFAULT_MEASURES = tuple(MEASURES)[: list(MEASURES).index("parity") + 1]

_APPLIES: dict[str, Callable[[Method], bool]] = {
    **dict.fromkeys(("rates", "evidence", "joint", "parity"), lambda m: isinstance(m, JumpTest)),
    **dict.fromkeys(("returns", "profile"), lambda m: isinstance(m, ReturnTest)),
    **dict.fromkeys(("means", "powers", "untested"), lambda m: True),
    "errors": lambda m: bool(estimated_power(m)),
}


def lacks_truth(method: Method) -> bool:
    """Whether it is a measure such as skewness, whose mean is reported in place of a bias."""
    return not _APPLIES["rates"](method) and not _APPLIES["errors"](method)


def tallies_for(measures: list[str], methods: Iterable[Method]) -> tuple[str, ...]:
    """The tallies to keep while simulating."""
    methods = list(methods)
    wanted = {MEASURES[name].tally for name in measures}
    if "evidence" in wanted:
        wanted.add("rates")
    if "bias" in measures and any(map(lacks_truth, methods)):
        wanted.add("means")
    wanted = {tally for tally in wanted if any(map(_APPLIES[tally], methods))}
    if not wanted:
        fitting = [n for n, m in MEASURES.items() if any(map(_APPLIES[m.tally], methods))]
        raise InputError(
            f"none of the measures ({', '.join(measures)}) applies to these methods; "
            f"those that do are {', '.join(fitting)}"
        )
    return tuple(sorted(wanted | {"untested"}))
