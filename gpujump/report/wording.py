"""What the numbers mean, in plain words."""

from __future__ import annotations

from gpujump.panel.notes import counted
from gpujump.report.findings import Findings, Signature

# A count of flags that chance reaches this often is not called an excess.
_ORDINARY = 0.05
_SLOPED = 0.1
_FEW_DAYS = 100
_FEW_FLAGS = 10

STATUS = {
    "ok": "tested",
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
    from scipy.special import betainc

    if not jumped:
        return "This scan flagged none."
    if betainc(jumped, tested - jumped + 1, alpha) >= _ORDINARY:  # the binomial's upper tail
        return f"This scan flagged {jumped:,}, which chance alone could explain."
    excess = f"This scan flagged {jumped:,}, more than chance explains."
    if jumped < _FEW_FLAGS:
        return excess
    false = max(alpha * tested / jumped, 0.01)
    return f"{excess} Expect up to about {false:.0%} of them to be false alarms."


def discoveries(found: Findings) -> str:
    count = int(found.of_dates("discoveries").sum())
    return (
        f"For a stricter list, take the {counted(count, 'asset-day')} whose qvalue is below "
        f"{found.alpha:g}: that column allows for testing many symbols on each date."
    )


def cojump_chance(found: Findings) -> str:
    dates = int((found.by_date.tested > 1).sum())
    return (
        "A cojump is an interval in which more symbols jumped than they would by coincidence. "
        f"Chance alone would give one on up to about {level(found.alpha)} of dates, "
        f"or {about(found.alpha * dates)} of these {dates:,}."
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
