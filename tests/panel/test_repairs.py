"""Faults are planted in sound prices, and the panel of the sound prices is what is expected."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpujump as gj
from gpujump.sampling import gather
from tests.panel.faults import (
    FAULTS,
    HOURS,
    NOON,
    OHLC,
    SECOND_DAY,
    closes,
    filled_open,
    ohlcv,
    trades,
)
from tests.panel.helpers import NEW_YORK, batch_of, counts, dates, read, scheme_for, stamps


def kinds(panel):
    return panel.repairs["kind"].tolist()


def rv(panel):
    return np.nansum(panel.returns**2, axis=1)


@pytest.mark.parametrize("fault", FAULTS)
def test_fault_is_mended_and_recorded(fault):
    kind, make, plant = FAULTS[fault]
    sound, dirty = read(make(), **HOURS), read(plant(make()), **HOURS)
    assert kinds(sound) == []
    assert set(kinds(dirty)) == {kind}
    assert dates(dirty) == dates(sound)
    assert_allclose(rv(dirty), rv(sound), rtol=0.15)
    assert np.nanmax(np.abs(dirty.returns)) < 0.005
    assert len(dirty._suspects) == 0


@pytest.mark.parametrize("options", [{"every": "1min"}, {"every": "30min"}, {"sampling": "tick"}])
@pytest.mark.parametrize("fault", ["off-market trade", "first trade", "pounds", "roll"])
def test_on_any_grid(fault, options):
    kind, make, plant = FAULTS[fault]
    dirty = read(plant(make()), **HOURS, **options)
    assert set(kinds(dirty)) == {kind}
    assert np.nanmax(np.abs(dirty.returns)) < 0.01


def test_repair_none_keeps_every_price():
    panel = read(FAULTS["bad close"][2](ohlcv()), repair="none", **HOURS)
    assert kinds(panel) == []
    assert_allclose(np.abs(panel.returns[1, 30:32]), np.log(1.05), atol=0.003)


def test_the_record_names_the_row_as_it_was_read():
    table = FAULTS["bad close"][2](ohlcv())
    (repair,) = read(table, **HOURS).repairs.itertuples()
    assert (repair.symbol, repair.time) == ("A", pd.Timestamp("2024-01-17 12:00", tz="UTC"))
    assert (repair.value, f"{repair.date:%F}") == (table["price"][NOON], "2024-01-17")
    assert repair.action == f"replaced the close by the next open, {table['open'][NOON + 1]:.10g}"


def crash(table, factor, rows, volume):
    """The price falls within the noon bar, and is back within the bar `rows` later."""
    table.loc[NOON : NOON + rows - 1, "price"] *= factor
    table.loc[NOON + 1 : NOON + rows, "open"] *= factor
    table.loc[[NOON, min(NOON + rows, len(table) - 1)], "size"] *= volume
    ends = table[["open", "price"]]
    return table.assign(high=ends.max(axis=1), low=ends.min(axis=1))


@pytest.mark.parametrize(
    ("factor", "rows", "volume", "columns", "suspects"),
    [
        (0.95, 1, 50, [], []),
        (0.95, 1, 50, ["open", "high", "low"], []),
        (0.6, 500, 50, [], []),
        (0.95, 1, 1, [], [30, 31]),
        (0.95, 1, 1, ["open", "high", "low", "size"], [30, 31]),
        (0.1, 500, 50, [], [30]),
    ],
)
def test_a_crash_is_kept_and_is_suspect_unless_volume_backs_it(
    factor, rows, volume, columns, suspects
):
    table = crash(ohlcv(), factor, rows, volume).drop(columns=columns)
    panel = read(table, kind="bars", **HOURS)
    assert kinds(panel) == []
    assert_allclose(panel.returns[1, 30], np.log(factor), atol=0.003)
    assert panel._suspects.tolist() == [[1, column] for column in suspects]


def test_a_roll_that_no_column_shows_is_suspect_and_a_halt_is_not():
    table = ohlcv()
    table.loc[NOON:, OHLC] *= 1.03
    assert read(table, **HOURS)._suspects.tolist() == [[1, 30]]
    halted = read(table.drop(range(NOON - 3, NOON)), **HOURS)
    assert (kinds(halted), len(halted._suspects)) == ([], 0)
    table.loc[NOON - 3 : NOON - 1, [*OHLC, "size"]] = [*[table["price"][NOON - 4]] * 4, 0]
    assert len(read(table, **HOURS)._suspects) == 0


def test_adjusted_closes_beside_raw_opens_are_left_alone():
    table = ohlcv()
    assert kinds(read(table.assign(price=table["price"] * 0.97), **HOURS)) == []


def test_a_roll_keeps_the_prices_of_both_contracts_at_the_ends():
    table = FAULTS["roll"][2](ohlcv())
    panel = read(table, **HOURS)
    assert_allclose(panel.open, table["open"][::78], rtol=1e-14)
    assert_array_equal(panel.close, table["price"][77::78])
    assert not panel._ends.rebased.any()


@pytest.mark.parametrize(
    ("factor", "contracts", "rebased"),
    [(0.1, "", []), (0.01, "", [1]), (1.01, "HMM", [1]), (1, "123", [1])],
)
def test_no_gap_spans_a_new_unit_or_contract(factor, contracts, rebased):
    table = ohlcv()
    table.loc[SECOND_DAY:, OHLC] *= factor
    if contracts:
        table["contract"] = np.repeat(list(contracts), 78)
    panel = read(table, **HOURS)
    assert np.flatnonzero(panel._ends.rebased).tolist() == rebased
    assert panel.repairs["action"].tolist() == ["no overnight return spans it"] * len(rebased)
    assert_allclose(panel.returns, read(ohlcv(), **HOURS).returns, atol=1e-14)


@pytest.mark.parametrize(("start", "end"), [(15, -10), (15, -0.1), (-1.5, -20), (-8, 9)])
def test_a_day_below_zero_has_a_row_with_no_returns(start, end):
    table = ohlcv()
    table.loc[SECOND_DAY : 2 * 78 - 1, OHLC] = np.linspace([start] * 4, [end] * 4, 78)
    panel = read(table, **HOURS)
    assert (counts(panel), kinds(panel)) == ([78, 0, 78], ["crosses zero"])
    assert panel._ends.crosses_zero.tolist() == [False, True, False]


@pytest.mark.parametrize("columns", [[], ["size"], ["open", "high", "low", "size"]])
@pytest.mark.parametrize("hours", [{}, {"session": "00:00-24:00"}])
def test_filled_nights_and_weekends(columns, hours):
    table = ohlcv(["2024-01-18", "2024-01-19", "2024-01-22"])
    clock = pd.date_range(table["time"].min(), table["time"].max(), freq="5min", name="time")
    filled = table.set_index("time").reindex(clock).fillna({"size": 0, "symbol": "A"})
    filled = filled.fillna(dict.fromkeys(OHLC, filled["price"].ffill())).reset_index()
    sound, panel = (read(t.drop(columns=columns), kind="bars", **hours) for t in (table, filled))
    assert dates(panel) == dates(sound)
    assert set(kinds(panel)) == {"no trade"}
    assert_allclose(rv(panel), rv(sound), rtol=1e-12)
    assert panel.notes.guesses.get("trading hours") == sound.notes.guesses.get("trading hours")


@pytest.mark.parametrize("copied", [[], ["size"]])
def test_nights_holidays_and_opens_filled_with_the_whole_bar_before(copied):
    table = ohlcv(["2024-01-12", "2024-01-16", "2024-01-17"]).drop([78, 79]).drop(columns=copied)
    filled = table.set_index("time").resample("5min").ffill().reset_index()
    sound, panel = read(table), read(filled)
    assert (dates(panel), set(kinds(panel))) == (dates(sound), {"no trade"})
    assert_array_equal(panel.returns, sound.returns)


@pytest.mark.parametrize("rows", [[78], range(78, 84), range(140, 156)])
def test_closes_that_move_are_real_though_their_volume_is_lost(rows):
    table = ohlcv()[["symbol", "time", "price", "size"]]
    table.loc[rows, "size"] = 0
    assert kinds(read(table, kind="bars", **HOURS)) == []


def test_one_repeated_close_before_a_modest_gap_is_only_suspect():
    panel = read(filled_open(1, gap=1.005)(closes()), **HOURS)
    assert (kinds(panel), len(panel._suspects)) == ([], 1)


def test_a_first_return_is_kept_where_every_day_starts_at_the_close_before():
    table = filled_open(1)(closes())
    table.loc[2 * 78, "price"] = table["price"][2 * 78 - 1]
    panel = read(table, **HOURS)
    assert (kinds(panel), len(panel._suspects)) == ([], 1)


def test_a_half_day_that_was_filled_ends_at_its_last_trade():
    table = ohlcv()
    table.loc[NOON : 2 * 78 - 1, [*OHLC, "size"]] = [*[table["price"][NOON - 1]] * 4, 0]
    panel = read(table, **HOURS)
    assert counts(panel) == [78, 30, 78]
    assert panel.repairs["action"].tolist() == ["dropped 48 rows up to this one"]
    assert panel._ends.to_close.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("first", "last", "clock", "hours"),
    [
        ("09:30", "15:55", "00:00", {}),
        ("09:30", "15:55", "00:00", {"session": "00:00-24:00"}),
        ("09:30", "15:55", "09:30", {}),
        ("09:30", "15:55", "20:00", {}),
        ("00:00", "23:55", "00:00", {}),
        ("00:00", "23:55", "00:00", {"session": "18:00-18:00"}),
    ],
)
def test_daily_rows(first, last, clock, hours):
    table = ohlcv(first=first, last=last)
    rules = {"open": "first", "high": "max", "low": "min", "price": "last", "size": "sum"}
    daily = table.groupby(table["time"].dt.normalize()).agg(rules).reset_index()
    daily = daily.assign(symbol="A", time=daily["time"] + pd.Timedelta(f"{clock}:00"))
    appended = pd.concat([table, daily])
    for rows in (appended, appended.sort_values("time", kind="stable")):
        panel = read(rows, **hours)
        assert kinds(panel) == ["daily row"] * 3
        assert_array_equal(panel.returns, read(table, **hours).returns)


def test_sale_conditions_as_numbers():
    table = trades()[:8].assign(
        condition=["", "14,41", "[37]", "0", "14.0", "53,52,41", "12", "2,37"], exchange="11"
    )
    panel = read(table, kind="trades", clean="taq")
    assert panel.notes.cleaning["with a regular condition"] == 5


def test_the_bounce_of_a_cheap_stock_is_neither_repaired_nor_held():
    table = trades(count=20_000)
    bounce = np.random.default_rng(1).integers(2, size=len(table)) / 100
    table["price"] = (table["price"] / 100).round(2) + bounce
    assert kinds(read(table, **HOURS)) == []
    ((_, marks),) = gather([batch_of(table)], scheme_for(table, **HOURS)[0]).marks
    assert len(marks) < 50


@pytest.mark.parametrize("longer", [slice(-3, None), slice(-1, None), slice(3)])
def test_hours_that_change_in_mid_sample_are_kept_whole(longer):
    days = pd.bdate_range("2024-10-01", periods=25)
    times = stamps(days, "09:00", "11:25").append(stamps(days, "12:30", "14:55"))
    times = times.append(stamps(days[longer], "15:00", "15:20")).sort_values()
    panel = read(ohlcv(times=times))
    assert panel.notes.guesses["trading hours"].startswith("09:00-11:30,12:30-15:30")
    assert sum(counts(panel)) == len(times)
    assert panel._ends.to_close.all()


def test_previous_dates():
    days = ["2024-01-11", "2024-01-12", "2024-01-16", "2024-01-18", "2024-01-19", "2024-01-22"]
    table = ohlcv(times=stamps(days, "09:30", "15:55", tz=NEW_YORK))
    by_calendar, by_session = (
        [date[-2:] for date in read(table, **hours)._ends.previous_date.astype(str)]
        for hours in ({"calendar": "XNYS"}, HOURS)
    )
    assert by_calendar == ["10", "11", "12", "17", "18", "19"]
    assert by_session == ["aT", "11", "aT", "aT", "18", "19"]


@pytest.mark.filterwarnings("ignore::gpujump.errors.GpujumpWarning")
def test_vendors_faults(shared_data):
    for case in pd.read_csv(shared_data / "dirty" / "expected.csv").itertuples():
        clean = "taq" if case.flags == "--clean taq" else None
        panel = gj.read(shared_data / "dirty" / case.file, clean=clean)
        day = panel.select(start=case.date, end=case.date)
        if np.isnan(case.rv):
            assert day._ends.crosses_zero.tolist() == [True]
        else:
            assert_allclose(rv(day), [case.rv], rtol=case.rtol, err_msg=case.file)
        is_sound = case.file.startswith("sound") or bool(clean)
        assert (len(panel.repairs) == 0, len(panel._suspects)) == (is_sound, 0), case.file


@pytest.mark.parametrize("folder", ["equities", "fx"])
def test_real_bars_need_no_repair(shared_data, folder):
    panel = gj.read(shared_data / folder)
    assert (len(panel.repairs), len(panel._suspects)) == (0, 0)
