import json
import os
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpujump.errors import InputError
from gpujump.panel import Notes, Panel
from tests.panel.helpers import NEW_YORK, assert_same, dates, prices, read, stamps

RETURNS = np.arange(12.0).reshape(4, 3) / 1000


@pytest.fixture
def panel():
    days = ["2024-03-11", "2024-03-08", "2024-03-08", "2024-03-11"]
    symbols = ["NA", "NA", "0005", "<b>"]
    return Panel.from_returns(RETURNS, symbols, days, every="5min", open="09:30", tz=NEW_YORK)


def test_from_returns_keeps_order_labels_and_memory(panel):
    assert panel.returns is RETURNS
    assert list(panel.symbols) == ["NA", "NA", "0005", "<b>"]
    assert (panel.every, panel.shape, len(panel)) == (timedelta(minutes=5), (4, 3), 4)
    assert panel.to_frame().loc[("0005", "2024-03-08")].tolist() == RETURNS[2].tolist()
    assert panel.intervals([0, 1], -1)[1].astype(str).tolist() == [
        "2024-03-11 09:45:00-04:00",
        "2024-03-08 09:45:00-05:00",
    ]


def test_default_dates_are_each_symbols_consecutive_weekdays():
    panel = Panel.from_returns(RETURNS.astype(np.float32), symbols=["B", "A", "B", "B"])
    assert dates(panel) == ["2000-01-03", "2000-01-03", "2000-01-04", "2000-01-05"]
    assert panel.returns.dtype == np.float32


@pytest.mark.parametrize(
    "day",
    [
        "2024-03-08",
        [20240308],
        date(2024, 3, 8),
        np.array(["2024-03-08T15:00"], "M8[s]"),
        pd.DatetimeIndex(["2024-03-08 23:00"], tz=NEW_YORK),
        pd.Series(["2024-03-08"]),
    ],
)
def test_dates_in_any_usual_form(day):
    assert dates(Panel.from_returns([1, 2, 3], dates=day)) == ["2024-03-08"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((RETURNS, ["A", "B"]), "each of the 4 rows"),
        ((RETURNS, "A", "2024-03-08"), "more than one row for 2024-03-08"),
        ((RETURNS[0], "A", "soon"), "YYYY-MM-DD"),
        ((RETURNS[0], "A", [None]), "missing"),
        ((np.zeros((2, 2, 2)),), "3-D"),
        (([[1.0], [1.0, 2.0]],), "rectangular"),
        ((["a", "b"],), "real numbers"),
    ],
)
def test_bad_labels_and_arrays(arguments, message):
    with pytest.raises(InputError, match=message):
        Panel.from_returns(*arguments)


def test_selection_sorting_and_concatenation(panel):
    assert_array_equal(panel.sorted().returns, RETURNS[[2, 3, 1, 0]])
    assert_array_equal(panel.select(symbols="NA", end="2024-03-10").returns, RETURNS[1:2])
    assert panel.select(start="2024-03-11").names == ("<b>", "NA")
    assert_same(Panel.concat([panel["NA"], panel[2], panel[[False] * 3 + [True]]]), panel)
    with pytest.raises(InputError, match="did you mean '0005'"):
        panel["005"]
    with pytest.raises(InputError, match="more than one row"):
        Panel.concat([panel, panel[0]])
    with pytest.raises(InputError, match="differ in every"):
        Panel.concat([panel, Panel.from_returns(RETURNS)])


def test_concatenation_pads_shorter_days():
    short, long = Panel.from_returns([1.0], "A"), Panel.from_returns([2.0, 3.0], "B")
    assert_array_equal(Panel.concat([short, long]).returns, [[1, np.nan], [2, 3]])


def test_printing(panel):
    assert repr(panel).splitlines()[0] == (
        "Panel: 4 asset-days x 3 intervals of 5min, 3 symbols, "
        "2024-03-08 to 2024-03-11 (America/New_York)"
    )
    assert "<td>&lt;b&gt;</td>" in panel._repr_html_()
    large = repr(Panel.from_returns(np.zeros((5000, 390)))).splitlines()
    assert len(large) < 12 and max(map(len, large)) <= 100
    assert repr(panel[:0]) == "Panel: 0 asset-days x 3 intervals of 5min"


def test_notes_add_up_and_survive_json():
    first = Notes(guesses={"every": "5min"}, dropped={"a": 1, "b": 0}, warnings=("w",))
    total = first + Notes(dropped={"a": 2}, warnings=("w",), skipped_files={"x.csv": "empty"})
    assert Notes.from_dict(json.loads(json.dumps(total.to_dict()))) == total
    assert total.lines() == [
        "assumed every: 5min",
        "dropped 3 rows: a",
        "skipped x.csv: empty",
        "warning: w",
    ]


@pytest.mark.parametrize("options", [{}, {"sampling": "tick", "ticks": 7}])
def test_saved_panel_reopens_the_same(options, tmp_path):
    panel = read(
        prices(stamps(["2024-03-08", "2024-03-11"], "09:30", "16:00", tz=NEW_YORK)), **options
    )
    panel.save(tmp_path / "new" / "panel.npz")
    reopened = Panel.load(tmp_path / "new" / "panel.npz")
    assert_same(reopened, panel)
    assert reopened.notes == panel.notes


def test_version_1_example_still_opens():
    panel = Panel.load(Path(__file__).parent / "data" / "version-1.npz")
    assert list(zip(panel.symbols, dates(panel), strict=True)) == [
        ("0005", "2024-03-08"),
        ("BRK.B", "2024-03-11"),
    ]
    assert_allclose(panel.returns, np.log([[2, 1, 3], [0.5, 4, np.nan]]))
    assert str(panel.intervals(1, 1)[0][0]) == "2024-03-11 09:35:00-04:00"
    assert (panel.every, panel.notes.dropped) == (timedelta(minutes=5), {"price not positive": 1})


def test_newer_version_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "future.npz", "w") as archive:
        archive.writestr("gpujump-panel.json", json.dumps({"version": 3}))
    with pytest.raises(InputError, match=r"version 3, newer.*upgrade"):
        Panel.load(tmp_path / "future.npz")


def test_damaged_foreign_and_missing_files(panel, tmp_path):
    path = tmp_path / "panel.npz"
    panel.save(path)
    whole = path.read_bytes()
    for damaged in (whole[:-40], whole.replace(RETURNS[1].tobytes(), bytes(24))):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="is damaged"):
            Panel.load(path)
    path.write_text("time,price\n")
    with pytest.raises(InputError, match="not a saved panel"):
        Panel.load(path)
    for foreign in (path, tmp_path):
        with pytest.raises(InputError, match="exists and is not a saved panel"):
            panel.save(foreign)
    assert path.read_text() == "time,price\n"
    with pytest.raises(InputError, match="cannot open"):
        Panel.load(tmp_path / "absent")


@pytest.mark.parametrize(("module", "step"), [(np, "save"), (os, "fsync"), (os, "replace")])
@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_failed_save_leaves_the_previous_panel(panel, tmp_path, monkeypatch, module, step, failure):
    def fail(*arguments, **keywords):
        raise failure

    panel.save(tmp_path / "panel.npz")
    with monkeypatch.context() as patch, pytest.raises(type(failure)):
        patch.setattr(module, step, fail)
        panel[:1].save(tmp_path / "panel.npz")
    assert_same(Panel.load(tmp_path / "panel.npz"), panel)
    assert os.listdir(tmp_path) == ["panel.npz"]


def test_from_returns_takes_its_labels_from_a_frame():
    days = ["2024-02-01", "2024-02-05", "2024-02-01"]
    frame = Panel.from_returns(np.zeros((3, 4)), ["A", "A", "B"], days).to_frame()
    again = Panel.from_returns(frame)
    assert (again.symbols.tolist(), dates(again)) == (["A", "A", "B"], days)
    assert dates(Panel.from_returns(frame.loc["A"])) == days[:2]
    assert Panel.from_returns(frame, symbols=["X", "Y", "Z"]).names == ("X", "Y", "Z")


@pytest.mark.parametrize("days", [["01/02/2024", "02/02/2024"], [2001, 2002], [0, 1]])
def test_from_returns_does_not_guess_at_dates(days):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        Panel.from_returns(np.zeros((2, 4)), dates=days)
