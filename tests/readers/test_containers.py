"""Files of every kind, folders of them, and tables in memory."""

import bz2
import gzip
import lzma
import zipfile

import fsspec
import pandas as pd
import pyarrow as pa
import pytest

import gpujump as gj

from .helpers import assert_returns, bar_returns, bars, point_returns, points, read, write

TABLE = pd.concat([bars("0005"), bars("BRK.B", level=31, seed=1)], ignore_index=True)
EXPECTED = bar_returns(TABLE)
TEXT = TABLE.to_csv(index=False).encode()


def check(data, **options):
    panel = read(data, **options)
    assert_returns(panel, EXPECTED)
    assert panel.names == ("0005", "BRK.B")
    return panel


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


WRITERS = {
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(TEXT)),
    "a.bz2": lambda path: path.write_bytes(bz2.compress(TEXT)),
    "a.xz": lambda path: path.write_bytes(lzma.compress(TEXT)),
    "a.zst": lambda path: path.write_bytes(pa.compress(TEXT, "zstd", asbytes=True)),
    "a.zip": lambda path: zipped(path, {"b.csv": TEXT, "__MACOSX/._b.csv": b"\0"}),
    "a.parquet": lambda path: TABLE.to_parquet(path, row_group_size=25),
    "a.parquet.gz": lambda path: path.write_bytes(gzip.compress(TABLE.to_parquet())),
    "parquet.csv": lambda path: TABLE.set_index(["symbol", "time"]).to_parquet(path),
    "a.feather": lambda path: TABLE.to_feather(path, chunksize=50),
    "a.xlsx": lambda path: TABLE.to_excel(path, startrow=2, startcol=1, index=False),
    "a.jsonl": lambda path: TABLE.to_json(path, orient="records", lines=True, date_format="iso"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_known_by_its_content(tmp_path, name):
    WRITERS[name](tmp_path / name)
    check(tmp_path / name)


def test_a_json_line_that_is_still_being_written_is_left_out(tmp_path):
    WRITERS["a.jsonl"](path := tmp_path / "a.jsonl")
    path.write_text(path.read_text().rstrip() + '\n{"symbol":"AAA","close":1')
    check(path)
    assert f"line {len(TABLE) + 1}: the last line" in read(path).notes.warnings[0]


def test_json_files_in_a_folder_count_if_they_hold_prices(tmp_path):
    for symbol, rows in TABLE.groupby("symbol"):
        orient = "values" if symbol == "0005" else "records"
        rows.drop(columns="symbol").to_json(
            tmp_path / f"{symbol}.json", orient=orient, date_format="iso"
        )
    (tmp_path / "job.json").write_text(
        '{"from": "2024-01-12 09:30", "to": "2024-01-16 16:00", "n": 3}'
    )
    (tmp_path / "tickers.json").write_text('[{"symbol": "AAA", "price": 1}, {"symbol": "B"}]')
    check(tmp_path)
    check(f"{tmp_path}/*")


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "a.jsonl"])
def test_a_truncated_file_is_named_or_skipped(tmp_path, name):
    WRITERS[name](tmp_path / name)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 3 // 4])
    write(tmp_path / "good.csv", bars("GOOD"))
    with pytest.raises(gj.InputError, match=f"{name}.*(corrupt|truncated)"):
        read(tmp_path)
    with pytest.warns(gj.GpujumpWarning, match=name):
        panel = gj.read(tmp_path, skip_bad_files=True)
    assert panel.names == ("GOOD",)
    assert list(panel.notes.skipped_files) == [str(tmp_path / name)]


def test_skipping_every_file_is_an_error(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_bytes(b"")
    with pytest.raises(gj.InputError, match=r"no file.*a\.csv is empty"):
        read(tmp_path, skip_bad_files=True)


@pytest.mark.parametrize(
    "name",
    [
        *("{s}.csv", "{s}/{d}.csv", "{d}/{s}.CSV.gz", "{s}_{d}.txt", "{d}-{s}.csv", "{s}/bars.csv"),
        *("{s}/2024/{d}.csv", "symbol={s}/date={d}/part-0.csv", "{s}/part-{n}.csv"),
    ],
)
def test_paths_give_symbols(tmp_path, name):
    keys = ["symbol", TABLE["time"].dt.date] if "{d}" in name or "{n}" in name else ["symbol"]
    for number, (key, rows) in enumerate(TABLE.groupby(keys)):
        write(tmp_path / name.format(s=key[0], d=key[-1], n=number), rows.drop(columns="symbol"))
    for stray in (
        "README.txt",
        "_SUCCESS",
        ".hidden.csv",
        "chart.png",
        "out/run.json",
        "out/daily.csv",
    ):
        (tmp_path / stray).parent.mkdir(exist_ok=True)
        (tmp_path / stray).write_text("no prices")
    check(tmp_path)


def test_a_date_that_is_not_of_the_prices_stays_in_the_symbol(tmp_path):
    for name in ("ES_20240315", "ES_20240621"):
        write(tmp_path / f"{name}.csv", bars().drop(columns="symbol"))
    assert read(tmp_path).names == ("ES_20240315", "ES_20240621")


def test_files_of_one_name_in_two_folders_get_a_warning(tmp_path):
    for folder in ("london", "paris"):
        write(tmp_path / folder / "ABC.csv", bars().drop(columns="symbol"))
    assert "read as one asset" in read(tmp_path).notes.warnings[0]


def test_hive_partitions(tmp_path):
    table = TABLE.assign(date=TABLE["time"].dt.date, time=TABLE["time"].dt.time)
    table.rename(columns={"symbol": "key"}).to_parquet(
        tmp_path / "a", partition_cols=["key", "date"]
    )
    check(tmp_path / "a", symbol="key")
    check(tmp_path / "a")
    table.assign(symbol="EUR/USD")[:60].to_parquet(
        tmp_path / "b", partition_cols=["date", "symbol"]
    )
    assert read(tmp_path / "b").names == ("EUR/USD",)


def test_members_and_sheets_are_named_like_files(tmp_path):
    tables = {symbol: rows.drop(columns="symbol") for symbol, rows in TABLE.groupby("symbol")}
    zipped(
        tmp_path / "a.zip", {f"x/{name}.csv": t.to_csv(index=False) for name, t in tables.items()}
    )
    check(tmp_path / "a.zip")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Prices"]}).to_excel(book, sheet_name="Notes", index=False)
        TABLE[["close", "volume"]].describe().to_excel(book, sheet_name="Summary")
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name, index=False)
    check(tmp_path / "a.xlsx")
    assert_returns(read(tmp_path / "a.xlsx", sheet="BRK.B"), EXPECTED[2:])
    check(tables)


def test_globs_lists_and_urls(tmp_path):
    paths = [write(tmp_path / "x [1]" / f"{n}.csv", TABLE[n * 45 : 45 + n * 75]) for n in range(2)]
    check(str(tmp_path / "**" / "*.csv"))
    check([*paths, paths[0], paths[0].parent])
    check(f"file://{tmp_path}")
    memory = fsspec.filesystem("memory")
    memory.pipe({"/bars/a.csv": paths[0].read_bytes(), "/bars/b.parquet": TABLE[45:].to_parquet()})
    try:
        check("memory://bars")
        check("memory://bars/*.*")
    finally:
        memory.rm("/bars", recursive=True)
    for missing in (tmp_path / "b.csv", tmp_path / "*.zip", "memory://nothing"):
        with pytest.raises(gj.InputError, match=r"no (such file|file matches)"):
            read(missing)


def test_files_of_different_layouts_and_bars_in_one_input(tmp_path):
    write(tmp_path / "a.csv", bars("A"))
    write(tmp_path / "b.csv", bars("B"), sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    write(tmp_path / "c.csv", bars("C"), date_format="%m/%d/%Y %H:%M")
    write(tmp_path / "d.csv", points("D"))
    minutes = bars("E", every="1min", count=150)
    write(tmp_path / "e.csv", minutes)
    write(tmp_path / "f.csv", bars()[:0])
    expected = [*bar_returns(bars()).tolist() * 3, *point_returns(points())]
    assert_returns(read(tmp_path), [*expected, *bar_returns(minutes).reshape(2, -1, 5).sum(2)])


def test_pandas_and_arrow():
    before = TABLE.copy()
    check(TABLE)
    pd.testing.assert_frame_equal(TABLE, before)
    check(TABLE.set_index(["symbol", "time"]).rename_axis([None, None]))
    check(TABLE.astype({"symbol": "category", "close": "Float64", "time": "M8[s]"}))
    check(TABLE.astype(str).astype(object))
    check([TABLE[:50], TABLE[50:]])
    table = pa.Table.from_pandas(TABLE)
    check(table)
    check(table.to_reader(7))
    check(table.set_column(5, "close", table["close"].cast(pa.decimal128(12, 2))))
    series = points().set_index("time")["price"]
    assert_returns(read(series.rename(None)), point_returns(points()))
    assert read(series.rename("SPY")).names == ("SPY",)


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(TABLE)
    check(frame)
    check(frame.lazy().with_columns(polars.col("symbol").cast(polars.Categorical)))


def test_what_is_no_input_is_refused():
    with pytest.raises(gj.InputError, match="from_returns"):
        read(EXPECTED)
    with pytest.raises(gj.InputError, match="no rows"):
        read(TABLE[:0])


def test_a_saved_panel_is_reopened(tmp_path):
    check(TABLE).save(tmp_path / "saved")
    assert_returns(gj.read(tmp_path / "saved"), EXPECTED)
    with pytest.raises(gj.InputError, match="every"):
        gj.read(tmp_path / "saved", every="1min")


def test_json_with_its_rows_under_a_key(tmp_path):
    rows = TABLE.to_json(orient="records", date_format="iso")
    (tmp_path / "a.json").write_text(f'{{"status": "ok", "data": {{"bars": {rows}}}}}')
    check(tmp_path / "a.json")
    (tmp_path / "a.json").write_text(f'{{"bids": {rows}, "asks": {rows}}}')
    with pytest.raises(gj.InputError, match="not one list of rows"):
        read(tmp_path / "a.json")


@pytest.mark.parametrize("orient", ["records", "values", "table"])
def test_json_whole_and_truncated(tmp_path, orient):
    path = tmp_path / "a.json"
    TABLE.to_json(path, orient=orient, date_format="iso", indent=1)
    check(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(gj.InputError, match="truncated"):
        read(path)


def test_sale_conditions_as_lists_in_parquet(tmp_path):
    trades = points().assign(size=100, exchange=10)
    odd = trades[5:6].assign(price=150.0, time=trades["time"][5] - pd.Timedelta("1s"))
    table = pd.concat([trades, odd]).sort_values("time")
    table.insert(0, "conditions", [[12, 37] if p == 150 else [14, 41] for p in table["price"]])
    table.to_parquet(tmp_path / "a.parquet", index=False)
    panel = read(tmp_path / "a.parquet", clean="taq", symbols="AAA", start="2024-01-12")
    assert_returns(panel, point_returns(trades))
    assert panel.notes.cleaning["with a regular condition"] == len(trades)
