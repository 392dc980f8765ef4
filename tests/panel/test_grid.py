from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gpujump.sampling import gather, reasons, sample
from tests.panel import naive
from tests.panel.helpers import (
    assert_same,
    bars,
    batch_of,
    counts,
    dates,
    prices,
    read,
    scheme_for,
    stamps,
)

DAY = "2024-03-04"
NAN = np.nan

ROWS = st.lists(
    st.tuples(
        st.sampled_from("AB"),
        st.integers(0, 1),
        st.one_of(st.integers(-3, 63), st.sampled_from([0, 10, 20, 25, 35, 45, 60])),
        st.sampled_from([1.0, 1.5, 2.0, 2.5, 3.0, 7.0, 0.0, NAN]),
    ),
    min_size=1,
    max_size=40,
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    rows=ROWS,
    order=st.sampled_from([None, lambda row: row[:3], lambda row: row[1:3]]),
    cuts=st.lists(st.integers(0, 40), max_size=4),
    fresh=st.booleans(),
    backend=st.sampled_from(["numpy", "cpu"]),
)
def test_any_order_and_split_gives_the_definition(rows, order, cuts, fresh, backend):
    rows = sorted(rows, key=order) if order else rows
    start = pd.Timestamp(f"{DAY} 10:00")
    times = [start + timedelta(days=day, minutes=minute) for _, day, minute, _ in rows]
    table = prices(times, [row[3] for row in rows], [row[0] for row in rows])
    scheme, _ = scheme_for(
        prices(stamps(DAY, "10:00", "11:00")),
        session="10:00-10:25,10:35-11:00",
        every="10min",
        sampling="fresh" if fresh else None,
    )
    pieces = np.split(np.arange(len(rows)), sorted(cuts))
    partials = [
        gather([batch_of(table.iloc[piece])], scheme, order=number, backend=backend)
        for number, piece in enumerate(pieces)
    ]
    panel = sample(reversed(partials), scheme, backend=backend)

    expected = {}
    for symbol, day in sorted({row[:2] for row in rows}):
        own = [row[2:] for row in rows if row[:2] == (symbol, day)]
        if returns := naive.day_returns(own, [(0, 25, 0), (35, 60, 4)], 10, 7, fresh):
            expected[symbol, f"{start + timedelta(days=day):%F}"] = returns
    assert list(zip(panel.symbols, dates(panel), strict=True)) == list(expected)
    assert_allclose(panel.returns, np.reshape(list(expected.values()), (-1, 7)), atol=1e-15)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    every=st.sampled_from([1, 2, 5]),
    faults=st.dictionaries(st.integers(0, 123), st.sampled_from([0, 2, 3]), max_size=4),
    cut=st.integers(0, 120),
    backend=st.sampled_from(["numpy", "cpu"]),
)
def test_regular_prices_with_gaps_and_repeats_give_the_definition(every, faults, cut, backend):
    minutes = np.repeat(np.arange(124), [faults.get(minute, 1) for minute in range(124)]) - 1
    table = prices(pd.Timestamp(f"{DAY} 10:00") + pd.to_timedelta(minutes, "min"))
    panel = read(table, cuts=[cut], backend=backend, session="10:00-12:00", every=f"{every}min")
    rows = list(zip(minutes.tolist(), table["price"], strict=True))
    expected = naive.day_returns(rows, [(0, 120, 0)], every, 120 // every, False)
    assert_allclose(panel.returns, [expected], atol=1e-15)


def test_grid_point_takes_the_last_price_at_or_before_it(backend):
    clock = ["09:29:59", "09:31", "09:35", "09:35", "09:35:01", "09:50", "09:50:01"]
    table = prices([f"{DAY} {time}" for time in clock], [9, 2, 3, 4, 8, 16, 99])
    panel = read(table, session="09:30-09:50", every="5min", backend=backend)
    assert_allclose(panel.returns, np.log([[2, 2, 1, 2]]))
    assert panel.notes.dropped == {reasons.OUTSIDE_HOURS: 2, reasons.REPEATED_TIME: 1}


def test_intervals_before_the_first_and_after_the_last_price_do_not_exist():
    table = prices([f"{DAY} 09:40", f"{DAY} 09:42", f"{DAY} 09:51"], [1, 2, 6])
    panel = read(table, session="09:30-10:00", every="5min")
    assert_allclose(panel.returns, np.log([[NAN, NAN, 2, 1, 3, NAN]]))


def test_a_single_price_makes_a_row_with_no_return():
    table = prices([f"{DAY} 09:31", f"{DAY} 09:36", "2024-03-05 09:42"])
    assert counts(read(table, session="09:30-10:00", every="5min")) == [2, 0]


def test_last_interval_is_cut_at_the_close():
    panel = read(prices(stamps(DAY, "09:30", "16:00")), session="09:30-16:00", every="1h")
    start, end = panel.intervals(0, -1)
    assert (panel.shape, f"{start[0]:%R}", f"{end[0]:%R}") == ((1, 7), "15:30", "16:00")


@pytest.mark.parametrize("bar_time", ["start", "end"])
def test_bars_go_from_the_first_open_to_each_close(bar_time, backend):
    table = bars(stamps([DAY, "2024-03-05"], "09:28", "09:41", "1min"))
    inside = table[table["time"].dt.minute.between(30, 39)]
    closes, opens = (inside[name].to_numpy().reshape(2, 10) for name in ("price", "open"))
    if bar_time == "end":
        table["time"] += timedelta(minutes=1)
    panel = read(table, session="09:30-09:40", every="5min", bar_time=bar_time, backend=backend)
    assert_allclose(panel.returns, np.diff(np.log(np.c_[opens[:, 0], closes[:, [4, 9]]])))


def test_bar_with_no_open_starts_the_day_at_its_close():
    table = bars(stamps(DAY, "09:30", "09:40"), price=[1.0, 2, 6]).assign(open=[NAN, 1, 1])
    assert_allclose(read(table, session="09:30-09:45").returns, np.log([[NAN, 2, 3]]))


def test_hourly_bar_that_runs_past_the_close_is_the_last_interval():
    table = bars(stamps(DAY, "09:30", "15:30", "1h"))
    panel = read(table, session="09:30-16:00")
    assert_allclose(panel.returns[0], np.diff(np.log([table["open"][0], *table["price"]])))


def test_fresh_sampling_needs_a_new_price_at_both_ends(backend):
    clock = ["09:30", "09:33", "09:44", "09:48"]
    table = prices([f"{DAY} {time}" for time in clock], [1, 2, 6, 24])
    options = {"session": "09:30-09:50", "every": "5min", "backend": backend}
    assert_allclose(read(table, **options).returns, np.log([[2, 1, 3, 4]]))
    assert_allclose(read(table, sampling="fresh", **options).returns, np.log([[2, 1, 1, 4]]))


def test_bad_prices_are_dropped_and_counted(backend):
    table = prices(stamps(DAY, "09:30", "10:00"), [1, 0, -1, NAN, np.inf, 2, 2])
    panel = read(table, session="09:30-10:00", backend=backend)
    assert_allclose(panel.returns, np.log([[1, 1, 1, 1, 2, 1]]))
    assert panel.notes.dropped == {reasons.NOT_POSITIVE: 2, reasons.MISSING_PRICE: 2}


def universe():
    times = stamps(pd.bdate_range(DAY, periods=4), "09:00", "16:10", "20s")
    return pd.concat([prices(times, symbol=name, seed=i) for i, name in enumerate("CADB")])


@pytest.mark.parametrize("order", ["by time", "newest first", "shuffled"])
def test_row_order_and_backend_do_not_matter(order, backend):
    table = universe()
    arranged = {
        "by time": table.sort_values("time"),
        "newest first": table[::-1],
        "shuffled": table.sample(frac=1, random_state=0),
    }[order]
    panel = read(arranged, session="09:30-16:00", cuts=[5000, 5003, 17000], backend=backend)
    expected = read(table, session="09:30-16:00", backend="numpy")
    assert_same(panel, expected)
    assert panel.notes == expected.notes


def test_scale_of_prices_does_not_matter():
    table = universe()
    scaled = read(table.assign(price=table["price"] * 1e-7), session="09:30-16:00")
    assert_allclose(scaled.returns, read(table, session="09:30-16:00").returns, atol=1e-13)


def test_overlapping_files_count_each_timestamp_once():
    table = bars(stamps(DAY, "09:30", "15:55"))
    revised = table[40:].assign(price=table["price"][40:] * 2)
    panel = read(pd.concat([table[:50], revised]), session="09:30-16:00", cuts=[50])
    assert_array_equal(
        panel.returns, read(pd.concat([table[:40], revised]), session="09:30-16:00").returns
    )
    assert panel.notes.dropped == {reasons.REPEATED_TIME: 10}
