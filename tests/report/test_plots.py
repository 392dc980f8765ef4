"""`gpujump.plots`: each function returns its Axes, and the artists hold the right numbers."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import gpujump as gj
from gpujump import plots
from tests.report import scans

Figure = pytest.importorskip("matplotlib.figure").Figure
OF_A_SCAN = [
    getattr(plots, name)
    for name in plots.__all__
    if name not in ("price_path", "size_curve", "power_curve", "qq")
]


@pytest.fixture
def ax():
    return Figure().add_subplot()


@cache
def study():
    return gj.study(
        jumps={"none": "none", "small": "count(n=1, sd=0.003)", "large": "count(n=1, sd=0.02)"},
        every=["5min", "15min"],
        methods=["bns", "med"],
        alpha=[0.05, 0.5],
        days=400,
        step="5min",
    )


@pytest.mark.parametrize("case", ["awkward", "huge", "one day", "all flat"])
@pytest.mark.filterwarnings("error")
def test_every_plot_of_a_scan_can_be_drawn(case):
    result = (scans.UNUSUAL.get(case) or getattr(scans, case))()
    figure = Figure()
    for plot, ax in zip(OF_A_SCAN, figure.subplots(3, 3).flat, strict=True):
        assert plot(result, ax=ax) is ax
        assert ax.has_data() or ax.texts
    figure.draw_without_rendering()


def test_without_axes_there_is_a_new_figure():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    first, second = plots.signature(scans.planted()), plots.signature(scans.planted())
    assert first.figure is not second.figure and first.get_title() == "Volatility signature"
    pyplot.close("all")


def test_jump_share(ax):
    plots.jump_share(scans.planted(), ax=ax)
    assert ax.patches[0].get_data().values[scans.NEWS_DAY] == pytest.approx(5 / 6)
    assert ax.lines[0].get_ydata()[0] == 0.01


def test_heat_map(ax):
    result = scans.planted()
    plots.heat_map(result, ax=ax)
    order = [label.get_text() for label in ax.get_yticklabels()]
    tested = result.daily.dropna(subset="robust_pvalue")
    expected = tested.pivot(index="symbol", columns="date", values="jump").loc[order]
    drawn = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(drawn, expected.to_numpy(float))


def test_paths_mark_their_jumps():
    result, returns = scans.planted(), scans.planted_returns()
    stored, any_day, together = Figure().subplots(3)
    plots.jump_path(result, ax=stored)
    plots.price_path(scans.panel_of(returns), "BBB", "2024-02-06", result=result, ax=any_day)
    for path, jump in (stored.lines, any_day.lines):
        assert path.get_ydata()[-1] == pytest.approx(returns[1, 3].sum())
        assert jump.get_xdata()[0] == np.datetime64("2024-02-06T10:00")
        assert np.diff(jump.get_ydata()) == pytest.approx([0.05])
    plots.cojump_paths(result, ax=together)
    assert together.get_title() == "5 of 6 jumped, 2024-03-28 14:00-14:05"
    np.testing.assert_allclose(
        [line.get_ydata() for line in together.lines[1::2]], [[0, -0.02]] * 5
    )


def test_the_band_holds_ordinary_steps_and_not_the_jump(ax):
    plots.jump_path(scans.desk(), ax=ax)
    assert ax.get_title() == "S01 +5.00%, 2024-02-06 10:00-10:05\nTakeover bid"
    points, (band,) = ax.lines[0].get_xydata(), ax.collections[0].get_paths()
    inside = band.contains_points(0.01 * points[:-1] + 0.99 * points[1:])
    assert not inside[6] and 0.88 < inside.mean() < 1


def test_what_has_no_path_or_no_band(tmp_path):
    common, old = Figure().subplots(2)
    counts = scans.desk()._overview.shown("widest")["count"].to_pylist()
    plots.cojump_paths(scans.desk(), rank=counts.index(0), ax=common)
    assert common.get_title().startswith("0 of 14") and "the mean" in common.texts[0].get_text()
    plots.jump_path(scans.version_1(tmp_path / "old"), ax=old)
    assert len(old.lines) == 2 and not old.collections


def test_the_profile_of_one_symbol(ax):
    shape = np.linspace(2, 0.5, 78)
    returns = scans.noise(2, 70) * np.array([np.ones(78), shape])[:, None]
    plots.periodicity(scans.scan(scans.panel_of(returns)), symbol="BBB", ax=ax)
    assert np.corrcoef(ax.lines[0].get_ydata(), shape)[0, 1] > 0.95


def test_qq_of_statistics_and_of_pvalues():
    scores = norm.ppf((np.arange(5000) + 0.5) / 5000)
    bare, tests = Figure().subplots(2)
    x, y = plots.qq([*(2 * scores), np.nan], ax=bare).lines[0].get_data()
    np.testing.assert_allclose(y, 2 * x)
    assert len(x) <= 300 and (x[0], x[-1]) == pytest.approx((scores[0], scores[-1]))
    line = plots.qq({"rv": scores, "a_pvalue": norm.sf(scores + 1)}, ax=tests).lines[0]
    np.testing.assert_allclose(line.get_ydata(), line.get_xdata() + 1, atol=1e-9)
    assert line.get_label() == "a"
    assert len(plots.qq(scans.planted(), ax=Figure().add_subplot()).lines) == 6


def test_qq_of_a_study(ax):
    x, y = plots.qq(study(), every="5min", method="bns", ax=ax).lines[0].get_data()
    sizes = study().summary("size", every="5min", method="bns", jumps="none")["5min"]
    np.testing.assert_allclose([norm.sf(x), norm.sf(y)], [sizes, [0.05, 0.5]])


def test_size_and_power_curves():
    size, power, levels = Figure().subplots(3)
    plots.size_curve(study(), alpha=0.05, ax=size)
    plots.power_curve(study(), alpha=0.05, every="5min", adjusted=True, ax=power)
    plots.size_curve(study(), x="alpha", ax=levels)

    def drawn(ax):
        return {bars.get_label(): list(bars.lines[0].get_ydata()) for bars in ax.containers}

    sizes = study().summary("size", alpha=0.05, jumps="none")
    assert drawn(size) == {method: list(sizes.loc[method]) for method in ("bns", "med")}
    powers = study().summary("adjusted_power", alpha=0.05, every="5min", method="med")
    assert drawn(power)["med"] == list(powers["5min"])
    assert [label.get_text() for label in power.get_xticklabels()] == ["small", "large"]
    assert sorted(drawn(levels)) == ["bns, 15min", "bns, 5min", "med, 15min", "med, 5min"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.jump_share(study()), "not a StudyResult"),
        (lambda: plots.size_curve(scans.planted()), "result of gpujump.study"),
        (lambda: plots.periodicity(scans.planted(), symbol="bbb"), "did you mean 'BBB'"),
        (lambda: plots.jump_path(scans.planted(), rank=500), "rank must be from 0"),
        (
            lambda: plots.price_path(scans.panel_of(scans.noise(1, 1)), "AAA", "2020-01-01"),
            "no ret",
        ),
        (lambda: plots.power_curve(study(), x="evry"), "did you mean 'every'"),
        (lambda: plots.qq(study(), alpha=0.05), "a point for each level"),
        (lambda: plots.qq({"rv": [1.0]}), "no column ends in _pvalue"),
        (lambda: plots.qq([np.nan]), "no finite value"),
        (lambda: plots.qq("bns"), "takes numbers"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(gj.InputError, match=message):
        call()
