"""Proof 2: the GPU branch of every kernel, on emulated lanes, agrees with its NumPy twin."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpujump.engine import cuda
from gpujump.engine.choice import get_backend
from gpujump.engine.parity import mismatches, outputs_of
from gpujump.engine.row_plan import ROW_PLAN
from tests.cuda import cupy_double
from tests.cuda.kernel_cases import CASES, every_kernel


@every_kernel
@pytest.mark.parametrize("backwards", [False, True])
def test_agrees_with_numpy_in_either_lane_order(kernel, dtype, backwards):
    with cupy_double.installed(backwards=backwards):
        assert mismatches(kernel, get_backend("cuda"), dtype) == []


@every_kernel
@pytest.mark.parametrize("threads", [32, 96])
def test_agrees_with_numpy_for_any_team_size(kernel, dtype, threads, monkeypatch):
    monkeypatch.setattr(cuda, "team_size", lambda launch: launch.threads or threads)
    with cupy_double.installed(backwards=threads > 32):
        assert mismatches(kernel, get_backend("cuda"), dtype) == []


def small_launch():
    return list(ROW_PLAN.examples(np.dtype(float)))[-1]


def test_a_missing_barrier_is_caught(monkeypatch):
    whole = cuda.Module.source
    monkeypatch.setattr(cuda.Module, "source", lambda m: whole(m).replace("__syncthreads();", ""))
    expected = outputs_of(ROW_PLAN, small_launch(), get_backend("numpy"))["out"]
    with cupy_double.installed(), pytest.raises(AssertionError, match=r"barriers|Not equal"):
        assert_allclose(outputs_of(ROW_PLAN, small_launch(), get_backend("cuda"))["out"], expected)


def run_sanitized(function):
    library = subprocess.check_output(["g++", "-print-file-name=libasan.so"], text=True).strip()
    if not Path(library).is_file() and not os.environ.get("CI"):
        pytest.skip("needs g++ with AddressSanitizer")
    # The sanitizer looks for the C++ runtime as it starts, before Python has loaded any.
    preload = {"LD_PRELOAD": f"{library} libstdc++.so.6", "ASAN_OPTIONS": "detect_leaks=0"}
    return subprocess.run(
        [sys.executable, "-c", f"from {__name__} import {function}; {function}()"],
        env=os.environ | preload,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )


def every_kernel_once():
    with cupy_double.installed(sanitized=True):
        for kernel, dtype in dict(reversed(CASES)).items():
            assert mismatches(kernel, get_backend("cuda"), dtype) == []


def too_little_scratch():
    with cupy_double.installed(sanitized=True):
        outputs_of(ROW_PLAN, replace(small_launch(), scratch_bytes=64), get_backend("cuda"))


def test_no_kernel_leaves_its_memory():
    done = run_sanitized("every_kernel_once")
    assert done.returncode == 0, done.stderr


def test_the_sanitizer_would_notice():
    assert "heap-buffer-overflow" in run_sanitized("too_little_scratch").stderr
