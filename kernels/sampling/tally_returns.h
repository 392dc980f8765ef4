// Counts what the warnings about a panel need. An item is a row.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct TallyReturns {
  const double* returns;
  // For each row: its returns, the zeros among them, the sum of their sizes, and the largest
  // -r[i] r[i + 1], which is large where a move is undone at once.
  double* tallies;
  i64 width;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const int n = int(width);
    const Buffer<double> r = scratch.take<double>(n + 1);
    team.load(r, returns + row * width, n);
    const auto sums = team.sums(n, [&](auto i) {
      const auto size = abs(r[i]), zero = like(size, 0.0), one = like(size, 1.0);
      return values(size >= 0.0 ? one : zero, size == 0.0 ? one : zero, size > 0.0 ? size : zero);
    });
    const double reversal = team.max(n - 1, [&](auto i) {
      const auto product = -r[i] * r[i + 1];
      return product > 0.0 ? product : like(product, 0.0);
    });
    team.once([&] {
      for (int k = 0; k < 3; ++k) tallies[4 * row + k] = sums[k];
      tallies[4 * row + 3] = reversal > 0 ? reversal : 0.0;
    });
  }
};
GJ_KERNEL(TallyReturns)

}  // namespace gj
