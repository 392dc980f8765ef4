import csv
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, strategies as st

import gpujump as gj
from gpujump.cli import scan as command
from gpujump.cli.main import main
from gpujump.results.csv_text import write_csv
from tests.scanning.universe import DATES, FLAGS, READ, WIDTH, labelled, prices_of, write_split

NAMES = ["0005", "=1+1", "@ES", 'A,"B"', "BRK.B", "NA", "TRUE", "é"]
IN_CSV = ["0005", "'=1+1", "'@ES", *NAMES[3:]]


@pytest.fixture
def data(panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "_report", lambda result: f"{len(result.daily)} rows")
    named = labelled(panel.returns.reshape(8, -1, WIDTH), NAMES)
    return str(write_split(prices_of(named), tmp_path / "data", "one parquet"))


def read_csv(source):
    options = {"keep_default_na": False, "na_values": [""]}
    return pd.read_csv(source, dtype={"symbol": str}, **options)


def test_a_scan_with_no_flags_writes_a_folder_and_sums_up(data, tmp_path, capsys):
    assert main(["scan", data]) == 0
    printed, out = capsys.readouterr(), tmp_path / command.DEFAULT_OUT
    for text in ("8 symbols", "Backend", "of 96 tested", "+3.70%", "7 of 8", str(out)):
        assert text in printed.out
    guesses = json.loads((out / "run.json").read_text())["guesses"]
    assert guesses and all(text in printed.err for text in guesses.values())
    assert (out / "report.html").read_text() == "96 rows"
    assert main(["scan", data, "--no-report"]) == 0
    assert not (out / "report.html").exists()


def test_standard_output_is_the_daily_table_alone(data, tmp_path, capsys):
    assert main(["scan", data, *FLAGS, "-m", "bv", "-m", "lm", "--out", "-"]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("symbol,date,n,n_zero,status,rv,bv,") and "Jumps" in printed.err
    table, daily = read_csv(io.StringIO(printed.out)), gj.scan(data, ["bv", "lm"], **READ).daily
    assert table.symbol.unique().tolist() == IN_CSV and table.date[0] == str(DATES[0])
    for name in ("rv", "lm_pvalue", "jump"):
        np.testing.assert_allclose(table[name], daily[name], rtol=1e-14)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_csv_tables_hold_no_formula_and_keep_the_offset(data, tmp_path):
    assert main(["scan", data, *FLAGS, "--out", "out", "--format", "csv"]) == 0
    jumps = read_csv(tmp_path / "out" / "jumps.csv")
    assert jumps.symbol.unique().tolist() == IN_CSV
    assert jumps.start[:2].tolist() == ["2024-03-04 10:20:00-05:00", "2024-03-12 12:00:00-04:00"]
    assert gj.load("out").daily.symbol.unique().tolist() == NAMES


@given(st.lists(st.tuples(st.text('a,"\n =', max_size=4), st.floats() | st.floats(-1e-2, 1e-2))))
def test_csv_gives_back_every_text_and_every_bit(rows):
    rows = [*rows, ("a", 1e-5), ("b", -0.00125)]
    table = pa.table(list(map(list, zip(*rows, strict=True))), names=["text", "a,b"])
    write_csv([table[:1], table[1:]], (file := io.BytesIO()).write)
    header, *lines = csv.reader(io.StringIO(file.getvalue().decode()))
    assert header == ["text", "a,b"]
    assert [text for text, _ in lines] == ["'" * (text[:1] == "=") + text for text, _ in rows]
    np.testing.assert_array_equal([float(x or "nan") for _, x in lines], [x for _, x in rows])


def test_a_failing_report_does_not_lose_the_tables(data, monkeypatch, capsys):
    monkeypatch.setattr(command, "_report", lambda result: 1 / 0)
    assert main(["scan", data, "--out", "out"]) == 0
    assert "report.html could not be made" in capsys.readouterr().err
    assert len(gj.load("out").daily) == 96


@pytest.mark.parametrize(
    "flags", [["--out", "data"], ["--out", "-", "--append"], ["--out", "-", "--format", "parquet"]]
)
def test_bad_usage_is_one_line_and_status_2(data, flags, capsys):
    assert main(["scan", data, *flags]) == 2
    printed = capsys.readouterr()
    assert not printed.out and printed.err.count("\n") == 1
