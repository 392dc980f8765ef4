"""What must not change a result, and days that must not give one."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import gpujump as gj
from tests.methods.days import TESTS, first_columns, gaussian, pvalues, values, with_zeros
from tests.methods.test_formulas import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore:.*outermost quantile")

EVERY = [text for family in FAMILIES for text, _ in family()]
EVERY_TEST = [text for text in EVERY if text.partition("(")[0] in TESTS]
SCALE_FREE = [text for text in EVERY_TEST if not text.startswith("jo")] + ["skew", "kurt"]
SEEDS = st.integers(0, 2**32 - 1)


def rough(seed, n=78, days=8):
    returns = with_zeros(gaussian(days, n, seed), 0.1, seed + 1)
    returns[1, n // 2] = 0.01
    return returns


def assert_same(found, expected, rtol):
    for method, column in expected.items():
        size = np.abs(np.nan_to_num(column)).max()
        assert_allclose(found[method], column, rtol=rtol, atol=rtol * size, err_msg=method)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e3])
def test_statistics_are_free_of_scale(dtype, scale):
    returns = rough(0, 390, 40)
    expected = first_columns(returns, SCALE_FREE)
    for method, found in first_columns((returns * scale).astype(dtype), SCALE_FREE).items():
        # Past 100, a statistic of `pz` or `bj` on a jump day is beyond float32's absolute reach.
        usual = np.abs(expected[method]) < 100
        assert_allclose(found[usual], expected[method][usual], 0, 1e-3, err_msg=method)
        assert_allclose(found[~usual], expected[method][~usual], 1e-5, 0, False, method)


def test_float32_gives_every_method():
    returns = rough(1, 390).astype(np.float32)
    assert_same(first_columns(returns, EVERY), first_columns(returns.astype(float), EVERY), 1e-4)


@settings(max_examples=8)
@given(SEEDS, st.integers(3, 300))
def test_cpu_equals_numpy(cpu, seed, n):
    returns = rough(seed, n)
    assert_same(first_columns(returns, EVERY, "cpu"), first_columns(returns, EVERY, "numpy"), 1e-10)


@settings(max_examples=8)
@given(SEEDS, st.lists(st.integers(0, 78), max_size=30))
def test_nans_anywhere_change_nothing(seed, places):
    returns = rough(seed)
    padded = np.insert(returns, np.array(places, int), np.nan, axis=1)
    assert_same(first_columns(padded, EVERY), first_columns(returns, EVERY), 1e-12)


@settings(max_examples=8)
@given(SEEDS)
def test_sign_changes_nothing(seed):
    even = [text for text in EVERY if not text.startswith(("jo", "swv", "skew", "rs_", "sjv"))]
    assert_same(first_columns(-rough(seed), even), first_columns(rough(seed), even), 1e-10)


@pytest.mark.parametrize("centre", ["mean", "median"])
def test_centring_removes_a_drift_from_the_returns_that_move(centre):
    returns = rough(0, 79)
    methods = [f"{name}(zeros=sustain, centre={centre})" for name in ("bns", "cpr", "med", "min")]
    drifting = np.where(returns == 0, 0, returns + 0.002)
    assert_same(first_columns(drifting, methods), first_columns(returns, methods), 1e-10)


def test_row_order_of_a_panel_changes_nothing():
    symbols, dates = np.repeat(["A", "B"], 4), np.datetime64("2024-01-01") + np.arange(8) % 4
    order = np.random.default_rng(0).permutation(8)
    panel = gj.Panel.from_returns(rough(0), symbols=symbols, dates=dates)
    mixed = gj.Panel.from_returns(rough(0)[order], symbols=symbols[order], dates=dates[order])
    expected = first_columns(panel, EVERY)
    for method, found in first_columns(mixed, EVERY).items():
        assert_array_equal(found, expected[method][order], method)


@given(arrays(float, st.integers(8, 200), elements=st.sampled_from([0, 0, 1, -1, 2, 0.3, 1e4])))
def test_selection_is_exact_however_far_from_normal(cpu, day):
    day = np.append(day, [-1, 0]) * 1e-6
    found = first_columns(
        day,
        [
            "rv(centre=median)",
            "quantile_pv(r=1, scaling=asymptotic, correction=none, quantiles=0.158655253931457)",
        ],
        "cpu",
    )
    squares, deviation = found.values()
    low, high = np.quantile(day, [0.158655253931457, 0.841344746068543], method="weibull")
    assert_allclose(squares, np.square(day - np.median(day)).sum(), rtol=1e-12)
    assert_allclose(deviation, np.sqrt(len(day)) * (high - low) / 2, rtol=1e-9, atol=1e-15)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["numpy", "cpu"])
def test_untestable_days_give_nan_and_spare_the_others(cpu, name):
    returns = gaussian(7, 400)
    returns[1] = 0
    returns[2] = np.nan
    returns[3, 2:] = np.nan
    returns[4, 9] = -np.inf
    returns[5, 1:] = 0
    methods = [text for text in EVERY_TEST if "pairs" not in text]
    for method, found in first_columns(returns, methods, name).items():
        assert np.isnan(found).tolist() == [False, True, True, True, True, True, False], method


@pytest.mark.parametrize("width", [0, 1, 2])
@pytest.mark.filterwarnings("ignore:a row is a day")
def test_tiny_rows_give_no_infinity(host_backend, width):
    for method, found in first_columns(gaussian(2, 5)[:, :width], EVERY, host_backend).items():
        assert np.isnan(found).all() if method in EVERY_TEST else not np.isinf(found).any()


@pytest.mark.parametrize("n", [78, 390, 4680])
def test_every_second_return_zero_is_never_a_certain_jump(n):
    returns = gaussian(20, n)
    returns[:, ::2] = 0
    methods = [*EVERY_TEST, "med(centre=mean)", "min(centre=mean)", "bns(centre=mean, stagger=2)"]
    for method in methods:
        assert not (pvalues(returns, method) < 1e-6).any(), method


@pytest.mark.parametrize(
    "method",
    ["bns(centre=mean)", "med(centre=median)", "bj", "skew(centre=mean)", "kurt(centre=mean)"],
)
def test_equal_returns_leave_nothing_to_test_once_centred(method):
    assert np.isnan(values(np.full(77, 0.001), method)).all()


def test_the_realized_kernel_is_never_negative():
    bounce = np.tile([1e-3, -1e-3], 40) + gaussian(50, 80, deviation=1e-3)
    assert (values(bounce, "rk(flat_top=true, bandwidth=1)") < 0).all()
    assert (values(bounce, "rk(bandwidth=1)") > 0).all()
    assert (values(bounce, "rk") > 0).all()


def test_long_rows():
    returns = rough(0, 100_000, 2)
    methods = [*TESTS, "bns(zeros=sustain)", "pz(noise=true)", "bj(pairs=15)", "pav", "rk", "tsrv"]
    assert_same(first_columns(returns, methods), first_columns(returns, methods, "numpy"), 1e-9)
