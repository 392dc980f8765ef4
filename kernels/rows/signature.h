// Realized variance at several multiples of the interval. Twin: engine/signature.py.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct Signature {
  const T* returns;      // [rows, width]
  const i64* chosen;     // [items] row numbers
  const i64* multiples;  // [count]
  double* out;           // [items, count]
  i64 width;
  i64 count;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const int n = int(width);
    const Buffer<T> x = scratch.take<T>(n), coarse = scratch.take<T>(n);
    team.load(x, returns + chosen[item] * width, n);
    team.fill(x, n, [=](auto i) { return x[i] == x[i] ? x[i] : T(0); });
    for (int k = 0; k < count; ++k) {
      const int size = int(multiples[k]), blocks = (n + size - 1) / size;
      team.each(blocks, [=](int i) {
        T total = 0;
        for (int at = i * size; at < min(i * size + size, n); ++at) total += x[at];
        coarse[i] = total;
      });
      const T rv = team.sum(blocks, [=](auto i) { return square(coarse[i]); });
      team.once([&] { out[item * count + k] = rv; });
    }
  }
};

GJ_KERNEL(Signature)

}  // namespace gj
