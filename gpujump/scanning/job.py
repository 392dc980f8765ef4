"""What a scan was asked to compute, checked before any data is read."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

from gpujump.engine.choice import BACKENDS
from gpujump.errors import InputError, unknown
from gpujump.methods.base import Method, ReturnTest
from gpujump.methods.evaluation import column_names
from gpujump.methods.intraday.robust import Robust
from gpujump.methods.registry import Methods, label_methods, parse_method

DEFAULT_METHODS = ("rv", "bv", "tpq", "minrv", "medrv", "minrq", "medrq", "bns", "med", "min", "jo")
DECIDER = "robust"
"""The label of the test behind the `jump` column."""
_OWN_COLUMNS = (
    *("symbol", "date", "n", "n_zero", "status"),
    *("jump", "n_jumps", "continuous", "jump_variation", "qvalue", "profile"),
)


@dataclass(frozen=True)
class Job:
    """`methods` always include ``rv`` and ``robust``."""

    methods: dict[str, Method]
    alpha: float
    causal: bool
    backend: str

    @classmethod
    def checked(cls, methods: Methods | None, alpha: Any, causal: bool, backend: str) -> Job:
        if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
            raise InputError(f"alpha must be between 0 and 1 (0.01 is 1%), not {alpha!r}")
        if backend not in ("auto", *BACKENDS):
            raise unknown("backend", backend, ("auto", *BACKENDS))
        labelled = label_methods(DEFAULT_METHODS if methods is None else methods)
        if "rv" not in labelled:
            labelled = {"rv": parse_method("rv"), **labelled}
        labelled.setdefault(DECIDER, parse_method(DECIDER))
        for label in ("rv", DECIDER):
            if labelled[label].name != label:
                raise InputError(f"the label {label!r} is kept for that method: choose another")
        for name in set(column_names(label_methods(labelled))) & set(_OWN_COLUMNS):
            raise InputError(f"a scan has a column {name!r} of its own: choose another label")
        return cls(labelled, float(alpha), bool(causal), backend)

    @property
    def return_tests(self) -> dict[str, ReturnTest]:
        return {k: test for k, test in self.methods.items() if isinstance(test, ReturnTest)}

    @property
    def carrying(self) -> dict[str, Robust]:
        """The tests that sum up an asset's history, so that an append needs no earlier returns."""
        return {label: test for label, test in self.methods.items() if isinstance(test, Robust)}

    def options(self) -> dict[str, Any]:
        """What decides the numbers, as it is stored. The backend does not."""
        methods = {label: str(method) for label, method in self.methods.items()}
        return {"methods": methods, "alpha": self.alpha, "causal": self.causal}
