import shutil
import threading

import numpy as np
import pytest

import gpujump as gj
from gpujump.engine import cpu as cpu_module
from gpujump.engine.choice import get_backend
from gpujump.engine.cpu import INSTRUCTION_SETS, CpuBackend, usable_instruction_sets
from gpujump.engine.parity import mismatches
from gpujump.engine.threads import run_tasks
from tests.cuda.kernel_cases import every_kernel


@every_kernel
@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
def test_every_instruction_set_agrees_with_numpy(cpu, kernel, dtype, instruction_set):
    if instruction_set not in usable_instruction_sets():
        pytest.skip(f"this processor has no {instruction_set}")
    assert mismatches(kernel, CpuBackend(instruction_set=instruction_set), dtype) == []


def test_the_thread_count_changes_no_bit(cpu, monkeypatch):
    returns = np.random.default_rng(0).normal(0, 1e-3, (3001, 78))
    monkeypatch.setattr(CpuBackend, "block_values", lambda self: 20_000)
    results = []
    for threads in ("1", "2", "7"):
        monkeypatch.setenv("GPUJUMP_THREADS", threads)
        results.append(gj.compute(returns, "rv(centre=median)", "cpu")["rv"])
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


@pytest.mark.parametrize("variable", ["GPUJUMP_THREADS", "GPUJUMP_SIMD"])
def test_a_bad_setting_is_named(cpu, monkeypatch, variable):
    monkeypatch.setenv(variable, "many")
    with pytest.raises(gj.InputError, match=variable):
        get_backend("cpu")


@pytest.fixture
def fresh_search():
    cpu_module._library_folder.cache_clear()
    yield
    cpu_module._library_folder.cache_clear()


def test_a_build_of_other_sources_is_not_used(cpu, fresh_search, monkeypatch):
    monkeypatch.setattr(cpu_module, "source_digest", lambda: "edited since")
    with pytest.raises(gj.BackendError, match="built from other sources"):
        get_backend("cpu")
    assert get_backend("auto").name != "cpu"


def test_a_checkout_that_shadows_the_installed_package_finds_its_kernels(
    cpu, fresh_search, monkeypatch, tmp_path
):
    installed = tmp_path / "site" / "gpujump" / "_native"
    shutil.copytree(cpu_module._library_folder(), installed)
    cpu_module._library_folder.cache_clear()
    monkeypatch.setattr(cpu_module, "__file__", str(tmp_path / "clone/gpujump/engine/cpu.py"))
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert cpu_module._library_folder() == installed


def test_tasks_run_once_each_and_nested_ones_stay_on_their_thread():
    seen = []

    def outer(number):
        home = threading.get_ident()
        run_tasks(lambda k: seen.append((number, k, threading.get_ident() == home)), 3, threads=4)

    run_tasks(outer, 5, threads=4)
    assert sorted(seen) == [(number, k, True) for number in range(5) for k in range(3)]


def test_a_failing_task_is_raised_after_the_threads_have_stopped():
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        run_tasks(lambda number: 1 / (number - 3), 10, threads=3)
    assert threading.active_count() <= before
