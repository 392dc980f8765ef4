import numpy as np
import pandas as pd
import pytest

import gpujump as gj
from gpujump.hours import zones
from tests.panel.helpers import NEW_YORK, counts, prices, stamps


@pytest.fixture(scope="module")
def trades():
    """600 asset-days with no jump, at random times, with variance in proportion to size."""
    random = np.random.default_rng(0)
    days, each = pd.bdate_range("2022-01-03", periods=600).to_numpy("M8[ns]"), 800
    clock = np.sort(random.integers(34_200 * 10**9, 57_600 * 10**9, (len(days), each)))
    size = random.integers(1, 4, clock.size)
    price = 100 * np.exp(np.cumsum(random.normal(0, 2e-4 * np.sqrt(size))))
    return prices((days[:, None] + clock.astype("m8[ns]")).ravel(), price, size=size)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"clean": "taq"},
        {"sampling": "fresh"},
        {"sampling": "tick", "ticks": 10},
        {"sampling": "tick", "intervals": 80},
        {"sampling": "business", "intervals": 80},
    ],
    ids=str,
)
def test_every_way_of_sampling_keeps_the_size_of_a_test(trades, options):
    panel = gj.read(trades, session="09:30-16:00", **options)
    pvalues = gj.compute(panel, ["bns"])["bns_pvalue"]
    assert len(pvalues) == 600 and np.isfinite(pvalues).all()
    assert 0.02 < (pvalues < 0.05).mean() < 0.10


def test_filtering_by_hour_converts_the_zone_of_days_and_not_of_rows(monkeypatch):
    converted = []

    def counting(convert):
        return lambda times, zone: converted.append(times.size) or convert(times, zone)

    for name in ("instants", "offsets"):
        monkeypatch.setattr(zones, name, counting(getattr(zones, name)))
    table = prices(stamps(["2031-03-07", "2031-03-10"], "07:00", "18:00", "200ms", tz=NEW_YORK))
    assert counts(gj.read(table, session="09:30-16:00")) == [78, 78]
    assert 0 < sum(converted) < len(table) / 100
