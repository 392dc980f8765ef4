// How far the local drift stands out from the local volatility, at each move of a row.
// engine/intraday/burst_scores.py has the same steps in NumPy, and explains them.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct BurstScores {
  const T* returns;  // [rows, width]
  double* summary;   // [3, rows]: the largest squared score, the moves, the bandwidth
  T* scores;         // [rows, width] or null: signed squared scores, the row's moves first
  i64 rows;
  i64 width;
  double bandwidth;  // 0 for automatic
  i64 guard;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const int slots = int(width);
    const Buffer<T> r = scratch.take<T>(width), x = scratch.take<T>(width + 16) + 16;
    const Buffer<T> drift = scratch.take<T>(width), squares = scratch.take<T>(width);
    const Buffer<T> recent = scratch.take<T>(width);
    T largest = team.load(r, returns + row * width, slots);
    if (largest != largest) largest = team.max(slots, [=](auto i) { return abs(r[i]); });
    const T unit = T(1) / largest;
    int n = 0;
    if (unit > T(0) && unit < infinity<T>()) {
      n = team.pack(x, slots, [=](auto i) { return abs(r[i]); }, [=](auto i) { return r[i] * unit; });
    }
    const T h = bandwidth > 0 ? min(T(bandwidth), max(T(n) / T(3), T(4))) : max(T(0.5) * sqrt(T(n)), T(4));
    T best = not_a_number<T>();
    if (n >= 10) {
      T cut = T(1);
      for (int pass = 0; pass < 2; ++pass) {
        const T sizes = team.sum(n, [=](auto i) { return min(abs(x[i]), like(x[i], cut)); });
        cut = T(3.759942411946501) * sizes / T(n);
      }
      const T per_cut = T(1) / cut;
      const T w = exp(T(-1) / h), v = exp(T(-0.2) / h);
      const T margin = guard ? T(0.5) * min(T(1) + T(6) / h, T(1.75)) * (T(1) - w) : T(0);
      team.once([=] { x[-1] = x[0]; });
      team.recur(recent, n, T(0), [=](auto i) {
        return values(like(x[i], w), margin * square((x[i] - x[i - 1]) * per_cut));
      });
      team.fill(x, n, [=](auto i) {
        return max(min(x[i] * per_cut, like(x[i], T(1))), like(x[i], T(-1)));
      });
      team.recur(drift, n, T(0), [=](auto i) { return values(like(x[i], w), x[i]); });
      team.recur(squares, n, T(0), [=](auto i) { return values(like(x[i], v), square(x[i])); });
      team.recur(r, n, T(0), [=](auto i) { return values(like(x[i], v), like(x[i], T(1))); });
      const T per_ratio = T(1) / (T(1) - w * w / v), rest = T(1) - w * w;
      team.fill(x, n, [=](auto i) {
        // Powers of v^i give the other geometric sums. The floor keeps them from underflowing.
        const auto power = max(T(1) - r[i] * (T(1) - v), like(r[i], T(0.005)));
        const auto ninth = square(square(square(power))) * power;
        const auto ratios = (T(1) - ninth) * per_ratio;
        const auto freedom = ratios * r[i] * rest / (T(1) - ninth * power);
        const auto variance = max(squares[i], recent[i] * r[i] / (T(1) - square(square(power)) * power));
        const auto sine = max(T(1) - square(drift[i]) / (variance * ratios), like(r[i], T(1e-4)));
        return freedom > T(4.5) ? (T(1.5) - freedom) * log(sine) : like(r[i], T(0));
      });
      best = team.max(n, [=](auto i) { return x[i]; });
    }
    if (scores) {
      T* out = scores + row * width;
      team.each(slots, [=](int i) { out[i] = n < 10 || i >= n ? T(0) : drift[i] < T(0) ? -x[i] : x[i]; });
    }
    team.once([=] { summary[row] = best, summary[rows + row] = n, summary[2 * rows + row] = h; });
  }
};

GJ_KERNEL(BurstScores)

}  // namespace gj
