"""`gpujump simulate` and `gpujump demo`."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.main import main
from gpujump.engine.backend import Backend
from gpujump.simulation.presets import PARTS, PRESETS

SMALL = {"assets": 3, "days": 6, "step": "1min", "start": "2024-03-06"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(*words, **options):
    flags = [f"--{name}={value}" for name, value in (SMALL | options).items()]
    return main(["simulate", *words, *flags])


@pytest.mark.parametrize(
    ("parts", "place", "options"),
    [
        ("merton", ["--out", "prices"], {}),
        ("merton + noise + lost", ["--out", "prices", "--format", "csv"], {"every": "1min"}),
        ("heston + ticks", ["--out", "all.csv"], {"tz": "America/New_York"}),
        ("garch", ["--out", "all.parquet"], {"tz": "America/New_York"}),
        ("garch", ["--out", "all.parquet"], {"tz": "+05:30", "session": "09:15-15:30"}),
        ("ll2f", ["--out", "all.parquet"], {"session": "18:00-17:00"}),
        (
            "ll2f",
            ["--out", "all.csv"],
            {"session": "09:30-09:35", "every": "500ms", "step": "100ms"},
        ),
    ],
)
def test_written_prices_read_back_as_the_simulated_panel(parts, place, options):
    assert simulate(parts, *place, **options) == 0
    made = gj.simulate(parts, **SMALL | options)
    read = gj.read(place[1], every=options.get("every", "5min"))
    assert read.symbols.tolist() == made.symbols.tolist()
    np.testing.assert_array_equal(read.dates, made.dates)
    np.testing.assert_allclose(read.returns, made.returns, atol=1e-13)


def test_days_of_24_hours_read_back():
    assert simulate("garch", "--out", "fx", session="17:00-17:00") == 0
    made = gj.simulate("garch", session="17:00-17:00", **SMALL)
    read = gj.read("fx", session="17:00-17:00")
    np.testing.assert_allclose(read.returns, made.returns, atol=1e-13)


def test_a_scan_finds_the_jumps_that_the_truth_lists():
    parts = ["ll1f", "poisson(rate=0.2, uniform=[2, 3], scale=daily)", "ushape"]
    assert simulate(*parts, "--out", "prices", "--truth", "truth", days=70) == 0
    assert main(["scan", "prices", "--out", "out", "--no-report"]) == 0
    planted, found = (pd.read_parquet(f"{folder}/jumps.parquet") for folder in ("truth", "out"))
    pairs = [set(zip(table["symbol"], table["start"], strict=True)) for table in (planted, found)]
    assert len(pairs[0]) > 20 and pairs[0] <= pairs[1]
    assert pd.read_parquet("truth/daily.parquet")["n_jumps"].sum() == len(planted)


def test_files_do_not_depend_on_the_size_of_blocks(monkeypatch):
    assert simulate("merton", "--out", "a.csv", "--truth", "a") == 0
    monkeypatch.setattr(Backend, "block_values", lambda self: 300)
    monkeypatch.setattr("gpujump.simulation.files._PRICES_AT_A_TIME", 200)
    assert simulate("merton", "--out", "b.csv", "--truth", "b") == 0
    for name in ("{}.csv", "{}/daily.csv", "{}/jumps.csv"):
        assert Path(name.format("a")).read_text() == Path(name.format("b")).read_text()


def test_standard_output_is_csv_with_prices_on_their_ticks(capsysbinary):
    assert simulate("ticks", "--out", "-") == 0
    table = pd.read_csv(io.BytesIO(capsysbinary.readouterr().out), dtype=str)
    assert list(table) == ["symbol", "time", "price"] and len(table) == 3 * 6 * 79
    assert table["price"].str.fullmatch(r"\d+(\.\d\d?)?").all()


def test_only_an_earlier_simulation_is_replaced_and_only_when_asked(capsys):
    assert simulate("--out", "prices") == 0
    assert simulate("--out", "prices", assets=1) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert simulate("--out", "prices", "--overwrite", "--format", "csv", assets=1) == 0
    assert [path.name for path in Path("prices").iterdir()] == ["SIM000.csv"]
    Path("prices/IBM.csv").write_text("mine")
    assert simulate("--out", "prices", "--overwrite") == 2
    assert "IBM.csv" in capsys.readouterr().err and Path("prices/IBM.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["hestn", "--out", "x"], "did you mean 'heston'"),
        (["heston"], "--out"),
        (["--out", "x.csv", "--format", "parquet"], "takes csv"),
        (["--out", "x.csv.gz"], "a .csv file"),
        (["--out", "x", "--truth", "x/truth"], "outside --out"),
        (["brownian(mu=300)", "--out", "x.csv"], "range of floating point"),
    ],
)
def test_bad_input_writes_nothing(words, message, capsys):
    assert simulate(*words) == 2
    assert message in capsys.readouterr().err and not list(Path().iterdir())


def test_the_list_names_everything(capsys):
    assert main(["simulate", "--list"]) == 0
    listed = re.findall(r"^(\w+)(?:\(| =)", capsys.readouterr().out, re.MULTILINE)
    assert listed == [*PARTS, *PRESETS]


def test_the_demo_tells_the_market_from_the_stock_and_leaves_nothing(capsys):
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    for kind, fewest, most_false in (("market", 2, 4), ("own", 25, 35), ("overnight", 12, 35)):
        planted, found, false = map(int, re.search(rf"\n{kind} jumps +(.+)", printed)[1].split())
        assert planted >= fewest and found >= 0.7 * planted and false <= most_false
    right, flagged = map(int, re.search(r"the stock in (\d+) of (\d+)", printed).groups())
    assert right >= 0.95 * flagged > 50
    assert not list(Path().iterdir())


def test_the_demo_keeps_its_files_and_can_run_again(capsys):
    for seed in ("0", "1"):
        assert main(["demo", "--out", "demo", "--seed", seed]) == 0
    assert len(list(Path("demo/prices").iterdir())) == 16
    result = gj.load("demo/result")
    assert len(result.daily) == 1600 and set(result.jumps["kind"]) == {"market", "own"}
    assert "SIM015" in Path("demo/result/report.html").read_text(encoding="utf-8")
