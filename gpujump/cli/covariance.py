"""`gpujump covariance`: from files of prices to each date's covariance matrix, in Parquet."""

from __future__ import annotations

import argparse
import sys
import warnings

from gpujump.cli.input_flags import add_input_flags, options_from

DEFAULT_OUT = "covariance.parquet"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: gpujump covariance bars/ -e threshold --positive-definite shrinkage"
    add = parser.add_argument
    add("input", nargs="+", metavar="INPUT", help="files, folders, globs or URLs, or a saved panel")
    add(
        "-e",
        "--estimator",
        default="rcov",
        metavar="NAME",
        help="rcov (the default), bipower, threshold, jump, semicov(part=negative|positive|mixed), "
        "kernel, preaveraged or hayashi_yoshida",
    )
    add("--positive-definite", metavar="FORM", help="shrinkage, or factors(k=3)")
    add("--correlation", action="store_true", help="write correlations")
    add("--out", default=DEFAULT_OUT, metavar="FILE", help="(default %(default)s)")
    add("--backend", default="auto", help="auto, cuda, cpu or numpy")
    add_input_flags(parser)


def run(args: argparse.Namespace) -> int:
    from gpujump.crosssection.covariance import covariance, parse_choices
    from gpujump.crosssection.matrices.parquet import checked_target
    from gpujump.engine.choice import get_backend
    from gpujump.errors import GpujumpWarning, InputError
    from gpujump.readers import read

    # Reading may take long, so all else is checked first.
    if args.out == "-":
        raise InputError("the matrices are written as Parquet, so --out needs a file's name")
    parse_choices(args.estimator, args.positive_definite)
    checked_target(args.out)
    get_backend(args.backend)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GpujumpWarning)  # the notes repeat them
        panel = read(args.input, **options_from(args))
    matrices = covariance(
        panel, args.estimator, positive_definite=args.positive_definite, backend=args.backend
    )
    matrices.to_parquet(args.out, correlation=args.correlation)
    size = len(matrices.symbols)
    print(f"wrote {len(matrices):,} x {size:,} x {size:,} (dates, symbols, symbols) to {args.out}")
    for line in panel.notes.lines():
        print("".join(c if c.isprintable() else "?" for c in line), file=sys.stderr)
    return 0
