import itertools

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from gpujump.engine.choice import get_backend
from gpujump.engine.formulas import Formulas
from gpujump.engine.tracing import NotTraceable, Trace, TracingBackend
from gpujump.methods.batch import Batch
from gpujump.methods.registry import label_methods

VALUES = [0, 1, -1, 1e-310, 1e-20, -1e-9, 0.3, -2.5, 17, 1e30, np.inf, -np.inf, np.nan]
PAIRS = np.array(list(itertools.product(VALUES, repeat=2))).T.copy()

CODE = {
    "arithmetic": lambda a, b: -a * b + (2 - a) / (b + 3) - np.square(a),
    "extremes": lambda a, b: np.maximum(a, b) + 2 * np.minimum(a, b),
    "comparisons": lambda a, b: (
        (a < b) * 1 + (a <= b) * 2 + (a > b) * 4 + (a >= b) * 8 + (a != b) * 16
    ),
    "logic": lambda a, b: np.where((np.isfinite(a) & ~np.isnan(b)) | (a == 1), a, np.nan),
    "floor": lambda a, b: np.floor(a),
    "root": lambda a, b: np.sqrt(a),
    "log": lambda a, b: np.log(a),
    "log1p": lambda a, b: np.log1p(a),
    "exp": lambda a, b: np.exp(a),
    "whole powers": lambda a, b: a**3 + b**-2.0 + a**6,
    "other powers": lambda a, b: np.abs(a) ** 2.5 + np.abs(b) ** 0.35,
}


def run_traced(code, table, backend):
    trace, engine = Trace(), get_backend(backend)
    result = code(*(trace.apply("load", number=line) for line in range(len(table))))
    return engine.to_host(Formulas(trace, [result]).run(engine.asarray(table), engine))[0]


@pytest.mark.parametrize("name", CODE)
def test_traced_code_gives_what_numpy_gives(backend, name):
    with np.errstate(all="ignore"):
        expected = CODE[name](*PAIRS)
    assert_allclose(run_traced(CODE[name], PAIRS, backend), expected, rtol=1e-13)


def test_the_normal_distribution_function_keeps_its_digits_far_into_the_tail(backend):
    z = np.append(np.linspace(-37.5, 9, 2001), [np.nan, np.inf, -np.inf, -1e9])
    result = run_traced(TracingBackend.special.ndtr, z[None], backend)
    assert_allclose(result, scipy.special.ndtr(z), rtol=1e-12)


@pytest.mark.parametrize(
    "code",
    [
        len,
        bool,
        np.unique,
        np.arcsin,
        np.asarray,
        lambda a: a.max(),
        lambda a: a + np.ones(2),
        lambda a: 2**a,
    ],
)
def test_what_is_not_elementwise_is_refused(code):
    with pytest.raises(NotTraceable):
        code(Trace().apply("load"))


def test_equal_work_is_traced_once():
    trace = Trace()
    a = trace.apply("load")
    assert np.where(a > 0, a, np.nan).step == np.where(a > 0, a, np.nan).step
    assert len(trace.steps) == 5


def test_the_core_set_needs_no_array_code():
    core = ["rv", "bv", "tpq", "bns", "minrv", "medrv", "minrq", "medrq", "med", "min", "jo"]
    assert Batch(label_methods(core))._traced[2] == {}
