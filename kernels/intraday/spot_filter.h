// The volatility of each interval of a row, from its neighbours.
// engine/intraday/spot_filter.py has the same steps in NumPy, and explains them.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct SpotFilter {
  const T* returns;    // [rows, width]
  const T* profiles;   // [any, width]
  const i64* choices;  // [rows, 2]: the row's profile, and whether the row before is its asset's
  T* spot;             // [rows, width]
  i64 width;
  i64 causal;
  double decay;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    // Causal: the day before, then the day. Two-sided: the day, then the day backwards.
    const int slots = int(width), n = 2 * slots;
    const Buffer<T> size = scratch.take<T>(n), moves = scratch.take<T>(n);
    const Buffer<T> sums = scratch.take<T>(n), level = scratch.take<T>(n);
    const T *today = returns + row * width, *profile = profiles + choices[2 * row] * width;
    const bool past = causal, follows = choices[2 * row + 1];
    const T a = T(decay);
    team.each(slots, [=](int i) {
      const T now = finite_size(today[i] / profile[i]);
      const T before = past && follows ? finite_size(today[i - slots] / profile[i]) : T(-1);
      size[i] = past ? before : now, size[past ? slots + i : n - 1 - i] = now;
    });

    // out[i] is the decaying sum of `term` up to i; a missing interval takes no time.
    auto smooth = [&](Buffer<T> out, auto term) {
      auto half = [&](int from, T start) {
        return team.recur(out + from, slots, start, [=](auto i) {
          const auto s = (size + from)[i], zero = like(s, T(0));
          return values(s >= T(0) ? a + zero : T(1) + zero, s >= T(0) ? term(s, (level + from)[i]) : zero);
        });
      };
      const T carried = half(0, T(0));
      half(slots, past ? carried : T(0));
    };
    // The same over the neighbours of i, without i itself.
    auto around = [=](Buffer<T> out, int i) {
      const T before = i > 0 && (past || i != slots) ? out[i - 1] : T(0);
      return before + (past || i == slots - 1 || i == n - 1 ? T(0) : out[n - 2 - i]);
    };

    team.each(n, [=](int i) { level[i] = T(0); });
    smooth(moves, [](auto s, auto) { return s > T(0) ? like(s, T(1)) : like(s, T(0)); });
    smooth(sums, [](auto s, auto) { return sqrt(abs(s)); });
    team.each(n, [=](int i) {
      const T weight = around(moves, i);
      level[i] = weight > T(2.1) ? square(around(sums, i) / (T(0.8221789586624586) * weight)) : size[i];
    });
    smooth(sums, [](auto s, auto usual) { return square(s > T(4) * usual ? T(1.5) * usual : s); });
    smooth(moves, [](auto s, auto) { return like(s, T(1)); });

    T* out = spot + row * width;
    team.each(slots, [=](int i) {
      const int at = past ? slots + i : i;
      const T weight = around(moves, at);
      const bool known = size[at] >= T(0) && weight > T(2.1);
      out[i] = known ? profile[i] * sqrt(around(sums, at) / weight) : not_a_number<T>();
    });
  }

  GJ_FN static T finite_size(T x) { return abs(x) < infinity<T>() ? abs(x) : T(-1); }
};

GJ_KERNEL(SpotFilter)

}  // namespace gj
