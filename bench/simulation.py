"""The simulator against a NumPy Euler loop, and a study's peak memory at two lengths."""

from __future__ import annotations

import argparse
import math
import subprocess
import sys

import numpy as np

import gpujump as gj
from bench.timing import markdown_table, race
from gpujump.engine.choice import get_backend
from gpujump.simulation.models import OneFactor

STEPS, STEPS_A_RETURN = 23_400, 300

_STUDY = """
import gpujump as gj
from bench.timing import peak_bytes
gj.study(models="ll1f", every="5min", step="1s", methods="bns", days={days}, backend="cpu")
print(peak_bytes())
"""


def numpy_euler(days: int) -> np.ndarray:
    """Five-minute returns of the one-factor model: a loop over steps, in place on all the days."""
    model, dt = OneFactor(), 1 / STEPS
    rng = np.random.Generator(np.random.SFC64(0))  # NumPy's quickest generator
    factor = rng.standard_normal(days) * math.sqrt(-0.5 / model.alpha)
    draws, sigma = np.empty((2, days)), np.empty(days)
    shock, own = draws
    returns = np.zeros((STEPS // STEPS_A_RETURN, days))
    # With the factor in units of sqrt(dt), constants are applied once, after the loop.
    factor /= math.sqrt(dt)
    for step in range(STEPS):
        rng.standard_normal(out=draws)
        np.exp(np.multiply(factor, model.beta1 * math.sqrt(dt), out=sigma), out=sigma)
        factor *= 1 + model.alpha * dt
        factor += shock
        own *= math.sqrt(1 - model.rho**2) / model.rho
        own += shock
        own *= sigma
        returns[step // STEPS_A_RETURN] += own
    scale = model.rho * math.exp(model.beta0) * math.sqrt(dt)
    return model.unit * (scale * returns.T + model.mu * dt * STEPS_A_RETURN)


def speed(days: int) -> str:
    def ours(model: str, backend: str = "cpu") -> np.ndarray:
        return gj.simulate(model, assets=days, days=1, step="1s", backend=backend).returns

    sides = {"NumPy Euler loop": lambda: numpy_euler(days), "`cpu`": lambda: ours("ll1f")}
    if get_backend().name == "cuda":
        sides["`cuda`"] = lambda: ours("ll1f", "cuda")
    seconds, results = race(sides, rounds=3)
    _check_same_law(*results.values())
    rows = [
        (
            name,
            f"{time:.2f}",
            f"{time / days / STEPS * 1e9:.1f}",
            f"{max(seconds.values()) / time:.1f}",
        )
        for name, time in seconds.items()
    ]
    title = f"`ll1f`, {days:,} days of {STEPS:,} steps"
    return markdown_table((title, "seconds", "ns a step", "times faster"), rows)


def _check_same_law(*panels: np.ndarray) -> None:
    """The generators differ, so it is the mean log realized variance that must agree."""
    reference, *others = (np.log((returns**2).sum(axis=1)) for returns in panels)
    for logs in others:
        error = math.sqrt((reference.var() + logs.var()) / len(logs))
        assert abs(logs.mean() - reference.mean()) < 5 * error, "the sides simulate different laws"


def memory(lengths: tuple[int, ...]) -> str:
    """Each study runs in a fresh process, which reports its own peak."""
    peaks = [
        int(subprocess.check_output([sys.executable, "-c", _STUDY.format(days=days)]))
        for days in lengths
    ]
    rows = [
        (f"{days:,}", f"{peak / 2**20:.0f}", f"{peak / peaks[0]:.2f}")
        for days, peak in zip(lengths, peaks, strict=True)
    ]
    return markdown_table(("days of `ll1f` in a study", "peak MiB", "ratio"), rows)


def report(scale: float = 1.0) -> str:
    def scaled(days: int) -> int:
        return max(round(days * scale), 10)

    return f"{speed(scaled(4000))}\n\n{memory((scaled(50_000), scaled(500_000)))}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the numbers of days")
    print(report(parser.parse_args().scale))
