import pytest


@pytest.fixture(params=["numpy", "cpu"])
def backend(request):
    """Sampling runs on the host, also when the rest runs on a GPU."""
    return request.param
