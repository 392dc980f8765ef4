"""Every public function, with `backend="cuda"`, on the virtual GPU."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli import doctor, rehearsals
from gpujump.cli.main import main
from gpujump.cli.rehearsals import REHEARSALS, differences, example_panel
from gpujump.engine.choice import get_backend


def test_every_function_that_takes_a_backend_is_rehearsed():
    functions = {n: f for n in gj.__all__ if inspect.isfunction(f := getattr(gj, n))}
    taking = {n for n, f in functions.items() if "backend" in inspect.signature(f).parameters}
    assert taking == set(REHEARSALS)


@pytest.mark.parametrize("name", REHEARSALS)
def test_host_input_gives_numpys_result(device, name):
    assert differences(name, "cuda", example_panel()) == []
    assert device.counts().launches > 0


@pytest.mark.parametrize("name", sorted(set(REHEARSALS) - {"simulate", "study"}))
def test_a_panel_on_the_second_device_is_worked_on_there(device, name):
    """The virtual GPU faults on a pointer to another device than the current one."""
    import cupy

    with cupy.cuda.Device(1):
        panel = example_panel(cupy.asarray)
    assert differences(name, "cuda", panel) == []
    assert cupy.cuda.Device().id == 0


@pytest.mark.parametrize("name", ["scan", "study"])
def test_threads_use_the_callers_device(device, name):
    import cupy

    with cupy.cuda.Device(1):
        REHEARSALS[name](example_panel(), "cuda")
    assert {event.device for event in device.of_kind("launch")} == {1}


def many_assets(place=np.asarray, width=78):
    returns = np.random.default_rng(0).normal(0, 1e-3, (12, 3, width))
    returns = (returns + returns[0]).reshape(-1, width)
    returns[5, 9] = 0.03
    symbols = np.repeat([f"S{number:02}" for number in range(12)], 3)
    dates = np.tile(np.datetime64("2024-03-04") + np.arange(3), 12)
    return gj.Panel.from_returns(place(returns), symbols, dates)


def assert_same_scan(found, expected):
    for table in ("daily", "jumps"):
        pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table), rtol=1e-9)


def test_a_universe_with_a_market_takes_few_launches_and_is_copied_over_twice(device):
    panel = many_assets()
    found = gj.scan(panel, backend="cuda")
    sizes, counts = [event.amount for event in device.of_kind("upload")], device.counts()
    assert counts.launches <= 12 and counts.waits <= 7
    assert sizes.count(panel.returns.nbytes) == 2
    assert found.daily["beta"].notna().all()
    assert_same_scan(found, gj.scan(panel, backend="numpy"))


def test_a_panel_on_the_device_is_scanned_there(device):
    panel = many_assets(get_backend("cuda").asarray)
    device.counts()
    found = gj.scan(panel, backend="cuda")
    copies = [event.amount for kind in ("upload", "download") for event in device.of_kind(kind)]
    counts = device.counts()
    assert max(copies) < panel.returns.nbytes
    assert counts.launches <= 16 and counts.waits <= 9
    assert_same_scan(found, gj.scan(many_assets(), backend="numpy"))


def test_a_scan_that_runs_out_of_memory_goes_on_in_smaller_blocks(device, unpooled):
    panel = many_assets()
    device.largest_allocation = panel.returns.nbytes * 3 // 4
    assert_same_scan(gj.scan(panel, backend="cuda"), gj.scan(panel, backend="numpy"))


def test_the_command_scans_a_file(device, tmp_path):
    times = pd.date_range("2024-03-04", periods=6 * 1440, freq="min").to_series()
    times = times.between_time("09:30", "16:00")[lambda t: t.dt.day_of_week < 5]
    steps = np.random.default_rng(0).normal(0, 5e-4, len(times))
    steps[700] = 0.02
    prices = pd.DataFrame({"time": times, "price": 100 * np.exp(steps.cumsum())})
    prices.to_csv(tmp_path / "A.csv", index=False)
    for name in ("numpy", "cuda"):
        words = ["scan", str(tmp_path / "A.csv"), "--backend", name, "--out", str(tmp_path / name)]
        assert main(words) == 0
    counts = device.counts()
    assert 0 < counts.launches <= 10 and counts.waits <= 5
    assert_same_scan(gj.load(tmp_path / "cuda"), gj.load(tmp_path / "numpy"))


def test_lm_takes_few_launches_and_modules(device):
    gj.compute(example_panel(), "lm", "cuda")
    launches = device.of_kind("launch")
    assert len(launches) <= 5
    assert {event.name for event in launches} == {"gj_Survey", "gj_Pick", "gj_Standardise"}


def test_doctor_meets_a_missing_library(device, monkeypatch, capsys):
    def absent(*_):
        raise ImportError("libcublas.so.12: cannot open shared object file")

    monkeypatch.setattr(
        sys.modules["cupy_backends.cuda.libs.cublas"], "gemmStridedBatchedEx", absent
    )
    monkeypatch.setattr(doctor, "all_kernels", list)  # test_runs.py has them
    monkeypatch.setattr(doctor, "REHEARSALS", ["covariance", "spot_volatility"])
    assert main(["doctor"]) == 1
    assert "covariance did not run: libcublas" in (printed := capsys.readouterr().out)
    assert "spot_volatility" not in printed


def test_a_wrong_number_would_be_noticed(monkeypatch):
    monkeypatch.setitem(rehearsals.REHEARSALS, "odd", lambda _, name: np.array([1, len(name)]))
    assert differences("odd", "cuda", example_panel()) == ["odd: 1 of 2 values differ from numpy's"]


def test_the_extra_brings_cublas(device):
    """The virtual GPU stands in for it, so this asks a process that has none."""
    subprocess.run([sys.executable, "-c", "import cupy_backends.cuda.libs.cublas"], check=True)
