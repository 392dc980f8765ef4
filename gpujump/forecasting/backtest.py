"""A model refitted on every day, by running sums, and what it forecast then."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpujump.forecasting.history import Block, History, lagged
from gpujump.forecasting.least_squares import Fit, products, solve
from gpujump.forecasting.models import WINDOWS, Design, Model

_WILDEST_ERROR = 3  # in logs
_USUAL_ERROR, _USUAL_WEIGHT = 0.5, 5  # what an interval assumes before it has seen any errors
_LOGNORMAL_WEIGHT = 100


@dataclass(frozen=True)
class Backtest:
    history: History
    model: Model
    horizon: int

    def forecasts(self) -> Iterator[tuple[Block, np.ndarray]]:
        if self.model.name == "random_walk":
            yield from ((block, block["rv"]) for block in self.history.blocks())
            return
        shared = self._pooled_fits() if self.model.pooled else None
        for block in self.history.blocks():
            design = self.model.design(block)
            if shared is None:
                sums = products(list(self.observations(block, design)))
                fit = solve(np.cumsum(sums, axis=-1, out=sums))
            else:
                fit = Fit(*(values[..., block.days] for values in shared))
            yield block, self._predict(block, design, fit)

    def observations(self, block: Block, design: Design) -> np.ndarray:
        """[terms + 1, assets, days]: the regressors, then the outcome, on the day that it is known.

        They are all 0 where any is missing.
        """
        outcome = block.outcome(design.rv, self.horizon)
        if isinstance(design.unit, np.ndarray):
            outcome /= lagged(design.unit, self.horizon)
        columns = [lagged(term, self.horizon) for term in design.terms.values()]
        found = np.stack([*columns, np.log(outcome) if self.model.log else outcome])
        found[:, ~np.isfinite(found.sum(axis=0))] = 0
        return found

    def _pooled_fits(self) -> Fit | None:
        """One for each calendar day, on every asset's outcomes up to it."""
        by_day = None
        for block in self.history.blocks():
            sums = products(list(self.observations(block, self.model.design(block))))
            found = sum_by_day(block, sums)
            by_day = found if by_day is None else by_day + found
        return None if by_day is None else solve(np.cumsum(by_day, axis=-1))

    def _predict(self, block: Block, design: Design, fit: Fit) -> np.ndarray:
        fitted = np.einsum("kad,kad->ad", fit.coefficients, np.stack(list(design.terms.values())))
        if not self.model.log:
            forecast = fitted * design.unit
        else:
            median, to_mean = np.exp(fitted) * design.unit, np.exp(fit.residual_variance / 2)
            if self.model.name == "auto":  # errors are skewed, and more so for some assets
                errors, count = self._errors(block, median)
                excess = np.cumsum(np.expm1(errors), axis=1) + _LOGNORMAL_WEIGHT * (to_mean - 1)
                to_mean = 1 + excess / (count + _LOGNORMAL_WEIGHT)
            forecast = median * to_mean
        # A fit can run wild, in levels even below zero. The last month's mean then stands in.
        lowest = np.minimum.accumulate(design.rv, axis=1) / (2 if self.model.log else 1)
        wild = (forecast < lowest) | (forecast > 2 * np.maximum.accumulate(design.rv, axis=1))
        if wild.any():
            forecast[wild] = block.mean(design.rv, WINDOWS["month"])[wild]
        return forecast

    def interval(self, block: Block, forecast: np.ndarray, z: float) -> tuple[np.ndarray, ...]:
        """Lognormal, from the asset's errors so far: at first those of the last week's mean."""
        naive = block.mean(block["rv"], WINDOWS["week"])
        errors, count = self._errors(block, np.where(np.isnan(forecast), naive, forecast))
        weight = count + _USUAL_WEIGHT
        mean = np.cumsum(errors, axis=1) / weight
        square = (np.cumsum(errors**2, axis=1) + _USUAL_WEIGHT * _USUAL_ERROR**2) / weight
        # Overlapping outcomes are worth fewer, and a spread that rests on few is uncertain.
        reach = z * np.sqrt(square - mean**2) * (1 + 2 / (count / self.horizon + _USUAL_WEIGHT))
        mean = mean.clip(-reach, reach)
        return forecast * np.exp(mean - reach), forecast * np.exp(mean + reach)

    def _errors(self, block: Block, forecast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log(outcome / forecast) on the day that it is known, or 0; and how many are by then."""
        errors = np.log(block.outcome(block["rv"], self.horizon) / lagged(forecast, self.horizon))
        known = errors == errors
        errors = np.where(known, errors.clip(-_WILDEST_ERROR, _WILDEST_ERROR), 0)
        return errors, np.cumsum(known, axis=1)


def sum_by_day(block: Block, values: np.ndarray) -> np.ndarray:
    """From [k, assets, whole days] to [k, calendar days]."""
    days, span = block.days.ravel().astype(np.intp), block.history.span
    return np.stack([np.bincount(days, row.ravel(), span) for row in values])


def forecasts_and_outcomes(backtest: Backtest) -> np.ndarray:
    """[2, rows of the table]: each whole day's forecast, and the outcome that followed."""
    found = np.full((2, len(backtest.history.days)), np.nan)
    with np.errstate(all="ignore"):
        for block, forecast in backtest.forecasts():
            known = block.outcome(block["rv"], backtest.horizon)
            outcome = lagged(known[:, ::-1], backtest.horizon)[:, ::-1]
            found[:, block.rows[block.real]] = forecast[block.real], outcome[block.real]
    return found
