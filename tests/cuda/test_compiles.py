"""The oldest and the newest NVRTC compile each module, with exactly the options of CuPy."""

import os
import re

import numpy as np
import pytest

from gpujump.engine.backend import Backend
from gpujump.engine.gpu_module import prepare
from gpujump.engine.row_plan import ROW_PLAN, launch_of
from gpujump.engine.rows import Rows
from gpujump.methods.batch import Batch
from gpujump.methods.registry import label_methods
from tests.cuda import nvrtc
from tests.cuda.kernel_cases import CASES, HOST_ONLY
from tests.cuda.test_fusion import CORE

# Of a kernel's examples, one for each type: the others differ only in sizes.
LAUNCHES = {
    f"{kernel.name}-{dtype}": prepare(kernel, next(iter(kernel.examples(np.dtype(dtype)))))
    for kernel, dtype in CASES
}
LOW_OCCUPANCY = {"Paths": 0.125, "RobustSweep": 0.2, "RowPlan": 0.25}
"""These need more than 64 registers. RowPlan's example holds every operation that there is."""
DAILY_TESTS = ["bns", "cpr", "med", "min", "jo", "asj", "pz", "bj"]


def float64_arithmetic(ptx):
    """In inner loops, but for those that write results out: results are always doubles."""
    loops = [
        loop for loop in nvrtc.innermost_loops(ptx) if not re.search(r"st(\.global)?\.[fb]64", loop)
    ]
    return re.findall(r"\s(?!ld|cvt|mov)([a-z][.a-z]*\.f64)", "".join(loops))


@pytest.fixture
def targets(device):
    """The oldest NVRTC for an A100, which has few registers to spare; the newest for sm_120."""
    libraries = nvrtc.other_versions()
    if len(libraries) != 2 and not os.environ.get("CI"):
        pytest.skip(f"needs NVRTC 12.8 and 13 in {nvrtc.OTHER_VERSIONS}: see .ci/run")
    return list(zip((80, 120), libraries, strict=True))


@pytest.mark.parametrize("name", LAUNCHES)
def test_compiles_without_warnings_spills_or_needless_float64(targets, name):
    module = LAUNCHES[name].module
    for target in targets:
        resources = nvrtc.compile_as_the_backend_does(module, *target)
        assert resources.warnings == [], target
        assert resources.spilled_bytes == 0, target
        if module.real == "float":
            assert float64_arithmetic(resources.ptx) == [], target
        if not module.kernel.header.startswith(HOST_ONLY):
            found = nvrtc.occupancy(LAUNCHES[name], resources.registers, target[0])
            assert found >= LOW_OCCUPANCY.get(module.kernel.name, 0.5), target


def plan_launch(methods, dtype, width):
    rows = Rows.of_one_asset(np.zeros((1, width), dtype))
    return prepare(ROW_PLAN, launch_of(Batch(label_methods(methods)).plan, rows, Backend()))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("methods", "width"), [(CORE, 78), (CORE, 390), (CORE, 4680), (DAILY_TESTS, 390)]
)
def test_a_plan_occupies_half_of_any_multiprocessor(device, methods, width, dtype):
    prepared = plan_launch(methods, dtype, width)
    resources = nvrtc.compile_for(prepared.module.source(), 80)
    assert resources.spilled_bytes == 0
    assert all(nvrtc.occupancy(prepared, resources.registers, sm) >= 0.5 for sm in nvrtc.LIMITS)


def test_the_options_are_cupys_own(device):
    assert {"--std=c++17", "-ftz=true"} < set(nvrtc.options_of_cupy())


def test_float64_arithmetic_would_be_noticed(targets):
    module = LAUNCHES["SlotScales-float64"].module
    assert float64_arithmetic(nvrtc.compile_for(module.source(), *targets[0]).ptx)
