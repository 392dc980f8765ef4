"""Prints the tables of docs/replication.md from what `gpujump replicate --out DIR` wrote.

Run as `python -m bench.replication DIR`.
"""

from __future__ import annotations

import sys
from pathlib import Path

import pandas as pd

from bench.timing import markdown_table
from gpujump.simulation.papers.catalogue import Table, papers, tables
from gpujump.simulation.papers.replicate import LABELS
from gpujump.simulation.studies.display import varying, with_error
from gpujump.simulation.studies.grid import load_grid


def share(table: Table, cells: pd.DataFrame) -> tuple[str, ...]:
    days = f"{load_grid(table.grids[0], {}).days:,} / {table.days:,}" if table.days else ""
    within = cells["within"]
    counts = f"{within.sum()} of {len(within)}"
    return table.paper, str(table.number), table.title, days, counts, f"{within.mean():.1%}"


def misses(table: Table, cells: pd.DataFrame) -> str:
    labels, missed = varying(cells, LABELS), cells[~cells["within"]]
    rows = [
        (
            *("" if pd.isna(cell[label]) else str(cell[label]) for label in labels),
            f"{cell['published']:.10g}",
            with_error(cell["obtained"], cell["stderr"]),
        )
        for cell in missed.to_dict("records")
    ]
    listing = markdown_table((*labels, "published", "obtained (stderr)"), rows)
    title = f"{table.paper}, table {table.number}: {len(rows)}"
    return f"<details><summary>{title}</summary>\n\n{listing}\n\n</details>"


def main(folder: Path) -> None:
    found = {
        table: pd.read_csv(folder / f"{paper}-{table.stem}.csv", dtype={"part": str})
        for paper in papers()
        for table in tables(paper)
    }
    heading = ("paper", "table", "subject", "days here / published", "cells within", "share")
    print(markdown_table(heading, [share(*item) for item in found.items()]))
    for table, cells in found.items():
        if not cells["within"].all():
            print(f"\n{misses(table, cells)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
