"""NumPy in place of the precompiled libraries, which have no PTX: Thrust's sorts, cuBLAS's gemm."""

import ctypes
import math
import sys
import time
import types

import numpy as np

from tests.cuda.virtual_gpu.device import DEVICE

_BY_CUDA_TYPE = {0: np.float32, 1: np.float64}


def _view(address, shape, dtype):
    memory = (ctypes.c_char * (math.prod(shape) * np.dtype(dtype).itemsize)).from_address(address)
    return np.frombuffer(memory, dtype).reshape(shape)


def _sort(dtype, data, _keys, shape, descending=False):
    assert not descending
    _view(data, shape, dtype).sort()
    DEVICE.log("launch", name="thrust")


def _argsort(dtype, order, data, _keys, shape, descending=False):
    assert not descending
    _view(order, shape, np.int64)[...] = _view(data, shape, dtype).argsort(kind="stable")
    DEVICE.log("launch", name="thrust")


def _column_major(address, rows, columns, leading, dtype, transposed=False):
    if transposed:
        return _column_major(address, columns, rows, leading, dtype).T
    flat = _view(address, (leading * (columns - 1) + rows,), dtype)
    strides = (flat.itemsize, leading * flat.itemsize)
    return np.lib.stride_tricks.as_strided(flat, (rows, columns), strides)


def _gemm(dtype, op_a, op_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc):
    product = _column_major(a, m, k, lda, dtype, op_a) @ _column_major(b, k, n, ldb, dtype, op_b)
    alpha, beta = (_view(address, (), dtype) for address in (alpha, beta))
    out = _column_major(c, m, n, ldc, dtype)
    out[...] = alpha * product + (beta * out if beta else 0)


def _gemm_ex(_handle, op_a, op_b, m, n, k, alpha, a, kind, lda, b, _b, ldb, beta, c, _c, ldc, *_):
    _gemm(_BY_CUDA_TYPE[kind], op_a, op_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
    DEVICE.log("launch", name="cublas")


def _batched_gemm_ex(
    _handle, op_a, op_b, m, n, k, alpha, a, kind, lda, step_a, b, _b, ldb, step_b,
    beta, c, _c, ldc, step_c, count, *_,
):  # fmt: skip
    dtype = np.dtype(_BY_CUDA_TYPE[kind])
    for offset in range(0, count * dtype.itemsize, dtype.itemsize):
        x, y, z = a + offset * step_a, b + offset * step_b, c + offset * step_c
        _gemm(dtype, op_a, op_b, m, n, k, alpha, x, lda, y, ldb, beta, z, ldc)
    DEVICE.log("launch", name="cublas")


def _cublas():
    module = types.ModuleType("cupy_backends.cuda.libs.cublas")
    vars(module).update(
        create=lambda: 1, destroy=lambda _: None, setStream=lambda *_: None,
        gemmEx=_gemm_ex, sgemmEx=_gemm_ex, gemmStridedBatchedEx=_batched_gemm_ex,
        CUBLAS_OP_N=0, CUBLAS_OP_T=1, CUBLAS_GEMM_DEFAULT=-1, CUBLAS_GEMM_DEFAULT_TENSOR_OP=99,
        CUBLAS_COMPUTE_32F=68, CUBLAS_COMPUTE_32F_PEDANTIC=69, CUBLAS_COMPUTE_32F_FAST_TF32=77,
        CUBLAS_COMPUTE_64F=70, CUBLAS_COMPUTE_64F_PEDANTIC=71,
    )  # fmt: skip
    return module


def stand_in():
    import cupy_backends.cuda.libs
    from cupy.cuda import compiler, thrust

    thrust.sort, thrust.argsort = _sort, _argsort
    cupy_backends.cuda.libs.cublas = sys.modules["cupy_backends.cuda.libs.cublas"] = _cublas()
    compile_untimed = compiler._NVRTCProgram.compile

    def compile_timed(program, *arguments):
        began = time.process_time()
        try:
            return compile_untimed(program, *arguments)
        finally:
            DEVICE.log("compile", time.process_time() - began)

    compiler._NVRTCProgram.compile = compile_timed
