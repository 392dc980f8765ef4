"""`gpujump.simulate`: the panel and its truth."""

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.engine.backend import Backend
from tests.simulation.support import EVERYTHING


@pytest.fixture(scope="module")
def pure_jumps():
    options = {"assets": 3, "days": 10, "tz": "America/New_York", "start": "2024-03-02"}
    return gj.simulate("brownian(sigma=0)", jumps="poisson(rate=2)", step="10s", **options)


def test_labels_and_clock(pure_jumps):
    assert isinstance(pure_jumps, gj.Panel) and pure_jumps.shape == (30, 78)
    assert pure_jumps.names == ("SIM000", "SIM001", "SIM002")
    assert pure_jumps.dates[:10].tolist() == pd.bdate_range("2024-03-04", periods=10).date.tolist()
    starts, _ = pure_jumps.intervals(np.arange(30), 0)
    assert set(starts.strftime("%H:%M %z")) == {"09:30 -0500", "09:30 -0400"}


@pytest.mark.parametrize("rows", [slice(None), slice(12, 25), [29, 3, 14], "SIM002", slice(0)])
def test_the_truth_is_what_the_returns_hold(pure_jumps, rows):
    panel = pure_jumps[rows]
    jumps, daily = panel.truth.jumps, panel.truth.daily
    planted = np.zeros(panel.shape)
    np.add.at(planted, (jumps["row"], jumps["column"]), jumps["size"])
    np.testing.assert_allclose(panel.returns, planted, atol=1e-15)
    assert ((jumps["start"] < jumps["time"]) & (jumps["time"] <= jumps["end"])).all()
    assert jumps.equals(jumps.sort_values(["row", "time"], kind="stable"))
    assert daily["symbol"].tolist() == panel.symbols.tolist()
    np.testing.assert_allclose(
        daily["jump_variation"], np.bincount(jumps["row"], jumps["size"] ** 2, len(panel))
    )


def test_realized_variance_converges_to_the_truth():
    panel = gj.simulate("ll2f", jumps="count(mean=0.005)", frictions="diurnal", days=20, every="1s")
    truth = panel.truth.daily
    error = (panel.returns**2).sum(axis=1) - truth["iv"] - truth["jump_variation"]
    assert (error.abs() < 0.1 * (truth["iv"] + truth["jump_variation"])).all()


def test_a_panel_is_the_corner_of_a_larger_one_on_any_backend(backend):
    options = {"model": ["garch", EVERYTHING], "step": "5min", "seed": 2**63}
    small = gj.simulate(assets=2, days=2, backend=backend, **options)
    corner = gj.simulate(assets=3, days=4, backend="numpy", **options)[[0, 1, 4, 5]]
    np.testing.assert_allclose(small.returns, corner.returns, atol=1e-14)
    pd.testing.assert_frame_equal(small.truth.jumps, corner.truth.jumps, rtol=1e-10)


@pytest.mark.parametrize("values", [1, 1000])
def test_the_size_of_blocks_changes_nothing(monkeypatch, values):
    options = {"model": ["heston", EVERYTHING], "assets": 3, "days": 5, "step": "1min"}
    whole = gj.simulate(**options)
    monkeypatch.setattr(Backend, "block_values", lambda self: values)
    blocked = gj.simulate(**options)
    np.testing.assert_array_equal(blocked.returns, whole.returns)
    assert blocked.truth.jumps.equals(whole.truth.jumps)
    assert blocked.truth.daily.equals(whole.truth.daily)


def test_a_fresh_seed_is_kept():
    first, second = (gj.simulate("merton", days=1, seed=None) for _ in range(2))
    again = gj.simulate(first.truth.design, days=1, seed=first.truth.seed)
    assert (again.returns == first.returns).all() and (second.returns != first.returns).all()


def test_a_day_across_midnight_has_the_date_of_its_close():
    panel = gj.simulate(jumps="count(at=02:00)", session="17:00-17:00", step="5min", days=1)
    assert panel.shape == (1, 288)
    assert str(panel.truth.jumps["start"][0]) == "2000-01-03 02:00:00+00:00"


@pytest.mark.parametrize(
    ("model", "released"),
    [
        ("brownian", 0.7791630853505236),
        ("heston", 0.7162520441442899),
        ("garch", 0.7293654554909796),
        ("ll1f", 0.8313231602558391),
        ("ll2f", 0.6504294120180516),
        ("llia", 0.8197652818409429),
    ],
)
def test_a_seed_gives_the_numbers_of_the_first_release(model, released):
    panel = gj.simulate(model, jumps=EVERYTHING, assets=2, days=3, step="1min", seed=5)
    assert np.abs(panel.returns).sum() == pytest.approx(released, rel=1e-11)
