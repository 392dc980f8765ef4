"""Users' own functions as methods, and the kit of sums."""

import pickle
import subprocess
import sys
import textwrap
import threading

import dask.array
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gpujump as gj
from gpujump import sums
from gpujump.cli.main import main
from gpujump.methods.registry import parse_method, stored_method
from gpujump.methods.user_methods import UserMethod

RETURNS = np.random.default_rng(0).standard_t(4, (9, 40)) * 1e-3
RETURNS[1, 30:] = RETURNS[2, 5:9] = np.nan
RETURNS[3, ::7] = 0
STUDY = {"every": "15min", "step": "15min", "days": 200}


@gj.measure
def squares(returns, exponent=2):
    """Spoils its block."""
    assert type(returns) is np.ndarray
    returns[np.isnan(returns)] = 0
    return (np.abs(returns) ** exponent).sum(axis=1)


def ratio(r, tail=sums.normal_tail):
    """The test of Barndorff-Nielsen and Shephard, as Huang and Tauchen (2005) give it."""
    n, mu = sums.count(r), 0.8308609250295592
    bv = np.pi / 2 * n / (n - 1) * sums.products(sums.absolute(r))
    tpq = n * n / (n - 2) * sums.products(sums.absolute(r, 4 / 3), 3) / mu**3
    variance = (np.pi**2 / 4 + np.pi - 5) / n * np.maximum(1, tpq / bv**2)
    z = (1 - bv / sums.power(r, 2)) / np.sqrt(variance)
    return z, tail(z)


def test_array_code_and_formulas_equal_the_built_in_methods(backend):
    methods = {
        "squares": squares,
        "either": gj.measure(lambda r: (r * r).sum(axis=1), takes="cupy"),
        "fused": gj.jump_test(ratio, takes="sums"),
        "scipy": gj.jump_test(lambda r: ratio(r, stats.norm.sf), takes="sums"),
        "rv": "rv",
        "bns": "bns",
    }
    returns = RETURNS.copy()
    found = gj.compute(returns, methods, backend)
    assert np.array_equal(returns, RETURNS, equal_nan=True)
    assert_allclose(found["squares"], found["rv"], rtol=1e-12)
    assert_allclose(found["either"], (RETURNS**2).sum(axis=1), rtol=1e-12)
    for column in ("fused_stat", "fused_pvalue", "scipy_stat", "scipy_pvalue"):
        assert_allclose(found[column], found[f"bns_{column.split('_')[1]}"], rtol=1e-9)


def test_a_formula_is_compiled_with_the_other_methods(cpu, monkeypatch):
    launched = []
    launch = type(cpu).launch
    monkeypatch.setattr(type(cpu), "launch", lambda *a: (launched.append(a[1].name), launch(*a)))
    monkeypatch.setattr(UserMethod, "_checked_pvalues", None)  # which array code would call
    gj.compute(RETURNS, ["rv", "bns"], "cpu")
    built_in, launched[:] = list(launched), []
    gj.compute(RETURNS, ["rv", gj.jump_test(ratio, takes="sums")], "cpu")
    assert launched == built_in


def test_a_formula_follows_the_values_that_it_refers_to():
    factor = 1
    scaled = gj.measure(lambda r: factor * sums.power(r, 2), name="scaled", takes="sums")
    before = gj.compute(RETURNS, scaled)["scaled"]
    factor = 3
    assert_allclose(gj.compute(RETURNS, scaled)["scaled"], 3 * before)


def threshold(x):
    bipower = np.pi / 2 * len(x) / (len(x) - 1) * np.abs(x[1:] * x[:-1]).sum()
    return 2 * np.sqrt(bipower) / len(x) ** 0.49


KIT = [
    (sums.count, len),
    (sums.zeros, lambda x: (x == 0).sum()),
    (sums.mean, np.mean),
    (lambda r: sums.median(sums.absolute(r)), lambda x: np.median(abs(x))),
    (lambda r: sums.one_sided(r, -1), lambda x: (x[x < 0] ** 2).sum()),
    (lambda r: sums.products(r, 3, lag=2), lambda x: (x[:-4] * x[2:-2] * x[4:]).sum()),
    (
        lambda r: sums.neighbours(r, 2, 4),
        lambda x: (np.minimum(x[1:] ** 2, x[:-1] ** 2) ** 2).sum(),
    ),
    (lambda r: sums.power(sums.centred(r), 2.5), lambda x: (abs(x - x.mean()) ** 2.5).sum()),
    (lambda r: sums.power(sums.truncated(r, 2), 1), lambda x: abs(x[abs(x) <= threshold(x)]).sum()),
    (
        lambda r: sums.power(sums.centred(sums.coarse(r, 3), "median"), 2),
        lambda x: (
            ((y := x[: len(x) // 3 * 3].reshape(-1, 3).sum(1)) - np.median(y)) @ (y - np.median(y))
        ),
    ),
]


def test_each_sum_is_what_it_says(backend):
    methods = {str(k): gj.measure(formula, takes="sums") for k, (formula, _) in enumerate(KIT)}
    found = gj.compute(RETURNS, methods, backend)
    for k, (formula, naive) in enumerate(KIT):
        expected = [naive(row[~np.isnan(row)]) for row in RETURNS]
        assert_allclose(found[str(k)], expected, rtol=1e-9, atol=1e-20, err_msg=str(k))
        if backend == "numpy":
            assert_allclose(formula(RETURNS), expected, rtol=1e-9, atol=1e-20)


def test_options_and_text():
    cubes = squares(exponent=3)
    assert str(cubes) == f"{__name__}:squares(exponent=3)" and parse_method(str(cubes)) == cubes
    assert cubes.__doc__ == "Spoils its block."
    assert_allclose(gj.compute(RETURNS, cubes)["squares"], np.nansum(abs(RETURNS) ** 3, axis=1))
    assert_allclose(pickle.loads(pickle.dumps(cubes))(np.full((1, 2), 2.0)), [16])
    assert stored_method("no_such_module:f") is None and stored_method("rv") == gj.RV()
    with pytest.raises(gj.InputError, match="did you mean 'exponent'"):
        squares(exponnent=3)


def test_functions_of_one_name_are_kept_apart(tmp_path):
    first, second = gj.measure(lambda r: r[:, 0]), gj.measure(lambda r: r[:, 1])
    lazy = dask.array.from_array(RETURNS, chunks=(4, -1))
    columns = dask.compute(*(gj.compute(lazy, method)["lambda"] for method in (first, second)))
    assert_allclose(np.transpose(columns), RETURNS[:, :2])
    runs = [gj.study(STUDY, methods=method, out=tmp_path) for method in (first, first, second)]
    assert [run.resumed for run in runs] == [0, 1, 0]


def test_a_study_treats_them_like_the_built_in_methods():
    mine = gj.jump_test(ratio, takes="sums")
    found = gj.study(STUDY, jumps="poisson", methods=[mine, "bns", squares, "rv"])
    power, bias = (found.summary(measure)["15min"] for measure in ("power", "bias"))
    assert power["ratio"] == power["bns"] > 0 and bias["squares"] == pytest.approx(bias["rv"])


@pytest.mark.parametrize(
    ("make", "function", "message"),
    [
        (gj.measure, lambda r: r, r"shape \(9,\), not an ndarray of shape \(9, 40\)"),
        (gj.measure, lambda r: 1.5, "not 1.5"),
        (gj.measure, lambda r: None, "not None"),
        (gj.measure, lambda r: r[:, 0] * 1j, "not complex128"),
        (gj.measure, lambda r: 1 / 0, r"ZeroDivisionError: .* \(test_user_methods.py, line \d+\)"),
        (gj.jump_test, lambda r: r[:, 0], r"must return \(stat, pvalue\)"),
        (gj.jump_test, lambda r: (r[:, 0], r[0]), "a p-value for each row"),
        (gj.jump_test, lambda r: (r[:, 0], r[:, 0] + 3), "outside 0 to 1"),
        (gj.measure(takes="sums"), lambda r: np.sum(r**2), "only be given to the functions"),
        (gj.measure(takes="sums"), lambda r: sums.power(r, -1), "exponent must be above 0"),
    ],
)
def test_a_fault_names_the_function(make, function, message):
    function.__name__ = "faulty"
    with pytest.raises(gj.InputError, match=f"faulty.*{message}"):
        gj.compute(RETURNS, make(function))


def test_what_cannot_travel_still_runs_here():
    lock = threading.Lock()
    locked = gj.measure(lambda r: sums.count(r) + lock.locked(), name="n", takes="sums")
    assert gj.compute(RETURNS, locked)["n"][0] == 40
    with pytest.raises(gj.InputError, match="cannot be sent to workers"):
        pickle.dumps(locked)


MODULE = """
    import numpy as np
    import gpujump as gj
    from own_helpers import largest

    open("imported", "w").close()

    def plain(returns):
        return returns[:, 0]

    @gj.jump_test
    def peak(returns, scale=1):
        stat = largest(returns) / np.nanstd(returns, axis=1)
        return stat, np.exp(-scale * stat)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_tests.py").write_text(textwrap.dedent(MODULE))
    (tmp_path / "own_helpers.py").write_text("def largest(r): return abs(r).max(axis=1)")
    yield tmp_path
    for name in ("own_tests", "own_helpers"):
        sys.modules.pop(name, None)


def test_the_command_imports_from_the_working_folder_and_a_stored_folder_never_does(folder):
    panel = gj.simulate(days=30, step="5min")
    panel.save("days.panel")
    assert main(["scan", "days.panel", "-m", "own_tests:peak(scale=2)", "--out", "out"]) == 0
    del sys.modules["own_tests"]
    (folder / "imported").unlink()
    assert main(["agreement", "out"]) == main(["report", "out"]) == 0
    stat = abs(panel.returns).max(axis=1) / panel.returns.std(axis=1)
    assert_allclose(gj.load("out").daily["peak_pvalue"], np.exp(-2 * stat))
    assert not (folder / "imported").exists()


def test_a_function_travels_to_a_process_that_lacks_its_files(folder):
    sent = pickle.dumps(parse_method("own_tests.py:peak"))
    code = "import sys, pickle, numpy; print(pickle.load(sys.stdin.buffer)(numpy.eye(2))[0])"
    for file in folder.glob("*.py"):
        file.unlink()
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True)
    assert done.stdout.strip() == b"[2. 2.]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("own_test:peak", "cannot import own_test: it is neither installed nor in"),
        ("own_tests:peek", "did you mean 'peak'"),
        ("own_tests:plain", "plain is not a method yet"),
        ("own_tests:", "write MODULE:FUNCTION"),
        ("broken:f", r"cannot import broken: NameError.*broken.py, line 1"),
    ],
)
def test_a_wrong_reference_is_named(folder, text, message):
    (folder / "broken.py").write_text("oops")
    with pytest.raises(gj.InputError, match=message):
        gj.compute(RETURNS, text)


def test_a_result_is_a_dict_that_becomes_a_labelled_frame():
    panel = gj.Panel.from_returns(RETURNS, symbols=list("BABABABAB"))
    expected = (panel.to_frame() ** 2).sum(axis=1).to_frame("rv")
    for returns in (panel, panel.to_frame()):
        found = pickle.loads(pickle.dumps(gj.compute(returns, "rv")))
        assert isinstance(found, dict)
        pd.testing.assert_frame_equal(found.to_frame(), expected)
    for returns in (RETURNS, dask.array.from_array(RETURNS, chunks=(4, -1))):
        frame = gj.compute(returns, "rv").to_frame()
        pd.testing.assert_frame_equal(frame, expected.reset_index(drop=True))


@pytest.mark.parametrize("data", [RETURNS, RETURNS.tolist(), gj.Panel.from_returns(RETURNS)])
@pytest.mark.parametrize(
    "misuse",
    [
        lambda data: gj.compute("rv", data),
        lambda data: gj.BNS(stagger=data),
        lambda data: gj.simulate(data),
        lambda data: gj.simulate(days=data),
        lambda data: gj.study(data),
        lambda data: gj.simulate(session=data),
        lambda data: gj.spot_volatility(RETURNS, halflife=data),
        gj.measure,
    ],
)
def test_an_error_never_prints_the_data(misuse, data):
    with pytest.raises(gj.InputError) as caught:
        misuse(data)
    assert len(str(caught.value)) < 160 and "\n" not in str(caught.value)
