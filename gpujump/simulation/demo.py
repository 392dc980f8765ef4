"""A small universe with known jumps, and what a scan finds in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gpujump.simulation.design import Design
from gpujump.simulation.universe import Universe

if TYPE_CHECKING:
    import pandas as pd

DESIGN = "ll1f + diurnal + poisson(rate=0.06, uniform=[0.4, 1.6], scale=daily)"
SESSION, EVERY, ALPHA = "09:30-16:00", "5min", 0.01


def demo_universe(seed: int, backend: str) -> Universe:
    return Universe.of(
        Design.of(DESIGN),
        assets=5,
        days=100,
        every=EVERY,
        step="30s",
        session=SESSION,
        tz="America/New_York",
        start="2024-01-02",
        seed=seed,
        backend=backend,
    )


def planted_beside_found(universe: Universe, found: pd.DataFrame) -> str:
    """A line for each interval with a planted jump or one of a scan's, and the totals."""
    truth = universe.panel(range(universe.assets)).truth
    table = _side_by_side(truth.jumps, found, universe.tz)
    planted, flagged = table["planted"].notna(), table["found"].notna()
    quiet = truth.daily["n_jumps"].eq(0).sum()
    return "\n".join(
        [
            f"Simulated {universe.assets} assets for {len(universe.dates)} days of {EVERY} "
            "returns, with moving volatility and a few jumps, and scanned them.",
            "",
            *_lines(table),
            "",
            f"Planted {planted.sum()} jumps and found {(planted & flagged).sum()}. "
            f"False alarms: {(flagged & ~planted).sum()}, where a level of {ALPHA:.0%} a day "
            f"expects about {ALPHA * quiet:.0f} in {quiet} days without a jump.",
            "A found return also holds its interval's ordinary move, which can hide a small jump.",
        ]
    )


def _side_by_side(planted: pd.DataFrame, found: pd.DataFrame, tz: str) -> pd.DataFrame:
    import pandas as pd

    def by_interval(jumps: pd.DataFrame, column: str) -> pd.Series:
        starts = jumps["start"].dt.tz_convert(tz).dt.strftime("%Y-%m-%d %H:%M")
        return jumps[column].groupby([jumps["symbol"].astype(str), starts]).sum()

    columns = {
        "planted": by_interval(planted, "size"),
        "found": by_interval(found, "return"),
        "pvalue": by_interval(found, "pvalue"),
    }
    return pd.DataFrame(columns).sort_index()


def _lines(table: pd.DataFrame) -> list[str]:
    def cell(value: float, form: str) -> str:
        return f"{value:{form}}" if value == value else "-"

    lines = [f"{'symbol':<8}{'interval from':<16}{'planted':>9}{'found':>9}{'p-value':>10}"]
    for (symbol, start), planted, found, pvalue in table.itertuples():
        verdict = "missed" if found != found else "false alarm" if planted != planted else ""
        numbers = f"{cell(planted, '+.2%'):>9}{cell(found, '+.2%'):>9}{cell(pvalue, '.0e'):>10}"
        lines.append(f"{symbol:<8}{start:<16}{numbers}  {verdict}".rstrip())
    return lines
