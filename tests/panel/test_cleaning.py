import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpujump.errors import InputError
from gpujump.sampling import gather, reasons, sample
from gpujump.sampling.medians import group_medians, rolling_medians
from tests.panel.helpers import bars, batch_of, mid, prices, read, scheme_for, stamps

DAY = "2024-03-04"


def trades(rows):
    columns = ["clock", "price", "size", "exchange", "condition", "correction"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(symbol="A", time=pd.to_datetime(f"{DAY} " + table.pop("clock")))


TRADES = trades(
    [
        ("09:29:59", 9.0, 1, "N", "", 0),
        ("09:30:00", 1.0, 1, "N", "@", 0),
        ("09:31:00", 0.0, 1, "N", "", 0),
        ("09:34:00", 2.0, 1, "N", "F I", 0),
        ("09:34:00", 7.0, 1, "N", "", 0),
        ("09:34:00", 1.5, 1, "N", "", 0),
        ("09:34:10", 9.0, 999, "D", "", 0),
        ("09:34:20", 5.0, 2, "P", "", 0),
        ("09:34:30", 9.0, 1, "N", "", 1),
        ("09:34:40", 9.0, 1, "N", "Z", 0),
        ("09:40:00", 6.0, 1, "N", "", 0),
        ("09:40:00", 15.0, 1, "P", "", 0),
    ]
)


@pytest.mark.parametrize("cuts", [[], [4, 7], range(1, 12)])
def test_each_trade_filter_with_its_count(cuts):
    panel = read(TRADES, kind="trades", clean="taq", cuts=cuts)
    assert panel.notes.cleaning == {
        "read": 12,
        "with a positive price": 11,
        "in trading hours": 10,
        "on the primary exchange": 7,
        "not corrected": 6,
        "with a regular condition": 5,
        "after merging equal timestamps": 3,
    }
    assert panel.shape == (1, 78)
    assert_allclose(panel.returns[0, :3], np.log([2, 3, np.nan]))


def test_exchange_can_be_named():
    panel = read(TRADES, kind="trades", clean="taq", exchange="p")
    assert_allclose(panel.returns[0, :2], np.log([1, 3]))
    with pytest.raises(InputError, match="--exchange NYSE is spelled as in the file"):
        read(TRADES, kind="trades", clean="taq", exchange="NYSE")


def test_the_auction_marks_the_primary_exchange_over_a_busier_one():
    table = pd.concat([TRADES, trades([("09:30:01", 5.0, 1, "P", "O", 0)])])
    assert read(table, kind="trades", clean="taq").notes.cleaning["on the primary exchange"] == 3


def test_each_quote_filter_and_a_true_jump_survives():
    times = stamps(DAY, "09:30", "09:59:59", "2s")
    level = np.where(np.arange(len(times)) < 500, 100.0, 105.0)
    bid, ask = level - 0.01, level + 0.01
    bid[100], ask[200], bid[300] = 100.5, 103, 0
    bid[450], ask[450] = 101, 101.02
    table = prices(times, mid(bid, ask), bid=bid, ask=ask)
    panel = read(table, kind="quotes", clean="taq", session="09:30-10:00")
    faults = ["NOT_POSITIVE", "CROSSED_QUOTE", "WIDE_QUOTE", "OUTLYING_QUOTE"]
    assert panel.notes.dropped == {getattr(reasons, fault): 1 for fault in faults}
    assert_allclose(panel.returns[0], np.log([1, 1, 1, 1.05, 1, 1]), atol=1e-15)


def test_file_without_a_column_does_not_switch_its_filter_off_for_the_others():
    scheme, _ = scheme_for(TRADES, kind="trades", clean="taq")
    plain = prices(stamps(DAY, "09:30", "09:40"), symbol="B")
    panel = sample([gather([batch_of(TRADES), batch_of(plain)], scheme)], scheme)
    assert panel.notes.cleaning["after merging equal timestamps"] == 3 + 3


def test_bars_cannot_be_cleaned():
    with pytest.raises(InputError, match="these are bars"):
        read(bars(stamps(DAY, "09:30", "15:55")), clean="taq")


def test_medians_match_loops():
    values = np.random.default_rng(0).normal(size=40)
    sizes = [1, 2, 3, 14, 20]
    groups, parts = np.repeat(range(5), sizes), np.split(values, np.cumsum(sizes)[:-1])
    assert_allclose(group_medians(values, groups), [np.median(part) for part in parts])
    expected = [np.median(part[max(i - 3, 0) : i + 4]) for part in parts for i in range(len(part))]
    stops = np.cumsum(sizes)
    assert_allclose(rolling_medians(values, (stops - sizes)[groups], stops[groups], 6), expected)
