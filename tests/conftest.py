import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpujump import BackendError
from gpujump.engine.choice import get_backend
from tests.cuda import cupy_double

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("GPUJUMP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real market data: set GPUJUMP_TEST_DATA to its folder")
    return Path(folder)


@pytest.fixture
def cpu():
    """The compiled backend. In CI its absence is a failure, never a skip."""
    try:
        return get_backend("cpu")
    except BackendError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture
def device():
    """An emulated GPU behind the real `cuda` backend."""
    if not shutil.which("g++") and not os.environ.get("CI"):
        pytest.skip("the lane emulator needs g++")
    with cupy_double.installed() as emulated:
        yield emulated


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    """The name of each backend in turn."""
    if request.param != "numpy":
        request.getfixturevalue({"cpu": "cpu", "cuda": "device"}[request.param])
    return request.param
