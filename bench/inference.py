"""Coverage, size and power of the bands, spot volatility and drift bursts.

python -m bench.inference [SCALE]
"""

from __future__ import annotations

import sys

import numpy as np

import gpujump as gj
from bench.timing import markdown_table

VALUES = 16_000_000
BANDED = ("rv", "bv", "minrv", "medrv", "tbv")
BURST_TESTS = {"default": "drift_burst", "plain": "drift_burst(guard=false)"}


def volatility(kind: str, days: int, n: int, generator: np.random.Generator) -> np.ndarray:
    """Constant; or moving: three times as high at the open as at noon, times a random walk."""
    if kind == "constant":
        return np.full((days, n), 0.01 / n**0.5)
    time = (np.arange(n) + 0.5) / n
    shape = 1 + 2 * np.exp(-12 * time) + 0.5 * np.exp(-12 * (1 - time))
    walk = generator.normal(0, 0.3 / n**0.5, (days, n)).cumsum(axis=1)
    return 0.01 / n**0.5 * shape * np.exp(walk - walk.mean(axis=1, keepdims=True))


def report(scale: float = 1.0) -> str:
    generator = np.random.default_rng(1)
    bands, spots, bursts = [], [], []
    for n, kind in [(n, kind) for n in (26, 78, 390, 2340) for kind in ("constant", "moving")]:
        days = max(int(VALUES * scale) // n, 2)
        sigma = volatility(kind, days, n, generator)
        returns, truth = sigma * generator.standard_normal(sigma.shape), (sigma**2).sum(axis=1)
        design = [str(n), kind, f"{days:,}"]

        found = gj.compute(returns, [f"{name}(band=0.95)" for name in BANDED])
        inside = [(found[f"{m}_lower"] < truth) & (truth < found[f"{m}_upper"]) for m in BANDED]
        bands.append(design + [f"{covered.mean():.1%}" for covered in inside])

        jumpy, crashed = returns.copy(), returns.copy()
        jumps = np.arange(days), generator.integers(n, size=days)
        jumpy[jumps] += 10 * sigma[jumps]
        span = slice(n // 2, n // 2 + round(n**0.5))
        crashed[:, span] -= 2.5 * sigma[:, span]
        stormy = returns.copy()
        stormy[:, n // 2 :] *= 1 + 4 * 0.5 ** (13 * np.arange(n // 2) / n)
        shares = [
            " / ".join(f"{(found[f'{k}_pvalue'] < 0.01).mean():.1%}" for k in BURST_TESTS)
            for found in (gj.compute(r, BURST_TESTS) for r in (returns, jumpy, stormy, crashed))
        ]
        bursts.append(design + shares)

        errors = [
            gj.spot_volatility(jumpy, causal=past)[1:] / sigma[1:] - 1 for past in (False, True)
        ]
        spots.append(design + [f"{e.mean():+.1%} ± {e.std():.1%}" for e in errors])

    design = ["returns", "volatility", "days"]
    tables = {
        "Coverage of 95% bands.": markdown_table([*design, *BANDED], bands),
        "Relative error of spot volatility, with a jump of 10 sd on each day.": markdown_table(
            [*design, "two-sided", "causal"], spots
        ),
        "Days that drift_burst flags at 1%, with and without its guard.": markdown_table(
            [*design, "no burst", "a jump of 10 sd", "volatility x 5", "sqrt(n) returns of 2.5 sd"],
            bursts,
        ),
    }
    return "\n\n".join(f"{title}\n\n{table}" for title, table in tables.items())


if __name__ == "__main__":
    print(report(*map(float, sys.argv[1:])))
