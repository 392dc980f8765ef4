"""Proof 3: the real cuda backend drives the emulator through a strict double of CuPy."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from gpujump.engine import choice
from gpujump.engine.row_plan import ROW_PLAN
from gpujump.methods.base import ReturnTest
from gpujump.methods.registry import method_classes
from tests.cuda import cupy_double
from tests.cuda.device_array import DeviceArray

RETURNS = np.random.default_rng(1).normal(0, 1e-3, (40, 78))
SQUARES = (RETURNS**2).sum(axis=1)


@pytest.mark.parametrize("name", method_classes())
def test_every_method_takes_and_gives_device_arrays(device, name):
    # With fewer days, `robust` fetches sums per date, which for one asset are no smaller.
    returns = np.resize(RETURNS, (60, 20)) if name == "robust" else RETURNS[:6]
    result = gj.compute(cupy_double.asarray(returns), name)
    if not issubclass(method_classes()[name], ReturnTest):
        assert device.count("download") == device.count("wait") == 0
    assert all(size < returns.nbytes for kind, _, size in device.events if kind == "download")
    for column, expected in gj.compute(returns, name, "numpy").items():
        assert isinstance(result[column], DeviceArray)
        assert_allclose(result[column].get(), expected, rtol=1e-9)


def test_a_plan_is_one_launch_and_its_formulas_another(device):
    gj.compute(cupy_double.asarray(RETURNS), ["rv", "bv(centre=median)", "bns", "med", "jo", "pz"])
    assert device.count("launch") == 2


def test_host_arrays_give_host_arrays(device):
    result = gj.compute(RETURNS, "rv")["rv"]
    assert device.count("launch") > 0
    assert_allclose(result, SQUARES, rtol=1e-13)


@pytest.mark.parametrize("name", ["cpu", "numpy"])
def test_a_host_backend_still_gives_device_arrays_back(device, cpu, name):
    result = gj.compute(cupy_double.asarray(RETURNS), "rv", name)["rv"]
    assert_allclose(result.get(), SQUARES, rtol=1e-13)


def test_strides_of_a_device_array_are_honoured(device):
    result = gj.compute(cupy_double.asarray(RETURNS).T[::2, ::-3], "rv")["rv"]
    assert_allclose(result.get(), (RETURNS.T[::2, ::-3] ** 2).sum(axis=1), rtol=1e-13)


def test_rows_too_long_for_shared_memory_use_global_scratch(device):
    returns = np.random.default_rng(2).normal(0, 1e-3, (5, 100_000))
    returns[1, 70_000:] = np.nan
    result = gj.compute(returns, "rv(centre=mean)")["rv"]
    blocks, _, shared_bytes = next(e[2] for e in device.events if e[0] == "launch")
    assert blocks < len(returns)
    assert shared_bytes < 1024
    counts = np.isfinite(returns).sum(axis=1)
    assert_allclose(result, np.nanvar(returns, axis=1) * counts, rtol=1e-12)


def test_an_array_larger_than_the_device_streams_through_pinned_memory(device):
    device.memory = RETURNS.nbytes * 3 // 4
    assert_allclose(gj.compute(RETURNS, "rv")["rv"], SQUARES, rtol=1e-13)

    copies = [e for e in device.events if e[0] == "upload" and e[2].shape[1:] == (78,)]
    assert len(copies) > 2
    assert all(any(np.shares_memory(e[2], pinned) for pinned in cupy_double.PINNED) for e in copies)
    # The second block is copied and launched, on its own stream, before any wait for the first.
    order = [(kind, stream) for kind, stream, _ in device.events if kind in ("launch", "wait")]
    assert [kind for kind, _ in order[:5]] == ["launch"] * 4 + ["wait"]
    assert order[0][1] is order[4][1] is not order[2][1]


def test_running_out_of_memory_retries_with_smaller_blocks(device):
    device.largest_allocation = RETURNS.nbytes // 2
    assert_allclose(gj.compute(RETURNS, "rv")["rv"], SQUARES, rtol=1e-13)
    device.largest_allocation = 100
    with pytest.raises(MemoryError):
        gj.compute(RETURNS, "rv")


def test_no_rows_means_no_launch(device):
    assert gj.compute(np.empty((0, 78)), "rv")["rv"].shape == (0,)
    assert device.count("launch") == 0


@pytest.mark.parametrize("spoil", [lambda a: a[:, ::2], lambda a: a.astype(np.float32)])
def test_a_launch_refuses_what_the_kernel_would_misread(device, spoil):
    launch = next(iter(ROW_PLAN.examples(np.dtype(float))))
    returns = spoil(cupy_double.asarray(launch.fields["returns"]))
    with pytest.raises(TypeError, match="C-contiguous float64"):
        choice.get_backend("cuda").launch(ROW_PLAN, replace(launch, fields={"returns": returns}))


def test_without_a_driver_auto_falls_back_and_cuda_says_why(device, monkeypatch):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver")

    monkeypatch.setattr(sys.modules["cupy"].cuda.runtime, "getDeviceCount", no_driver)
    assert choice.get_backend("auto").name != "cuda"
    with pytest.raises(gj.BackendError, match=r"no NVIDIA GPU or driver.*InsufficientDriver"):
        gj.compute(RETURNS, "rv", "cuda")


def test_without_cupy_the_error_names_the_extra(device, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(gj.BackendError, match=r"CuPy is not installed.*cuda12"):
        gj.compute(RETURNS, "rv", "cuda")
