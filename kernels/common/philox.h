// Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011): 128 random bits as a pure function of a
// 128-bit counter and a 64-bit key. engine/philox.py is the NumPy twin.
#pragma once

#include "common/math.h"

namespace gj {

// W is u64 or a SIMD vector of them, such as position<u64>(i). The counter's 32-bit words are the
// low and high halves of `low`, then of `high`; the result and the key are packed the same way.
template <class W>
GJ_FN Values<W, 2> philox(W low, W high, u64 key) {
  // Only the low half of each variable counts.
  W a = low, b = low >> 32, c = high, d = high >> 32;
  u32 key_low = u32(key), key_high = u32(key >> 32);
  GJ_UNROLL
  for (int round = 0; round < 10; ++round) {
    const W first = multiply_low(a, 0xD2511F53u), second = multiply_low(c, 0xCD9E8D57u);
    a = (second >> 32) ^ b ^ u64(key_low);
    c = (first >> 32) ^ d ^ u64(key_high);
    b = second;
    d = first;
    key_low += 0x9E3779B9u;
    key_high += 0xBB67AE85u;
  }
  return values((a & 0xffffffffull) | (b << 32), (c & 0xffffffffull) | (d << 32));
}

}  // namespace gj
