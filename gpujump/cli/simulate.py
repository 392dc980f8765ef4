"""`gpujump simulate`: write simulated prices that `gpujump scan` reads."""

from __future__ import annotations

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: gpujump simulate heston 'poisson(rate=0.1, sd=0.02)' diurnal --assets 10 "
        "--out prices --truth truth"
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="a model (default ll1f), market, jumps, frictions")
    add("--list", action="store_true", help="list the parts and presets, with their defaults")
    add(
        "--out", help="a folder (a file per asset), a .parquet or .csv file, or - for CSV on stdout"
    )
    add("--format", choices=("parquet", "csv"), help="of a folder's files (default parquet)")
    add("--truth", metavar="DIR", help="also write what each day and each jump really was")
    add("--overwrite", action="store_true", help="replace the files of an earlier run")
    add("--assets", type=int, default=1, help="how many (default %(default)s)")
    add("--days", type=int, default=250, help="weekdays for each (default %(default)s)")
    add("--every", default="5min", help="time between prices (default %(default)s)")
    add("--step", default="1s", help="the Euler step (default %(default)s)")
    add("--session", default="09:30-16:00", help="trading hours (default %(default)s)")
    add("--tz", default="UTC", help="their time zone (default %(default)s)")
    add("--start", default="2000-01-03", help="the first date (default %(default)s)")
    add("--seed", type=int, default=0, help="(default %(default)s)")
    add("--backend", default="auto", help="auto, cuda, cpu or numpy")


def run(args: argparse.Namespace) -> int:
    from gpujump.errors import InputError
    from gpujump.simulation.design import Design
    from gpujump.simulation.files import write_simulation
    from gpujump.simulation.presets import catalogue
    from gpujump.simulation.universe import DEFAULT_MODEL, Universe

    if args.list:
        print(catalogue())
        return 0
    design = Design.of(args.parts, default=DEFAULT_MODEL)
    names = ("assets", "days", "every", "step", "session", "tz", "start", "seed", "backend")
    universe = Universe.of(design, **{name: getattr(args, name) for name in names})
    if args.out is None:
        raise InputError("say where the prices go: --out DIR, --out FILE.csv or --out -")
    jumps = write_simulation(
        universe, args.out, format=args.format, truth=args.truth, overwrite=args.overwrite
    )
    where = "standard output" if args.out == "-" else args.out
    print(
        f"simulated {design}\nwrote {args.assets * args.days:,} asset-days with {jumps:,} jumps "
        f"to {where}",
        file=sys.stderr,
    )
    return 0
