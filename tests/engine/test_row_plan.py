import math
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpujump.engine.choice import get_backend
from gpujump.engine.ops.node import RETURNS, Given
from gpujump.engine.ops.order import Sorted
from gpujump.engine.ops.series import AbsolutePower, centred
from gpujump.engine.ops.sums import EXAMPLE_EXPONENTS, PowerSum, ProductSum, SwapExcess
from gpujump.engine.plan import CORE_SUMS, Plan, operation_names
from gpujump.engine.row_plan import node_types, row_sums
from gpujump.engine.rows import Rows


def run(nodes, returns, backend):
    engine = get_backend(backend)
    sums = row_sums(nodes, Rows.of_one_asset(engine.asarray(returns)), engine)
    return [engine.to_host(sums[node]) for node in nodes]


def test_every_operation_is_reached_by_the_examples():
    plan = Plan(scalar for kind in node_types() for scalar in kind.examples())
    assert {node.operation for node in plan.steps[1:]} == set(operation_names())


def test_a_plan_does_each_distinct_step_once_and_reuses_buffers():
    nodes = [ProductSum(AbsolutePower(RETURNS, p), k) for k in (2, 3, 2) for p in (1, 1.5, 1.0)]
    plan = Plan(nodes)
    assert len(plan.steps) == 1 + 2 + 4
    assert plan.workspace_size(400, float) < 3 * 400


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 2e-14), ("float32", 1e-5)])
def test_powers_are_right_to_rounding(backend, dtype, tolerance):
    values = np.exp(np.random.default_rng(0).uniform(-25, 3, (60, 1))).astype(dtype)
    nodes = [PowerSum(RETURNS, exponent) for exponent in EXAMPLE_EXPONENTS]
    for node, result in zip(nodes, run(nodes, values, backend), strict=True):
        assert_allclose(result, values[:, 0].astype(float) ** node.exponent, rtol=tolerance)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-13), ("float32", 1e-5)])
def test_the_swap_term_does_not_cancel(backend, dtype, tolerance):
    values = np.array([1e-9, -1e-5, 0.0039, -0.004, 0.124, -0.126, 0.4, -0.99, 1.01, -3, 5], dtype)
    exact = [math.fsum(float(r) ** k / math.factorial(k) for k in range(3, 60)) for r in values]
    assert_allclose(run([SwapExcess(RETURNS)], values[:, None], backend)[0], exact, rtol=tolerance)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_sorting_at_every_length(backend, dtype):
    lengths = [*range(2, 70), 127, 128, 129, 255, 257, 390][:: 5 if backend == "cuda" else 1]
    returns = np.random.default_rng(1).integers(-50, 50, (len(lengths), 390)).astype(dtype)
    returns[np.arange(390) >= np.array(lengths)[:, None]] = np.nan
    # Products of neighbours are exact here, and change when two unequal values swap.
    (result,) = run([ProductSum(Sorted(RETURNS), 2)], returns, backend)
    ordered = np.sort(returns, axis=1)
    assert np.array_equal(result, np.nansum(ordered[:, 1:] * ordered[:, :-1], axis=1))


@pytest.mark.parametrize("width", [3, 7, 8, 9, 16, 17, 33, 100])
def test_a_nan_or_an_infinity_is_seen_wherever_it_is(backend, width):
    base = np.arange(1.0, width + 1)
    gappy = np.where(np.eye(width, dtype=bool), np.nan, base)
    nodes = [PowerSum(RETURNS, 2)]
    assert np.array_equal(run(nodes, gappy, backend)[0], base @ base - base**2)
    assert np.isnan(run(nodes, np.nan_to_num(gappy, nan=-np.inf), backend)[0]).all()


@pytest.mark.parametrize("scale", [1e-30, 1e-12, 1e20])
def test_float32_rows_are_rescaled_so_that_high_powers_survive(backend, scale):
    returns = (np.random.default_rng(2).normal(size=(3, 78)) * scale).astype(np.float32)
    x = returns.astype(float) - np.median(returns.astype(float), axis=1, keepdims=True)
    (result,) = run([PowerSum(centred(RETURNS, "median"), 8)], returns, backend)
    assert_allclose(result, (x**8).sum(axis=1), rtol=1e-5)


@dataclass(frozen=True)
class Constant(Given):
    value: float

    def produce(self, rows, backend, out):
        out[...] = self.value


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_given_series_arrive_in_the_returns_unit(backend, dtype):
    returns = np.array([[1e-3, np.nan, 2e-3], [5, 6, 7]], dtype)
    first, second = run([PowerSum(Constant(2), 2), PowerSum(Constant(3), 2)], returns, backend)
    assert_allclose([first, second], [[8, 12], [18, 27]], rtol=1e-6)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-13), ("float32", 1e-5)])
def test_the_core_sums_at_once_equal_each_alone(backend, dtype, tolerance):
    returns = np.random.default_rng(3).normal(0, 1e-3, (48, 48)).astype(dtype)
    returns[np.triu_indices(48, 1)] = np.nan
    returns[-1, -2:] = 0.5  # jumps where the windows end
    assert len(Plan(CORE_SUMS).schedule) == 0
    for node, result in zip(CORE_SUMS, run(CORE_SUMS, returns, backend), strict=True):
        assert_allclose(result, run([node], returns, "numpy")[0], rtol=tolerance)
