// What is in each row of a matrix that has NaNs. Twin: engine/survey.py.
#pragma once

#include "rows/terms.h"

namespace gj {

template <class T>
struct Survey {
  const T* matrix;       // [rows, width]
  const double* bars;    // [width + 1], by the number tested; or null
  const double* tested;  // [rows], or null if each value that is not NaN was
  double* out;           // [7, rows]
  i64 rows;
  i64 width;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    using term::indicator;
    const int n = int(width);
    const Buffer<T> x = scratch.take<T>(n + 1);
    team.load(x, matrix + row * width, n);
    team.once([=] { x[n] = T(0); });
    const Values<T, 4> totals = team.sums(n, [=](auto i) {
      const auto size = x[i] == x[i] ? abs(x[i]) : T(0), moved = indicator(size > T(0), size);
      return values(indicator(x[i] == x[i], size), moved, abs(x[i + 1]) > T(0) ? moved : T(0), square(size));
    });
    const T largest = team.max(n, [=](auto i) { return x[i] == x[i] ? abs(x[i]) : T(0); });
    const int count = tested ? int(tested[row]) : int(totals[0]);
    const T bar = bars ? T(bars[count]) : T(0);
    const T hits = team.sum(bars && largest >= bar ? n : 0, [=](auto i) { return indicator(abs(x[i]) >= bar, x[i]); });
    team.once([&] {
      const auto found = values(totals[0], totals[1], totals[2], totals[3], largest, T(count), hits);
      GJ_UNROLL
      for (int k = 0; k < found.count; ++k) out[k * rows + row] = found[k];
    });
  }
};

GJ_KERNEL(Survey)

}  // namespace gj
