"""`gpujump calibrate`: the size and power of jump tests on copies of the days in some files."""

from __future__ import annotations

import argparse
import sys
import warnings
from typing import TYPE_CHECKING

from gpujump.cli.input_flags import add_input_flags, options_from

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: gpujump calibrate bars/ -m robust -m bns --jump-size 6"
    add = parser.add_argument
    add("input", nargs="+", metavar="INPUT", help="files, folders, globs or URLs, or a saved panel")
    add(
        "-m",
        "--method",
        action="append",
        help="a jump test, as for scan; repeat for more (default: robust bns med min jo cpr lm)",
    )
    add("--alpha", type=float, default=0.01, help="the tests' nominal level (default: 0.01)")
    add(
        "--jump-size",
        type=float,
        action="append",
        metavar="SD",
        help="of the planted jumps, in standard deviations of a return (default: 4, 6, 8 and 12)",
    )
    add("--days", type=int, metavar="N", help="days to simulate (default: about 10,000)")
    add("--smooth", action="store_true", help="leave short bursts of volatility out of the copies")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--causal", action="store_true", help="a day's results use no later day")
    add("--out", metavar="FILE", help="also write the table as CSV; - prints only that")
    add("--backend", default="auto", help="auto, cuda, cpu or numpy")
    add_input_flags(parser)


def run(args: argparse.Namespace) -> int:
    from gpujump.errors import GpujumpWarning
    from gpujump.readers import read
    from gpujump.simulation import calibration

    tests = calibration.labelled_tests(args.method or calibration.DEFAULT_TESTS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GpujumpWarning)  # the notes repeat them
        panel = read(args.input, **options_from(args))
    names = ("alpha", "days", "smooth", "seed", "causal", "backend")
    options = {name: getattr(args, name) for name in names}
    sizes = args.jump_size or calibration.JUMP_SIZES
    table = calibration.calibrate(panel, tests, jump_sizes=sizes, **options)
    if args.out != "-":
        print(_as_text(table, args.alpha), flush=True)
    if args.out:
        table.to_csv(sys.stdout if args.out == "-" else args.out, lineterminator="\n")
    for line in panel.notes.lines():
        print("".join(c if c.isprintable() else "?" for c in line), file=sys.stderr)
    return 0


def _as_text(table: pd.DataFrame, alpha: float) -> str:
    from gpujump.simulation.studies.display import with_error

    shown = table[[]].rename_axis(None)
    for name in [name for name in table if f"{name}_stderr" in table]:
        title = f"{name.removeprefix('power_')} sd" if name != "size" else name
        shown[title] = list(map(with_error, 100 * table[name], 100 * table[f"{name}_stderr"]))
    shown["critical"] = table["critical_value"].map("{:.2f}".format)
    shown["at p"] = table["critical_pvalue"].map("{:.1e}".format)
    shown["real days"] = (100 * table["flagged"]).map("{:.1f}".format)
    return (
        f"Days flagged at level {alpha:g}, in % (standard error), of {table['days'].max():,} "
        f"jump-free copies of your days\n\n{shown.to_string()}\n\n"
        f"size       with no jump; it should be {100 * alpha:g}\n"
        "N sd       with one jump of N standard deviations of its return\n"
        "critical   the statistic, and the p-value, at which the size would be right\n"
        "real days  of the data themselves"
    )
