"""On a real GPU (`pytest -m gpu`), every kernel and method agrees with NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from gpujump.engine.choice import get_backend
from gpujump.engine.parity import mismatches
from gpujump.methods.registry import method_classes
from tests.cuda.kernel_cases import every_kernel


@pytest.fixture
def gpu():
    try:
        return get_backend("cuda")
    except gj.BackendError as error:
        pytest.skip(str(error))


@pytest.mark.gpu
@every_kernel
def test_kernel_agrees_with_numpy(gpu, kernel, dtype):
    assert mismatches(kernel, gpu, dtype) == []


def check_methods(backend, names, shape):
    returns = np.random.default_rng(0).normal(0, 1e-3, shape)
    returns[1, shape[1] // 2 :] = np.nan
    on_device = gj.compute(backend.asarray(returns), names, "cuda")
    from_host = gj.compute(returns, names, "cuda")
    for column, expected in gj.compute(returns, names, "numpy").items():
        assert_allclose(on_device[column].get(), expected, rtol=1e-8, err_msg=column)
        assert_allclose(from_host[column], expected, rtol=1e-8, err_msg=column)


@pytest.mark.gpu
@pytest.mark.parametrize("shape", [(500, 78), (200, 390), (4, 23_400)])
def test_methods_agree_with_numpy(gpu, shape):
    check_methods(gpu, list(method_classes()), shape)


@pytest.mark.gpu
def test_host_arrays_stream_in_blocks(gpu, monkeypatch):
    monkeypatch.setattr(gpu, "block_values", lambda: 100_000)
    check_methods(gpu, ["rv", "bns"], (5000, 390))


def test_these_checks_themselves_run_on_the_virtual_gpu(device):
    check_methods(get_backend("cuda"), list(method_classes()), (3, 78))
