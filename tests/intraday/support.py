from dataclasses import replace

import numpy as np

import gpujump as gj
from bench.calibration import panel_of
from gpujump.engine.choice import get_backend
from gpujump.methods.compute import panel_rows
from gpujump.methods.evaluation import evaluate
from gpujump.methods.registry import parse_method


def normal(seed, *shape):
    return np.random.default_rng(seed).normal(0, 1e-3, shape)


def detect(returns, method="robust", backend="auto", alpha=0.01, **fields):
    """The Detection of a Panel, of [assets, days, width] or of one asset's [days, width]."""
    if not isinstance(returns, gj.Panel):
        returns = panel_of(returns.reshape(-1, *returns.shape[-2:]))
    rows = replace(panel_rows(returns)[0], **fields)
    return evaluate(rows, {"x": parse_method(method)}, get_backend(backend), alpha).detections["x"]


def listed(detection):
    return list(zip(detection.jump_row.tolist(), detection.jump_column.tolist(), strict=True))
