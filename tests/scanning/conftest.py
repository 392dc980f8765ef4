import pytest

import gpujump as gj
from tests.scanning.universe import make_panel


@pytest.fixture(scope="package")
def panel():
    return make_panel()


@pytest.fixture(scope="package")
def result(panel):
    return gj.scan(panel)
