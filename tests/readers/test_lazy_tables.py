"""pyarrow datasets and Dask DataFrames are read piece by piece."""

import pickle

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from gpujump.readers import ReadOptions, inspect, origins_of
from gpujump.sampling import sample

from .helpers import DAYS, SESSION, assert_returns, bar_returns, bars, read

TABLE = pd.concat([bars(name, seed=n) for n, name in enumerate(["AAA", "BBB", "CCC"])])
OPTIONS = ReadOptions(session=SESSION)


def test_a_dataset_keeps_its_filter_and_partitions_on_any_worker(tmp_path):
    table = pa.Table.from_pandas(TABLE, preserve_index=False)
    ds.write_dataset(
        table, tmp_path, format="parquet", partitioning=["symbol"], max_rows_per_group=9
    )
    dataset = ds.dataset(tmp_path, partitioning=["symbol"])
    assert_returns(read(dataset), bar_returns(TABLE))
    where = (ds.field("symbol") != "BBB") & (ds.field("time") >= pd.Timestamp(DAYS[1]))
    expected = bar_returns(TABLE[(TABLE["symbol"] != "BBB") & (TABLE["time"] >= DAYS[1])])
    plan = inspect(origins_of(dataset.filter(where)), OPTIONS, piece_rows=20)
    assert len(plan.pieces) > 2 and not any(piece.in_memory for piece in plan.pieces)
    reader, pieces = pickle.loads(pickle.dumps((plan.reader, plan.pieces)))
    panel = sample([reader.gather([piece]) for piece in pieces], plan.scheme)
    assert_returns(panel, expected, DAYS[1:])
    assert_returns(read(ds.dataset(table).filter(where)), expected, DAYS[1:])


def test_a_dask_frame_is_fed_in_by_partition():
    frame = dd.from_pandas(TABLE.reset_index(drop=True), npartitions=7)
    frame = frame[frame["symbol"] != "AAA"]  # which leaves empty partitions
    expected = bar_returns(TABLE[TABLE["symbol"] != "AAA"])
    assert_returns(read(frame), expected)
    assert_returns(read(frame.set_index("time")), expected)
    plan = inspect(origins_of(frame), OPTIONS)
    assert len(plan.pieces) == 7 and sum(piece.rows for piece in plan.pieces) > 0
    frames = dask.compute(*(piece.delayed for piece in plan.pieces))
    sent = pickle.loads(pickle.dumps(plan.pieces))
    assert all(piece.delayed is None for piece in sent)
    fed = [piece.with_frame(own) for piece, own in zip(sent, frames, strict=True)]
    assert_returns(sample([plan.reader.gather(fed)], plan.scheme), expected)
