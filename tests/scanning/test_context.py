"""Gaps, the market, events and adjustments, as a scan's tables show them."""

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.main import main
from tests.scanning.universe import DATES, FLAGS, READ, assert_same_tables, labelled, prices_of

DAYS, GAP_DAY, SPLIT_DAY, MARKET_DAY = 30, 20, 25, 22


@pytest.fixture(scope="module")
def prices():
    """S00 is the market. S01 gaps, S02 splits, S03 jumps alone, and once all fall together."""
    rng = np.random.default_rng(3)
    market = rng.normal(0, 1e-3, (DAYS, 78))
    market[MARKET_DAY, 40] = -0.02
    returns = np.arange(1, 5)[:, None, None] ** 0.5 * market
    returns[1:] += rng.normal(0, 1e-3, (3, DAYS, 78))
    returns[3, 10, 12] += 0.04
    nights = rng.normal(0, 3e-3, (4, DAYS))
    nights[1, GAP_DAY], nights[2, SPLIT_DAY] = 0.2, np.log(0.5) + 0.002
    levels = np.cumsum(nights + returns.sum(axis=2), axis=1) - returns.sum(axis=2)
    flat = prices_of(labelled(returns))
    return flat.assign(price=flat.price * np.repeat(np.exp(levels.ravel()), 79))


def row(result, symbol, day):
    return result.daily.set_index(["symbol", "date"]).loc[symbol, DATES[day]]


def test_gaps_are_from_close_to_open_and_a_split_is_no_jump(prices):
    result = gj.scan(prices, "rv", **READ)
    days = prices.groupby(["symbol", prices.time.dt.date]).price
    gaps = np.log(days.first() / days.last().groupby("symbol").shift())
    np.testing.assert_allclose(result.daily.overnight, gaps, atol=1e-12)
    np.testing.assert_allclose(result.daily.close, days.last())
    gap, split = row(result, "S01", GAP_DAY), row(result, "S02", SPLIT_DAY)
    assert gap.overnight_jump and not gap.jump and split.likely_split and not split.overnight_jump
    assert f"S01     {DATES[GAP_DAY]}  +20.00%" in repr(result)


def test_the_market_is_told_from_the_stock(prices):
    result = gj.scan(prices, "rv", market="S00", partition_size=3000, **READ)
    returns = gj.read(prices, **READ).returns.reshape(4, DAYS, 78)
    betas = (returns * returns[0]).sum(axis=2) / (returns[0] ** 2).sum(axis=1)
    np.testing.assert_allclose(result.daily.beta, betas.ravel())
    np.testing.assert_allclose(result.betas.beta_continuous, np.arange(1, 5) ** 0.5, atol=0.08)
    kinds = result.jumps.set_index(["date", "interval"]).sort_index().kind
    assert kinds.loc[[(DATES[MARKET_DAY], 40)]].tolist() == ["market"] * 4
    assert kinds.loc[[(DATES[10], 12)]].tolist() == ["own"]
    with pytest.raises(gj.InputError, match="did you mean 'S00'"):
        gj.scan(prices, market="s00", **READ)


def test_the_command_takes_events_and_adjustments(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices.to_parquet("prices.parquet")
    (tmp_path / "events.csv").write_text(
        "Time;Label;Symbol\n"
        f"{DATES[MARKET_DAY]}T16:45:00Z;Fed;\n"
        f"{DATES[MARKET_DAY]} 12:51;Downgrade;S02\n"
        f"{DATES[GAP_DAY - 1]} 16:05;Earnings;S01\n"
        f"{DATES[10]} 10:00;Too early;S03\n"
    )
    (tmp_path / "splits.csv").write_text(f"symbol,date,factor\nS02,{DATES[SPLIT_DAY]},0.5\n")
    told = ["--events", "events.csv", "--adjustments", "splits.csv"]
    assert main(["scan", "prices.parquet", *FLAGS, *told, "--out", "out"]) == 0
    result = gj.load("out")
    assert result.jumps.event.dropna().tolist() == ["Fed", "Fed", "Downgrade", "Fed"]
    assert result.daily.overnight_event.dropna().tolist() == ["Earnings"]
    assert row(result, "S01", GAP_DAY).overnight_event == "Earnings"
    split = row(result, "S02", SPLIT_DAY)
    assert split.overnight == pytest.approx(0.002) and not split.likely_split
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Fed" in page and "Earnings" in page


def test_events_and_adjustments_that_come_later_revise_a_causal_result(prices, tmp_path):
    options = READ | {"methods": "rv", "causal": True, "market": "S00"}
    told = {
        "events": pd.DataFrame({"time": [f"{DATES[GAP_DAY - 1]} 16:05"], "label": ["Earnings"]}),
        "adjustments": pd.DataFrame(
            {"symbol": ["S02"], "date": [DATES[SPLIT_DAY]], "factor": [0.5]}
        ),
    }
    gj.scan(prices[prices.time < DATES[GAP_DAY]], out=tmp_path, **options)
    gj.scan(prices[prices.time < DATES[28]], out=tmp_path, append=True, **options)
    gj.scan(prices[prices.time < DATES[28]], out=tmp_path, append=True, **options, **told)
    last = gj.scan(prices[prices.time > DATES[28]], out=tmp_path, append=True, **options)
    assert_same_tables(last, gj.scan(prices, **options, **told))
    assert last.daily.overnight_event.count() == 4


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("events", "when,label\n2024-03-04,x\n", "needs a column 'time'"),
        ("events", "time,label\n2024-03-04,x\n03/04/2024,y\n", "row 2: '03/04/2024' is not a time"),
        ("adjustments", "symbol,date,factor\nA,2024-03-04,-1\n", "row 1: '-1' is not a factor"),
        ("adjustments", "", "cannot read"),
    ],
)
def test_a_bad_side_table_is_named(panel, option, text, message, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(gj.InputError, match=message):
        gj.scan(panel, **{option: tmp_path / "table.csv"})


def test_repairs_are_a_table_of_the_result_and_are_counted(prices, tmp_path):
    dirty = prices.assign(price=prices.price.mask(prices.index == 500, prices.price / 100))
    result = gj.scan(dirty, "rv", out=tmp_path, **READ)
    (repair,) = pd.read_parquet(tmp_path / "repairs.parquet").to_dict("records")
    assert repair["value"] == dirty.price[500] and "1 repair of the data" in repr(result)
    assert result.jumps["return"].abs().max() < 0.1
    assert gj.scan(dirty, "rv", repair="none", **READ).jumps["return"].abs().max() > 4
