"""Of equal stamps the latest trade counts: the first in a file that runs newest first."""

import pandas as pd
import pytest

from gpujump.readers import ReadOptions, inspect, list_files, read_plan
from gpujump.readers.containers import text

from .helpers import SESSION, assert_returns, point_returns, points, read, write

LATEST = pd.concat([points(), points("BBB", seed=1)])
EARLIER = [LATEST.assign(price=LATEST["price"] + cents / 100) for cents in (2, 1)]
TRADES = pd.concat([*EARLIER, LATEST]).assign(size=100)


@pytest.mark.parametrize("by", [["time"], ["symbol", "time"]])
@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
@pytest.mark.parametrize("rows", [20, 10_000])
def test_newest_first_however_it_is_split(tmp_path, monkeypatch, name, rows, by):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1000)
    monkeypatch.setattr("gpujump.readers.batches._JOINED_ROWS", 50)
    table = TRADES.sort_values(by, kind="stable")[::-1]
    table.to_parquet(tmp_path / "a.parquet", row_group_size=7, index=False)
    path = tmp_path / name if name == "a.parquet" else write(tmp_path / name, table)
    plan = inspect(list_files(path), ReadOptions(session=SESSION), piece_rows=rows)
    assert_returns(read_plan(plan), point_returns(LATEST))


def test_each_file_has_its_own_direction(tmp_path):
    for (symbol, day), rows in TRADES.groupby(["symbol", TRADES["time"].dt.day]):
        step = -1 if (symbol == "AAA") == (day == 12) else 1
        write(tmp_path / f"{symbol}-{day}.csv", rows.sort_values("time", kind="stable")[::step])
    assert_returns(read(tmp_path), point_returns(LATEST))


def test_symbols_that_look_alike_in_two_files(tmp_path):
    for number, name in enumerate(["BRK.", "\uff42rk"]):
        write(tmp_path / f"{number}.csv", points(name))
    assert "look alike" in read(tmp_path).notes.warnings[0]


@pytest.mark.parametrize("rows", [7, 10_000])
@pytest.mark.parametrize("header", [True, False])
def test_an_epoch_that_changes_its_unit_is_one_repair(tmp_path, monkeypatch, header, rows):
    monkeypatch.setattr(text, "BLOCK_BYTES", 3 * rows)
    table = points()
    epochs = table["time"].dt.as_unit("ms").astype("int64") * ([1] * 31 + [1000] * 31)
    path = write(tmp_path / "a.csv", table.assign(time=epochs), header=header)
    panel = read_plan(inspect(list_files(path), ReadOptions(session=SESSION), piece_rows=rows))
    assert_returns(panel, point_returns(table))
    found = panel.repairs[["symbol", "time", "kind", "value"]].to_numpy().tolist()
    assert found == [["AAA", table["time"][31].tz_localize("UTC"), "time unit", epochs[31]]]
    assert read(path, repair="none").repairs.empty
