"""The nodes that can join a fused loop, as calls to kernels/rows/terms.h.

Any other node still works on a GPU: its step runs as a loop of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from gpujump.engine.ops import noise, series, sums, truncation, windows
from gpujump.engine.ops.node import RETURNS, Given, Node

LONGEST_REACH = 8


class Term(NamedTuple):
    """A series' value at one position, or what a sum adds there."""

    text: str
    """C++, with {0}, {1}, ... for `reads`: a series' value or window, or a scalar."""
    reads: tuple[Node, ...]
    vanishes: bool = True
    """Whether it is zero past the end of its series, where they are all read as zero."""
    window: int = 1
    lag: int = 1

    @property
    def reach(self) -> int:
        return (self.window - 1) * self.lag


def literal(value: float) -> str:
    """A C++ double."""
    if math.isfinite(value):
        return repr(float(value))
    return (
        "not_a_number<double>()" if math.isnan(value) else f"{'-' * (value < 0)}infinity<double>()"
    )


def term_of(node: Node) -> Term | None:
    term = _series_term(node) or _sum_term(node)
    return term if term and term.reach <= LONGEST_REACH else None


def _series_term(node: Node) -> Term | None:
    reals = ", ".join(f"T({literal(real)})" for real in node.reals)
    match node:
        case series.Subtract():
            return Term("{0} - {1}", node.inputs, vanishes=False)
        case series.AbsolutePower():
            return Term(f"absolute_power({{0}}, {reals})", node.inputs)
        case windows.SubtractFromNonzero():
            return Term("subtract_from_nonzero({0}, {1})", node.inputs)
        case windows.Capped():
            return Term(f"capped({{0}}, {{1}}, {reals})", node.inputs)
        case windows.SustainedLocally() | windows.SustainedByLevel():
            return Term(f"sustained({{0}}, {{1}}, {reals} * {{2}})", node.inputs, vanishes=False)
        case truncation.Truncated():
            return Term(f"{'beyond' if node.excess else 'within'}({{0}}, {{1}})", node.inputs)
    return None


def _sum_term(node: Node) -> Term | None:
    match node:
        case sums.Mean():
            return Term("{0}", node.inputs)
        case sums.ZeroCount():
            return Term("indicator({0} == T(0), {0})", node.inputs, vanishes=False)
        case sums.PowerSum():
            return Term(f"absolute_power({{0}}, T({literal(node.exponent)}))", node.inputs)
        case sums.Dot():
            return Term("{0} * {1}", node.inputs)
        case sums.OneSidedSquares():
            return Term(f"one_sided_square({{0}}, T({node.sign}))", node.inputs)
        case sums.ProductSum():
            text = "product({0})" if node.factors > 1 else "{0}"
            return Term(text, node.inputs, True, node.factors, node.lag)
        case sums.NeighbourSquares():
            return Term(_PICKED_SQUARE, node.inputs, True, node.window, node.lag)
        case sums.NeighbourFourths(squares=squares):
            return Term(f"square({_PICKED_SQUARE})", (node.x,), True, squares.window, squares.lag)
        case sums.SwapExcess():
            return Term("swap_of_small({0}, T(1) / row.scale)", node.inputs)
    return None


# Masked before it is squared, so that the sums of squares and of fourth powers share the mask.
_PICKED_SQUARE = "square(zero_unless(k < left, picked({0})))"

SWAP_OF_LARGE_RETURNS = Term("swap_of_any({0}, T(1) / row.scale)", (RETURNS,))


def values_read(node: Node) -> tuple[Node, ...]:
    """The inputs whose values the node's own step needs; of the others it takes the length."""
    if isinstance(node, Given | sums.Constant | sums.Length | truncation.RandomSigns):
        return ()
    if isinstance(
        node, truncation.BipowerThreshold | truncation.PreAveragedThreshold | noise.Bandwidth
    ):
        return node.inputs[:-1]
    return node.inputs
