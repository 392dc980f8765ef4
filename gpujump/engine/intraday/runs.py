"""Cuts groups of rows into short runs, so that one large group still spreads over the cores."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array, Kernel, Launch

RUN_LENGTH = 32


@dataclass(frozen=True)
class Runs:
    bounds: np.ndarray
    """Each run's first position, then the end."""
    group: np.ndarray
    """The group of each run. Every group has at least one."""

    @classmethod
    def of(cls, starts: np.ndarray, length: int = RUN_LENGTH) -> Runs:
        counts = np.maximum(-(-np.diff(starts) // length), 1)
        group = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
        return cls(np.append(starts[group] + within * length, starts[-1]), group)

    def __len__(self) -> int:
        return len(self.group)

    @property
    def firsts(self) -> np.ndarray:
        """Each group's first run, then the number of runs."""
        return np.flatnonzero(np.diff(self.group, prepend=-1, append=-2))

    def add_up(self, found: Array, backend: Backend, start: Array | None = None) -> Array:
        """From float64 values per run to their total per group, on top of `start`."""
        if start is None and len(self.firsts) > len(self):
            return found
        launch = _launch_of(found, self.firsts, start, backend)
        backend.launch(ADD_RUNS, launch)
        return launch.fields["totals"]


def in_step(bounds: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For twins: the runs that have a first position, with it; then those with a second; ..."""
    lengths = np.diff(bounds)
    for step in range(lengths.max(initial=0)):
        runs = np.flatnonzero(lengths > step)
        yield runs, bounds[runs] + step


def _launch_of(found: Array, firsts: np.ndarray, start: Array | None, backend: Backend) -> Launch:
    fields = {
        "found": found,
        "firsts": backend.asarray(firsts, np.int64),
        "start": start,
        "totals": backend.xp.empty((len(firsts) - 1, *found.shape[1:])),
        "size": math.prod(found.shape[1:]),
    }
    return Launch(len(firsts) - 1, np.float64, 0, fields, threads=128)


def _twin(
    items: int,
    *,
    found: np.ndarray,
    firsts: np.ndarray,
    start: np.ndarray | None,
    totals: np.ndarray,
    size: int,
) -> None:
    totals[:] = 0 if start is None else start
    for groups, runs in in_step(firsts):
        totals[groups] += found[runs]


def _examples(dtype: np.dtype) -> Iterator[Launch]:
    if dtype == np.float64:
        found = np.random.default_rng(0).normal(size=(6, 150))
        for start in (None, found[:2].copy()):
            yield _launch_of(found, np.array([0, 1, 6]), start, Backend())


ADD_RUNS = Kernel("AddRuns", "intraday/runs.h", _twin, _examples)
