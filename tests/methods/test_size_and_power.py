"""Rejection rates on simulated days: every option value, then the papers' own figures."""

import math

import numpy as np
import pytest

from tests.methods.days import gaussian, rejection_rate, with_zeros

pytestmark = pytest.mark.filterwarnings("ignore:.*outermost quantile")

WINDOW_OPTIONS = [
    "", "stagger=1", "stagger=3", "centre=mean", "centre=median", "zeros=sustain",
    "zeros=sustain, sustainer=mean", "zeros=sustain, centre=median", "zeros=sustain, c=5",
    "tail=both",
]  # fmt: skip
OPTIONS = {
    "bns": [
        *WINDOW_OPTIONS, "iv=tpv", "iv=qpv", "iq=qpq", "form=ratio", "form=log", "form=linear",
        "iq_scaling=asymptotic",
    ],
    "cpr": [*WINDOW_OPTIONS, "c=4", "c=5"],
    "med": [*WINDOW_OPTIONS, "iq=minrq"],
    "min": [*WINDOW_OPTIONS, "iq=medrq"],
    "jo": ["", "terms=6", "form=log", "form=linear", "noise=true", "noise=true, form=linear",
           "noise=true, form=log", "tail=upper"],
    "asj": ["", "p=3", "p=2.5", "k=3", "k=4", "c=4", "c=5"],
    "pz": ["", "p=4", "c=4", "noise=true", "noise=true, p=4", "seed=1", "tau=0.1", "tail=both"],
    "bj": [
        "", "pairs=2", "pairs=3", "r=1", "r=2", "r=2.5", "r=6", "form=log", "form=linear",
        "correction=divide", "correction=none", "variance=finite", "scaling=asymptotic",
        "quantiles=[0.05, 0.2]", "quantiles=[0.05, 0.2], weights=[0.5, 0.5]", "tail=lower",
    ],
}  # fmt: skip
VARIANTS = [f"{name}({options})" for name, listed in OPTIONS.items() for options in listed]
OTHER_TAILS = [f"{name}(tail=lower)" for name in ("bns", "cpr", "med", "min", "jo", "pz")]
OTHER_TAILS += ["asj(tail=upper)", "asj(tail=both)", "bj(tail=upper)"]


@pytest.fixture(scope="module")
def calm():
    return gaussian(3000, 1200)


@pytest.fixture(scope="module")
def jumpy(calm):
    returns = calm[:200].copy()
    returns[np.arange(200), np.arange(200) * 6] += 0.03
    return returns


@pytest.mark.parametrize("method", VARIANTS + OTHER_TAILS)
def test_size_is_near_the_level(calm, method):
    # The standard error is 0.004; the rest is for distortion at 1200 returns.
    assert 0.025 < rejection_rate(calm, method, 0.05) < 0.075


@pytest.mark.parametrize("method", VARIANTS)
def test_a_planted_jump_is_found(jumpy, method):
    assert rejection_rate(jumpy, method, 0.05) > 0.9


@pytest.mark.parametrize("pairs", range(4, 16))
def test_size_with_many_pairs_errs_on_the_safe_side(calm, pairs):
    assert 0.01 < rejection_rate(calm[:1500], f"bj(pairs={pairs})", 0.05) < 0.075


@pytest.mark.parametrize("name", ["bns", "cpr", "med", "min"])
def test_the_automatic_stagger_errs_on_the_safe_side(name):
    returns = gaussian(3000, 90)
    assert 0.005 < rejection_rate(returns, f"{name}(stagger=auto)", 0.05) < 0.05
    returns[:, 30] += 0.03
    assert rejection_rate(returns, f"{name}(stagger=auto)", 0.05) > 0.8


@pytest.mark.parametrize(
    "method", ["bns(stagger=1)", "med(stagger=1)", "jo(noise=true)", "pz(noise=true)"]
)
def test_size_under_independent_noise(calm, method):
    noise = np.random.default_rng(2).normal(0, 0.01 * math.sqrt(0.001), (len(calm), 1201))
    assert 0.025 < rejection_rate(calm + np.diff(noise), method, 0.05) < 0.075


def test_size_of_the_daily_sustainer_with_zeros():
    returns = with_zeros(gaussian(3000, 390), 0.25)
    assert 0.025 < rejection_rate(returns, "bns(zeros=sustain, sustainer=mean)", 0.05) < 0.075


def assert_published(returns, level, rates, published_days):
    """Each rate is within 3.5 standard errors of the difference, and the rounding of print."""
    for method, published in rates.items():
        found = rejection_rate(returns, method, level)
        pooled = (found + published) / 2
        error = math.sqrt(pooled * (1 - pooled) * (1 / len(returns) + 1 / published_days))
        assert abs(found - published) < 3.5 * error + 5e-4, (method, found, published)


# Percent at 1 and 5 minutes.
TABLE_16 = {
    "bns": (2.52, 4.20), "bns(iq=qpq)": (2.71, 4.55),
    "bns(iv=tpv)": (1.95, 3.26), "bns(iv=tpv, iq=qpq)": (2.30, 4.01),
    "bns(iv=qpv)": (1.45, 1.95), "bns(iv=qpv, iq=qpq)": (2.03, 3.33),
    "cpr": (3.16, 6.91), "cpr(c=4)": (2.60, 4.74), "cpr(c=5)": (2.54, 4.32),
    "med(iq=minrq)": (2.68, 4.12), "med": (2.33, 3.97),
    "jo": (3.39, 8.48), "jo(terms=6)": (4.20, 11.79),
    "asj": (3.56, 0.64), "asj(c=4)": (0.91, 0.23), "asj(c=5)": (0.35, 0.07),
    "pz(c=2.3)": (57.44, 36.04), "pz": (10.39, 7.94), "pz(c=4)": (1.20, 1.17),
}  # fmt: skip


@pytest.mark.parametrize(("column", "n"), [(0, 390), (1, 78)])
def test_theodosiou_zikes_table_16(column, n):
    # The paper's volatility factor hardly moves within a day, so it is left out.
    t = (np.arange(n) + 0.5) / n
    returns = gaussian(15_000, n) * 0.0795 * (np.exp(2.5 * t) + np.exp(3.2 * (1 - t)))
    rates = {method: percent[column] / 100 for method, percent in TABLE_16.items()}
    assert_published(returns, 0.01, rates, 50_000)


@pytest.mark.parametrize(
    ("share", "plain", "sustained"),
    [
        (0, [0.952, 0.949, 0.956, 0.949], [0.952, 0.949, 0.956, 0.949]),
        (0.1, [0.680, 0.673, 0.856, 0.877], [0.949, 0.945, 0.957]),
        (0.25, [0.199, 0.185, 0.618, 0.663], [0.947, 0.944, 0.949]),
        (0.5, [0.010, 0.003, 0.333, 0.260], [0.960, 0.957, 0.953]),
    ],
)
def test_schulz_table_1_days_without_a_jump(share, plain, sustained):
    # The paper's sustained MedRV rates with zeros do not follow from its formula.
    names = ["bns", "cpr", "min", "med"]
    rates = {name: 1 - rate for name, rate in zip(names, plain, strict=True)}
    rates |= {f"{name}(zeros=sustain)": 1 - r for name, r in zip(names, sustained, strict=False)}
    assert_published(with_zeros(gaussian(15_000, 90), share), 0.05, rates, 7200)


@pytest.mark.parametrize(
    ("share", "published"), [(0, [0.966, 0.971, 0.959, 0.966]), (0.5, [0.971, 0.973, 0.966, 0.977])]
)
def test_schulz_table_1_days_with_a_jump(share, published):
    returns = with_zeros(gaussian(3000, 90, deviation=0.0073), share)
    returns[:, 45] += np.random.default_rng(3).normal(0, 0.1, len(returns))
    methods = [f"{name}(zeros=sustain)" for name in ("bns", "cpr", "min", "med")]
    assert_published(returns, 0.05, dict(zip(methods, published, strict=True)), 442)


@pytest.mark.parametrize(
    ("share", "published"), [(0, 0.984), (0.1, 0.899), (0.25, 0.616), (0.5, 0.277)]
)
def test_schulz_mosler_rates_of_an_independent_prototype(share, published):
    returns = with_zeros(gaussian(4000, 90), share)
    assert_published(returns, 0.05, {"bns(stagger=auto)": 1 - published}, 8000)


BNS = "bns(iq=qpq, iq_scaling=asymptotic, tail=both, form={})".format


@pytest.mark.parametrize(
    ("n", "rates"),
    [
        (50, {"bj": 0.048, "bj(r=1)": 0.033, "bj(r=2)": 0.022, "bj(pairs=2, r=2)": 0.007,
              "bj(form=log)": 0.018, "bj(form=linear)": 0.040, "bj(pairs=5, r=1)": 0.064,
              BNS("linear"): 0.082, BNS("log"): 0.074, BNS("ratio"): 0.069,
              BNS("adjusted"): 0.044}),
        (250, {"bj": 0.049, "bj(form=log)": 0.039, "bj(form=linear)": 0.046, "bj(r=6)": 0.057,
               "bj(pairs=2, r=2)": 0.037, "bj(pairs=5, r=3)": 0.015,
               BNS("ratio"): 0.054, BNS("adjusted"): 0.046}),
    ],
)  # fmt: skip
def test_bos_janus_table_3(n, rates):
    assert_published(gaussian(20_000, n), 0.05, rates, 100_000)


@pytest.mark.parametrize(
    ("n", "jumps", "kappa", "published"),
    [
        (50, 1, 0.5, [0.339, 0.042, 0.192, 0.357]),
        (250, 1, 0.5, [0.616, 0.519, 0.434, 0.559]),
        (250, 3, 0.25, [0.688, 0.522, 0.392, 0.516]),
    ],
)
def test_bos_janus_table_4(n, jumps, kappa, published):
    returns, generator = gaussian(10_000, n), np.random.default_rng(4)
    for _ in range(jumps):
        places = np.arange(len(returns)), generator.integers(n, size=len(returns))
        returns[places] += generator.normal(0, 0.01 * kappa, len(returns))
    methods = ["bj", "bj(pairs=2, r=2)", BNS("adjusted"), "jo(terms=6)"]
    assert_published(returns, 0.05, dict(zip(methods, published, strict=True)), 100_000)
