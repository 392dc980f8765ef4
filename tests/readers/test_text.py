"""One table in many spellings gives one result; a broken one is named with its line."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import gpujump as gj
from gpujump.errors import NoPricesError
from gpujump.readers import problems
from gpujump.readers.containers import text

from .helpers import DAYS, assert_returns, bar_returns, bars, point_returns, points, read, write

TABLE = pd.concat([bars(level=998), bars("Bé", level=31, seed=1)], ignore_index=True)
EXPECTED = bar_returns(TABLE)
NUMBERS = {
    "plain": "{:.2f}".format,
    "exponent": "{:.6e}".format,
    "dollars": "${:,.2f}".format,
    "comma": lambda value: f"{value:.2f}".replace(".", ","),
    "points and comma": lambda value: f"{value:,.2f} €".translate({44: ".", 46: ","}),
    "spaces and comma": lambda value: f"{value:,.2f}".translate({44: "\u00a0", 46: ","}),
    "apostrophes": lambda value: f"{value:,.2f}".replace(",", "'"),
}
DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%d.%m.%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%Y%m%d %H%M%S",
    "%d %b %Y %H:%M",
]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    number=st.sampled_from(sorted(NUMBERS)),
    date=st.sampled_from(DATES),
    case=st.sampled_from([str.lower, str.upper, str.title, None]),
    title=st.sampled_from([[], [["Prices"], []], [["Exported", "2024-02-01"], ["Rows", "120"]]]),
    footer=st.sampled_from(
        [[], [[""] * 7], [["Total", "", "", "", "", "", "9"]], [["Source: us"]]]
    ),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    blanks=st.lists(st.integers(1, 120), max_size=3),
    shuffle=st.booleans(),
)
def test_one_table_in_many_spellings(
    tmp_path_factory,
    separator,
    encoding,
    line_end,
    number,
    date,
    case,
    title,
    footer,
    quoting,
    blanks,
    shuffle,
):
    table = TABLE.sample(frac=1, random_state=0) if shuffle else TABLE.copy()
    table["time"] = table["time"].dt.strftime(date)
    for name in ("open", "high", "low", "close"):
        table[name] = table[name].map(NUMBERS[number])
    rows = table.to_numpy().tolist()
    for place in blanks:
        rows.insert(place, [])
    header = [list(map(case, table.columns))] if case else []
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, *header, *rows, *footer])
    path = tmp_path_factory.mktemp("spelling") / "a.csv"
    path.write_bytes(content.getvalue().encode(encoding))
    panel = read(path)
    assert_returns(panel, EXPECTED)
    assert panel.names == ("AAA", "Bé")


LINES = bars().drop(columns="symbol").to_csv(index=False).splitlines()
EDITS = {
    "aligned": lambda lines: ["  " + line.replace(",", "   ") for line in lines],
    "padded": lambda lines: [line.replace(",", " , ") for line in lines],
    "whole lines quoted": lambda lines: [f'"{line}"' for line in lines],
    "trailing separator": lambda lines: [lines[0], *(line + "," for line in lines[1:])],
    "row names": lambda lines: [lines[0], *(f"{n},{x}" for n, x in enumerate(lines[1:], 1))],
    "commented header": lambda lines: ["# made by hand, today", "# " + lines[0], *lines[1:]],
    "separator line": lambda lines: ["sep=,", *lines],
    "units": lambda lines: [lines[0], "local,USD,USD,USD,USD,shares", *lines[1:]],
    "groups": lambda lines: [",Prices,,,,Activity", *lines],
    "padded title": lambda lines: ["Report,,,,,", "From,2024-01-12,,,,", ",,,,,", *lines],
    "files joined": lambda lines: [*lines[:31], *lines[:1], *lines[31:]],
    "spaces only": lambda lines: [*lines[:2], "   ", *lines[2:], "\x1a"],
    "code fence": lambda lines: ["```csv", *lines, "```"],
    "numbered columns": lambda lines: ["0,1,2,3,4,5", *lines[1:]],
    "line break in a cell": lambda lines: [lines[0] + ",note", *(x + ',"a\nb"' for x in lines[1:])],
    "inch mark": lambda lines: [
        lines[0] + ",note",
        lines[1] + ',5"',
        *(x + "," for x in lines[2:]),
    ],
}


@pytest.mark.parametrize("block", [200, text.BLOCK_BYTES])
@pytest.mark.parametrize("edit", EDITS)
def test_what_people_do_to_a_csv(tmp_path, monkeypatch, edit, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    (tmp_path / "a.csv").write_text("\n".join(EDITS[edit](LINES)) + "\n")
    assert_returns(read(tmp_path / "a.csv"), bar_returns(bars()))


@pytest.mark.parametrize(
    ("encoding", "names", "symbol"),
    [
        ("cp1251", ["Тикер", "Время", "Цена"], "Газпром"),
        ("gbk", ["代码", "时间", "价格"], "贵州茅台"),
        ("cp932", ["銘柄コード", "日時", "現在値"], "トヨタ"),
        ("cp949", ["종목코드", "시간", "현재가"], "삼성전자"),
    ],
)
def test_the_header_shows_the_code_page(tmp_path, encoding, names, symbol):
    table = points(symbol)
    panel = read(write(tmp_path / "a.csv", table.set_axis(names, axis=1), encoding=encoding))
    assert_returns(panel, point_returns(table))
    assert panel.names == (symbol,)
    assert any("--encoding" in warning for warning in panel.notes.warnings)


def test_a_given_encoding_is_used(tmp_path):
    path = write(tmp_path / "a.csv", points("ΟΠΑΠ"), encoding="cp1253")
    assert read(path, encoding="cp1253").names == ("ΟΠΑΠ",)
    with pytest.raises(gj.InputError, match="unknown encoding"):
        read(path, encoding="greekish")


@pytest.mark.parametrize("mark", [",", "."])
def test_thousands_are_not_taken_for_decimals(tmp_path, mark):
    table = points(level=1000).assign(price=lambda t: t["price"].round())
    assert table["price"].min() < 1000 < table["price"].max()
    spelled = table.assign(price=[f"{price:,.0f}".replace(",", mark) for price in table["price"]])
    assert_returns(read(write(tmp_path / "a.csv", spelled, sep=";")), point_returns(table))


@pytest.mark.parametrize("block", [300, text.BLOCK_BYTES])
@pytest.mark.parametrize("line", [2, 40, 61])
@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        ("2024-01-12 10:00:00,1,2", "3 fields, not 6"),
        ("2024-01-12 10:00:00,1,2,3,4,5,6", "7 fields, not 6"),
        ("2024-01-12 10:00:00,1,2,3,4.x,5", "'4.x' is not a number"),
        ("2024-01-12 10:00:00,1,2,3,110'165,5", "is not a number"),
        ("2024-13-45 10:00:00,1,2,3,4.5,5", "not a valid date"),
        ("9999-12-31 10:00:00,1,2,3,4.5,5", "not a valid date"),
        ("garbled", "1 fields, not 6"),
        ("yesterday,1.5,2,3,4,5", "not a valid date"),
        ('2024-01-12 10:00:00,1,2,3,4,"5', "quote is not closed"),
    ],
)
def test_a_broken_line_is_named(tmp_path, monkeypatch, broken, cause, line, block):
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    lines = [*LINES[: line - 1], broken, *LINES[line:]]
    (tmp_path / "a.csv").write_bytes("\r\n".join([*lines, ""]).encode())
    with pytest.raises(gj.InputError, match=rf"a\.csv, line {line}: .*{cause}"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,price\n", "no rows"),
        (b"<!DOCTYPE html><html>Too many requests</html>", "HTML"),
        (bytes(range(256)) * 9, "corrupt"),
        (b"Dear reader,\nthese are no prices.\n" * 9, "no table"),
        (b"a,b\n1.5,2.5\n1.6,2.4\n", "--time"),
        (b"time,price\n" + b"2024-01-12 09:30,1,5\n" * 3, "decimal comma"),
        (b"x" * (problems.MAX_LINE_BYTES + 9), "limit"),
        (b"2024-01-12 09:30" + b",1" * problems.MAX_COLUMNS + b"\n", "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(gj.InputError, match=rf"a\.csv.*{cause}"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize("mark", ["", "NaN"])
@pytest.mark.parametrize("header", [True, False])
def test_a_file_that_starts_with_hours_of_missing_prices(tmp_path, mark, header):
    night = pd.DataFrame({"time": pd.date_range("2024-01-12", periods=400, freq="1min")})
    table = pd.concat([night, bars().drop(columns="symbol")])
    panel = read(write(tmp_path / "a.csv", table, na_rep=mark, header=header))
    assert_returns(panel, bar_returns(bars()))
    assert panel.notes.dropped == {"missing price": 400}


@pytest.mark.parametrize(
    "columns",
    [("symbol", "time", "price"), ("symbol", "price", "time"), ("time", "price", "symbol")],
)
def test_a_last_line_that_is_still_being_written_is_left_out(tmp_path, columns):
    table = points(level=250)
    path = write(tmp_path / "a.csv", table[list(columns)], float_format="%.2f")
    whole = path.read_text().rstrip()
    path.write_text(whole)
    assert_returns(read(path), expected := point_returns(table))
    expected[-1, -1] = np.nan
    for stop in range(whole.rindex("\n") + 2, len(whole)):
        path.write_text(whole[:stop])
        panel = read(path)
        assert_returns(panel, expected)
        assert panel.notes.dropped or "a.csv, line 63: the last line" in panel.notes.warnings[0]


@pytest.mark.parametrize(("last", "kept"), [("5.4", True), ("5.3", False), ("5", False)])
def test_a_last_price_with_fewer_decimals_counts_unless_it_leaps(tmp_path, last, kept):
    table = points(days=DAYS[:1]).assign(price=[*[5.4, 5.39] * 15, 5.39])
    path = write(tmp_path / "a.csv", table)
    path.write_text(path.read_text().removesuffix("5.39\n") + last)
    assert np.isfinite(read(path).returns[0, -1]) == kept


@pytest.mark.parametrize("content", [b"", b"\n", b"time,price\n", b"time,price\n2024-01", b"[]"])
def test_an_empty_file_is_no_error(tmp_path, content):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_bytes(content)
    for data in (tmp_path, tmp_path / "a.csv"):
        with pytest.raises(NoPricesError):
            read(data)
    write(tmp_path / "c.csv", points())
    assert_returns(read(tmp_path), point_returns(points()))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            ("gbk", name)
            for name in ("平安银行", "贵州茅台", "格力电器 海螺水泥", "洋河酒厂", "螺纹钢 豆粕")
        ),
        *(("gbk", name) for name in ("螺纹钢", "牧原", "隆基绿能")),
        *(("cp949", name) for name in ("삼성전자", "카카오 네이버", "농심 빙그레", "농심")),
        ("cp932", "トヨタ自動車 ソニーグループ"),
        ("cp1251", "Газпром Сбербанк"),
    ],
)
def test_a_code_page_is_told_by_a_few_symbols(tmp_path, encoding, names):
    table = pd.concat([points(name) for name in names.split()])
    panel = read(write(tmp_path / "a.csv", table, encoding=encoding))
    assert panel.names == tuple(sorted(names.split()))
