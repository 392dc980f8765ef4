"""Repairs depend on the rows alone: not on how they came, nor on days beyond the context."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from gpujump.errors import InputError
from gpujump.panel import Panel
from gpujump.sampling import CONTEXT_DAYS, Partial, gather, sample
from tests.panel.faults import FAULTS, HOURS, NOON, OHLC, ohlcv, scaled, trades
from tests.panel.helpers import assert_same, batch_of, scheme_for, stamps

DATA = Path(__file__).parent / "data"


@cache
def universe(make):
    """A symbol for each fault of these prices, and one with a suspect."""
    tables = [
        plant(own()).assign(symbol=name) for name, (_, own, plant) in FAULTS.items() if own is make
    ]
    tables.append(scaled(NOON, None, 1.6)(make()).assign(symbol="unclear"))
    return pd.concat(tables, ignore_index=True).fillna({"contract": ""})


def gathered(table, scheme, cuts=(), backend="auto"):
    pieces = np.split(np.arange(len(table)), sorted(cuts))
    return Partial.merge(
        gather([batch_of(table.iloc[rows])], scheme, order=number, backend=backend)
        for number, rows in enumerate(pieces)
    )


@cache
def whole(make, every="15min"):
    scheme, _ = scheme_for(make(), every=every, **HOURS)
    partial = gathered(universe(make), scheme)
    return scheme, partial, sample([partial], scheme)


def assert_all_same(panel, other):
    assert_same(panel, other)
    assert_frame_equal(panel.repairs, other.repairs)
    assert_array_equal(panel._suspects, other._suspects)
    for name, values in vars(panel._ends).items():
        assert_array_equal(values, vars(other._ends)[name], err_msg=name)


def assert_same_days(partial, other):
    ours, theirs = partial.days(), other.days()
    for name in ("symbol", "date", "first", "last", "digest"):
        assert_array_equal(ours[name], theirs[name])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    make=st.sampled_from([ohlcv, trades]),
    order=st.sampled_from(["symbol", "time", "newest first", "shuffled"]),
    near=st.lists(st.integers(-3, 3), min_size=6, max_size=6),
    backend=st.sampled_from(["numpy", "cpu"]),
)
def test_any_order_and_cuts_beside_the_faults(make, order, near, backend):
    scheme, partial, expected = whole(make)
    table = universe(make)
    if order == "shuffled":
        table = table.sample(frac=1, random_state=abs(near[0]))
    elif order != "symbol":
        table = table.sort_values("time", kind="stable", ascending=order == "time")
    faulty = table["time"].isin(expected.repairs["time"].dt.tz_localize(None))
    rows = np.flatnonzero(faulty)
    picked = rows[np.random.default_rng(np.abs(near)).integers(len(rows), size=len(near))]
    ours = gathered(table, scheme, np.maximum(picked + near, 0), backend)
    assert_all_same(sample([ours], scheme, backend=backend), expected)
    assert_same_days(ours, partial)


@pytest.mark.parametrize("rows", [1, 2, 7])
def test_a_few_bars_of_each_symbol_at_a_time(rows):
    scheme, _, expected = whole(ohlcv)
    table = universe(ohlcv).sort_values("time", kind="stable")
    step = rows * table["symbol"].nunique()
    partial = gathered(table, scheme, range(step, len(table), step)).joined()
    parts = [sample([part], scheme) for part in partial.split(["first", "p"])]
    assert_all_same(Panel.concat(parts), expected)


def test_a_causal_day_needs_only_its_context():
    table = ohlcv(times=stamps(pd.date_range("2024-03-25", "2024-04-09"), "09:30", "15:55"))
    closed = table["time"].dt.day_of_week.gt(4) | table["time"].dt.day.isin([29, 1])
    table.loc[closed, OHLC] = np.nan
    table = table.fillna(dict.fromkeys(OHLC, table["price"].ffill()))
    table.loc[closed, "size"] = 0
    table = scaled(11 * 78 + 70, None, 0.1)(table)
    table["contract"] = np.where(table.index < 5 * 78, "H", "M")
    scheme, _ = scheme_for(table, **HOURS)
    partial = gathered(table, scheme)
    fresh, days = sample([partial], scheme, causal=True), partial.days()["date"]
    assert set(fresh.repairs["kind"]) == {"no trade", "unit", "contract"}
    for number, day in enumerate(days):
        kept = partial.between(days[max(number - CONTEXT_DAYS, 0)], day)
        alone = sample([kept], scheme, causal=True).select(start=day)
        assert_all_same(alone, fresh.select(start=day, end=day))


@pytest.mark.parametrize("options", [{}, {"clean": "taq"}, {"repair": "none"}])
def test_gathered_prices_survive_storage_and_digests_add(options):
    table = universe(trades).assign(exchange="N")
    scheme, _ = scheme_for(table, kind="trades", **HOURS, **options)
    partial = gathered(table, scheme, [1500])
    again = Partial.from_bytes(partial.to_bytes()).placed(7)
    assert_all_same(sample([again], scheme), sample([partial], scheme))

    day = table[:1000]
    parts = [gathered(rows, scheme).days()["digest"] for rows in (day[:300], day[300:], day)]
    assert parts[0] + parts[1] == parts[2]
    assert gathered(scaled(500, 500, 1.0001)(day.copy()), scheme).days()["digest"] != parts[2]

    days = partial.days()
    rest = partial.without(days["symbol"][1:], days["date"][1:])
    assert sample([rest], scheme).shape == (1, 78)
    assert len(partial.between("2030-01-01").days()["date"]) == 0


def test_damaged_and_newer_gathered_prices_are_refused():
    data = whole(ohlcv)[1].to_bytes()
    with pytest.raises(InputError, match="damaged"):
        Partial.from_bytes(data[:-100])
    with pytest.raises(InputError, match="version 2, newer"):
        Partial.from_bytes(data.replace(b'"version": 1', b'"version": 2'))


def example():
    """What tests/panel/data holds: two mended symbols and a suspect one."""
    table = universe(ohlcv).query("symbol in ['bad close', 'roll', 'unclear']")
    scheme, _ = scheme_for(table, every="30min", **HOURS)
    return gathered(table, scheme), scheme


def test_committed_examples_still_open():
    partial, scheme = example()
    stored = Partial.from_bytes((DATA / "gathered-version-1.bin").read_bytes())
    for panel in (Panel.load(DATA / "version-2.npz"), sample([stored], scheme)):
        assert panel.repairs["kind"].tolist() == ["bad print", "contract"]
        assert panel._suspects.tolist() == [[7, 5]]
        np.testing.assert_allclose(panel.returns, sample([partial], scheme).returns, atol=1e-13)
    old = Panel.load(DATA / "version-1.npz")
    assert (np.isnan(old.open).all(), len(old.repairs)) == (True, 0)


def test_repairs_and_suspects_follow_their_rows():
    panel = whole(ohlcv)[2]
    order = np.random.default_rng(0).permutation(len(panel))
    parts = [pickle.loads(pickle.dumps(panel[rows])) for rows in np.array_split(order, 3)]
    assert_all_same(Panel._from_bytes(Panel.concat(parts)._to_bytes()).sorted(), panel)
    assert set(panel["roll"].widen(99).repairs["kind"]) == {"contract"}
    assert panel["unclear"].coarsen("1h")._is_suspect([1, 1], [2, 3]).tolist() == [True, False]
