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
from bench.calibration_designs import (
    ZEROS,
    clear_moves,
    design,
    news,
    one_scale_a_day,
    surrogate_volatility,
)
from bench.timing import markdown_table
from gpujump.engine.choice import get_backend
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import evaluate
from gpujump.methods.registry import parse_method

ALPHA = 0.01
JUMP = {78: 0.6, 390: 0.3}
CASES = list(itertools.product(JUMP, ZEROS, (0, 5)))
FILTERED = "lm(window=day, periodicity=wsd)"
BOTH_SIDES = "robust(look_back=false)"
VERSIONS = {
    "`robust`": ("robust", False),
    "causal": ("robust", True),
    "no look back": (BOTH_SIDES, False),
}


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


def listed(panel: gj.Panel, method: str = "robust", causal: bool = False) -> np.ndarray:
    """Which returns of a sorted panel are listed as jumps."""
    rows, _ = panel_rows(panel, causal=causal)
    seen = evaluate(rows, {"test": parse_method(method)}, get_backend("auto"), ALPHA, on_host=True)
    is_listed = np.zeros(panel.returns.shape, bool)
    is_listed[seen.detections["test"].jump_row, seen.detections["test"].jump_column] = True
    return is_listed


def found(
    panel: gj.Panel, columns: np.ndarray, method: str = "robust", causal: bool = False
) -> tuple[float, float]:
    """The percentage of planted jumps that are listed, and the later returns listed per jump."""
    planted = columns >= 0
    is_listed, since = (
        listed(panel, method, causal),
        np.arange(panel.returns.shape[1]) - columns[:, None],
    )
    at, after = (
        (is_listed & where)[planted].sum() / planted.sum() for where in (since == 0, since > 0)
    )
    return 100 * float(at), float(after)


def each_version(returns: np.ndarray | gj.Panel, digits: int = 2) -> list[str]:
    return [f"{flagged(returns, *version):.{digits}f}" for version in VERSIONS.values()]


def many(count: float, scale: float) -> int:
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
            [width, zeros, drift, *each_version(clean), *each_version(jumpy, 1), f"{benchmark:.1f}"]
        )
    others = list(VERSIONS)[1:]
    header = ["returns a day", "zeros", "drift", "size", *others, "power", *others, "benchmark"]
    return markdown_table(header, rows)


def news_jumps(generator: np.random.Generator, scale: float) -> str:
    rows = []
    for width, share in itertools.product(JUMP, (1, 0.1)):
        returns, columns = news(generator, many(40 / share**0.5, scale), 250, width, share)
        rates = [found(panel_of(returns), columns, *version) for version in VERSIONS.values()]
        figures = [f"{at:.1f}" for at, _ in rates] + [f"{after:.3f}" for _, after in rates]
        rows.append([width, f"{share:.0%}", *figures])
    others = list(VERSIONS)[1:]
    header = ["returns a day", "days with news", "found", *others, "aftershocks", *others]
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
        [name, width, *each_version(returns), f"{flagged(returns, FILTERED):.2f}"]
        for width in JUMP
        for name, returns in _harder_models(generator, many(80, scale), width)
    ]
    header = ["no jumps, but", "returns a day", *VERSIONS, f"`{FILTERED}`"]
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


def clear_moves_of(panel: gj.Panel) -> np.ndarray:
    """`clear_moves` for a sorted panel, with each asset's `wsd` periodicity."""
    assets = (panel.select(symbols=name).returns for name in panel.names)
    return np.concatenate([clear_moves(r, np.ravel(gj.periodicity(r, "wsd"))) for r in assets])


def real_cases(generator: np.random.Generator, scale: float) -> str:
    folder = os.environ.get("GPUJUMP_TEST_DATA")
    if not folder:
        return "Set GPUJUMP_TEST_DATA for the figures on real data."
    rows = []
    for name, copies in (("equities", 20), ("fx", 100)):
        real = gj.read(Path(folder) / name).sorted()
        clean, jumpy, columns = surrogates(real, many(copies, scale), generator)
        for label, panel in (("real days flagged", real), ("surrogate days flagged", clean)):
            others = [f"{flagged(panel, method):.2f}" for method in ("lm", FILTERED)]
            rows.append([name, label, *each_version(panel), *others])
        hits = [f"{found(jumpy, columns, *version)[0]:.1f}" for version in VERSIONS.values()]
        rows.append([name, "planted jumps found", *hits, "", ""])
        clear = clear_moves_of(real)
        hits = [
            f"{100 * listed(real, *version)[clear].mean():.1f}" for version in VERSIONS.values()
        ]
        rows.append([name, f"{clear.sum()} clear moves listed", *hits, "", ""])
    return markdown_table(["data", "%", *VERSIONS, "`lm`", f"`{FILTERED}`"], rows)


PARTS = {
    "exact": exact_cases,
    "short": short_histories,
    "harder": harder_cases,
    "real": real_cases,
    "news": news_jumps,
}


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
