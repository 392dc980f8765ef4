"""The window that crosses days: what it sees, and that cutting the work up changes nothing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gpujump as gj
from gpujump.engine.choice import get_backend
from gpujump.engine.local_deviation import LocalDeviation
from gpujump.engine.rows import Rows
from tests.methods import naive
from tests.methods.days import as_lists, first_columns, gaussian, values, with_zeros

METHODS = ["tbv", "ttpq(c=2)", "cpr(centre=median)", "bv(zeros=sustain)", "cpr(zeros=sustain)"]


def wild(days, n, seed=0):
    """Heavy tails and zeros, so that many returns change side over many passes."""
    return with_zeros(1e-3 * np.random.default_rng(seed).standard_t(2, (days, n)), 0.3)


def deviations(returns, backend, c=3, skip_zeros=False, **changes):
    engine = get_backend(backend)
    rows = replace(Rows.of_one_asset(engine.asarray(returns)), **changes)
    out = engine.xp.empty(returns.shape, returns.dtype)
    LocalDeviation(c, "none", skip_zeros).produce(rows, engine, out)
    return engine.to_host(out)


@pytest.mark.parametrize(("c", "skip_zeros"), [(3, False), (3, True), (1.5, False)])
def test_it_equals_the_naive_iteration(backend, c, skip_zeros):
    returns = wild(6, 19)
    expected = np.sqrt(naive.local_variances(as_lists(returns), c, skip_zeros))
    assert_allclose(deviations(returns, backend, c, skip_zeros), expected, rtol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_huge_jump_leaves_no_rounding_error_behind(backend, dtype):
    returns = gaussian(1, 120).astype(dtype)
    returns[0, 60] = 1e3
    expected = np.sqrt(naive.local_variances(as_lists(returns), 3))
    assert_allclose(deviations(returns, backend), expected, rtol=100 * np.finfo(dtype).eps)


@given(st.integers(0, 99), st.integers(3, 400), st.booleans(), st.booleans(), st.floats(1, 4))
def test_the_kernel_equals_its_twin(cpu, seed, n, skip_zeros, causal, c):
    returns = wild(30, n, seed)
    returns[seed % 30, n // 2 :] = np.nan
    options = {"causal": causal, "starts": np.array([0, 1, 30])}
    found, expected = (deviations(returns, b, c, skip_zeros, **options) for b in ("cpu", "numpy"))
    assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize("causal", [False, True])
def test_blocks_change_no_bit(cpu, monkeypatch, causal):
    returns = wild(400, 78)
    returns[100:130] = 0
    returns[200, 5] = np.inf
    whole = first_columns(returns, METHODS, "cpu", causal=causal)
    monkeypatch.setattr(type(cpu), "block_values", lambda _: 78 * 23)
    for method, found in first_columns(returns, METHODS, "cpu", causal=causal).items():
        assert_array_equal(found, whole[method], method)


@pytest.mark.parametrize("method", METHODS)
def test_a_causal_day_is_what_it_would_be_as_the_last(method):
    returns = wild(25, 40)
    expected = [values(returns[: day + 1], method)[-1] for day in range(25)]
    assert_allclose(values(returns, method, causal=True), expected, rtol=1e-12)
    assert not np.allclose(values(returns, method), expected, rtol=1e-6, atol=0)


@pytest.mark.parametrize("method", METHODS)
def test_the_window_never_crosses_assets(method):
    calm, loud = wild(5, 40), 100 * wild(5, 40, seed=1)
    dates = np.tile(np.datetime64("2024-01-01") + np.arange(5), 2)
    panel = gj.Panel.from_returns(np.vstack([calm, loud]), symbols=[*"AAAAABBBBB"], dates=dates)
    apart = np.concatenate([values(calm, method), values(loud, method)])
    assert_allclose(values(panel, method), apart, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_days_that_cannot_be_tested_are_passed_over(method):
    returns = wild(4, 40)
    spoilt = np.insert(returns, [1, 2, 3], np.array([[0], [np.nan], [np.inf]]), axis=0)
    assert_allclose(values(spoilt, method)[::2], values(returns, method), rtol=1e-12)


def test_the_window_is_symmetric_in_time():
    returns = wild(5, 60)
    backwards = values(returns[::-1, ::-1], "tbv")[::-1]
    assert_allclose(backwards, values(returns, "tbv"), rtol=1e-12)
