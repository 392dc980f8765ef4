import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpujump import BackendError
from gpujump.engine.choice import get_backend
from tests.cuda import virtual_gpu

NO_VIRTUAL_GPU = virtual_gpu.install()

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
    """The virtual GPU, under the real CuPy. In CI its absence is a failure, never a skip."""
    if NO_VIRTUAL_GPU and not os.environ.get("CI"):
        pytest.skip(NO_VIRTUAL_GPU)
    with virtual_gpu.plugged_in() as plugged:
        yield plugged


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    """The name of each backend in turn."""
    if request.param != "numpy":
        request.getfixturevalue({"cpu": "cpu", "cuda": "device"}[request.param])
    return request.param


@pytest.fixture(params=["numpy", "cpu"])
def host_backend(request):
    """`backend` without `cuda`, for a test whose many plans would each cost a compilation."""
    if request.param == "cpu":
        request.getfixturevalue("cpu")
    return request.param
