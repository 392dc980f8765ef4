"""Sums along each row of returns, from which to write a method that runs at compiled speed.

In a function marked ``@gpujump.measure(takes="sums")`` or ``@gpujump.jump_test(takes="sums")``,
the sums join those of the other methods in one pass over the returns, on any backend, and
elementwise arithmetic on them is compiled too. Given an array or a Panel, each computes at once.

A sum has a value per row. NaNs are dropped first, and the returns close ranks. A sum with no terms,
or of a row with an infinity, is NaN. `absolute`, `centred`, `truncated` and `coarse` change the
returns on their way into a sum, and can be nested.

Examples
--------
>>> import gpujump as gj
>>> gj.sums.products(gj.sums.absolute([1.0, -2.0, 3.0]))
array([8.])
"""

from gpujump.methods.sum_kit import (
    absolute,
    centred,
    coarse,
    count,
    mean,
    median,
    neighbours,
    normal_tail,
    one_sided,
    power,
    products,
    truncated,
    zeros,
)

__all__ = [
    "absolute",
    "centred",
    "coarse",
    "count",
    "mean",
    "median",
    "neighbours",
    "normal_tail",
    "one_sided",
    "power",
    "products",
    "truncated",
    "zeros",
]
