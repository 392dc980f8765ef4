import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from bench.calibration import panel_of
from bench.calibration_designs import design, u_shape
from gpujump.engine.backend import Backend
from gpujump.methods.intraday import estimators, regressors
from tests.intraday import naive
from tests.intraday.support import normal

ESTIMATORS = ("sd", "shorth", "wsd", "ols", "ml", "tml")
every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@every_estimator
def test_estimators_are_the_papers(backend, estimator):
    returns, time = normal(0, 31, 12) * u_shape(12), np.linspace(0, 1, 12)
    returns[::4, 5] += 0.01
    own = np.column_stack([time, time**2])
    options = {"regressors": own} if estimator in ("ols", "ml", "tml") else {}
    factor = gj.periodicity(returns, estimator, backend=backend, **options)
    assert_allclose(factor, [naive.periodicity(returns, estimator, own)], rtol=1e-5)


@pytest.mark.parametrize(
    ("squared_jump", "published"),
    [
        (0, (0.032, 0.049, 0.038, 0.014, 0.009, 0.010)),
        (0.1, (0.080, 0.050, 0.038, 0.014, 0.022, 0.010)),
        (1, (0.269, 0.050, 0.037, 0.015, 0.076, 0.010)),
    ],
)
def test_boudt_table_1(cpu, squared_jump, published):
    """Its first three rows. The paper's periodicity is not given; this one has the same range."""
    generator, shape = np.random.default_rng(1), (12, 500, 288)
    truth = naive.normalised(np.exp(0.27 * np.sin(2 * np.pi * np.arange(288) / 288)))
    returns = generator.standard_normal(shape) / np.sqrt(288)
    jumps = generator.random(shape) < 1 / 288
    sizes = generator.uniform(1, 2, jumps.sum()) * generator.choice([-1, 1], jumps.sum())
    returns[jumps] += np.sqrt(squared_jump) * sizes
    panel = panel_of(returns * truth)
    for estimator, expected in zip(ESTIMATORS, published, strict=True):
        parametric = estimator in ("ols", "ml", "tml")
        factor = gj.periodicity(panel, estimator, harmonics=10 if parametric else 5)
        # Three standard errors of a root mean square of 12 x 22 or 12 x 288 errors, and rounding.
        allowed = expected * 3 / np.sqrt(2 * 12 * (22 if parametric else 288)) + 0.0005
        allowed += 0.03 * expected * (estimator == "sd" and squared_jump > 0)  # few jumps a slot
        assert abs(rms(factor - truth) - expected) < allowed, estimator


@pytest.mark.parametrize("minutes", [1, 5])
@pytest.mark.parametrize("estimator", ["sd", "wsd"])
def test_close_to_highfrequency(shared_data, minutes, estimator):
    """With 22 days, one return on the other side of WSD's cut-off moves a slot by a tenth."""
    days = pd.read_csv(shared_data / "peer" / f"returns_{minutes}min.csv")
    panel = gj.Panel.from_returns(days.iloc[:, 2:].to_numpy(), symbols=days["symbol"].to_numpy())
    peer = pd.read_csv(shared_data / "peer" / "periodicity.csv")
    peer = peer[(peer["minutes"] == minutes) & (peer["estimator"] == estimator.upper())]
    expected = peer.pivot(index="symbol", columns="slot", values="factor").to_numpy()
    gaps = np.abs(gj.periodicity(panel, estimator).to_numpy() / expected - 1)
    assert np.median(gaps, axis=1).max() < 0.02
    assert np.mean(gaps < 0.03) > (0.99 if estimator == "sd" else 0.85)


@every_estimator
def test_zeros_half_days_and_flat_days_do_not_distort(estimator):
    generator = np.random.default_rng(2)
    clean = design(generator, 8, 400, 78)
    spoilt = clean * (generator.random(clean.shape) > 0.4)
    spoilt[:, ::3, 26:], spoilt[:, 1::10], spoilt[:, 5, 7] = np.nan, 0, np.inf
    ratio = gj.periodicity(panel_of(spoilt), estimator) / gj.periodicity(panel_of(clean), estimator)
    assert_allclose(ratio.to_numpy().reshape(8, 6, 13).mean(axis=(0, 2)), 1, atol=0.04)


@every_estimator
def test_slots_that_never_move_are_nan(estimator):
    returns = normal(3, 200, 40)
    returns[:, 10:14], returns[:, 30:] = 0, np.nan
    factor = gj.periodicity(returns, estimator).to_numpy()[0]
    assert np.flatnonzero(np.isnan(factor)).tolist() == [*range(10, 14), *range(30, 40)]
    assert_allclose(np.nanmean(factor**2), 1)
    assert np.nanmax(np.abs(factor - 1)) < 0.3


def test_prices_that_move_a_tick_at_a_time_have_a_wsd():
    returns = np.random.default_rng(4).choice([-1e-3, 0, 1e-3], (100, 40))
    assert_allclose(gj.periodicity(returns), 1, rtol=1e-9)


def test_the_median_removes_the_bias_of_a_drift():
    panel = panel_of(design(np.random.default_rng(5), 8, 250, 78, drift=15))
    plain, centred = (gj.periodicity(panel, centre=c).mean() for c in ("none", "median"))
    assert rms(plain - u_shape(78)) > 0.2
    assert rms(centred - u_shape(78)) < 0.04


@pytest.mark.parametrize("estimator", ["wsd", "tml"])
def test_a_weekly_cycle_follows_the_dates(estimator):
    dates = pd.date_range("2024-01-03", periods=1400)
    dates = dates[dates.day_of_week != 5]
    returns = normal(6, len(dates), 40)
    returns[dates.day_of_week == 4] *= u_shape(40)
    factor = gj.periodicity(gj.Panel.from_returns(returns, "A", dates), estimator, cycle="week")
    assert list(factor.loc["A"].index[[0, 4, 5]]) == ["Monday", "Friday", "Sunday"]
    assert rms(factor.loc["A", "Friday"] - u_shape(40)) < 0.1
    assert rms(factor.loc["A", "Sunday"] - 1) < 0.1


def test_the_papers_design_has_54_regressors_and_is_recovered():
    x = regressors.boudt(288)
    assert regressors.basis(x).shape == (1440, 54)
    time = np.arange(1, 289)
    truth = np.tile(np.exp(0.2 * np.cos(2 * np.pi * time / 288)), (5, 1))
    truth *= np.exp(0.8 * (time >= 127) * (1 - ((time - 127) / 288) ** 3))  # Europe opens
    truth /= np.sqrt((truth**2).mean(axis=1, keepdims=True))
    returns = normal(7, 1000, 288) * np.tile(truth, (200, 1))
    preset = gj.periodicity(returns, "tml", cycle="week", regressors="boudt")
    assert rms(preset - truth) < 0.02
    own = gj.periodicity(returns, "tml", cycle="week", regressors=x.reshape(5, 288, 53))
    assert_allclose(own, preset)


@pytest.mark.parametrize("estimator", ["wsd", "tml"])
def test_assets_do_not_affect_each_other(monkeypatch, estimator):
    returns = normal(8, 100, 30)
    returns[3, 20:] = np.nan
    panel = gj.Panel.from_returns(returns, symbols=["B"] * 60 + ["A"] * 38 + ["C"] * 2)
    together = gj.periodicity(panel, estimator)
    assert list(together.index) == ["A", "B", "C"]
    assert_allclose(together.loc[["A"]], gj.periodicity(returns[60:98], estimator, backend="numpy"))
    monkeypatch.setattr(Backend, "block_values", lambda self: 600)
    assert_allclose(gj.periodicity(panel, estimator), together)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "wds"}, "did you mean 'wsd'"),
        ({"cycle": "month"}, "Valid: day, week"),
        ({"centre": "mean"}, "Valid: none, median"),
        ({"estimator": "ml", "regressors": "furier"}, "did you mean 'fourier'"),
        ({"estimator": "ml", "regressors": np.ones((7, 2))}, "a row per interval"),
        ({"estimator": "ml", "regressors": np.full(20, np.nan)}, "finite"),
        ({"regressors": np.ones(20)}, "takes no regressors"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.periodicity(normal(0, 10, 20), **options)


def test_blocks_shrink_when_memory_runs_out(monkeypatch):
    panel = gj.Panel.from_returns(normal(0, 120, 20), symbols=np.repeat(list("ABCD"), 30))
    whole, day_ratios = gj.periodicity(panel), estimators.day_ratios

    def cramped(rows, *more):
        if len(rows) > 60:
            raise MemoryError
        return day_ratios(rows, *more)

    monkeypatch.setattr(estimators, "day_ratios", cramped)
    np.testing.assert_allclose(gj.periodicity(panel), whole, rtol=1e-12)
