"""Agreement tables on daily tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import gpujump as gj
from gpujump.cli.main import main
from gpujump.errors import InputError
from gpujump.simulation.studies import agreement

DAILY = pd.DataFrame(
    {
        "a_pvalue": [0.001, 0.002, 0.003, 0.4, 0.5, 0.6, 0.7, 0.8, 0.001],
        "b_pvalue": [0.002, 0.5, 0.6, 0.003, 0.7, 0.8, 0.9, 0.95, np.nan],
        "jump": [True, True, False, False, False, False, False, False, True],
    }
)


def test_tables_match_a_count_by_hand():
    found = agreement(DAILY, top=0.25, truth="jump")
    assert found.days == 8
    np.testing.assert_allclose(found.confusion, np.array([[3, 1], [1, 2]]) / 8)
    np.testing.assert_allclose(found.parity, [[1, 0.5], [0.5, 1]])
    accuracy = found.accuracy[["size", "power", "zhang_mueller"]]
    np.testing.assert_allclose(accuracy, [[1 / 6, 1, 23 / 24], [1 / 6, 0.5, 0.75]])
    assert "37.5" in str(found)
    assert found._repr_html_().count("<table") == 3


def test_days_whose_p_values_underflow_are_ranked_by_their_statistic():
    daily = {"a_pvalue": [0, 0, 0, 0], "a_stat": [50, 90, 60, 70], "b_pvalue": [0.5, 0.1, 0.6, 0.7]}
    assert agreement(daily, top=0.25).parity.loc["a", "b"] == 1


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.permutations(range(len(DAILY))))
def test_row_order_does_not_matter(order):
    shuffled, plain = agreement(DAILY.iloc[order], top=0.25), agreement(DAILY, top=0.25)
    assert shuffled.confusion.equals(plain.confusion)
    assert shuffled.parity.equals(plain.parity)


def test_the_command_reads_a_result_folder_and_no_other(tmp_path, capsys):
    folder = Path(__file__).parents[1] / "scanning" / "version-1"
    assert main(["agreement", str(folder), "--alpha", "0.05"]) == 0
    daily = pd.read_parquet(folder / "daily.parquet")
    assert capsys.readouterr().out == f"{agreement(daily, alpha=0.05)}\n"
    DAILY.to_parquet(tmp_path / "daily.parquet")
    assert main(["agreement", str(tmp_path)]) == 2
    assert "not the result of a scan" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("daily", "options", "message"),
    [
        (DAILY[["jump"]], {}, "no column ending in _pvalue"),
        (DAILY, {"tests": ["aa"]}, "unknown test 'aa'; did you mean 'a'"),
        (DAILY, {"truth": "jumps"}, "did you mean 'jump'"),
        (DAILY, {"truth": [True]}, "one value for each of the 9 rows"),
        (DAILY, {"alpha": 5}, "alpha must be a number between 0 and 1"),
        (DAILY.tail(1), {}, r"no day was judged by every test \(days tested: a 1, b 0\)"),
        ({"a_pvalue": [3.0]}, {}, "outside 0 to 1"),
        ("out", {}, "gpujump.load opens a result folder"),
        (3, {}, "not int"),
    ],
)
def test_bad_input_is_named(daily, options, message):
    with pytest.raises(InputError, match=message):
        agreement(daily, **options)


@pytest.fixture(scope="module")
def panel():
    return gj.simulate("ll1f_faj", assets=2, days=40, step="5min", start="2023-12-01")


def test_groups_get_the_tables_of_their_own_days(panel):
    columns = gj.compute(panel, ["bns", "med"])
    found = agreement(columns, by=["symbol", "year"])
    alone = agreement(
        gj.compute(panel.select(symbols="SIM001", start="2024-01-01"), ["bns", "med"])
    )
    for name in ("confusion", "parity"):
        pd.testing.assert_frame_equal(
            getattr(found, name).loc["SIM001", 2024], getattr(alone, name)
        )
    shares = (columns.to_frame()["bns_pvalue"] < 0.01).groupby("symbol").mean()
    assert agreement(columns, by="symbol").flagged["bns"].to_dict() == shares.to_dict()
    assert "SIM001 2023" in str(found)
    with pytest.raises(InputError, match="these days have no year"):
        agreement(DAILY, by="year")


@pytest.mark.skipif(not hasattr(gj.Panel, "coarsen"), reason="needs Panel.coarsen")
def test_frequencies_are_compared_day_by_day(panel, tmp_path, capsys):
    coarse = gj.simulate(
        panel.truth.design, assets=2, days=40, step="5min", every="15min", start="2023-12-01"
    )
    flags = [gj.compute(one, "bns")["bns_pvalue"] < 0.01 for one in (panel, coarse)]
    found = agreement(panel, tests="bns", every=["5min", "15min"])
    assert found.confusion.loc["bns 5min", "bns 15min"] == np.mean(flags[0] & flags[1]) > 0
    assert found.flagged["bns"].to_dict() == {"5min": flags[0].mean(), "15min": flags[1].mean()}
    shuffled = {"5min": gj.compute(panel, "bns"), "15min": gj.compute(coarse[::-1], "bns")}
    pd.testing.assert_frame_equal(agreement(shuffled).confusion, found.confusion)

    scans = [gj.scan(p, methods="bns", out=tmp_path / str(p.shape[1])) for p in (panel, coarse)]
    pd.testing.assert_frame_equal(agreement(scans, tests="bns").confusion, found.confusion)
    assert main(["agreement", *(scan.path for scan in scans), "--by", "year"]) == 0
    printed = capsys.readouterr().out
    assert "4 tests on 80 days" in printed and "2024 5min" in printed
