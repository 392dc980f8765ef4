import pytest

from gpujump.engine.choice import get_backend


@pytest.fixture
def unpooled(device):
    """The cuda backend without CuPy's memory pool, so that each array has exact bounds."""
    import cupy

    def allocate(size):
        try:
            return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)
        except cupy.cuda.runtime.CUDARuntimeError:  # as the pool reports it
            raise cupy.cuda.memory.OutOfMemoryError(size, 0) from None

    with cupy.cuda.using_allocator(allocate):
        yield get_backend("cuda")
