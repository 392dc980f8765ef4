import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import gpujump as gj
from bench.factor_model import SD, factor_returns, panel_of
from gpujump.cli.main import main

DAY = "2000-01-03"
ESTIMATORS = [
    *("rcov", "bipower", "threshold", "jump", "semicov", "semicov(part=mixed)"),
    *("kernel", "preaveraged", "hayashi_yoshida"),
]


def one_day(returns, estimator="rcov", **options):
    return gj.covariance(panel_of(returns[:, None]), estimator, **options).to_numpy(DAY)


def awkward():
    """A half day, a late start, zeros, and assets that are flat, infinite, empty and absent."""
    returns, _, _ = factor_returns(5, 4, 0.4, own_jumps=0.5)
    returns[:, 1, 42:], returns[0, 0, :9], returns[1, :, ::3] = np.nan, np.nan, 0
    returns[2, 2], returns[3, 2, 5], returns[4, 2] = 0, np.inf, np.nan
    return panel_of(returns)[1:]


def bipower(a, b):
    def variation(r):
        return np.pi / 2 * len(r) / (len(r) - 1) * sum(abs(x * y) for x, y in itertools.pairwise(r))

    return (variation(a + b) - variation(a - b)) / 4


def kernel(a, b, lags=4):
    def parzen(u):
        return 1 - 6 * u**2 + 6 * u**3 if u < 0.5 else 2 * max(1 - u, 0) ** 3

    pairs = itertools.product(enumerate(a), enumerate(b))
    return sum(parzen(abs(i - j) / (lags + 1)) * x * y for (i, x), (j, y) in pairs)


def preaveraged(a, b):
    """Christensen, Kinnebrock and Podolskij's formula, with their finite-sample constants."""
    n, k = len(a), int(0.8 * np.sqrt(len(a)))
    g = np.array([min(j / k, 1 - j / k) for j in range(k + 1)])
    psi1, psi2 = k * (np.diff(g) ** 2).sum(), (g**2).sum() / k
    total = sum((g[1:k] @ a[i : i + k - 1]) * (g[1:k] @ b[i : i + k - 1]) for i in range(n - k + 2))
    bias = psi1 / (k**2 / n * psi2) / (2 * n)
    return (n / (n - k + 2) / (psi2 * k) * total - bias * (a @ b)) / (1 - bias)


def hayashi_yoshida(a, b):
    def spans(r):
        return list(itertools.pairwise([-1, *np.flatnonzero(r)]))

    pairs = itertools.product(spans(a), spans(b))
    return sum(a[t] * b[v] for (s, t), (u, v) in pairs if max(s, u) < min(t, v))


@pytest.mark.parametrize(
    ("estimator", "naive"),
    [
        ("rcov", np.dot),
        ("bipower", bipower),
        ("semicov(part=positive)", lambda a, b: (a * b)[(a > 0) & (b > 0)].sum()),
        ("semicov(part=negative)", lambda a, b: (a * b)[(a < 0) & (b < 0)].sum()),
        ("semicov(part=mixed)", lambda a, b: (a * b)[a * b < 0].sum()),
        ("kernel(bandwidth=4, refresh=0)", kernel),
        ("preaveraged(refresh=0)", preaveraged),
        ("hayashi_yoshida", hayashi_yoshida),
    ],
)
def test_estimators_are_their_formulas(estimator, naive):
    generator = np.random.default_rng(0)
    returns = generator.normal(size=(3, 60)) * (generator.random((3, 60)) < [[1], [0.6], [0.2]])
    expected = [[naive(a, b) for b in returns] for a in returns]
    np.testing.assert_allclose(one_day(returns, estimator), expected, rtol=1e-10, atol=1e-12)


def test_refresh_times_wait_for_a_share_of_the_assets():
    returns = np.array([[1.0, 2, 0, 3, 0, 4, 5], [0, 6, 7, 0, 8, 0, 0], [0, 0, 0, 0, 0, 0, 0]])
    merged = np.array([[3.0, 3, 9], [6, 7, 8], [0, 0, 0]])
    np.testing.assert_allclose(one_day(returns, "kernel(bandwidth=0)"), merged @ merged.T)
    unmerged = one_day(returns, "kernel(bandwidth=0, refresh=0.5)")
    np.testing.assert_allclose(unmerged, returns @ returns.T)


@pytest.mark.parametrize(
    ("estimator", "measure"),
    [("rcov", "rv"), ("bipower", "bv"), ("threshold", "trv"), ("semicov", "rs_down")],
)
def test_diagonals_are_the_daily_measures(estimator, measure):
    panel = awkward()
    matrices = gj.covariance(panel, estimator)
    own = [matrices[d].loc[s, s] for s, d in zip(panel.symbols, panel.dates, strict=True)]
    expected = gj.compute(panel.returns, measure)[measure]
    moved = panel.returns.any(axis=1)
    np.testing.assert_allclose(np.array(own)[moved], expected[moved], rtol=1e-10)


def test_one_assets_kernel_is_rk():
    returns = np.diff(np.random.default_rng(0).normal(0, 1, (1, 501)).cumsum() + np.arange(501) % 2)
    assert one_day(returns[None], "kernel").item() == pytest.approx(gj.compute(returns, "rk")["rk"])


def test_continuous_and_jump_covariance_separate():
    returns, _, _ = factor_returns(2, 400, 0.5)
    returns[:, :, 30] = 0
    diffusive = (returns[0] * returns[1]).sum(axis=1).mean() / SD**2
    returns[0, :, 30], returns[1, :, 30] = 12 * SD, -12 * SD
    total, continuous, jump = (
        gj.covariance(panel_of(returns), name).mean() / SD**2
        for name in ("rcov", "threshold", "jump")
    )
    pd.testing.assert_frame_equal(continuous + jump, total)
    assert continuous.iloc[0, 1] == pytest.approx(diffusive, rel=0.05)
    assert jump.iloc[0, 1] == pytest.approx(-144, rel=0.05)


@pytest.mark.parametrize(
    ("estimator", "noise"), [("hayashi_yoshida", 0), ("kernel", 3), ("preaveraged", 3)]
)
def test_unsynchronised_noisy_prices_keep_their_covariance(estimator, noise):
    generator, days, n = np.random.default_rng(0), 40, 23_400
    steps = generator.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (days, n + 1))
    prices = steps.cumsum(axis=1).transpose(2, 0, 1) + generator.normal(0, noise, (2, days, n + 1))
    traded = generator.random(prices.shape) < np.array([0.2, 0.05])[:, None, None]
    latest = np.maximum.accumulate(traded * np.arange(n + 1), axis=2)
    panel = gj.Panel.from_returns(
        np.diff(np.take_along_axis(prices, latest, 2)).reshape(-1, n), np.repeat(["A", "B"], days)
    )
    assert gj.covariance(panel).mean().iloc[0, 1] / n < 0.2  # the Epps effect
    found = gj.covariance(panel, estimator).mean() / n
    np.testing.assert_allclose(found, [[1, 0.6], [0.6, 1]], atol=0.1)


@pytest.mark.parametrize("form", ["shrinkage", "factors", "factors(k=90)"])
@pytest.mark.parametrize("estimator", ["rcov", "bipower", "hayashi_yoshida"])
def test_more_assets_than_returns_can_be_positive_definite(estimator, form):
    returns = factor_returns(320, 1, 0.3, sectors=0.2)[0][:, 0]
    returns[1], returns[2, ::3] = returns[0], 0
    plain, definite = (
        one_day(returns, estimator),
        one_day(returns, estimator, positive_definite=form),
    )
    assert np.linalg.eigvalsh(plain)[0] < 1e-12 * plain.max()
    assert np.linalg.eigvalsh(definite)[0] > 1e-5 * plain.max()
    np.testing.assert_array_equal(definite, definite.T)
    np.testing.assert_allclose(np.diag(definite), np.diag(plain))


@pytest.mark.parametrize("form", ["shrinkage", "factors(k=5)"])
def test_definite_forms_are_nearer_the_truth(form):
    returns = factor_returns(400, 1, 0.3, sectors=0.2)[0][:, 0]
    sector = np.arange(400) % 5
    truth = 78 * SD**2 * (0.3 + 0.2 * (sector == sector[:, None]) + 0.5 * np.eye(400))
    plain, definite = one_day(returns), one_day(returns, positive_definite=form)
    assert np.linalg.norm(definite - truth) < np.linalg.norm(plain - truth)


@given(
    st.sampled_from(ESTIMATORS),
    st.sampled_from([None, "shrinkage", "factors"]),
    st.permutations(range(19)),
    st.integers(0, 3),
)
def test_order_scale_and_padding_change_nothing(estimator, form, order, extra):
    panel, form = awkward(), None if estimator in ("jump", "semicov(part=mixed)") else form
    other = replace(panel, returns=100 * panel.returns)[list(order)].widen(78 + extra)
    plain, scaled = (gj.covariance(p, estimator, positive_definite=form) for p in (panel, other))
    np.testing.assert_allclose(scaled, 1e4 * plain.to_numpy(), rtol=1e-8, atol=1e-13)
    unusable = np.isnan(np.diagonal(plain, axis1=1, axis2=2))
    assert np.argwhere(unusable).tolist() == [[0, 0], *[[2, 2]] * bool(form), [2, 3], [2, 4]]
    assert np.array_equal(np.isnan(plain), unusable[:, None] | unusable[:, :, None])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("shape", [(0, 5), (1, 0), (2, 1), (2, 2), (3, 4)])
def test_tiny_and_flat_panels(estimator, shape):
    for value in (0.0, 1e-3):
        panel = gj.Panel.from_returns(np.full(shape, value), list("ABC")[: shape[0]], DAY)
        form = None if estimator in ("jump", "semicov(part=mixed)") else "shrinkage"
        for definite in (None, form):
            matrices = gj.covariance(panel, estimator, positive_definite=definite)
            assert matrices.mean().shape == (shape[0], shape[0])
            assert not np.isinf(matrices).any()


@pytest.mark.parametrize("estimator", ["rcov", "bipower", "kernel"])
def test_backends_agree(backend, estimator):
    found, expected = (gj.covariance(awkward(), estimator, backend=b) for b in (backend, "numpy"))
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-18)


def test_float32_and_device_panels(device):
    import cupy

    panel = awkward()
    on_device = replace(panel, returns=cupy.asarray(panel.returns.astype(np.float32)))
    np.testing.assert_allclose(gj.covariance(on_device), gj.covariance(panel), rtol=1e-4)


def test_dates_means_and_correlations():
    matrices = gj.covariance(awkward())
    frames = dict(matrices.items())
    assert list(frames) == list(matrices) and DAY in matrices and "1999-01-01" not in matrices
    pd.testing.assert_frame_equal(matrices[pd.Timestamp("2000-01-04")], frames[matrices.dates[1]])
    assert list(matrices[DAY].index) == list(matrices[DAY].columns) == list(matrices.symbols)
    mean = pd.concat(frames).groupby("symbol").mean()
    pd.testing.assert_frame_equal(matrices.mean(), mean)
    deviations = np.sqrt(np.diag(mean))
    pd.testing.assert_frame_equal(matrices.correlation(), mean / np.outer(deviations, deviations))
    assert matrices.correlation("2000-01-05").notna().sum().tolist() == [2, 2, 0, 0, 0]
    some = matrices.select(symbols=["A0001", "A0004"], start="2000-01-04")
    np.testing.assert_allclose(some, matrices.to_numpy()[1:, 1::3, 1::3])
    with pytest.raises(KeyError, match="there are no returns on 2000-01-08; nearest: 2000-01-06"):
        matrices["2000-01-08"]


def test_a_large_universe_never_holds_all_its_matrices():
    panel = gj.Panel.from_returns(np.ones((1500 * 12, 2)), np.repeat(np.arange(1500), 12))
    tracemalloc.start()
    mean = gj.covariance(panel, backend="numpy").mean()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (mean == 2).all(axis=None) and peak < 6 * 1500**2 * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "rcv"}, "did you mean 'rcov'"),
        ({"estimator": "kernel(bandwith=2)"}, "did you mean 'bandwidth'"),
        ({"estimator": "kernel(refresh=2)"}, "refresh must be a share"),
        ({"estimator": "rcov + jump"}, "name one estimator"),
        ({"positive_definite": True}, "shrinkage, factors"),
        ({"estimator": "jump", "positive_definite": "factors"}, "no positive definite form"),
        ({"panel": np.zeros((2, 3))}, "needs a Panel"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.covariance(**{"panel": awkward(), **options})


def test_the_command_writes_parquet_and_spares_other_files(tmp_path, capsys):
    times = pd.date_range("2024-03-01 09:30", "2024-03-01 16:00", freq="5min")
    logs = np.random.default_rng(0).normal(0, 1e-3, (3, 79)).cumsum(axis=1)
    prices = pd.DataFrame({"symbol": np.repeat(["A", "B", "NA"], 79), "time": np.tile(times, 3)})
    source, out = str(tmp_path / "prices.parquet"), tmp_path / "made" / "out.parquet"
    prices.assign(price=50 * np.exp(logs.ravel())).to_parquet(source)
    expected = gj.covariance(gj.read(source), "threshold")
    for flags, wanted in (
        ([], expected["2024-03-01"]),
        (["--correlation"], expected.correlation()),
    ):
        assert main(["covariance", source, "-e", "threshold", "--out", str(out), *flags]) == 0
        table = pd.read_parquet(out)
        assert set(table.date) == {pd.Timestamp("2024-03-01")}
        found = table.pivot(index="symbol", columns="other", values=table.columns[-1])
        pd.testing.assert_frame_equal(found, wanted, check_names=False)
    assert table.columns[-1] == "correlation" and list(out.parent.iterdir()) == [out]

    assert main(["covariance", source, "--out", source]) == 2
    assert "is not a file of covariances" in capsys.readouterr().err
    ticks = ["--sampling", "tick", "--ticks", "7"]
    assert main(["covariance", source, "--out", str(out), *ticks]) == 2
    assert "its own clock" in capsys.readouterr().err
    pd.testing.assert_frame_equal(pd.read_parquet(out), table)
