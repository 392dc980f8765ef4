"""Small tables of prices, and the stages of reading without any file."""

import numpy as np
import pandas as pd
import pyarrow as pa

from gpujump.sampling import SamplingOptions, gather, review, sample, settle

NEW_YORK = "America/New_York"


def stamps(days, start, end, step="5min", tz=None):
    """The times from `start` to `end` inclusive, on each of the days."""
    days = [days] if isinstance(days, str) else [f"{pd.Timestamp(day):%F}" for day in days]
    ranges = [pd.date_range(f"{day} {start}", f"{day} {end}", freq=step, tz=tz) for day in days]
    return ranges[0].append(ranges[1:])


def prices(times, price=None, symbol="A", seed=0, **columns):
    """A table of prices at these times; a random walk unless they are given."""
    if price is None:
        price = 100 * np.exp(np.random.default_rng(seed).normal(0, 1e-3, len(times)).cumsum())
    times = pd.DatetimeIndex([pd.Timestamp(t) for t in times] if isinstance(times, list) else times)
    return pd.DataFrame({"symbol": symbol, "time": times, "price": price, **columns})


def bars(times, **keywords):
    """Bars whose open differs from the close before, so that a mix-up shows."""
    table = prices(times, **keywords)
    return table.assign(open=table["price"].shift(fill_value=100.0) * 1.0001)


def mid(bid, ask):
    return np.where(np.minimum(bid, ask) > 0, (bid + ask) / 2, 0)


def batch_of(table):
    table = table.assign(time=pd.DatetimeIndex(table["time"]).as_unit("ns").asi8)
    return pa.record_batch({name: pa.array(np.asarray(table[name])) for name in table})


def scheme_for(table, *, tz=None, kind=None, **options):
    kind = kind or ("bars" if "open" in table else "prices")
    tz = tz or (table["time"].dt.tz and str(table["time"].dt.tz))
    return settle(SamplingOptions(**options), [batch_of(table)], kind=kind, tz=tz)


def read(table, *, cuts=(), backend="auto", causal=False, **options):
    """The panel of a table that is cut into pieces at the rows `cuts`."""
    scheme, notes = scheme_for(table, **options)
    edges = [0, *sorted(cuts), len(table)]
    partials = [
        gather([batch_of(table.iloc[edges[i] : edges[i + 1]])], scheme, order=i, backend=backend)
        for i in range(len(edges) - 1)
    ]
    panel = sample(reversed(partials), scheme, causal=causal, backend=backend)
    object.__setattr__(panel, "notes", review(notes + panel.notes, scheme))
    return panel


def counts(panel):
    """The number of returns in each row."""
    return (~np.isnan(panel.returns)).sum(axis=1).tolist()


def dates(panel):
    return panel.dates.astype(str).tolist()


def assert_same(panel, other):
    np.testing.assert_array_equal(panel.returns, other.returns)
    assert (list(panel.symbols), dates(panel)) == (list(other.symbols), dates(other))
    assert (panel.every, panel.tz) == (other.every, other.tz)
    cells = np.indices(panel.shape)
    for ours, theirs in zip(panel.intervals(*cells), other.intervals(*cells), strict=True):
        assert ours.equals(theirs)
