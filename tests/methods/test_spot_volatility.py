"""Spot volatility against a known truth and a loop."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import gpujump as gj
from gpujump.methods.intraday.spot_volatility import spot_of_days


def simulated(days, seed=0):
    """Volatility that is high at the open, has a spike at ten, and wanders."""
    random = np.random.default_rng(seed)
    shape = 1 + 2 * np.exp(-np.arange(78) / 6) + (np.arange(78) == 6)
    walk = random.normal(0, 0.01, days * 78).cumsum().reshape(days, 78)
    sigma = 1e-3 * shape * np.exp(walk)
    return random.normal(0, sigma), sigma


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("zeros", [0, 0.5])
def test_it_finds_the_truth_despite_jumps_and_zeros(causal, zeros):
    returns, sigma = simulated(1500)
    random = np.random.default_rng(1)
    returns += 20 * sigma * (random.random(sigma.shape) < 0.003)
    returns *= (random.random(sigma.shape) >= zeros) / (1 - zeros) ** 0.5
    ratio = (gj.spot_volatility(returns, causal=causal) / sigma)[500:]
    np.testing.assert_allclose(ratio.mean(axis=0), 1, atol=0.2 if zeros else 0.12)
    assert ratio.mean() == approx(1, abs=0.04)
    assert ratio.std() < 0.3 if zeros else ratio.std() < 0.18


def test_without_jumps_it_is_a_weighted_mean_of_the_other_squares():
    profile = np.linspace(2, 1, 36)
    day = np.random.default_rng(0).uniform(-1, 1, 36) * profile
    weights = 0.5 ** ((np.abs(np.subtract.outer(range(36), range(36))) - 1) / 6) * (1 - np.eye(36))
    expected = profile * np.sqrt(weights @ (day / profile) ** 2 / weights.sum(axis=1))
    np.testing.assert_allclose(spot_of_days(day[None], profile[None])[0], expected)


@given(st.integers(0, 19), st.integers(0, 77))
def test_causal_looks_only_back(day, slot):
    returns, _ = simulated(20)
    changed, at = returns.copy(), 78 * day + slot
    changed.ravel()[at:] *= np.random.default_rng(at).uniform(0, 9, returns.size - at)
    before, after = (gj.spot_volatility(r, causal=True).ravel() for r in (returns, changed))
    np.testing.assert_allclose(after[: at + 1], before[: at + 1], rtol=1e-12)
    assert np.flatnonzero(np.isnan(before)).tolist() == [0, 1, 2]


@pytest.mark.parametrize("causal", [False, True])
def test_assets_are_apart_and_rows_keep_their_order(causal, backend):
    returns, _ = simulated(10)
    returns[3, 42:], returns[4], returns[7, 5] = np.nan, 0, np.inf
    panel = gj.Panel.from_returns(returns, np.repeat(["A", "B"], 5))
    order = np.random.default_rng(0).permutation(10)
    found = gj.spot_volatility(panel[order], causal=causal, backend=backend)
    alone = [gj.spot_volatility(-r, causal=causal, backend="numpy") for r in np.split(returns, 2)]
    np.testing.assert_allclose(found, np.vstack(alone)[order], rtol=1e-10)
    assert (np.isnan(found) == ~np.isfinite(returns[order]))[:, 3:].all()


def test_no_rows_and_a_bad_halflife():
    assert gj.spot_volatility(np.zeros((0, 78))).shape == (0, 78)
    with pytest.raises(gj.InputError, match="halflife"):
        gj.spot_volatility(simulated(1)[0], halflife=0)
