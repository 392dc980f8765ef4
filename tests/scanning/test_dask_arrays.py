import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gpujump as gj


@pytest.fixture(autouse=True)
def local_scheduler():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def returns():
    values = np.random.default_rng(1).normal(0, 1e-3, (30, 40))
    values[8:15] = 0  # a window has to reach past these
    values[20, 25:] = np.nan
    values[23, 3] = np.inf
    return values


def test_nothing_runs_until_asked(returns):
    seen = []

    def watched(chunk):
        seen.append(len(chunk))
        return chunk

    source = da.from_array(returns, chunks=(7, 40)).map_blocks(watched, meta=np.empty((0, 0)))
    rv = gj.compute(source, "rv")["rv"]
    assert isinstance(rv, da.Array) and rv.chunks == ((7, 7, 7, 7, 2),) and not seen
    np.testing.assert_allclose(rv[:7].compute(), (returns[:7] ** 2).sum(axis=1))
    assert seen == [7]


@settings(max_examples=8)
@given(st.integers(1, 30), st.integers(1, 40), st.booleans())
def test_any_chunking_gives_the_eager_values(returns, rows, columns, causal):
    methods = ["rv", "pz", "lm(window=100)", "wsd=lm(periodicity=wsd)", "robust", "bns"]
    lazy = gj.compute(da.from_array(returns, (rows, columns)), methods, causal=causal)
    expected = gj.compute(returns, methods, causal=causal)
    assert list(lazy) == list(expected)
    for name, values in dask.compute(lazy)[0].items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-10, err_msg=name)


def test_chunks_on_the_device_stay_there(returns, device):
    import cupy

    small = returns[:4]
    chunks = da.from_array(small, (2, 40)).map_blocks(cupy.asarray, meta=np.empty((0, 0)))
    lazy = gj.compute(chunks, ["rv", "lm(window=50)"])
    for name, expected in gj.compute(small, ["rv", "lm(window=50)"], "numpy").items():
        values = lazy[name].blocks[1].compute()
        assert isinstance(values, cupy.ndarray)
        np.testing.assert_allclose(values.get(), expected[2:], rtol=1e-10)


def test_one_dimension_is_one_row():
    assert gj.compute(da.from_array(np.array([3, 4]), chunks=1), "rv")["rv"].compute() == [25]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: da.zeros((2, 2, 2)), "3-D"),
        (lambda: da.zeros((2, 2), dtype=complex), "real numbers"),
        (lambda: (x := da.ones((4, 5)))[x[:, 0] > 0], "compute_chunk_sizes"),
        (lambda: dask.delayed(np.ones)(3), "Dask array"),
    ],
)
def test_what_cannot_be_rows_is_refused_at_once(make, message):
    with pytest.raises(gj.InputError, match=message):
        gj.compute(make(), "rv")
