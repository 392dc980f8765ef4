"""The drift burst test against a loop, and its size, power and detections."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import gpujump as gj
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Rows
from gpujump.methods.evaluation import evaluate


def noise(days, n, seed=0):
    return np.random.default_rng(seed).normal(0, 1e-3, (days, n))


def rejected(returns, method="drift_burst", level=0.01):
    return (gj.compute(returns, method)["drift_burst_pvalue"] < level).mean()


def test_the_statistic_is_the_papers_ratio_as_a_normal_score(host_backend):
    day, h, best = noise(1, 60)[0].clip(-2e-3, 2e-3), 6, 0
    for t in range(5, 61):
        age = np.arange(t)[::-1]
        w, v = np.exp(-age / h), np.exp(-age / (5 * h))
        ratio = w @ day[:t] / np.sqrt(w @ w * np.average(day[:t] ** 2, weights=v))
        bound = np.sum(w * w / v) * v.sum() / (w @ w)
        best = max(best, -(bound - 1.5) * np.log(1 - ratio**2 / bound))
    found = gj.compute(day, "drift_burst(bandwidth=6, guard=false)", host_backend)
    assert found["drift_burst_stat"] == approx([best**0.5])


@pytest.mark.parametrize(
    ("n", "bandwidth"), [(12, "auto"), (84, "auto"), (510, "auto"), (84, 1000), (200, 3)]
)
@pytest.mark.parametrize("guard", [True, False])
def test_size_at_any_row_length(n, bandwidth, guard):
    returns = noise(3_000_000 // n, n)
    method = f"drift_burst(bandwidth={bandwidth}, guard={guard})"
    for level in (0.05, 0.01):
        allowed = 0.15 * level + 3 * (level / len(returns)) ** 0.5
        assert rejected(returns, method, level) == approx(level, abs=allowed)


def test_a_jump_is_no_burst_but_the_same_move_spread_out_is():
    jumpy, crashed = noise(10_000, 78), noise(10_000, 78)
    jumpy[:, 40] -= 0.024
    crashed[:, 40:48] -= 0.003
    assert rejected(jumpy) < 0.02
    assert rejected(crashed) > 0.9


def test_the_guard_keeps_a_burst_of_volatility_from_passing_for_one_of_drift():
    returns = noise(4000, 390)
    returns[:, 200:] *= 1 + 4 * 0.5 ** (np.arange(190) / 30)
    assert rejected(returns) < 0.03
    assert rejected(returns, "drift_burst(guard=false)") > 0.1


def test_a_crash_and_its_recovery_are_each_listed_once_at_their_end(backend):
    returns = noise(3, 390) / 2
    returns[1, :50], returns[1, 100:150:2] = np.nan, 0
    returns[1, 200:215] -= 0.002
    returns[1, 215:260] += 0.002
    tests = {"burst": gj.DriftBurst()}
    found = evaluate(Rows.of_one_asset(returns), tests, get_backend(backend), 1e-3)
    listed = found.detections["burst"]
    assert listed.jump_row.tolist() == [1, 1]
    assert 208 <= listed.jump_column[0] <= 214 < 230 <= listed.jump_column[1] <= 259
    assert listed.jump_pvalue.min() == approx(found.columns["burst_pvalue"][1])


@given(st.integers(0, 99), st.floats(-1e3, -1e-6), st.integers(0, 40))
def test_scale_sign_gaps_and_zeros_change_nothing(seed, factor, at):
    returns = noise(4, 40, seed)
    changed = np.insert(returns * factor, [at, at, 7], [np.nan, 0, 0], axis=1)
    found, expected = (
        gj.compute(changed, "drift_burst"),
        gj.compute(returns, "drift_burst", "numpy"),
    )
    np.testing.assert_allclose(found["drift_burst_pvalue"], expected["drift_burst_pvalue"], 1e-9)


def test_days_that_cannot_be_tested(host_backend):
    returns = noise(3, 20)
    returns[0, 9:], returns[1, 3], returns[2] = 0, np.inf, np.nan
    assert gj.compute(returns, "drift_burst", host_backend).to_frame().isna().all(axis=None)


def test_size_on_real_days_with_random_signs(shared_data):
    returns = np.tile(gj.read(shared_data / "equities").returns, (8, 1))
    assert rejected(returns * np.sign(noise(*returns.shape))) < 0.015
