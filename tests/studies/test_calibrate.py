"""`calibrate`, and a function or a Panel as a model, against models whose truth is known."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gpujump as gj
from gpujump.cli.main import main
from gpujump.simulation.copies import FittedDays, sample_of

JUMPS = "poisson(rate=0.3, uniform=[1, 2], scale=daily)"


@pytest.fixture(scope="module")
def panel():
    return gj.simulate("brownian", jumps=JUMPS, assets=2, days=100, step="5min")


@pytest.mark.parametrize("frictions", ["none", "diurnal", "lost(share=0.2)", "ticks(price=8)"])
def test_the_size_is_that_of_the_model_behind_the_data(frictions):
    grid = {"frictions": frictions, "step": "5min"}
    truth = gj.study(grid, methods=["bns", "lm"], measures="size", days=4000).summary("size")[
        "5min"
    ]
    data = gj.simulate("brownian", jumps=JUMPS, assets=40, days=100, seed=1, **grid)
    found = gj.calibrate(data, ["bns", "lm"], jump_sizes=[], days=4000)
    assert (abs(found["size"] - truth) < 4 * 2**0.5 * found["size_stderr"]).all()


def test_copies_keep_bursts_of_volatility_unless_smoothed():
    rng = np.random.default_rng(0)
    since = np.arange(78) - rng.integers(0, 78, (1000, 1))
    sigma = 0.001 * (1 + 1.5 * np.exp(-((since / 2) ** 2)))

    def size(returns):
        return np.mean(gj.compute(returns, "robust")["robust_pvalue"] < 0.01)

    truth = np.mean([size(rng.normal(0, sigma)) for _ in range(4)])
    data = rng.normal(0, sigma)
    kept, smoothed = (
        gj.calibrate(data, "robust", jump_sizes=[], days=4000, smooth=smooth)["size"].item()
        for smooth in (False, True)
    )
    assert smoothed < 0.02 < kept < 1.3 * truth


def test_power_and_critical_values_follow_the_normal_law(panel):
    def z(returns):
        return returns.sum(axis=1) / 0.01

    tests = {
        "upper": gj.jump_test(lambda r: (z(r), stats.norm.sf(z(r)))),
        "lower": gj.jump_test(lambda r: (z(r), stats.norm.cdf(z(r)))),
        "both": gj.jump_test(lambda r: (z(r), 2 * stats.norm.sf(abs(z(r))))),
    }
    found = gj.calibrate(panel, tests, alpha=0.05, jump_sizes=20)
    assert found.index.name == "method" and (found["days"] == 10_000).all()
    assert_allclose(found["critical_value"], [1.645, -1.645, 1.96], atol=0.1)
    assert_allclose(found[["size", "critical_pvalue"]], 0.05, atol=0.012)
    power = stats.norm.sf(1.96 - 20 / 78**0.5)
    assert found.loc["both", "power_20"] == pytest.approx(power, abs=0.02)


@pytest.mark.parametrize(
    ("friction", "catch_up"), [("lost(share=0.3)", 0), ("trading(duration=240)", 1)]
)
def test_stale_prices_stay_where_they_were_and_catch_up_as_they_did(friction, catch_up):
    data = gj.simulate("ll1f", frictions=friction, days=200, step="5min")
    fitted = FittedDays.of(data)
    copy = fitted.draw(np.random.default_rng(0)).returns()
    assert np.array_equal(copy == 0, data.returns == 0)
    assert_allclose(fitted.catch_up, catch_up, atol=0.15)


def test_copies_lie_on_the_ticks():
    data = gj.simulate("brownian + ticks(price=10, restart=true)", days=100, step="5min")
    copy = FittedDays.of(data).draw(np.random.default_rng(0)).returns()
    assert_allclose(copy / 0.001, np.round(copy / 0.001), atol=0.15)
    assert np.mean(copy == 0) == pytest.approx(np.mean(data.returns == 0), abs=0.025)


@pytest.mark.filterwarnings("error")
def test_odd_days_stay_odd_and_scale_and_order_do_not_matter(panel):
    returns = panel.returns.copy()
    returns[3, 40:] = returns[4] = returns[:, 20:25] = np.nan
    returns[5, 0], returns[6] = np.inf, 0
    odd = replace(panel, returns=returns)
    found = gj.calibrate(odd, "bns", days=400)
    assert found.loc["bns", "days"] == 2 * 197
    other = replace(odd, returns=100 * returns)[::-1]
    pd.testing.assert_frame_equal(gj.calibrate(other, "bns", days=400), found, rtol=1e-6)
    assert (
        gj.calibrate(panel.returns[0], "robust", days=3, jump_sizes=[]).loc["robust", "days"] == 3
    )


def test_a_large_panel_is_sampled_in_stretches():
    large = gj.Panel.from_returns(np.zeros((6000, 2)), symbols=np.repeat(list("ABCDEF"), 1000))
    sample = sample_of(large, 1000)
    assert np.bincount(sample.codes).tolist() == [250] * 4
    assert (np.diff(sample.dates.reshape(4, -1)).astype(int) <= 3).all()


def test_backends_agree_and_the_command_prints_the_same(backend, panel, tmp_path, capsys):
    panel[:10].save(tmp_path / "days.panel")
    words = ["calibrate", str(tmp_path / "days.panel"), "-m", "bns", "--days=20", "--alpha=0.1"]
    assert main([*words, "--backend", backend, "--out", "-"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="method")
    expected = gj.calibrate(panel[:10], "bns", days=20, alpha=0.1, backend="numpy")
    pd.testing.assert_frame_equal(printed, expected)
    assert main(words) == 0
    assert "20 jump-free copies" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (None, {"methods": "rv"}, "rv is a measure"),
        (None, {"jump_sizes": [-1]}, "numbers above 0"),
        (None, {"alpha": 1}, "between 0 and 1"),
        (np.zeros((3, 78)), {}, "no day of the panel has three price moves"),
        (np.zeros((0, 78)), {}, "no day of the panel"),
        ("prices.csv", {}, "gpujump.read"),
    ],
)
def test_bad_input_is_named(panel, data, options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.calibrate(panel if data is None else data, **options)


def patchy(rng, days, n, sd=0.001):
    return sd * rng.standard_normal((days, n)) * (np.arange(n) % 3 > 0), sd**2


def test_a_function_gives_the_returns_to_which_jumps_are_added(backend):
    made = gj.simulate(
        patchy,
        jumps="count(mean=2, scale=daily, at=0.0)",
        assets=2,
        days=3,
        seed=4,
        backend=backend,
    )
    expected = patchy(np.random.default_rng([4, 1]), 3, 78)[0]
    expected[:, 0] += 2 * 0.001 * 78**0.5
    assert_allclose(made.returns[3:], expected, rtol=1e-9)
    assert_allclose(made.truth.daily["iv"], 78e-6)


def test_a_function_is_a_model_of_a_study(tmp_path):
    models = [patchy, f"other={__name__}:patchy(sd=0.002) + lost(share=0.5)"]
    grid = {"models": models, "methods": "rv", "every": ["5min", "15min"], "days": 1000}
    bias = gj.study(grid, out=tmp_path).summary("bias").droplevel("method")["5min"]
    assert_allclose(bias[["patchy", "other"]], [-1 / 3, -2 / 3], atol=0.02)
    assert gj.study(grid, out=tmp_path, models=patchy).resumed == 1


def test_a_panel_is_a_model_and_lends_its_clock(tmp_path):
    hours = {"session": "08:00-20:00", "every": "10min", "step": "10min"}
    data = gj.simulate("brownian + ushape", jumps=JUMPS, assets=3, days=100, **hours)
    data.save(tmp_path / "days.panel")
    models = {"mine": data, "saved": str(tmp_path / "days.panel"), "true": "brownian + ushape"}
    found = gj.study(
        models=models, jumps="poisson(at=12:00, sd=0.01)", methods="bns", step="10min", days=3000
    )
    for measure in ("size", "power"):
        values, errors = (
            found.summary(measure, stderr=e)["10min"].to_numpy() for e in (False, True)
        )
        assert values[0] == values[1] == pytest.approx(values[2], abs=4 * 2**0.5 * errors[2])
    with pytest.raises(gj.InputError, match="multiple of the panel's 10min"):
        gj.study(models=data, methods="bns", every="5min")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda rng, days, n: np.ones((n, days)), r"must return shape \(100, 78\)"),
        (lambda rng, days, n: np.full((days, n), np.nan), "NaN or infinite"),
        (lambda rng, days, n: (np.ones((days, n)), -1), "finite variance above 0"),
        (lambda rng, days, n: (np.ones((days, n)), np.ones(days)), "broadcast"),
        (lambda rng: 0, r"\(rng, days, n\) raised TypeError"),
    ],
)
def test_a_faulty_model_is_named(model, message):
    model.__name__ = "faulty"
    with pytest.raises(gj.InputError, match=f"model faulty.*{message}"):
        gj.study(models=model, methods="rv", days=10)
