"""Impossible options are refused when the method is made, with the allowed range."""

import dataclasses
import warnings

import pytest

import gpujump as gj
from gpujump.methods.registry import parse_method
from tests.methods.days import gaussian
from tests.methods.test_properties import EVERY


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bns(stagger=-1)", "stagger must be auto or from 0"),
        ("bns(stagger=1.5)", "whole number"),
        ("bns(form=ration)", "did you mean 'ratio'"),
        ("bns(split=1)", "between 0 and 1"),
        ("bv(sustainer=mean)", "unless zeros=sustain"),
        ("bns(c=4)", "c must be left out"),
        ("bv(zeros=sustain, sustainer=mean, c=4)", "c must be left out"),
        ("bns + med", "must name one method"),
        ("cpr(c=0)", "c must be above 0"),
        ("mpv(terms=0)", "from 1 to 100"),
        ("mpv(power=0)", "above 0"),
        ("jo(terms=5)", "4 or 6"),
        ("jo(noise=true, terms=6)", "terms must be left out"),
        ("bj(correction=none, variance=finite)", "variance must be left out"),
        ("asj(p=2)", "above 2"),
        ("asj(k=1)", "from 2"),
        ("asj(c=-1)", "above 0"),
        ("pz(p=1)", "from 2"),
        ("pz(seed=-1)", "from 0"),
        ("pz(tau=1)", "between 0 and 1"),
        ("trv(exponent=0.6)", "up to 0.5"),
        ("bj(pairs=0)", "from 1 to 15"),
        ("bj(pairs=16)", "from 1 to 15"),
        ("bj(r=0)", "above 0"),
        ("bj(quantiles=[0.2, 0.1])", "rising"),
        ("bj(quantiles=[0.5])", "between 0 and 0.5"),
        ("bj(quantiles=[0.1, 0.2], pairs=3)", "number of quantiles"),
        ("bj(pairs=2, weights=[1])", "2 in number"),
        ("bj(pairs=2, weights=[0.5, 0.6])", "sum of 1"),
        ("pav(gamma2=1)", "above 1"),
        ("noise_var(s=0)", "from 1"),
        ("rk(bandwidth=-1)", "auto or from 0"),
        ("tsrv(k=2, j=2)", r"from j \+ 1 = 3"),
    ],
)
def test_impossible_options_are_refused(text, message):
    with pytest.raises(gj.InputError, match=message):
        parse_method(text)


def test_a_method_is_a_frozen_value_that_its_text_makes_again():
    for method in map(parse_method, EVERY):
        assert parse_method(str(method)) == method
    assert parse_method("bns(stagger=1)") == gj.BNS(stagger=1)
    assert parse_method(" PZ(tau=10**-3, c=7/2, noise=TRUE)") == gj.PZ(tau=0.001, c=3.5, noise=True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        gj.BNS().stagger = 1


def test_too_few_returns_for_the_outermost_quantile_give_one_warning():
    with pytest.warns(gj.GpujumpWarning, match="fewer than 87 returns") as caught:
        gj.compute(gaussian(50, 86), "bj(pairs=2)", "numpy")
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        gj.compute(gaussian(50, 87), "bj(pairs=2)", "numpy")
