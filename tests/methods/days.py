"""Seeded days of returns, and short ways to run a method on them."""

import math

import numpy as np

import gpujump as gj

TESTS = ["bns", "cpr", "med", "min", "jo", "asj", "pz", "bj"]


def gaussian(days, n, seed=0, deviation=0.01):
    return np.random.default_rng(seed).normal(0, deviation / math.sqrt(n), (days, n))


def with_zeros(returns, share, seed=1):
    return np.where(np.random.default_rng(seed).random(returns.shape) < share, 0, returns)


def awkward():
    """Four days: plain, with two jumps, with gaps and a drift, and short with zeros."""
    returns = gaussian(4, 61, seed=5)
    returns[1, [1, 40]] = 0.02, -0.008
    returns[2] += 4e-4
    returns[2, [0, 17, 18, 33]] = np.nan
    returns[3, [0, 1, 9, 20, 21, 22, 30]] = 0
    returns[3, 44:] = np.nan
    return returns


def as_lists(returns):
    return [row[~np.isnan(row)].tolist() for row in np.asarray(returns, float)]


def first_columns(returns, methods, backend="auto", **options):
    """Each measure's values or each test's statistic, by the method's text."""
    labels = {f"m{k}": method for k, method in enumerate(methods)}
    found = gj.compute(returns, labels, backend, **options)
    return {text: found.get(label, found.get(f"{label}_stat")) for label, text in labels.items()}


def values(returns, method, backend="auto", **options):
    return first_columns(returns, [method], backend, **options)[method]


def pvalues(returns, method):
    return gj.compute(returns, {"test": method})["test_pvalue"]


def rejection_rate(returns, method, level):
    found = pvalues(returns, method)
    assert np.isnan(found).mean() < 0.005
    return (found < level).mean()
