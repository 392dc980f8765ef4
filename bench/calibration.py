"""How often `robust` flags a day, with and without jumps: the tables of docs/jumps.md.

The real data are the folders equities/ and fx/ under GPUJUMP_TEST_DATA, if it is set.
"""

from __future__ import annotations

import argparse
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import gpujump as gj
from bench.calibration_designs import ZEROS, design, one_scale_a_day, surrogate_volatility
from bench.timing import markdown_table

ALPHA = 0.01
JUMP = {78: 0.6, 390: 0.3}
CASES = list(itertools.product(JUMP, ZEROS, (0, 5)))
FILTERED = "lm(window=day, periodicity=wsd)"


def panel_of(returns: np.ndarray) -> gj.Panel:
    """From [assets, days, width]."""
    assets, days, width = returns.shape
    symbols = np.repeat([f"S{asset:05}" for asset in range(assets)], days)
    return gj.Panel.from_returns(returns.reshape(-1, width), symbols=symbols)


def flagged(returns: np.ndarray | gj.Panel, method: str = "robust", causal: bool = False) -> float:
    """The percentage of the tested days."""
    panel = returns if isinstance(returns, gj.Panel) else panel_of(returns)
    pvalues = gj.compute(panel, {"test": method}, causal=causal)["test_pvalue"]
    return 100 * float(np.mean(pvalues[~np.isnan(pvalues)] <= ALPHA))


def both_modes(returns: np.ndarray | gj.Panel, digits: int = 2) -> list[str]:
    return [f"{flagged(returns, causal=causal):.{digits}f}" for causal in (False, True)]


def many(count: int, scale: float) -> int:
    return max(round(count * scale), 1)


def exact_cases(generator: np.random.Generator, scale: float) -> str:
    rows = []
    for width, zeros, drift in CASES:
        clean = design(generator, many(200, scale), 250, width, zeros=zeros, drift=drift)
        jumpy = design(
            generator, many(20, scale), 250, width, zeros=zeros, drift=drift, jump=JUMP[width]
        )
        benchmark = 100 * np.mean([one_scale_a_day(asset, ALPHA) for asset in jumpy])
        rows.append(
            [width, zeros, drift, *both_modes(clean), *both_modes(jumpy, 1), f"{benchmark:.1f}"]
        )
    header = ["returns a day", "zeros", "drift", "size", "causal", "power", "causal", "benchmark"]
    return markdown_table(header, rows)


def short_histories(generator: np.random.Generator, scale: float) -> str:
    rows = []
    for (assets, days), width in itertools.product(((200, 20), (5000, 1), (1, 20), (1, 1)), JUMP):
        samples = many(8 if assets > 1 else 2000 // int(np.sqrt(days)), scale)
        rates = [
            [flagged(returns, causal=causal) for causal in (False, True)]
            for jump in (0, JUMP[width])
            for returns in (
                design(generator, assets, days, width, jump=jump) for _ in range(samples)
            )
        ]
        size, power = np.reshape(rates, (2, samples, 2)).mean(axis=1)
        rows.append(
            [assets, days, width, *(f"{x:.2f}" for x in size), *(f"{x:.1f}" for x in power)]
        )
    header = ["assets", "days", "returns a day", "size", "causal", "power", "causal"]
    return markdown_table(header, rows)


def _harder_models(
    generator: np.random.Generator, assets: int, width: int
) -> Iterator[tuple[str, np.ndarray | gj.Panel]]:
    yield "log volatility walks by 0.5 a day", design(generator, assets, 250, width, walk=0.5)
    yield "log volatility walks by 1 a day", design(generator, assets, 250, width, walk=1)
    every, seed = f"{390 // width}min", int(generator.integers(2**31))
    yield "LL2F", gj.simulate("ll2f", assets=assets, days=250, every=every, step="10s", seed=seed)

    returns = design(generator, assets, 250, width)
    for half_spread in (0.5, 2):
        side = generator.choice([-1, 1], (assets, 250, width + 1))
        bounce = np.diff(side) * half_spread * 0.01 / np.sqrt(width)
        yield f"bid-ask bounce, half spread {half_spread} sd", returns + bounce
    spiky = returns.copy()
    spiky[:, ::5, width // 3] *= 3
    yield "one interval has 3 times the volatility on every fifth day", spiky
    mixing = np.sqrt(8 / generator.chisquare(10, returns.shape))
    yield "independent Student-t(10) returns", returns * mixing


def harder_cases(generator: np.random.Generator, scale: float) -> str:
    rows = [
        [name, width, *both_modes(returns), f"{flagged(returns, FILTERED):.2f}"]
        for width in JUMP
        for name, returns in _harder_models(generator, many(80, scale), width)
    ]
    header = ["no jumps, but", "returns a day", "size", "causal", f"`{FILTERED}`"]
    return markdown_table(header, sorted(rows, key=lambda row: str(row[0]).lower()))


def surrogates(
    panel: gj.Panel, copies: int, generator: np.random.Generator
) -> tuple[gj.Panel, gj.Panel, np.ndarray]:
    """Jump-free copies of the full days; the same with a jump of 8 sd a day; the jumps' columns."""
    full = panel[np.isfinite(panel.returns).all(axis=1)].sorted()
    assets = [surrogate_volatility(full.select(symbols=name).returns) for name in full.names]
    lengths = [len(asset) for asset in assets] * copies
    symbols = np.repeat([f"S{number:05}" for number in range(len(lengths))], lengths)
    sigma = np.concatenate(assets * copies)
    clean, columns = (
        generator.standard_normal(sigma.shape),
        generator.integers(0, sigma.shape[1], len(sigma)),
    )
    jumps = (
        8
        * generator.choice([-1, 1], (len(sigma), 1))
        * (np.arange(sigma.shape[1]) == columns[:, None])
    )
    without, with_jumps = (
        gj.Panel.from_returns(sigma * x, symbols=symbols) for x in (clean, clean + jumps)
    )
    return without, with_jumps, columns


def found(panel: gj.Panel, columns: np.ndarray, causal: bool = False) -> float:
    """The percentage of the days on which a scan lists the return in that day's column."""
    jumps = gj.scan(panel, methods=["rv"], alpha=ALPHA, causal=causal).jumps
    listed = set(zip(jumps["symbol"], jumps["return"], strict=True))
    planted = zip(panel.symbols, panel.returns[np.arange(len(panel)), columns], strict=True)
    return 100 * float(np.mean([jump in listed for jump in planted]))


def real_cases(generator: np.random.Generator, scale: float) -> str:
    folder = os.environ.get("GPUJUMP_TEST_DATA")
    if not folder:
        return "Set GPUJUMP_TEST_DATA for the figures on real data."
    rows = []
    for name, copies in (("equities", 20), ("fx", 100)):
        real = gj.read(Path(folder) / name)
        clean, jumpy, columns = surrogates(real, many(copies, scale), generator)
        for label, panel in (("real days flagged", real), ("surrogate days flagged", clean)):
            others = [f"{flagged(panel, method):.2f}" for method in ("lm", FILTERED)]
            rows.append([name, label, *both_modes(panel), *others])
        hits = [f"{found(jumpy, columns, causal):.1f}" for causal in (False, True)]
        rows.append([name, "planted jumps found", *hits, "", ""])
    return markdown_table(["data", "%", "`robust`", "causal", "`lm`", f"`{FILTERED}`"], rows)


PARTS = {"exact": exact_cases, "short": short_histories, "harder": harder_cases, "real": real_cases}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.calibration", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="shrink the samples")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for part in set(args.parts) - set(PARTS):
        parser.error(f"no part is called {part!r}")
    for part in args.parts or PARTS:
        generator = np.random.default_rng([args.seed, list(PARTS).index(part)])
        print(f"## {part}\n\n{PARTS[part](generator, args.scale)}\n", flush=True)


if __name__ == "__main__":
    main()
