import os

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpujump as gj
from gpujump.results.parts import Part
from tests.scanning.universe import (
    DATES,
    READ,
    assert_same_tables,
    files_of,
    make_panel,
    prices_of,
    write_split,
)


def append(data, out, *methods, **options):
    return gj.scan(data, *methods, out=out, append=True, **options)


@pytest.mark.parametrize(
    "methods", [None, ["pz", "lm"], ["lm(periodicity=wsd)", "bns(stagger=auto)"]]
)
def test_causal_day_by_day_equals_one_run(panel, methods, tmp_path):
    lists_late = (panel.codes == 0) & (panel.dates < DATES[3])
    halted = (panel.codes == 2) & np.isin(panel.dates, DATES[[7, 8]])
    ragged = panel[~lists_late & ~halted]
    for number, date in enumerate(DATES[:12]):
        day = ragged.select(start=date, end=date)
        append(day, tmp_path, methods, causal=True, partition_size=None if number % 4 else 400)
    whole, loaded = gj.scan(ragged, methods, causal=True), gj.load(tmp_path)
    assert len(whole.cojumps) == 1
    assert_same_tables(loaded, whole)
    assert loaded._overview.shown("largest")["path"] == whole._overview.shown("largest")["path"]
    assert loaded.run["totals"]["agreement"] == whole.run["totals"]["agreement"]
    assert len(pd.read_parquet(tmp_path / "daily.parquet")) == len(ragged)


def test_causal_append_equals_one_run_after_a_long_history(tmp_path):
    long = make_panel(assets=2, days=300)
    for end in (30, 280, 281, 299):
        append(long.select(end=DATES[end]), tmp_path, causal=True)
    assert_same_tables(gj.load(tmp_path), gj.scan(long, causal=True))


def test_stored_days_are_skipped_and_their_files_neither_read_nor_touched(
    panel, tmp_path, monkeypatch
):
    first = gj.scan(panel.select(end=DATES[9]), out=tmp_path)
    parts = {path: path.stat() for path in tmp_path.rglob("part-*")}
    with monkeypatch.context() as patch:
        patch.delattr(Part, "read")
        second = append(make_panel(seed=1), tmp_path)
        assert "Added 16 asset-days; skipped 80 stored asset-days" in repr(second)
    for path, before in parts.items():
        assert os.path.samestat(path.stat(), before)
        assert path.stat().st_mtime_ns == before.st_mtime_ns
    earlier = second.daily[second.daily.date <= DATES[9]].reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier, first.daily, check_exact=True)
    assert second.daily.symbol.is_monotonic_increasing and len(second.daily) == 96


def test_nothing_new_writes_nothing(panel, tmp_path):
    gj.scan(panel, out=tmp_path)
    before = files_of(tmp_path)
    assert "Added 0 asset-days" in repr(append(panel, tmp_path))
    assert files_of(tmp_path) == before


@pytest.mark.parametrize(
    ("changed", "name"),
    [
        ({"alpha": 0.05}, "--alpha is 0.05 now but was 0.01"),
        ({"causal": True}, "--causal is on"),
        ({"methods": "bns(stagger=1)"}, r"methods.*stagger=1"),
        ({"format": "csv"}, "--format"),
        ({"every": "10min"}, "--every is 10min now but was 5min"),
        ({"session": "10:00-16:00"}, "--session"),
        ({"tz": "UTC"}, "--tz"),
        ({"sampling": "fresh"}, "--sampling"),
    ],
)
def test_other_options_are_refused_by_name(panel, changed, name, tmp_path):
    gj.scan(prices_of(panel[:2]), out=tmp_path, **READ)
    before = files_of(tmp_path)
    with pytest.raises(gj.InputError, match=name):
        append(prices_of(panel[:4]), tmp_path, **READ | changed)
    assert files_of(tmp_path) == before


def test_a_panel_on_another_grid_is_refused(panel, tmp_path):
    gj.scan(panel, out=tmp_path)
    finer = gj.Panel.from_returns(panel.returns[0], "S00", DATES[20], every="1min", tz=panel.tz)
    with pytest.raises(gj.InputError, match="--every is 1min"):
        append(finer, tmp_path)


def test_files_that_were_read_are_not_opened_again(panel, tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    write_split(prices_of(panel.select(end=DATES[9])), data, "day")
    append(data, out, causal=True, **READ)
    for path in data.iterdir():  # unreadable now, but of the same size and age
        status = path.stat()
        path.write_bytes(bytes(status.st_size))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    for date in DATES[10:12]:
        write_split(prices_of(panel.select(start=date, end=date)), data, "day")
        append(data, out, causal=True, **READ)
    assert "skipped 12 unchanged files" in repr(append(data, out, causal=True, **READ))
    assert_same_tables(gj.load(out), gj.scan(prices_of(panel), causal=True, **READ))


def test_a_new_day_keeps_the_grid_that_was_guessed(panel, tmp_path):
    prices = prices_of(panel)
    new = prices.time >= DATES[11]
    gj.scan(prices[~new], out=tmp_path)
    late_open = prices[new & (prices.time.dt.hour >= 10)]
    added = append(late_open, tmp_path)
    assert added.run["reading"] == gj.scan(prices[~new]).run["reading"]
    assert set(added.daily.n[added.daily.date == DATES[11]]) == {72}


def test_a_late_asset_is_added_and_ranked_among_the_stored_ones(panel, tmp_path):
    gj.scan(panel[12:], out=tmp_path)
    with pytest.warns(gj.GpujumpWarning, match="added to 12 dates"):
        daily = append(panel, tmp_path).daily
    expected = daily.groupby("date").robust_pvalue.transform(stats.false_discovery_control)
    np.testing.assert_allclose(daily.qvalue[:12], expected[:12])


def test_a_day_that_was_stored_unfinished_is_pointed_out(panel, tmp_path):
    prices = prices_of(panel[:3])
    gj.scan(prices[:-20], out=tmp_path, **READ)
    with pytest.warns(gj.GpujumpWarning, match="more returns for 1 asset-day"):
        append(prices, tmp_path, **READ)


@pytest.mark.parametrize("width", [70, 90])
def test_days_of_another_length_can_be_appended(panel, width, tmp_path):
    returns = np.random.default_rng(5).normal(0, 1e-3, (8, width))
    grid = {"every": "5min", "open": "09:30", "tz": panel.tz}
    day = gj.Panel.from_returns(returns, panel.names, DATES[12], **grid)
    for data in (panel.select(end=DATES[10]), panel, day):
        appended = append(data, tmp_path, "lm", causal=True)
    whole = gj.scan(gj.Panel.concat([panel, day]), "lm", causal=True)
    assert_same_tables(appended, whole)


def test_csv_files_grow_with_an_append(panel, tmp_path):
    gj.scan(panel.select(end=DATES[4]), out=tmp_path, format="csv")
    appended = append(panel, tmp_path, format="csv")
    for name in ("daily", "jumps", "cojumps"):
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) == len(getattr(appended, name)) > 0


@pytest.mark.filterwarnings("ignore::gpujump.errors.GpujumpWarning")
def test_hours_inferred_from_a_half_day_are_blamed_on_the_first_run(tmp_path):
    for day, close in (("2024-11-29", "13:00"), ("2024-12-02", "16:00")):
        time = pd.date_range(f"{day} 09:30", f"{day} {close}", freq="5min")
        price = 100 + np.random.default_rng(0).normal(0, 0.1, len(time)).cumsum()
        result = append(pd.DataFrame({"time": time, "price": price}), tmp_path)
    assert any("the first run inferred" in text for text in result.notes.warnings)


@pytest.mark.parametrize("rows", ["", "2024-12-25 10:00,A,10\n2024-12-25 10:05,A,11\n"])
def test_a_holiday_appends_nothing_and_is_no_error(panel, rows, tmp_path):
    first = append(prices_of(panel), tmp_path / "out", every="5min", calendar="XNYS")
    (tmp_path / "night.csv").write_text(f"time,symbol,price\n{rows}")
    with pytest.warns(gj.GpujumpWarning, match="nothing was appended"):
        second = append(tmp_path / "night.csv", tmp_path / "out", every="5min", calendar="XNYS")
    assert_same_tables(second, first)


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_methods_in_another_order_keep_their_columns(panel, format, tmp_path):
    append(panel.select(end=DATES[4]), tmp_path, ["bv", "medrv"], format=format)
    appended = append(panel, tmp_path, ["medrv", "bv"], format=format).daily
    expected = gj.compute(panel.returns, "bv")["bv"]
    np.testing.assert_allclose(appended.bv, expected)
    if format == "csv":
        stored = pd.read_csv(tmp_path / "daily.csv").sort_values(["symbol", "date"])
        np.testing.assert_allclose(stored.bv, expected)


def test_options_of_the_first_prices_after_a_panel_are_kept_to(panel, tmp_path):
    append(panel.select(end=DATES[4]), tmp_path)
    append(prices_of(panel.select(end=DATES[5])), tmp_path, **READ)
    with pytest.raises(gj.InputError, match="--session"):
        append(prices_of(panel), tmp_path, **READ | {"session": "10:00-16:00"})


@pytest.mark.filterwarnings("ignore::gpujump.errors.GpujumpWarning")
@pytest.mark.parametrize(
    ("session", "tz", "causal"),
    [("17:00-17:00", "America/New_York", False), ("00:00-24:00", "UTC", True)],
)
def test_a_day_that_midnight_cuts_in_two_waits_if_it_cannot_be_revised(
    session, tz, causal, tmp_path
):
    time = pd.date_range("2024-01-16", "2024-01-19", freq="5min", tz="UTC")
    price = 100 + np.random.default_rng(0).normal(0, 0.1, len(time)).cumsum()
    ticks = pd.DataFrame({"symbol": "EUR", "time": time, "price": price})
    data, out = tmp_path / "data", tmp_path / "out"
    data.mkdir()
    options = {"session": session, "tz": tz, "every": "5min", "causal": causal, "revise": False}
    for night in range(3):
        ticks[288 * night : 288 * night + 289].to_parquet(data / f"{night}.parquet")
        result = append(data, out, **options)
        assert [text for text in result.notes.warnings if "next append" not in text] == []
        assert f"2024-01-{17 + night} goes on" in result.notes.warnings[0]
    whole = gj.scan(data, **options).daily
    assert len(whole) == 4 and whole.n[1] >= 287
    columns = slice(None) if causal else ["date", "n", "rv"]
    pd.testing.assert_frame_equal(result.daily.loc[:, columns], whole[:3].loc[:, columns])


def test_a_first_append_with_no_whole_day_says_so(tmp_path):
    time = pd.date_range("2024-01-14 22:00", "2024-01-15", freq="5min", tz="UTC")
    sunday = pd.DataFrame({"time": time, "price": np.linspace(1, 1.1, len(time))})
    with pytest.raises(gj.InputError, match=r"nothing to store yet.*2024-01-15"):
        append(sunday, tmp_path, session="17:00-17:00", tz="America/New_York")


def write_day(panel, path, day):
    path.parent.mkdir(exist_ok=True)
    prices_of(panel[day : day + 1]).drop(columns="symbol").to_csv(path, index=False)
    return path


def test_nightly_files_named_by_symbol_and_date_are_one_asset(panel, tmp_path):
    for day in range(3):
        path = write_day(panel, tmp_path / f"AAPL_{DATES[day]}.csv", day)
        result = append(path, tmp_path / "out", **READ)
    assert result.daily.symbol.tolist() == ["AAPL"] * 3


@pytest.mark.parametrize(
    "names", [(f"A_{DATES[0]}.csv", f"A_{DATES[1]}.csv"), ("A/bars.csv", "B/bars.csv")]
)
def test_files_that_would_rename_the_stored_asset_are_refused(panel, names, tmp_path):
    first, second = (write_day(panel, tmp_path / name, day) for day, name in enumerate(names))
    gj.scan(first, out=tmp_path / "out", **READ)
    with pytest.raises(gj.InputError, match="beside the new files it is A"):
        append(second, tmp_path / "out", **READ)
