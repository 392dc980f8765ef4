"""Each family of daily methods on `cpu` against `numpy`: python -m bench.families [SCALE]."""

from __future__ import annotations

import sys
from functools import partial

import numpy as np

import gpujump as gj
from bench.timing import check_same, markdown_table, race

ROWS, WIDTH = 40_000, 390

FAMILIES = {
    "moments": ["rv", "rq", "rs_up", "rs_down", "skew", "kurt"],
    "multipower": ["bv", "tpv", "qpv", "tpq", "qpq", "bns"],
    "nearest neighbour": ["minrv", "medrv", "minrq", "medrq", "min", "med"],
    "threshold": ["tbv", "ttpq", "cpr"],
    "sustained, 25% zeros": [f"{name}(zeros=sustain)" for name in ("bns", "cpr", "min", "med")],
    "automatic stagger": ["bns(stagger=auto)"],
    "swap": ["swv", "jo", "noisy=jo(noise=true)"],
    "two-scale power": ["asj"],
    "truncation": ["trv", "pz", "noisy=pz(noise=true)"],
    "quantile": ["quantile_pv", "moment_pv", "bj"],
    "centred": [
        f"{name}_{centre}={name}(centre={centre})"
        for name in ("rv", "bv", "medrv", "trv")
        for centre in ("mean", "median")
    ],
    "noise": ["pav", "noise_var", "rk", "tsrv"],
    "every daily test at once": ["bns", "cpr", "med", "min", "jo", "asj", "pz", "bj"],
}


def report(scale: float = 1.0) -> str:
    generator = np.random.default_rng(0)
    returns = generator.normal(0, 0.01 / np.sqrt(WIDTH), (max(int(ROWS * scale), 1), WIDTH))
    returns[::10, WIDTH // 3] += 0.005
    sparse = np.where(generator.random(returns.shape) < 0.25, 0, returns)
    lines = []
    for family, methods in FAMILIES.items():
        data = sparse if "zeros" in family else returns
        sides = {name: partial(gj.compute, data, methods, name) for name in ("cpu", "numpy")}
        seconds, results = race(sides, rounds=3)
        check_same(family, results["cpu"], results["numpy"], rtol=1e-9)
        per_row = [f"{seconds[name] / len(data) * 1e6:.2f}" for name in sides]
        lines.append([family, *per_row, f"{seconds['numpy'] / seconds['cpu']:.1f}x"])
    title = f"{len(returns):,} x {WIDTH} float64, a jump on every tenth day; µs per row, wall time."
    return f"{title}\n\n{markdown_table(['family', 'cpu', 'numpy', 'ratio'], lines)}"


if __name__ == "__main__":
    print(report(*map(float, sys.argv[1:])))
