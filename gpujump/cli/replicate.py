"""`gpujump replicate`: a paper's published values beside those obtained here."""

from __future__ import annotations

import argparse
import sys

from gpujump.cli.study import add_run_arguments, given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paper",
        nargs="?",
        metavar="PAPER",
        help="such as bos-janus-2013; leave it out to list the papers and their tables",
    )
    parser.add_argument(
        "--table", type=int, action="append", metavar="N", help="may be repeated (default: all)"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="folder for a CSV per table and the finished cells, from which a run resumes; "
        "- prints one CSV in place of the tables",
    )
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.paper is None:
        _list_tables()
        return 0
    from gpujump.simulation.papers.catalogue import tables
    from gpujump.simulation.papers.replicate import replicate
    from gpujump.simulation.studies.grid import load_grid
    from gpujump.simulation.studies.run import open_study_runner

    chosen = tables(args.paper, args.table)
    changes = given(args, "days", "seed")
    grids = {table: [load_grid(path, changes) for path in table.grids] for table in chosen}
    as_csv = args.out == "-"
    out = None if as_csv else args.out
    with open_study_runner(out, args.backend, args.workers, args.scheduler, None) as runner:
        for table in chosen:
            found = replicate(table, grids[table], runner)
            if runner.store:
                runner.store.write_tables({f"{table.paper}-{table.stem}": found.cells})
            if as_csv:
                first = table is chosen[0]
                found.cells.to_csv(sys.stdout, index=False, header=first, lineterminator="\n")
                print(found.verdict, file=sys.stderr)
            else:
                print(f"{found}\n\n{found.verdict}\n")
            sys.stdout.flush()
    return 0


def _list_tables() -> None:
    from gpujump.simulation.papers.catalogue import papers, tables

    for paper in papers():
        listed = tables(paper)
        print(f"{paper}  (grids in {listed[0].grids[0].parent})")
        for table in listed:
            print(f"  {table.number:>2}  {table.title}")
