"""The generated kernels: right for any shape of row and team, and lean."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from gpujump.engine.choice import get_backend
from gpujump.engine.fusion.schedule import Loop, Schedule
from gpujump.engine.row_plan import example_returns
from gpujump.methods.batch import Batch
from gpujump.methods.registry import label_methods

CORE = ["rv", "bv", "tpq", "bns", "minrv", "medrv", "minrq", "medrq", "med", "min", "jo"]


@pytest.mark.parametrize(
    ("dtype", "width"), [("f4", 5), ("f4", 201), ("f8", 111), ("f4", 1441), ("f8", 7000)]
)
def test_rows_may_start_anywhere_and_end_in_the_middle_of_a_warp(device, unpooled, dtype, width):
    """From eight rows a warp to global scratch. A row's neighbours never change its sums."""
    returns = np.tile(example_returns(np.dtype(dtype), width), (2 if width < 1000 else 1, 1))
    methods = ["bns", "medrv(centre=median)", "swv", "far=bv(stagger=3)"]
    resident = unpooled.asarray(returns)
    whole, shifted = (gj.compute(part, methods) for part in (resident, resident[1:]))
    for name, expected in gj.compute(returns, methods, "numpy").items():
        assert_allclose(whole[name].get(), expected, rtol=1e-9 if dtype == "f8" else 2e-3)
        assert np.array_equal(shifted[name].get(), whole[name].get()[1:], equal_nan=True)


@pytest.mark.parametrize(
    ("methods", "dtype", "width", "most_slots"),
    [
        (["rv", "bv"], "f4", 390, 18),
        (["rv", "bv"], "f4", 78, 25),
        (CORE, "f4", 390, 60),
        (CORE, "f4", 78, 70),
        (CORE, "f8", 78, 140),
        (["rq", "rs_down", "trv", "tpv(stagger=1)"], "f4", 78, 90),
    ],
)
def test_a_plan_takes_few_slots_and_reads_whole_sectors(device, methods, dtype, width, most_slots):
    returns = np.random.default_rng(0).normal(0, 1e-3, (256, width)).astype(dtype)
    gj.compute(get_backend("cuda").asarray(returns), methods)
    plan, counts = device.of_kind("launch")[0].detail, device.counts()
    assert counts.slots / returns.size <= most_slots
    assert (counts.launches, counts.waits) == (2, 0)
    assert returns.nbytes <= plan.bytes_moved <= 1.15 * plan.bytes_asked


def test_scattered_reads_would_be_noticed(device):
    get_backend("cuda").asarray(np.zeros((64, 64))).T.copy()
    (copy,) = (event.detail for event in device.of_kind("launch"))
    assert copy.bytes_moved == 2.5 * copy.bytes_asked  # a sector for each double read


def test_sums_share_a_loop_unless_one_needs_another():
    def loops(*methods):
        schedule = Schedule(Batch(label_methods(methods)).plan, most_sums=12)
        assert set(schedule.buffers.values()) == {0}  # nothing is stored but the row
        return [len(job.sums) for job in schedule.jobs if isinstance(job, Loop)]

    assert loops(*CORE) == [9]
    assert loops("rv", "centred=bv(centre=mean)") == [2, 1]
    assert loops("trv", "rq") == [2, 1]  # the threshold needs the bipower sum
