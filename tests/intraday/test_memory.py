import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import gpujump as gj
from tests.intraday import naive
from tests.intraday.support import detect, normal


@pytest.mark.parametrize(("robust", "power"), [(True, 2), (False, 1)])
def test_autocorrelation_is_the_papers(backend, robust, power):
    returns = normal(0, 21, 24) * np.linspace(2, 1, 24)
    returns[::3, 9] += 0.03
    returns[4, 15:] = np.nan
    panel = gj.Panel.from_returns(returns, symbols=["A"] * 12 + ["B"] * 9)
    test = "lm(window=day, periodicity=tml, harmonics=1)"
    found, counted = detect(panel, test), ~np.isnan(returns)
    assert len(found.jump_row) >= 7
    counted[found.jump_row, found.jump_column] = not robust
    series = np.abs(returns / found.profile[panel.codes]) ** power
    result = gj.autocorrelation(panel, 30, power=power, robust=robust, test=test, backend=backend)
    for symbol, days in (("A", np.s_[:12]), ("B", np.s_[12:])):
        y, kept = series[days].ravel(), counted[days].ravel()
        expected = [naive.autocorrelation(y, kept, lag) for lag in result.columns]
        assert_allclose(result.loc[symbol], expected, atol=1e-10)


def test_lags_beyond_the_sample_are_nan():
    result = gj.autocorrelation(normal(1, 2, 20), 50, test="lm(window=day)", robust=False)
    assert result.columns[result.iloc[0].isna()].tolist() == list(range(40, 51))


def test_long_memory_recovers_d():
    d, lag = np.array([[0.03], [0.27], [0.45]]), np.arange(1, 101)
    logs = special.gammaln(lag + d) + special.gammaln(1 - d) - special.gammaln(lag + 1 - d)
    implied = np.vstack([np.exp(logs - special.gammaln(d)), np.full(100, np.nan)])
    implied[1, 7] = np.nan
    assert_allclose(gj.long_memory(implied), [*d[:, 0], np.nan], atol=1e-7)
    labelled = pd.DataFrame(implied[:3], columns=lag)
    assert_allclose(gj.long_memory(labelled.loc[:, 50:]), d[:, 0], atol=1e-7)
    assert_allclose(gj.long_memory(labelled.iloc[1, ::-3].rename(str)), d[1], atol=1e-7)
    with pytest.raises(gj.InputError, match="whole numbers from 1 up"):
        gj.long_memory(pd.DataFrame(implied))


def test_jumps_bias_only_the_classical_estimate():
    generator = np.random.default_rng(2)
    clean = normal(3, 500, 78) * np.exp(np.cumsum(generator.normal(0, 0.04, (500, 1)), axis=0))
    jumpy = clean + 30 * clean.std(axis=1, keepdims=True) * (generator.random(clean.shape) < 0.005)
    truth, robust, classical = (
        gj.long_memory(gj.autocorrelation(returns, robust=flag)).item()
        for returns, flag in ((clean, False), (jumpy, True), (jumpy, False))
    )
    assert abs(robust - truth) < 0.02
    assert classical < truth - 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "lags"),
        ({"power": 0}, "power"),
        ({"alpha": 1}, "alpha"),
        ({"test": "bns"}, "lm"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.autocorrelation(normal(0, 10, 20), **options)
