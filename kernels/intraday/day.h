// What the kernels of the robust test first learn of a day.
#pragma once

#include "common/math.h"

namespace gj {

constexpr int kFewestMoves = 5;
constexpr double kSizeToDeviation = 1.2533141373155003;  // 1 / E|z|

// Sizes are in units of the largest return, so that squares stay within range.
template <class T>
struct Day {
  int moves;  // returns that exist and are not zero; 0 if the day cannot be tested
  int zeros;
  T largest, unit;
  T tick;  // the smallest move if the day has zeros, else 0
};

// Copies a row to r, as it is.
template <class T>
GJ_FN Day<T> load_day(Team& team, Buffer<T> r, const T* from, int width) {
  Day<T> day{width, 0, team.load(r, from, width), T(0), T(0)};
  const bool is_finite = day.largest == day.largest;
  if (!is_finite) day.largest = team.max(width, [=](auto i) { return abs(r[i]); });
  day.unit = T(1) / day.largest;
  if (!is_finite || team.min(width, [=](auto i) { return abs(r[i]); }) == T(0)) {
    const auto total = team.sums(width, [=](auto i) {
      const auto one = like(r[i], T(1));
      return values(abs(r[i]) > T(0) ? one : T(0), r[i] == T(0) ? one : T(0));
    });
    day.moves = int(total[0]), day.zeros = int(total[1]);
  }
  if (day.zeros > 0) {
    day.tick = day.unit * team.min(width, [=](auto i) { return abs(r[i]) > T(0) ? abs(r[i]) : day.largest; });
  }
  if (day.moves < kFewestMoves || !(day.unit > T(0) && day.unit < infinity<T>())) day.moves = 0;
  return day;
}

template <bool Holds>
struct Known {
  static constexpr bool holds = Holds;
};

// body(Known<holds>), so that each case gets a loop of its own.
template <class Body>
GJ_FN auto either_way(bool holds, Body body) {
  return holds ? body(Known<true>{}) : body(Known<false>{});
}

}  // namespace gj
