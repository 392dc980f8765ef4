"""The oldest and the newest NVRTC compile each module, with exactly the options of CuPy."""

import os
import re

import numpy as np
import pytest

from gpujump.engine.gpu_module import prepare
from tests.cuda import nvrtc
from tests.cuda.kernel_cases import CASES

MODULES = dict.fromkeys(
    prepare(kernel, launch).module
    for kernel, dtype in CASES
    for launch in kernel.examples(np.dtype(dtype))
)


def name_of(module):
    return f"{module.kernel.name}-{module.real}-{module.lanes}"


def float64_arithmetic(ptx):
    """In inner loops, but for those that write results out: results are always doubles."""
    loops = [
        loop for loop in nvrtc.innermost_loops(ptx) if not re.search(r"st\.global\.[fb]64", loop)
    ]
    return re.findall(r"\s(?!ld|cvt|mov)([a-z][.a-z]*\.f64)", "".join(loops))


@pytest.fixture
def targets(device):
    """The oldest architecture with the oldest NVRTC, and the newest with the newest."""
    libraries = nvrtc.other_versions()
    if len(libraries) != 2 and not os.environ.get("CI"):
        pytest.skip(f"needs NVRTC 12.8 and 13 in {nvrtc.OTHER_VERSIONS}: see .ci/run")
    return list(zip((nvrtc.ARCHITECTURES[0], nvrtc.ARCHITECTURES[-1]), libraries, strict=True))


@pytest.mark.parametrize("module", MODULES, ids=name_of)
def test_compiles_without_warnings_spills_or_needless_float64(targets, module):
    for target in targets:
        resources = nvrtc.compile_for(module.source(), *target)
        assert resources.warnings == [], target
        assert resources.spilled_bytes == 0, target
        if module.real == "float":
            assert float64_arithmetic(resources.ptx) == [], target


def test_the_options_are_cupys_own(device):
    assert {"--std=c++17", "-ftz=true"} < set(nvrtc.options_of_cupy())


def test_float64_arithmetic_would_be_noticed(targets):
    module = next(m for m in MODULES if m.kernel.name == "SlotScales" and m.real == "double")
    assert float64_arithmetic(nvrtc.compile_for(module.source(), *targets[0]).ptx)
