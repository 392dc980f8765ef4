"""The cuda backend under the real CuPy, on the virtual GPU."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from gpujump.engine import choice
from gpujump.engine.row_plan import ROW_PLAN
from gpujump.engine.rows import as_matrix
from gpujump.methods.base import ReturnTest
from gpujump.methods.registry import method_classes

RETURNS = np.random.default_rng(1).normal(0, 1e-3, (40, 78))
SQUARES = (RETURNS**2).sum(axis=1)


def on_device(array):
    return choice.get_backend("cuda").asarray(array)


@pytest.mark.parametrize("per_return", [False, True])
def test_every_method_takes_and_gives_device_arrays(device, per_return):
    kinds = method_classes()
    names = [name for name in kinds if issubclass(kinds[name], ReturnTest) == per_return]
    returns = np.resize(RETURNS, (60, 20)) if per_return else RETURNS[:6]
    result = gj.compute(on_device(returns), names)
    # With fewer days, `robust` fetches sums per date, which for one asset are no smaller.
    assert all(event.amount < returns.nbytes * per_return for event in device.of_kind("download"))
    for column, expected in gj.compute(returns, names, "numpy").items():
        assert_allclose(result[column].get(), expected, rtol=1e-9, err_msg=column)


def test_a_plan_is_one_launch_and_its_formulas_another(device):
    gj.compute(on_device(RETURNS), ["rv", "bv(centre=median)", "bns", "med", "jo", "pz"])
    assert device.counts().launches == 2


def test_host_arrays_give_host_arrays(device):
    result = gj.compute(RETURNS, "rv")["rv"]
    assert device.counts().launches > 0
    assert_allclose(result, SQUARES, rtol=1e-13)


@pytest.mark.parametrize("name", ["cpu", "numpy"])
def test_a_host_backend_still_gives_device_arrays_back(device, cpu, name):
    result = gj.compute(on_device(RETURNS), "rv", name)["rv"]
    assert_allclose(result.get(), SQUARES, rtol=1e-13)


def test_strides_of_a_device_array_are_honoured(device):
    result = gj.compute(on_device(RETURNS).T[::2, ::-3], "rv")["rv"]
    assert_allclose(result.get(), (RETURNS.T[::2, ::-3] ** 2).sum(axis=1), rtol=1e-13)


def test_rows_too_long_for_shared_memory_use_global_scratch(device):
    returns = np.random.default_rng(2).normal(0, 1e-3, (5, 100_000))
    returns[1, 70_000:] = np.nan
    result = gj.compute(returns, "rv(centre=mean)")["rv"]
    assert device.of_kind("launch")[0].detail.shared_bytes < 1024
    counts = np.isfinite(returns).sum(axis=1)
    assert_allclose(result, np.nanvar(returns, axis=1) * counts, rtol=1e-12)


def test_an_array_larger_than_the_device_streams_through_pinned_memory(device):
    returns = np.tile(RETURNS, (20, 1))
    gj.compute(returns[:1], "rv")
    device.memory = returns.nbytes * 3 // 4
    device.events.clear()
    assert_allclose(gj.compute(returns, "rv")["rv"], np.tile(SQUARES, 20), rtol=1e-13)

    copies = device.of_kind("upload")
    assert len(copies) > 2
    assert {event.name for event in copies} == {"pinned"}
    # The second block is copied and launched, on its own stream, before any wait for the first.
    order = [event for event in device.events if event.kind in ("launch", "wait")]
    assert [event.kind for event in order[:5]] == ["launch"] * 4 + ["wait"]
    assert order[0].stream == order[4].stream != order[2].stream


def test_running_out_of_memory_retries_with_smaller_blocks(device, unpooled):
    device.largest_allocation = RETURNS.nbytes // 2
    assert_allclose(gj.compute(RETURNS, "rv")["rv"], SQUARES, rtol=1e-13)
    device.largest_allocation = 100
    with pytest.raises(MemoryError):
        gj.compute(RETURNS, "rv")


def test_no_rows_means_no_launch(device):
    assert gj.compute(np.empty((0, 78)), "rv")["rv"].shape == (0,)
    assert device.counts().launches == 0


@pytest.mark.parametrize("spoil", [lambda a: a[:, ::2], lambda a: a.astype(np.float32)])
def test_a_launch_refuses_what_the_kernel_would_misread(device, spoil):
    launch = next(iter(ROW_PLAN.examples(np.dtype(float))))
    returns = spoil(on_device(launch.fields["returns"]))
    with pytest.raises(TypeError, match="C-contiguous float64"):
        choice.get_backend("cuda").launch(
            ROW_PLAN, replace(launch, fields={**launch.fields, "returns": returns})
        )


def test_without_a_driver_auto_falls_back_and_cuda_says_why(device):
    device.devices = 0
    assert choice.get_backend("auto").name != "cuda"
    with pytest.raises(gj.BackendError, match=r"no NVIDIA GPU or driver.*cudaErrorNoDevice"):
        gj.compute(RETURNS, "rv", "cuda")


def test_without_cupy_the_error_names_the_extra(device, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(gj.BackendError, match=r"CuPy is not installed.*cuda12"):
        gj.compute(RETURNS, "rv", "cuda")


class OnlyInterface:
    def __init__(self, array):
        self.array, self.__cuda_array_interface__ = array, array.__cuda_array_interface__


class OnlyDLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("wrap", [OnlyInterface, OnlyDLPack])
def test_another_librarys_device_array_is_taken_without_a_copy(device, wrap):
    resident = on_device(RETURNS)
    for view in (resident, resident[::2, 1:]):
        assert as_matrix(wrap(view)).data.ptr == view.data.ptr
        assert gj.Panel.from_returns(wrap(view)).returns.data.ptr == view.data.ptr
    device.counts()
    result = gj.compute(wrap(resident), "rv")["rv"]
    counts = device.counts()
    assert counts.bytes_in == counts.bytes_out == 0
    assert_allclose(result.get(), SQUARES, rtol=1e-13)


def test_a_host_array_of_dlpack_is_taken_without_a_copy():
    assert np.shares_memory(as_matrix(OnlyDLPack(RETURNS)), RETURNS)


def test_arrays_of_any_kind_are_fetched_in_one_copy(device):
    table = RETURNS[:3]
    arrays = [np.arange(3, dtype=np.int8), table[0], table[1], np.ones((0, 2)), np.array(7.0)]
    resident = on_device(table)
    sent = [on_device(arrays[0]), resident[0], resident[1], *map(on_device, arrays[3:])]
    fetched = choice.get_backend("cuda").fetch(*sent, table)
    counts = device.counts()
    assert counts.downloads == counts.waits == 1
    for found, expected in zip(fetched, [*arrays, table], strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
