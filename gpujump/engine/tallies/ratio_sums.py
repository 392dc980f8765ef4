"""Shares and means over days, with the sums that give their errors: the RatioSums kernel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch, scratch_bytes
from gpujump.engine.tallies.days import Days, counted_rows, example_days

_GROUPS = 16
_TILE = 192


class Form(IntEnum):
    """What a day adds to the sum, and whether it counts. a, b and c are lines of the table."""

    BOTH_BELOW = 0  # whether a and b are below `number`, where both exist and c equals `whole`
    MISSING = 1  # whether a is NaN
    MOMENT = 2  # a^whole, where it is finite
    ERROR = 3  # (a / b^number - 1)^whole, where it is finite
    OVERLAP = 4  # a b, with the weight (a + b) / 2
    COVERED = 5  # whether a <= c <= b, where a and b exist


class Question(NamedTuple):
    form: Form
    a: int
    b: int = 0
    c: int = 0
    whole: int = 0
    number: float = 0.0


def ratio_sums(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Seven sums over the last two axes, [clusters, days], that add up over sets of clusters.

    They are of the values, the weights and the squared values; and over clusters, of the squared
    total, the total times the weight, the squared weight, and whether there is any.
    """
    values = np.asarray(values, np.float64)
    totals, counts = values.sum(axis=-1), np.broadcast_to(weights, values.shape).sum(-1, np.float64)
    terms = [totals, counts, (values**2).sum(axis=-1), totals**2, totals * counts, counts**2]
    return np.stack([term.sum(axis=-1) for term in (*terms, counts > 0)], axis=-1)


def answer(backend: Backend, days: Days, questions: Sequence[Question], cluster_days: int) -> Array:
    """[questions, groups, 7]: `ratio_sums` of each question, once summed over the groups."""
    launch = _launch(backend, days, questions, cluster_days)
    backend.launch(RATIO_SUMS, launch)
    return launch.fields["sums"]


def _launch(backend: Backend, days: Days, asked: Sequence[Question], cluster_days: int) -> Launch:
    fields = days.fields() | {
        "cluster_days": cluster_days,
        "groups": _GROUPS,
        "questions": backend.constant(np.array([question[:5] for question in asked], np.int64)),
        "numbers": backend.constant(np.array([question.number for question in asked], np.float64)),
        "sums": backend.xp.empty((len(asked), _GROUPS, 7)),
    }
    scratch = scratch_bytes(*2 * [(np.float64, _TILE)])
    return Launch(len(asked) * _GROUPS, np.float64, scratch, fields, threads=32)


def _twin(items: int, *, table: np.ndarray, cluster_days: int, groups: int, **io: Any) -> None:
    days = table[:, counted_rows(**io)]
    padding = (0, -days.shape[1] % (groups * cluster_days))
    for k, (form, *lines, whole) in enumerate(io["questions"]):
        values, weights = (
            np.pad(terms, padding).reshape(-1, groups, cluster_days).swapaxes(0, 1)
            for terms in _terms(form, days[lines], whole, io["numbers"][k])
        )
        io["sums"][k] = ratio_sums(values, weights)


def _terms(
    form: int, lines: np.ndarray, whole: int, number: float
) -> tuple[np.ndarray, np.ndarray]:
    a, b, c = lines
    both_exist = ~(np.isnan(a) | np.isnan(b))
    if form == Form.BOTH_BELOW:
        return (a < number) & (b < number) & (c == whole), both_exist & (c == whole)
    if form == Form.MISSING:
        return np.isnan(a), np.ones(len(a))
    if form == Form.OVERLAP:
        return a * b, (a + b) / 2
    if form == Form.COVERED:
        return (a <= c) & (c <= b), both_exist
    x = a if form == Form.MOMENT else a / b**number - 1
    finite = np.isfinite(x) & np.isfinite(power := x**whole)
    return np.where(finite, power, 0), finite


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype != np.float64:
        return
    questions = [
        Question(Form.BOTH_BELOW, 1, 2, 3, whole=1, number=0.3),
        Question(Form.MISSING, 1),
        *(Question(Form.MOMENT, 2, whole=whole) for whole in (0, 3)),
        *(Question(Form.ERROR, 2, 4, whole=2, number=number) for number in (1, 1.5)),
        Question(Form.OVERLAP, 3, 4),
        Question(Form.COVERED, 2, 4, 0),
    ]
    for cluster_days in (300, 600):
        yield _launch(Backend(), example_days(), questions, cluster_days)


RATIO_SUMS = Kernel("RatioSums", "simulation/ratio_sums.h", _twin, _examples)
