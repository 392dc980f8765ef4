"""A committed example of each format version opens whole, and takes appends."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gpujump as gj
from tests.scanning.universe import (
    DATES,
    READ,
    assert_same_tables,
    make_panel,
    prices_of,
    write_split,
)

HERE = Path(__file__).parent
RELEASED = {"causal": True, "cojumps": "independent"}
OLD_ROBUST = "robust(look_back=false)"


def lengthened(assets, days, more):
    """The panel that an example was made from, and later days."""
    later = make_panel(assets, days + more, seed=1).select(start=DATES[days])
    return gj.Panel.concat([make_panel(assets, days), later]).sorted()


PRICES = prices_of(lengthened(2, 4, 2))


def example(name, tmp_path):
    return shutil.copytree(HERE / name, tmp_path / "out")


def days(first, last):
    return PRICES[PRICES.time.between(DATES[first], DATES[last + 1])]


def assert_same_where_both_have_columns(result, expected, tables=("daily", "jumps", "cojumps")):
    for name in tables:
        columns = getattr(gj.load(HERE / "version-1-files"), name).columns
        left, right = (getattr(one, name)[columns] for one in (result, expected))
        pd.testing.assert_frame_equal(left, right, rtol=1e-9)


def test_version_1_opens_whole_with_a_summary_and_a_report(tmp_path):
    loaded = gj.load(example("version-1", tmp_path))
    assert loaded.daily.shape[0] == 32 and loaded.cojumps["count"].tolist() == [3]
    assert loaded.jumps["return"].max() == pytest.approx(0.033)
    assert loaded.betas.empty and loaded.repairs.empty and loaded.revisions.empty
    assert "Largest jumps" in repr(loaded) and gj.write_report(loaded)


def test_version_1_of_a_panel_goes_on_with_the_tests_that_made_it(tmp_path):
    out, longer = example("version-1", tmp_path), lengthened(4, 8, 1)
    appended = gj.scan(longer, "bv", causal=True, out=out, append=True)
    assert_same_tables(appended, gj.scan(longer, ["bv", OLD_ROBUST], **RELEASED))
    assert appended.run["format_version"] == 2


@pytest.mark.parametrize("added", [{}, {"of_a_later_release": 1}])
def test_version_1_takes_new_days_alone_and_then_their_corrections(added, tmp_path):
    out = example("version-1-files", tmp_path)
    run = json.loads((out / "run.json").read_text())
    for entry in (run["reading"], run["reading"]["scheme"], *run["parts"]):
        entry |= added
    (out / "run.json").write_text(json.dumps(run))
    for new in (days(3, 4)[:-30], days(3, 5)):
        data = write_split(new, tmp_path / "data", "day")
        appended = gj.scan(data, "lm", causal=True, out=out, append=True, **READ)
    expected = gj.scan(PRICES, ["lm", OLD_ROBUST], **RELEASED, **READ)
    assert_same_where_both_have_columns(appended, expected, ("daily", "jumps", "detections"))
    stored = pd.read_parquet(out / "daily.parquet")
    assert list(stored) == list(expected.daily) and stored.close.isna().sum() == 6
    assert gj.write_report(appended)


@pytest.mark.filterwarnings("ignore:.*a spike that reverses")
def test_version_1_is_corrected_only_if_all_its_days_are_given_again(tmp_path):
    out, options = example("version-1-files", tmp_path), READ | {"causal": True, "append": True}
    wrong = PRICES.assign(price=PRICES.price.mask(PRICES.index == 200, 101))
    with pytest.warns(gj.GpujumpWarning, match=f"S00 on {DATES[2]}.*skipped"):
        partly = gj.scan(wrong[wrong.time > DATES[2]], "lm", out=out, **options)
    assert len(partly.daily) == 12 and partly.revisions.empty
    wholly = gj.scan(wrong, "lm", out=out, **options)
    assert_same_tables(
        wholly, gj.scan(wrong, ["lm", OLD_ROBUST], repair="none", **RELEASED, **READ)
    )


def test_version_2_opens_whole_and_takes_a_correction(tmp_path):
    """It holds PRICES, first with the last three hours of the fifth day missing, then whole."""
    loaded = gj.load(out := example("version-2", tmp_path))
    assert len(loaded.daily) == 12 and len(loaded.betas) == 2 and len(loaded.revisions)
    assert loaded.jumps.event.dropna().tolist() == ["news"]
    corrected = PRICES.assign(price=PRICES.price.mask(PRICES.index > 880, PRICES.price * 1.02))
    options = READ | {"causal": True, "market": "S00"}
    appended = gj.scan(corrected[corrected.time > DATES[5]], "bv", out=out, append=True, **options)
    assert_same_tables(appended, gj.scan(corrected, "bv", **options), ignore=["event"])
