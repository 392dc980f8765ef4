"""The install builds the kernels with the default compiler, most often GCC. This tries Clang."""

import shutil
import subprocess
from pathlib import Path

import pytest

from gpujump.engine import cpu as cpu_module
from gpujump.engine.cpu import CpuBackend, usable_instruction_sets
from gpujump.engine.parity import mismatches
from tests.cuda.kernel_cases import every_kernel

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clang_build(tmp_path_factory):
    if not (shutil.which("clang++") and shutil.which("cmake")):
        pytest.skip("needs clang++ and cmake")
    folder = tmp_path_factory.mktemp("clang")
    options = ["-DCMAKE_CXX_COMPILER=clang++", "-DCMAKE_BUILD_TYPE=Release"]
    sources = Path(__file__).parents[2] / "kernels"
    subprocess.run(["cmake", "-S", sources, "-B", folder, *options], check=True)
    subprocess.run(["cmake", "--build", folder, "--parallel", "2"], check=True)
    return folder


@every_kernel
def test_kernels_built_by_clang_agree_with_numpy(clang_build, monkeypatch, kernel, dtype):
    monkeypatch.setattr(cpu_module, "_library_folder", lambda: clang_build)
    for instruction_set in usable_instruction_sets():
        assert mismatches(kernel, CpuBackend(instruction_set=instruction_set), dtype) == []
