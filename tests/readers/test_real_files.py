"""Files as vendors wrote them, against figures computed by other tools."""

import argparse
import shlex

import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.input_flags import add_input_flags, options_from

pytestmark = pytest.mark.filterwarnings("ignore::gpujump.errors.GpujumpWarning")


def layouts(shared_data):
    for row in pd.read_csv(shared_data / "layouts/expected.csv").itertuples():
        yield shared_data / "layouts" / row.file, row


def test_each_layout_gives_its_realized_variance(shared_data):
    parser = argparse.ArgumentParser()
    add_input_flags(parser)
    for path, row in layouts(shared_data):
        panel = gj.read(path, **options_from(parser.parse_args(shlex.split(row.flags))))
        returns = panel.returns[panel.dates == np.datetime64(row.date)]
        assert np.nansum(returns**2) == pytest.approx(row.rv, rel=1e-9), row.file


def test_each_layout_is_read_without_options_or_asks_for_one(shared_data):
    for path, row in layouts(shared_data):
        if "--day-first" in row.flags:
            with pytest.raises(gj.InputError, match="--day-first"):
                gj.read(path)
            continue
        panel = gj.read(path)
        returns = panel.returns[panel.dates == np.datetime64(row.date)]
        assert 0.5 < np.nansum(returns**2) / row.rv < 2, row.file
        if "--bar-time" in row.flags:
            assert panel.notes.guesses["bar time"].startswith(row.flags.split("--bar-time ")[1][:3])


def test_wide_prices_give_the_returns_of_highfrequency(shared_data):
    panel = gj.read(shared_data / "peer/prices_wide.csv")
    expected = pd.read_csv(shared_data / "peer/returns_5min.csv").sort_values(["symbol", "date"])
    assert list(panel.symbols) == list(expected["symbol"])
    np.testing.assert_allclose(panel.returns, expected.iloc[:, 2:], atol=1e-14)


def test_raw_trades_give_the_grid_of_highfrequency(shared_data):
    panel = gj.read(shared_data / "taq/trades_raw.csv.gz", clean="taq")
    grid = pd.read_csv(shared_data / "taq/grid_5min.csv")["PRICE"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(panel.returns, np.diff(np.log(grid)), atol=1e-14)
    counts = list(panel.notes.cleaning.values())
    assert counts[-6:] == [77_263, 76_812, 11_187, 11_187, 11_185, 7_168]
