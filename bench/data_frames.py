"""The pipeline as an expert would write it in pandas, Polars and DuckDB.

These forms assume what gpujump may not: rows sorted by symbol and time, no bad price, a trading
day within one UTC day, and for ticks one UTC offset. That lets them use whole-column shifts, with
no sort, no window per group and no time zone.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl

from bench.array_code import from_sums

DAY, STEP = 86_400 * 10**9, 300 * 10**9
OPEN, CLOSE = 174 * STEP, 252 * STEP  # 09:30 and 16:00 of a New York winter, in UTC
SUMS = ("rv", "bv", "tri", "six", "min2", "min4", "med2", "med4", "swap")


def _core_set(table: pd.DataFrame | pl.DataFrame | dict) -> dict:
    sums = np.array([np.asarray(table[name], float) for name in SUMS])
    return from_sums(sums, np.asarray(table["n"], float))


def core_set_pandas(path: Path) -> dict:
    frame = pd.read_parquet(path, read_dictionary=["symbol"])
    day = frame["time"].astype("int64") // DAY
    first = (day.diff() != 0) | (frame["symbol"].cat.codes.diff() != 0)
    r = np.log(frame["price"]).diff().mask(first)  # the NaN keeps products from crossing days
    size, square = r.abs(), r * r
    third, half = size * np.cbrt(size), size * np.sqrt(size)
    pair, before = half * half.shift(), square.shift()
    low, high = np.minimum(square, before), np.maximum(square, before)
    middle = np.maximum(low, np.minimum(high, square.shift(2)))
    terms = (
        square,
        size * size.shift(),
        third * third.shift() * third.shift(2),
        pair * pair.shift(2),
        low,
        low * low,
        middle,
        middle * middle,
        2 * (np.expm1(r) - r),
    )
    starts = np.flatnonzero(first)  # several times quicker than groupby
    sums = (np.add.reduceat(term.fillna(0).to_numpy(), starts) for term in terms)
    return _core_set(dict(zip(SUMS, sums, strict=True), n=np.diff(starts, append=len(r)) - 1))


def core_set_polars(path: Path) -> dict:
    col = pl.col
    day, r, size, square = col("day"), col("r"), col("size"), col("square")
    same_day = (day == day.shift()) & (col("symbol") == col("symbol").shift())
    before, earlier = square.shift(), square.shift(2)
    low = pl.when(square < before).then(square).when(square >= before).then(before)
    middle = pl.max_horizontal("low", pl.min_horizontal(pl.max_horizontal(square, before), earlier))
    table = (
        pl.scan_parquet(path)
        .with_columns(day=col("time").cast(pl.Int64) // DAY)
        .with_columns(r=pl.when(same_day).then(col("price").log().diff()))
        .select("r", row=r.is_null().cum_sum(), size=r.abs(), square=r * r)
        .with_columns(third=size * size.cbrt(), half=size * size.sqrt(), low=low)
        .with_columns(pair=col("half") * col("half").shift())
        .with_columns(middle=pl.when((col("low") + earlier).is_not_null()).then(middle))
        .select(
            "row",
            rv=square,
            bv=size * size.shift(),
            tri=col("third") * col("third").shift() * col("third").shift(2),
            six=col("pair") * col("pair").shift(2),
            min2=col("low"),
            min4=col("low") * col("low"),
            med2=col("middle"),
            med4=col("middle") * col("middle"),
            swap=2 * (r.exp() - 1 - r),
        )
        .group_by("row")
        .agg(col(*SUMS).sum(), n=col("rv").count())
        .sort("row")
    )
    return _core_set(table.collect(engine="streaming"))


def _asked(query: str, **values: object) -> dict:
    duckdb.execute("SET enable_progress_bar = false")
    return duckdb.execute(query, values).fetchnumpy()


def core_set_duckdb(path: Path) -> dict:
    query = """
        with logs as (select symbol, epoch_ns(time) // $day as day, ln(price) as p
                      from read_parquet($path)),
        returns as (select symbol, day, case when day = lag(day) over ()
                        and symbol = lag(symbol) over () then p - lag(p) over () end as r
                    from logs),
        lags as (select symbol, day, r, abs(r) as a, abs(lag(r) over ()) as b,
                     abs(lag(r, 2) over ()) as c, abs(lag(r, 3) over ()) as d from returns),
        terms as (select *, a * b * c as three, a * b * c * d as four,
                      case when a * b is not null then least(a * a, b * b) end as low,
                      case when three is not null
                          then greatest(low, least(greatest(a * a, b * b), c * c)) end as middle
                  from lags)
        select count(r) as n, sum(r * r) as rv, sum(a * b) as bv, sum(three * cbrt(three)) as tri,
            sum(four * sqrt(four)) as six, sum(low) as min2, sum(low * low) as min4,
            sum(middle) as med2, sum(middle * middle) as med4, 2 * sum(exp(r) - 1 - r) as swap
        from terms group by symbol, day order by symbol, day
    """
    return _core_set(_asked(query, path=str(path), day=DAY))


def _grid(table: pd.DataFrame | pl.DataFrame | dict) -> dict:
    """Returns from each interval's first and last price, sorted by symbol, day and interval."""
    points, first, last = (np.asarray(table[name]) for name in ("point", "first", "last"))
    starts = np.diff(points, prepend=points[0] + 1) < 0
    prices = np.full((starts.sum(), (CLOSE - OPEN) // STEP + 1), np.nan)
    prices[np.cumsum(starts) - 1, points] = last
    prices[:, 0] = first[starts]
    return {"returns": np.diff(np.log(pd.DataFrame(prices).ffill(axis=1).to_numpy()))}


def grid_pandas(path: Path) -> dict:
    frame = pd.read_parquet(path, read_dictionary=["symbol"])
    time, codes = frame["time"].astype("int64").to_numpy(), frame["symbol"].cat.codes.to_numpy()
    cell = (time + (STEP - 1)) // STEP
    lasts = np.flatnonzero(np.append((cell[1:] != cell[:-1]) | (codes[1:] != codes[:-1]), True))
    firsts, price = np.append(0, lasts[:-1] + 1), frame["price"].to_numpy()
    point = cell[lasts] % (DAY // STEP) - OPEN // STEP
    cells = pd.DataFrame({"point": point, "first": price[firsts], "last": price[lasts]})
    return _grid(cells[cells["point"].between(1, (CLOSE - OPEN) // STEP)])


def grid_polars(path: Path) -> dict:
    cell, price = pl.col("cell"), pl.col("price")
    table = (
        pl.scan_parquet(path)
        .with_columns(cell=(pl.col("time").cast(pl.Int64) + (STEP - 1)) // STEP)
        .group_by("symbol", "cell")
        .agg(first=price.first(), last=price.last())
        .with_columns(point=cell % (DAY // STEP) - OPEN // STEP)
        .filter(pl.col("point").is_between(1, (CLOSE - OPEN) // STEP))
        .sort("symbol", "cell")
    )
    return _grid(table.collect(engine="streaming"))


def grid_duckdb(path: Path) -> dict:
    query = f"""
        select cell % {DAY // STEP} - {OPEN // STEP} as point,
            arg_min(price, time) as first, arg_max(price, time) as last
        from (select *, (epoch_ns(time) + {STEP - 1}) // {STEP} as cell from read_parquet($path))
        group by symbol, cell having point between 1 and {(CLOSE - OPEN) // STEP}
        order by symbol, cell
    """
    return _grid(_asked(query, path=str(path)))


Forms = dict[str, Callable[[Path], dict]]
CORE_SET: Forms = {"pandas": core_set_pandas, "Polars": core_set_polars, "DuckDB": core_set_duckdb}
GRID: Forms = {"pandas": grid_pandas, "Polars": grid_polars, "DuckDB": grid_duckdb}
