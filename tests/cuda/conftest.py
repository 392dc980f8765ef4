import pytest

from gpujump.engine.choice import get_backend


@pytest.fixture
def unpooled(device):
    """The cuda backend without CuPy's memory pool, so that each array has exact bounds."""
    import cupy

    with cupy.cuda.using_allocator(lambda size: cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)):
        yield get_backend("cuda")
