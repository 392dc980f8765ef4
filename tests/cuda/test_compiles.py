"""The oldest and the newest NVRTC compile each module, with exactly the options of CuPy."""

import os
import re

import numpy as np
import pytest

from gpujump.engine.backend import Backend
from gpujump.engine.gpu_module import prepare
from gpujump.engine.local_deviation import LOCAL_DEVIATION
from gpujump.engine.plan import CORE_SUMS, Plan
from gpujump.engine.row_plan import ROW_PLAN, launch_of
from gpujump.engine.rows import Rows
from tests.cuda import nvrtc
from tests.cuda.kernel_cases import CASES

# Of a kernel's examples, one for each type: the others differ only in sizes.
MODULES = [prepare(kernel, next(iter(kernel.examples(np.dtype(t))))).module for kernel, t in CASES]


def name_of(module):
    return f"{module.kernel.name}-{module.real}"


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
        resources = nvrtc.compile_as_the_backend_does(module, *target)
        assert resources.warnings == [], target
        assert resources.spilled_bytes == 0, target
        if module.real == "float":
            assert float64_arithmetic(resources.ptx) == [], target


def core_set(dtype, width):
    rows = Rows.of_one_asset(np.zeros((1, width), dtype))
    return prepare(ROW_PLAN, launch_of(Plan(CORE_SUMS), rows, Backend()))


def local_deviation(dtype, _width):
    return prepare(LOCAL_DEVIATION, next(iter(LOCAL_DEVIATION.examples(np.dtype(dtype)))))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("launch", "width"), [(core_set, 78), (core_set, 390), (core_set, 4680), (local_deviation, 0)]
)
def test_half_of_a_multiprocessor_is_occupied(device, launch, width, dtype):
    prepared = launch(dtype, width)
    resources = nvrtc.compile_for(prepared.module.source(), 80)
    assert resources.spilled_bytes == 0
    assert all(nvrtc.occupancy(prepared, resources.registers, sm) >= 0.5 for sm in nvrtc.LIMITS)


def test_the_options_are_cupys_own(device):
    assert {"--std=c++17", "-ftz=true"} < set(nvrtc.options_of_cupy())


def test_float64_arithmetic_would_be_noticed(targets):
    module = next(m for m in MODULES if m.kernel.name == "SlotScales" and m.real == "double")
    assert float64_arithmetic(nvrtc.compile_for(module.source(), *targets[0]).ptx)
