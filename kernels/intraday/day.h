// What the kernels of the robust test first learn of a day.
#pragma once

#include "common/math.h"

namespace gj {

constexpr int kFewestMoves = 5;

template <class T>
struct Day {
  int moves;    // returns that exist and are not zero
  int zeros;
  T mean_size;  // of the moves
  T tick;       // the smallest move if the day has zeros, else 0
  bool testable;
};

// Copies a row to r. Sizes are in units of the largest return, so squares stay within range.
template <class T>
GJ_FN Day<T> load_day(Team& team, Buffer<T> r, const T* from, int width) {
  T largest = team.load(r, from, width);
  if (largest != largest) largest = team.max(width, [=](auto i) { return abs(r[i]); });
  const T unit = T(1) / largest;
  if (!(unit > T(0) && unit < infinity<T>())) return {0, 0, T(0), T(0), false};
  team.fill(r, width, [=](auto i) { return r[i] * unit; });
  const auto total = team.sums(width, [=](auto i) {
    const auto size = abs(r[i]), one = like(size, T(1));
    return values(size > T(0) ? one : T(0), size == T(0) ? one : T(0), size > T(0) ? size : T(0));
  });
  Day<T> day{int(total[0]), int(total[1]), total[2] / total[0], T(0), total[0] >= kFewestMoves};
  if (day.zeros > 0) {
    day.tick = team.min(width, [=](auto i) { return abs(r[i]) > T(0) ? abs(r[i]) : T(1); });
  }
  return day;
}

}  // namespace gj
