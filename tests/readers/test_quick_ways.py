"""Each short cut of reading gives what the careful way gives."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, strategies as st

import gpujump as gj
from gpujump.readers import ReadOptions, inspect, list_files
from gpujump.readers.containers.text import TextSource
from gpujump.readers.spelling.short_cells import encoded, parse_short
from gpujump.readers.spelling.sound_stamps import parse_sound
from gpujump.sampling import sample

from .helpers import SESSION, assert_returns, bar_returns, bars, read, write

FORMATS = {
    "%Y-%m-%dT%H:%M:%S.%fZ": "us",
    "%m/%d/%Y %H:%M": "min",
    "%-m/%-d/%y %-I:%M:%S %p": "s",
    "%d%b%Y:%H:%M:%S": "s",
    "%Y%m%d %H%M%S": "s",
}


@pytest.mark.parametrize("form", FORMATS)
@given(seconds=st.lists(st.floats(0, 3e9), min_size=1, max_size=20))
def test_the_kernel_reads_what_strftime_wrote(cpu, form, seconds):
    times = pd.to_datetime(seconds, unit="s").floor(FORMATS[form]).as_unit("ns")
    cells = [time.to_pydatetime().strftime(form) for time in times]
    found, is_utc = parse_sound(pa.array(["x", *cells])[1:], "mdy", True)
    np.testing.assert_array_equal(found, times.asi8)
    assert is_utc == form.endswith("Z")
    for bad in (cells[0] + "x", "?" + cells[0][1:], "2023-02-29 10:00", "2023-02-28 10:61", ""):
        assert parse_sound(pa.array([*cells, bad]), "mdy", True) is None


@given(cells=st.lists(st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{0,9})?", fullmatch=True), min_size=1))
def test_the_kernel_rounds_numbers_as_python_does(cpu, cells):
    for mark in ".,":
        written = [cell.replace(".", mark).encode() for cell in ["", *cells, "NA", "", " 1e3"]]
        found = parse_short(pa.array(written)[1:], mark)
        np.testing.assert_array_equal(found, [*map(float, cells), np.nan, np.nan, 1000])
    for bad in (b"1.2.3", b"1,5", b"..", b".", b'1"', b"1\n2"):
        with pytest.raises(pa.ArrowInvalid):
            parse_short(pa.array([b"12345.678", bad]), ".")


@given(names=st.lists(st.text("AB\0é", max_size=10), min_size=1, max_size=30))
def test_the_kernel_numbers_labels_as_arrow_does(cpu, names):
    cells = pa.array(names * 1100)[1:]
    assert encoded(cells).equals(cells.dictionary_encode())


def test_more_labels_than_the_kernel_has_room_for():
    names = list(map(str, range(20_000)))
    assert encoded(pa.array(names)).to_pylist() == names


@pytest.mark.parametrize("suffix", ["csv", "csv.gz"])
def test_a_glimpse_finds_the_clock_change_in_the_last_file(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("gpujump.readers.pieces._SMALL_BYTES", 0)
    monkeypatch.setattr("gpujump.sampling.infer_options._ROWS_FOR_HOURS", 100)
    days = pd.bdate_range("2024-01-02", "2024-03-12").strftime("%Y-%m-%d")
    for day in days:
        table = bars(days=[day], count=36)
        stamps = table["time"].dt.tz_localize("America/New_York").dt.tz_convert("UTC")
        write(tmp_path / f"{day}.{suffix}", table.assign(time=stamps))
    panel = gj.read(tmp_path)
    assert panel.shape == (len(days), 36) and not panel.notes.dropped


def _files(folder, oddity):
    """A file for each symbol and day, with the date and the symbol in its path alone."""
    table = pd.concat([bars(name, seed=n) for n, name in enumerate(["AAA", "BBB", "CCC"])])
    for (symbol, date), rows in table.groupby(["symbol", table["time"].dt.date]):
        rows = rows.drop(columns="symbol").assign(time=rows["time"].dt.time)
        path = write(folder / symbol / f"{date}.csv", rows)
        if symbol == "BBB":
            path.write_bytes(oddity(path.read_bytes()))
    return table


ODDITIES = {
    "none": lambda text: text,
    "gzip": gzip.compress,
    "no last end": lambda text: text.rstrip(),
    "blank lines": lambda text: text.replace(b"\n", b"\n\n"),
    "footer": lambda text: text + b"Source: exchange\n",
    "evening": lambda text: text + b"19:00:00,99.5,99.5,99.5,99.5,10\n",
    "no price": lambda text: text + b"19:00:00,99.5,99.5,99.5,,10\n",
    "no time": lambda text: text + b",99.5,99.5,99.5,99.5,10\n",
    "cut": lambda text: text + b"12:00:00,9",
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_small_files_together_and_each_alone(tmp_path, oddity):
    table = _files(tmp_path, ODDITIES[oddity])
    plan = inspect(list_files(tmp_path), ReadOptions(session=SESSION))
    assert_returns(sample([plan.reader.gather(plan.pieces)], plan.scheme), bar_returns(table))
    by_file = plan.reader.gather_by_file(plan.pieces)
    assert [path for path, _ in by_file] == [piece.path for piece in plan.pieces]
    for piece, (_, found) in zip(plan.pieces, by_file, strict=True):
        alone = plan.reader.gather([piece])
        assert found.notes == alone.notes
        np.testing.assert_equal(found.days(), alone.days())
    assert_returns(sample([found for _, found in by_file], plan.scheme), bar_returns(table))


def test_a_fault_among_small_files_is_named_with_its_line(tmp_path):
    _files(tmp_path, lambda text: text.replace(b"09:40:00", b"09:61:00"))
    with pytest.raises(gj.InputError, match=r"BBB.2024-01-1\d\.csv, line 4: '09:61:00'"):
        read(tmp_path)


def test_what_inspection_has_read_is_not_parsed_again(tmp_path, monkeypatch):
    monkeypatch.setattr("gpujump.readers.pieces._SMALL_BYTES", 0)
    plan = inspect(list_files(write(tmp_path / "a.csv", bars())), ReadOptions())
    with monkeypatch.context() as patch:
        patch.delattr(TextSource, "parse")
        first = plan.reader.gather(plan.pieces)
    for gathered in (first, plan.reader.gather(plan.pieces)):
        assert_returns(sample([gathered], plan.scheme), bar_returns(bars()))
