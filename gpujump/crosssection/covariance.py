"""`gpujump.covariance`: a covariance matrix for each date, computed when it is asked for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gpujump.crosssection.market import shares_a_clock
from gpujump.crosssection.matrices import realized, unsynchronised
from gpujump.crosssection.matrices.definite import Factors, Form, Shrinkage
from gpujump.crosssection.matrices.estimator import Choice, Estimator, counts
from gpujump.engine.backend import Backend
from gpujump.engine.choice import get_backend
from gpujump.engine.device_arrays import on_device_of
from gpujump.errors import InputError, brief, unknown
from gpujump.options import check_option_names, parse_calls
from gpujump.panel import Panel
from gpujump.panel.labels import as_dates

if TYPE_CHECKING:
    import pandas as pd

ESTIMATORS: tuple[type[Estimator], ...] = (
    realized.Realized,
    realized.Bipower,
    realized.Threshold,
    realized.Jump,
    realized.Semicovariance,
    unsynchronised.RealizedKernel,
    unsynchronised.PreAveraged,
    unsynchronised.HayashiYoshida,
)
FORMS: tuple[type[Form], ...] = (Shrinkage, Factors)

_BATCH_VALUES = 1 << 22
_CACHED_VALUES = 1 << 16  # of returns: they are looked over, then multiplied

Chosen = TypeVar("Chosen", bound=Choice)


def covariance(
    panel: Panel,
    estimator: str = "rcov",
    *,
    positive_definite: str | None = None,
    backend: str = "auto",
) -> Covariances:
    """The covariance matrix of each date's returns, per day and not annualised.

    Nothing is computed until a date is asked for. An interval that an asset lacks adds nothing to
    its sums. An asset that is absent on a date, or has an infinite return, has NaN there.

    Parameters
    ----------
    panel
        Returns in calendar time, from `gpujump.read`, `gpujump.simulate` or `Panel.from_returns`.
    estimator
        A name, or a name with options. These are the defaults:

        - ``"rcov"``: realized covariance, the sum of cross products.
        - ``"bipower"``, ``"threshold(c=3, exponent=0.49)"``: its continuous part. Their diagonals
          are ``bv`` and ``trv``.
        - ``"jump(c=3, exponent=0.49)"``: ``rcov`` less ``threshold``.
        - ``"semicov(part=negative)"``: the products of returns that are both ``negative``, both
          ``positive``, or ``mixed``. The three add up to ``rcov``.
        - ``"kernel(bandwidth=auto, refresh=0.9)"``, ``"preaveraged(theta=0.8, refresh=0.9)"``: for
          noisy, unsynchronised prices. Intervals are first merged until the share `refresh` of
          the assets has moved in each.
        - ``"hayashi_yoshida"``: for unsynchronised prices without noise.

        The last three take a non-zero return for an observation, so they need a fine grid.
    positive_definite
        ``"shrinkage(weight=auto)"`` pulls the correlations towards their mean. ``"factors(k=3)"``
        keeps their first `k` principal components, plus a diagonal. Both keep the variances, and
        give NaN for an asset whose variance is not positive.
    backend
        ``"auto"``, ``"cuda"``, ``"cpu"`` or ``"numpy"``.

    Examples
    --------
    >>> panel = Panel.from_returns([[1.0, 2.0], [3.0, -1.0]], ["A", "B"], "2024-03-01")
    >>> covariance(panel)["2024-03-01"].to_numpy().tolist()
    [[5.0, 1.0], [1.0, 10.0]]

    References
    ----------
    Barndorff-Nielsen and Shephard (2004); Mancini and Gobbi (2012); Bollerslev, Li, Patton and
    Quaedvlieg (2020); Barndorff-Nielsen, Hansen, Lunde and Shephard (2011); Christensen, Kinnebrock
    and Podolskij (2010); Hayashi and Yoshida (2005); Ledoit and Wolf (2004).
    """
    chosen, form = parse_choices(estimator, positive_definite)
    if not isinstance(panel, Panel):
        raise InputError(
            f"covariance needs a Panel, not {brief(panel)}; make one with gpujump.read or "
            "Panel.from_returns"
        )
    if not shares_a_clock(panel):
        raise InputError(
            "in tick or business time each asset has its own clock, so there is no covariance; "
            "sample a fine calendar grid, such as every='1s', for estimator='hayashi_yoshida'"
        )
    return Covariances(panel, chosen, form, get_backend(backend))


def parse_choices(estimator: str, positive_definite: str | None) -> tuple[Estimator, Form | None]:
    chosen = _parse("estimator", estimator, ESTIMATORS, "kernel(bandwidth=5)")
    if positive_definite is None:
        return chosen, None
    form = _parse("positive definite form", positive_definite, FORMS, "factors(k=5)")
    if not chosen.is_covariance:
        raise InputError(f"{chosen} is only a part of a covariance, with no positive definite form")
    return chosen, form


def _parse(what: str, text: str, kinds: Iterable[type[Chosen]], example: str) -> Chosen:
    by_name = {kind.name: kind for kind in kinds}
    calls = parse_calls(text, example) if isinstance(text, str) else []
    if len(calls) != 1:
        raise InputError(f"name one {what} ({', '.join(by_name)}), not {brief(text)}")
    ((name, options),) = calls
    if name.lower() not in by_name:
        raise unknown(what, name, by_name)
    check_option_names(name, by_name[name.lower()], options)
    return by_name[name.lower()](**options)


class _NoSuchDateError(InputError, KeyError):
    __str__ = InputError.__str__  # a KeyError would put its message in quotes


class Covariances:
    """A covariance matrix for each date, from `gpujump.covariance`. None is kept in memory.

    ``matrices[date]`` is a DataFrame with a row and a column for each of `symbols`. As with a
    dict, iteration gives the dates.

    Attributes
    ----------
    dates
        Sorted, as ``datetime64[D]``.
    symbols
        Sorted: the order of each matrix's rows and columns.
    """

    def __init__(
        self, panel: Panel, estimator: Estimator, form: Form | None, backend: Backend
    ) -> None:
        self._panel, self._estimator, self._form, self._backend = panel, estimator, form, backend
        self.symbols: tuple[str, ...] = panel.names
        days = panel.dates.view(np.int64)
        first = days.min() if len(days) else 0
        present = np.bincount(days - first) > 0
        self.dates: np.ndarray = (first + np.flatnonzero(present)).astype("M8[D]")
        rows = np.full((len(self.symbols), len(self.dates)), -1)
        rows[panel.codes, (np.cumsum(present) - 1)[days - first]] = np.arange(len(panel))
        self._rows = rows.T
        self._is_cube = np.array_equal(rows.ravel(), np.arange(len(panel)))

    def __len__(self) -> int:
        return len(self.dates)

    def __iter__(self) -> Iterator[np.datetime64]:
        return iter(self.dates)

    def __contains__(self, date: Any) -> bool:
        return bool(np.isin(as_dates(date), self.dates).all())

    def __getitem__(self, date: Any) -> pd.DataFrame:
        return self._labelled(self.to_numpy(date))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_numpy(), dtype)

    def __repr__(self) -> str:
        how = ", ".join(str(choice) for choice in (self._estimator, self._form) if choice)
        span = f" from {self.dates[0]} to {self.dates[-1]}" if len(self) else ""
        return f"<Covariances ({how}): {len(self.symbols):,} symbols, {len(self):,} dates{span}>"

    def items(self) -> Iterator[tuple[np.datetime64, pd.DataFrame]]:
        """Each date with its matrix."""
        for dates, matrices in self._batches():
            yield from zip(dates, map(self._labelled, matrices), strict=True)

    def select(
        self, *, symbols: str | Iterable[str] | None = None, start: Any = None, end: Any = None
    ) -> Covariances:
        """The matrices estimated from some symbols, from the date `start` to `end` inclusive."""
        panel = self._panel.select(symbols=symbols, start=start, end=end)
        return Covariances(panel, self._estimator, self._form, self._backend)

    def mean(self) -> pd.DataFrame:
        """Each pair's mean over the dates on which both have a value.

        If assets are missing on some dates, it need not be positive semidefinite.
        """
        total, count = np.zeros((2, len(self.symbols), len(self.symbols)))
        for _, matrices in self._batches():
            known = ~np.isnan(matrices)
            total += matrices.sum(axis=0, where=known)
            count += known.sum(axis=0)
        with np.errstate(invalid="ignore"):
            return self._labelled(total / count)

    def correlation(self, date: Any = None) -> pd.DataFrame:
        """The correlations of one date, or by default those of the `mean`.

        They are NaN for an asset whose variance is not positive.
        """
        matrix = self.mean().to_numpy() if date is None else self.to_numpy(date)
        return self._labelled(_correlations(matrix))

    def to_numpy(self, date: Any = None) -> np.ndarray:
        """One date's matrix, or by default all at once: float64 [dates, symbols, symbols]."""
        if date is None:
            return self._matrices(0, len(self))
        if isinstance(date, slice) or np.ndim(date):
            raise InputError("give one date; for several, use select(start=..., end=...)")
        day = as_dates(date)
        at = int(np.searchsorted(self.dates, day))
        if at == len(self) or self.dates[at] != day:
            nearest = " and ".join(map(str, self.dates[max(at - 1, 0) : at + 1])) or "none"
            raise _NoSuchDateError(f"there are no returns on {day}; nearest: {nearest}")
        return self._matrices(at, at + 1)[0]

    def to_parquet(self, path: str | os.PathLike[str], *, correlation: bool = False) -> None:
        """Write all dates to one file, a few at a time. Only such a file is overwritten.

        The columns are ``date``, ``symbol``, ``other`` and ``covariance``, or ``correlation``.
        Each pair is there in both orders, unless its value is NaN.
        """
        from gpujump.crosssection.matrices.parquet import write_matrices

        batches, column = self._batches(), "correlation" if correlation else "covariance"
        if correlation:
            batches = ((dates, _correlations(matrices)) for dates, matrices in batches)
        form = None if self._form is None else str(self._form)
        settings = {"estimator": str(self._estimator), "positive_definite": form}
        write_matrices(path, batches, self.symbols, column, settings)

    def _labelled(self, matrix: np.ndarray) -> pd.DataFrame:
        import pandas as pd

        labels = pd.Index(self.symbols)
        return pd.DataFrame(matrix, labels.rename("symbol"), labels, copy=False)

    def _batches(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        step = max(_BATCH_VALUES // max(len(self.symbols) ** 2, 1), 1)
        for first in range(0, len(self), step):
            last = min(first + step, len(self))
            yield self.dates[first:last], self._matrices(first, last)

    def _matrices(self, first: int, last: int) -> np.ndarray:
        assets, width = len(self.symbols), self._panel.shape[1]
        out = np.empty((last - first, assets, assets))
        if not width:
            return np.full_like(out, np.nan)
        step = max(_CACHED_VALUES // max(assets * width, 1), 1)
        if self._backend.xp is not np:
            step = max(_BATCH_VALUES // max(assets * max(assets, width), 1), 1)
        with np.errstate(all="ignore"), on_device_of(self._panel.returns):
            for at in range(0, len(out), step):
                some = out[at : at + step]
                days = self._returns(slice(first + at, first + at + len(some)))
                if isinstance(self._estimator, realized.Realized) and self._form is None:
                    self._estimator.fill(some, days, self._backend)
                else:
                    for matrix, returns in zip(some, days, strict=True):
                        self._estimate(matrix, returns)
        return out

    def _returns(self, dates: slice) -> np.ndarray:
        """[dates, symbols, intervals] on the host: where it can be, a view."""
        returns, rows = self._panel.returns, self._rows[dates]
        if self._is_cube and isinstance(returns, np.ndarray) and returns.flags.c_contiguous:
            return returns.reshape(len(self.symbols), len(self), -1).swapaxes(0, 1)[dates]
        days = self._backend.to_host(returns[rows])
        days[rows < 0] = np.nan
        return days

    def _estimate(self, out: np.ndarray, returns: np.ndarray) -> None:
        estimator = self._estimator
        usable = (counts(returns) >= estimator.fewest_returns) & ~np.isinf(returns).any(axis=1)
        out[...] = np.nan
        if not usable.any():
            return
        returns = returns[usable].astype(np.float64, copy=False)
        returns = returns.compress(~np.isnan(returns).all(axis=0), axis=1)
        estimate = estimator.estimate(returns, self._backend)
        matrix = estimate.matrix
        if self._form is not None:
            matrix = self._form.of(estimate, estimator.is_semidefinite)
        out[... if usable.all() else np.ix_(usable, usable)] = matrix


def _correlations(matrices: np.ndarray) -> np.ndarray:
    variances = np.diagonal(matrices, axis1=-2, axis2=-1)
    variances = np.where(variances > 0, variances, np.nan)
    return matrices / np.sqrt(variances[..., :, None] * variances[..., None, :])
