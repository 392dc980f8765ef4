"""Each friction against what it should do to the clean path of the same seed."""

import math

import numpy as np
import pytest

from gpujump.simulation.design import Design
from gpujump.simulation.schedule import Schedule
from tests.simulation.support import assert_mean, draw


def factors(design):
    return Design.of(design).periodicity(Schedule.of("1s"))


def log_prices(batch):
    return batch.opens[:, None] + np.pad(batch.returns[0].cumsum(axis=1), ((0, 0), (1, 0)))


def test_the_diurnal_factor_of_theodosiou_and_zikes():
    factor = factors("diurnal")
    np.testing.assert_allclose(factor[[0, 11_700, -1]], [2.03, 0.67, 1.05], atol=0.005)
    assert np.mean(factor**2) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("design", "proportions"),
    [
        ("ushape(open=1.6, noon=0.9, close=1.1)", [1.6, 0.9, 1.1]),
        ("periodicity(values=[3, 1, 2])", [3, 1, 2]),
        ("periodicity(values=[3, 1], shape=linear)", [3, 2, 1]),
    ],
)
def test_given_shapes_have_mean_square_one(design, proportions):
    factor = factors(design)
    assert np.mean(factor**2) == pytest.approx(1)
    np.testing.assert_allclose(
        factor[[0, 11_700, -1]] / factor[0] * proportions[0], proportions, rtol=1e-3
    )


def test_periodicity_multiplies_volatility():
    clean, periodic = draw("brownian", days=3), draw("brownian + diurnal + ushape", days=3)
    factor = Design.of("diurnal + ushape").periodicity(clean.schedule)
    np.testing.assert_allclose(periodic.returns[0], clean.returns[0] * factor, atol=1e-15)
    np.testing.assert_allclose(periodic.iv, 1e-4 * np.mean(factor**2))
    np.testing.assert_allclose(periodic.iq, 1e-8 * np.mean(factor**4))


@pytest.mark.parametrize("step", ["1s", "15s"])
@pytest.mark.parametrize("ar", [0, 0.95])
def test_noise_has_its_variance_and_its_memory_per_second(ar, step):
    options = {"assets": 400, "every": "15s", "step": step, "day": "1h"}
    clean, noisy = draw("ll1f", **options), draw(f"ll1f + noise(ratio=0.01, ar={ar})", **options)
    noise = (log_prices(noisy) - log_prices(clean)) / np.sqrt(0.01 * clean.iv[:, None])
    assert_mean(noise[:, 0] ** 2, 1)
    assert_mean((noise**2).mean(axis=1), 1)
    assert_mean((noise[:, 1:] * noise[:, :-1]).mean(axis=1), ar**15)
    assert_mean((np.diff(noise) * clean.returns[0]).mean(axis=1), 0)


def test_noise_of_a_given_size():
    returns = draw("brownian(sigma=0) + noise(sd=0.001)", 500).returns[0]
    assert_mean((returns**2).mean(axis=1), 2 * 0.001**2)


@pytest.mark.parametrize("step", ["1s", "30s"])
def test_returns_are_zero_as_often_as_poisson_trading_implies(step):
    zeros = draw("trading(duration=30) + noise", 300, every="30s", step=step).returns[0] == 0
    times = (np.arange(780) + 0.5) / 780
    chances = np.exp(-1 / (0.6 + 2.4 * times * (1 - times)))
    for part in (slice(0, 60), slice(360, 420)):
        assert_mean(zeros[:, part], chances[part].mean())


def test_a_stale_price_catches_up():
    clean, stale = draw("ll1f_faj", days=5), draw("ll1f_faj + trading(duration=600)", days=5)
    moved = stale.returns[0] != 0
    assert 0.2 < moved.mean() < 0.6
    np.testing.assert_allclose(log_prices(stale)[:, 1:][moved], log_prices(clean)[:, 1:][moved])


def test_lost_returns_are_discarded_but_jumps_never():
    options = {"assets": 20, "days": 20, "every": ["5min", "15min"], "step": "1min"}
    clean, thinned = draw("merton", **options), draw("merton + lost(share=0.25)", **options)
    for frequency, returns in enumerate(thinned.returns):
        lost, jumps = returns == 0, thinned.jump_mask(frequency)
        assert not lost[jumps].any()
        assert_mean(lost[~jumps], 0.25)
        np.testing.assert_array_equal(returns[~lost], clean.returns[frequency][~lost])


def test_ticks_round_the_price_along_the_whole_path():
    clean, rounded = draw("ll1f", days=20), draw("ll1f + ticks(size=0.05, price=20)", days=20)
    expected = np.round(np.exp(log_prices(clean)) / 100 * 20 / 0.05) * 0.05
    np.testing.assert_allclose(np.exp(log_prices(rounded)), expected)
    np.testing.assert_array_equal(rounded.returns[0] == 0, np.diff(expected) == 0)


def test_a_price_never_rounds_to_zero_and_can_restart():
    batch = draw("drift(mu=-9) + ticks(size=1, price=5, restart=true)", days=2)
    np.testing.assert_allclose(log_prices(batch)[:, [0, -1]], [[math.log(5), 0]] * 2, atol=1e-14)
