"""Small universes with known jumps, as panels and as files of prices."""

import numpy as np
import pandas as pd
import pandas.testing

import gpujump as gj

WIDTH = 78
OF_PRICES = ("open", "close", "overnight", "overnight_pvalue", "overnight_jump")
READ = {"every": "5min", "session": "09:30-16:00", "tz": "America/New_York"}
FLAGS = [word for name, value in READ.items() for word in (f"--{name}", value)]
DATES = np.busday_offset("2024-03-04", np.arange(400))  # New York's clocks change on 10 March
COJUMP_DAY, COJUMP_INTERVAL = 6, 30


def make_panel(assets=8, days=12, seed=0):
    """Asset i jumps up in interval 10 + i of day i. All but the last fall together once."""
    rng = np.random.default_rng(seed)
    returns = rng.normal(0, 1e-3, (assets, days, WIDTH)) * (1 + np.linspace(-1, 1, WIDTH) ** 2)
    for i in range(min(assets, days)):
        returns[i, i, 10 + i] = 0.03 + 0.001 * i
    if days > COJUMP_DAY:
        returns[:-1, COJUMP_DAY, COJUMP_INTERVAL] = -0.02 - 0.001 * np.arange(assets - 1)
    return labelled(returns)


def labelled(returns, names=None):
    assets, days, width = returns.shape
    return gj.Panel.from_returns(
        returns.reshape(-1, width),
        np.repeat(names or [f"S{i:02d}" for i in range(assets)], days),
        np.tile(DATES[:days], assets),
        every="5min",
        open="09:30",
        tz=READ["tz"],
    )


def prices_of(panel):
    """A price on each grid point, so that sampling gives the panel back."""
    rows, width = panel.shape
    opens = panel.dates.astype("M8[ns]") + np.timedelta64(570, "m")
    times = opens[:, None] + np.arange(width + 1) * np.timedelta64(5, "m")
    paths = np.cumsum(np.column_stack([np.zeros(rows), panel.returns]), axis=1)
    columns = {"time": times.ravel(), "price": 100 * np.exp(paths.ravel())}
    return pd.DataFrame({"symbol": np.repeat(panel.symbols, width + 1), **columns})


def write_split(prices, folder, split):
    """Write the prices in one of the ways that users' files are cut."""
    folder.mkdir(parents=True, exist_ok=True)
    by_time = prices.sort_values("time", kind="stable")
    if split == "one parquet":
        by_time.to_parquet(folder / "all.parquet", row_group_size=500, index=False)
    elif split == "one csv":
        by_time.to_csv(folder / "all.csv", index=False)
    else:
        keys = {
            "symbol": prices.symbol,
            "day": prices.time.dt.strftime("%Y-%m-%d"),
            "anywhere": np.random.default_rng(0).integers(5, size=len(prices)),
        }
        for key, group in prices.groupby(keys[split]):
            group.to_parquet(folder / f"{key}.parquet", index=False)
    return folder


def assert_same_tables(result, expected, rtol=1e-9, ignore=()):
    for name in ("daily", "jumps", "cojumps", "detections", "betas", "repairs"):
        tables = getattr(result, name), getattr(expected, name)
        left, right = (table.drop(columns=list(ignore), errors="ignore") for table in tables)
        pandas.testing.assert_frame_equal(left, right, rtol=rtol, atol=1e-300, obj=name)


def files_of(folder):
    """Each visible file's contents, by its path within the folder."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {str(path): (folder / path).read_bytes() for path in paths if path.parts[0][0] != "."}
