import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gpujump.panel import Panel
from gpujump.sampling import Partial, gather, sample
from tests.panel.helpers import assert_same, batch_of, prices, scheme_for, stamps


def interleaved():
    times = stamps(["2024-03-04", "2024-03-05"], "09:00", "16:30", "1min")
    tables = [prices(times, symbol=name, seed=ord(name), size=1.0) for name in "DBEAC"]
    tables[0].loc[100, "price"] *= 2
    tables[1].loc[200, "price"] *= 2
    return pd.concat(tables).sort_values("time", kind="stable")


@pytest.mark.parametrize("options", [{}, {"clean": "taq"}, {"sampling": "business"}])
def test_split_by_symbol_gives_the_same_rows_and_notes(options):
    table = interleaved()
    scheme, _ = scheme_for(table, session="09:30-16:00", **options)
    partials = [
        gather([batch_of(table[start : start + 700])], scheme, order=start)
        for start in range(0, len(table), 700)
    ]
    splits = [pickle.loads(pickle.dumps(partial.split(["B", "BB", "BC"]))) for partial in partials]
    panels = [sample(parts, scheme) for parts in zip(*splits, strict=True)]
    assert [panel.names for panel in panels] == [("A",), ("B",), (), ("C", "D", "E")]
    whole = sample(partials, scheme)
    assert_same(Panel.concat(panels), whole)
    assert Panel.concat(panels).notes == whole.notes


def test_joined_blocks_give_the_same_panel():
    table = interleaved()
    scheme, _ = scheme_for(table, session="09:30-16:00")
    partial = gather([batch_of(table[i : i + 333]) for i in range(0, len(table), 333)], scheme)
    assert len(partial.joined().blocks) == 1
    assert_same(sample(partial.joined().split(["C"]), scheme), sample([partial], scheme))


def test_only_a_price_per_interval_is_held():
    table = interleaved()
    scheme, _ = scheme_for(table, session="09:30-16:00")
    partial = gather([batch_of(table)], scheme)
    assert partial.sizes() == dict.fromkeys("ABCDE", 2 * 79)
    assert gather([batch_of(table[table["time"].dt.minute == 0])], scheme).sizes()["A"] == 2 * 72
    assert Partial.merge([partial, partial]).nbytes == 2 * partial.nbytes
    assert gather([batch_of(table)], replace(scheme, clean="taq")).sizes()["A"] == 2 * 391


def test_unused_and_repeated_dictionary_entries():
    table = prices(stamps("2024-03-04", "09:30", "16:00"))
    scheme, _ = scheme_for(table)
    plain = batch_of(table)
    symbols = pa.DictionaryArray.from_arrays(np.arange(79) % 2 * 2, ["A", "unused", "A"])
    odd = pa.record_batch({"symbol": symbols, "time": plain["time"], "price": plain["price"]})
    assert_same(*(sample([gather([batch], scheme)], scheme) for batch in (plain, odd)))
