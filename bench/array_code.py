"""The core set as an expert would write it in array code: what the kernels have to beat."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.special

CORE = ["rv", "bv", "tpq", "bns", "minrv", "medrv", "minrq", "medrq", "med", "min", "jo"]


def _moment(power: float) -> float:
    return 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)


def _dot(xp: Any, a: Any, b: Any) -> Any:
    """Row-wise inner products without a temporary."""
    return np.vecdot(a, b) if xp is np and hasattr(np, "vecdot") else xp.einsum("ij,ij->i", a, b)


def _sums(xp: Any, r: Any, work: Any, out: Any) -> None:
    """Lagged operations run on flat views, where NumPy is quickest; each sum skips the seams."""
    size, a, b, c = (buffer[: len(r)] for buffer in work)
    a1, b1, c1 = (buffer.reshape(-1) for buffer in (a, b, c))
    xp.abs(r, out=size)
    out[0] = _dot(xp, r, r)
    out[1] = _dot(xp, size[:, 1:], size[:, :-1])

    xp.multiply(xp.cbrt(size, out=a), size, out=a)
    xp.multiply(a1[:-1], a1[1:], out=b1[:-1])
    out[2] = _dot(xp, b[:, :-2], a[:, 2:])

    xp.multiply(xp.sqrt(size, out=a), size, out=a)
    xp.multiply(a1[:-1], a1[1:], out=b1[:-1])
    out[3] = _dot(xp, b[:, :-3], b[:, 2:-1])

    xp.multiply(r, r, out=a)
    xp.minimum(a1[:-1], a1[1:], out=b1[:-1])
    out[4], out[5] = b[:, :-1].sum(axis=1), _dot(xp, b[:, :-1], b[:, :-1])
    xp.maximum(a1[:-1], a1[1:], out=c1[:-1])
    xp.maximum(xp.minimum(c1[:-2], a1[2:], out=c1[:-2]), b1[:-2], out=c1[:-2])
    out[6], out[7] = c[:, :-2].sum(axis=1), _dot(xp, c[:, :-2], c[:, :-2])

    xp.subtract(xp.expm1(r, out=a), r, out=a)
    out[8] = 2 * a.sum(axis=1)


def core_set(returns: Any, block_rows: int, xp: Any = np, special: Any = scipy.special) -> dict:
    """Assumes what gpujump may not: no NaN, no infinity, no flat row."""
    rows, n = returns.shape
    work = xp.zeros((4, min(block_rows, rows), n), returns.dtype)
    sums = xp.empty((9, rows))
    for first in range(0, rows, block_rows):
        block = slice(first, first + block_rows)
        _sums(xp, returns[block], work, sums[:, block])
    return from_sums(sums, n, xp, special)


def from_sums(sums: Any, n: Any, xp: Any = np, special: Any = scipy.special) -> dict:
    """The core set from the nine sums of `_sums`."""
    pi, root3 = math.pi, math.sqrt(3)
    rv, swap = sums[0], sums[8]
    out = {
        "rv": rv,
        "bv": pi / 2 * n / (n - 1) * sums[1],
        "tpq": _moment(4 / 3) ** -3 * n * n / (n - 2) * sums[2],
        "minrv": pi / (pi - 2) * n / (n - 1) * sums[4],
        "minrq": pi / (3 * pi - 8) * n * n / (n - 1) * sums[5],
        "medrv": pi / (6 - 4 * root3 + pi) * n / (n - 2) * sums[6],
        "medrq": 3 * pi / (9 * pi + 72 - 52 * root3) * n * n / (n - 2) * sums[7],
    }
    for test, variance, quarticity, theta in (
        ("bns", out["bv"], out["tpq"], pi**2 / 4 + pi - 5),
        ("min", out["minrv"], out["minrq"], 1.81),
        ("med", out["medrv"], out["medrq"], 0.96),
    ):
        z = (1 - variance / rv) / xp.sqrt(theta / n * xp.maximum(quarticity / variance**2, 1))
        out |= {f"{test}_stat": z, f"{test}_pvalue": special.ndtr(-z)}
    omega = 15 / 9 * _moment(1.5) ** -4 * n**3 / (n - 3) * sums[3]
    z = n * out["bv"] / xp.sqrt(omega) * (1 - rv / swap)
    return out | {"jo_stat": z, "jo_pvalue": 2 * special.ndtr(-xp.abs(z))}
