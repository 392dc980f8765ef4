"""Proof 1: the real NVRTC compiles what the backend gives CuPy, for each architecture."""

import importlib.util
import os

import pytest

from gpujump.engine.resources import ARCHITECTURES, compile_for
from tests.cuda.kernel_cases import every_kernel

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("cupy") is None and not os.environ.get("CI"),
    reason="needs CuPy and NVRTC: install the cuda12 or cuda13 extra",
)


@every_kernel
@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_compiles_without_warnings_or_spills(kernel, dtype, architecture):
    resources = compile_for(kernel, dtype, architecture)
    assert resources.warnings == []
    assert resources.spilled_bytes == 0


@every_kernel
def test_the_form_for_long_rows_compiles_too(kernel, dtype):
    resources = compile_for(kernel, dtype, 80, global_scratch=True)
    assert resources.warnings == []
    assert resources.spilled_bytes == 0
