import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpujump.errors import InputError
from gpujump.sampling import reasons
from tests.panel.helpers import assert_same, counts, prices, read, stamps

DAY = "2024-03-04"
TRADES = {"kind": "trades", "session": "09:30-16:00"}


def returns_between(table, rows):
    return np.diff(np.log(table["price"].to_numpy()[rows]))


def test_every_kth_tick_and_the_last():
    table = prices(stamps(DAY, "10:00", "10:10", "1min"))
    panel = read(table, sampling="tick", ticks=4, **TRADES)
    assert_allclose(panel.returns[0], returns_between(table, [0, 4, 8, 10]))
    assert list(panel.intervals(0, [0, 1, 2])[1].minute) == [4, 8, 10]
    assert panel.every is None


def test_intervals_of_equally_many_ticks_and_a_day_with_too_few():
    long, short = stamps(DAY, "10:00", "10:12", "1min"), stamps("2024-03-05", "10:00", "10:10")
    table = prices(long.append(short))
    panel = read(table, sampling="tick", intervals=4, **TRADES)
    assert_allclose(panel.returns[0], returns_between(table, [0, 3, 6, 9, 12]))
    assert_allclose(panel.returns[1], [*returns_between(table, [13, 14, 15]), np.nan, np.nan])


def test_business_time_splits_the_volume_after_the_opening_trade():
    table = prices(stamps(DAY, "10:00", "10:08", "1min"), size=[9000, 7, 5, 5, 1, 2, 7, 19, 1])
    panel = read(table, sampling="business", intervals=4, **TRADES)
    assert_allclose(panel.returns[0], returns_between(table, [1, 3, 6, 7, 8]))
    assert panel.notes.dropped == {reasons.OPENING_TRADE: 1}


def test_business_time_makes_the_variance_constant():
    random = np.random.default_rng(0)
    times = stamps(DAY, "09:30", "16:00", "1s")
    size = np.where(times.hour < 11, 25.0, 1.0)
    table = prices(times, np.exp(np.cumsum(random.normal(0, 1e-5 * np.sqrt(size)))), size=size)
    (returns,) = read(table, sampling="business", intervals=1000, **TRADES).returns
    assert returns[:500].var() == pytest.approx(returns[-100:].var(), rel=0.45)


def test_business_time_needs_volume():
    table = prices(stamps(DAY, "10:00", "11:00"))
    with pytest.raises(InputError, match="sizes or volumes"):
        read(table, sampling="business", **TRADES)
    panel = read(table.assign(size=0.0), sampling="business", **TRADES)
    assert (counts(panel), panel.notes.dropped[reasons.NO_VOLUME]) == ([0], 12)


@pytest.mark.parametrize(("ticks", "ratios"), [(1, [2, np.nan, 3]), (2, [2, 3]), (3, [6])])
def test_move_across_a_break_is_left_out(ticks, ratios):
    table = prices([f"{DAY} {hour}:00" for hour in (10, 11, 13, 14)], [1, 2, 100, 300])
    panel = read(table, session="10:00-11:30,12:30-15:00", sampling="tick", ticks=ticks)
    assert_allclose(panel.returns[0], np.log(ratios))


@pytest.mark.parametrize("sampling", ["tick", "business"])
def test_order_and_split_do_not_matter(sampling):
    times = stamps([DAY, "2024-03-05"], "09:00", "16:30", "1min")
    sizes = np.random.default_rng(0).random(len(times))
    table = pd.concat([prices(times, symbol=name, seed=ord(name), size=sizes) for name in "BA"])
    options = {"sampling": sampling, "intervals": 50, **TRADES}
    shuffled = read(table.sample(frac=1, random_state=0), cuts=[100, 900], **options)
    assert_same(shuffled, read(table, **options))
    assert counts(shuffled) == [50] * 4
