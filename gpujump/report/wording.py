"""What the numbers mean, in plain words."""

from __future__ import annotations

import math

import numpy as np

from gpujump.crosssection.market import FEWEST_ASSETS
from gpujump.panel.notes import counted
from gpujump.report.findings import Findings, Signature
from gpujump.report.markup import shown
from gpujump.report.outlook import LEVEL, Outlook
from gpujump.report.time_of_day import moment_text, optional, when
from gpujump.results import summary

# A count of flags that chance reaches this often is not called an excess.
_ORDINARY = 0.05
_SLOPED = 0.1
_FEW_DAYS = 100
_FEW_FLAGS = 10
_SYMBOLS_NAMED = 20

EARLIER_RELEASE = "The release that wrote this result did not look for this. Scan the prices again."

STATUS = {
    "ok": "tested",
    "crosses_zero": "the price crossed zero, so it has no log returns",
    "flat": "the price never moved",
    "non_finite": "a return is infinite",
    "too_few_returns": "too few returns to test",
    "too_many_zeros": "too few price changes to test",
}
PROFILE = {
    "own": "the symbol's own",
    "universe": "that of all symbols together",
    "smooth": "a smooth curve",
}


def level(alpha: float) -> str:
    return f"{100 * alpha:.6g}%"


def about(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"


def chance(found: Findings) -> list[str]:
    """How many flags chance alone would give, and what that makes of those that were raised."""
    if not found.tested:
        return ["No asset-day could be tested, so nothing was flagged. Data quality says why."]
    expected, tested = found.alpha * found.tested, counted(found.tested, "asset-day")
    return [
        f"Chance alone would flag about {about(expected)} of the {tested} tested."
        if expected >= 1
        else f"Chance alone would give {about(expected)} flags, on average, in {tested}.",
        f"That is because the test, by design, also flags about {level(found.alpha)} of the days "
        "on which nothing jumped. " + _verdict(found.jumped, found.tested, found.alpha),
    ]


def _verdict(jumped: int, tested: int, alpha: float) -> str:
    if not jumped:
        return "This scan flagged none."
    if jumped <= alpha * tested or _upper_tail(jumped, tested, alpha) >= _ORDINARY:
        return f"This scan flagged {jumped:,}, which chance alone could explain."
    excess = f"This scan flagged {jumped:,}, more than chance explains."
    if jumped < _FEW_FLAGS:
        return excess
    false = max(alpha * tested / jumped, 0.01)
    return f"{excess} Expect up to about {false:.0%} of them to be false alarms."


def _upper_tail(least: int, trials: int, chance: float) -> float:
    """Of the binomial, from above its mean: ten standard deviations hold all that matters."""
    counts = np.arange(least, min(least + 10 * math.isqrt(least) + 20, trials))
    ways = math.lgamma(trials + 1) - math.lgamma(least + 1) - math.lgamma(trials - least + 1)
    first = math.exp(ways + least * math.log(chance) + (trials - least) * math.log1p(-chance))
    return first * (1 + np.cumprod((trials - counts) / (counts + 1) * chance / (1 - chance)).sum())


def latest_date(found: Findings) -> str:
    return summary.latest_date(found.result._overview, _SYMBOLS_NAMED, shown)


def largest_moves(found: Findings) -> dict[str, str]:
    """The largest of each kind, by the anchor of its section."""
    moves, tz = {}, found.result.run["tz"]
    for row in found.shown("gaps")[:1].to_pylist():
        move = (
            f"{shown(row['symbol'])} {row['overnight']:+.2%} at the open of {row['date']:%Y-%m-%d}"
        )
        moves["overnight"] = move + _because(row["overnight_event"])
    for anchor, name in (("largest-jumps", "largest"), ("market", "market")):
        if len(first := found.shown(name)[:1]):
            (date,), (start,), _ = when(first, tz)
            who = "The market" if name == "market" else shown(first["symbol"][0].as_py())
            move = f"{who} {first['return'][0].as_py():+.2%} at {moment_text(date, start)}"
            move += ", a suspect price" if optional(first, "suspect")[0] else ""
            moves[anchor] = move + _because(optional(first, "event")[0])
    return moves


def _because(event: str | None) -> str:
    return f" ({shown(event)})" if event else ""


def gaps(found: Findings) -> str:
    flagged, nights = found.total("gaps"), found.total("nights")
    return (
        "A gap is the log return from one trading day's close to the next open. It is flagged when "
        "it is too large for the symbol's recent volatility, allowing for fat tails: on "
        f"{flagged:,} of {counted(nights, 'night')} tested ({flagged / nights:.1%})."
    )


def splits(found: Findings) -> str:
    return (
        f"Not flagged: {counted(found.total('splits'), 'gap')} at the ratio of a split. A crash by "
        "half looks the same, so check them. --adjustments FILE settles splits and dividends."
    )


def market_name(found: Findings) -> str:
    return shown(found.market_symbol) if found.market_symbol else "a robust mean of the symbols"


def no_market(found: Findings) -> str:
    if found.is_version_1:
        return EARLIER_RELEASE
    if found.market_symbol:
        return f"The market, {market_name(found)}, has no day that could be used."
    return (
        "This scan has no market. To tell its jumps from a symbol's own, name one with "
        f"--market SYMBOL, or scan {FEWEST_ASSETS} or more symbols on one clock."
    )


def market(found: Findings) -> str:
    jumps, followers = found.total("market_jumps"), found.total("market:followers")
    who = f"The market is {market_name(found)}."
    if not jumps:
        return f"{who} It never jumped."
    return (
        f"{who} It jumped {'once' if jumps == 1 else f'{jumps:,} times'}, which accounts for "
        f"{followers:,} of the symbols' {counted(int(found.of_symbols('n_jumps').sum()), 'jump')}"
        f"{', its own among them' if found.market_symbol else ''}. "
        "Each is one event, however many symbols went with it."
    )


def forecast(found: Findings, outlook: Outlook) -> str:
    which = ""
    if len(outlook.symbols) < len(found.symbols):
        first = "the market and " * (found.market_symbol in outlook.symbols)
        which = f" Shown are {first}the symbols that jumped last."
    inside, days = outlook.coverage()
    record = (
        f" The {LEVEL:.0%} range held {inside / days:.0%} of {days:,} outcomes." if days else ""
    )
    return (
        f"Each day's volatility from open to close, forecast from the days before it.{which}"
        f"{record} The model is a pooled HAR in logs, fitted to what is shown here; gpujump "
        "forecast uses the whole result, so its numbers differ a little."
    )


def no_forecast(found: Findings) -> str:
    if found.is_version_1:
        return EARLIER_RELEASE
    return (
        "There is too little recent history for a forecast. It takes 22 whole days of a symbol, "
        "and then 32 more asset-days to fit the model."
    )


def discoveries(found: Findings) -> str:
    count = int(found.of_dates("discoveries").sum())
    return (
        f"For a stricter list, take the {counted(count, 'asset-day')} whose qvalue is below "
        f"{found.alpha:g}: that column allows for testing many symbols on each date."
    )


def cojump_chance(found: Findings) -> str:
    dates = int((found.by_date.tested > 1).sum())
    chance = (
        f"chance alone would give one on up to about {level(found.alpha)} of dates, "
        f"or {about(found.alpha * dates)} of these {dates:,}."
    )
    if found.result.run["options"].get("cojumps", "independent") == "independent":
        return (
            "A cojump is an interval in which more symbols jumped than independent ones would. "
            f"For those, {chance} Correlated symbols give more, unless scanned with "
            "--cojumps market."
        )
    mean = "the symbols' mean return jumped, even if none did alone, or in which "
    return (
        f"A cojump is an interval in which {mean * (len(found.symbols) >= FEWEST_ASSETS)}"
        "more symbols clearly jumped than coincidence explains. However correlated they are, "
        + chance
    )


def signature(curve: Signature) -> str:
    if len(curve.labels) < 2 or not curve.volatility[-1] > 0:
        return "There are too few returns to compare sampling intervals."
    excess = curve.volatility[0] / curve.volatility[-1] - 1
    gap = f"{abs(excess):.0%} {'above' if excess > 0 else 'below'}"
    gap = gap if abs(excess) >= 0.01 else "within 1% of"
    fact = f"Volatility at {curve.labels[0]} is {gap} that at {curve.labels[-1]}."
    if curve.days < _FEW_DAYS:
        return f"{fact} That rests on too few days to mean much."
    if excess > _SLOPED:
        return f"{fact} That suggests bid-ask bounce or other noise: try a longer --every."
    if excess < -_SLOPED:
        return f"{fact} That suggests stale prices or trends within the day: try a longer --every."
    return f"{fact} A flat curve like this shows little sign of microstructure noise."


def status(name: str) -> str:
    test = name.removesuffix("_undefined")
    return STATUS.get(name, name if test == name else f"tested, but {test} gave no value")
