// Brings a row from the input into scratch memory.
#pragma once

#include "common/math.h"

namespace gj {

// Copies the values that are not NaN and gives their number, and their largest magnitude.
template <class T>
GJ_FN int close_ranks(Team& team, Buffer<T> x, const T* from, int width, T& largest) {
  largest = team.load(x, from, width);
  if (largest == largest) return width;
  const int n = team.keep_between(x, x, width, -infinity<T>(), infinity<T>());
  largest = team.max(n, [=](auto i) { return abs(x[i]); });
  return n;
}

}  // namespace gj
