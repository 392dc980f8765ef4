"""Estimators against the truth of simulated days, and the drift biases against simulation."""

import math

import numpy as np
import pytest
from pytest import approx

import gpujump as gj
from gpujump.methods import drift
from tests.methods import naive
from tests.methods.days import gaussian, values


def assert_mean(sample, expected):
    assert sample.mean() == approx(expected, abs=4 * sample.std() / math.sqrt(len(sample)))


@pytest.fixture(scope="module")
def noisy():
    """Days with a variance of 1e-4, under noise that makes RV 8.2 times too large."""
    return gaussian(1500, 3600) + np.diff(np.random.default_rng(1).normal(0, 3.16e-4, (1500, 3601)))


@pytest.mark.parametrize("method", ["pav", "rk(flat_top=true)", "tsrv", "tsrv(k=60, j=2)"])
def test_noise_is_removed(noisy, method):
    assert values(noisy, method).mean() == approx(1e-4, rel=0.03)


def test_the_non_negative_kernel_keeps_the_noise_that_theory_says(noisy):
    """Lag 1 has a weight below 1, so it cancels not quite all of the 2 n omega^2 in RV."""
    left = 1 - naive.parzen(1 / 32)
    assert_mean(values(noisy, "rk(bandwidth=31)"), 1e-4 + 2 * 3.16e-4**2 * (3599 * left + 1))
    assert values(noisy, "rk").mean() == approx(values(noisy, "rk(bandwidth=31)").mean(), rel=0.01)


def test_noise_variance(noisy):
    assert_mean(values(noisy, "noise_var"), 3.16e-4**2 + 1e-4 / 7200)


def test_centring_removes_a_drift_from_the_pre_averaged_estimator(noisy):
    drifting = noisy + 0.1 / 3600
    assert values(drifting, "pav").mean() > 2e-4
    assert values(drifting, "pav(centre=median)").mean() == approx(1e-4, rel=0.06)


@pytest.mark.parametrize(("r", "percent"), [(1, -0.026), (2, -0.076), (4, -0.723), (6, -4.405)])
def test_bos_janus_table_2_at_50_returns(r, percent):
    estimates = values(gaussian(100_000, 50, deviation=1), f"quantile_pv(r={r}, variance=finite)")
    assert_mean(estimates, 1 + percent / 100)


@pytest.mark.parametrize("centre", ["none", "mean", "median"])
@pytest.mark.parametrize("n", [9, 80])
def test_rv_bias_under_a_constant_drift(centre, n):
    bias = values(gaussian(40_000, n) + 0.05 / n, f"rv(centre={centre})") - 1e-4
    assert_mean(bias, drift.rv_drift_bias(0.05, 0.01, n, centre=centre))


def test_bv_bias_under_a_constant_drift():
    returns = gaussian(20_000, 80) + 0.1 / 80
    assert_mean(values(returns, "bv") - 1e-4, drift.bv_drift_bias(0.1, 0.01, 80))
    for centre in ("mean", "median"):
        bound = drift.bv_drift_bound(0.01, 80, centre=centre)
        assert values(returns, f"bv(centre={centre})").mean() - 1e-4 < bound
        assert bound == approx(0.55e-4, rel=0.03)


@pytest.mark.parametrize("centre", ["none", "mean"])
@pytest.mark.parametrize(("theta", "y0", "start"), [(0.05, 6, 0), (-0.8, 0.01, 1), (1, 0, 2)])
def test_rv_bias_under_a_linear_drift(centre, theta, y0, start):
    """The returns are linear in the shocks, so their mean and covariance give E[RV] exactly."""
    n, variance = 20, 1e-4
    steps = np.arange((start + 1) * n + 1)
    growth = math.exp(theta / n)
    response = np.tril(growth ** np.subtract.outer(steps, steps))
    sizes = np.where(steps == 0, y0, math.sqrt(variance * (growth**2 - 1) / (2 * theta)))
    parts = np.diff(response * sizes, axis=0)[-n:]
    if centre == "mean":
        parts -= parts.mean(axis=0)
    found = drift.rv_linear_drift_bias(theta, y0, variance, n, start=start, centre=centre)
    assert found == approx((parts**2).sum() - variance, rel=1e-9)


def test_linear_drift_check_values():
    assert drift.rv_linear_drift_bias(0.05, 6, 1e-4, 80) == approx(1.183e-3, rel=1e-3)
    assert drift.rv_linear_drift_bias(0, 6, 1e-4, 80, centre="mean") == approx(-1e-4 / 80)


def test_drift_functions_refuse_bad_input():
    with pytest.raises(gj.InputError, match="at least 2"):
        drift.rv_drift_bias(0.1, 0.01, 1)
    with pytest.raises(gj.InputError, match="did you mean 'median'"):
        drift.bv_drift_bound(0.01, 80, centre="medain")
