import pandas as pd
import pytest

from gpujump.errors import InputError
from tests.panel.helpers import NEW_YORK, bars, prices, read, stamps

DAYS = ["2024-03-04", "2024-03-05"]
TIMES = stamps(DAYS, "09:30", "16:00")


def warnings_of(table, **options):
    return " | ".join(read(table, **options).notes.warnings)


def test_ordinary_data_has_no_warning():
    assert warnings_of(prices(TIMES)) == ""


def test_many_zero_returns():
    table = prices(TIMES)
    assert "of returns are zero" in warnings_of(table.assign(price=table["price"].round()))


def test_one_stale_symbol_among_liquid_ones_is_named():
    tables = [prices(TIMES, symbol=name) for name in "ABCDEFG"]
    tables[2]["price"] = tables[2]["price"].round()
    assert "returns are zero for C," in warnings_of(pd.concat(tables))


def test_grid_finer_than_the_bars_or_no_multiple_of_them():
    assert "1min grid is finer than the 5min bars" in warnings_of(bars(TIMES), every="1min")
    assert "7min grid is no multiple of the 5min bars" in warnings_of(bars(TIMES), every="7min")


def test_bars_that_straddle_the_grid():
    hourly = bars(stamps(DAYS, "09:00", "15:00", "1h"))
    assert "do not start at the open" in warnings_of(hourly, session="09:30-16:00")
    assert warnings_of(hourly, session="09:00-16:00") == ""


def test_wrong_zone():
    table = prices(TIMES.tz_localize("UTC").tz_convert(NEW_YORK))
    assert "--tz" in warnings_of(table, session="09:30-16:00")
    with pytest.raises(InputError, match=r"158 outside trading hours.*--tz"):
        read(table, session="18:00-20:00")


def test_no_usable_price():
    with pytest.raises(InputError, match=r"158 price not positive.*--price"):
        read(prices(TIMES, -1.0))


def test_bad_print_is_named_and_a_lasting_jump_is_not(backend):
    spike, jump = prices(TIMES, symbol="BAD"), prices(TIMES, symbol="JUMP")
    spike.loc[85, "price"] *= 1.05
    jump.loc[85:, "price"] *= 1.05
    text = warnings_of(pd.concat([spike, jump]), backend=backend)
    assert "1 asset-day has a spike" in text
    assert "BAD at 2024-03-05 10:00:00" in text
