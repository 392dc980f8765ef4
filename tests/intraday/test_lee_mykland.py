import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gpujump as gj
from bench.calibration import flagged, panel_of
from bench.calibration_designs import design
from gpujump.engine.backend import Backend
from gpujump.methods.intraday.flags import pvalue_of
from tests.intraday import naive
from tests.intraday.support import detect, listed, normal

CENTRES = ("none", "mean", "median")
ESTIMATORS = ("sd", "shorth", "wsd", "ols", "ml", "tml")


def largest(ratios):
    return np.fmax.reduce(np.abs(ratios), axis=1)


def noisy(seed, rows, width, noise=1e-3):
    return (
        normal(seed, rows, width) / 15 + np.diff(normal(seed + 1, rows, width + 1)) * noise / 1e-3
    )


@pytest.mark.parametrize("window", ["day", 9, 30])
@pytest.mark.parametrize(("centre", "terms"), [("none", 3), ("mean", 4), ("median", 2)])
def test_lm_is_the_papers_ratio(backend, window, centre, terms):
    returns = normal(0, 2, 4, 20) + 5e-4
    returns[0, 1, 12:], returns[1, 2, 5:8] = np.nan, np.nan
    method = gj.LM(window=window, centre=centre, scale={2: "bv", 3: "tpv", 4: "qpv"}[terms])
    ratios = np.vstack([naive.lm_ratios(asset, window, centre, terms) for asset in returns])
    found = detect(returns, method, backend, alpha=0.5)
    assert_allclose(found.stat, largest(ratios), rtol=1e-10)
    assert_allclose(found.jump_stat, np.abs(ratios[found.jump_row, found.jump_column]), rtol=1e-10)
    assert_array_equal(np.unique(found.jump_row), np.flatnonzero(found.pvalue <= 0.5))


@pytest.mark.parametrize(("name", "count"), [("annual", 140), ("trailing", 77)])
def test_named_windows(name, count):
    returns = normal(1, 4, 78)
    assert_array_equal(
        detect(returns, gj.LM(window=name)).stat, detect(returns, gj.LM(window=count)).stat
    )


def test_critical_values_are_the_published_ones():
    """Boudt et al. (2011), section 3.1, and Laurent and Shi (2019), section 5.2."""
    for score, tested, critical, alpha, digits in [
        (4.139, 288, "sidak", 0.01, 3),
        (4.305, 288, "gumbel", 0.01, 3),
        (4.85, 80, "gumbel", 0.001, 2),
        (5.03, 400, "gumbel", 0.001, 2),
    ]:
        around = score + np.array([-1, 1]) * 10.0**-digits
        below, above = pvalue_of(around, np.array(tested), critical)
        assert above < alpha < below


def test_small_p_values_come_from_the_tail():
    returns = normal(2, 1, 78)
    returns[0, 40] = 0.02
    found = detect(returns, "lm(window=day, critical=sidak)")
    assert 0 < found.pvalue[0] < 1e-20
    assert_allclose(found.pvalue, 2 * 78 * stats.norm.sf(found.stat))


def test_the_first_return_of_a_day_is_tested():
    returns = normal(3, 5, 78)
    returns[3, 0] = 0.01
    assert (3, 0) in listed(detect(returns, "lm"))


@pytest.mark.parametrize("method", ["lm", "lm(window=day)", "lm(window=trailing, centre=median)"])
def test_days_with_no_scale_give_nan_and_are_passed_over(method):
    good, bad = normal(4, 6, 78), np.zeros((3, 78))
    bad[1, ::2], bad[2], bad[2, 5] = good[0, ::2], good[1], np.inf
    stat = detect(np.vstack([good[:3], bad, good[3:]]), method).stat
    assert np.isnan(stat[3:6]).all()
    assert_allclose(np.delete(stat, [3, 4, 5]), detect(good, method).stat)


@pytest.mark.parametrize("window", ["day", 25])
def test_the_filter_is_boudts(backend, window):
    returns = normal(5, 12, 20) * np.linspace(2, 1, 20)
    factor = naive.periodicity(returns, "sd")
    found = detect(returns, gj.LM(window=window, periodicity="sd"), backend)
    assert_allclose(found.profile, [factor])
    assert_allclose(found.stat, largest(naive.lm_ratios(returns / factor, window)))


def test_the_centred_filter_is_laurent_and_shis():
    returns = normal(6, 12, 20) * np.linspace(2, 1, 20) + 0.003
    ratios = naive.lm_ratios(returns, 19, "median")
    factor = naive.normalised(np.sqrt(np.nanmean(ratios**2, axis=0)))
    found = detect(returns, "lm(window=trailing, centre=median, periodicity=sd)")
    assert_allclose(found.stat, largest(ratios / factor))


@pytest.mark.parametrize(
    "options",
    [
        *(f"periodicity={name}" for name in ESTIMATORS),
        "periodicity=tml, cycle=week",
        "periodicity=tml, cycle=week, regressors=boudt",
        "periodicity=ml, steps=39",
        "periodicity=tml, scale=tpv, critical=sidak",
        "periodicity=tml, scale=qpv, centre=mean",
        "periodicity=tml, centre=median",
    ],
)
def test_every_option_has_about_its_size_and_has_power(options):
    generator = np.random.default_rng(7)
    for window in ("day", "annual"):
        method = f"lm(window={window}, {options})"
        assert 0.2 < flagged(design(generator, 6, 500, 78), method) < 4.5
    assert flagged(design(generator, 1, 500, 78, jump=0.6), method) > 55


@pytest.mark.parametrize(
    "method",
    [
        "lm",
        "lm(window=day, periodicity=wsd)",
        "lm(periodicity=tml, cycle=week)",
        "lm(window=30, centre=median, periodicity=shorth)",
        "lm12(window=trailing)",
    ],
)
def test_causal_results_do_not_change_with_later_days(method):
    returns = normal(8, 2, 230, 32)
    returns[:, 3::17, 20:] = np.nan
    full = detect(returns, method, causal=True).stat.reshape(2, -1)
    assert np.isfinite(full[:, 105:]).mean() > 0.9
    for days in (20, 21, 107, 201):
        early = detect(returns[:, :days], method, causal=True).stat.reshape(2, -1)
        assert_allclose(early, full[:, :days], rtol=1e-9)


@given(
    method=st.sampled_from(["lm", "lm(window=20, centre=median)", "lm(periodicity=wsd)", "lm12"]),
    exponent=st.integers(-8, 4),
    padding=st.integers(0, 5),
)
def test_scale_sign_and_padding_change_nothing(method, exponent, padding):
    returns = normal(9, 12, 40)
    moved = np.pad(returns * -(10.0**exponent), ((0, 0), (padding, 2)), constant_values=np.nan)
    assert_allclose(detect(moved, method).stat, detect(returns, method).stat, rtol=1e-9)
    assert_allclose(
        detect(moved.astype("f4"), method).stat, detect(returns, method).stat, rtol=1e-3
    )


def test_laurent_shi_table_1_and_the_loss_of_power_under_drift(cpu):
    """Five-minute returns at 0.1%. With theta = 0.03 and y0 = 3 the drift is 9 daily sd."""
    days, published = 40_000, {0: (0.082, 0.091, 0.150), 9: (0, 0, 0.140)}
    still = normal(10, 1, days, 80)
    jumps = -0.6e-3 * math.sqrt(80) * (np.arange(80) == np.arange(2000)[:, None] % 80)
    for drift, sizes in published.items():
        returns = still + drift * 1e-3 / math.sqrt(80)
        jumpy = returns[0, :4000].copy()
        jumpy[1::2] += jumps
        for centre, size in zip(CENTRES, sizes, strict=True):
            method = gj.LM(window="trailing", centre=centre)
            obtained = 100 * np.mean(gj.compute(returns[0], method)["lm_pvalue"] <= 0.001)
            error = 100 * math.sqrt(max(size / 100, 1 / days) * (1 / days + 1 / 100_000))
            assert abs(obtained - size) < 3 * error
            power = np.mean(gj.compute(jumpy, method)["lm_pvalue"][1::2] <= 0.001)
            assert power < 0.1 if drift and centre != "median" else 0.6 < power < 0.75


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize(("m", "stride"), [(3, 1), (2, 2)])
def test_lm12_is_the_papers_ratio(backend, centre, m, stride):
    returns, step = noisy(11, 2, 70, noise=5e-5) + 1e-4, m * stride
    y = np.append(0, returns.cumsum())
    firsts = range(70, 141 - 2 * step + stride, step)
    changes = np.array([naive.block_change(y, first, m, stride) for first in firsts])
    variance = naive.noisy_variance(y[70:], m, stride, centre)
    whole_day = np.abs(changes - naive.CENTRES[centre](changes)) * np.sqrt(m / variance)

    rolling = []
    for first, change in zip(firsts, changes, strict=True):
        past = [
            naive.block_change(y, first - k * step, m, stride) for k in range(1, 50 // step + 1)
        ]
        variance = naive.noisy_variance(y[first - 50 : first + 1], m, stride, centre)
        rolling.append(abs(change - naive.CENTRES[centre](past)) * np.sqrt(m / variance))

    for window, sizes in (("day", whole_day), (50, rolling)):
        found = detect(
            returns, gj.LM12(window=window, centre=centre, block=m, stride=stride), backend
        )
        assert_allclose(found.stat[1], max(sizes), rtol=1e-9)
        assert_allclose(found.pvalue[1], 1 - (1 - 2 * stats.norm.sf(max(sizes))) ** len(sizes))


@pytest.mark.parametrize("centre", CENTRES)
def test_lm12_has_its_size_on_noisy_prices_and_lists_a_jump_once(centre):
    returns = noisy(12, 800, 3600)
    pvalues = gj.compute(returns, gj.LM12(centre=centre))["lm12_pvalue"]
    assert 0.025 < np.mean(pvalues <= 0.05) < 0.075
    columns = 1000 + np.arange(6)
    returns[np.arange(6), columns] += 0.02
    found = detect(returns[:6], gj.LM12(centre=centre), alpha=1e-4)
    assert listed(found) == list(enumerate(columns))


def test_lm12_default_block_is_three_prices_for_an_hour():
    panel = panel_of(noisy(13, 2, 3600)[None])
    assert_array_equal(detect(panel, "lm12").stat, detect(panel, "lm12(block=3)").stat)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("lm(window=3)", "at least 8"),
        ("lm(window=week)", "did you mean"),
        ("lm(cycle=week)", "unless `periodicity`"),
        ("lm(periodicity=wsd, harmonics=3)", "ols, ml and tml"),
        ("lm(periodicity=tml, regressors=boudt)", "cycle=week"),
        ("lm(periodicity=tml, steps=3, harmonics=2)", "only one"),
        ("lm(periodicity=tml, steps=0)", "from 1"),
        ("lm12(block=0)", "block must be"),
        ("lm12(c=0.1, block=2)", "left out"),
        ("lm12(c=0)", "c must be"),
        ("lm12(window=10)", "at least 30"),
    ],
)
def test_bad_options_name_their_cause(method, message):
    with pytest.raises(gj.InputError, match=message):
        gj.compute(normal(0, 2, 78), method)


def test_zeros_do_not_flatten_the_centred_filter():
    generator = np.random.default_rng(14)
    clean = design(generator, 4, 250, 78)
    method = "lm(window=trailing, centre=median, periodicity=wsd)"
    lossy = detect(clean * (generator.random(clean.shape) > 0.4), method).profile
    ratio = (lossy / detect(clean, method).profile).reshape(4, 6, 13).mean(axis=(0, 2))
    assert_allclose(ratio, 1, atol=0.06)


def test_blocks_reach_past_days_that_are_passed_over(monkeypatch):
    returns = normal(15, 12, 78)
    returns[5:8, ::2] = 0
    whole = gj.compute(returns, "lm(window=100)")["lm_stat"]
    monkeypatch.setattr(Backend, "block_values", lambda self: 4 * 78)
    assert_allclose(gj.compute(returns, "lm(window=100)")["lm_stat"], whole)
