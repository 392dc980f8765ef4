"""Proof 1: the real NVRTC compiles what the backend gives CuPy, for each architecture."""

import importlib.util
import os
import re

import numpy as np
import pytest

from gpujump.engine.cuda import Module
from gpujump.engine.resources import ARCHITECTURES, compile_for, innermost_loops
from tests.cuda.kernel_cases import CASES

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("cupy") is None and not os.environ.get("CI"),
    reason="needs CuPy and NVRTC: install the cuda12 or cuda13 extra",
)

MODULES = dict.fromkeys(
    Module.for_launch(kernel, launch)._replace(global_scratch=False)
    for kernel, dtype in CASES
    for launch in kernel.examples(np.dtype(dtype))
)


def name_of(module):
    return "-".join(filter(None, (module.kernel.name, module.real, module.variant)))


def float64_arithmetic(ptx):
    """In inner loops, but for those that write results out: results are always doubles."""
    loops = [loop for loop in innermost_loops(ptx) if not re.search(r"st\.global\.[fb]64", loop)]
    return re.findall(r"\s(?!ld|cvt|mov)([a-z][.a-z]*\.f64)", "".join(loops))


@pytest.mark.parametrize("module", MODULES, ids=name_of)
def test_compiles_without_warnings_spills_or_needless_float64(module):
    cases = [(module, architecture) for architecture in ARCHITECTURES]
    if module.real == "double":  # the form for long rows, in the type that takes more registers
        cases.append((module._replace(global_scratch=True), ARCHITECTURES[0]))
    for case in cases:
        resources = compile_for(*case)
        assert resources.warnings == [], case[1]
        assert resources.spilled_bytes == 0, case[1]
        if module.real == "float":
            assert float64_arithmetic(resources.ptx) == [], case[1]


def test_float64_arithmetic_would_be_noticed():
    module = next(m for m in MODULES if m.kernel.name == "Formulas")
    assert "fma.rn.f64" in float64_arithmetic(compile_for(module, ARCHITECTURES[0]).ptx)
