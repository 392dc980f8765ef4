"""What a study says of news, nights, markets and bursts, against a scan of the same paths."""

import numpy as np
import pandas as pd
import pytest

import gpujump as gj

MARKET = "ll1f + market(correlation=0.4, sectors=2, beta=[0.5, 1.5], index=true) + overnight"
JUMPS = [
    "poisson(rate=0.2, uniform=[0.2, 1], scale=daily, kind=market)",
    "poisson(rate=0.2, uniform=[0.3, 0.8], scale=daily)",
]
PATHS = {"every": "15min", "step": "15min", "seed": 4}
ALPHA = 0.05


def figures(result):
    return result.table.set_index(["measure", "method"]).sort_index()


def assert_is_the_mean(row, values):
    assert len(values) > 0
    assert (row.n, row.value) == (len(values), pytest.approx(np.mean(values)))


@pytest.fixture(scope="module")
def market():
    """One market of 12 assets and 150 days: the study, the truth and the scan."""
    study = gj.study(
        models=MARKET,
        jumps=[JUMPS],
        alpha=ALPHA,
        assets=12,
        path_days=150,
        days=1000,
        covariances=["rcov", "bipower"],
        **PATHS,
    )
    panel = gj.simulate(MARKET, jumps=JUMPS, assets=12, days=150, **PATHS)
    return figures(study), panel, gj.scan(panel, alpha=ALPHA, market="SIM000")


def days_with(panel, kind):
    jumps = panel.truth.jumps
    return np.isin(np.arange(len(panel)), jumps.row[jumps.kind == kind])


def test_gaps(market):
    study, panel, scan = market
    pvalues, jumped = scan.daily.overnight_pvalue, panel.truth.daily.overnight_jump_size != 0
    for measure, among in (("gap_size", ~jumped), ("gap_power", jumped)):
        assert_is_the_mean(study.loc[measure, "overnight"], pvalues[among].dropna() < ALPHA)


def test_cojumps(market):
    study, panel, scan = market
    common = panel.truth.jumps.query("kind == 'market'").drop_duplicates("start")
    assert_is_the_mean(study.loc["cojump_power", "cojumps"], common.start.isin(scan.cojumps.start))
    quiet = pd.Series(np.setdiff1d(panel.dates, common.date))
    listed = scan.cojumps.start.dt.tz_localize(None).dt.normalize()
    assert_is_the_mean(study.loc["cojump_size", "cojumps"], quiet.isin(listed))


def test_residuals_and_kinds(market):
    study, panel, scan = market
    own, common = days_with(panel, "own"), days_with(panel, "market")
    pvalues = scan.daily.residual_pvalue
    assert_is_the_mean(study.loc["residual_size", "residual"], pvalues[~own].dropna() < ALPHA)
    alone = scan.daily[own & ~common & pvalues.notna()]
    assert_is_the_mean(study.loc["residual_power", "residual"], alone.residual_pvalue < ALPHA)
    assert_is_the_mean(study.loc["residual_power", "robust"], alone.jump)

    planted = panel.truth.jumps.sort_values("kind").drop_duplicates(["symbol", "start"])
    found = scan.jumps.merge(planted, on=["symbol", "start"], suffixes=("", "_true"))
    for kind in ("market", "own"):
        called = found.kind[found.kind_true == kind]
        assert_is_the_mean(study.loc["kind_accuracy", kind], called == kind)


def test_betas(market):
    study, panel, scan = market
    stocks = panel.symbols != "SIM000"
    errors = (scan.daily.beta - panel.truth.daily.beta)[stocks]
    assert_is_the_mean(study.loc["beta_bias", "beta"], errors)
    assert study.loc["beta_rmse", "beta"].value == pytest.approx(np.sqrt(np.mean(errors**2)))
    truth = panel.truth.daily[stocks].groupby("symbol").beta.first()
    betas = scan.betas.set_index("symbol").loc[truth.index]
    for name in ("beta_continuous", "beta_jump"):
        assert_is_the_mean(study.loc["beta_bias", name], betas[name] - truth)
        within = (betas[name] - truth).abs() <= 1.96 * betas[f"{name}_se"]
        assert_is_the_mean(study.loc["beta_coverage", name], within)


def test_covariances(market):
    study, panel, _ = market
    returns = panel.returns.reshape(12, 150, -1).swapaxes(0, 1)
    truth = np.array([panel.truth.covariance(date) for date in np.unique(panel.dates)])
    errors, pairs = returns @ returns.swapaxes(1, 2) - truth, ~np.eye(12, dtype=bool)
    bias = errors[:, pairs].sum(axis=1) / truth[:, pairs].sum(axis=1)
    assert_is_the_mean(study.loc["covariance_bias", "rcov"], bias)
    squares = (errors**2).sum(axis=(1, 2)) / (truth**2).sum(axis=(1, 2))
    assert study.loc["covariance_rmse", "rcov"].value == pytest.approx(np.sqrt(squares.mean()))
    assert abs(study.loc["covariance_bias", "bipower"].value) < bias.mean()


def test_a_universe_too_small_for_a_market_has_no_figures_of_one():
    study = figures(gj.study(models="market", jumps=[JUMPS], assets=4, days=400, **PATHS))
    assert set(study.index.get_level_values("measure")) == {
        "cojump_size",
        "cojump_power",
        "covariance_bias",
        "covariance_rmse",
    }


def test_news_jumps_and_their_aftershocks():
    study = figures(gj.study(jumps="news", methods="robust", alpha=ALPHA, days=300, **PATHS))
    panel = gj.simulate("brownian", jumps="news", assets=3, days=100, **PATHS)
    planted, listed = panel.truth.jumps, gj.scan(panel, alpha=ALPHA).jumps
    pairs = listed.merge(planted, on=["symbol", "date"], suffixes=("", "_true"))
    for measure, count in (
        ("return_power", (pairs.start == pairs.start_true).sum()),
        ("aftershocks", (pairs.start > pairs.start_true).sum()),
    ):
        assert count > 0
        assert study.loc[measure, "robust"].value == pytest.approx(count / 300)


def test_coverage_of_bands(host_backend):
    methods = {"narrow": "rv(band=0.5)", "wide": "bv(band=0.95)"}
    study = figures(gj.study(methods=methods, days=300, backend=host_backend, **PATHS))
    panel = gj.simulate("brownian", assets=3, days=100, **PATHS)
    columns, iv = gj.compute(panel, methods), panel.truth.daily.iv
    for label in methods:
        covered = (columns[f"{label}_lower"] <= iv) & (iv <= columns[f"{label}_upper"])
        assert_is_the_mean(study.loc["coverage", label], covered)


def test_a_day_with_a_drift_burst_counts_toward_power():
    model, paths = "brownian + drift_burst(chance=0.5)", {"every": "1min", "step": "1min"}
    study = figures(gj.study(models=model, methods="drift_burst", days=100, **paths))
    panel = gj.simulate(model, days=100, **paths)
    flagged = gj.compute(panel, "drift_burst")["drift_burst_pvalue"] < 0.01
    burst = panel.truth.daily.burst_time.notna()
    assert_is_the_mean(study.loc["power", "drift_burst"], flagged[burst])
    assert_is_the_mean(study.loc["size", "drift_burst"], flagged[~burst])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measures": "cojump_size", "methods": "bns"}, "without the part market"),
        ({"measures": "gap_size"}, "without the part overnight"),
        ({"measures": "coverage", "methods": "rv"}, "those that do are bias"),
        ({"models": "market", "covariances": "rcv"}, "did you mean 'rcov'"),
        ({"models": "market", "assets": 1}, "assets must be"),
    ],
)
def test_what_cannot_be_measured_is_refused(keys, message):
    with pytest.raises(gj.InputError, match=message):
        gj.study(**keys)
