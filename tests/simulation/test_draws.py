"""The generator, and that its draws depend on nothing but the seed, the asset and the day."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from gpujump.engine.choice import get_backend
from gpujump.engine.ops.node import RETURNS
from gpujump.engine.ops.truncation import RandomSigns
from gpujump.engine.paths.draws import Span
from gpujump.engine.paths.jumps import draw_jumps
from gpujump.engine.paths.laws import JumpLaw
from gpujump.engine.philox import philox
from tests.simulation.support import EVERYTHING, assert_mean, draw

# Counter, key and result of Philox4x32-10, as published with Random123 (Salmon et al. 2011).
KNOWN_ANSWERS = [
    ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]
MODELS = ["brownian", "heston", "ll1f", "ll2f", "llia(proposals=5)", "garch"]
OUTPUTS = ["iv", "iq", "jump_variation", "n_jumps", "drifting", "opens", "jump_steps", "jump_sizes"]


def joined(low, high):
    return low | high << 32


@pytest.mark.parametrize(("counter", "key", "answer"), KNOWN_ANSWERS)
def test_philox_gives_the_published_answers(counter, key, answer):
    obtained = philox(joined(*counter[:2]), joined(*counter[2:]), joined(*key))
    assert list(map(int, obtained)) == [joined(*answer[:2]), joined(*answer[2:])]


def test_the_kernels_draw_the_published_answer(backend):
    """Stream 0 of asset 0's day 0 is the counter 0. With a size of +/-U(0, 1), a jump shows it."""
    backend = get_backend(backend)
    law = JumpLaw(np.zeros(128), np.arange(10), high=1.0)
    sizes = draw_jumps(backend, Span(0, range(1), range(1)), [law], stream=0).sizes
    words = (backend.to_host(sizes)[0, ::32] + 1) * 2**31 - 0.5
    assert words.tolist() == KNOWN_ANSWERS[0][2]


def test_normals_are_normal_and_independent():
    batch = draw("brownian(sigma=1)", assets=30, days=30, every=1, day=256)
    z = 16 * batch.returns[0].reshape(30, 30, 256)
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    assert_mean(z**4, 3)
    for axis, lag in [(0, 1), (1, 1), (2, 1), (2, 32), (2, 64), (2, 128)]:
        series = np.moveaxis(z, axis, 0)
        assert_mean(series[lag:] * series[:-lag], 0)
        assert_mean((series[lag:] ** 2 - 1) * (series[:-lag] ** 2 - 1), 0)


def assert_same(ours, theirs):
    host = ours.backend.to_host
    for returns, expected in zip(ours.returns, theirs.returns, strict=True):
        np.testing.assert_allclose(host(returns), expected, rtol=1e-10, atol=1e-14)
    for name in OUTPUTS:
        np.testing.assert_allclose(host(getattr(ours, name)), getattr(theirs, name), rtol=1e-10)
    np.testing.assert_array_equal(host(ours.jump_mask(1)), theirs.jump_mask(1))


@pytest.mark.parametrize("model", MODELS)
def test_every_backend_gives_the_same_paths(model, backend):
    options = {"assets": 2, "days": 2, "every": ["5min", "2min"], "step": "1min"}
    ours, theirs = (
        draw([model, EVERYTHING], backend=get_backend(name), **options)
        for name in (backend, "numpy")
    )
    assert_same(ours, theirs)


@given(
    model=st.sampled_from(MODELS),
    parts=st.sets(st.sampled_from(EVERYTHING.replace("10:00", "0.3").split(" + "))).map(sorted),
    stride=st.integers(1, 40),
    width=st.integers(2, 20),
    seed=st.integers(0, 2**64 - 1),
)
def test_any_mix_and_any_length_of_day_agree_with_numpy(model, parts, stride, width, seed, cpu):
    options = {"every": [2 * stride, stride], "step": 1, "day": 2 * stride * width, "seed": seed}
    ours, theirs = (
        draw([model, parts], 2, 2, backend=backend, **options)
        for backend in (cpu, get_backend("numpy"))
    )
    assert_same(ours, theirs)


def test_threads_change_no_bit(cpu):
    one, three = (
        draw(["ll2f", EVERYTHING], 40, 5, backend=get_backend("cpu", threads=n)) for n in (1, 3)
    )
    np.testing.assert_array_equal(one.returns[0], three.returns[0])


@pytest.mark.parametrize("model", MODELS)
def test_blocks_of_assets_and_days_change_no_bit(model):
    design = [model, EVERYTHING]
    whole = draw(design, assets=5, days=6)
    early = draw(design, assets=range(3, 5), days=2)
    late = draw(design, assets=range(3, 5), days=4, after=early)
    np.testing.assert_array_equal(late.returns[0], whole.returns[0][np.isin(whole.ids, late.ids)])
    assert len(late.ids) == 8


def test_frequencies_are_sums_of_one_path():
    design = "ll1f_faj + noise(ar=0.9) + trading + ticks"
    fine, coarse = draw(design, 2, 3, every=["10s", "5min"], step="1s").returns
    np.testing.assert_allclose(fine.reshape(6, 78, 30).sum(axis=2), coarse, atol=1e-14)
    np.testing.assert_array_equal(draw(design, 2, 3, every="5min", step="1s").returns[0], coarse)


def test_jumps_leave_the_rest_of_the_path_as_it_was():
    smooth, broken = draw("heston", 3, 20), draw("heston + poisson + count(n=2)", 3, 20)
    planted = np.zeros_like(smooth.returns[0])
    np.add.at(planted, (np.arange(60)[:, None], broken.jump_steps), broken.jump_sizes)
    np.testing.assert_allclose(broken.returns[0] - smooth.returns[0], planted, atol=1e-15)
    np.testing.assert_array_equal(broken.jump_mask(), planted != 0)


def test_seeds_differ_in_either_half():
    firsts = {draw("brownian", seed=seed).returns[0][0, 0] for seed in (0, 1, 2**32, 2**32 + 1)}
    assert len(firsts) == 4


def test_the_signs_of_pz_say_nothing_of_the_simulated_returns():
    """Sharing a word, the top bit of the first uniform would be the 32nd sign."""
    batch = draw("brownian", days=4000, every="10min", seed=0)
    signs = RandomSigns(RETURNS, 0).twin(batch.returns[0], batch.ids)
    correlations = np.corrcoef(np.abs(batch.returns[0][:, 0]), signs.T)[0, 1:]
    assert np.abs(correlations).max() < 4.5 / np.sqrt(4000)
