"""Volatility after jumps, drift bursts, nights and markets, against their closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gpujump as gj
from gpujump.cli.main import main
from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from tests.simulation.support import assert_mean, draw

MARKET = "market(correlation=0.4, sectors=2, sector_correlation=0.2, beta=[0.5, 1.5], index=true)"
ONE_STEP = {"assets": 4, "days": 4000, "every": "390min", "step": "390min"}
EVENTFUL = (
    f"llia + {MARKET} + poisson(kind=market, scale=spot) + poisson(kind=sector) + poisson"
    " + volatility_jump + drift_burst(chance=0.5, beta=0.2) + overnight(chance=0.3) + diurnal"
)


def test_a_jump_multiplies_volatility_and_the_excess_halves():
    calm = draw("count(mean=0.01, at=10:00)", 2).returns[0]
    news = draw("count(mean=0.01, at=10:00) + volatility_jump(factor=5, half_life=30min)", 2)
    factor = np.r_[np.ones(7), 1 + 4 * 0.5 ** (np.arange(71) / 6)]
    assert_allclose(news.returns[0], calm * factor, atol=1e-15)
    assert_allclose(news.iv, 1e-4 * np.mean(factor**2))


def test_the_excess_fades_through_the_night():
    batch = draw("count(at=1.0) + volatility_jump(factor=3, half_life=17.5h)", days=2)
    assert_allclose(batch.iv, [1e-4, 1e-4 * np.mean((1 + 0.5 ** (np.arange(78) / 210)) ** 2)])


def test_a_burst_follows_its_power_law_and_has_no_jump():
    burst = "drift_burst(size=0.03, at=12:00, duration=20min, alpha=0.75, reversal=0.5)"
    panel = gj.simulate(f"brownian(sigma=0) + {burst}", days=1, every="1min", step="10s")
    away = (np.arange(391) - 150) / 20
    depth = -0.03 * (1 - np.minimum(abs(away), 1) ** 0.25)
    expected = np.where(away < 0, depth, -0.015 + depth / 2)
    assert_allclose(panel.returns[0], np.diff(expected), atol=1e-15)
    (day,) = panel.truth.daily.itertuples()
    assert (day.n_jumps, day.burst_size, str(day.burst_time)[11:16]) == (0, -0.03, "12:00")


def test_volatility_can_burst_alone():
    batch = draw("drift_burst(size=0, beta=0.3, duration=30min, chance=0.25)", 2000)
    bursts = batch.burst_steps[:, 0] >= 0
    assert_mean(bursts, 0.25)
    assert_allclose(batch.iv, 1e-4 * np.where(bursts, (330 + 60 / 0.4) / 390, 1))
    assert not batch.events.any()


def test_gaps_are_student_t_with_jumps_and_join_the_days():
    night = "overnight(ratio=0.4, df=4, weekend=2, chance=0.1, jump=[2, 3])"
    options = {"every": "390min", "step": "390min", "start": "2024-01-03"}
    panel = gj.simulate("garch", frictions=night, assets=100, days=60, **options)
    truth = panel.truth.daily
    later = truth["date"] > "2024-01-03"
    assert (truth["overnight"][~later] == 0).all()
    assert_allclose(np.log(panel.open / np.roll(panel.close, 1))[later], truth["overnight"][later])
    before = np.sqrt(truth["iv"].shift())[later]
    jumps, gaps = (truth[name][later] / before for name in ("overnight_jump_size", "overnight"))
    assert_mean(jumps != 0, 0.1)
    assert abs(jumps[jumps != 0]).between(2, 3).all()
    ordinary = (gaps - jumps) / 0.4 / np.where(truth["date"][later].dt.day_of_week == 0, 2, 1)
    assert stats.kstest(ordinary, stats.t(4, scale=0.5**0.5).cdf).pvalue > 0.001


def test_correlations_are_as_asked():
    market = "market(correlation=0.4, sectors=2, sector_correlation=0.2, index=true)"
    panel = gj.simulate(f"brownian + {market} + overnight(df=50, chance=0)", **ONE_STEP)
    expected = np.array([[1, 0.4**0.5, 0.4**0.5, 0.4**0.5], [0, 1, 0.4, 0.6], [0, 0, 1, 0.4]])
    for moves in (panel.returns, panel.truth.daily["overnight"].to_numpy()):
        found = np.triu(np.corrcoef(moves.reshape(4, -1)))[:3]
        assert_allclose(found, expected, atol=4 * 0.84 / 4000**0.5)


def test_realized_covariance_converges_to_the_truth():
    model = f"ll2f + {MARKET} + poisson(kind=market) + poisson + volatility_jump + diurnal"
    panel = gj.simulate(model, assets=5, days=3, every="1s")
    jumps, continuous = panel.truth.jumps, panel.returns.copy()
    np.subtract.at(continuous, (jumps["row"], jumps["column"]), jumps["size"])
    for date in np.unique(panel.dates):
        returns, truth = continuous[panel.dates == date], panel.truth.covariance(date).to_numpy()
        errors = np.sqrt((returns**2) @ (returns**2).T)
        assert (abs(returns @ returns.T - truth) < 4 * errors).all()
        assert np.median(errors / truth) < 0.1  # or that would say little


def test_common_jumps_are_shared_and_the_index_has_no_others():
    market = MARKET.replace("index", "jump_beta=[1, 3], index")
    jumps = "count(kind=market) + count(kind=sector) + count"
    panel = gj.simulate(market, jumps=jumps, assets=5, days=1, step="10s")
    by_kind = dict(list(panel.truth.jumps.groupby("kind")))
    common, betas = by_kind["market"], panel.truth.daily["jump_beta"].to_numpy()
    assert common["time"].nunique() == 1 and betas[0] == 1 < betas[1:].min()
    assert_allclose(common["size"], common["size"].iloc[0] * betas)
    assert by_kind["sector"]["time"].factorize()[0].tolist() == [0, 1, 0, 1]
    assert by_kind["own"]["row"].tolist() == [1, 2, 3, 4] and by_kind["own"]["time"].is_unique


@pytest.mark.parametrize(("share", "correlation"), [(0, 0), (1, 1)])
def test_volatility_is_shared_as_asked(share, correlation):
    design = f"ll1f_fast + market(correlation=0, shared_volatility={share})"
    variances = draw(design, 2, 1000, every="30min").iv.reshape(2, -1)
    assert np.corrcoef(variances)[0, 1] == pytest.approx(correlation, abs=0.15)


def test_backends_and_blocks_change_nothing(backend, monkeypatch):
    whole = gj.simulate(EVENTFUL, assets=3, days=3, step="5min", backend="numpy")
    if backend != "cuda":
        monkeypatch.setattr(type(get_backend(backend)), "block_values", lambda _: 1)
    other = gj.simulate(EVENTFUL, assets=3, days=3, step="5min", backend=backend)
    assert_allclose(other.returns, whole.returns, atol=1e-13)
    pd.testing.assert_frame_equal(other.truth.daily, whole.truth.daily, rtol=1e-9)
    pd.testing.assert_frame_equal(other.truth.jumps, whole.truth.jumps, rtol=1e-9)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_command_writes_the_gaps_and_the_whole_truth(format, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Backend, "block_values", lambda self: 5000)
    flags = ["--assets=4", "--days=6", "--step=1min", "--out=prices", "--truth=truth"]
    assert main(["simulate", EVENTFUL, *flags, f"--format={format}"]) == 0
    made = gj.simulate(EVENTFUL, assets=4, days=6, step="1min")
    daily, jumps = (
        getattr(pd, f"read_{format}")(f"truth/{n}.{format}") for n in ("daily", "jumps")
    )
    assert list(daily) == list(made.truth.daily)
    assert jumps["kind"].tolist() == made.truth.jumps["kind"].tolist()
    assert_allclose(daily["beta"], made.truth.daily["beta"])
    prices = getattr(pd, f"read_{format}")(f"prices/SIM002.{format}")["price"].to_numpy()
    assert_allclose(np.log(prices[79::79] / prices[78:-1:79]), daily["overnight"][13:18])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("poisson(kind=market)", "needs a part such as market"),
        ("market + count(kind=sector)", r"such as market\(sectors=5\)"),
        ("market(correlation=0.95, sectors=2)", "below 1, together with"),
        ("market(beta=[2, 1])", "low <= high"),
        ("overnight + ticks(restart=true)", "rules out overnight"),
        ("overnight(df=2)", "above 2"),
        ("drift_burst(at=09:35)", "needs 10min of trading on either side"),
        ("volatility_jump(half_life=soon)", "half_life must be a positive length"),
    ],
)
def test_bad_input_names_its_cause(model, message):
    with pytest.raises(gj.InputError, match=message):
        gj.simulate(model, days=1, step="1min")
