"""The models against a plain Euler loop and against closed-form moments."""

import math

import numpy as np
import pytest

from gpujump.engine.paths.draws import Span, Stream
from gpujump.simulation.models import StableVolatility
from tests.simulation.support import assert_mean, draw

STEPS = 390
DT = 1 / STEPS


def sexp(x):
    knot = math.log(1.5)
    return math.exp(x) if x <= knot else 1.5 * math.sqrt(1 - knot + x * x / knot)


# Each takes the factors and three Brownian increments, and gives a return in percent and the next
# factors, with the numbers as the papers print them.
def ll1f(v, _, b, w, __):
    return (
        0.03 * DT + math.exp(0.125 * v) * (-0.62 * w + math.sqrt(1 - 0.62**2) * b),
        v - 0.1 * v * DT + w,
        0,
    )


def ll2f(v1, v2, b, w1, w2):
    sigma = sexp(0.2 + 0.04 * v1 + 1.5 * v2)
    move = 0.03 * DT + sigma * (-0.3 * w1 - 0.3 * w2 + math.sqrt(0.82) * b)
    return move, v1 - 0.00137 * v1 * DT + w1, v2 - 1.386 * v2 * DT + (1 + 0.25 * v2) * w2


def heston(v, _, b, w, __):
    move = 0.0304 * DT + math.sqrt(v) * (-0.622 * w + math.sqrt(1 - 0.622**2) * b)
    return move, max(v + (0.0064 - 0.012 * v) * DT + 0.0711 * math.sqrt(v) * w, 0), 0


def garch(v, _, b, w, __):
    return math.sqrt(v) * b, v - 0.035 * (v - 0.636) * DT + 0.144 * v * w, 0


@pytest.mark.parametrize(
    ("design", "euler_step", "start"),
    [
        ("ll1f(start=mean)", ll1f, 0),
        ("ll2f(start=mean, beta0=0.2)", ll2f, 0),  # near the knot, so that both sides are used
        ("heston(start=mean)", heston, 0.0064 / 0.012),
        ("garch(start=mean)", garch, 0.636),
    ],
)
def test_paths_are_the_papers_euler_steps(design, euler_step, start):
    span, streams = Span(1, range(1), range(3)), (Stream.PRICE, Stream.FACTOR, Stream.SECOND_FACTOR)
    increments = [span.normals(np.arange(3), k, STEPS).ravel() * math.sqrt(DT) for k in streams]
    factors, moves = (start, 0), []
    for shocks in zip(*increments, strict=True):
        move, *factors = euler_step(*factors, *shocks)
        moves.append(move / 100)
    obtained = draw(design, days=3, every="5min", step="1min").returns[0]
    np.testing.assert_allclose(obtained, np.reshape(moves, (3, 78, 5)).sum(axis=2), atol=1e-14)


def test_brownian_moments():
    batch = draw("brownian(mu=0.004, sigma=0.02)", 50, 100)
    days = batch.returns[0].sum(axis=1)
    assert_mean(days, 0.004)
    assert_mean((days - 0.004) ** 2, 0.02**2)
    np.testing.assert_allclose([batch.iv, batch.iq**0.5], 0.02**2)


@pytest.mark.parametrize("day", [0, 39])
@pytest.mark.parametrize(
    ("design", "variance", "quarticity"),
    [
        # exp(beta1 v) is lognormal, and v has the variance 5.
        ("ll1f", math.exp(2 * 0.125**2 * 5), math.exp(8 * 0.125**2 * 5)),
        ("llia(proposals=20)", math.exp(2 * 0.125**2 * 5), math.exp(8 * 0.125**2 * 5)),
        # A gamma law with the variance theta eta^2 / (2 kappa).
        ("heston", 0.5333, 0.5333**2 + 0.5333 * 0.0711**2 / 0.024),
        # An inverse gamma law: the second moment is theta^2 / (1 - eta^2 / (2 kappa)).
        ("garch(eta=0.1)", 0.636, 0.636**2 / (1 - 0.01 / 0.07)),
    ],
)
def test_paths_start_in_the_long_run_law_and_stay_there(design, variance, quarticity, day):
    batch = draw(design, 3000, day + 1, every="30min")
    assert_mean(batch.iv[day :: day + 1] * 1e4, variance)
    assert_mean(batch.iq[day :: day + 1] * 1e8, quarticity)
    squares = (batch.returns[0][day :: day + 1] ** 2).sum(axis=1)
    assert_mean(squares / batch.iv[day :: day + 1], 1)


@pytest.mark.parametrize("days", [1, 5])
def test_the_two_factors_have_their_long_run_variances(days):
    state = draw("ll2f", 5000, days, every="1min").state
    assert_mean(state[:, 0] ** 2, 1 / (2 * 0.00137))
    assert_mean(state[:, 1], 0)
    assert_mean(state[:, 1] ** 2, 1 / (2 * 1.386 - 0.25**2))


@pytest.mark.parametrize(("c", "index"), [(2.424, 0.4), (1.635, 0.8), (0.894, 1.2), (0.325, 1.6)])
def test_stable_volatility_has_the_published_unit_variance(c, index):
    """Theodosiou and Zikes (2011), Table 3. The fourth cumulant tells it from a normal."""
    assert StableVolatility(index=index)._driver().c == pytest.approx(c, abs=6e-4)
    design = f"llia(index={index}, c={c}, alpha=-1e-9, start=mean)"
    increments = draw(design, 20_000, every="30min").state[:, 0]
    assert_mean(increments**2, 1)
    assert_mean(increments**4, 3 + (3 - index) * (2 - index) / 2.5**2)


def test_a_variance_that_reaches_zero_stays_finite():
    for design in ("heston(eta=3)", "garch(eta=9)"):
        batch = draw(design, 20, 20)
        assert np.isfinite(batch.returns[0]).all() and (batch.iv >= 0).all()


def test_linear_drift_follows_its_exact_solution():
    """Laurent and Shi (2019), equation 10."""
    design = "brownian(sigma=0) + drift(theta=0.05, y0=6, level=1, restart={})"
    path = 5 * np.exp(0.05 * np.arange(3 * 78 + 1) / 78)
    np.testing.assert_allclose(draw(design.format(False), days=3).returns[0].ravel(), np.diff(path))
    np.testing.assert_allclose(
        draw(design.format(True), days=3).returns[0], [np.diff(path[:79])] * 3
    )


def test_linear_drift_acts_on_the_shocks_too():
    ends = draw("brownian(sigma=1) + drift(theta=-1)", 5000, 2, every="1min").state[:, 2]
    assert_mean(ends**2, (1 - math.exp(-4)) / 2)


def test_drift_on_a_share_of_the_days():
    batch = draw("brownian(sigma=0, mu=0.01) + drift(mu=0.2, share=0.1)", 10, 250)
    assert_mean(batch.drifting, 0.1)
    np.testing.assert_allclose(batch.returns[0].sum(axis=1), 0.01 + 0.2 * batch.drifting)
