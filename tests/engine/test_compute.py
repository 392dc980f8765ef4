import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gpujump as gj
from gpujump.engine.backend import Backend
from gpujump.methods.registry import method_classes, parse_method

RETURNS = np.random.default_rng(0).normal(0, 1e-3, (12, 40))


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda a: a[::-2, ::3],
    "broadcast": lambda a: np.broadcast_to(a[0], a.shape),
    "big-endian": lambda a: a.astype(">f8"),
    "unaligned": unaligned,
    "half": lambda a: a.astype(np.float16),
    "integer": lambda a: (a * 1e4).astype(int),
    "list": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "one row": lambda a: a[0],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_same_and_is_left_unchanged(backend, layout):
    returns = LAYOUTS[layout](RETURNS.copy())
    before = np.array(returns, float, ndmin=2)
    result = gj.compute(returns, ["rv", "centred=rv(centre=median)"], backend)
    assert_allclose(result["rv"], (before**2).sum(axis=1), rtol=1e-13)
    assert np.array_equal(np.array(returns, float, ndmin=2), before)


def test_masked_values_do_not_exist():
    assert_allclose(gj.compute(np.ma.array([0.1, -9, -0.2], mask=[0, 1, 0]), "rv")["rv"], [0.05])


def test_a_single_column_gets_a_warning():
    with pytest.warns(gj.GpujumpWarning, match="40 days of one return each"):
        gj.compute(pd.DataFrame({"ret": RETURNS[0]}), "rv")


@pytest.mark.parametrize("take", [gj.Panel.from_returns, lambda a: gj.compute(a, "rv")])
def test_booleans_are_no_returns(take):
    with pytest.raises(gj.InputError, match="real numbers, not bool"):
        take(RETURNS > 0)


@pytest.mark.filterwarnings("ignore:a row is a day")
@pytest.mark.parametrize("shape", [(0, 78), (3, 0), (2, 1), (2, 2)])
def test_every_method_survives_an_empty_or_tiny_array(backend, shape):
    result = gj.compute(np.resize([1e-3, -2e-3], shape), list(method_classes()), backend)
    assert {values.shape for values in result.values()} == {shape[:1]}
    assert all(np.isnan(result[name]).all() for name in result if name.endswith("_pvalue"))


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("methods", [list(method_classes()), ["cpr"], ["lm(window=100)"]])
def test_results_depend_on_neither_row_order_nor_block_size(monkeypatch, methods, causal):
    generator = np.random.default_rng(1)
    returns = generator.standard_t(5, (90, 78)) * 1e-3
    returns[generator.random(returns.shape) < 0.1] = 0
    returns[14:21, ::2] = 0  # days that rolling windows skip, just before a cut
    panel = gj.Panel.from_returns(returns, symbols=["A"] * 70 + ["B"] * 19 + ["C"])
    whole = gj.compute(panel, methods, causal=causal)

    order = generator.permutation(len(panel))
    monkeypatch.setattr(Backend, "block_values", lambda self: 11 * 78)
    for name, values in gj.compute(panel[order], methods, causal=causal).items():
        assert_allclose(values, whole[name][order], rtol=1e-10, err_msg=name)


@pytest.mark.parametrize("level", [100, 0.0014])
def test_prices_get_a_warning(level):
    with pytest.warns(gj.GpujumpWarning, match="look like prices"):
        gj.compute(level * np.exp(RETURNS.cumsum(axis=1)), "rv")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("returns", [RETURNS * 1e3, np.abs(RETURNS), np.full(50, 0.01)])
def test_returns_get_none(returns):
    assert (gj.compute(returns, "rv")["rv"] > 0).all()


@pytest.mark.parametrize(
    ("returns", "methods", "backend_name", "message"),
    [
        (RETURNS, "rvv", "auto", "did you mean 'rv'"),
        (RETURNS, "rv(center=mean)", "auto", "did you mean 'centre'"),
        (RETURNS, "rv(centre=meen)", "auto", "did you mean 'mean'"),
        (RETURNS, "rv(mean)", "auto", "option=value"),
        (RETURNS, "rv(centre=mean", "auto", "cannot read"),
        (RETURNS, "rv(centre=mean, centre=none)", "auto", "twice"),
        (RETURNS, ["rv", "rv(centre=mean)"], "auto", "label of its own"),
        (RETURNS, [], "auto", "no method"),
        (RETURNS, [3], "auto", "a method is a string"),
        (RETURNS, "rv", "cudaa", "did you mean 'cuda'"),
        (RETURNS, "rv", "gpu", "did you mean 'cuda'"),
        (RETURNS[None], "rv", "auto", "not 3-D"),
        (RETURNS * 1j, "rv", "auto", "real numbers"),
        ([[0.1], [0.1, 0.2]], "rv", "auto", "pad short days with NaN"),
    ],
)
def test_bad_input_names_its_cause(returns, methods, backend_name, message):
    with pytest.raises(gj.InputError, match=message):
        gj.compute(returns, methods, backend_name)


@pytest.mark.parametrize("name", method_classes())
def test_a_method_is_a_public_value_with_a_shorthand(name):
    method = parse_method(name)
    assert getattr(gj, type(method).__name__)() == method
    assert parse_method(str(method)) == copy.deepcopy(method) == pickle.loads(pickle.dumps(method))
    with pytest.raises(gj.InputError, match="unknown option"):
        type(method)(no_such_option=1)
