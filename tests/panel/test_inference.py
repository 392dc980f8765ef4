import numpy as np
import pandas as pd
import pytest

from gpujump.errors import InputError
from gpujump.hours.durations import MINUTE
from gpujump.sampling import SamplingOptions, settle
from tests.panel.helpers import NEW_YORK, bars, batch_of, counts, prices, read, scheme_for, stamps

DAYS = pd.bdate_range("2024-02-05", periods=20)


def ticks(per_day, start="09:30", end="16:00", seed=0, days=DAYS):
    seconds = stamps(days, start, end, "1s")
    chosen = np.random.default_rng(seed).choice(len(seconds), per_day * len(days), replace=False)
    return prices(seconds[np.sort(chosen)])


def hours_of(table, **options):
    return str(scheme_for(table, **options)[0].hours)


@pytest.mark.parametrize(
    ("first", "last", "step", "stamp", "hours"),
    [
        ("09:30", "15:59", "1min", "start", "09:30-16:00"),
        ("09:31", "16:00", "1min", "end", "09:30-16:00"),
        ("09:35", "16:00", "5min", "end", "09:30-16:00"),
        ("09:30", "16:00", "5min", "start", "09:30-16:00"),
        ("09:30", "16:00", "1min", "start", "09:30-16:00"),
        ("09:30", "16:04", "1min", "start", "09:30-16:05"),
        ("09:15", "15:15", "15min", "start", "09:15-15:30"),
        ("09:30", "15:30", "30min", "start", "09:30-16:00"),
        ("09:30:59.999", "15:59:59.999", "1min", "end", "09:30-16:00"),
    ],
)
def test_bar_time_and_hours_from_the_edges_of_the_day(first, last, step, stamp, hours):
    scheme, notes = scheme_for(bars(stamps(DAYS[:3], first, last, step)))
    assert notes.guesses["bar time"].startswith(stamp)
    assert (notes.guesses["bar length"], str(scheme.hours)) == (step, hours)


@pytest.mark.parametrize("hours", [{}, {"session": "09:30-16:00"}])
def test_bar_time_of_a_file_by_time_whose_head_is_part_of_a_day(hours):
    times = stamps(DAYS[:1], "09:35", "16:00").repeat(3000)  # the head ends at 10:55
    table = bars(times, symbol=np.tile(np.arange(3000).astype(str), 78))
    assert scheme_for(table, **hours)[1].guesses["bar time"].startswith("end")


def test_a_lone_bar_that_ends_at_the_open_adds_no_interval():
    spans = [("09:30", "11:30"), ("13:01", "15:00")]
    table = pd.concat([bars(stamps(DAYS[:3], *span, "1min")) for span in spans])
    assert hours_of(table, bar_time="end") == "09:30-11:30,13:00-15:00"


def test_known_hours_show_the_ends_of_long_bars():
    panel = read(bars(stamps(DAYS[:3], "10:00", "16:00", "30min")), session="09:30-16:00")
    assert counts(panel) == [13] * 3


def test_hourly_bars_around_a_lunch_break():
    ends = [f"{day:%F} {end}" for day in DAYS for end in ("10:30", "11:30", "14:00", "15:00")]
    assert set(counts(read(bars(ends), session="09:30-11:30,13:00-15:00"))) == {4}


def test_closes_at_both_ends_of_the_day_are_not_bars():
    table = prices(stamps(DAYS[:2], "09:30", "16:00"))
    assert counts(read(table, kind="bars", session="09:30-16:00")) == [78, 78]
    assert counts(read(table, kind="bars", session="09:30-16:00", bar_time="start")) == [77, 77]


def test_bar_length_survives_thin_trading():
    table = bars(stamps(DAYS, "09:30", "15:59", "1min")).sample(frac=0.1, random_state=0)
    assert scheme_for(table)[1].guesses["bar length"] == "1min"


def test_irregular_bars_are_prices_at_their_stamps():
    table = ticks(100).assign(open=1.0)
    table["time"] += pd.to_timedelta(np.random.default_rng(0).integers(1000, size=2000), "ms")
    scheme, notes = scheme_for(table)
    assert (scheme.before, scheme.after, "bars" in notes.guesses) == (0, 0, True)


@pytest.mark.parametrize(("step", "minutes"), [("10s", 5), ("5min", 5), ("15min", 15), ("1h", 60)])
def test_default_grid_is_five_minutes_or_the_bar(step, minutes):
    scheme, notes = scheme_for(bars(stamps(DAYS[:2], "10:00", "16:00", step)))
    assert (scheme.every, "every" in notes.guesses) == (minutes * MINUTE, True)


@pytest.mark.parametrize("frequency", ["B", "W"])
@pytest.mark.parametrize("time", ["00:00", "16:00"])
def test_daily_data_is_refused(frequency, time):
    with pytest.raises(InputError, match="need intraday prices"):
        read(bars(pd.date_range(f"2024-01-07 {time}", periods=30, freq=frequency)))


def test_stray_extended_hours_are_not_trading_hours():
    table = bars(stamps(DAYS, "08:00", "16:55"))
    minute = table["time"].dt.hour * 60 + table["time"].dt.minute
    keep = minute.between(570, 955) | (np.random.default_rng(0).random(len(table)) < 0.15)
    assert hours_of(table[keep]) == "09:30-16:00"


@pytest.mark.parametrize("per_day", [5, 20, 100, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_thin_trading_invents_no_break_and_loses_no_tick(per_day, seed):
    panel = read(ticks(per_day, seed=seed), kind="trades")
    assert "," not in panel.notes.guesses["trading hours"]
    assert (len(panel), panel.notes.dropped) == (20, {})


def test_trickle_of_ticks_before_and_after_the_day_is_left_out():
    table = pd.concat([ticks(5000, days=DAYS[:3]), ticks(300, "04:00", "20:00", days=DAYS[:3])])
    assert hours_of(table, kind="trades") == "09:30-16:00"


def test_halt_on_a_single_day_is_not_a_break():
    table = prices(stamps("2024-03-04", "09:30", "16:00", "1min"))
    assert hours_of(table.drop(range(72, 112))) == "09:30-16:00"


def test_short_breaks_and_a_night_session():
    spans = [("09:00", "10:14"), ("10:30", "11:29"), ("13:30", "14:59"), ("21:00", "22:59")]
    table = pd.concat([bars(stamps(DAYS[:5], *span, "1min")) for span in spans])
    assert hours_of(table) == "09:00-10:15,10:30-11:30,13:30-15:00,21:00-23:00"


def test_market_that_never_closes_turns_at_midnight():
    assert hours_of(bars(pd.date_range("2024-03-01 07:00", periods=900, freq="5min"))) == (
        "00:00-24:00"
    )


@pytest.mark.parametrize(
    ("zone", "start", "end", "n"),
    [(NEW_YORK, "09:30", "15:55", 78), ("Europe/Berlin", "09:00", "17:25", 102)],
)
def test_utc_stamps_follow_the_markets_clock_change(zone, start, end, n):
    days = pd.bdate_range("2024-03-01", "2024-04-05")
    panel = read(bars(stamps(days, start, end, tz=zone).tz_convert("UTC")))
    assert (panel.shape, set(counts(panel)), panel.tz) == ((len(days), n), {n}, "UTC")


def test_stray_bars_do_not_fake_a_clock_change():
    table = bars(stamps(pd.bdate_range("2024-01-02", "2024-05-31"), "08:00", "16:55"))
    minute = table["time"].dt.hour * 60 + table["time"].dt.minute
    share = np.where(table["time"] < "2024-03-10", 0.3, 0.02)
    keep = minute.between(570, 955) | (np.random.default_rng(0).random(len(table)) < share)
    hours = scheme_for(table[keep])[0].hours
    assert (str(hours), hours.tz) == ("09:30-16:00", "UTC")


def test_fx_in_utc_turns_at_five_in_new_york():
    times = pd.date_range("2024-02-04 17:00", "2024-04-12 16:00", freq="1h", tz=NEW_YORK)
    times = times[(times.tz_localize(None) + pd.Timedelta(hours=7)).day_of_week < 5]
    assert set(counts(read(bars(times.tz_convert("UTC"))))) == {24}


def test_fixed_hours_in_utc_stay_fixed_through_a_clock_change():
    table = bars(stamps(pd.bdate_range("2024-03-01", "2024-04-12"), "03:45", "09:55", tz="UTC"))
    assert scheme_for(table)[0].hours.tz == "UTC"


def test_settling_draws_only_what_it_needs():
    batch = batch_of(bars(stamps(pd.bdate_range("2020-01-01", periods=700), "09:30", "15:55")))
    for options, most in [({"session": "09:30-16:00"}, 1), ({}, 10)]:
        batches = iter([batch] * 100)
        settle(SamplingOptions(**options), batches, kind="bars")
        assert len(list(batches)) >= 100 - most


def test_other_layouts_share_the_grid_but_not_the_bars():
    scheme, _ = scheme_for(bars(stamps(DAYS[:2], "09:30", "15:55")))
    other, _ = settle(SamplingOptions(), [batch_of(ticks(50, "11:00", "12:00"))], like=scheme)
    assert (other.hours, other.every, other.after) == (scheme.hours, scheme.every, 0)


def test_us_hours_in_utc_follow_new_york_after_the_days_seen():
    winter = bars(stamps(DAYS[:2], "14:30", "20:59", "1min"))
    hours = scheme_for(winter)[0].hours
    assert (str(hours), hours.tz) == ("09:30-16:00", NEW_YORK)


def test_hours_that_stay_fixed_over_a_clock_change_are_not_moved():
    days = pd.bdate_range("2024-03-06", periods=8)
    assert hours_of(bars(stamps(days, "14:30", "20:59", "1min"))) == "14:30-21:00"


def test_inference_reads_on_until_it_has_seen_a_clock_change(monkeypatch):
    monkeypatch.setattr("gpujump.sampling.infer_options._ROWS_FOR_BARS", 200)
    monkeypatch.setattr("gpujump.sampling.infer_options._ROWS_FOR_HOURS", 200)
    winter = stamps(DAYS, "08:00", "16:25", "5min")
    summer = stamps(pd.bdate_range("2024-05-06", periods=5), "07:00", "15:25", "5min")
    batches = [batch_of(bars(times)) for times in (winter, summer)]
    hours = settle(SamplingOptions(), batches, kind="bars", tz="UTC")[0].hours
    assert (str(hours), hours.tz) == ("08:00-16:30", "Europe/London")


@pytest.mark.parametrize(("first", "last"), [("02:00", "08:00"), ("03:00", "11:30")])
def test_a_lone_symbol_of_another_market_is_named(first, last):
    most = [prices(stamps(DAYS[:3], "09:30", "16:00", "5min"), symbol=f"S{i}") for i in range(14)]
    lone = prices(stamps(DAYS[:3], first, last, "5min"), symbol="FAR")
    assert not scheme_for(pd.concat(most))[1].warnings
    (warning,) = scheme_for(pd.concat([*most, lone]))[1].warnings
    assert warning.startswith("most prices of FAR are outside")
