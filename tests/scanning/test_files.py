import subprocess
import sys

import fsspec
import numpy as np
import pytest

import gpujump as gj
from gpujump.cluster import spilling
from gpujump.scanning import read
from tests.scanning.universe import OF_PRICES, READ, assert_same_tables, prices_of, write_split


@pytest.fixture(scope="module")
def expected(panel):
    return gj.scan(gj.read(prices_of(panel), **READ))


def test_prices_give_the_result_of_their_returns(expected, result):
    assert_same_tables(expected, result, rtol=1e-6, ignore=OF_PRICES)


@pytest.mark.parametrize(
    ("split", "memory"),
    [("symbol", 0), ("day", 30_000), ("anywhere", 0), ("one parquet", 0), ("one csv", 1 << 30)],
)
def test_any_file_split_and_any_spill_give_one_result(
    panel, expected, split, memory, tmp_path, monkeypatch
):
    data = write_split(prices_of(panel), tmp_path / "data", split)
    monkeypatch.setattr(spilling, "MEMORY_BYTES", memory)
    monkeypatch.setattr(read, "TASK_ROWS", 1000)
    scratch = tmp_path / "scratch"
    scanned = gj.scan(data, partition_size=2000, scratch=scratch, **READ)
    assert_same_tables(scanned, expected)
    assert scanned.notes.counts["rows"] == 96 * 79 and scanned.notes.counts["asset_days"] == 96
    assert scratch.exists() == (memory < 1 << 30) and not list(scratch.glob("*"))


def test_tick_time_partitions_of_different_widths_agree(panel):
    prices = prices_of(panel)
    thinned = prices[(prices.symbol > "S03") | (np.arange(len(prices)) % 4 > 0)]
    options = {"sampling": "tick", "ticks": 1, "session": READ["session"]}
    assert_same_tables(
        gj.scan(thinned, partition_size=1000, **options), gj.scan(thinned, **options)
    )


def test_a_saved_panel_and_a_url_are_inputs(panel, result, expected, tmp_path):
    panel.save(tmp_path / "saved")
    assert_same_tables(gj.scan(tmp_path / "saved"), result)
    with fsspec.open("memory://prices/all.parquet", "wb") as file:
        prices_of(panel).to_parquet(file)
    assert_same_tables(gj.scan("memory://prices/*.parquet", **READ), expected)
    fsspec.filesystem("memory").rm("/prices", recursive=True)


def test_a_result_inside_the_input_folder_is_no_input(panel, expected, tmp_path):
    write_split(prices_of(panel), tmp_path, "symbol")
    for _ in range(2):
        assert_same_tables(gj.scan(tmp_path, out=tmp_path / "out", **READ), expected)


def test_a_small_scan_imports_no_dask_and_is_quiet_in_a_pipe(panel, tmp_path):
    write_split(prices_of(panel), tmp_path, "symbol")
    code = (
        "import sys, gpujump; gpujump.scan(sys.argv[1], partition_size=1000); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert run.returncode == 0 and not run.stderr
    assert not {"dask", "distributed", "tqdm", "matplotlib"} & set(run.stdout.split())


def test_real_equities(shared_data):
    scanned = gj.scan(shared_data / "equities", every="5min", calendar="XNYS")
    daily = scanned.daily[scanned.daily.date < "2026-03-12"]  # the last day is unfinished
    half = daily.date.isin(np.array(["2025-07-03", "2025-11-28", "2025-12-24"], "M8[D]"))
    assert set(daily.n[half]) == {42} and set(daily.n[~half]) == {78}
    widest = scanned.cojumps.nlargest(3, "count", keep="all").start
    assert "2025-10-29 14:35" in widest.dt.strftime("%Y-%m-%d %H:%M").tolist()
