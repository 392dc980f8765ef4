"""Against R highfrequency 1.0.1, on its sample data."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from gpujump.sampling import cleaning, gather
from tests.panel.helpers import NEW_YORK, batch_of, counts, mid, read, scheme_for

COLUMNS = {
    "DT": "time",
    "SYMBOL": "symbol",
    "PRICE": "price",
    "SIZE": "size",
    "EX": "exchange",
    "COND": "condition",
    "CORR": "correction",
    "BID": "bid",
    "OFR": "ask",
}


def load(path):
    table = pd.read_csv(path, keep_default_na=False).rename(columns=COLUMNS)
    table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.tz_convert(
        NEW_YORK
    )
    return table.assign(price=mid(table["bid"], table["ask"])) if "bid" in table else table


def test_taq_cleaning_counts_and_grid(shared_data, backend):
    raw = load(shared_data / "taq/trades_raw.csv.gz")
    panel = read(raw, kind="trades", clean="taq", cuts=[20_000, 50_001], backend=backend)
    assert list(panel.notes.cleaning.values()) == [77263, 77263, 76812, 11187, 11187, 11185, 7168]
    assert sum(panel.notes.dropped.values()) == 77263 - 7168
    grid = load(shared_data / "taq/grid_5min.csv")["price"].to_numpy().reshape(2, 79)
    assert_allclose(panel.returns, np.diff(np.log(grid)), atol=1e-14)


def cleaned(raw, **options):
    scheme, _ = scheme_for(raw, clean="taq", **options)
    blocks = [block for _, block in gather([batch_of(raw)], scheme).blocks]
    return cleaning.clean(cleaning.together(blocks), scheme)[0]


def test_taq_cleaned_trades(shared_data):
    ours = cleaned(load(shared_data / "taq/trades_raw.csv.gz"), kind="trades")
    theirs = load(shared_data / "taq/trades_clean.csv.gz")
    assert_allclose(ours["price"], theirs["price"], rtol=1e-14)
    assert_allclose(ours["size"], theirs["size"])


def test_taq_cleaned_quotes(shared_data):
    ours = cleaned(load(shared_data / "taq/quotes_raw.csv.gz"), kind="quotes")
    theirs = load(shared_data / "taq/quotes_clean.csv.gz")
    assert len(ours) == len(theirs)
    assert_allclose(ours["price"], theirs["price"], rtol=1e-14)


def test_peer_returns_from_its_wide_prices(shared_data, backend):
    table = load(shared_data / "peer/prices_wide.csv").melt("time", None, "symbol", "price")
    for every in ("1min", "5min"):
        expected = pd.read_csv(shared_data / f"peer/returns_{every}.csv", index_col=[0, 1])
        panel = read(table, every=every, backend=backend)
        assert_allclose(panel.returns, expected.sort_index(), atol=1e-14)


def test_equities_have_78_returns_on_full_days_and_42_on_half_days(shared_data):
    table = pd.read_csv(shared_data / "equities/SPY.csv", parse_dates=["datetime"])
    table = table.assign(
        symbol="SPY", price=table["close"], time=table["datetime"].dt.tz_localize(NEW_YORK)
    )
    panel = read(table, calendar="XNYS")
    short = {str(day): n for day, n in zip(panel.dates[:-1], counts(panel), strict=False) if n < 78}
    assert short == {"2025-07-03": 42, "2025-11-28": 42, "2025-12-24": 42}
    assert str(scheme_for(table)[0].hours) == "09:30-16:00"
