"""Pieces add up to the whole, and guesses can be stored and reused."""

import argparse
import json
import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.input_flags import add_input_flags, options_from
from gpujump.readers import Conventions, ReadOptions, inspect, list_files, read_plan, tables
from gpujump.readers.containers import text
from gpujump.sampling import sample

from .helpers import SESSION, assert_returns, bar_returns, bars, point_returns, points, read, write

TABLE = pd.concat([bars(), bars("BBB", level=31, seed=1)]).sort_values("time")
OPTIONS = ReadOptions(session=SESSION)


@pytest.mark.parametrize("rows", [1, 7, 50])
@pytest.mark.parametrize("name", ["a.csv", "a.parquet", "a.feather"])
def test_pieces_of_any_size_and_order_give_one_panel(tmp_path, name, rows):
    write(tmp_path / "a.csv", TABLE, lineterminator="\r\n")
    TABLE.to_parquet(tmp_path / "a.parquet", row_group_size=9)
    TABLE.reset_index(drop=True).to_feather(tmp_path / "a.feather", chunksize=9)
    plan = inspect(list_files(tmp_path / name), OPTIONS, piece_rows=rows)
    assert len(plan.pieces) > 1
    reader, parts = pickle.loads(pickle.dumps((plan.reader, plan.pieces)))
    panel = sample([reader.gather([piece]) for piece in reversed(parts)], plan.scheme)
    assert_returns(panel, bar_returns(TABLE))
    assert panel.notes.counts["rows"] == len(TABLE)


def test_a_line_is_counted_from_the_start_of_a_split_file(tmp_path):
    path = write(tmp_path / "a.csv", TABLE)
    lines = path.read_text().splitlines()
    lines[99] = lines[99].replace(":", "x")
    path.write_text("\n".join(lines))
    with pytest.raises(gj.InputError, match="line 100:"):
        read_plan(inspect(list_files(path), OPTIONS, piece_rows=10))


def test_of_equal_stamps_the_later_file_counts(tmp_path):
    write(tmp_path / "part-2.csv", points(seed=1))
    write(tmp_path / "part-10.csv", points(seed=2))
    assert_returns(read(tmp_path), point_returns(points(seed=2)))


def test_stored_conventions_read_a_day_that_could_not_be_read_alone(tmp_path):
    first = write(tmp_path / "a.csv", bars(), date_format="%d/%m/%Y %H:%M")
    late = bars(days=["2024-02-01"])[10:]
    second = write(tmp_path / "b.csv", late, date_format="%d/%m/%Y %H:%M")
    stored = json.dumps(inspect(list_files(first), ReadOptions()).conventions.to_dict())
    conventions = Conventions.from_dict(json.loads(stored))
    panel = read_plan(inspect(list_files(second), ReadOptions(), conventions=conventions))
    assert_returns(panel, np.hstack([np.full((1, 10), np.nan), bar_returns(late)]), ["2024-02-01"])


@pytest.mark.parametrize("header", [True, False])
def test_files_of_one_layout_are_examined_once(tmp_path, monkeypatch, header):
    calls = []
    for module, name in ((tables, "infer_layout"), (text, "sniff")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real: calls.append(real) or real(*a))
    for number in range(20):
        write(tmp_path / f"S{number}.csv", bars(seed=number).drop(columns="symbol"), header=header)
    assert len(read(tmp_path).names) == 20
    assert len(calls) == 2


def test_every_option_has_a_flag_and_survives_json():
    parser = argparse.ArgumentParser()
    add_input_flags(parser)
    assert set(vars(parser.parse_args([]))) == {item.name for item in fields(ReadOptions)}
    given = options_from(parser.parse_args(["--tz", "utc+2", "--day-first", "--every", "1min"]))
    assert given == {"tz": "utc+2", "day_first": True, "every": "1min"}
    options = ReadOptions.from_dict(given)
    assert ReadOptions.from_dict(json.loads(json.dumps(options.to_dict()))) == options
