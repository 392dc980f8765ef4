"""`start`, `end` and `symbols` give the rows of a whole read, and leave the rest unread."""

import datetime

import numpy as np
import pandas as pd
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import gpujump as gj
from gpujump.errors import NoPricesError

from .helpers import assert_returns, bar_returns, bars, read, write

DAYS = [f"2024-01-{day}" for day in range(15, 20)]
TABLE = pd.concat([bars(name, days=DAYS, seed=n) for n, name in enumerate(["AAA", "BBB", "CCC"])])
DATES = TABLE["time"].dt.strftime("%Y-%m-%d")
LIMITS = {"start": "2024-01-16", "end": datetime.date(2024, 1, 17), "symbols": ["CCC", "AAA"]}
CHOSEN = TABLE[DATES.isin(DAYS[1:3]) & (TABLE["symbol"] != "BBB")]


def check(data, **options):
    assert_returns(read(data, **LIMITS, **options), bar_returns(CHOSEN), DAYS[1:3])


def test_tables_and_panels(tmp_path):
    check(TABLE)
    check({name: own.drop(columns="symbol") for name, own in TABLE.groupby("symbol")})
    check(TABLE.pivot(index="time", columns="symbol", values=["open", "close"]))
    read(TABLE).save(tmp_path / "panel")
    for panel in (read(TABLE), tmp_path / "panel"):
        assert_returns(gj.read(panel, **LIMITS), bar_returns(CHOSEN), DAYS[1:3])


@pytest.mark.parametrize(
    "name", ["{s}/{d}.csv", "{d}/{s}.csv.gz", "{s}_{d}.csv", "symbol={s}/date={d}/0.csv"]
)
def test_files_outside_are_not_read(tmp_path, name):
    for (symbol, date), rows in TABLE.groupby(["symbol", DATES]):
        path = write(tmp_path / name.format(s=symbol, d=date), rows.drop(columns="symbol"))
        if symbol == "BBB" or date not in DAYS[1:3]:
            path.write_bytes(bytes(range(256)))
    check(tmp_path)


def test_names_that_mean_something_else_hide_nothing(tmp_path):
    for expiry, symbol in zip(DAYS[::2], ["AAA", "BBB", "CCC"], strict=True):
        write(tmp_path / "expiries" / f"{expiry}.csv", TABLE[TABLE["symbol"] == symbol])
    check(tmp_path / "expiries")
    for date, rows in TABLE.groupby(DATES):  # downloaded the next morning
        write(tmp_path / "late" / f"{np.datetime64(date) + 1}.csv", rows)
    check(tmp_path / "late")
    write(tmp_path / "mixed" / "AAA.csv", TABLE[TABLE["symbol"] == "AAA"])
    write(tmp_path / "mixed" / "others.csv", TABLE[TABLE["symbol"] != "AAA"])
    check(tmp_path / "mixed")


STAMPS = {
    "typed": lambda times: times,
    "zoned": lambda times: times.dt.tz_localize("America/New_York"),
    "epoch": lambda times: times.dt.as_unit("ms").astype("int64"),
    "text": lambda times: times.astype(str),
}


@pytest.mark.parametrize("stamps", STAMPS)
def test_row_groups_outside_are_not_read(tmp_path, stamps):
    path = tmp_path / "a.parquet"
    TABLE.assign(time=STAMPS[stamps](TABLE["time"])).to_parquet(path, row_group_size=30)
    content, metadata = bytearray(path.read_bytes()), pq.read_metadata(path)
    for group in (3, 4, 6, 7, 10):  # the first and the last show the layout
        chunk = metadata.row_group(group).column(5)
        start = chunk.dictionary_page_offset
        content[start : start + 40] = b"\xff" * 40
    path.write_bytes(content)
    check(path)
    with pytest.raises(gj.InputError, match="corrupt"):
        read(path)
    if stamps == "typed":
        check(ds.dataset(path))


@pytest.mark.parametrize("session", ["18:00-17:00", "00:00-24:00"])
def test_limits_are_trading_dates(tmp_path, session):
    times = pd.date_range("2024-01-14", "2024-01-20", freq="30min", inclusive="left", tz="UTC")
    prices = 100 + np.random.default_rng(0).normal(0, 0.1, len(times)).cumsum()
    table = pd.DataFrame({"symbol": "X", "time": times, "price": prices})
    for date, rows in table.groupby(times.date):
        write(tmp_path / f"{date}.csv", rows)
    options = {"session": session, "tz": "America/Chicago"}
    whole, part = read(tmp_path, **options), read(tmp_path, start=DAYS[1], end=DAYS[2], **options)
    assert_returns(part, whole.select(start=DAYS[1], end=DAYS[2]).returns, DAYS[1:3])


def test_limits_that_leave_nothing_say_so():
    for data in (TABLE, read(TABLE)):
        with pytest.raises(NoPricesError, match="--start 2025-01-01"):
            gj.read(data, start="2025-01-01")
        with pytest.raises(NoPricesError, match="--symbols aaa"):
            gj.read(data, symbols="aaa")
        with pytest.warns(gj.GpujumpWarning, match="no prices of ZZZ"):
            assert gj.read(data, symbols="AAA, ZZZ").names == ("AAA",)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "16/01/2024"}, "--start must be like"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, "after --end"),
        ({"symbols": []}, "one name or more"),
        ({"strat": "2024-01-01"}, "did you mean 'start'"),
        ({"price": TABLE["close"]}, "^price takes the name .* not a whole Series$"),
        ({"bar_time": np.arange(500)}, "^bar_time takes one value, not a whole ndarray$"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(gj.InputError, match=cause):
        gj.read(TABLE, **options)
