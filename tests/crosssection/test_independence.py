import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from gpujump.crosssection.independence import find_cojumps
from gpujump.crosssection.qvalues import qvalues


def cojumps(counts, trading=None, causal=False):
    trading = np.ones(counts.shape, bool) if trading is None else trading
    return find_cojumps(counts, trading, np.ones(len(counts), bool), alpha=0.01, causal=causal)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 3), st.floats(0, 1) | st.just(np.nan)), max_size=30))
def test_qvalues_are_scipys_within_each_date(rows):
    dates = np.array([date for date, _ in rows], np.int64).astype("M8[D]")
    pvalues = np.array([p for _, p in rows], float)
    expected = np.full(len(rows), np.nan)
    for date in set(dates):
        own = (dates == date) & ~np.isnan(pvalues)
        if own.any():
            expected[own] = stats.false_discovery_control(pvalues[own])
    np.testing.assert_allclose(qvalues(dates, pvalues), expected, rtol=1e-12, atol=1e-300)


def test_pvalue_is_the_beta_binomial_tail_times_the_intervals():
    counts = np.zeros((3, 20), int)
    counts[0, [4, 7, 19]] = 1
    counts[1, [4, 9]] = 14, 2
    counts[2, 4] = 1
    trading = np.ones(counts.shape, bool)
    trading[1, 10:] = False  # a half day: the jump at 19 on another date is no evidence
    rows, columns, expected, pvalues = cojumps(counts, trading)
    a, b = 1 + 2, (9 + 1) + 2
    assert (rows.tolist(), columns.tolist()) == ([1], [4])
    assert expected == pytest.approx([16 * a / (a + b)])
    assert pvalues == pytest.approx([10 * stats.betabinom.sf(13, 16, a, b)], rel=1e-9)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("assets", [12, 300, 5000])
def test_busy_days_and_a_busy_open_make_no_cojumps(assets, causal):
    rng = np.random.default_rng(assets)
    dates, time_of_day = 2000, np.append(0.3, np.full(77, 0.7 / 77))
    day_factor = rng.lognormal(-0.5, 1, (dates, 1))
    counts = rng.binomial(assets, np.minimum(0.1 * day_factor * time_of_day, 1))
    false = len(set(cojumps(counts, causal=causal)[0]))
    assert false <= stats.binom.ppf(0.999, dates, 0.01)


@pytest.mark.parametrize("causal", [False, True])
def test_wide_cojumps_make_no_others_of_ordinary_intervals(causal):
    rng = np.random.default_rng(0)
    counts = rng.binomial(5000, np.append(0.01, np.full(25, 0.002)), (1000, 26))
    planted = np.arange(20, 1000, 30)
    counts[planted, rng.integers(8, 26, len(planted))] = rng.integers(250, 3000, len(planted))
    found = set(cojumps(counts, causal=causal)[0])
    assert found >= set(planted)
    assert len(found) - len(planted) <= stats.binom.ppf(0.999, 1000, 0.01)


def test_two_of_two_quiet_assets_are_a_cojump_but_two_of_many_are_not():
    counts = np.zeros((250, 78), int)
    counts[100, 30] = 2
    assert cojumps(counts)[0].tolist() == [100]
    counts[100, 40:60] = 1
    assert not len(cojumps(counts)[0])


def test_causal_cojumps_ignore_later_dates():
    counts = np.random.default_rng(0).poisson(0.2, (40, 30))
    counts[[5, 30], 3] = 15
    whole, start = cojumps(counts, causal=True), cojumps(counts[:20], causal=True)
    assert whole[0].tolist() == [5, 30]
    for early, all_dates in zip(start, whole, strict=True):
        np.testing.assert_array_equal(early, all_dates[:1])
