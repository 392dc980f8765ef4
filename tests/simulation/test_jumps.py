"""The numbers, sizes and times of jumps."""

import math

import numpy as np
import pytest
from scipy import stats

from gpujump.simulation.jumps import TemperedStable
from tests.simulation.support import assert_mean, draw


def planted(batch):
    used = batch.jump_steps >= 0
    return batch.jump_steps[used], batch.jump_sizes[used]


@pytest.mark.parametrize("rate", [0.058, 2, 120])
def test_poisson_counts_sizes_and_times(rate):
    batch = draw(f"poisson(rate={rate}, mean=-0.01, sd=0.015)", 200, 100, every="30min")
    assert_mean(batch.n_jumps, rate)
    assert_mean((batch.n_jumps - rate) ** 2, rate)
    assert_mean(batch.jump_variation, rate * (0.01**2 + 0.015**2))
    steps, sizes = planted(batch)
    assert stats.kstest(sizes[:100_000], stats.norm(-0.01, 0.015).cdf).pvalue > 1e-3
    assert stats.chisquare(np.bincount(steps, minlength=13)).pvalue > 1e-3


@pytest.mark.parametrize(("n", "kappa", "percent"), [(1, 0.25, 5.3), (3, 1.0, 65.6)])
def test_the_relative_jump_contributions_of_bos_and_janus(n, kappa, percent):
    batch = draw(f"brownian + count(n={n}, sd={kappa}, scale=daily)", 100, 50)
    assert (batch.n_jumps == n).all()
    assert_mean(100 * batch.jump_variation / (batch.jump_variation + batch.iv), percent)


def test_uniform_sizes_have_either_sign():
    _, sizes = planted(draw("count(uniform=[0.01, 0.02])", 50, 50))
    assert stats.kstest(np.abs(sizes), "uniform", (0.01, 0.01)).pvalue > 1e-3
    assert_mean(sizes > 0, 0.5)


@pytest.mark.parametrize("scale", ["spot", "daily"])
def test_sizes_follow_volatility(scale):
    design = f"garch(eta=1e-6, theta=4) + periodicity + count(mean=-0.6, scale={scale})"
    steps, sizes = planted(draw(design, days=50))
    factors = np.array([0.447, 1, 1.342])[steps // 26] if scale == "spot" else 1
    np.testing.assert_allclose(sizes, -0.6 * 0.02 * factors, rtol=5e-4)


@pytest.mark.parametrize(
    ("where", "columns"),
    [
        ("at=10:00", [6]),
        ("at=[0, '12:47', 1]", [0, 39, 77]),
        ("between=[14:00, 14:15]", [54, 55, 56]),
        ("between=[[0, 1/39], [15:55, 16:00]]", [0, 1, 77]),
        ("at=high, share=2/78", [0, 1]),
        ("at=low, share=2/78", [38, 39]),
    ],
)
def test_jumps_keep_to_their_times(where, columns):
    profile = {"name": "periodicity", "values": [3] * 2 + [2] * 36 + [1] * 2 + [2] * 38}
    batch = draw([f"count({where})", profile], days=200, step="1min")
    assert np.flatnonzero(batch.jump_mask().any(axis=0)).tolist() == columns


@pytest.mark.parametrize("empty", ["poisson(rate=0)", "count(n=0)", "count(sd=0)"])
def test_a_source_may_give_no_jumps(empty):
    batch = draw([empty, "lost"], days=5)
    assert not batch.n_jumps.any() and not batch.jump_mask().any()


@pytest.mark.parametrize(("index", "k", "c"), [(0.1, 0.0119, 0.125), (0.5, 0.0161, 0.4)])
def test_tempered_stable_jumps_add_a_tenth_to_the_variance(index, k, c):
    """Theodosiou and Zikes (2011), Table 5, in percent."""
    source = TemperedStable(k=k, index=index, c=c)
    assert source.variance == pytest.approx(0.1, rel=0.01)
    assert_mean(draw(source, 200, 100, every="30min").jump_variation, source.variance)


def test_a_brownian_motion_stands_for_the_small_jumps():
    design = "brownian(sigma=0) + tempered_stable(k=1, index=1.6, c=0.325, tempering=2.5)"
    batch = draw(design, 100, 100)
    variance = 2 * 0.325 * math.gamma(0.4) * 2.5**-0.4
    assert (batch.jump_sizes**2).sum(axis=1).mean() < 0.8 * variance
    assert_mean((batch.returns[0] ** 2).sum(axis=1), variance)
    assert_mean(batch.jump_variation, variance)
    assert not batch.iv.any()


def test_merton_jumps_take_the_size_of_their_scale():
    sizes = draw("merton(sigma=0.02, scale=spot)", days=2000).jump_sizes
    assert_mean(sizes[sizes != 0] ** 2, 0.02**2)
