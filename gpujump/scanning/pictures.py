"""What a report needs of the returns themselves, taken while a partition is at hand."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gpujump.methods.intraday.spot_volatility import spot_of_days
from gpujump.panel import Panel
from gpujump.panel.labels import sort_keys
from gpujump.panel.storage import on_host
from gpujump.results.overview import Overview, first_rows
from gpujump.results.parts import dates_of

_PATH_POINTS = 400
_GAP_COLUMNS = ["symbol", "date", "overnight", "overnight_pvalue", "overnight_event"]


def top_rows(
    tables: dict[str, pa.Table], panel: Panel, stretches: list[Overview]
) -> dict[str, pa.Table]:
    """The partition's candidates for `Overview.top`."""
    top = {"repairs": tables["repairs"]} if "repairs" in tables else {}
    if "daily" not in tables:
        return first_rows(top)
    for name, flag in (("gaps", "overnight_jump"), ("splits", "likely_split")):
        top[name] = tables["daily"].select(_GAP_COLUMNS).filter(tables["daily"][flag])
    top = first_rows(top | {"largest": tables["jumps"]})
    profiles = np.empty((len(panel.names), panel.shape[1]))
    for assets in (stretch.assets for stretch in stretches if len(stretch.assets)):
        profiles[np.array(panel.names, object).searchsorted(assets.keys)] = assets["profile"]
    return top | {"largest": with_paths(top["largest"], panel, profiles)}


def with_paths(jumps: pa.Table, panel: Panel, profiles: np.ndarray | None = None) -> pa.Table:
    """Add to each jump its day's cumulative log return at up to about 400 instants.

    Given the assets' periodicity, add too the ``band``: the volatility of the return from each.
    """
    codes = pc.index_in(jumps["symbol"], pa.array(panel.names, pa.string())).to_numpy()
    dates, jumped = dates_of(jumps), jumps["interval"].to_numpy()
    rows = np.searchsorted(sort_keys(panel.codes, panel.dates), sort_keys(codes, dates))
    returns, points = on_host(panel.returns[rows]), np.arange(panel.shape[1] + 1)
    exists = np.pad(~np.isnan(returns), ((0, 0), (1, 1)))
    opens, closes = exists[:, 1:], exists[:, :-1]  # whether a point has a return after, before it
    thinned = (opens & closes) & (points % -(-panel.shape[1] // _PATH_POINTS) == 0)
    shown = thinned | (opens ^ closes) | np.isin(points - jumped[:, None], (0, 1))
    which, point = np.nonzero(shown)
    levels = np.pad(np.nancumsum(returns, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    offsets = np.append(0, np.cumsum(shown.sum(axis=1))).astype(np.int32)
    times = pa.array(panel._clock.at(rows[which], point), jumps["start"].type)
    jumps = jumps.append_column("times", pa.ListArray.from_arrays(offsets, times))
    jumps = jumps.append_column("path", pa.ListArray.from_arrays(offsets, levels[shown]))
    if profiles is None:
        return jumps
    spot = spot_of_days(returns, profiles[codes]) if len(rows) else returns
    band = np.pad(spot, ((0, 0), (0, 1)), constant_values=np.nan)[shown].astype(np.float32)
    return jumps.append_column("band", pa.ListArray.from_arrays(offsets, band))


def clock_of(panel: Panel, n: np.ndarray) -> tuple[int, list[list[float]]]:
    """The fullest day's number of returns, and its [first interval, seconds after midnight] for
    each stretch of trading; none if the intervals have no fixed length."""
    row = int(n.argmax())
    if panel.every is None:
        return 0, []
    start, end = panel.intervals(row, np.arange(panel.shape[1]))
    wall, step = start.tz_localize(None).to_numpy(), np.timedelta64(panel.every)
    firsts = np.flatnonzero(np.append(True, np.diff(wall) != step) & (end > start))
    seconds = (wall - wall.astype("M8[D]")) / np.timedelta64(1, "s")
    return int(n[row]), [[int(first), float(seconds[first])] for first in firsts]
