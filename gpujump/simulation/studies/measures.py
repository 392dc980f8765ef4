"""What a study can report, and which tally each measure is read from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from gpujump.errors import InputError
from gpujump.methods.base import JumpTest, Method, ReturnTest
from gpujump.simulation.design import Design
from gpujump.simulation.events import Overnight, VolatilityJump
from gpujump.simulation.market import Market
from gpujump.simulation.parts import Part
from gpujump.simulation.studies.cell import estimated_power, has_band


class Measure(NamedTuple):
    title: str
    percent: bool
    tally: str
    form: Literal["rate", "mean", "root"] = "rate"
    """How its figure follows from the sums, if `tally.figure` names those."""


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
    "coverage": Measure("Days whose band holds the integrated variance", True, "bands"),
    "aftershocks": Measure("Returns flagged after a jump, per day", False, "aftershocks", "mean"),
    "gap_size": Measure("Ordinary nights flagged", True, "gaps"),
    "gap_power": Measure("Overnight jumps flagged", True, "gaps"),
    "cojump_size": Measure("Dates with a false cojump", True, "market"),
    "cojump_power": Measure("Market jumps listed as cojumps", True, "market"),
    "residual_size": Measure("Days flagged without an own jump", True, "market"),
    "residual_power": Measure("Days with an own jump flagged", True, "market"),
    "kind_accuracy": Measure("Found jumps of the right kind", True, "market"),
    "beta_bias": Measure("Bias of beta", False, "market", "mean"),
    "beta_rmse": Measure("RMSE of beta", False, "market", "root"),
    "beta_coverage": Measure("Betas within 1.96 standard errors", True, "market"),
    "covariance_bias": Measure("Relative bias of covariances", True, "covariance", "mean"),
    "covariance_rmse": Measure("Relative RMSE of the matrix", True, "covariance", "root"),
    "untested": Measure("Days with no result", True, "untested"),
}
_USUAL = tuple(MEASURES)[: list(MEASURES).index("parity") + 1]

_APPLIES: dict[str, Callable[[Method], bool]] = {
    **dict.fromkeys(("rates", "evidence", "joint", "parity"), lambda m: isinstance(m, JumpTest)),
    **dict.fromkeys(("returns", "profile", "aftershocks"), lambda m: isinstance(m, ReturnTest)),
    **dict.fromkeys(("means", "powers", "untested"), lambda m: True),
    "errors": lambda m: bool(estimated_power(m)),
    "bands": has_band,
}
_NEEDS: dict[str, type[Part]] = {"gaps": Overnight, "market": Market, "covariance": Market}


def lacks_truth(method: Method) -> bool:
    """Whether it is a measure such as skewness, whose mean is reported in place of a bias."""
    return not _APPLIES["rates"](method) and not _APPLIES["errors"](method)


def default_measures(designs: Sequence[Design]) -> list[str]:
    """The usual ones, and those of whatever else is simulated."""
    further = [name for name, measure in MEASURES.items() if measure.tally in (*_NEEDS, "bands")]
    if any(design.find(VolatilityJump) for design in designs):
        further += ["return_power", "aftershocks"]
    return [*_USUAL, *further]


def tallies_for(measures: list[str], methods: Sequence[Method], design: Design) -> tuple[str, ...]:
    """The tallies to keep while simulating."""
    wanted = {MEASURES[name].tally for name in measures} | {"untested"}
    if "evidence" in wanted:
        wanted.add("rates")
    if "bias" in measures and any(map(lacks_truth, methods)):
        wanted.add("means")
    return tuple(sorted(tally for tally in wanted if _applies(tally, methods, [design])))


def check_some_apply(
    measures: list[str], methods: Sequence[Method], designs: Sequence[Design]
) -> None:
    fitting = [name for name, one in MEASURES.items() if _applies(one.tally, methods, designs)]
    if set(measures) & set(fitting) or ("bias" in measures and any(map(lacks_truth, methods))):
        return
    tallies = {MEASURES[name].tally for name in measures}
    if tallies <= _NEEDS.keys():
        parts = " or ".join(sorted({_NEEDS[tally].name for tally in tallies}))
        raise InputError(f"{', '.join(measures)} cannot be measured without the part {parts}")
    if not methods:
        raise InputError('the grid names no methods; add some, as in methods = ["bns", "med"]')
    raise InputError(
        f"none of the measures ({', '.join(measures)}) applies to these methods; "
        f"those that do are {', '.join(fitting)}"
    )


def _applies(tally: str, methods: Iterable[Method], designs: Iterable[Design]) -> bool:
    if tally in _NEEDS:
        return any(design.find(_NEEDS[tally]) for design in designs)
    return any(map(_APPLIES[tally], methods))
