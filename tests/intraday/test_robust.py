from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gpujump as gj
from bench.calibration import flagged, panel_of
from bench.calibration_designs import design, news, u_shape
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Pool
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import pool_of
from tests.intraday.support import detect, listed, normal

both_modes = pytest.mark.parametrize("causal", [False, True])
both_versions = pytest.mark.parametrize("test", [gj.Robust(), gj.Robust(look_back=False)], ids=str)


def messy(seed, assets, days, width):
    """Zeros of both kinds, a jump a day, a lunch break, half days and a flat day."""
    returns = design(np.random.default_rng(seed), assets, days, width, zeros="mixed", jump=1)
    returns[:, :, width // 2 : width // 2 + 3] = np.nan
    returns[:, 2::9, 2 * width // 3 :] = np.nan
    returns[0, days // 2] = 0
    return returns


def pool(panel):
    return pool_of(panel_rows(panel)[0], gj.Robust(), get_backend("auto"))


def profiles_used(detection):
    return [gj.Robust._notes[code] for code in detection.note]


@both_modes
def test_backends_agree(backend, causal):
    panel = gj.Panel.from_returns(messy(0, 1, 66, 33)[0], symbols=["A"] * 62 + ["B"] * 4)
    expected, found = (detect(panel, backend=name, causal=causal) for name in ("numpy", backend))
    assert len(expected.jump_row) > 20
    for name, values in vars(expected).items():
        assert_allclose(getattr(found, name), values, rtol=1e-9, atol=1e-12, err_msg=name)


@both_modes
@given(seed=st.integers(0, 999), exponent=st.integers(-12, 6), padding=st.integers(0, 9))
def test_scale_sign_and_padding_change_nothing(causal, seed, exponent, padding):
    returns = messy(seed, 2, (1, 8, 61)[seed % 3], 40)
    moved = np.pad(
        returns * -(10.0**exponent), ((0, 0), (0, 0), (seed % 2, padding)), constant_values=np.nan
    )
    assert_allclose(
        detect(moved, causal=causal).stat, detect(returns, causal=causal).stat, rtol=1e-9
    )


def test_float32_is_close_even_for_tiny_returns():
    returns = messy(1, 2, 70, 78)
    assert_allclose(
        detect((1e-18 * returns).astype(np.float32)).stat, detect(returns).stat, atol=2e-3
    )


@both_modes
def test_a_day_is_significant_exactly_when_a_return_is_listed(causal):
    returns = messy(2, 3, 70, 78)
    pvalues = gj.compute(panel_of(returns), "robust", causal=causal)["robust_pvalue"]
    on_the_edge = np.sort(pvalues)[100]
    for alpha in (1e-9, on_the_edge, 0.01, 0.9):
        found = detect(returns, alpha=alpha, causal=causal)
        assert_array_equal(found.pvalue, pvalues)
        assert_array_equal(np.unique(found.jump_row), np.flatnonzero(pvalues <= alpha))
        jumps = returns.reshape(-1, 78)[found.jump_row, found.jump_column]
        squares = np.bincount(found.jump_row, jumps**2, len(pvalues))
        assert_allclose(found.jump_variation, np.where(np.isnan(pvalues), np.nan, squares))


@pytest.mark.parametrize("backend", ["numpy", "auto"])
def test_every_jump_of_a_day_is_listed_however_many(backend):
    returns = normal(3, 100, 390)
    columns = np.arange(5, 390, 19)
    returns[7, columns] += 0.03
    assert [column for row, column in listed(detect(returns, backend=backend)) if row == 7] == list(
        columns
    )


def test_a_wrong_price_does_not_hide_a_jump():
    returns = normal(4, 100, 78)
    returns[7, [10, 11, 60]] = 2.3, -2.3, 0.01
    assert {(7, 10), (7, 11), (7, 60)} <= set(listed(detect(returns)))


@both_modes
@pytest.mark.parametrize("backend", ["numpy", "auto"])
def test_days_that_cannot_be_tested_give_nan_and_affect_no_other(backend, causal):
    good, bad = normal(5, 70, 78), np.zeros((4, 78))
    bad[1], bad[2], bad[2, 3], bad[3, :4] = np.nan, good[0], np.inf, 0.01
    found = detect(np.vstack([good[:62], bad, good[62:]]), backend=backend, causal=causal)
    assert np.isnan(found.pvalue[62:66]).all()
    assert_allclose(
        np.delete(found.stat, np.s_[62:66]), detect(good, causal=causal).stat, rtol=1e-9
    )


@both_modes
@pytest.mark.parametrize("days", [1, 80])
def test_degenerate_days_are_no_jumps(days, causal):
    ticks = np.random.default_rng(6).choice([-1e-3, 0, 1e-3], (days, 390), p=[0.02, 0.96, 0.02])
    alternate = normal(6, days, 78) * (np.arange(78) % 2)
    bounce = np.resize([1e-3, -1e-3], (days, 78))
    for returns in (ticks, alternate, bounce, np.full((days, 78), 1e-3)):
        assert np.nanmin(detect(returns, causal=causal).pvalue) > 1e-4


def test_dead_slots_and_half_days_keep_the_level_and_the_profile():
    returns = design(np.random.default_rng(7), 40, 250, 78)
    returns[:, :, 30:42], returns[:, ::4, 50:] = 0, np.nan
    assert 0.5 < flagged(returns) < 1.5
    ratio = (detect(returns).profile / u_shape(78)).mean(axis=0)
    assert np.isnan(ratio[30:42]).all()
    errors = np.abs(ratio / np.nanmedian(ratio) - 1)
    # The first guess gives the pause's edges some variance, which the next slot then lacks.
    assert errors[42] < 0.15
    assert np.nanmax(np.delete(errors, 42)) < 0.05


def test_the_note_says_whose_profile_was_used():
    assert set(profiles_used(detect(normal(8, 1, 60, 20)))) == {"own"}
    assert set(profiles_used(detect(normal(8, 70, 1, 20)))) == {"universe"}
    assert set(profiles_used(detect(normal(8, 1, 59, 20)))) == {"smooth"}
    growing = profiles_used(detect(normal(8, 25, 62, 20), causal=True))[:62]
    assert growing == ["smooth"] * 2 + ["universe"] * 58 + ["own"] * 2


def test_a_long_history_ignores_the_other_assets():
    returns = messy(9, 1, 70, 40)[0]
    panel = gj.Panel.from_returns(returns, symbols=["A"] * 60 + ["B"] * 10)
    assert_array_equal(detect(panel).stat[:60], detect(returns[:60]).stat)


def test_a_short_history_borrows_a_spike_that_recurs():
    returns = normal(10, 100, 20, 78)
    returns[:, :, 30] *= 4
    assert flagged(returns) < 2


@both_modes
def test_a_jump_of_every_asset_is_not_taken_for_periodicity(causal):
    returns = design(np.random.default_rng(11), 300, 1, 78)
    returns[:, 0, 50] += 8 * np.sqrt((returns[:, 0, 40:60] ** 2).mean(axis=1))
    assert np.sum(detect(returns, causal=causal).jump_column == 50) > 270


@both_modes
def test_partitions_that_share_a_pool_give_the_whole(causal):
    panel = panel_of(messy(12, 6, 15, 40))
    parts = [panel[:30], panel[30:]]
    shared = Pool.total(map(pool, parts))
    stats = [detect(part, pool=shared, causal=causal).stat for part in parts]
    assert_allclose(np.concatenate(stats), detect(panel, causal=causal).stat, rtol=1e-10)


@both_versions
def test_causal_days_appended_one_by_one_equal_the_full_run(test):
    panel = panel_of(messy(13, 3, 66, 30))
    dates = np.unique(panel.dates)
    panel = panel[(panel.codes < 2) | (panel.dates >= dates[62])]  # the third is listed late
    full, carry, pools = (
        detect(panel, test, causal=True),
        np.full((3, test._carry_size(30)), np.nan),
        [],
    )
    for date in dates:
        today = panel.dates == date
        pools.append(pool(panel[today]))
        assets = panel.codes[today]
        found = detect(
            panel[today], test, causal=True, pool=Pool.total(pools), carried=carry[assets]
        )
        carry[assets] = found.carry
        assert_allclose(found.stat, full.stat[today], rtol=1e-10)
        assert_array_equal(found.note, full.note[today])
    assert_allclose(carry, full.carry, rtol=1e-10)


def test_an_append_that_is_not_causal_uses_the_history():
    returns = normal(14, 220, 78)
    returns[:, 30] *= 6
    history = detect(returns[:200])
    appended = detect(returns[200:], carried=history.carry)
    assert_allclose(appended.stat, detect(returns).stat[200:], atol=0.1)


@both_versions
def test_stored_state_can_be_widened(test):
    returns = messy(15, 2, 8, 30)
    wide = np.pad(returns, ((0, 0), (0, 0), (0, 4)), constant_values=np.nan)
    carry = detect(returns, test).carry
    assert carry.shape == (2, test._carry_size(30))
    assert_allclose(test._widen_carry(carry, 34), detect(wide, test).carry, rtol=1e-10)
    narrow = pool(panel_of(returns))
    widened = replace(narrow, values=test._widen_pool(narrow.values, 34))
    assert_allclose(widened.values, pool(panel_of(wide)).values, rtol=1e-10)


def test_there_is_a_carry_without_an_alpha_if_one_is_passed():
    rows, _ = panel_rows(panel_of(messy(16, 2, 8, 30)), causal=True)
    with np.errstate(all="ignore"):
        found = gj.Robust()._detect(
            replace(rows, carried=np.zeros((2, 0))), get_backend("auto"), None
        )
    assert_array_equal(found.carry, detect(messy(16, 2, 8, 30), causal=True).carry)


# From the first release: three p-values, the sums of the statistics and of the jump variation, the
# number of jumps, and parts of the carry.
RELEASED = {
    False: (
        [
            5.637490557947e-05,
            1.536009217418e-06,
            0.03398238572587,
            656.598088569,
            0.004038621794872,
        ],
        105,
        [244.9795639162, 51, 203.4843176305, 701.5327234275, -6.528276868133, 327.0514273054, 64],
    ),
    True: (
        [1.886752352671e-4, 1.064857133421e-08, 0.1534904329774, 675.4569825809, 0.004052163461538],
        106,
        [171.0893506856, 51, 204.5310539839, 857.9104964099, -15.6597726201, 298.0683415531, 64],
    ),
}


@both_modes
def test_without_the_look_back_the_numbers_are_those_released(host_backend, causal):
    returns = messy(20, 2, 64, 78)
    returns[1, 40, 45:] *= 4
    found = detect(returns, "robust(look_back=false)", host_backend, causal=causal)
    figures, jumps, carry = RELEASED[causal]
    sums = np.nansum([found.stat, found.jump_variation], axis=1)
    assert_allclose([*found.pvalue[[0, 63, 104]], *sums], figures, rtol=1e-11)
    assert (len(found.jump_row), found.carry.shape) == (jumps, (2, 161))
    assert_allclose(found.carry[1, [5, 83, -5, -4, -3, -2, -1]], carry, rtol=1e-11)
    assert_allclose(pool(panel_of(returns)).values[3, [5, 83]], [3.736886445968, 2], rtol=1e-11)


BURST = np.resize([-5, 5, 4, -6, 5], 24) * np.linspace(1, 0.5, 24)


@both_modes
@pytest.mark.parametrize("column", [0, 3, 40])
def test_a_jump_that_sets_off_volatility_is_listed_alone(causal, column):
    returns = normal(17, 100, 78)
    returns[64, column : column + 25] = 1e-3 * np.append(9, BURST)
    assert [jump for jump in listed(detect(returns, causal=causal)) if jump[0] == 64] == [
        (64, column)
    ]
    assert (64, column) not in listed(detect(returns, "robust(look_back=false)", causal=causal))


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ([10, 15, *BURST], [40, 41]),
        ([10, -15, *BURST], [40]),
        ([10, -5, 5, 15, *BURST], [40]),
        ([10, -1, 0.5, -10, 1, -0.5, 0.5, 1, -0.5, 1], [40, 43]),
    ],
    ids=["carries on", "turns back", "within the burst", "no burst"],
)
def test_a_second_large_move_is_listed_unless_it_is_an_aftershock(host_backend, moves, expected):
    returns = normal(18, 100, 78)
    returns[64, 40 : 40 + len(moves)] = 1e-3 * np.array(moves)
    found = listed(detect(returns, backend=host_backend))
    assert [column for row, column in found if row == 64] == expected


@given(seed=st.integers(0, 999), alpha=st.sampled_from([0.01, 0.9]), causal=st.booleans())
def test_the_kernels_shortcuts_lose_no_score(cpu, seed, alpha, causal):
    generator = np.random.default_rng(seed)
    returns, _ = news(generator, 1, 36, (7, 26, 78)[seed % 3], 0.5)
    returns *= generator.random(returns.shape) > seed % 4 / 8
    expected, found = (detect(returns, "robust", b, alpha, causal=causal) for b in ("numpy", "cpu"))
    assert listed(found) == listed(expected)
    assert_allclose(found.stat, expected.stat, rtol=1e-9)


@pytest.mark.parametrize(("width", "most_slots"), [(78, 1200), (390, 800)])
def test_the_work_of_a_gpu(device, width, most_slots):
    returns = normal(19, 256, width).astype(np.float32)
    found = gj.compute(returns, "robust", "cuda")["robust_stat"]
    counts = device.counts()
    assert counts.slots / returns.size <= most_slots
    assert (counts.launches, counts.waits) == (5, 1)
    assert_allclose(found, gj.compute(returns, "robust", "numpy")["robust_stat"], rtol=1e-3)
