"""The papers' tables: each published value has its cell in a grid, and the cells reproduce."""

import io

import numpy as np
import pandas as pd
import pytest

from gpujump.cli.main import main
from gpujump.simulation.papers.catalogue import papers, tables
from gpujump.simulation.studies.grid import load_grid

TABLES = [table for paper in papers() for table in tables(paper)]


def replicated(capsys, paper, table, *flags):
    assert main(["replicate", paper, "--table", str(table), "--out", "-", *flags]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_every_simulation_table_of_the_five_papers_is_there():
    assert {paper: [table.number for table in tables(paper)] for paper in papers()} == {
        "bos-janus-2013": [1, 2, 3, 4],
        "boudt-croux-laurent-2011": [1, 2],
        "laurent-shi-2019": [1, 2, 3],
        "schulz-2010": [1, 2],
        "theodosiou-zikes-2011": list(range(6, 18)),
    }


@pytest.mark.parametrize("table", TABLES, ids=lambda table: f"{table.paper}-{table.number}")
def test_published_labels_are_exactly_those_of_the_grid(table):
    grids = [load_grid(path, {}) for path in table.grids]
    settings = pd.DataFrame([setting for grid in grids for setting in grid.cells])
    labels = {name: set(column) for name, column in settings.items()}
    labels["every"] = {label for grid in grids for label in grid.every}
    labels["method"] = {label for grid in grids for label in grid.methods}
    published = pd.DataFrame(table.published())
    for name, expected in labels.items():
        assert set(published[name]) == expected if name in published else len(expected) == 1
    assert not published.drop(columns=["published", "rounding"]).duplicated().any()
    assert len({grid.days for grid in grids}) == 1


def test_rounding_is_half_a_unit_of_the_last_printed_digit():
    (table,) = tables("boudt-croux-laurent-2011", [2])
    rounding = {value["published"]: value["rounding"] for value in table.published()}
    assert [rounding[value] for value in (0, 1.9e-5, 0.978)] == pytest.approx([0, 5e-7, 5e-5])


def test_the_quantile_table_is_computed_to_its_last_digits(capsys):
    cells = replicated(capsys, "bos-janus-2013", 1)
    assert len(cells) == 240
    np.testing.assert_allclose(cells.obtained, cells.published, atol=3e-4)


@pytest.mark.parametrize(
    ("paper", "table", "days"),
    [
        ("theodosiou-zikes-2011", 8, 1000),
        ("theodosiou-zikes-2011", 14, 500),
        ("schulz-2010", 1, 765),
    ],
)
def test_a_short_run_reproduces_a_table(paper, table, days, capsys):
    cells = replicated(capsys, paper, table, "--days", str(days))
    combined = np.hypot(cells.stderr, cells.published_stderr)
    close = (cells.obtained - cells.published).abs() <= 3 * combined + cells.rounding
    assert close.equals(cells.within)
    assert (cells.stderr > 0).all()
    assert close.mean() >= 0.9


def test_the_command_prints_stores_and_lists(tmp_path, capsys):
    command = ["replicate", "theodosiou-zikes-2011", "--table", "16", "--days", "50"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("Zikes (2011)", "published", "92.96", "of 100 cells"))
    assert len(pd.read_csv(tmp_path / "theodosiou-zikes-2011-table-16.csv")) == 100
    assert main(["replicate"]) == 0
    assert "schulz-2010" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["schultz-2010"], "did you mean 'schulz-2010'"),
        (["schulz-2010", "--table", "3"], "no simulation table 3; did you mean 2? Valid: 1, 2"),
        (["schulz-2010", "--days", "0"], "days must be a whole number of at least 1"),
    ],
)
def test_bad_requests_are_one_message(words, message, capsys):
    assert main(["replicate", *words]) == 2
    assert message in capsys.readouterr().err
