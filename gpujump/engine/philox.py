"""Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011): the twin of kernels/common/philox.h."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)


def philox(low: ArrayLike, high: ArrayLike, key: int) -> tuple[np.ndarray, np.ndarray]:
    """Two uint64 words for each counter (low, high); the two broadcast against each other."""
    low, high = np.broadcast_arrays(np.asarray(low, np.uint64), np.asarray(high, np.uint64))
    a, b, c, d = low & _LOW, low >> _HALF, high & _LOW, high >> _HALF
    for round_number in range(10):
        key_low = np.uint64((int(key) + round_number * 0x9E3779B9) & 0xFFFFFFFF)
        key_high = np.uint64(((int(key) >> 32) + round_number * 0xBB67AE85) & 0xFFFFFFFF)
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, c = (second >> _HALF) ^ b ^ key_low, (first >> _HALF) ^ d ^ key_high
        b, d = second & _LOW, first & _LOW
    return a | (b << _HALF), c | (d << _HALF)
