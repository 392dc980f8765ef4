"""A small market with known jumps, and what a scan finds in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gpujump.simulation.design import Design
from gpujump.simulation.universe import Universe

if TYPE_CHECKING:
    import pandas as pd

_SECTORS = 3
DESIGN = [
    "ll1f + diurnal + overnight",
    f"market(correlation=0.4, sectors={_SECTORS}, beta=[0.6, 1.4], index=true)",
    "poisson(rate=0.05, uniform=[0.6, 1.4], scale=daily, kind=market)",
    "poisson(rate=0.03, uniform=[0.5, 1.6], scale=daily)",
]
SESSION, EVERY, ALPHA = "09:30-16:00", "5min", 0.01
_OWN_JUMPS_SHOWN = 8


def demo_universe(seed: int, backend: str) -> Universe:
    return Universe.of(
        Design.of(DESIGN),
        assets=16,
        days=100,
        every=EVERY,
        step="1min",
        session=SESSION,
        tz="America/New_York",
        start="2024-01-02",
        seed=seed,
        backend=backend,
    )


def planted_beside_found(
    universe: Universe, daily: pd.DataFrame, jumps: pd.DataFrame, cojumps: pd.DataFrame
) -> str:
    """The truth beside a scan's tables: the market's jumps, some of the stocks' own, and totals."""
    panel = universe.panel(range(universe.assets))
    truth, index = panel.truth, panel.names[0]
    table = _side_by_side(truth.jumps, jumps, universe.tz)
    common, own = (table[table["kind"] == kind] for kind in ("market", "own"))
    listed = set(_on_the_clock(cojumps["start"], universe.tz))
    events = set(common.index.get_level_values("start"))
    nights = truth.daily.merge(daily[["symbol", "date", "overnight_jump"]])
    gapped, flagged = nights["overnight_jump_size"] != 0, nights["overnight_jump"].eq(True)
    found = table.dropna(subset=["kind", "called"])
    quiet = truth.daily["n_jumps"].eq(0).sum()
    totals = [
        ("", "planted", "found", "false alarms"),
        ("market jumps", len(events), len(events & listed), len(listed - events)),
        ("own jumps", len(own), own["found"].count(), table["planted"].isna().sum()),
        ("overnight jumps", gapped.sum(), (gapped & flagged).sum(), (flagged & ~gapped).sum()),
    ]
    return "\n".join(
        [
            f"Simulated {universe.assets - 1} stocks in {_SECTORS} sectors and their index, "
            f"{index}, for {len(universe.dates)} days of {EVERY} returns, and scanned them.",
            "",
            "The market's jumps:",
            *_market_lines(common, index, listed),
            "",
            "The first of the stocks' own jumps:",
            *_own_lines(own.sort_index(level="start").head(_OWN_JUMPS_SHOWN)),
            "",
            *("{:<16}{:>8}{:>7}{:>14}".format(*line) for line in totals),
            "",
            f"Told the market from the stock in {(found['kind'] == found['called']).sum()} of "
            f"{len(found)} flagged returns that hold a jump.",
            f"A level of {ALPHA:.0%} expects about {ALPHA * quiet:.0f} false alarms in {quiet:,} "
            "asset-days without a jump.",
            "A found return also holds its interval's ordinary move, which can hide a small jump.",
        ]
    )


def _on_the_clock(times: pd.Series, tz: str) -> pd.Series:
    return times.dt.tz_convert(tz).dt.strftime("%Y-%m-%d %H:%M")


def _side_by_side(planted: pd.DataFrame, found: pd.DataFrame, tz: str) -> pd.DataFrame:
    """A row for each asset's interval that holds a planted jump or a flagged return."""
    import pandas as pd

    truth, scan = (
        jumps.groupby([jumps["symbol"].astype(str), _on_the_clock(jumps["start"], tz)])
        for jumps in (planted, found)
    )
    columns = {
        "planted": truth["size"].sum(),
        "kind": truth["kind"].min(),  # "market" where an interval holds both kinds
        "found": scan["return"].first(),
        "pvalue": scan["pvalue"].first(),
        "called": scan["kind"].first().astype(object),
    }
    return pd.DataFrame(columns).sort_index()


def _market_lines(common: pd.DataFrame, index: str, listed: set[str]) -> list[str]:
    lines = [f"{'interval from':<16}{'planted':>9}{'assets flagged':>16}{'as market':>11}  cojump"]
    for start, assets in common.groupby("start"):
        flagged, called = assets["found"].count(), assets["called"].eq("market").sum()
        lines.append(
            f"{start:<16}{assets['planted'][index, start]:>+9.2%}{flagged:>16}{called:>11}  "
            + ("listed" if start in listed else "missed")
        )
    return lines


def _own_lines(own: pd.DataFrame) -> list[str]:
    lines = [f"{'interval from':<18}{'symbol':<6}{'planted':>9}{'found':>9}{'p-value':>9}  kind"]
    for (symbol, start), planted, _, found, pvalue, called in own.itertuples():
        verdict = f"{found:>+9.2%}{pvalue:>9.0e}  {called}" if found == found else f"{'missed':>9}"
        lines.append(f"{start:<18}{symbol:<6}{planted:>+9.2%}{verdict}")
    return lines
