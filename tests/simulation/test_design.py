"""Shorthands, presets, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.simulation.design import Design
from gpujump.simulation.frictions import Noise
from gpujump.simulation.jumps import Poisson
from gpujump.simulation.models import Brownian
from gpujump.simulation.presets import PARTS, PRESETS
from tests.simulation.support import EVERYTHING, draw


@pytest.mark.parametrize("text", [*PARTS, *PRESETS, EVERYTHING, "count(between=[10:00, 0.5])"])
def test_a_design_reads_back_from_its_text_and_runs(text):
    design = Design.of(text)
    assert Design.of(str(design)) == design == pickle.loads(pickle.dumps(design))
    assert np.isfinite(draw(design, days=2).returns[0]).all()


@pytest.mark.parametrize(
    "spelling",
    [
        "noise(ar=0.5) + Merton(sigma=2 * 0.01, rate=1/4)",
        ["brownian(sigma=0.02)", None, "none", "poisson(rate=0.25)", "noise(ar=.5)"],
        [{"name": "merton", "sigma": 0.02, "rate": np.float32(0.25)}, {"name": "noise", "ar": 0.5}],
    ],
)
def test_spellings_of_one_design(spelling):
    parts = Brownian(sigma=0.02), Poisson(rate=0.25, sd=0.01), Noise(ratio=0.001, ar=0.5)
    assert Design.of(spelling).parts == parts


@pytest.mark.parametrize("values", [np.array([1, 2]), pd.Series([1.0, 2.0]), range(1, 3)])
def test_a_profile_is_any_sequence(values):
    assert Design.of({"name": "periodicity", "values": values}).parts[1].values == (1, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "hestn"}, "did you mean 'heston'"),
        ({"model": "merton(rat=2)"}, "option of merton 'rat'; did you mean 'rate'"),
        ({"model": "LL1F-FAJ(lambda=2)"}, "option of ll1f_faj 'lambda_'.* Valid: .*rate"),
        ({"model": {"sigma": 1}}, "needs a name"),
        ({"model": 3}, "no model, jump or friction"),
        ({"model": "heston(0.5)"}, "option=value"),
        ({"model": "heston(kappa=1"}, "cannot read"),
        ({"model": "heston(kappa=1/0)"}, "cannot read"),
        ({"model": "heston(kappa=1, kappa=2)"}, "twice"),
        ({"model": "heston + garch"}, "one model, not heston and garch"),
        ({"model": "heston(rho=2)"}, "rho must be between -1 and 1"),
        ({"model": "heston(kappa=fast)"}, "kappa must be a finite number"),
        ({"model": "heston(kappa=100)", "step": "5min"}, "shorten step"),
        ({"model": "ll1f(alpha=0.1)"}, "alpha must be below 0"),
        ({"model": "ll2f(rho=0.8, rho2=0.8)"}, "rho2"),
        ({"model": "llia(index=2)"}, "index must be"),
        ({"model": "drift(theta=90, y0=1)", "days": 20}, "overflowed"),
        ({"model": "drift(theta=0.1) + ticks(restart=true)"}, "to both or to neither"),
        ({"model": "drift(restart=true) + ticks"}, "to both or to neither"),
        ({"jumps": "poisson(share=0.1)"}, "share must be left out unless at is low or high"),
        ({"jumps": "poisson(scale=spott)"}, "did you mean 'spot'"),
        ({"jumps": "poisson(at=hihg)"}, "did you mean 'high'"),
        ({"jumps": "poisson(at=low)"}, "no periodicity"),
        ({"jumps": "poisson(at=17:00)"}, "outside the simulated trading hours, 09:30-16:00"),
        ({"jumps": "poisson(at=10)"}, "a time such as '10:00' or a fraction"),
        ({"jumps": "poisson(between=[0.5, 0.2])"}, "ends after it starts"),
        ({"jumps": "poisson(between=[[0, 0.1], [0.5, 0.2]])"}, "ends after it starts"),
        ({"jumps": "poisson(between=[0.5])"}, r"\[start, end\]"),
        ({"jumps": "poisson(at=0.1, between=[0, 1])"}, "not both"),
        ({"jumps": "poisson(uniform=[2, 1])"}, "low <= high"),
        ({"jumps": "count(n=1.5)"}, "whole"),
        ({"frictions": ["noise", "noise(ar=0.5)"]}, "more than once"),
        ({"frictions": "periodicity(values=[1, 0])"}, "above 0"),
        ({"frictions": "lost(share=25)"}, "between 0 and 1"),
        ({"every": "7min"}, "must divide the day .390min.; the nearest that does is 6min"),
        ({"every": "1min", "step": "45s"}, "try step 15s"),
        ({"every": ["1min", "5min"]}, "give one every"),
        ({"step": "fast"}, "step must be a positive length"),
        ({"step": "1us"}, "lengthen step"),
        ({"session": "09:00-11:30,12:30-15:00"}, "no breaks"),
        ({"days": 0}, "days must be a whole number"),
        ({"days": 500_000}, "over more assets"),
        ({"assets": 2.5}, "assets must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"start": "soon"}, "YYYY-MM-DD"),
        ({"backend": "gpu"}, "unknown backend"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(gj.InputError, match=message):
        gj.simulate(**{"days": 1, "step": "1min"} | options)
