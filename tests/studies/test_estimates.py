"""Figures and standard errors from tallies, against closed forms and repeated sampling."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from gpujump.engine.tallies.evidence import evidence, histogram
from gpujump.simulation.studies import estimates, tally

RATES = st.floats(0, 1)


def rate_of(events):
    return estimates.rate(tally.rate(events, np.ones(events.shape, bool)))


def adjusted_power_of(null, alternative, alpha):
    """For one-sided z statistics shaped [paths, days]."""
    histograms, rates = [], []
    for z in (null, alternative):
        histograms.append(histogram(evidence(z, stats.norm.sf(z))))
        rates.append(rate_of(z > 2))
    return estimates.adjusted_power(*histograms, alpha, *rates)


def assert_calibrated(found, truth):
    """Over repeated samples, the errors are centred and as large as the standard errors say."""
    values, stderrs, _ = np.array(found).T
    assert abs(values.mean() - truth) < 4 * values.std() / np.sqrt(len(values))
    assert values.std() / stderrs.mean() == pytest.approx(1, abs=0.2)


def test_a_rate_of_independent_days_has_the_binomial_error():
    events = np.arange(1000).reshape(4, 250) % 10 == 0
    assert rate_of(events) == pytest.approx((0.1, np.sqrt(0.1 * 0.9 / 1000), 1000), rel=0.01)


def test_no_events_still_leaves_an_error():
    assert rate_of(np.zeros((1, 1000), bool)) == pytest.approx((0, 2**0.5 / 1000, 1000), rel=0.01)


def test_errors_allow_for_days_of_a_path_being_alike():
    rng = np.random.default_rng(0)
    samples = [rng.normal(size=(40, 1)) + rng.normal(size=(40, 50)) for _ in range(300)]
    assert_calibrated([rate_of(sample > 0) for sample in samples], 0.5)
    assert_calibrated([estimates.mean(tally.mean(sample)) for sample in samples], 0)
    squares = [estimates.mean(tally.mean(sample**2)) for sample in samples]
    assert_calibrated(list(map(estimates.root, squares)), np.sqrt(2))


def test_adjusted_power_undoes_an_oversized_test_and_counts_the_critical_value_as_noise():
    rng = np.random.default_rng(0)
    found = [
        adjusted_power_of(rng.normal(0, 3, (2, 1000)), rng.normal(6, 3, (2, 1000)), 0.05)
        for _ in range(200)
    ]
    assert_calibrated(found, stats.norm.sf(stats.norm.isf(0.05) - 2))


def test_adjusted_power_works_where_p_values_underflow():
    rng = np.random.default_rng(0)
    null, alternative = rng.normal(100, 30, (2, 1, 20_000))
    found = adjusted_power_of(null, alternative + 60, 0.05)
    assert found.value == pytest.approx(stats.norm.sf(stats.norm.isf(0.05) - 2), abs=0.02)


def test_too_few_days_for_a_critical_value_give_no_adjusted_power():
    assert adjusted_power_of(np.zeros((1, 50)), np.ones((1, 50)), 0.01).n == 0


def test_shape_matches_scipy_and_the_errors_known_for_normal_data():
    sample = np.random.default_rng(0).normal(3, 2, (1, 400_000))
    found = estimates.shape(np.array([(sample**k).sum() for k in range(9)]))
    expected = {
        "sd": (sample.std(), 2 * np.sqrt(0.5 / sample.size)),
        "skewness": (stats.skew(sample[0]), np.sqrt(6 / sample.size)),
        "kurtosis": (stats.kurtosis(sample[0], fisher=False), np.sqrt(24 / sample.size)),
    }
    for name, (value, stderr) in expected.items():
        assert found[name].value == pytest.approx(value, abs=1e-9)
        assert found[name].stderr == pytest.approx(stderr, rel=0.1)


@pytest.mark.parametrize(
    ("hits", "alarms", "index"),
    [(1, 0, 1), (0.3, 0.3, 0.5), (0.8, 0.2, 0.86), (0.4, 0.1, 0.7625), (0.9, 0.6, 0.7625)],
)
def test_zhang_mueller_in_each_region(hits, alarms, index):
    assert estimates.sensitivity(hits, alarms) == pytest.approx(index)


@settings(derandomize=True, deadline=None)
@given(RATES, RATES)
def test_zhang_mueller_is_bounded_and_mirrors_around_chance(hits, alarms):
    index = estimates.sensitivity(hits, alarms)
    assert 0 <= index <= 1
    assert index + estimates.sensitivity(alarms, hits) == pytest.approx(1)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 11))
def test_tallies_add_up_over_any_split_of_the_paths(seed, cut):
    values = np.random.default_rng(seed).exponential(size=(3, 12, 7))
    values[values > 3] = np.nan

    def tallies(x):
        return {"mean": tally.mean(x), "rate": tally.rate(x > 1, x > 0), "counts": histogram(x)}

    added = tally.add(tallies(values[:, :cut]), tallies(values[:, cut:]))
    for name, whole in tallies(values).items():
        np.testing.assert_allclose(added[name], whole, rtol=1e-12)
