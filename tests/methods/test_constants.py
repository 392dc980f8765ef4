"""Constants against printed tables, closed forms and adaptive quadrature."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from gpujump.methods import gaussian, order_statistics
from gpujump.methods.quantile_design import (
    design_of,
    difference_variance,
    expected_range,
    power_bias,
)
from tests.methods import naive

# Bos and Janus (2013), Table 1, in units of 1e-4: quantiles, then weights.
TABLE_1 = [
    ("691", "10000"),
    ("230 1271", "4604 5396"),
    ("104 548 1696", "2541 3979 3480"),
    ("55 287 851 2017", "1566 2771 3203 2460"),
    ("33 169 492 1120 2269", "1040 1973 2559 2584 1843"),
    ("21 108 311 695 1354 2472", "730 1448 2004 2263 2116 1440"),
    ("14 73 209 463 886 1558 2640", "533 1094 1578 1895 1980 1762 1158"),
    ("10 52 148 324 615 1063 1737 2782", "403 846 1258 1574 1746 1732 1487 954"),
    ("8 38 108 236 445 762 1224 1894 2903", "313 669 1016 1309 1510 1590 1521 1272 801"),
    (
        "6 29 81 177 333 566 901 1372 2033 3008",
        "248 539 832 1094 1297 1420 1442 1343 1101 683",
    ),
    (
        "4 22 63 137 256 433 685 1033 1507 2158 3100",
        "200 440 690 923 1117 1255 1322 1307 1192 963 591",
    ),
    (
        "3 18 50 108 200 338 533 799 1156 1630 2270 3182",
        "164 365 579 784 963 1105 1196 1228 1186 1066 850 516",
    ),
    (
        "3 14 40 86 160 270 424 633 909 1271 1744 2371 3255",
        "136 306 490 671 836 972 1074 1129 1137 1080 957 756 455",
    ),
    (
        "2 12 32 70 130 219 343 510 730 1014 1379 1849 2464 3321",
        "115 260 419 578 728 858 962 1033 1065 1050 987 865 676 405",
    ),
    (
        "2 10 27 58 107 180 281 417 595 824 1113 1480 1945 2547 3381",
        "97 222 361 503 638 759 862 938 986 998 974 904 785 609 363",
    ),
]


@pytest.mark.parametrize("pairs", range(1, 16))
def test_optimal_quantiles_and_weights_are_the_published_ones(pairs):
    quantiles, weights = (np.array(line.split(), float) / 1e4 for line in TABLE_1[pairs - 1])
    assert_allclose(design_of(pairs).quantiles, quantiles, atol=1e-4, rtol=0)
    assert_allclose(design_of(pairs).weights, weights, atol=3e-4, rtol=0)


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [(1, [0.3477, 1.0663, 3.2481, 9.0746, 48.151]), (2, [0.1851, 0.4260, 1.6049, 5.6112, 38.324])],
)
def test_variance_of_the_quantile_test(pairs, expected):
    design = design_of(pairs)
    assert [difference_variance(design, r) for r in (1, 2, 3, 4, 6)] == approx(expected, rel=1e-4)


def test_expected_ranges():
    found = [expected_range(0.069161, n) for n in (50, 250, 1000)]
    assert found == approx([3.0834, 2.9861, 2.9696], abs=1e-4)
    assert expected_range(0.003293, 50) == approx(4.4981, abs=1e-4)
    assert expected_range(0.069161, 100_000) == approx(expected_range(0.069161, None), abs=1e-4)


def test_order_statistics_of_three_have_their_closed_forms():
    assert order_statistics.expected_quantile(3, 0.75) == approx(1.5 / math.sqrt(math.pi))
    assert order_statistics.quantile_variance(3, 0.5) == approx(1 - math.sqrt(3) / math.pi)
    assert order_statistics.range_variance(3, 0.25) == approx(2 + (3 * math.sqrt(3) - 9) / math.pi)


def test_power_bias_is_a_normal_moment():
    variance = naive.xi(0.1) / 200
    assert power_bias(0.1, 200, 4, False) == approx(1 + 6 * variance + 3 * variance**2)
    assert power_bias(0.1, 5000, 2, True) - 1 == approx(naive.xi(0.1) / 5000, rel=2e-3)


def test_multipower_thetas():
    found = [gaussian.multipower_theta(terms) for terms in (2, 3, 4)]
    assert found == approx([0.608994, 1.061310, 1.377017], abs=1e-6)


def test_expected_powers_above_the_threshold():
    assert gaussian.tail_moment(1, 3) / 3 == approx(1.09437, abs=1e-5)
    assert gaussian.tail_moment(4 / 3, 3) / 9 ** (2 / 3) == approx(1.12936, abs=1e-5)


def test_two_scale_variance():
    assert gaussian.two_scale_variance(4, 2) == approx(160 / 3)
    assert gaussian.two_scale_variance(2.5, 3) == approx(naive.asj_constant(2.5, 3))
