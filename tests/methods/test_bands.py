"""Error bands against their formula and the truth, and two small measures against loops."""

import numpy as np
import pytest
from pytest import approx

import gpujump as gj

ERRORS = {
    "rv": (2, "rq"),
    "bv": (np.pi**2 / 4 + np.pi - 3, "tpq"),
    "minrv": (3.81, "minrq"),
    "medrv": (2.96, "medrq"),
    "tbv": (np.pi**2 / 4 + np.pi - 3, "ttpq"),
}


@pytest.mark.parametrize("name", ERRORS)
def test_a_band_follows_the_central_limit_theorem(name, host_backend):
    returns = np.random.default_rng(0).standard_t(6, (20, 80)) * 1e-3
    returns[:, :2], returns[-1, 2:] = np.nan, 0
    theta, quarticity = ERRORS[name]
    methods = [f"{name}(band=0.95)", f"level={name}(band=0.95, band_form=linear)", quarticity]
    found = gj.compute(returns, methods, host_backend).to_frame()
    value = found[name]
    error = 1.959963985 * np.sqrt(theta * np.maximum(found[quarticity], value**2) / 78)
    expected = [value * np.exp(-error / value), value * np.exp(error / value), value + error]
    columns = found[[f"{name}_lower", f"{name}_upper", "level_upper"]]
    np.testing.assert_allclose(columns[:-1].T, np.array(expected)[:, :-1], rtol=1e-8)
    assert columns.iloc[-1].isna().all()  # a flat day


def test_bands_cover_the_integrated_variance():
    random = np.random.default_rng(1)
    sigma = 1e-3 * np.exp(random.normal(0, 0.02, (4000, 390)).cumsum(axis=1))
    sigma /= sigma.mean(axis=1, keepdims=True) * 1e3
    found = gj.compute(random.normal(0, sigma), [f"{name}(band=0.9)" for name in ERRORS])
    truth = (sigma**2).sum(axis=1)
    for name in ERRORS:
        inside = (found[f"{name}_lower"] < truth) & (truth < found[f"{name}_upper"])
        assert inside.mean() == approx(0.9, abs=0.02), name


@pytest.mark.parametrize("method", ["rv(band=95)", "rv(band=0.05)", "bv(band_form=linear)"])
def test_a_band_needs_a_coverage(method):
    with pytest.raises(gj.InputError, match="band"):
        gj.compute([0.1, -0.1], method)


def test_subsampled_and_signed_variation(backend):
    returns = np.random.default_rng(2).normal(0, 1e-3, (3, 42))
    returns[2, 4:] = np.nan
    found = gj.compute(returns, ["subsampled_rv", "sjv"], backend)
    for row, day in enumerate(returns[:2]):
        prices = np.append(0, day.cumsum())
        grids = [np.sum(np.diff(prices[offset::5]) ** 2) for offset in range(5)]
        assert found["subsampled_rv"][row] == approx(np.mean(grids) * 42 / 38)
        assert found["sjv"][row] == approx(sum(r * abs(r) for r in day))
    assert np.isnan(found["subsampled_rv"][2])
