"""Every format on a real S3 server."""

import fsspec
import pytest

import gpujump as gj
from gpujump.readers import ReadOptions, inspect, list_files, read_plan
from gpujump.readers.containers import opening
from tests.s3_server import s3, s3_server  # noqa: F401

from .helpers import SESSION, assert_returns, bar_returns, read, write
from .test_containers import TABLE, WRITERS

# ruff: noqa: F811


@pytest.mark.parametrize("held", [0, 1 << 20], ids=["large", "small"])
def test_every_format(tmp_path, s3, monkeypatch, held):
    monkeypatch.setattr(opening, "_HELD_BYTES", held)
    for name, writer in ({"a.csv": lambda path: write(path, TABLE)} | WRITERS).items():
        writer(tmp_path / name)
        fsspec.filesystem("s3").put(str(tmp_path / name), f"{s3}/{name}")
        plan = inspect(list_files(f"{s3}/{name}"), ReadOptions(session=SESSION), piece_rows=40)
        assert name != "a.csv" or len(plan.pieces) > 1
        assert_returns(read_plan(plan), bar_returns(TABLE))


def test_a_folder_is_listed_afresh_and_a_correction_shows(s3):
    store, other = fsspec.filesystem("s3"), fsspec.filesystem("s3", skip_instance_cache=True)
    text = TABLE.to_csv(index=False).encode()
    strays = ["out/run.json", "out/repairs.parquet", "out/details/prices/0.arrow", "_log/1.csv"]
    store.pipe({f"{s3}/a.csv": text} | {f"{s3}/{name}": b"{}" for name in strays})
    (before,) = list_files(s3)
    other.pipe({f"{s3}/a.csv": text.replace(b"0005", b"0007"), f"{s3}/empty.csv": b""})
    after, _ = list_files(s3)
    assert (after.path, after.size) == (before.path, before.size) and after != before
    assert read(s3).names[0] == read(f"{s3}/*.csv").names[0] == "0007"
    gone = inspect([after], ReadOptions())
    store.rm(after.path)
    with pytest.raises(gj.InputError, match=r"cannot read s3://.*a\.csv: no such file"):
        read_plan(gone)


def test_what_is_not_there_is_named(s3):
    for url in (f"{s3}/a.csv", f"{s3}/*.csv", f"{s3}-absent/a.csv"):
        with pytest.raises(gj.InputError, match=s3):
            read(url)
