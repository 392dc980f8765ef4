"""Every way to write a time gives the same panel, and what is ambiguous is refused."""

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.readers.spelling.zones import Localizer

from .helpers import DAYS, assert_returns, bar_returns, bars, point_returns, points, read, write

TABLE = bars()
EXPECTED = bar_returns(TABLE)
TIME = TABLE["time"]
NS = TIME.astype("M8[ns]").astype("int64")
CLOCK = NS % (86_400 * 10**9)


def written(form):
    return TIME.dt.strftime(form)


def with_times(columns):
    return pd.concat([pd.DataFrame(columns), TABLE.drop(columns=["symbol", "time"])], axis=1)


STAMPS = [
    *("%Y-%m-%dT%H:%M", "%Y/%m/%d %H:%M:%S.%f", "%Y.%m.%d %H:%M", "%Y%m%d %H%M%S", "%Y%m%d%H%M"),
    *("%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%Y%m%d %H%M%S000", "%Y%m%d  %H:%M:%S", "%Y%m%d-%H:%M:%S"),
    *("%d/%m/%Y %H:%M", "%-m/%-d/%Y %-I:%M:%S %p", "%d.%m.%y %H:%M:%S,000", "%m/%d/%y %H:%M"),
    *("%d-%b-%Y %H:%M:%S", "%d %B %Y %H:%M", "%b %d, %Y %I:%M %p", "%d%b%Y:%H:%M:%S"),
    *(
        "%a %b %d %H:%M:%S %Y",
        "%Y.%m.%dD%H:%M:%S.000000000",
        "%Y年%m月%d日 %H:%M",
        "%H:%M %d/%m/%Y",
    ),
    *("%d.%m.%Y %H.%M.%S", "%Y-%m-%d_%H-%M-%S", " %Y-%m-%d %H:%M:%S ", "%m/%d/%Y, %I:%M%p"),
    *("%y-%m-%d %H:%M", "%A, %B %d, %Y %H:%M", "%Y-%m-%d %H:%M:%S:000"),
]
COLUMNS = {
    **{form: {"time": written(form)} for form in STAMPS},
    **{unit: {"time": NS // 10**k} for unit, k in {"s": 9, "ms": 6, "us": 3, "ns": 0}.items()},
    "fractional epoch": {"time": NS / 1e9},
    "epochs that change unit": {"time": np.where(NS[40] < NS, NS // 10**3, NS // 10**6)},
    "serial": {"time": NS / 86_400e9 + 25_569},
    "rounded serial": {"time": (NS / 86_400e9 + 25_569).round(5)},
    "serial and fraction": {"date": NS // (86_400 * 10**9) + 25_569, "time": CLOCK / 86_400e9},
    "date and clock": {"date": written("%m/%d/%Y"), "time": written("%-H:%M")},
    "clock and date": {"time": written("%I:%M:%S %p"), "date": written("%d-%b-%y")},
    "midnights and clock": {"date": written("%Y-%m-%d 00:00:00"), "time": written("%H:%M:%S")},
    "hhmm": {"date": written("%Y%m%d"), "time": written("%-H%M")},
    "hhmmss": {"date": written("%d%m%Y"), "time": written("%H%M%S")},
    "hhmmssfff": {"date": written("%Y%m%d"), "time": written("%-H%M%S000")},
    "nine decimals, packed": {"date": written("%Y%m%d"), "time": written("%H%M%S000000000")},
    "seconds": {"date": written("%Y-%m-%d"), "time": CLOCK // 10**9},
    "milliseconds": {"date": written("%Y-%m-%d"), "time": CLOCK // 10**6},
    "microseconds": {"date": written("%Y-%m-%d"), "time": CLOCK // 10**3},
    "nanoseconds": {"date": written("%Y-%m-%d"), "time": CLOCK},
    "date and stamp": {"date": written("%Y-%m-%d"), "timestamp": TIME},
    "start and end": {"open_time": NS // 10**6, "close_time": NS // 10**6 + 299_999},
}


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("spelling", COLUMNS)
def test_a_time_in_any_spelling(tmp_path, spelling, header):
    path = write(tmp_path / "a.csv", with_times(COLUMNS[spelling]), header=header)
    assert_returns(read(path), EXPECTED)


def test_a_column_for_each_part_of_the_time():
    parts = {name: getattr(TIME.dt, name) for name in ("year", "month", "day", "hour", "minute")}
    assert_returns(read(with_times(parts)), EXPECTED)


@pytest.mark.parametrize("clock", [TIME.dt.time, TIME - TIME.dt.normalize()])
def test_typed_dates_and_clocks(clock):
    assert_returns(read(with_times({"date": TIME.dt.date, "time": clock})), EXPECTED)


@pytest.mark.parametrize(
    "name", ["X/%Y%m%d_trade.csv", "%Y-%m-%d/X.csv", "X/%Y/%m/%d.csv", "X_%Y-%m-%d.csv"]
)
@pytest.mark.parametrize("clock", [CLOCK // 10**6, CLOCK / 1e9, written("%H:%M:%S")])
def test_the_date_comes_from_the_path(tmp_path, name, clock):
    for day, rows in with_times({"time": clock}).groupby(TIME.dt.normalize()):
        write(tmp_path / day.strftime(name), rows, header=False)
    panel = read(tmp_path)
    assert_returns(panel, EXPECTED)
    assert panel.names == ("X",)


def test_a_clock_without_a_date_asks_for_one(tmp_path):
    path = write(tmp_path / "a.csv", with_times({"time": written("%H:%M")})[:30])
    with pytest.raises(gj.InputError, match="--date"):
        read(path)
    assert_returns(read(path, date=DAYS[0]), EXPECTED[:1], DAYS[:1])


def test_day_or_month_first_is_asked_for(tmp_path):
    table = bars(days=["2024-02-01", "2024-03-01"])
    path = write(tmp_path / "a.csv", table, date_format="%d/%m/%Y %H:%M")
    with pytest.raises(gj.InputError, match=r"a\.csv.*--day-first or --month-first"):
        read(path, skip_bad_files=True)
    assert_returns(read(path, day_first=True), bar_returns(table), ["2024-02-01", "2024-03-01"])
    assert_returns(read(path, month_first=True), bar_returns(table), ["2024-01-02", "2024-01-03"])


def test_a_wrong_order_is_refused_with_its_line(tmp_path):
    path = write(tmp_path / "a.csv", TABLE, date_format="%d/%m/%Y %H:%M")
    with pytest.raises(gj.InputError, match=r"line 32.*16/01/2024.*--month-first"):
        read(path, month_first=True)


def test_one_file_settles_the_order_of_the_others(tmp_path):
    days = [f"2024-03-{day:02d}" for day in range(1, 14)]
    table = bars(days=days)
    for number, (_, rows) in enumerate(table.groupby(table["time"].dt.date)):
        write(tmp_path / f"{number}.csv", rows, date_format="%d.%m.%Y %H:%M")
    assert_returns(read(tmp_path), bar_returns(table), days)


def test_a_date_outside_the_sample_settles_the_order(tmp_path):
    days = ["2024-03-01", "2024-03-13", "2024-04-01"]
    table = pd.concat(
        [
            bars(days=[day], count=n, every="1s")
            for day, n in zip(days, [9000, 9, 8000], strict=True)
        ]
    )
    panel = read(write(tmp_path / "a.csv", table, date_format="%d/%m/%Y %H:%M:%S"))
    assert [str(date) for date in panel.dates] == days


SEASONS = ["2024-03-08", "2024-03-11"]
NEW_YORK = bars(days=SEASONS)
AWARE = NEW_YORK["time"].dt.tz_localize("America/New_York")


@pytest.mark.parametrize(
    "stamps",
    [
        AWARE,
        AWARE.astype(str),
        AWARE.dt.strftime("%Y-%m-%d %H:%M:%S %Z"),
        AWARE.dt.strftime("%d.%m.%Y %H:%M:%S.000 GMT%z"),
        AWARE.dt.strftime("%Y%m%d %H:%M:%S US/Eastern"),
        AWARE.dt.strftime("%a %b %d %Y %H:%M:%S GMT%z (Eastern Time)"),
        pd.Series([stamp.to_pydatetime() for stamp in AWARE], dtype=object),
    ],
)
def test_the_session_follows_the_stamps_across_a_clock_change(stamps):
    panel = read(NEW_YORK.assign(time=stamps), day_first=True)
    assert_returns(panel, bar_returns(NEW_YORK), SEASONS)
    assert list(panel.intervals([0, 1], [0, 0])[0]) == [AWARE[0], AWARE[30]]


@pytest.mark.parametrize(
    ("name", "form", "options"),
    [
        ("time", "%Y-%m-%dT%H:%M:%SZ", {}),
        ("time", "%Y-%m-%d %H:%M UTC", {}),
        ("time", "%Y-%m-%d %H:%M", {"tz": "UTC"}),
        ("Gmt time", "%Y-%m-%d %H:%M", {}),
    ],
)
def test_utc_stamps_meet_a_calendar(name, form, options):
    table = NEW_YORK.assign(time=AWARE.dt.tz_convert("UTC").dt.strftime(form))
    panel = read(table.rename(columns={"time": name}), calendar="XNYS", **options)
    np.testing.assert_allclose(panel.returns[:, :30], bar_returns(NEW_YORK))


def test_zoned_and_zoneless_files_need_a_zone(tmp_path):
    write(tmp_path / "a.csv", NEW_YORK.assign(time=AWARE))
    write(tmp_path / "b.csv", NEW_YORK.assign(symbol="BBB"))
    with pytest.raises(gj.InputError, match=r"b\.csv.*--tz"):
        read(tmp_path)
    panel = read(tmp_path, tz="America/New_York")
    assert_returns(panel, np.tile(bar_returns(NEW_YORK), (2, 1)), SEASONS)


def night(day):
    instants = pd.date_range(day, periods=72, freq="5min", tz="America/New_York")
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0, 1e-3, 72)))
    return pd.DataFrame({"time": instants.tz_localize(None), "price": prices})


@pytest.mark.parametrize("zone", [{"tz": "America/New_York"}, {}])
def test_a_repeated_hour_stops(tmp_path, zone):
    path = write(tmp_path / "a.csv", night("2024-11-03"))
    with pytest.raises(gj.InputError, match=r"a\.csv, line (14|26).*repeated") as caught:
        read(path, session="00:00-24:00", **zone)
    assert "--repeated-hour" in str(caught.value)
    assert "--tz" in str(caught.value)


def test_a_repeated_hour_is_read_in_order_or_dropped():
    table, options = night("2024-11-03"), {"session": "00:00-24:00", "tz": "America/New_York"}
    panel = read(table, repeated_hour="order", **options)
    np.testing.assert_allclose(panel.returns[0, :71], np.diff(np.log(table["price"])))
    dropped = read(table, repeated_hour="drop", **options).notes.dropped
    assert dropped == {"repeated or skipped hour": 24}


@pytest.mark.parametrize(
    ("rule", "is_summer"), [("first", True), ("second", False), ("drop", None)]
)
@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Sydney", "Europe/London"])
def test_wall_clocks_become_the_instants_that_pandas_gives(zone, rule, is_summer):
    wall = pd.date_range("2019-01-01", "2021-01-01", freq="17min").as_unit("ns")
    if is_summer is not None:
        wall = wall[wall.tz_localize(zone, np.ones(len(wall), bool), "NaT").notna()]
    ambiguous = "NaT" if is_summer is None else np.full(len(wall), is_summer)
    expected = wall.tz_localize(zone, ambiguous, "NaT").asi8
    np.testing.assert_array_equal(Localizer(rule)(wall.asi8, zone), expected)
    np.testing.assert_array_equal(Localizer(rule)(wall.asi8[::-1], zone), expected[::-1])


def test_a_time_that_the_zone_skips_shows_a_wrong_zone():
    table = points(days=["2024-03-10"]).assign(time=lambda t: t["time"] - pd.Timedelta("8h"))
    with pytest.raises(gj.InputError, match=r"row 7.*does not exist.*--tz"):
        read(table, tz="America/New_York", session="01:30-04:00")
    assert_returns(
        read(table, tz="UTC-5", session="01:30-04:00"), point_returns(table), ["2024-03-10"]
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%Y-%m-%d 16:00"])
def test_daily_data_is_told_so(tmp_path, form):
    table = bars(days=pd.bdate_range("2024-01-01", periods=40).strftime("%F"), count=1)
    with pytest.raises(gj.InputError, match="intraday"):
        gj.read(write(tmp_path / "a.csv", table, date_format=form))


def _since(times, origin, unit):
    return (times.dt.as_unit("us").to_numpy() - np.datetime64(origin, "us")) // np.timedelta64(
        1, unit
    )


@pytest.mark.parametrize(
    "stamps",
    [
        lambda t: {"datetime": _since(t, "1960-01-01", "s")},
        lambda t: {
            "date": _since(t, "1960-01-01", "D"),
            "time": _since(t, "1960-01-01", "s") % 86400,
        },
        lambda t: {"time": t.dt.strftime("%d%b%Y:%H:%M:%S").str.upper()},
        lambda t: {"time": _since(t, "0001-01-01", "us") * 10},
        lambda t: {"time": [f"/Date({ms}+0000)/" for ms in _since(t, "1970-01-01", "ms")]},
        lambda t: {"time": t.dt.strftime("%Y-%m-%dT%H:%M:%S.%f0")},
    ],
)
def test_stamps_of_sas_and_dotnet(tmp_path, monkeypatch, stamps):
    monkeypatch.setattr("time.time", lambda: 1.8e9)
    table = points()
    path = write(
        tmp_path / "a.csv", pd.DataFrame(stamps(table["time"]) | {"price": table["price"]})
    )
    assert_returns(read(path), point_returns(table))


def test_sas_seconds_that_pass_for_an_epoch_need_the_flag():
    table = points(days=["2010-01-05"])
    sas = table.assign(time=_since(table["time"], "1960-01-01", "s"))
    assert_returns(read(sas, time_unit="sas"), point_returns(table), ["2010-01-05"])
