import pytest

import gpujump as gj
from tests.s3_server import s3, s3_server  # noqa: F401
from tests.scanning.universe import make_panel


@pytest.fixture(autouse=True)
def no_wait_for_the_disk(monkeypatch):
    """No test cuts the power, and flushing would be most of their time."""
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@pytest.fixture(scope="package")
def panel():
    return make_panel()


@pytest.fixture(scope="package")
def result(panel):
    return gj.scan(panel)
