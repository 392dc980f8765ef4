import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import gpujump as gj
from gpujump.engine import choice
from gpujump.engine.backend import Backend
from gpujump.results import overview
from gpujump.scanning import measure
from tests.scanning.universe import (
    COJUMP_DAY,
    COJUMP_INTERVAL,
    DATES,
    WIDTH,
    assert_same_tables,
    labelled,
    make_panel,
)


def test_daily_has_a_row_per_asset_day_with_the_values_of_compute(panel, result):
    daily = result.daily
    assert list(daily.columns[:5]) == ["symbol", "date", "n", "n_zero", "status"]
    assert daily.symbol.tolist() == panel.symbols.tolist()
    assert (daily.date == panel.dates).all() and (daily.n == WIDTH).all()
    assert (daily.status == "ok").all()
    np.testing.assert_allclose(daily.rv, (panel.returns**2).sum(axis=1), rtol=1e-12)
    for name, values in gj.compute(panel, ["bns", "jo", "robust"]).items():
        np.testing.assert_allclose(daily[name], values, rtol=1e-10)


def test_planted_jumps_are_listed_on_the_exchanges_clock(result):
    jumps = result.jumps.set_index(["symbol", "start"])
    for i in range(8):  # either side of a clock change
        start = pd.Timestamp(f"{DATES[i]} 09:30", tz="America/New_York")
        start += pd.Timedelta(minutes=5 * (10 + i))
        jump = jumps.loc[f"S{i:02d}", start]
        assert jump["return"] == pytest.approx(0.03 + 0.001 * i)
        assert jump["end"] - start == pd.Timedelta("5min") and jump["pvalue"] < 1e-6


def test_variance_is_split_where_there_are_jumps(result):
    daily = result.daily.set_index(["symbol", "date"])
    np.testing.assert_allclose(daily.continuous + daily.jump_variation, daily.rv, rtol=1e-14)
    assert (daily.continuous > 0).all() and (daily.jump == (daily.jump_variation > 0)).all()
    assert (daily.jump == (daily.robust_pvalue < 0.01)).all()
    listed = result.jumps.groupby(["symbol", "date"]).size()
    assert listed.to_dict() == daily.n_jumps[daily.jump].to_dict()


def test_jump_does_not_depend_on_the_methods_listed(panel, result):
    other = gj.scan(panel, ["sbns=bns(zeros=sustain)", "rv(centre=mean)"]).daily
    assert "sbns_stat" in other and "bv" not in other
    for name in ("jump", "continuous", "qvalue"):
        np.testing.assert_allclose(other[name], result.daily[name], rtol=1e-12)


def test_other_per_return_tests_list_their_returns(panel, result):
    scanned = gj.scan(panel, "lm(window=day)")
    flagged = scanned.daily[scanned.daily.lm_pvalue < 0.01]
    listed = scanned.detections
    assert set(listed.method) == {"lm"} and len(flagged) >= 8
    assert set(zip(listed.symbol, listed.date, strict=True)) == set(
        zip(flagged.symbol, flagged.date, strict=True)
    )
    assert result.detections.empty and list(result.detections) == list(listed)


def test_qvalues_are_benjamini_hochberg_within_a_date(result):
    expected = result.daily.groupby("date").robust_pvalue.transform(stats.false_discovery_control)
    np.testing.assert_allclose(result.daily.qvalue, expected, rtol=1e-12)


def test_the_planted_cojump_is_the_only_one(result):
    (cojump,) = result.cojumps.to_dict("records")
    assert cojump["start"] == pd.Timestamp(f"{DATES[COJUMP_DAY]} 12:00", tz="America/New_York")
    assert (cojump["count"], cojump["n_assets"], cojump["direction"]) == (7, 8, "down")
    assert list(cojump["symbols"]) == [f"S{i:02d}" for i in range(7)]
    assert cojump["mean_return"] == pytest.approx(-0.023)


def test_rows_that_cannot_be_tested_say_why():
    returns = make_panel(assets=1, days=30).returns.copy()
    returns[10] = 0
    returns[11, 2:] = np.nan
    returns[12] = np.nan
    returns[13, 5] = np.inf
    returns[14, 2:] = 0
    returns[15, 42:] = np.nan
    returns[16, ::2] = 0
    daily = gj.scan(labelled(returns[None]), ["bns"]).daily
    assert daily.status[10:17].tolist() == [
        *("flat", "too_few_returns", "too_few_returns", "non_finite", "too_many_zeros"),
        *("ok", "bns_undefined"),
    ]
    assert daily.n[10:17].tolist() == [78, 2, 0, 78, 78, 42, 78]
    assert daily.n_zero[10:17].tolist() == [78, 0, 0, 0, 76, 0, 39]
    untested = daily[10:15]
    assert untested.robust_pvalue.isna().all() and untested.qvalue.isna().all()
    assert not untested.jump.any()


@pytest.mark.parametrize("shape", [(1, 1, 78), (2, 3, 1), (3, 1, 3)])
def test_tiny_panels_are_scanned_saved_and_printed(shape, tmp_path):
    gj.scan(labelled(np.random.default_rng(0).normal(0, 1e-3, shape)), out=tmp_path)
    loaded = gj.load(tmp_path)
    assert len(loaded.daily) == shape[0] * shape[1] and loaded.cojumps.empty
    assert "asset-day" in repr(loaded)


@settings(max_examples=6)
@given(st.integers(1, 4000), st.integers(1, 60), st.booleans(), st.randoms())
def test_partitions_and_row_order_change_nothing(panel, size, block_rows, causal, random):
    methods = ["pz", "lm"]
    expected = gj.scan(panel, methods, causal=causal)
    shuffled = panel[random.sample(range(len(panel)), len(panel))]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measure, "BLOCK_ROWS", block_rows)
        cut = gj.scan(shuffled, methods, causal=causal, partition_size=size)
    assert_same_tables(cut, expected)
    assert repr(cut) == repr(expected)


def test_backends_agree(backend):
    small = make_panel(assets=2, days=2)
    scanned = gj.scan(small, "bv", backend=backend)
    assert scanned.run["backend"] == backend
    assert_same_tables(scanned, gj.scan(small, "bv", backend="numpy"))


def test_running_out_of_memory_retries_with_less(panel, result, monkeypatch):
    asarray, refused = Backend.asarray, []

    def small_memory(self, array, dtype=None):
        if np.shape(array)[1:] == (WIDTH,) and len(array) > 30:
            refused.append(len(array))
            raise MemoryError
        return asarray(self, array, dtype)

    monkeypatch.setattr(Backend, "asarray", small_memory)
    assert_same_tables(gj.scan(panel, backend="numpy"), result, rtol=1e-7)
    assert refused


def test_falling_back_to_numpy_is_said(panel, monkeypatch):
    def not_built(*_):
        raise gj.BackendError("not built")

    monkeypatch.setattr(choice, "CpuBackend", not_built)
    monkeypatch.setattr(choice, "may_have_gpu", bool)
    with pytest.warns(gj.GpujumpWarning, match="slow NumPy path"):
        assert "the slow path" in repr(gj.scan(panel[:2]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 5}, "between 0 and 1"),
        ({"alpha": float("nan")}, "between 0 and 1"),
        ({"methods": "bnss"}, "did you mean 'bns'"),
        ({"methods": "jump=bv"}, "column 'jump'"),
        ({"methods": "robust=bns"}, "label 'robust'"),
        ({"backend": "gpu"}, "unknown backend"),
        ({"format": "xlsx"}, "unknown format"),
        ({"append": True}, "--out"),
        ({"workers": 0}, "at least 1"),
        ({"workers": 1, "scheduler": "tcp://127.0.0.1:1"}, "only one"),
        ({"every": "1min"}, "already sampled"),
        ({"alpah": 0.1}, "did you mean 'alpha'"),
    ],
)
def test_bad_options_are_refused(panel, options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.scan(panel, **options)


def test_the_overview_holds_what_a_report_shows(panel):
    scanned = gj.scan(panel, partition_size=2000)
    kept, daily = scanned._overview, scanned.daily
    assert ((kept.outcomes == overview.JUMPED).ravel() == daily.jump).all()
    assert kept.counts["agreement"]["flagged"]["bns"]["robust"] == (
        ((daily.bns_pvalue < 0.01) & daily.jump).sum()
    )
    coarse = panel.returns.reshape(len(panel), -1, 6).sum(axis=2)
    assert kept.counts["signature"]["6"] == pytest.approx({"rv": (coarse**2).sum(), "days": 96})
    largest = kept.top["largest"].to_pylist()[0]
    assert largest["symbol"] == "S07" and largest["times"][17] == largest["start"]
    np.testing.assert_allclose(np.diff(largest["path"]), panel.returns[7 * 12 + 7], atol=1e-15)
    assert kept.top["paths"]["interval"].to_pylist() == [COJUMP_INTERVAL] * 7


def test_users_text_is_escaped_when_printed():
    returns = make_panel(assets=2).returns.reshape(2, -1, WIDTH)
    scanned = gj.scan(labelled(returns, ["<b>", "\x1b[31m"]))
    assert "&lt;b&gt;" in scanned._repr_html_() and "<b>" not in scanned._repr_html_()
    assert "\x1b" not in repr(scanned) and "Largest jumps" in repr(scanned)
