"""A causal append ends where a fresh scan of the latest data would."""

import itertools
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

import gpujump as gj
from gpujump.cli.main import main
from gpujump.results.checkpoints import checkpoint_dates
from tests.scanning.universe import (
    DATES,
    FLAGS,
    READ,
    assert_same_tables,
    files_of,
    make_panel,
    prices_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::gpujump.errors.GpujumpWarning")
OPTIONS = READ | {"causal": True, "methods": "bv", "market": "S00"}


class Desk:
    """A folder that files come to and go from, beside one with the latest version of each."""

    def __init__(self, root, **options):
        self.inbox, self.latest, self.out = (root / name for name in ("inbox", "latest", "out"))
        self.options, self.clock = OPTIONS | options, itertools.count(1)
        self.inbox.mkdir()
        self.latest.mkdir()

    def deliver(self, name, prices):
        prices.to_csv(self.inbox / name, index=False)
        os.utime(self.inbox / name, (now := next(self.clock), now))
        shutil.copy(self.inbox / name, self.latest / name)

    def append(self, **options):
        return gj.scan(self.inbox, out=self.out, append=True, **self.options | options)

    def check(self, **options):
        result = self.append(**options)
        assert_same_tables(gj.load(self.out), fresh := gj.scan(self.latest, **self.options))
        assert result.run["totals"]["agreement"] == fresh.run["totals"]["agreement"]
        assert len(pd.read_parquet(self.out / "daily.parquet")) == len(fresh.daily)
        assert set(files_of(self.out)) == {*result.run["files"], "run.json"}
        return result


@pytest.fixture(scope="module")
def prices(panel):
    return prices_of(panel)


def on(prices, day):
    return prices[prices.time.dt.normalize() == pd.Timestamp(DATES[day])]


@pytest.fixture
def desk(prices, tmp_path):
    desk = Desk(tmp_path)
    for day in range(10):
        desk.deliver(f"{DATES[day]}.csv", on(prices, day))
    desk.append()
    return desk


def shifted(prices, symbol, after, by):
    moved = (prices.symbol == symbol) & (prices.time.dt.strftime("%H:%M") > after)
    return prices.assign(price=prices.price * np.where(moved, by, 1))


def test_a_correction_withdraws_the_false_jump_and_says_so(desk, prices):
    desk.deliver(f"{DATES[10]}.csv", shifted(on(prices, 10), "S03", "12:00", 1.05))
    desk.deliver(f"{DATES[11]}.csv", on(prices, 11))
    false = desk.check().jumps.query("symbol == 'S03' and date == @DATES[10]")
    older = {path: path.stat() for path in desk.out.glob("*.parquet/part-00000-*")}

    desk.deliver(f"{DATES[10]}.csv", on(prices, 10))
    result = desk.check()
    assert f"from {DATES[10]} on; 1 jump withdrawn" in repr(result)
    revisions = pd.read_parquet(desk.out / "revisions.parquet")
    assert false["return"].item() in revisions[revisions.table == "jumps"]["return"].tolist()
    assert revisions.date.min() == DATES[10] and len(result.revisions) == len(revisions)
    assert older and all(os.path.samestat(path.stat(), was) for path, was in older.items())


def test_a_file_that_comes_again_unchanged_revises_nothing(desk, prices):
    desk.deliver(f"{DATES[3]}.csv", on(prices, 3))
    result = desk.check()
    assert result.revisions.empty and result.notes.counts["skipped_days"] == 8
    assert "skipped 10 unchanged files" in repr(desk.append())


@pytest.mark.parametrize("methods", ["bv", ["lm", "cpr"], "lm(periodicity=wsd)"])
def test_old_dates_are_corrected_after_their_files_were_moved_away(methods, tmp_path):
    prices, desk = prices_of(make_panel(assets=2, days=90)), Desk(tmp_path, methods=methods)
    desk.deliver("history.csv", prices[prices.time < DATES[88]])
    desk.append()
    for day in (88, 89):
        desk.deliver(f"{DATES[day]}.csv", on(prices, day))
        desk.append()
    for day in (87, 75, 3):
        shutil.rmtree(desk.inbox)
        desk.inbox.mkdir()
        desk.deliver(f"patch-{day}.csv", shifted(on(prices, day), "S01", "13:00", 1.03))
        assert desk.check().notes.examples["revised_since"] == str(DATES[day])


def test_a_stray_future_date_blocks_nothing_and_can_be_withdrawn(desk, prices):
    stray = on(prices, 10)[:3].assign(time=lambda rows: rows.time + pd.Timedelta(weeks=520))
    desk.deliver(f"{DATES[10]}.csv", pd.concat([on(prices, 10), stray]))
    desk.check()
    desk.deliver(f"{DATES[11]}.csv", on(prices, 11))
    assert desk.check().revisions.query("date < '2030'").empty
    desk.deliver(f"{DATES[10]}.csv", on(prices, 10))
    assert desk.check().daily.date.max() == DATES[11]


def test_a_skipped_file_is_taken_in_once_it_is_repaired(desk, prices):
    (desk.inbox / f"{DATES[10]}.csv").write_text("symbol,time,price\nS00,noon,1\nS00,\0\0,2\n")
    (desk.inbox / "holiday.csv").touch()
    desk.deliver(f"{DATES[11]}.csv", on(prices, 11))
    assert len(desk.check(skip_bad_files=True).notes.skipped_files) == 1
    desk.deliver(f"{DATES[10]}.csv", on(prices, 10))
    assert desk.check().notes.counts["added_days"] == 8


def test_no_revise_keeps_stored_rows_until_a_run_without_it(desk, prices, capsys):
    before = gj.load(desk.out).daily
    desk.deliver(f"{DATES[8]}.csv", shifted(on(prices, 8), "S03", "12:00", 1.05))
    desk.deliver(f"{DATES[10]}.csv", on(prices, 10))
    flags = [*FLAGS, "-m", "bv", "--market", "S00", "--causal", "--append", "--no-report"]
    assert main(["scan", str(desk.inbox), *flags, "--out", str(desk.out), "--no-revise"]) == 0
    assert f"S03 on {DATES[8]}" in capsys.readouterr().err
    daily = gj.load(desk.out).daily
    kept = daily[daily.date < DATES[10]].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, before, check_exact=True)
    assert len(daily) == 88 and not desk.check().revisions.empty


@pytest.mark.parametrize("told", [READ, {}])
def test_todays_growing_file_can_be_scanned_again_and_again(prices, told, tmp_path):
    desk = Desk(tmp_path)
    desk.options = told | {"causal": True, "methods": "bv"}
    for day, minutes in [(0, 15), (0, 200), (0, 390), (1, 5), (1, 100), (1, 105), (1, 390)]:
        today = on(prices, day).sort_values("time", kind="stable")
        desk.deliver(f"{day}.csv", today[: 8 * (1 + minutes // 5)])
        desk.check()
    assert len(list((desk.out / "revisions.parquet").iterdir())) == 1
    assert len(list((desk.out / "details" / "prices").iterdir())) <= 2


@pytest.mark.parametrize("rows", [79 * 8, 79 * 8 * 5 // 2])
def test_a_file_that_moves_on_keeps_its_earlier_days(prices, rows, tmp_path):
    desk, by_time = Desk(tmp_path), prices.sort_values("time", kind="stable")
    for end in range(79 * 8, 79 * 8 * 7, 79 * 8):
        desk.deliver("latest.csv", by_time[max(end - rows, 0) : end])
        result = desk.append()
    assert result.revisions.empty
    assert_same_tables(result, gj.scan(by_time[:end], **OPTIONS))


def test_new_guesses_lose_no_day_of_a_file_that_moved_on(prices, tmp_path):
    desk = Desk(tmp_path)
    desk.options = {"causal": True}
    desk.deliver("latest.csv", on(prices, 0).query("time.dt.hour < 14"))
    first = desk.append()
    desk.deliver("latest.csv", on(prices, 1))
    assert len(desk.append().daily) == 16 and len(first.daily) == 8


def test_an_empty_folder_appends_nothing(desk):
    shutil.rmtree(desk.inbox)
    desk.inbox.mkdir()
    assert "nothing was appended" in desk.check().notes.warnings[0]


@pytest.mark.parametrize("as_input", [prices_of, lambda panel: panel])
def test_a_table_or_a_panel_replaces_the_days_that_it_covers(panel, as_input, tmp_path):
    options = OPTIONS if as_input is prices_of else {"causal": True}
    gj.scan(as_input(make_panel(seed=1)[:60]), out=tmp_path, **options)
    gj.scan(as_input(panel[30:]), out=tmp_path, append=True, **options)
    result = gj.scan(as_input(panel[:40]), out=tmp_path, append=True, **options)
    assert_same_tables(result, gj.scan(as_input(panel), **options))
    before = files_of(tmp_path)
    gj.scan(as_input(panel), out=tmp_path, append=True, **options)
    assert files_of(tmp_path) == before


def test_limits_neither_hide_nor_delete_the_rest_of_a_file(prices, tmp_path):
    desk = Desk(tmp_path)
    desk.deliver("all.csv", prices)
    assert len(desk.append(end=DATES[3], symbols=["S00", "S01"]).daily) == 8
    desk.check()
    assert len(desk.append(start=DATES[11]).daily) == 96


def test_csv_tables_are_revised_too(prices, tmp_path):
    desk = Desk(tmp_path, format="csv")
    for version in (shifted(prices, "S03", "12:00", 1.05), prices):
        desk.deliver("all.csv", version)
        result = desk.append()
    for name in ("daily", "jumps", "revisions"):
        assert len(pd.read_csv(desk.out / f"{name}.csv")) == len(getattr(result, name)) > 0


def test_checkpoints_thin_out_with_age_and_never_want_one_that_was_dropped():
    dates, had = np.arange(1500), set()
    for count in range(1, 1500):
        wanted = set(checkpoint_dates(dates[:count]).tolist())
        assert wanted <= had | {count - 2} and len(wanted) <= 5
        had = wanted
    assert had == {1497, 1496, 1495, 1471, 1023}


class Nights(RuleBasedStateMachine):
    """Files of one symbol and day come late, unfinished, holed or corrected, and go away."""

    SYMBOLS, DAYS = ("S00", "S01", "S02"), 12
    prices = prices_of(make_panel(assets=3, days=DAYS))

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.desk = Desk(self.root)

    def teardown(self):
        shutil.rmtree(self.root)

    def rows(self, symbol, day):
        return on(self.prices[self.prices.symbol == symbol], day)

    @initialize(days=st.integers(1, DAYS))
    def history(self, days):
        for symbol, day in itertools.product(self.SYMBOLS[:2], range(days)):
            self.desk.deliver(f"{symbol}_{DATES[day]}.csv", self.rows(symbol, day))
        self.desk.append()

    @rule(
        files=st.lists(
            st.tuples(
                st.sampled_from(SYMBOLS),
                st.integers(0, DAYS - 1),
                st.sampled_from(["whole", "unfinished", "holed", "wrong", "bad print"]),
            ),
            min_size=1,
            max_size=3,
        ),
        size=st.sampled_from([None, 100]),
        revise=st.sampled_from([True, True, False]),
    )
    def night(self, files, size, revise):
        for symbol, day, fault in files:
            rows = self.rows(symbol, day)
            versions = {
                "unfinished": rows[:30],
                "holed": pd.concat([rows[:20], rows[45:]]),
                "wrong": shifted(rows, symbol, "12:00", 1.04),
                "bad print": rows.assign(price=rows.price * np.where(np.arange(79) == 9, 100, 1)),
            }
            self.desk.deliver(f"{symbol}_{DATES[day]}.csv", versions.get(fault, rows))
        if revise:
            self.desk.check(partition_size=size)
        else:
            self.desk.append(revise=False)

    @rule(number=st.integers(0, 50))
    def move_away(self, number):
        if len(files := sorted(self.desk.inbox.iterdir())) > 1:
            files[number % len(files)].unlink()
        self.desk.check()


TestNights = Nights.TestCase
TestNights.settings = settings(max_examples=8, stateful_step_count=6)


@pytest.mark.slow
class TestManyNights(Nights.TestCase):
    settings = settings(max_examples=150, stateful_step_count=12)
