"""`gpujump forecast`: each symbol's latest forecast of its variance."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from gpujump.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder that a scan wrote")
    parser.add_argument(
        "--model",
        default="auto",
        help="auto (the default), har, har_j, har_cj, harq, shar or random_walk; options as in "
        "'har(log=true, pooled=true)'",
    )
    parser.add_argument(
        "--horizon", type=int, default=1, metavar="DAYS", help="trading days ahead (default 1)"
    )
    parser.add_argument("--level", type=float, default=0.95, help="of the interval (default 0.95)")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--coefficients", action="store_true", help="print the fit instead")
    instead.add_argument("--compare", action="store_true", help="print each model's losses instead")
    parser.add_argument("--csv", action="store_true", help="print CSV, with every digit")


def run(args: argparse.Namespace) -> int:
    from gpujump.forecasting.history import History, table_of
    from gpujump.forecasting.inference import compare_forecasts, forecast_coefficients
    from gpujump.forecasting.models import available

    daily = table_of(args.folder)
    if args.compare:
        models = [*available(History.of(daily[:0])), args.model]
        title = "Losses out of sample, and Diebold-Mariano tests against har"
        table = compare_forecasts(daily, models, args.horizon)
    elif args.coefficients:
        title = f"Coefficients of {args.model}, with Newey-West errors"
        table = forecast_coefficients(daily, args.model, args.horizon)
    else:
        days = "trading day" if args.horizon == 1 else f"{args.horizon} trading days"
        title = (
            f"Daily variance over the next {days}, by {args.model}, with its "
            f"{100 * args.level:g}% interval; volatility is its root"
        )
        table = _latest(daily, args)
    if args.csv:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        percent = {"volatility": "{:.2%}".format}
        text = table.to_string(index=False, float_format="{:.3g}".format, formatters=percent)
        print(f"{title}\n\n{text}")
    return 0


def _latest(daily: pd.DataFrame, args: argparse.Namespace) -> pd.DataFrame:
    from gpujump.forecasting.forecast import forecast

    found = forecast(daily, args.model, args.horizon, level=args.level)
    latest = found.drop_duplicates("symbol", keep="last")
    if latest["forecast"].isna().all():
        raise InputError(
            f"{args.folder} has too little history for a forecast: {args.model} needs 22 whole "
            "days of a symbol, and then 8 outcomes for each of its coefficients"
        )
    return latest.assign(volatility=latest["forecast"] ** 0.5)
