"""Whether `calibrate` finds the true size of a test, on models whose true size can be simulated."""

from __future__ import annotations

import gpujump as gj
from bench.timing import markdown_table

TESTS = ["robust", "bns", "med", "jo", "lm"]
MODELS = [
    "brownian",
    "ll1f + diurnal",
    "ll1f + diurnal + ticks(price=8, restart=true)",
    "ll1f + diurnal + lost(share=0.25)",
    "ll1f + trading(duration=240, hump=0)",
    "ll2f",
]
JUMPS = "poisson(rate=0.3, uniform=[0.7, 2], scale=daily)"


def main() -> None:
    rows = []
    for model in MODELS:
        truth = gj.study(
            models=model, methods=TESTS, measures="size", step="1min", days=50_000, path_days=250
        )
        panel = gj.simulate(model, jumps=JUMPS, assets=4, days=250, step="1min", seed=1)
        found = gj.calibrate(panel, TESTS, jump_sizes=[], days=50_000)["size"]
        true = truth.summary("size")["5min"]
        rows.append(
            [model, *(f"{100 * true[test]:.1f}, {100 * found[test]:.1f}" for test in TESTS)]
        )
    print("True size, and that found from 1,000 days with jumps, in % at a level of 1%\n")
    print(markdown_table(["model", *TESTS], rows))


if __name__ == "__main__":
    main()
