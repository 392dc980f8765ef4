"""Overnight gaps: which nights have one, the size of the test, splits, and runs cut anywhere."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy import stats

import gpujump as gj
from gpujump.engine.choice import get_backend
from gpujump.engine.rows import Pool
from gpujump.methods import closures, overnight

WEEKDAYS = pd.bdate_range("2024-01-02", "2024-12-31")


def market(dates, assets=1, night=0.5, seed=0):
    """Days of changing volatility, whose gaps follow the null hypothesis."""
    random, shape = np.random.default_rng(seed), (assets, len(dates))
    volatility = 0.01 * np.exp(random.normal(0, 0.03, shape).cumsum(axis=1))
    ratio = night * np.exp(random.normal(0, 0.3, (assets, 1)))
    gaps = random.standard_t(5, shape) * volatility * ratio
    opens = 100 * np.exp(gaps.cumsum(axis=1)).ravel()
    variance = volatility**2 * random.chisquare(78, shape) / 78
    index = pd.MultiIndex.from_product([range(assets), dates], names=["symbol", "date"])
    columns = {"open": opens, "close": opens, "variance": variance.ravel(), "gap": gaps.ravel()}
    return pd.DataFrame(columns | {"factor": np.nan}, index).reset_index()


def prices_of(days, symbols):
    return overnight.DailyPrices(
        starts=np.append(np.searchsorted(days.symbol, symbols), len(days)),
        dates=days.date.to_numpy("M8[D]"),
        previous=days.previous.to_numpy("M8[D]") if "previous" in days else None,
        factors=days.factor.to_numpy(),
        **{name: days[name].to_numpy() for name in ("open", "close", "variance")},
    )


def judged(days, **options):
    prices = prices_of(days, days.symbol.unique())
    columns, _ = overnight.judge_nights(prices, overnight.pool_nights(prices), **options)
    return days.assign(**columns)


def without_gap(days, symbol=0):
    found = judged(days).query("symbol == @symbol")
    return found.date[found.overnight.isna()].dt.strftime("%m-%d").tolist()[1:]


def moved(days, date, by):
    days = days.copy()
    days.loc[days.date >= date, ["open", "close"]] *= by
    return days


def test_size_under_the_null_from_the_first_nights_on(backend):
    found = judged(
        market(WEEKDAYS, assets=20 if backend == "cuda" else 300), backend=get_backend(backend)
    )
    later = found[found.date > WEEKDAYS[0]]
    np.testing.assert_allclose(later.overnight, later.gap, atol=1e-12)
    for nights in (later, later[later.date < "2024-02"]):
        error = (0.01 / len(nights)) ** 0.5
        assert nights.overnight_jump.mean() == approx(0.01, abs=0.002 + 3 * error)


def test_pvalues_are_students():
    t = np.append(np.geomspace(1e-3, 1e6, 200), [0, -3, np.nan])
    np.testing.assert_allclose(overnight.t5_pvalues(t), 2 * stats.t.sf(abs(t), 5), rtol=1e-10)


def test_variances_skip_missing_intervals(backend):
    returns = get_backend(backend).asarray(
        np.array([[1, 2, np.nan], [1, 2, 3], [np.nan] * 3], "f4")
    )
    assert overnight.day_variances(returns).tolist() == [5, 14, 0]


def test_one_asset_knows_the_holidays_of_new_york():
    calendar = exchange_calendars.get_calendar("XNYS", start="2005-01-03", end="2026-12-31")
    days = calendar.sessions.to_numpy("M8[D]").view(np.int64)
    holidays = closures.holidays_of(days, np.ones(len(days))).astype("M8[D]")
    unexplained = pd.bdate_range("2005-01-03", "2026-12-31").difference(calendar.sessions)
    assert unexplained.difference(holidays).strftime("%F").tolist() == [
        *("2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09")  # storm, mourning
    ]


@pytest.mark.parametrize(
    ("assets", "closed", "lost"),
    [
        (1, ["2024-03-29"], []),
        (1, ["2024-05-09"], ["05-10"]),
        (3, ["2024-05-09"], []),
        (3, ["2024-01-15", "2024-02-08"], ["02-09"]),  # New York has no such holiday
        (1, ["2024-07-04"], ["07-05"]),  # it traded on New York's earlier holidays
        (3, pd.bdate_range("2024-08-05", "2024-08-23"), ["08-26"]),
    ],
)
def test_a_day_that_every_asset_lacks(assets, closed, lost):
    assert without_gap(market(WEEKDAYS.drop(closed), assets)) == lost


def test_a_day_that_others_have_is_missing():
    days = market(WEEKDAYS, assets=3)
    days = days[(days.symbol > 0) | ~days.date.isin(pd.to_datetime(["2024-03-29", "2024-05-09"]))]
    assert (without_gap(days), without_gap(days, 1)) == (["04-01", "05-10"], [])


def test_a_calendar_settles_it():
    days = market(WEEKDAYS.drop(["2024-05-09"]))
    days["previous"] = days.date.shift()
    assert without_gap(days[days.date != "2024-03-29"]) == ["04-01"]


def test_each_market_has_its_own_weekend():
    always = pd.date_range("2024-01-01", "2024-12-31")
    assert without_gap(market(always.drop(["2024-06-08", "2024-12-25"]))) == ["06-09", "12-26"]
    assert without_gap(market(always[~always.day_of_week.isin([4, 5])])) == []


def test_a_market_that_closes_only_for_weekends():
    days = market(WEEKDAYS, assets=20, night=0.2)
    tick = 1e-5 * (np.arange(len(days)) % 13 == 0)
    gaps = np.where(days.date.dt.day_of_week == 0, days.gap, tick)
    days["open"] = days["close"] = np.exp(gaps.cumsum())
    found = judged(moved(days, "2024-10-07", 1.08))
    mondays = found.date.dt.day_of_week == 0
    assert not found.overnight_jump[~mondays].any()
    assert found.overnight_jump[found.date == "2024-10-07"].all()
    assert found.overnight_jump[mondays & (found.date != "2024-10-07")].mean() < 0.03


@pytest.mark.parametrize(
    ("by", "split"),
    [(0.5, 1), (2 / 3, 1), (0.1, 1), (1 / 50, 1), (2, 1), (15, 1), (0.58, 0), (0.78, 0), (1.5, 0)],
)
def test_a_split_is_marked_and_news_is_flagged(by, split):
    days = market(WEEKDAYS)
    found = judged(moved(days, "2024-06-11", by))
    night = found[found.date == "2024-06-11"].iloc[0]
    assert (night.likely_split, night.overnight_jump) == (split, not split)
    assert night.overnight == approx(night.gap + np.log(by))
    assert found.likely_split.sum() == split


@pytest.mark.parametrize(("by", "factor"), [(0.5, 0.5), (0.5, 2), (10, 0.1), (0.97, 0.97)])
def test_a_factor_undoes_a_split_or_a_dividend(by, factor):
    days = market(WEEKDAYS)
    changed = moved(days, "2024-06-11", by)
    changed.loc[days.date == "2024-06-11", "factor"] = factor
    pd.testing.assert_frame_equal(judged(changed).iloc[:, -4:], judged(days).iloc[:, -4:])


def test_a_factor_of_one_says_that_the_move_was_real():
    days = moved(market(WEEKDAYS), "2024-06-11", 0.5)
    days.loc[days.date == "2024-06-11", "factor"] = 1
    assert judged(days).set_index("date").overnight_jump["2024-06-11"]


def test_real_stocks_lose_no_gap_to_holidays_or_half_days(shared_data):
    daily = gj.scan(shared_data / "equities").daily
    expected = np.log(daily.open / daily.groupby("symbol").close.shift())
    np.testing.assert_allclose(daily.overnight, expected, atol=1e-12)
    assert daily.overnight_jump.mean() < 0.05
    assert daily.overnight_jump[daily.overnight.abs().nlargest(5).index].all()


def test_a_late_row_has_no_gap_and_changes_no_other():
    days = market(WEEKDAYS[:60])
    first, second = (
        prices_of(days[:40].drop(20), [0]),
        prices_of(days.loc[[20, *range(40, 60)]], [0]),
    )
    pool = Pool.total([overnight.pool_nights(first), overnight.pool_nights(second)])
    _, state = overnight.judge_nights(first, pool)
    found, after = overnight.judge_nights(second, pool, state)
    np.testing.assert_allclose(found["overnight"], [np.nan, *days.gap[40:]])
    on_time = prices_of(days[40:], [0])
    np.testing.assert_array_equal(after, overnight.judge_nights(on_time, pool, state)[1])


@given(st.integers(0, 99), st.integers(0, 60), st.integers(1, 3))
def test_dates_and_symbols_may_be_cut_anywhere(seed, cut, symbol):
    dates = pd.date_range("2024-01-02", periods=61)
    days = market(dates, assets=4, seed=seed)
    days = days[(days.symbol == 3) | (days.date.dt.day_of_week < 5) & (days.date != "2024-01-15")]
    days = days.sample(frac=0.9, random_state=seed).sort_index()
    days.loc[days.index[::11], ["close", "variance"]] = np.nan, 0
    groups = [np.arange(symbol), np.arange(symbol, 4)]
    states, pools, found = [None, None], [], []
    for part in (days[days.date < dates[cut]], days[days.date >= dates[cut]]):
        pieces = [part[part.symbol.isin(group)] for group in groups]
        prices = list(map(prices_of, pieces, groups))
        pools += map(overnight.pool_nights, prices, states)
        for k, piece in enumerate(pieces):
            columns, states[k] = overnight.judge_nights(prices[k], Pool.total(pools), states[k])
            found.append(piece.assign(**columns))
    whole = judged(days, backend=get_backend("numpy"))
    pd.testing.assert_frame_equal(pd.concat(found).sort_index(), whole, rtol=1e-10, atol=0)
