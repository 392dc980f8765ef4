"""`gpujump.compute`: methods applied to an array or a Panel of returns."""

from __future__ import annotations

import hashlib
import importlib
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from gpujump.engine.backend import Backend, is_device_array
from gpujump.engine.choice import get_backend
from gpujump.engine.device_arrays import on_device_of
from gpujump.engine.kernel import Array
from gpujump.engine.rows import Rows, as_matrix
from gpujump.errors import GpujumpWarning, InputError
from gpujump.methods.evaluation import evaluate
from gpujump.methods.registry import Methods, label_methods
from gpujump.panel import Panel
from gpujump.panel.labels import sort_keys

if TYPE_CHECKING:
    import pandas as pd

_ROWS_INSPECTED = 16


class Columns(dict[str, Any]):
    """What `compute` returns: a dict from column name to array that knows its rows' labels."""

    _labels: tuple[tuple[str, ...], np.ndarray, np.ndarray] | None = None
    _index: pd.Index | None = None

    def to_frame(self) -> pd.DataFrame:
        """The columns as a pandas DataFrame, in host memory.

        A Panel's rows are indexed by symbol and date, and a DataFrame's keep their index.
        """
        import pandas as pd

        index, columns = self._index, dict(self)
        if self._labels is not None:
            names, codes, dates = self._labels
            symbols = np.array(names, dtype=object)[codes]
            index = pd.MultiIndex.from_arrays([symbols, dates], names=["symbol", "date"])
        if any(hasattr(values, "__dask_graph__") for values in columns.values()):
            (columns,) = importlib.import_module("dask").compute(columns)
        on_host = {name: Backend().to_host(values) for name, values in columns.items()}
        return pd.DataFrame(on_host, index=index)


def compute(
    returns: Any, methods: Methods, backend: str = "auto", *, causal: bool = False
) -> Columns:
    """Realized measures and jump tests, one value per row of log returns.

    Parameters
    ----------
    returns
        A `Panel`, or an array with a row per asset-day (1-D is one row): NumPy, CuPy, Dask, or any
        with DLPack or the CUDA array interface. NaN marks an interval that does not exist. Where a
        method looks across days, a bare array is one asset's consecutive days. It is never changed.
    methods
        Names such as ``"bns"`` or ``"bns(stagger=1)"``, objects such as ``BNS(stagger=1)``, your
        own (see `measure` and `jump_test`), or a mapping from labels to these. They share one pass.
    backend
        "cuda", "cpu", "numpy", or "auto" for the fastest that works.
    causal
        Whether methods that look across days are kept from looking at later ones.

    Returns
    -------
    dict
        A float64 array of the input's kind per column: ``label`` for a measure, ``label_stat`` and
        ``label_pvalue`` for a test. A row that cannot be measured or tested gives NaN. Its
        ``to_frame()`` is the same as a DataFrame, indexed by a panel's symbols and dates.

    Examples
    --------
    >>> compute([0.01, -0.02, 0.02], "rv")
    {'rv': array([0.0009])}
    """
    labelled = label_methods(methods)
    if not labelled:
        raise InputError("no method was asked for; `gpujump methods` lists them")
    if hasattr(returns, "__dask_graph__"):
        lazy = importlib.import_module("gpujump.methods.dask_arrays")
        return Columns(lazy.compute_lazily(returns, labelled, backend, causal=causal))

    engine = get_backend(backend)
    if isinstance(returns, Panel):
        rows, order = panel_rows(returns, causal=causal)
    else:
        rows, order = Rows.of_one_asset(as_matrix(returns), causal=causal), None
        warn_if_column(rows.returns)
    warn_if_prices(rows.returns)
    with on_device_of(rows.returns):
        columns = evaluate(rows, labelled, engine).columns
        home = get_backend("cuda") if is_device_array(rows.returns) else Backend()
        columns = {name: home.asarray(values) for name, values in columns.items()}
        if order is not None:
            back = home.asarray(np.argsort(order))
            columns = {name: values[back] for name, values in columns.items()}
    return _labelled_like(returns, Columns(columns))


def _labelled_like(returns: Any, columns: Columns) -> Columns:
    if isinstance(returns, Panel):
        columns._labels = returns.names, returns.codes, returns.dates
    elif hasattr(returns, "columns") and hasattr(returns, "index"):
        columns._index = returns.index
    return columns


def warn_if_column(matrix: Array) -> None:
    if matrix.shape[1] == 1 < len(matrix):
        warnings.warn(
            f"a row is a day, so this one column is {len(matrix):,} days of one return each; pass "
            "one day as a 1-D array, or reshape to a row per day",
            GpujumpWarning,
            stacklevel=3,
        )


def panel_rows(panel: Panel, *, causal: bool = False) -> tuple[Rows, np.ndarray | None]:
    """The panel sorted by symbol and date, and the order that sorted it, if it needed one."""
    keys = sort_keys(panel.codes, panel.dates)
    order = None if (np.diff(keys) >= 0).all() else np.argsort(keys, kind="stable")
    ordered = panel if order is None else panel[order]
    starts = np.append(np.flatnonzero(np.diff(ordered.codes, prepend=-1)), len(ordered))
    digests = b"".join(
        hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
        for name in ordered.names
    )
    ids = np.frombuffer(digests, "<u8")[ordered.codes] + ordered.dates.view(np.uint64)
    return Rows(ordered.returns, starts, ids, ordered.dates, causal), order


def warn_if_prices(returns: Array) -> None:
    """Returns change sign; prices are all positive, and large or close to their neighbours."""
    if is_device_array(returns):  # looking would cost a trip to the host
        return
    sample = returns[:: max(len(returns) // _ROWS_INSPECTED, 1), :1000]
    sample = sample[np.isfinite(sample)].astype(np.float64)
    if sample.size < 3 or sample.min() <= 0:
        return
    steps = np.abs(np.diff(sample)) / sample[1:]
    if np.median(sample) > 0.5 or (sample.size >= 20 and steps.any() and np.median(steps) < 0.02):
        warnings.warn(
            "these values look like prices, not log returns; pass np.diff(np.log(prices)), or "
            "let gpujump.read sample them",
            GpujumpWarning,
            stacklevel=3,
        )
