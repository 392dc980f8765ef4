"""Runs the grid of a paper's table and sets the result beside the published values."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpujump.errors import GpujumpWarning
from gpujump.methods.quantile import QuantilePV
from gpujump.simulation.papers.catalogue import Table
from gpujump.simulation.studies.display import Displayed, Sections, varying, with_error
from gpujump.simulation.studies.grid import Grid
from gpujump.simulation.studies.run import StudyRunner

if TYPE_CHECKING:
    import pandas as pd

STANDARD_ERRORS = 3
LABELS = ["model", "jumps", "frictions", "every", "method", "versus", "part", "measure"]
_FIGURES = ["published", "obtained", "stderr", "published_stderr", "rounding", "within", "n"]


@dataclass(frozen=True, repr=False, eq=False)
class Replication(Displayed):
    """`cells` has a row per published value, in the paper's units."""

    table: Table
    days: int
    cells: pd.DataFrame

    @property
    def verdict(self) -> str:
        within = self.cells["within"]
        return (
            f"{self.table.paper} table {self.table.number}: {within.sum()} of {len(within)} cells "
            f"({within.mean():.1%}) lie within {STANDARD_ERRORS} combined standard errors "
            "plus rounding"
        )

    def _headline(self) -> str:
        table = self.table
        lines = [table.citation, f"Table {table.number}. {table.title}", table.note.strip()]
        if table.days:
            lines.append(f"{self.days:,} days a cell here, {table.days:,} in the paper.")
        return "\n".join(filter(None, lines))

    def _sections(self) -> Sections:
        cells = self.cells
        shown = cells[varying(cells, LABELS)].assign(
            published=cells["published"].map("{:.10g}".format),
            **{"obtained (stderr)": list(map(with_error, cells["obtained"], cells["stderr"]))},
            **{"": cells["within"].map({True: "", False: "miss"})},
        )
        title = "Values in %" if self.table.percent else "Values"
        return [(title, shown.set_index(varying(cells, LABELS)))]


def replicate(table: Table, grids: list[Grid], runner: StudyRunner) -> Replication:
    """`grids` are the table's own, perhaps with other days or another seed."""
    import pandas as pd

    with warnings.catch_warnings():
        # Bos and Janus use too many quantiles for a short day on purpose.
        warnings.filterwarnings("ignore", ".*outermost quantile", GpujumpWarning)
        label = f"table {table.number}"
        obtained = pd.concat(
            runner.run(grid, label)[0] if table.days else _quantiles_and_weights(grid)
            for grid in grids
        )
    obtained = obtained.astype({"part": "string"}).rename(columns={"value": "obtained"})
    published = pd.DataFrame(table.published())
    labels = [label for label in LABELS if label in published]
    cells = published.merge(obtained, on=labels, how="left", validate="one_to_one")
    if table.percent:
        cells[["obtained", "stderr"]] *= 100
    days = grids[0].days
    # The paper's Monte Carlo error is ours, at its number of days.
    scale = math.sqrt(days / table.days) if table.days else 0
    cells["published_stderr"] = cells["stderr"] * scale
    tolerance = STANDARD_ERRORS * math.hypot(1, scale) * cells["stderr"] + cells["rounding"]
    cells["within"] = (cells["obtained"] - cells["published"]).abs() <= tolerance
    cells["n"] = cells["n"].fillna(0).astype(int)
    cells = cells.assign(paper=table.paper, table=table.number)
    return Replication(table, days, cells[["paper", "table", *LABELS, *_FIGURES]])


def _quantiles_and_weights(grid: Grid) -> pd.DataFrame:
    """Table 1 of Bos and Janus, the one table that needs no simulation."""
    import pandas as pd

    (cell,) = grid.cells.values()
    rows = []
    for label, method in zip(grid.methods, cell.methods, strict=True):
        assert isinstance(method, QuantilePV)
        design = method._design
        for kind, values in (("quantile", design.quantiles), ("weight", design.weights)):
            rows += [(label, f"{kind}_{k}", value, 0.0) for k, value in enumerate(values, 1)]
    found = pd.DataFrame(rows, columns=["method", "measure", "value", "stderr"])
    return found.reindex(columns=[*LABELS, "value", "stderr", "n"])
