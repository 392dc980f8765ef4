"""A study against the same figures counted directly from `simulate` and `compute`."""

import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.main import main
from gpujump.simulation.studies import agreement, run, task

JUMPS = "poisson(rate=0.7, sd=0.004)"
METHODS = ["bns", "med", "asj", "lm", "bv", "tpq", "skew"]
SMALL = {"models": "ll1f", "every": "15min", "step": "15min", "methods": ["bns", "bv"]}


def figure(result, measure, method, **where):
    (row,) = [
        row
        for row in result.table.itertuples()
        if (row.measure, row.method) == (measure, method)
        and all(getattr(row, key) == label for key, label in where.items())
    ]
    return row


def direct(jumps, every="5min"):
    """The truth and the methods' results on the days that the study counts."""
    panel = gj.simulate("ll1f", jumps=jumps, assets=20, days=53, every=every, step="1min", seed=3)
    columns = pd.DataFrame(dict(gj.compute(panel, METHODS)))
    days = pd.concat([panel.truth.daily, columns], axis=1)
    return days[np.arange(len(days)) % 53 >= 3].head(980)


@pytest.fixture(scope="module")
def result():
    return gj.study(
        models="ll1f",
        jumps=JUMPS,
        every=["5min", "15min"],
        methods=METHODS,
        alpha=[0.01, 0.1],
        days=980,
        path_days=50,
        burn_in=3,
        step="1min",
        seed=3,
    )


@pytest.mark.parametrize("every", ["5min", "15min"])
@pytest.mark.parametrize("test", ["bns", "asj", "lm"])
def test_size_and_power_are_the_rejection_rates(result, test, every):
    days = direct(JUMPS, every)
    for alpha in (0.01, 0.1):
        for measure, among in (("size", days.n_jumps == 0), ("power", days.n_jumps > 0)):
            row = figure(result, measure, test, every=every, alpha=alpha)
            assert row.n == among.sum()
            assert row.value == pytest.approx((days[f"{test}_pvalue"][among] < alpha).mean())


def test_adjusted_power_uses_the_same_model_without_jumps(result):
    critical = np.sort(direct(None).med_pvalue)[98]
    days = direct(JUMPS)
    expected = (days.med_pvalue[days.n_jumps > 0] < critical).mean()
    row = figure(result, "adjusted_power", "med", every="5min", alpha=0.1)
    assert row.value == pytest.approx(expected, abs=0.005)


def test_bias_and_rmse_are_relative_to_each_estimators_own_truth(result):
    days = direct(JUMPS)
    for method, errors in (("bv", days.bv / days.iv - 1), ("tpq", days.tpq / days.iq - 1)):
        assert figure(result, "bias", method, every="5min").value == pytest.approx(errors.mean())
        rmse = np.sqrt((errors**2).mean())
        assert figure(result, "rmse", method, every="5min").value == pytest.approx(rmse)
    assert figure(result, "mean", "skew", every="5min").value == pytest.approx(days["skew"].mean())


def test_pairs_and_the_index_equal_the_agreement_of_the_same_days(result):
    days = direct(JUMPS)
    confusion = result.confusion(every="5min", alpha=0.01)
    np.testing.assert_allclose(confusion, agreement(days[days.n_jumps > 0]).confusion)
    whole = agreement(days, truth=days.n_jumps > 0)
    np.testing.assert_allclose(result.parity(every="5min"), whole.parity)
    index = result.summary("zhang_mueller", alpha=0.01)["5min"]
    np.testing.assert_allclose(index, whole.accuracy["zhang_mueller"])


def test_results_print_and_wrong_selections_are_named(result):
    text = str(result)
    for title in ("Size, %", "Power, %", "Size-adjusted power, %", "Relative RMSE, %"):
        assert title in text
    assert "<table" in result._repr_html_()
    with pytest.raises(gj.InputError, match="did you mean 'power'"):
        result.summary("pwer")
    with pytest.raises(gj.InputError, match="did you mean '5min'"):
        result.confusion(every="5m")
    with pytest.raises(gj.InputError, match="no kurtosis here"):
        result.summary("kurtosis")
    with pytest.raises(gj.InputError, match="unknown measure 'constants'"):
        gj.study(methods="quantile_pv", measures="constants")


def test_matrices_are_printed_or_named():
    grid = {**SMALL, "methods": ["bns", "med"], "days": 100}
    text = str(gj.study(grid))
    assert "Jump-free days flagged by both at level 0.01, %" in text
    assert "\nParity\n" in text
    text = str(gj.study(grid, alpha=[0.01, 0.02, 0.03, 0.04, 0.05]))
    assert "Too many matrices to print: joint_size." in text
    assert "flagged by both" not in text


def test_realized_variance_has_the_moments_of_a_chi_square():
    measures = ["bias", "rmse", "skewness"]
    found = gj.study(methods="rv", every="15min", step="15min", measures=measures, days=20_000)
    for measure, truth in zip(measures, (0, np.sqrt(2 / 26), np.sqrt(8 / 26)), strict=True):
        row = figure(found, measure, "rv")
        assert abs(row.value - truth) < 4 * row.stderr < 0.15


def test_per_return_measures_follow_the_periodic_factor():
    found = gj.study(
        jumps="count(n=1, mean=5, scale=daily, between=[0, 0.5])",
        frictions="periodicity(values=[1, 7])",
        methods={"plain": "lm(window=day)", "filtered": "lm(window=day, periodicity=wsd)"},
        measures=["return_size", "return_power", "periodicity_rmse"],
        alpha=[0.01, 0.5],
        parts=2,
        step="5min",
        days=400,
        path_days=200,
    )
    power = figure(found, "return_power", "filtered", alpha=0.01)
    assert (power.part, power.n, power.value) == (1, 400, 1)
    assert figure(found, "return_size", "plain", alpha=0.01, part=1).n == 400 * 38
    sizes = found.summary("return_size", method="plain")["5min"].droplevel("method")
    assert sizes[0.5, 1] == 0 < sizes[0.5, 2]
    assert sizes[0.01, 2] < sizes[0.5, 2]
    flat_error = np.sqrt((0.8**2 + 0.4**2) / 2)  # the factor is 0.2, then 1.4
    assert figure(found, "periodicity_rmse", "plain").value == pytest.approx(flat_error)
    assert figure(found, "periodicity_rmse", "filtered").value < 0.2


def test_days_that_cannot_be_tested_are_counted_and_left_out():
    found = gj.study(**{**SMALL, "frictions": "lost(share=0.97)", "methods": "rv"}, days=50)
    assert "untested" not in set(found.table.measure)
    found = gj.study(**{**SMALL, "frictions": "lost(share=1)", "methods": "bns"}, days=50)
    assert found.table[["measure", "value"]].to_numpy().tolist() == [["untested", 1]]


def test_blocks_and_threads_do_not_change_the_figures(monkeypatch):
    grid = {**SMALL, "jumps": JUMPS, "methods": ["pz", "robust", "bv"], "days": 4500}
    for path_days in (30, 100):  # on short paths `robust` learns from other paths
        plain = gj.study(grid, path_days=path_days)
        with monkeypatch.context() as patch:
            patch.setattr(task, "_HOST_BLOCK_VALUES", 35_000)
            patch.setenv("GPUJUMP_THREADS", "1")
            cut = gj.study(grid, path_days=path_days)
        pd.testing.assert_frame_equal(cut.table, plain.table, rtol=1e-10)
        pd.testing.assert_frame_equal(cut.pairs, plain.pairs, rtol=1e-10)


TINY = {
    **SMALL,
    "jumps": "poisson(rate=1, sd=0.02)",
    "methods": ["bns", "lm(window=day)", "bv"],
    "measures": ["power", "adjusted_power", "joint_power", "parity", "rmse", "sd", "return_power"],
    "alpha": 0.25,
    "path_days": 4,
    "days": 8,
}


def test_backends_agree(backend):
    found, expected = gj.study(TINY, backend=backend), gj.study(TINY, backend="numpy")
    pd.testing.assert_frame_equal(found.table, expected.table, rtol=1e-9)
    pd.testing.assert_frame_equal(found.pairs, expected.pairs, rtol=1e-9)


def test_what_leaves_the_device_does_not_grow_with_the_days(device):
    def downloaded(days):
        gj.study(TINY, methods=["bns", "bv"], days=days, backend="cuda")
        return device.counts().bytes_out

    assert 0 < downloaded(8) == downloaded(16)


@pytest.mark.parametrize("methods", [["bns", "bv"], ["robust"]])
def test_one_cell_takes_few_launches(device, methods):
    gj.study(TINY, methods=methods, measures=None, backend="cuda")
    assert device.counts().launches <= 30


def test_a_cluster_gives_the_same_table():
    grid = {**SMALL, "jumps": JUMPS, "days": 4500}
    pd.testing.assert_frame_equal(gj.study(grid, workers=1).table, gj.study(grid).table)


def test_memory_does_not_grow_with_the_days(monkeypatch):
    monkeypatch.setenv("GPUJUMP_THREADS", "1")

    def peak(days):
        tracemalloc.start()
        try:
            gj.study(SMALL, jumps=JUMPS, days=days)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(80_000) < 1.25 * peak(8000)


def test_an_interrupted_study_resumes_after_its_finished_cells(tmp_path, monkeypatch):
    grid = {**SMALL, "models": ["ll1f", "heston", "garch"], "days": 4500}
    whole = gj.study(grid)
    monkeypatch.setenv("GPUJUMP_THREADS", "1")
    ran, interrupt = [], threading.Event()

    def watched(item):
        ran.append(item.cell.design.model.name)
        if interrupt.is_set() and ran.count("garch") == 2:
            raise KeyboardInterrupt
        return task.run_task(item)

    monkeypatch.setattr(run, "run_task", watched)
    interrupt.set()
    with pytest.raises(KeyboardInterrupt):
        gj.study(grid, out=tmp_path)
    interrupt.clear()
    ran.clear()
    resumed = gj.study(grid, out=tmp_path)
    assert (set(ran), resumed.resumed) == ({"garch"}, 2)
    pd.testing.assert_frame_equal(resumed.table, whole.table)


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"days": 101}, {"alpha": 0.05}, {"methods": ["bns(iv=tpv)", "bv"]}]
)
def test_a_stored_cell_is_not_reused_for_another_grid(change, tmp_path):
    grid = {**SMALL, "days": 100}
    gj.study(grid, out=tmp_path)
    assert gj.study(grid, out=tmp_path, models={"renamed": "ll1f"}).resumed == 1
    assert gj.study(grid, out=tmp_path, **change).resumed == 0


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda file: file.truncate(200), "is damaged"),
        (lambda file: np.save(file, np.zeros(3)), "is damaged"),
        (
            lambda file: (file.truncate(0), np.savez(file, format_version=99)),
            "has format version 99",
        ),
    ],
)
def test_an_unreadable_cell_is_run_again(spoil, fault, tmp_path):
    first = gj.study(SMALL, days=100, out=tmp_path)
    (path,) = (tmp_path / "cells").iterdir()
    with path.open("r+b") as file:
        spoil(file)
    with pytest.warns(gj.GpujumpWarning, match=fault):
        again = gj.study(SMALL, days=100, out=tmp_path)
    pd.testing.assert_frame_equal(again.table, first.table)


def test_cells_stored_by_the_first_release_are_found(tmp_path, monkeypatch):
    """The names are those that it gave, to what it called `robust`."""
    monkeypatch.setattr("gpujump.simulation.studies.cell.__version__", "0.1.0")
    gj.study(SMALL, jumps=JUMPS, methods=["robust(look_back=false)", "bv"], days=100, out=tmp_path)
    names = {path.stem for path in (tmp_path / "cells").iterdir()}
    assert names == {"0a53cb9706aeb6cbb391429c", "8560c4437e8640ed0212cc1a"}
    assert (
        gj.study(SMALL, jumps=JUMPS, methods=["robust", "bv"], days=100, out=tmp_path).resumed == 0
    )


def test_another_version_runs_the_cells_again(tmp_path, monkeypatch):
    gj.study(SMALL, days=100, out=tmp_path)
    monkeypatch.setattr("gpujump.simulation.studies.cell.__version__", "99.0")
    assert gj.study(SMALL, days=100, out=tmp_path).resumed == 0


def test_the_command_prints_stores_and_resumes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.toml").write_text('methods = ["bns", "med"]\nstep = "5min"\ndays = 300')
    assert main(["study", "grid.toml"]) == 0
    assert "Size at level 0.01, %" in capsys.readouterr().out
    assert main(["study", "grid.toml"]) == 0
    assert "already stored" in capsys.readouterr().err
    assert main(["study", "grid.toml", "--out", "-"]) == 0
    assert capsys.readouterr().out == (tmp_path / "grid-study" / "table.csv").read_text()
    assert main(["study", "grid.toml", "--out", "grid.toml"]) == 2
    assert "cannot store the study in grid.toml" in capsys.readouterr().err
    assert main(["study"]) == 2


def test_the_progress_bar_counts_days(capsys):
    gj.study(SMALL, days=300, progress=True)
    assert "/300 " in capsys.readouterr().err
