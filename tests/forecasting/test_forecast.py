"""Forecasts against a fit per day by statsmodels, a known truth, and real stocks."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, strategies as st
from pytest import approx

import gpujump as gj
from gpujump.cli.main import main
from gpujump.forecasting.inference import compare_forecasts, forecast_coefficients

NUMBERS = ["forecast", "lower", "upper"]
FAMILY = ["har", "har_j", "har_cj", "harq", "shar"]
MODELS = ["auto", "har", "har_cj(log=true)", "harq(pooled=true)", "shar(log=true, pooled=true)"]


def universe(assets=3, days=130, seed=0):
    """Log variance is a persistent state plus noise; `truth` is tomorrow's mean given the state."""
    random, shape = np.random.default_rng(seed), (assets, days)
    state = random.normal(0, 0.2, shape)
    for day in range(1, days):
        state[:, day] += 0.95 * state[:, day - 1]
    level = random.normal(-9, 1, (assets, 1))
    rv = np.exp(level + state + random.normal(0, 0.3, shape))
    columns = {
        "n": np.full(shape, 78),
        "rv": rv,
        "bv": rv * random.uniform(0.7, 1.1, shape),
        "rq": rv**2 * random.uniform(1, 3, shape),
        "rs_down": rv * random.uniform(0.3, 0.7, shape),
        "jump_variation": rv * random.choice([0, 0, 0, 0.3], shape),
        "truth": np.exp(level + 0.95 * state + (0.2**2 + 0.3**2) / 2),
    }
    labels = [[f"S{k:03}" for k in range(assets)], pd.bdate_range("2020-01-06", periods=days)]
    index = pd.MultiIndex.from_product(labels, names=["symbol", "date"])
    return pd.DataFrame({k: v.ravel() for k, v in columns.items()}, index).reset_index()


def regression(days, model, horizon, log=False, pooled=False):
    """One asset's regressors and outcome, as the papers write them, and the outcome's unit."""

    def means(values):
        return [values.rolling(window).mean() for window in (1, 5, 22)]

    unit = np.exp(np.log(days.rv).expanding().mean()) if log else days.rv.expanding().mean()
    unit = unit if pooled else 1 + 0 * unit
    har, jumps = means(days.rv), days.jump_variation
    variances, others = {
        "har": (har, []),
        "har_j": (har, [(days.rv - days.bv).clip(0)]),
        "har_cj": (means(days.rv - jumps), means(jumps)),
        "harq": (har, [days.rv * days.rq**0.5 / unit]),
        "shar": ([days.rv - days.rs_down, days.rs_down, *har[1:]], []),
    }[model]
    form = np.log if log else np.positive
    x = pd.concat([1 + 0 * unit, *(form(v / unit) for v in variances + others)], axis=1)
    return x, form(days.rv.rolling(horizon).mean().shift(-horizon) / unit), unit


def assert_same(a, b):
    np.testing.assert_allclose(a[NUMBERS], b[NUMBERS], rtol=1e-7)


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize(
    ("model", "log", "horizon"), [*((name, False, 1) for name in FAMILY), ("shar", True, 5)]
)
def test_running_sums_equal_a_fit_per_day(model, log, horizon, pooled):
    daily = universe().drop(range(130, 150))  # a late listing
    found = gj.forecast(daily, f"{model}(log={log}, pooled={pooled})", horizon)
    assets = [days.set_index("date") for _, days in daily.groupby("symbol")]
    fits = [regression(days, model, horizon, log, pooled) for days in assets]
    for date in assets[1].index[-25::8]:
        known = [(x[:date][21:-horizon], y[:date][21:-horizon]) for x, y, _ in fits]
        x, y = map(np.concatenate, zip(*(known if pooled else known[1:2]), strict=True))
        scale = np.abs(x).max(axis=0)
        fit = sm.OLS(y, x / scale).fit()
        expected = fits[1][0].loc[date] @ (fit.params / scale)
        expected = (np.exp(expected + fit.scale / 2) if log else expected) * fits[1][2][date]
        got = found.query("symbol == 'S001' and date == @date").forecast.item()
        assert got == approx(expected, rel=1e-7)


@pytest.mark.parametrize("model", FAMILY)
def test_newey_west_errors_equal_statsmodels(model):
    daily = universe().drop(range(130, 150))
    x, y, _ = regression(daily.query("symbol == 'S001'"), model, 5)
    scale = x.abs().max().to_numpy()
    fit = sm.OLS(y[21:-5], x[21:-5] / scale).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
    found = forecast_coefficients(daily, model, 5).query("symbol == 'S001'")
    np.testing.assert_allclose(found.coefficient, fit.params / scale, rtol=1e-7)
    np.testing.assert_allclose(found.std_error, fit.bse / scale, rtol=1e-7)
    np.testing.assert_allclose(found.pvalue, fit.pvalues, rtol=1e-6)
    assert (found.n == fit.nobs).all()


def test_pooled_errors_equal_driscoll_and_kraays():
    daily = universe()
    parts = [regression(days, "har", 1, True, True) for _, days in daily.groupby("symbol")]
    x, y = (np.concatenate([part[k][21:-1] for part in parts]) for k in (0, 1))
    options = {"time": np.tile(np.arange(108), 3), "maxlags": 5, "use_correction": False}
    fit = sm.OLS(y, x).fit(cov_type="hac-groupsum", cov_kwds=options)
    found = forecast_coefficients(daily, "har(log=true, pooled=true)")
    np.testing.assert_allclose(found[["coefficient", "std_error"]].T, [fit.params, fit.bse])


def test_jumps_that_never_come_drop_out():
    daily = universe().assign(jump_variation=0.0)
    plain, split = (gj.forecast(daily, model).forecast[100:130] for model in ("har", "har_cj"))
    np.testing.assert_allclose(split, plain, equal_nan=False)
    jumps = forecast_coefficients(daily, "har_cj").query("term.str.startswith('jump')")
    assert (jumps.coefficient == 0).all()
    assert jumps.std_error.isna().all()


def test_losses_and_diebold_mariano_by_their_definition():
    daily = universe()
    outcome = daily.groupby("symbol").rv.shift(-1)
    forecasts = pd.concat([gj.forecast(daily, m).forecast for m in ("har", "auto")], axis=1)
    ratios = forecasts.rdiv(outcome, axis=0).dropna()
    losses = ratios - np.log(ratios) - 1
    by_date = (losses.iloc[:, 1] - losses.iloc[:, 0]).groupby(daily.date).mean()
    fit = sm.OLS(by_date.to_numpy(), np.ones(len(by_date)))
    fit = fit.fit(cov_type="HAC", cov_kwds={"maxlags": 5})
    found = compare_forecasts(daily, "auto")
    assert found.qlike.tolist() == approx(losses.mean().tolist())
    assert (found.qlike_stat[1], found.qlike_pvalue[1]) == approx((*fit.tvalues, *fit.pvalues))
    errors = forecasts.sub(outcome, axis=0).dropna() ** 2
    assert found.mse.tolist() == approx(errors.mean().tolist(), abs=0)


@pytest.mark.parametrize("horizon", [1, 5])
def test_auto_is_unbiased_and_its_intervals_cover(horizon):
    daily = universe(100, 400)
    outcome = daily.groupby("symbol").rv.transform(
        lambda v: v.rolling(horizon).mean().shift(-horizon)
    )
    found = gj.forecast(daily, horizon=horizon, level=0.9).assign(outcome=outcome).dropna()
    assert found.outcome.between(found.lower, found.upper).mean() == approx(0.9, abs=0.02)
    assert (found.outcome / found.forecast).mean() == approx(1, abs=0.03)
    assert np.corrcoef(np.log([found.forecast, daily.truth[found.index]]))[0, 1] > 0.95


@given(st.sampled_from(MODELS), st.integers(1, 6), st.integers(0, 129), st.integers(0, 99))
def test_later_days_row_order_and_units_change_nothing(model, horizon, cut, seed):
    daily = universe(seed=seed).sample(frac=0.95, random_state=seed)
    daily.loc[daily.index[::30], "n"] = 42
    whole = gj.forecast(daily, model, horizon)
    last = pd.bdate_range("2020-01-06", periods=130)[cut]
    early = daily[daily.date <= last].sort_index()
    early[["rv", "bv", "rs_down", "jump_variation", "rq"]] *= [1e4] * 4 + [1e8]
    part = gj.forecast(early, model, horizon)
    assert_same(part[NUMBERS] / 1e4, whole[whole.date <= last])
    assert whole.dropna().eval("0 < lower <= forecast <= upper").all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("fault", [{"n": 42}, {"rv": 0}, {"rv": np.nan}, {"rv": np.inf}])
def test_a_short_or_broken_day_is_passed_over(model, fault):
    daily = universe()
    daily.loc[100, list(fault)] = list(fault.values())
    found = gj.forecast(daily, model)
    assert_same(found.drop(100), gj.forecast(daily.drop(100), model))
    assert found.forecast[100] == found.forecast[99] > 0


@pytest.mark.parametrize("by", [1e-12, 1e8])
def test_one_wild_day_hardly_moves_auto(by):
    daily = universe(10, 200)
    wild = daily.assign(rv=daily.rv * np.where(daily.index == 100, by, 1))
    ratio = (gj.forecast(wild).forecast / gj.forecast(daily).forecast).drop(range(100, 125))
    assert ratio.dropna().between(0.8, 1.25).all()


def test_after_a_long_pause_the_averages_start_afresh():
    daily = universe(days=250).drop(range(100, 160))
    found = gj.forecast(daily, "har").query("symbol == 'S000'").forecast
    assert found[99:122].isna().tolist() == [False] + [True] * 21 + [False]
    assert forecast_coefficients(daily, "har").n[0] == (100 - 22) + (90 - 22)


def test_a_forecast_is_positive_where_the_fit_is_not():
    daily = universe(1)
    daily["rv"] = np.where(daily.index % 2, 1.0, 2.0) * np.where(daily.index == 100, 50, 1)
    assert gj.forecast(daily, "har").forecast[100] == approx(daily.rv[79:101].mean())


def test_any_table_of_dates_and_rv_will_do():
    daily = universe(1)[["symbol", "date", "rv"]]
    expected = gj.forecast(daily)
    assert list(expected) == ["symbol", "date", *NUMBERS]
    assert_same(gj.forecast(daily.set_index(["symbol", "date"])), expected)
    assert_same(gj.forecast(daily.drop(columns="symbol").astype({"date": str})), expected)
    assert_same(gj.forecast(daily.astype({"symbol": "category"})), expected)
    assert gj.forecast(daily[:0]).empty
    assert gj.forecast(daily, horizon=500).forecast.isna().all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.drop(columns="rv"), {}, "need a column rv"),
        (lambda d: d.drop(columns="rs_down"), {"model": "shar"}, "-m rs_down"),
        (lambda d: pd.concat([d, d[:1]]), {}, "more than one row"),
        (lambda d: d.assign(rv="high"), {}, "must hold numbers"),
        (lambda d: d.rv.to_numpy(), {}, "not a ndarray"),
        (lambda d: d, {"model": "garch"}, "unknown model"),
        (lambda d: d, {"model": "har(logs=true)"}, "did you mean 'log'"),
        (lambda d: d, {"horizon": 0}, "at least 1"),
        (lambda d: d, {"level": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.forecast(change(universe(1, 30)), **options)


def test_real_stocks_by_function_and_command(shared_data, tmp_path, capsys):
    result = gj.scan(shared_data / "equities", out=tmp_path / "out")
    qlike = compare_forecasts(result, "auto").qlike
    assert qlike[1] < 0.92 * qlike[0]

    latest = gj.forecast(tmp_path / "out", "HAR-CJ", 5).groupby("symbol").tail(1)
    assert main(["forecast", result.path, "--model", "har_cj", "--horizon", "5", "--csv"]) == 0
    assert_same(pd.read_csv(io.StringIO(capsys.readouterr().out)), latest)
    for flags, word in [([], "SPY"), (["--compare"], "harq"), (["--coefficients"], "rv_week")]:
        assert main(["forecast", result.path, *flags]) == 0
        assert word in capsys.readouterr().out
