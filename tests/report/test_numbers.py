"""What is drawn equals what pandas makes of the result's tables, or what was planted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.stats import binom

import gpujump as gj
from gpujump.report import wording
from gpujump.report.findings import Findings
from gpujump.report.time_of_day import Day, Paths, members_of
from tests.report import scans


def test_shares_by_date_and_symbol():
    result = scans.planted()
    found, tested = Findings(result), result.daily.dropna(subset="robust_pvalue")
    np.testing.assert_allclose(found.by_date.share, tested.groupby("date")["jump"].mean())
    np.testing.assert_allclose(found.by_symbol.share, tested.groupby("symbol")["jump"].mean())
    windows = tested.groupby("date")["jump"].agg(["sum", "size"]).rolling(21).sum()
    np.testing.assert_allclose(found.average_share(), windows["sum"] / windows["size"])
    assert found.symbols[found.ranking()[0]] == "CCC"
    assert np.flatnonzero(found.untested_share()).tolist() == [10, 11]
    assert found.zero_share()[10] == pytest.approx(1 / 6)


def test_agreement():
    result = scans.planted()
    tests = Findings(result).agreement()
    flags = result.daily[[f"{label}_pvalue" for label in tests.labels]] < 0.01
    expected = [flags[flags[column]].mean().to_numpy() for column in flags]
    assert tests.labels[0] == "robust"
    np.testing.assert_allclose(tests.shares, expected)


def test_the_signature_follows_the_noise():
    """With noise of variance v, the realized variance of n returns is IV + 2 n v."""
    errors = np.random.default_rng(1).normal(0, 1e-3, (6, 70, 79))
    curve = Findings(scans.scan(scans.panel_of(scans.noise(6, 70) + np.diff(errors)))).signature()
    returns = np.ceil(23_400 / curve.lengths)
    assert curve.labels[:3] == ["5min", "10min", "15min"]
    np.testing.assert_allclose(curve.volatility, np.sqrt(78e-6 + 2e-6 * returns), rtol=0.05)
    assert "bid-ask bounce" in wording.signature(curve)
    assert "little sign" in wording.signature(Findings(scans.planted()).signature())


def test_the_profile_and_jump_rate_by_time_of_day():
    result = scans.planted()
    day = Day(result)
    expected = np.quantile(result._overview.assets["profile"], [0.1, 0.5, 0.9], axis=0)
    np.testing.assert_allclose(day.profile(), expected, rtol=1e-6)
    assert day.labels()[day.jump_rate().argmax()] == "14:00"
    assert day.jump_rate().sum() * (6 * 70 - 2) == pytest.approx(len(result.jumps))
    assert day.ticks()[:2] == [(6, "10:00"), (18, "11:00")]


def test_the_clock_is_right_after_a_lunch_break():
    times = pd.date_range("2024-03-01 09:00", "2024-03-01 15:00", freq="5min")
    levels = scans.noise(1, 1, 73).cumsum() + 0.05 * (times > "2024-03-01 13:00")
    prices = pd.DataFrame({"time": times, "price": np.exp(levels)})
    day = Day(scans.scan(prices, session="09:00-11:30,12:30-15:00", every="5min", bar_time="end"))
    assert day.labels()[np.nanargmax(day.jump_rate())] == "13:00"
    assert day.axis_name == "Time of day (as in the input)"


def test_paths_are_on_the_local_clock_in_winter_and_in_summer():
    result, returns = scans.planted(), scans.planted_returns()
    largest = Paths.of(result._overview.shown("largest"), result.run)
    times, values, _ = largest.points(0)
    assert (largest.symbols[0], largest.starts[0]) == ("BBB", 10 * 3600)
    np.testing.assert_array_equal(times, 9.5 * 3600 + 300 * np.arange(79))
    np.testing.assert_allclose(values[1:], returns[1, 3].cumsum())
    paths, members = (
        Paths.of(result._overview.top["paths"], result.run),
        members_of(result, "widest")[0],
    )
    assert sorted(paths.symbols[i] for i in members) == scans.SYMBOLS[:5]
    assert set(paths.starts[members]) == {14 * 3600}


@pytest.mark.parametrize(("width", "every", "stride"), [(78, "5min", 1), (1560, "15s", 4)])
def test_the_band_is_the_spread_of_a_drawn_step(width, every, stride):
    returns = scans.noise(1, 30, width)
    returns[0, 7, 41] = 0.05
    result = scans.scan(scans.panel_of(returns, every=every), ["rv"])
    paths = Paths.of(result._overview.shown("largest"), result.run)
    spreads = paths.points(0)[2]
    assert np.nanmedian(spreads) == pytest.approx(1e-3 * stride**0.5, rel=0.2)
    assert spreads[paths.jump_point(0)] == pytest.approx(1e-3, rel=0.35)


def test_a_jump_against_the_market_is_in_the_cojump_but_did_not_go_with_it():
    result = scans.desk()
    symbols = result._overview.top["paths"]["symbol"].to_numpy()
    followers, members = (set(symbols[members_of(result, n)[0]]) for n in ("market", "widest"))
    assert "S13" in members - followers and followers <= set(scans.DESK[:12])


def test_betas_are_the_results_with_the_clearest_difference_first():
    result = scans.desk()
    betas = Findings(result).betas
    table = result.betas.iloc[betas.rows]
    np.testing.assert_array_equal(np.transpose(betas[1:]), table.filter(like="beta_"))
    errors = np.hypot(table["beta_continuous_se"], table["beta_jump_se"])
    apart = (table["beta_jump"] - table["beta_continuous"]).abs() / errors
    assert apart.is_monotonic_decreasing and {"S02", "S12"} <= set(table["symbol"][:3])


def test_each_forecast_stands_beside_the_day_that_it_is_for():
    result = scans.desk()
    outlook = Findings(result).outlook
    assert len(outlook.symbols) == 12 and "S06" in outlook.symbols[:2]
    daily = result.daily[result.daily["symbol"].isin(outlook.symbols)][["symbol", "date", "rv"]]
    both = gj.forecast(daily).merge(daily)
    rv, forecast, lower, upper = (
        both.pivot(index="symbol", columns="date", values=name).loc[outlook.symbols].to_numpy()
        for name in ("rv", "forecast", "lower", "upper")
    )
    np.testing.assert_allclose(outlook.outcome[:, :-1] ** 2, rv, rtol=1e-6)
    np.testing.assert_allclose(outlook.forecast[:, 1:] ** 2, forecast, rtol=1e-4)
    inside = (lower[:, :-1] <= rv[:, 1:]) & (rv[:, 1:] <= upper[:, :-1])
    assert outlook.coverage() == (inside.sum(), np.isfinite(lower[:, :-1]).sum())


def test_forecasts_rest_on_the_latest_whole_days_after_a_correction(tmp_path, monkeypatch):
    for module in ("results.overview", "scanning.tallies"):
        monkeypatch.setattr(f"gpujump.{module}.RECENT_DATES", 50)
    returns, options = scans.noise(3, 70), {"out": tmp_path / "out", "causal": True}
    returns[1, 60, 42:] = np.nan  # a half day
    scans.scan(scans.panel_of(returns[:, :66]), ["rv"], **options)
    returns[2, 64] *= 2
    result = scans.scan(scans.panel_of(returns), ["rv"], append=True, partition_size=1, **options)
    outlook = Findings(result).outlook
    rows = [scans.SYMBOLS.index(symbol) for symbol in outlook.symbols]
    expected = np.sqrt((returns[rows, -50:] ** 2).sum(axis=2))
    np.testing.assert_allclose(outlook.outcome[:, :-1], expected, rtol=1e-6)
    np.testing.assert_array_equal(outlook.dates, scans.DATES[-50:])


@pytest.mark.parametrize("case", [(1, 1, 0.5), (3, 40, 0.01), (50_400, 5_000_000, 0.01)])
def test_the_binomial_tail(case):
    assert wording._upper_tail(*case) == pytest.approx(binom.sf(case[0] - 1, *case[1:]))


@given(st.integers(1, 3000), st.integers(1, 60), st.sampled_from([0.001, 0.01, 0.05]))
def test_an_excess_is_claimed_only_beyond_chance(quiet, jumped, alpha):
    unlikely = binom.sf(jumped - 1, quiet + jumped, alpha) < 0.05
    assert ("more than chance" in wording._verdict(jumped, quiet + jumped, alpha)) == unlikely
