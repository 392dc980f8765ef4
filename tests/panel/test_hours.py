import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpujump.errors import InputError
from gpujump.hours.sessions import Session, calendar_zone
from gpujump.hours.zones import zone_name
from gpujump.sampling import SamplingOptions, Scheme, gather, reasons, sample
from tests.panel.helpers import (
    NEW_YORK,
    bars,
    batch_of,
    counts,
    dates,
    prices,
    read,
    scheme_for,
    stamps,
)


def clock_of(panel, row, column):
    return tuple(f"{time[0]:%F %R%z}" for time in panel.intervals(row, column))


@pytest.mark.parametrize("hours", [{"calendar": "XNYS"}, {"session": "09:30-16:00"}, {}])
def test_new_york_keeps_its_whole_day_in_summer_and_winter(hours):
    days = ["2024-03-08", "2024-03-11", "2024-07-10", "2024-11-01", "2024-11-04"]
    panel = read(prices(stamps(days, "09:30", "16:00", tz=NEW_YORK)), **hours)
    assert (counts(panel), panel.notes.dropped) == ([78] * 5, {})
    assert clock_of(panel, 0, 0) == ("2024-03-08 09:30-0500", "2024-03-08 09:35-0500")
    assert clock_of(panel, 1, 77) == ("2024-03-11 15:55-0400", "2024-03-11 16:00-0400")


@pytest.mark.parametrize("abbreviation", ["EST", "edt"])
def test_abbreviation_is_refused_as_a_zone(abbreviation):
    with pytest.raises(InputError, match=NEW_YORK):
        zone_name(abbreviation)


def test_zone_spellings():
    spellings = ["utc", "UTC+2", "-0500", "+05:30", "america/new_york"]
    assert list(map(zone_name, spellings)) == ["UTC", "+02:00", "-05:00", "+05:30", NEW_YORK]
    with pytest.raises(InputError, match="did you mean 'Europe/London'"):
        zone_name("Europe/Londn")


@pytest.mark.parametrize("hours", [{"calendar": "XASX"}, {"session": "23:00-05:00"}, {}])
def test_sydney_day_across_utc_midnight_is_one_row(hours):
    days = ["2024-01-16", "2024-01-17"]
    times = stamps(days, "10:00", "16:00", tz="Australia/Sydney").tz_convert("UTC")
    panel = read(prices(times), **hours)
    assert (dates(panel), counts(panel)) == (days, [72, 72])


@pytest.mark.parametrize("hours", [{"session": "17:00-17:00"}, {}])
def test_fx_day_runs_from_evening_to_evening(hours):
    weeks = [("2024-03-03", "2024-03-08"), ("2024-03-10", "2024-03-15")]
    first, second = (
        pd.date_range(f"{start} 17:00", f"{end} 16:55", freq="5min", tz=NEW_YORK)
        for start, end in weeks
    )
    panel = read(bars(first.append(second)), **hours)
    assert dates(panel) == list(pd.bdate_range("2024-03-04", "2024-03-15").astype(str))
    assert counts(panel) == [288] * 10


@pytest.mark.parametrize("hours", [{"calendar": "XNYS"}, {"session": "09:30-16:00"}, {}])
def test_half_day_is_not_padded_with_zeros(hours):
    full = stamps(["2024-11-26", "2024-11-27"], "09:30", "15:55", tz=NEW_YORK)
    panel = read(bars(full.append(stamps("2024-11-29", "09:30", "12:55", tz=NEW_YORK))), **hours)
    assert counts(panel) == [78, 78, 42]
    assert not (panel.returns == 0).any()


def test_calendar_drops_holidays_and_bars_after_an_early_close():
    table = bars(stamps(["2024-11-28", "2024-11-29"], "09:30", "15:55", tz=NEW_YORK))
    panel = read(table, calendar="nyse")
    assert (dates(panel), counts(panel), panel.shape) == (["2024-11-29"], [42], (1, 78))
    assert panel.notes.dropped == {reasons.OUTSIDE_HOURS: 78 + 36}


@pytest.mark.parametrize(
    "hours", [{"calendar": "XTKS"}, {"session": "09:00-11:30,12:30-15:30"}, {}]
)
def test_return_across_lunch_is_left_out(hours):
    morning, afternoon = (
        prices(stamps("2025-01-15", *span, tz="Asia/Tokyo"), seed=seed)
        for seed, span in enumerate([("09:00", "11:30"), ("12:30", "15:30")])
    )
    afternoon["price"] *= 2
    panel = read(pd.concat([morning, afternoon]), **hours)
    before, after = (np.diff(np.log(half["price"])) for half in (morning, afternoon))
    assert_allclose(panel.returns[0], [*before, *[np.nan] * 12, *after])
    assert clock_of(panel, 0, 42) == ("2025-01-15 12:30+0900", "2025-01-15 12:35+0900")


def test_grid_restarts_after_a_break_that_it_does_not_divide():
    table = prices(stamps("2024-03-04", "09:30", "15:00"))
    panel = read(table, session="09:30-11:30,13:00-15:00", every="1h")
    starts, ends = panel.intervals(0, np.flatnonzero(~np.isnan(panel.returns[0])))
    assert list(starts.strftime("%R")) == ["09:30", "10:30", "13:00", "14:00"]
    assert list(ends.strftime("%R")) == ["10:30", "11:30", "14:00", "15:00"]


def test_late_open_keeps_each_column_at_its_time_of_day():
    table = prices(stamps("2002-09-11", "12:00", "16:00", tz=NEW_YORK))
    panel = read(table, calendar="XNYS")
    assert np.isnan(panel.returns[0]).tolist() == [True] * 30 + [False] * 48
    assert clock_of(panel, 0, 30)[0] == "2002-09-11 12:00-0400"


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_24_hour_day_at_a_clock_change(day, hours):
    times = pd.date_range(day, periods=hours + 24, freq="1h", tz=NEW_YORK)
    panel = read(bars(times), session="00:00-24:00")
    assert counts(panel) == [hours, 24]
    assert clock_of(panel, 0, hours - 1)[1] == clock_of(panel, 1, 0)[0]


@pytest.mark.parametrize("cuts", [[], [288], [289]])
def test_midnight_tick_gives_no_extra_day_and_no_repeated_return(cuts):
    table = prices(pd.date_range("2024-03-04", "2024-03-06", freq="5min"))
    panel = read(table, session="00:00-24:00", cuts=cuts)
    assert dates(panel) == ["2024-03-04", "2024-03-05"]
    assert_allclose(panel.returns.ravel(), np.diff(np.log(table["price"])))


def test_causal_day_does_not_change_when_the_next_arrives():
    table = prices(pd.date_range("2024-03-04", periods=576, freq="5min"))
    alone, both = (read(t, session="00:00-24:00", causal=True) for t in (table[:288], table))
    assert_allclose(both.returns[:1], alone.returns)


def test_day_that_stops_early_is_not_closed_by_the_next_midnight():
    table = prices(stamps(["2024-03-04", "2024-03-05"], "00:00", "06:00"))
    assert counts(read(table, session="00:00-24:00")) == [72, 72]


def test_stray_date_costs_one_row_and_an_absurd_one_is_dropped():
    table = prices(stamps("2024-03-04", "09:30", "16:00"))
    stray = pd.concat([prices(["1970-01-01 10:00"]), table])
    assert counts(read(stray, session="09:30-16:00")) == [0, 78]
    far = pd.concat([table, prices(["2190-03-04 10:00", "2204-03-04 10:00"])])
    panel = read(far, session="09:30-16:00")
    assert (counts(panel), panel.notes.dropped) == ([78, 0], {reasons.STRAY_TIME: 1})
    assert (
        len(scheme_for(table)[0].timetable_of(batch_of(far[:-1])["time"].to_numpy()).dates) < 2100
    )
    with pytest.raises(InputError, match=r"2204-03-04 to 2204-03-04.*stray timestamp"):
        read(prices(stamps("2204-03-04", "09:30", "16:00")))


def test_dates_beyond_a_calendar_say_so():
    table = prices(stamps("1995-03-01", "09:00", "11:00", tz="Asia/Tokyo"))
    with pytest.raises(InputError, match="beyond those that exchange_calendars knows"):
        read(table, calendar="XTKS")


@pytest.mark.parametrize(
    ("text", "spelled"),
    [
        ("9:30 - 16:00", "09:30-16:00"),
        ("00:00-00:00", "00:00-24:00"),
        ("1800-1700", "18:00-17:00"),
        ("21:00-02:30, 09:00-11:30", "21:00-02:30,09:00-11:30"),
        ("20:00-24:00,00:00-04:00", "20:00-04:00"),
    ],
)
def test_session_spellings(text, spelled):
    assert str(Session.parse(text)) == spelled
    assert Session.parse(spelled) == Session.parse(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"session": "09:30"}, "write it as 09:30-16:00"),
        ({"session": "09:30-25:00"}, "time of day"),
        ({"session": "09:00-12:00,11:00-15:00"}, "without overlap"),
        ({"session": "09:30-16:00", "calendar": "XNYS"}, "not both"),
        ({"calendar": "XNYSS"}, "did you mean 'XNYS'"),
        ({"every": "5"}, "a number and a unit"),
        ({"every": "0s"}, "positive"),
        ({"every": "1d"}, "intraday"),
        ({"bar_time": "begin"}, "unknown --bar-time"),
        ({"sampling": "busines"}, "did you mean 'business'"),
        ({"ticks": 5}, "--sampling tick"),
        ({"sampling": "tick", "ticks": 0}, "whole number"),
        ({"sampling": "tick", "every": "5min"}, "--intervals"),
        ({"exchange": "N"}, "--clean taq"),
    ],
)
def test_bad_options_name_the_fix(options, message):
    with pytest.raises(InputError, match=message):
        SamplingOptions(**options)


def test_absurdly_fine_grid_is_refused():
    with pytest.raises(InputError, match="23,400,000 intervals a day"):
        read(prices(stamps("2024-03-04", "09:30", "16:00")), every="1ms")


def test_calendar_zone():
    assert calendar_zone("xnys") == NEW_YORK


@pytest.mark.parametrize("hours", [{"calendar": "XNYS"}, {"session": "18:00-10:00,11:00-17:00"}])
def test_stored_scheme_samples_a_new_day_on_the_same_grid(hours):
    scheme, _ = scheme_for(bars(stamps("2024-03-04", "09:30", "15:55", tz=NEW_YORK)), **hours)
    stored = Scheme.from_dict(json.loads(json.dumps(scheme.to_dict())))
    assert stored == scheme
    new_day = batch_of(bars(stamps("2024-03-05", "12:00", "12:55", tz=NEW_YORK)))
    panel = sample([gather([new_day], stored)], stored)
    assert (panel.shape, counts(panel)) == ((1, scheme.usual_width), [12])
