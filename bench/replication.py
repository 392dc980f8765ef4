"""Prints the table of docs/replication.md, and lists the misses beside that page.

Run `gpujump replicate PAPER --out DIR` for each paper, then `python -m bench.replication DIR`.
"""

from __future__ import annotations

import sys
from pathlib import Path

import pandas as pd

from bench.timing import markdown_table
from gpujump.simulation.papers.catalogue import Table, papers, tables
from gpujump.simulation.papers.replicate import LABELS
from gpujump.simulation.studies.display import varying
from gpujump.simulation.studies.grid import load_grid

MISSES = Path(__file__).parents[1] / "docs" / "replication-misses.csv"


def share(table: Table, cells: pd.DataFrame) -> tuple[str, ...]:
    days = f"{load_grid(table.grids[0], {}).days:,} / {table.days:,}" if table.days else ""
    within = cells["within"]
    counts = f"{within.sum()} of {len(within)}"
    return table.paper, str(table.number), table.title, days, counts, f"{within.mean():.1%}"


def misses(cells: pd.DataFrame) -> pd.DataFrame:
    """With the labels that tell the table's cells apart."""
    columns = ["paper", "table", *varying(cells, LABELS), "published", "obtained", "stderr"]
    return cells.loc[~cells["within"], columns]


def main(folder: Path) -> None:
    found = {
        table: pd.read_csv(folder / f"{paper}-{table.stem}.csv", dtype={"part": str})
        for paper in papers()
        for table in tables(paper)
    }
    heading = ("paper", "table", "subject", "days here / published", "cells within", "share")
    print(markdown_table(heading, [share(*item) for item in found.items()]))
    missed = pd.concat(map(misses, found.values()))
    columns = ["paper", "table", *LABELS, "published", "obtained", "stderr"]
    missed.reindex(columns=columns).to_csv(MISSES, index=False, float_format="%.4g")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
