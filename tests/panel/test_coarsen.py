import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpujump.errors import InputError
from gpujump.panel import Panel
from tests.panel.helpers import NEW_YORK, assert_same, prices, read, stamps

MARKETS = {
    "half day": (NEW_YORK, ["2024-11-27", "2024-11-29"], {"calendar": "XNYS"}),
    "lunch, and longer hours": ("Asia/Tokyo", ["2024-11-01", "2024-11-05"], {"calendar": "XTKS"}),
    "odd break": (None, ["2024-03-04"], {"session": "09:00-11:20,11:55-15:00"}),
    "clock change": (NEW_YORK, ["2024-03-09", "2024-03-10"], {"session": "00:00-24:00"}),
}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("every", ["15min", "35min", "1h"])
def test_equals_reading_at_that_interval(market, every):
    tz, days, hours = MARKETS[market]
    times = stamps(days, "00:01", "23:59", "2min", tz)
    thin = times[(times.hour >= 10) & (times.hour < 14)][10::17]
    table = pd.concat([prices(times), prices(thin, symbol="B")]).round({"price": 1})
    fine = read(table, every="5min", **hours)
    fine = Panel._from_bytes(Panel.concat([fine["A"], fine["B"]])._to_bytes())
    coarse, direct = fine.coarsen(every), read(table, every=every, **hours)
    assert_same(coarse, direct)
    assert_array_equal(coarse.close, direct.close)


def test_own_returns_keep_their_type_and_a_short_last_interval():
    returns = np.array([[1, 2, np.nan, 4, 5], [np.nan, np.nan, 0, 0, np.nan]], np.float32)
    coarse = Panel.from_returns(returns, every="5min", open="09:30").coarsen("10min")
    assert coarse.returns.dtype == np.float32
    assert_allclose(coarse.returns, [[3, 4, 5], [np.nan, 0, np.nan]])
    assert [f"{end:%H:%M}" for end in coarse.intervals(1, [0, 2])[1]] == ["09:40", "09:55"]
    assert len(coarse[:0].coarsen("20min")) == 0


@pytest.mark.parametrize(
    ("own", "every", "message"),
    [
        (None, "10min", "no known length"),
        ("5min", "12min", "multiple of 5min"),
        ("1h", "1d", "day"),
    ],
)
def test_impossible_intervals_are_refused(own, every, message):
    with pytest.raises(InputError, match=message):
        Panel.from_returns(np.zeros((1, 6)), every=own).coarsen(every)
