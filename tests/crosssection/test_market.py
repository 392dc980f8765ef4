from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import gpujump as gj
from bench.factor_model import SD, factor_returns, panel_of
from gpujump.crosssection.market import shares_a_clock
from gpujump.crosssection.whole_panel import cross_section
from gpujump.engine.choice import get_backend
from tests.crosssection.partitioned import Scan

COLUMNS = ["beta", "beta_continuous", "idiosyncratic_rv", "residual_pvalue"]


def whole(panel, **options):
    return cross_section(panel, backend=get_backend("auto"), **options)


def at_most(count, trials, rate):
    return count <= stats.binom.ppf(0.999, trials, rate)


def awkward(dates=24):
    """14 assets and a market, with jumps, a half day, gaps, and dates of too few assets."""
    returns, market, _ = factor_returns(14, dates, 0.4, own_jumps=0.1, periodic=True)
    returns[:, [3, -2], 40] -= 9 * SD
    market[[3, -2], 40] -= 14 * SD
    returns[:, 5, 42:], market[5, 42:] = np.nan, np.nan
    returns[0, 6], returns[1, 6, 9], returns[2, 6, :30], returns[3, 7, ::2] = 0, np.inf, np.nan, 0
    panel = panel_of(returns, market)
    day = np.searchsorted(np.unique(panel.dates), panel.dates)
    absent = (day < 2) & (panel.codes < 7) | (day < dates - 4) & (panel.codes == 13)
    return panel[~(absent | (day == 8) & (panel.symbols == "MKT"))]


def assert_same(one, other, rtol=1e-9):
    for name in ("daily", "jumps", "cojumps", "betas"):
        assert len(one[name])
        pd.testing.assert_frame_equal(one[name], other[name], rtol=rtol, atol=1e-12)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("symbol", [None, "MKT"])
def test_partitions_change_nothing(symbol, causal):
    panel = awkward()
    one, many = Scan(symbol, causal).add(panel), Scan(symbol, causal, partitions=4).add(panel)
    assert_same(one, many)
    np.testing.assert_array_equal(one.market.returns, many.market.returns)
    for name, values in whole(panel, market=symbol, causal=causal).columns.items():
        np.testing.assert_allclose(many["daily"][name], values, rtol=1e-9)


@settings(max_examples=6)
@given(st.sampled_from([None, "MKT"]), st.integers(1, 23), st.integers(0, 9))
def test_a_causal_scan_may_be_split_anywhere_and_widened(symbol, split, extra):
    panel = awkward()
    later = panel.dates >= np.unique(panel.dates)[split]
    appended = Scan(symbol, True, 2).add(panel[~later]).add(panel[later].widen(78 + extra))
    assert_same(Scan(symbol, True).add(panel), appended)


def test_an_append_without_causal_goes_on_from_the_state():
    panel = awkward(100)
    later = panel.dates >= np.unique(panel.dates)[-3]
    once, appended = Scan().add(panel), Scan().add(panel[~later]).add(panel[later])
    one, other = (np.log(scan["daily"].residual_pvalue[later]) for scan in (once, appended))
    assert np.corrcoef(one, other)[0, 1] > 0.99
    assert appended["cojumps"].date.iloc[-1] == np.unique(panel.dates)[-2]


@pytest.mark.parametrize("symbol", [None, "MKT"])
def test_backends_agree(backend, symbol):
    panel = awkward(10)
    assert_same(Scan(symbol, backend=backend).add(panel), Scan(symbol, backend="numpy").add(panel))


@pytest.mark.parametrize(("factor", "dtype"), [(-100, "f8"), (1e-9, "f4")])
def test_scale_sign_and_type_change_no_beta(factor, dtype):
    panel = awkward()
    plain = whole(panel)
    scaled = whole(replace(panel, returns=(panel.returns * factor).astype(dtype)))
    for name in ("beta", "beta_continuous", "residual_pvalue"):
        tolerance = 1e-8 if dtype == "f8" else 2e-3
        np.testing.assert_allclose(scaled.columns[name], plain.columns[name], atol=tolerance)
    pd.testing.assert_frame_equal(scaled.betas.to_pandas(), plain.betas.to_pandas(), rtol=1e-3)


def test_daily_columns_are_least_squares_on_the_named_market():
    panel = awkward()
    daily, market = Scan("MKT").add(panel)["daily"], panel["MKT"]
    by_date = dict(zip(market.dates, market.returns, strict=True))
    for row, (own, date) in enumerate(zip(panel.returns, panel.dates, strict=True)):
        if date not in by_date or np.isinf(own).any() or not own.any():
            assert daily.loc[row, COLUMNS].isna().all()
            continue
        x, y = by_date[date][~np.isnan(own)], own[~np.isnan(own)]
        (slope,), (squares,), *_ = np.linalg.lstsq(x[:, None], y, rcond=None)
        assert daily.beta[row] == pytest.approx(slope, rel=1e-10)
        assert daily.idiosyncratic_rv[row] == pytest.approx(squares, rel=1e-10, abs=1e-18)
    assert daily.residual_pvalue[daily.symbol == "MKT"].isna().all()


def test_the_guess_says_where_there_is_a_market():
    panel = awkward()
    found = whole(panel)
    assert found.market.exists.tolist() == [False] * 2 + [True] * 22
    assert "mean of 12 to 15 assets, on the 22 of 24 dates" in found.market.describe()
    assert "MKT, is missing on 1 of 24 dates" in whole(panel, market="MKT").market.describe()
    with pytest.raises(gj.InputError, match="MKT"):
        whole(panel, market="MKR")


def test_kinds_and_residuals_of_jumps():
    returns, market, _ = factor_returns(5, 80, 0.5)
    returns[4] *= -1  # an inverse fund
    market[70, 30] = 20 * SD
    returns[:, 70, 30] = np.array([15, 12, -15, 0, -15]) * SD
    returns[0, 71, 10] += 12 * SD
    jumps = Scan("MKT").add(panel_of(returns, market))["jumps"]
    jumps = jumps[jumps["return"].abs() > 8 * SD]
    assert list(zip(jumps.symbol, jumps.kind, strict=True)) == [
        *[("A0000", "market"), ("A0000", "own"), ("A0001", "market"), ("A0002", "own")],
        *[("A0004", "market"), ("MKT", "market")],
    ]
    moves = np.sqrt(0.5) * np.array([20 * SD, market[71, 10], 20 * SD, 20 * SD, -20 * SD])
    np.testing.assert_allclose(jumps.residual[:5], jumps["return"][:5] - moves, atol=5 * SD)
    assert jumps.residual.iloc[5] == 0


def test_betas_are_unbiased_and_their_errors_true():
    generator = np.random.default_rng(1)
    own, market, deviation = factor_returns(400, 40, 0, own_jumps=0.2, periodic=True)
    continuous, at_jumps = generator.uniform(0, 2, (2, 400, 1, 1))
    jumps = np.zeros(market.shape)
    jumps[[5, 17, 22, 31], [3, 20, 41, 70]] = 60, -40, 30, -50
    jumps *= deviation
    # The theory supposes that no jump of the asset's own falls in the same interval.
    own[:, jumps != 0] = generator.normal(size=(400, 4)) * deviation[jumps != 0]
    found = whole(
        panel_of(own + continuous * market + at_jumps * jumps, market + jumps), market="MKT"
    )
    betas = found.betas.to_pandas()[:-1]
    errors = (betas.beta_continuous - continuous.ravel()) / betas.beta_continuous_se
    assert abs(errors.mean()) < 0.15 and 0.9 < errors.std() < 1.1
    # The market's diffusive move in a jump's interval loads on the continuous beta.
    x = (market + jumps)[found.market.jumped]
    truth = (continuous * market + at_jumps * jumps)[:, found.market.jumped] @ x / (x @ x)
    # Each error rests on ten returns or so, hence their mean square.
    errors = (betas.beta_jump - truth) / np.sqrt((betas.beta_jump_se**2).mean())
    assert abs(errors.mean()) < 0.15 and 0.9 < errors.std() < 1.1
    # A jump beta that differs from the continuous one is no jump of the asset's own.
    assert at_most((found.columns["residual_pvalue"][:-40][5::40] < 0.01).sum(), 400, 0.21)


def test_the_universes_market_keeps_a_common_jump_whole_and_one_assets_out():
    returns, _, _ = factor_returns(10, 2, 0.3)
    returns[:, 0, 20], returns[0, 1, 20] = 15 * SD, 500 * SD
    market = whole(panel_of(returns)).market
    assert market.returns[0, 20] == pytest.approx(15 * SD, rel=0.05)
    assert market.returns[1, 20] == pytest.approx(returns[1:, 1, 20].mean(), abs=0.5 * SD)
    assert np.argwhere(market.jumped).tolist() == [[0, 20]]


@pytest.mark.parametrize(
    ("assets", "correlation", "options"),
    [
        (5, 0.8, {"walk": 0.3}),
        (10, 0, {"own_jumps": 0.2, "periodic": True}),
        (50, 0.6, {"walk": 0.3}),
        (40, 0.2, {"sectors": 0.4, "own_jumps": 0.05}),
    ],
)
def test_correlation_makes_no_cojumps(assets, correlation, options):
    returns, _, _ = factor_returns(assets, 1500, correlation, **options)
    assert at_most(len(set(whole(panel_of(returns)).cojumps.dates)), 1500, 0.014)


def test_a_common_move_that_no_asset_shows_is_listed():
    returns, _, _ = factor_returns(200, 300, 0.2)
    planted = np.arange(0, 300, 3)
    returns[:, planted, planted % 78] += 2.7 * SD
    found = whole(panel_of(returns))
    listed = np.searchsorted(found.market.dates, found.cojumps.dates), found.cojumps.intervals
    assert len(set(zip(*listed, strict=True)) & {(day, day % 78) for day in planted}) >= 85

    returns, _, _ = factor_returns(100, 3, 0)
    returns[:, 1, 12] = -1.5 * SD
    (row,) = Scan(partitions=3).add(panel_of(returns))["cojumps"].itertuples()
    assert (row.count, list(row.symbols), row.direction, row.n_assets) == (0, [], "down", 100)
    assert (str(row.start), str(row.end)[11:16]) == ("2000-01-04 10:30:00+00:00", "10:35")
    assert row.mean_return == pytest.approx(-1.5 * SD, rel=0.05)


@pytest.mark.parametrize(("assets", "members"), [(2, 2), (6, 4), (200, 8)])
def test_a_few_clear_jumps_in_any_direction_are_a_cojump(assets, members):
    returns, _, _ = factor_returns(assets, 120, 0.4)
    returns[:members, 100, 33] += 15 * SD * (-1) ** np.arange(members)
    cojumps = Scan().add(panel_of(returns))["cojumps"].query("interval == 33")
    assert cojumps[["count", "direction"]].to_numpy().tolist() == [[members, "mixed"]]


@pytest.mark.parametrize(("assets", "dates"), [(1500, 3), (20, 250)])
@pytest.mark.parametrize("symbol", [None, "MKT"])
def test_the_residual_test_keeps_its_level_and_sees_hidden_jumps(assets, dates, symbol):
    returns, market, deviation = factor_returns(assets, dates, 0.7, periodic=True)
    asset, date = np.arange(assets), np.arange(assets) % dates
    slot = 7 * asset % 78
    returns[asset, date, slot] += 3.5 * deviation[date, slot]
    found = whole(panel_of(returns, market), market=symbol).columns
    plain, net = (found[name][:-dates] < 0.01 for name in ("robust_pvalue", "residual_pvalue"))
    jumped = asset * dates + date
    assert at_most(np.delete(net, jumped).sum(), len(net) - assets, 0.013)
    assert net[jumped].mean() > plain[jumped].mean() + 0.3


def test_tick_time_has_no_market():
    generator = np.random.default_rng(0)
    seconds = np.sort(generator.uniform(0, 23_400, (12, 900)), axis=1)
    ticks = pd.DataFrame(
        {
            "symbol": np.repeat(list("ABCDEFGHIJKL"), 900),
            "time": pd.Timestamp("2024-03-01 09:30") + pd.to_timedelta(seconds.ravel(), "s"),
            "price": 50 * np.exp(generator.normal(0, 1e-3, seconds.shape).cumsum(axis=1).ravel()),
        }
    )
    assert whole(gj.read(ticks, every="5min")).market.exists.all()
    assert shares_a_clock(gj.Panel.from_returns(np.zeros((2, 7))).widen(9))
    scan = Scan().add(gj.read(ticks, sampling="tick", ticks=10))
    assert scan.market.describe() is None
    assert scan["daily"][COLUMNS].isna().all(axis=None)


@pytest.mark.parametrize("symbol", [None, "SPY"])
def test_the_feds_press_conference_is_one_market_event(shared_data, symbol):
    scan = Scan(symbol, partitions=3).add(gj.read(shared_data / "equities", tz="America/New_York"))
    instant = pd.Timestamp("2025-10-29 14:35", tz="America/New_York")
    jumps, cojumps = scan["jumps"], scan["cojumps"]
    jumps, cojumps = jumps[jumps.start == instant], cojumps[cojumps.date == instant.date()]
    assert len(jumps) >= 10 and set(jumps.kind) == {"market"}
    assert cojumps[["start", "direction"]].to_numpy().tolist() == [[instant, "down"]]
