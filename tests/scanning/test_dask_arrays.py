import dask
import dask.array as da
import numpy as np
import pytest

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
