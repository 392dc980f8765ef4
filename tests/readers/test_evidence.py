"""The columns that repairs weigh: a bar's range and volume, contracts and sale conditions."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gpujump.readers import Piece, Reader, ReadOptions, origins_of

from .helpers import bars, points, write


class Everything(ReadOptions):
    columns = ("open", "size", "contract", "condition")


def columns_of(data):
    reader = Reader(Everything())
    source = next(reader.sources(Piece(origins_of(data)[0])))
    return pa.Table.from_batches(reader.batches(source, None, reader.selection)[1]).to_pandas()


@pytest.mark.parametrize("form", ["csv", "no header", "blank lines", "parquet", "feather"])
def test_bars_carry_volume_any_price_as_written_and_the_range_of_a_leap(tmp_path, form):
    table = bars()
    table.loc[[7, 20], "close"] = 0, -1
    table.loc[[0, 33, 59], ["high", "close"]] += 9
    ends = "\n\n" if form == "blank lines" else "\r\n"
    write(path := tmp_path / "a", table, header=form != "no header", lineterminator=ends)
    if form in ("parquet", "feather"):
        getattr(table, f"to_{form}")(path)
    found = columns_of(path)
    for name, written in {"price": "close", "open": "open", "size": "volume"}.items():
        np.testing.assert_array_equal(found[name], table[written])
    for name in ("high", "low"):
        np.testing.assert_array_equal(found[name][[0, 33, 59]], table[name][[0, 33, 59]])
    assert "contract" not in found


@pytest.mark.parametrize(
    ("name", "front", "back"),
    [
        ("instrument_id", 17077, 5602),
        ("contract", "Mar", "Jun"),
        ("Expiry", "2024-03-15", "2024-06-21"),
        ("held", "ESH4", "ESM4"),
    ],
)
def test_contracts_count_only_if_they_follow_one_another(tmp_path, name, front, back):
    rolled = bars().assign(**{name: [front] * 40 + [back] * 20})
    found = columns_of(write(tmp_path / "a.csv", rolled))
    assert list(found["contract"]) == [str(front)] * 40 + [str(back)] * 20
    assert set(found["symbol"]) == {"AAA"}
    both = pd.concat([bars().assign(**{name: front}), bars(level=103).assign(**{name: back})])
    assert "contract" not in columns_of(write(tmp_path / "b.csv", both))


def test_sale_conditions_as_numbers_stay_whole(tmp_path):
    codes = [[14, 41], [], [2], None] * 15 + [[37], [0]]
    texts = [",".join(map(str, code or [])) for code in codes]
    trades = points().assign(size=100)
    for data in (
        trades.assign(conditions=codes),
        write(tmp_path / "a.csv", trades.assign(conditions=texts)),
    ):
        assert list(columns_of(data)["condition"]) == texts
