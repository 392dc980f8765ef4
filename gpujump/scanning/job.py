"""What a scan was asked to compute, checked before any data is read, and the run that does it."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from numbers import Real
from typing import Any

from gpujump.cluster import Runner
from gpujump.engine.backend import Backend
from gpujump.engine.choice import BACKENDS
from gpujump.engine.device_arrays import on_device_of
from gpujump.engine.kernel import Array
from gpujump.errors import InputError, brief, unknown
from gpujump.methods.base import Method, ReturnTest
from gpujump.methods.evaluation import column_names
from gpujump.methods.intraday.robust import Robust
from gpujump.methods.registry import Methods, label_methods, parse_method
from gpujump.methods.variance import RV
from gpujump.results import ScanResult
from gpujump.results.folder import Draft
from gpujump.results.overview import DECIDER
from gpujump.results.publishing import Report
from gpujump.scanning.context import Context

CORE_METHODS = ("rv", "bv", "tpq", "minrv", "medrv", "minrq", "medrq", "bns", "med", "min", "jo")
DEFAULT_METHODS = (*CORE_METHODS, "rq", "rs_down")  # the last two feed forecasts
_GPU = threading.Lock()
COJUMP_TESTS = ("market", "independent")
_OWN_COLUMNS = (
    *("symbol", "date", "n", "n_zero", "status"),
    *("jump", "n_jumps", "continuous", "jump_variation", "qvalue", "profile"),
    *("open", "close", "overnight", "overnight_pvalue", "overnight_jump", "likely_split"),
    *("overnight_event", "beta", "beta_continuous", "idiosyncratic_rv", "residual_pvalue"),
)


@dataclass(frozen=True)
class Job:
    """`methods` always include ``rv`` and ``robust``."""

    methods: dict[str, Method]
    alpha: float
    causal: bool
    backend: str
    market: str | None = None
    cojumps: str | None = None
    """One of `COJUMP_TESTS`, or None for that of the stored result, and else the first."""

    @classmethod
    def checked(
        cls,
        methods: Methods | None,
        alpha: Any,
        causal: bool,
        backend: str,
        market: str | None = None,
        cojumps: str | None = None,
    ) -> Job:
        if cojumps not in (None, *COJUMP_TESTS):
            raise unknown("cojump test", cojumps, COJUMP_TESTS)
        if not isinstance(market, str | None):
            raise InputError(f"market is the name of a symbol, not a {type(market).__name__}")
        if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
            raise InputError(f"alpha must be between 0 and 1 (0.01 is 1%), not {brief(alpha)}")
        if backend not in ("auto", *BACKENDS):
            raise unknown("backend", backend, ("auto", *BACKENDS))
        labelled = label_methods(DEFAULT_METHODS if methods is None else methods)
        if "rv" not in labelled:
            labelled = {"rv": parse_method("rv"), **labelled}
        labelled.setdefault(DECIDER, parse_method(DECIDER))
        for label, kind in (("rv", RV), (DECIDER, Robust)):
            if not isinstance(labelled[label], kind):
                raise InputError(f"the label {label!r} is kept for that method: choose another")
        for name in set(column_names(label_methods(labelled))) & set(_OWN_COLUMNS):
            raise InputError(f"a scan has a column {name!r} of its own: choose another label")
        return cls(labelled, float(alpha), bool(causal), backend, market, cojumps)

    @property
    def return_tests(self) -> dict[str, ReturnTest]:
        return {k: test for k, test in self.methods.items() if isinstance(test, ReturnTest)}

    @property
    def carrying(self) -> dict[str, Robust]:
        """The tests that sum up an asset's history, so that an append needs no earlier returns."""
        return {label: test for label, test in self.methods.items() if isinstance(test, Robust)}

    @property
    def decider(self) -> Robust:
        return self.carrying[DECIDER]

    @property
    def reaching(self) -> dict[str, Method]:
        """The other methods that look across days, for which a result keeps earlier returns."""
        others = {k: method for k, method in self.methods.items() if k not in self.carrying}
        return {label: method for label, method in others.items() if method._reach(self.causal)}

    def market_in(self, names: Sequence[str]) -> int | None:
        """The market's position among some symbols."""
        return names.index(self.market) if self.market in names else None

    def options(self) -> dict[str, Any]:
        """What decides the numbers, as it is stored. The backend does not."""
        methods = {label: str(method) for label, method in self.methods.items()}
        options = {"methods": methods, "alpha": self.alpha, "causal": self.causal}
        return options | {"market": self.market, "cojumps": self.cojumps or COJUMP_TESTS[0]}


@dataclass(frozen=True)
class Run:
    """One run of a job, as the calling process sees it. Tasks get only the `job`.

    Attributes
    ----------
    options
        As run.json will have them.
    draft, previous
        The folder that is being written, and the result in it that is appended to.
    appending, revising
        Whether later runs are expected, and whether this one may change stored rows.
    partition_size
        About how many sampled prices a partition should hold, or None to choose.
    """

    job: Job
    options: dict[str, Any]
    runner: Runner
    context: Context
    draft: Draft | None = None
    previous: ScanResult | None = None
    appending: bool = False
    revising: bool = False
    partition_size: int | None = None
    report: Report | None = None

    @property
    def keeps_prices(self) -> bool:
        """Only a causal result can be revised, and it needs its prices for that."""
        return self.draft is not None and self.job.causal

    @property
    def number(self) -> int:
        return int(self.previous.run["runs"]) if self.previous else 0

    @property
    def store_is_private(self) -> bool:
        """Whether only this process can open the result's files."""
        root = self.draft.root if self.draft else None
        return not (root and (root.is_on_network or (root.local and self.runner.shares_disk)))


@contextmanager
def turn_on(backend: Backend, returns: Array) -> Iterator[None]:
    """Blocks are sized by the GPU's free memory, so threads take turns on it."""
    lock = _GPU if backend.name == "cuda" else nullcontext()
    with lock, on_device_of(returns), backend.holding(returns):
        yield
