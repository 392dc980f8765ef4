"""Cuts groups of rows into short runs, so that one large group still spreads over the cores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpujump.engine.backend import Backend
from gpujump.engine.kernel import Array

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

    def add_up(self, values: Array, backend: Backend) -> Array:
        """From a row of values per run to one per group."""
        firsts = np.flatnonzero(np.diff(self.group, prepend=-1))
        if len(firsts) == len(self):
            return values
        # Each group by itself: a difference of running totals would let groups affect each other.
        counts = np.diff(firsts, append=len(self))
        totals = backend.xp.empty((len(firsts), *values.shape[1:]))
        for count in np.unique(counts):
            groups = np.flatnonzero(counts == count)
            members = firsts[groups, None] + np.arange(count)
            totals[backend.asarray(groups)] = values[backend.asarray(members)].sum(axis=1)
        return totals


def in_step(bounds: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For twins: the runs that have a first position, with it; then those with a second; ..."""
    lengths = np.diff(bounds)
    for step in range(lengths.max(initial=0)):
        runs = np.flatnonzero(lengths > step)
        yield runs, bounds[runs] + step
