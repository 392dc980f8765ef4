"""On the virtual GPU, every kernel agrees with its NumPy twin and keeps within its memory."""

from dataclasses import replace

import numpy as np
import pytest

from gpujump.engine import gpu_module
from gpujump.engine.local_deviation import LOCAL_DEVIATION
from gpujump.engine.parity import mismatches, outputs_of
from tests.cuda.kernel_cases import every_kernel


@every_kernel
@pytest.mark.parametrize(("threads", "backwards"), [(None, True), (32, False), (96, True)])
def test_agrees_with_numpy_for_any_team_and_order_of_lanes(
    device, unpooled, monkeypatch, kernel, dtype, threads, backwards
):
    device.backwards = backwards
    if threads:
        monkeypatch.setattr(gpu_module, "team_size", lambda launch: launch.threads or threads)
    assert mismatches(kernel, unpooled, dtype) == []


def example():
    return next(iter(LOCAL_DEVIATION.examples(np.dtype(float))))


def test_a_missing_barrier_is_caught(unpooled, monkeypatch):
    whole = gpu_module.Module.source
    monkeypatch.setattr(
        gpu_module.Module, "source", lambda m: whole(m).replace("__syncwarp()", "void()")
    )
    try:
        assert mismatches(LOCAL_DEVIATION, unpooled, float)
    except RuntimeError as error:
        assert "different ways" in str(error) or "out of bounds" in str(error)


def test_too_little_scratch_is_caught(unpooled):
    with pytest.raises(RuntimeError, match="shared memory out of bounds"):
        outputs_of(LOCAL_DEVIATION, replace(example(), scratch_bytes=64), unpooled)


def test_a_write_just_past_an_array_is_caught(unpooled):
    launch = example()
    short = {**launch.fields, "out": launch.fields["out"].ravel()[:-1]}
    with pytest.raises(RuntimeError, match="global memory out of bounds"):
        outputs_of(LOCAL_DEVIATION, replace(launch, fields=short), unpooled)
