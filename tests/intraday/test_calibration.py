"""The quick part of bench/calibration.py."""

import numpy as np
import pytest

import gpujump as gj
from bench import calibration
from bench.calibration import (
    BOTH_SIDES,
    CASES,
    JUMP,
    clear_moves_of,
    flagged,
    found,
    listed,
    panel_of,
    surrogates,
)
from bench.calibration_designs import design, news, one_scale_a_day

pytestmark = pytest.mark.usefixtures("cpu")


def generator_for(*case):
    return np.random.default_rng(list(str(case).encode()))


def is_quick(width, zeros, drift):
    return width == 78 or (zeros, drift) in (("tick", 0), ("mixed", 5))


@pytest.mark.parametrize(
    ("width", "zeros", "drift"),
    [pytest.param(*case, marks=() if is_quick(*case) else pytest.mark.slow) for case in CASES],
)
def test_size_and_power(width, zeros, drift):
    generator = generator_for(width, zeros, drift)
    clean = design(generator, 100 if width == 78 else 50, 250, width, zeros=zeros, drift=drift)
    assert 0.5 <= flagged(clean) <= 1.5
    assert flagged(clean, causal=True) <= 1.5
    jumpy = design(generator, 6, 250, width, zeros=zeros, drift=drift, jump=JUMP[width])
    assert flagged(jumpy) >= 100 * np.mean([one_scale_a_day(asset) for asset in jumpy]) - 5
    assert flagged(jumpy) >= flagged(jumpy, BOTH_SIDES) - 2


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("width", JUMP)
def test_news_jumps_are_listed_and_their_aftershocks_are_not(width, causal):
    returns, columns = news(generator_for("news", width), 12, 250, width)
    share, aftershocks = found(panel_of(returns), columns, causal=causal)
    assert share >= 80
    assert aftershocks < 0.05


def test_the_look_back_lowers_the_size_under_rough_volatility():
    panel = gj.simulate("ll2f", assets=8, days=250, step="10s", seed=0)
    assert flagged(panel) < flagged(panel, BOTH_SIDES) / 2


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("width", JUMP)
@pytest.mark.parametrize(
    ("assets", "days", "walk", "most"), [(200, 20, 0, 2), (5000, 1, 0, 2), (16, 250, 0.5, 3)]
)
def test_short_histories_and_moving_volatility(assets, days, walk, most, width, causal):
    generator = generator_for(assets, width)
    assert flagged(design(generator, assets, days, width, walk=walk), causal=causal) <= most
    jumpy = design(generator, assets // 4, days, width, walk=walk, jump=JUMP[width])
    assert flagged(jumpy, causal=causal) >= 70


def test_one_asset_with_one_day():
    generator = generator_for("one day")
    assert np.mean([flagged(design(generator, 1, 1, 78)) for _ in range(200)]) <= 3
    assert np.mean([flagged(design(generator, 1, 1, 78, jump=1)) for _ in range(50)]) >= 80


def test_p_values_hold_at_other_levels():
    panel = panel_of(design(generator_for("levels"), 160, 250, 78))
    pvalues = gj.compute(panel, "robust")["robust_pvalue"]
    for alpha in (0.1, 0.05, 0.002):
        assert 0.7 < np.mean(pvalues <= alpha) / alpha < 1.3


@pytest.mark.parametrize("causal", [False, True])
def test_real_days_and_their_surrogates(shared_data, causal):
    real = gj.read(shared_data / "equities").sorted()
    clean, jumpy, columns = surrogates(real, 12, generator_for("surrogates"))
    assert flagged(clean, causal=causal) < 1.5
    assert found(jumpy, columns, causal=causal)[0] >= 97
    assert listed(real, causal=causal)[clear_moves_of(real)].mean() >= 0.95
    assert flagged(real, causal=causal) <= 10


@pytest.mark.parametrize(
    ("folder", "symbol", "start"),
    [
        ("equities", "SPY", "2025-08-22 10:00"),
        ("equities", "SPY", "2025-10-10 10:55"),
        ("equities", "SPY", "2025-10-29 14:35"),
        ("fx", "EURUSD_M5", "2020-03-03 15:00"),
    ],
)
def test_known_moves_are_listed(shared_data, folder, symbol, start):
    jumps = gj.scan(next((shared_data / folder).glob(f"{symbol}.*")), ["rv"]).jumps
    assert start in set(jumps["start"].dt.strftime("%Y-%m-%d %H:%M"))


@pytest.mark.slow
@pytest.mark.parametrize("part", calibration.PARTS)
def test_the_study_runs(part):
    assert calibration.PARTS[part](generator_for(part), 0.01)
