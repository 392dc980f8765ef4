"""The names under which parts, and the papers' combinations of them, can be asked for."""

from __future__ import annotations

from gpujump.simulation.drift import Drift
from gpujump.simulation.events import DriftBurst, Overnight, VolatilityJump
from gpujump.simulation.frictions import (
    Diurnal,
    InfrequentTrading,
    LostReturns,
    Noise,
    Periodicity,
    Ticks,
    UShape,
)
from gpujump.simulation.jumps import FixedCount, Poisson, TemperedStable
from gpujump.simulation.market import Market
from gpujump.simulation.models import (
    Brownian,
    Garch,
    Heston,
    OneFactor,
    StableVolatility,
    TwoFactor,
)
from gpujump.simulation.parts import Part

PARTS: dict[str, type[Part]] = {
    part.name: part
    for part in (
        *(Brownian, Heston, OneFactor, TwoFactor, StableVolatility, Garch, Market, Drift),
        *(Poisson, FixedCount, TemperedStable, VolatilityJump, DriftBurst, Overnight),
        *(Diurnal, UShape, Periodicity, Noise, InfrequentTrading, LostReturns, Ticks),
    )
}

# An option given to a preset goes to the first of its parts that has it.
PRESETS = {
    "merton": "brownian + poisson",
    # A jump of 8 standard deviations of a five-minute return, which sets off volatility
    "news": "count(n=1, uniform=[8 / 78**0.5, 8 / 78**0.5], scale=spot) + volatility_jump",
    # Theodosiou and Zikes (2011), Tables 1, 4 and 5
    "ll1f_slow": "ll1f(alpha=-0.00137)",
    "ll1f_fast": "ll1f(alpha=-1.386)",
    "ll1f_faj": "ll1f + poisson(rate=1, sd=0.015)",
    "ll1f_iaj": "ll1f + tempered_stable",
    # Schulz (2010), footnote 9
    "heston_large_jumps": "heston + poisson(rate=0.058, sd=0.1)",
    "heston_small_jumps": "heston + poisson(rate=0.058, sd=0.0134)",
    # Boudt, Croux and Laurent (2011), section 2.3, with m = 0.1 and m = 1
    "garch_small_jumps": "garch + poisson(uniform=[0.1**0.5, 2 * 0.1**0.5], scale=spot)",
    "garch_large_jumps": "garch + poisson(uniform=[1, 2], scale=spot)",
    # Laurent and Shi (2019), equations 14 and 17
    "garch_ls": "garch(theta=1, eta=(2 * 0.296 * 0.035)**0.5, start=mean)",
    "garch_ls_jump": "garch_ls + count(n=1, mean=-0.6, scale=spot)",
}


def catalogue() -> str:
    """Each part with its defaults and its summary, then each preset."""
    lines = []
    for part in PARTS.values():
        summary = (part.__doc__ or "").partition("\n")[0].replace("`", "")
        lines += [str(part()), f"    {summary}"]
    presets = (f"{name} = {parts}" for name, parts in PRESETS.items())
    return "\n".join([*lines, "", "Presets, which take the options of their parts:", *presets])
