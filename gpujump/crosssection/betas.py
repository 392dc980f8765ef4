"""Each symbol's continuous and jump beta, from sums over all its days."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gpujump.engine.crosssection.market_fit import TERMS


def betas_table(symbols: Sequence[str] | np.ndarray, terms: np.ndarray) -> pa.Table:
    """Least-squares slopes on the market, away from its jumps and at them.

    The continuous beta is that of Todorov and Bollerslev (2010), with White's standard error. The
    jump beta's error is that of Li, Todorov and Tauchen (2017): the asset's own diffusive noise at
    each jump. That supposes one beta for all jumps, so if they scatter more, the scatter is used.
    """
    sums = dict(zip(TERMS, terms.T, strict=True))

    def regress(part: str) -> tuple[np.ndarray, np.ndarray]:
        """The slope, and the sum of squared products of the market and the residual."""
        beta = sums[part + "xy"] / sums[part + "xx"]
        scatter = sums[part + "xxyy"] - beta * (
            2 * sums[part + "xxxy"] - beta * sums[part + "xxxx"]
        )
        return beta, np.maximum(scatter, 0)

    with np.errstate(all="ignore"):
        (continuous, scatter), (jump, jump_scatter) = regress(""), regress("jump_")
        jump_scatter *= np.where(sums["jumps"] > 1, sums["jumps"] / (sums["jumps"] - 1), 0)
        jump_scatter = np.maximum(jump_scatter, sums["jump_noise"])
        return pa.table(
            {
                "symbol": pa.array(symbols, pa.string()),
                "beta_continuous": continuous,
                "beta_continuous_se": np.sqrt(scatter) / sums["xx"],
                "beta_jump": jump,
                "beta_jump_se": np.sqrt(jump_scatter) / sums["jump_xx"],
                "n_days": sums["days"].astype(np.int64),
                "n_market_jumps": sums["jumps"].astype(np.int64),
            }
        )
