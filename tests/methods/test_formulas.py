"""Every method against a loop that reads like its paper, and against R highfrequency."""

import math
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gpujump as gj
from gpujump.engine.philox import philox
from gpujump.methods.base import ReturnTest
from gpujump.methods.quantile_design import design_of, difference_variance
from gpujump.methods.registry import method_classes, parse_method
from tests.methods import naive
from tests.methods.days import as_lists, awkward, first_columns, gaussian

pytestmark = pytest.mark.filterwarnings("ignore:.*outermost quantile")

RETURNS = awkward()
DAYS = as_lists(RETURNS)


def each(formula, *arguments, **options):
    return lambda: [formula(day, *arguments, **options) for day in DAYS]


def each_centred(centre, formula, *arguments):
    return each(lambda day: formula(naive.centred(day, centre), *arguments))


@cache
def variances(c=3, skip_zeros=False, centre="none"):
    return naive.local_variances(DAYS, c, skip_zeros, centre)


def with_variance(formula, *key):
    return lambda: [formula(*pair) for pair in zip(DAYS, variances(*key), strict=True)]


def neighbour_test(r, terms, iq_terms, lag=1):
    iv, iq = naive.neighbour(r, terms, 2, lag), naive.neighbour(r, iq_terms, 4, lag)
    return naive.variation_test(r, iv, iq, {2: 1.81, 3: 0.96}[terms])


def cpr(r, variance, c=3, lag=1, centre="none"):
    r = naive.centred(r, centre)
    iv, iq = (naive.threshold_multipower(r, variance, c, *o, lag) for o in [(2, 2), (3, 4)])
    return naive.variation_test(r, iv, iq, naive.theta(2))


def sustained_test(raw, variance, centre="none", **options):
    estimate = partial(naive.sustained_multipower, raw, variance, centre=centre, **options)
    r = naive.centred(raw, centre, keep_zeros=True)
    return naive.variation_test(r, estimate(2, 2), estimate(3, 4), naive.theta(2))


def sustained_neighbour_test(raw, variance, terms):
    iv, iq = (naive.sustained_neighbour(raw, variance, terms, power) for power in (2, 4))
    return naive.variation_test(raw, iv, iq, {2: 1.81, 3: 0.96}[terms])


def randomised(formula, seed=0, **options):
    def signs(row):
        low, high = map(int, philox(11 << 32, row, seed))
        return [1 if (low + (high << 64)) >> i & 1 else -1 for i in range(128)]

    return lambda: [formula(day, signs(row), **options) for row, day in enumerate(DAYS)]


def design(pairs):
    return design_of(pairs).quantiles, design_of(pairs).weights


def bj(r, power=4, pairs=1, form="ratio"):
    omega = difference_variance(design_of(pairs), power)
    return naive.bj(r, power, *design(pairs), omega, form)


def moments():
    yield "rq", each(naive.rq)
    yield "rs_up", each(lambda r: sum(x * x for x in r if x > 0))
    yield "rs_down", each(lambda r: sum(x * x for x in r if x < 0))
    yield "skew", each(lambda r: math.sqrt(len(r)) * sum(x**3 for x in r) / naive.rv(r) ** 1.5)
    yield "kurt", each(lambda r: len(r) * sum(x**4 for x in r) / naive.rv(r) ** 2)
    for centre in ("none", "mean", "median"):
        yield f"rv(centre={centre})", each_centred(centre, naive.rv)
        yield f"bv(centre={centre})", each_centred(centre, naive.multipower, 2, 2)
        yield f"medrv(centre={centre})", each_centred(centre, naive.neighbour, 3, 2)
        yield f"trv(centre={centre})", each_centred(centre, naive.trv)
        yield f"bns(centre={centre})", each_centred(centre, naive.bns)
    yield "trv(c=2, exponent=0.4)", each(naive.trv, 2, 0.4)


def multipower():
    for name, order in {"bv": (2, 2), "tpv": (3, 2), "qpv": (4, 2), "tpq": (3, 4)}.items():
        yield f"{name}(stagger=2)", each(naive.multipower, *order, 3)
    yield "qpq", each(naive.multipower, 4, 4)
    for terms, power in [(1, 3), (5, 2), (7, 4), (3, 2.5)]:
        yield f"mpv(terms={terms}, power={power})", each(naive.multipower, terms, power)
    for form in ("adjusted", "ratio", "log", "linear"):
        for iv_terms, iv in enumerate(["bv", "tpv", "qpv"], 2):
            for iq_terms, iq in enumerate(["tpq", "qpq"], 3):
                yield (
                    f"bns(iv={iv}, iq={iq}, form={form})",
                    each(naive.bns, iv_terms, iq_terms, form),
                )
    yield "bns(stagger=1)", each(naive.bns, lag=2)
    yield "bns(stagger=auto)", each(lambda r: naive.bns(r, lag=naive.schulz_mosler_lag(r)))
    yield "bv(stagger=auto)", each(lambda r: naive.multipower(r, 2, 2, naive.schulz_mosler_lag(r)))


def neighbours():
    for terms, name in enumerate(["min", "med"], 2):
        for lag in (1, 2):
            yield f"{name}rv(stagger={lag - 1})", each(naive.neighbour, terms, 2, lag)
            yield f"{name}rq(stagger={lag - 1})", each(naive.neighbour, terms, 4, lag)
            for iq_terms, iq in enumerate(["minrq", "medrq"], 2):
                text = f"{name}(iq={iq}, stagger={lag - 1})"
                yield text, each(neighbour_test, terms, iq_terms, lag)


def threshold():
    for text, order in {"tbv": (2, 2), "ttpq": (3, 4), "tmpv(terms=4, power=3)": (4, 3)}.items():
        yield text, with_variance(lambda r, v, o=order: naive.threshold_multipower(r, v, 3, *o))
    yield "cpr", with_variance(cpr)
    yield "cpr(c=2, stagger=1)", with_variance(partial(cpr, c=2, lag=2), 2)
    yield "cpr(centre=median)", with_variance(partial(cpr, centre="median"), 3, False, "median")


def sustained():
    for name, (terms, power, c) in {
        "bv": (2, 2, None), "tpq": (3, 4, None), "tbv": (2, 2, 3), "ttpq": (3, 4, 3)
    }.items():  # fmt: skip
        for sustainer in ("local", "mean"):
            options = {"terms": terms, "power": power, "c": c, "local": sustainer == "local"}
            estimate = partial(naive.sustained_multipower, **options)
            yield f"{name}(zeros=sustain, sustainer={sustainer})", with_variance(estimate, 3, True)
    for terms, name in enumerate(["min", "med"], 2):
        for power, end in [(2, "rv"), (4, "rq")]:
            estimate = partial(naive.sustained_neighbour, terms=terms, power=power)
            yield f"{name}{end}(zeros=sustain)", with_variance(estimate, 3, True)
            yield f"{name}{end}(zeros=sustain, sustainer=mean)", each(estimate, None)
        test = partial(sustained_neighbour_test, terms=terms)
        yield f"{name}(zeros=sustain)", with_variance(test, 3, True)
    yield "bns(zeros=sustain, stagger=1)", with_variance(partial(sustained_test, lag=2), 3, True)
    for centre in ("none", "mean", "median"):
        test = partial(sustained_test, c=3, centre=centre)
        yield f"cpr(zeros=sustain, centre={centre})", with_variance(test, 3, True, centre)


def swap():
    yield "swv", each(naive.swv)
    for form in ("ratio", "log", "linear"):
        yield f"jo(form={form}, noise=true)", each(naive.jo_noise, form)
        for terms in (4, 6):
            yield f"jo(form={form}, terms={terms})", each(naive.jo, terms, form)


def truncation():
    yield "asj", each(naive.asj, 160 / 3)
    yield "asj(p=3, k=3, c=2)", lambda: each(naive.asj, naive.asj_constant(3, 3), 3, 3, 2)()
    yield "pz", randomised(naive.pz)
    yield "pz(p=4, c=2.3, seed=9, tau=0.1)", randomised(naive.pz, 9, p=4, c=2.3, tau=0.1)
    yield "pz(noise=true, c=1.5)", randomised(naive.pz_noise, c=1.5)


def quantile():
    yield "moment_pv(r=0.7)", each(naive.moment_pv, 0.7)
    yield "quantile_pv", each(naive.quantile_pv, 2, *design(1))
    yield "quantile_pv(scaling=asymptotic)", each(naive.quantile_pv, 2, *design(1), finite=False)
    for correction in ("subtract", "divide", "none"):
        text = f"quantile_pv(r=3.5, pairs=3, correction={correction})"
        yield text, each(naive.quantile_pv, 3.5, *design(3), correction)
    own = "quantile_pv(quantiles=[0.1, 0.3], weights=[0.25, 0.75])"
    yield own, each(naive.quantile_pv, 2, (0.1, 0.3), (0.25, 0.75))
    for form in ("ratio", "log", "linear"):
        yield f"bj(form={form})", each(bj, form=form)
    yield "bj(pairs=2, r=1)", each(bj, 1, 2)


def noise():
    for s in (1, 3):
        yield f"noise_var(s={s})", each(naive.noise_variance, s)
    for centre in ("none", "mean", "median"):
        yield f"pav(centre={centre})", each(naive.pav, centre=centre)
    yield "pav(scaling=asymptotic)", each(naive.pav, form="asymptotic")
    yield "pav(gamma1=0.5, gamma2=2.5, s=2)", each(naive.pav, 0.5, 2.5, 2)
    for flat_top in (False, True):
        yield f"rk(flat_top={flat_top})", each(naive.rk, None, flat_top)
        yield f"rk(flat_top={flat_top}, bandwidth=7)", each(naive.rk, 7, flat_top)
    yield "subsampled_rv", each(lambda r: len(r) / 5 * naive.mean_square_of_sums(r, 5))
    yield "sjv", each(lambda r: sum(x * abs(x) for x in r))
    yield "tsrv", each(naive.tsrv)
    yield "tsrv(k=9, j=2)", each(naive.tsrv, 9, 2)


FAMILIES = [
    moments,
    multipower,
    neighbours,
    threshold,
    sustained,
    swap,
    truncation,
    quantile,
    noise,
]


@cache
def expected_of(family):
    return {text: loop() for text, loop in family()}


@pytest.mark.parametrize("family", FAMILIES)
def test_methods_equal_their_naive_loops(family, backend):
    expected = expected_of(family)
    # The loop for swap variance less realized variance loses digits to cancellation.
    rtol = 1e-7 if family is swap else 1e-9
    for text, found in first_columns(RETURNS, list(expected), backend).items():
        assert_allclose(found, expected[text], rtol=rtol, equal_nan=False, err_msg=text)


def test_every_daily_method_has_a_naive_loop():
    covered = {parse_method(text).name for family in FAMILIES for text, _ in family()}
    daily = {name for name, kind in method_classes().items() if not issubclass(kind, ReturnTest)}
    assert covered == daily


def test_the_daily_sustainer_of_a_quarticity_comes_from_the_mean_size(backend):
    """Schulz (2010), appendix A1: one window, with two of its three returns observed."""
    m = naive.m(4 / 3)
    sustainer = m * (math.sqrt(math.pi / 2) * 0.02) ** (4 / 3)
    expected = 9 / m**3 * (0.01 * 0.03) ** (4 / 3) * sustainer * 2 / 3
    found = gj.compute([0.01, 0, -0.03], "tpq(zeros=sustain, sustainer=mean)", backend)
    assert_allclose(found["tpq"], expected, rtol=1e-12)


def test_a_test_takes_the_automatic_stagger_of_its_median_quarticity():
    returns = gaussian(20, 40)
    found = gj.compute(returns, ["min(iq=medrq, stagger=auto)"])["min_stat"]
    for day, statistic in zip(as_lists(returns), found, strict=True):
        lag = naive.schulz_mosler_lag(day, parts=3)
        assert statistic == pytest.approx(neighbour_test(day, 2, 3, lag))


def test_quarticity_of_equal_returns():
    assert gj.compute(np.full(50, 0.01), "rq")["rq"] == pytest.approx(50**2 * 0.01**4 / 3)


@pytest.mark.parametrize(
    ("name", "default"),
    [*[(name, "upper") for name in ("bns", "cpr", "med", "min", "pz")], ("asj", "lower"),
     ("jo", "both"), ("bj", "both")],
)  # fmt: skip
def test_pvalues_come_from_the_tail(name, default):
    found = gj.compute(RETURNS, {"default": name} | {t: f"{name}(tail={t})" for t in TAILS})
    for tail, area in TAILS.items():
        assert_allclose(found[f"{tail}_pvalue"], area(found["default_stat"]), 1e-10, 1e-300)
    assert_allclose(found["default_pvalue"], found[f"{default}_pvalue"], rtol=0)


TAILS = {
    "upper": stats.norm.sf,
    "lower": stats.norm.cdf,
    "both": lambda z: 2 * stats.norm.sf(abs(z)),
}


@pytest.mark.parametrize(
    ("name", "robust"), [("bns", "bv"), ("cpr", "tbv"), ("med", "medrv"), ("min", "minrv")]
)
def test_split_gives_the_excess_to_jumps_on_significant_days(name, robust):
    found = gj.compute(RETURNS, [f"test={name}(split=0.001)", "rv", robust])
    jumps = np.where([False, True, False, False], found["rv"] - found[robust], 0)
    assert_allclose(found["test_jump_variation"], jumps, rtol=1e-12)
    assert_allclose(found["test_continuous"], found["rv"] - jumps, rtol=1e-12)


@pytest.mark.parametrize("minutes", [1, 5])
def test_r_highfrequency_gives_the_same(shared_data, minutes, backend):
    keys = ["symbol", "date"]
    returns = pd.read_csv(shared_data / f"peer/returns_{minutes}min.csv", index_col=keys)
    expected = pd.read_csv(shared_data / "peer/expected.csv", index_col=["minutes", *keys])
    expected = expected.loc[minutes].loc[returns.index]
    methods = {column.removesuffix("_stat"): column.removesuffix("_stat") for column in expected}
    methods["rk_flat_top_parzen_5"] = "rk(flat_top=true, bandwidth=5)"
    found = gj.compute(returns.to_numpy(), methods, backend)
    for column in expected:
        assert_allclose(found[column], expected[column], rtol=1e-9, err_msg=column)
