// A row in units of its largest value, so that fourth powers stay within the range of a float.
#pragma once

#include "common/math.h"

namespace gj {

constexpr int kFewestMovesWithMarket = 5;

// Returns what the row was multiplied by, or 0 if it is empty, flat or has an infinite value.
template <class T>
GJ_FN T load_scaled(Team& team, Buffer<T> out, const T* from, int width) {
  T largest = team.load(out, from, width);
  if (largest != largest) largest = team.max(width, [=](auto i) { return abs(out[i]); });
  const T unit = T(1) / largest;
  if (!(unit > T(0) && unit < infinity<T>())) return T(0);
  team.fill(out, width, [=](auto i) { return out[i] * unit; });
  return unit;
}

}  // namespace gj
