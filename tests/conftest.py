import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("GPUJUMP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real market data: set GPUJUMP_TEST_DATA to its folder")
    return Path(folder)


@pytest.fixture(params=["numpy", "cpu"])
def backend(request):
    return request.param
