"""Columns are found by their names or their values, in long and in wide form."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpujump as gj

from .helpers import assert_returns, bar_returns, bars, point_returns, points, read, write

ONE = bars()
TWO = pd.concat([ONE, bars("BBB", level=31, seed=1)], ignore_index=True)
POINTS = points()
BOTH = pd.concat([POINTS, points("BBB", level=31, seed=1)], ignore_index=True)
SIZES = np.random.default_rng(3).integers(1, 20, len(POINTS)) * 100
SPREADS = np.random.default_rng(4).integers(1, 5, len(POINTS)) / 100
QUOTES = POINTS.assign(bid=POINTS["price"] - SPREADS, ask=POINTS["price"] + SPREADS, size=SIZES)


@pytest.mark.parametrize(
    "names",
    [
        "<TICKER>,<DATETIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>",
        "sym,t,o,h,l,c,v",
        "Symbol,Date Time,Open Price,High Price,Low Price,Last,Volume (shares)",
        "#RIC,Date-Time,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST,PX_VOLUME",
        "ticker,timestamp,1. open,2. high,3. low,4. close,5. volume",
        "instrument,startTime,openPrice,highPrice,lowPrice,closePrice,turnover",
        "ISIN,Zeit,Eröffnung,Hoch,Tief,Schlusskurs,Volumen",
        "代码,时间,开盘价,最高价,最低价,收盘价,成交量",
        "code,when,Open (USD),High (USD),Low (USD),Close (USD),n",
        "osake,aika,avaus,ylin,alin,päätös,vaihto",
        "OSAKE,AIKA,AVAUS,YLIN,ALIN,PAATOS,VAIHTO",
    ],
)
def test_bars_under_any_names(tmp_path, names):
    table = TWO.sort_values("time").set_axis(names.split(","), axis=1)
    panel = read(write(tmp_path / "a.csv", table))
    assert_returns(panel, bar_returns(TWO))
    assert panel.names == ("AAA", "BBB")


@pytest.mark.parametrize(
    "order",
    [
        "time open high low close volume",
        "time open close high low",
        "time close high low open volume",
        "time low high open close volume",
        "time volume open high low close",
        "symbol time open high low close volume",
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_bars_without_a_header(tmp_path, order, step):
    path = write(tmp_path / "a.csv", ONE[order.split()][::step], header=False)
    assert_returns(read(path), bar_returns(ONE))


@pytest.mark.parametrize(
    "order",
    [
        *("time price", "time price size", "time size price", "time bid ask", "time ask bid size"),
        *("time price bid ask size", "symbol time bid size ask size", "size price time"),
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_trades_and_quotes(tmp_path, order, header):
    path = write(tmp_path / "a.csv", QUOTES[order.split()], header=header)
    assert_returns(read(path), point_returns(POINTS))


def test_interleaved_symbols_without_a_header(tmp_path):
    panel = read(write(tmp_path / "a.csv", TWO.sample(frac=1, random_state=0), header=False))
    assert_returns(panel, bar_returns(TWO))


def test_bars_of_bids_and_asks_give_the_mid():
    fields = ("open", "high", "low", "close")
    sides = {
        f"{s}{f.title()}": ONE[f] + d for s, d in [("Bid", -0.3), ("Ask", 0.3)] for f in fields
    }
    assert_returns(read(pd.DataFrame({"DateTime": ONE["time"], **sides})), bar_returns(ONE))


def test_a_quote_with_a_zero_side_has_no_mid():
    table = QUOTES[["time", "bid", "ask"]]
    broken = table[5:6].assign(bid=0.0, time=table["time"][5] + pd.Timedelta("4min"))
    panel = read(pd.concat([table, broken]).drop(index=6))
    assert panel.notes.dropped == {"price not positive": 1}
    assert panel.returns[0, 5] == 0


def test_a_side_that_is_left_empty_has_not_changed(tmp_path):
    bids = QUOTES[["time", "bid"]].assign(time=QUOTES["time"] - pd.Timedelta("1s"))
    table = pd.concat([bids, QUOTES[["time", "ask"]]]).sort_values("time").assign(last=np.nan)
    assert_returns(read(write(tmp_path / "a.csv", table, sep="\t")), point_returns(POINTS))


@pytest.mark.parametrize(
    "names", [("price", "close"), ("price", "last"), ("price_a", "price_b"), ("price", "price2")]
)
def test_two_candidate_prices_stop(tmp_path, names):
    table = QUOTES[["time", "price", "ask"]].set_axis(["time", *names], axis=1)
    path = write(tmp_path / "a.csv", table)
    with pytest.raises(gj.InputError, match=f"'{names[0]}', '{names[1]}'.*--price"):
        read(path)
    assert_returns(read(path, price=names[1].upper()), point_returns(QUOTES, "ask"))


def test_an_adjusted_close_is_not_mixed_with_a_raw_open():
    table = ONE.assign(**{"Adj Close": ONE["close"] * 0.97})
    assert_returns(read(table), bar_returns(ONE))
    returns = read(table, price="Adj Close").returns
    np.testing.assert_allclose(returns[:, 1:], bar_returns(ONE)[:, 1:], atol=1e-14)
    assert not (np.abs(returns[:, 0]) > 0.02).any()


def test_the_open_of_the_day_does_not_make_bars():
    assert_returns(read(POINTS.assign(open=100.0, high=120.0, low=90.0)), point_returns(POINTS))


def test_options_name_columns_or_number_them(tmp_path):
    path = write(tmp_path / "a.csv", QUOTES, header=False)
    assert_returns(read(path, symbol=1, time=2, price=(4, 5)), point_returns(POINTS))
    with pytest.raises(gj.InputError, match="no header"):
        read(path, price="close")
    with pytest.raises(gj.InputError, match="did you mean 'price'"):
        read(QUOTES, price="prize")
    with pytest.raises(gj.InputError, match="did you mean 'every'"):
        read(QUOTES, evry="5min")


@pytest.mark.parametrize(
    "names", [("AAA", "BBB"), ("0005", "7203"), ("LOW", "NA"), ("AAPL", "C"), ("gold", "silver")]
)
@pytest.mark.parametrize("index", [True, False])
def test_wide_form(tmp_path, names, index):
    table = BOTH.pivot(index="time", columns="symbol", values="price").set_axis(names, axis=1)
    panel = read(write(tmp_path / "a.csv", table.reset_index(), index=index))
    assert_returns(panel, point_returns(BOTH))
    assert panel.names == names


def test_the_ticker_c_is_no_close():
    table = pd.concat([points(symbol, seed=seed) for seed, symbol in enumerate("ABC")])
    assert_returns(
        read(table.pivot(index="time", columns="symbol", values="price")), point_returns(table)
    )


def test_returns_and_logarithms_are_not_taken_for_prices():
    logs = np.log(BOTH.pivot(index="time", columns="symbol", values="price"))
    with pytest.raises(gj.InputError, match="look like returns"):
        read(logs.diff())
    with pytest.raises(gj.InputError, match="logarithms"):
        read(logs["AAA"].rename("log_price"))


def test_the_number_of_a_trade_is_no_epoch(tmp_path):
    table = QUOTES[["price", "size"]].assign(time=QUOTES["time"].astype("M8[ms]").astype("int64"))
    path = write(
        tmp_path / "a.csv", table.set_axis(table.index + 1_700_000_000), index=True, header=False
    )
    assert_returns(read(path), point_returns(POINTS))


def test_symbols_that_look_alike_and_bars_that_repeat_get_a_warning():
    assert "look alike" in read(BOTH.replace("BBB", "aaa")).notes.warnings[0]
    assert any("--symbol" in text for text in read(TWO.drop(columns="symbol")).notes.warnings)


def test_wide_form_with_a_symbol_that_is_listed_late(tmp_path):
    table = BOTH.pivot(index="time", columns="symbol", values="price").reset_index()
    write(tmp_path / "1.csv", table[:31].assign(BBB=np.nan))
    write(tmp_path / "2.csv", table[31:])
    assert_returns(read(tmp_path), point_returns(BOTH)[[0, 1, 3]])


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("form", ["csv", "parquet", "frame", "{1}.{0}", "{0}_{1}"])
def test_several_fields_for_each_symbol(tmp_path, form, swap):
    table = TWO.pivot(index="time", columns="symbol")
    data = table.swaplevel(axis=1).sort_index(axis=1) if swap else table
    if form == "csv":
        data = write(tmp_path / "a.csv", data, index=True)
    elif form == "parquet":
        data.to_parquet(data := tmp_path / "a.parquet")
    elif form != "frame":
        data = table.set_axis([form.format(*pair) for pair in table.columns], axis=1)
    panel = read(data)
    assert_returns(panel, bar_returns(TWO))
    assert panel.names == ("AAA", "BBB")


SYMBOLS = ["0005", "1E5", "=SUM(A1)", "BRK.B", "NA", "TRUE", "Total", "nan", "null", "é,垂"]


@pytest.mark.parametrize("symbols", [SYMBOLS, ["0005", "0700"], ["NA"], ["TRUE"]])
def test_symbols_stay_text(tmp_path, symbols):
    path = write(tmp_path / "a.csv", pd.concat([points(symbol) for symbol in symbols]))
    path.write_bytes(path.read_bytes() + b"Total,,12345.6\n")
    assert list(read(path).names) == symbols


def test_a_share_class_is_an_asset_of_its_own():
    table = BOTH.assign(sym_root="BRK", sym_suffix=BOTH["symbol"].map({"AAA": None, "BBB": "B"}))
    assert read(table.drop(columns="symbol")).names == ("BRK", "BRK.B")


def test_ids_and_sides_are_no_symbols(tmp_path):
    table = QUOTES[["time", "price", "size"]].assign(
        id=range(len(QUOTES)), side=np.where(SIZES > 900, "buy", "sell")
    )
    assert read(write(tmp_path / "XYZ.csv", table)).names == ("XYZ",)


def test_rows_without_a_time_symbol_or_price_are_counted(tmp_path):
    path = write(tmp_path / "a.csv", POINTS)
    extra = ["AAA,,5", ",2024-01-12 10:00:00,5", ",,"]
    extra += [f"AAA,2024-01-12 10:01:00,{price}" for price in ("", "#N/A", "null", "0", "-1")]
    path.write_text(path.read_text() + "\n".join(extra))
    panel = read(path)
    assert_returns(panel, point_returns(POINTS))
    assert panel.notes.dropped == {
        "missing time": 1,
        "missing symbol": 1,
        "empty row": 1,
        "missing price": 3,
        "price not positive": 2,
    }


def test_a_price_at_the_level_of_serial_days_is_no_time(tmp_path):
    table = points(level=45_000)
    table["price"] = (45_000 + (table["price"] - 45_000) / 1000).round(3)
    epochs = table["time"].dt.as_unit("s").astype("int64")
    path = write(tmp_path / "a.csv", table[["price"]].assign(size=SIZES, at=epochs), header=False)
    assert_returns(read(path), point_returns(table))


@pytest.mark.parametrize("parts", ["%Y,%m,%d,%H,%M", "%Y,%m,%d,%H,%M,%S"])
def test_parts_of_the_time_with_no_header(tmp_path, parts):
    table = points(level=20)
    lines = table["time"].dt.strftime(parts) + "," + table["price"].astype(str) + ",100\n"
    (tmp_path / "a.csv").write_text("".join(lines))
    assert_returns(read(tmp_path / "a.csv"), point_returns(table))


def test_days_since_the_year_zero(tmp_path):
    days = (POINTS["time"] - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1) + 719_529
    path = write(tmp_path / "a.csv", POINTS.assign(time=days.round(6)))
    assert_returns(read(path), point_returns(POINTS))


@pytest.mark.parametrize("header", ["AAA,,,BBB,\nDate,Last,,Date,Last\n", "Date,AAA,,Date,BBB\n"])
def test_tables_side_by_side_keep_their_own_times(tmp_path, header):
    late = points("BBB", level=31, seed=1, days=["2024-01-16"])
    parts = [POINTS[["time", "price"]].assign(gap=""), late[["time", "price"]]]
    path = tmp_path / "a.csv"
    path.write_text(header + pd.concat(parts, axis=1).to_csv(index=False, header=False))
    panel = read(path)
    assert_returns(panel, point_returns(pd.concat([POINTS, late])))
    assert str(panel.dates[-1]) == "2024-01-16"


@pytest.mark.parametrize("names", [("C", "V"), ("C", "O"), ("LOW", "V")])
def test_tickers_that_all_look_like_fields_of_a_bar(names):
    table = BOTH.pivot(index="time", columns="symbol", values="price").set_axis(names, axis=1)
    panel = read(table)
    assert panel.names == names
    assert_returns(panel, point_returns(BOTH))


def test_capital_letters_above_the_fields_of_a_bar():
    table = ONE[["time", "open", "close", "volume"]].set_axis(list("TOCV"), axis=1)
    assert_returns(read(table), bar_returns(ONE))
    assert_returns(read(table.drop(columns="V")), bar_returns(ONE))


def test_a_count_in_capitals_is_no_asset():
    table = BOTH.pivot(index="time", columns="symbol", values="price").assign(NUM_MOVES=SIZES)
    assert read(table).names == ("AAA", "BBB")


def test_the_letter_c_beside_a_trade_price_is_no_close():
    table = pd.DataFrame({"t": POINTS["time"], "p": POINTS["price"], "c": 12 + SIZES % 300})
    assert_returns(read(table), point_returns(POINTS))


def test_the_previous_close_is_no_rival_of_the_last_price():
    table = POINTS.rename(columns={"price": "ltp"}).assign(close=99.5)
    assert_returns(read(table), point_returns(POINTS))


@pytest.mark.parametrize("mark", ["9223372036854775807", "1.7976931348623157e308"])
def test_the_largest_number_marks_a_missing_price(tmp_path, mark):
    table = pd.concat([POINTS.astype({"price": str}), POINTS[5:6].assign(price=mark)])
    panel = read(write(tmp_path / "a.csv", table))
    assert_returns(panel, point_returns(POINTS))
    assert panel.notes.dropped == {"missing price": 1}


@pytest.mark.parametrize(("name", "words"), [("type", ["TRADE", "BID", "ASK"]), ("action", "TAC")])
def test_only_trades_count_where_other_events_share_their_column(tmp_path, name, words):
    prices = (POINTS["price"], QUOTES["bid"], QUOTES["ask"])
    events = [POINTS.assign(price=p, **{name: word}) for p, word in zip(prices, words, strict=True)]
    panel = read(write(tmp_path / "a.csv", pd.concat(events).drop(columns="symbol")))
    assert_returns(panel, point_returns(POINTS))
    assert panel.notes.dropped == {"a quote or an order, not a trade": 2 * len(POINTS)}


def test_merged_cells_of_fields_above_the_symbols(tmp_path):
    three = pd.concat([TWO, bars("CCC", level=7, seed=2)])
    rows = three.pivot(index="time", columns="symbol").to_csv(header=False)
    fields, symbols = ",open,,,high,,,low,,,close,,,volume,,", "symbol" + ",AAA,BBB,CCC" * 5
    (tmp_path / "a.csv").write_text(f"{fields}\n{symbols}\n{rows}")
    panel = read(tmp_path / "a.csv")
    assert panel.names == ("AAA", "BBB", "CCC")
    assert_returns(panel, bar_returns(three))


def test_an_expiry_is_not_the_time(tmp_path):
    table = pd.DataFrame(
        {"expiry": "2024-03-15 16:00", "at": POINTS["time"], "price": POINTS["price"]}
    )
    assert_returns(read(write(tmp_path / "a.csv", table)), point_returns(POINTS))


def test_a_header_written_as_a_comment(tmp_path):
    rows = np.column_stack([POINTS["time"].dt.as_unit("s").astype("int64"), POINTS["price"]])
    np.savetxt(tmp_path / "a.txt", rows, header="time price")
    assert_returns(read(tmp_path / "a.txt"), point_returns(POINTS))


def test_a_count_from_zero_is_no_price(tmp_path):
    table = points(every="10s", days=pd.date_range("2024-01-01", periods=9).date)[["time", "price"]]
    panel = read(write(tmp_path / "a.csv", table.assign(row=table.index), header=False))
    assert panel.notes.guesses["price"].startswith("column 2")


def test_times_that_lost_a_part_are_refused(tmp_path):
    table = bars(count=78)
    with pytest.raises(gj.InputError, match="no AM or PM"):
        read(write(tmp_path / "a.csv", table, date_format="%Y-%m-%d %I:%M"))
    rounded = table["time"].dt.as_unit("ms").astype("int64").map("{:.5E}".format)
    with pytest.raises(gj.InputError, match="rounded by a spreadsheet"):
        read(write(tmp_path / "b.csv", table.assign(time=rounded)))


def contracts():
    near = POINTS.assign(price=(100 + (POINTS["price"] - 100) / 10).round(3), symbol="ESH4")
    far = near.assign(price=near["price"] + 0.5, symbol="ESM4")
    far["time"] -= pd.to_timedelta(np.where(far.index % 31, 1, -1), "s")
    return pd.concat([near, far], ignore_index=True)


def test_contracts_at_nearly_one_price_are_kept_apart(tmp_path):
    assert read(write(tmp_path / "a.csv", contracts(), header=False)).names == ("ESH4", "ESM4")


def test_an_expiry_that_parts_one_symbols_prices_is_named(tmp_path):
    table = contracts()
    table["expiry"] = table["symbol"].map({"ESH4": "2024-03-15", "ESM4": "2024-06-21"})
    path = write(tmp_path / "a.csv", table.assign(symbol="ES"))
    assert "--symbol symbol,expiry" in " ".join(read(path).notes.warnings)
    assert read(path, symbol="symbol,expiry").names == ("ES.2024-03-15", "ES.2024-06-21")


def test_a_minus_that_marks_a_fall_is_warned_of():
    table = POINTS.assign(price=POINTS["price"] * np.where(SIZES > 1000, 1, -1))
    assert "are negative" in " ".join(read(table).notes.warnings)


def test_levels_of_a_book_with_no_header_are_no_bars(tmp_path):
    book = QUOTES[["time", "ask", "size", "bid"]].assign(
        a2=QUOTES["ask"] + 0.05, b2=QUOTES["bid"] - 0.02
    )
    assert_returns(read(write(tmp_path / "a.csv", book, header=False)), point_returns(POINTS))


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="needs Arrow's UUID type")
def test_a_column_of_uuids_is_passed_over():
    table = pa.table({"time": POINTS["time"], "price": POINTS["price"]})
    keys = pa.array([bytes([row]) * 16 for row in range(len(POINTS))], pa.uuid())
    assert_returns(read(table.append_column("key", keys)), point_returns(POINTS))
