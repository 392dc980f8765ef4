// The nine sums behind the core set in four loops, where as steps of their own they take ten.
// engine/plan.py lists them in this order, and says when a plan is better off with this.
#pragma once

#include "rows/sums.h"

namespace gj {

// `sizes` and `triples` are free buffers. Sum k goes to the scalar of steps[k]. The roots have two
// loops of their own, because a long chain of dependent instructions stalls the processor.
template <class T>
GJ_APART void core_sums(Team& team, const Row<T>& row, Buffer<T> sizes, Buffer<T> triples,
                        const i64* steps, const T* next_row) {
  const Buffer<T> x = row.workspace;
  const int n = row.lengths[0];
  Values<T, 2> own;
  ops::with_swap_term(row, [&](auto swap_term) {
    own = team.fill_and_sums(sizes, n, [=](auto i) {
      return values(abs(x[i]), square(x[i]), swap_term(x[i]));
    });
  });
  // Windows start at each of the first n - 2 returns. A zero after the last one makes the only
  // window of four that runs past the end count for nothing.
  team.once([=] { sizes[n] = 0; });
  const Values<T, 5> near = team.fill_and_sums(triples, n - 2, [=](auto i) {
    const auto a = sizes[i], b = sizes[i + 1], c = sizes[i + 2];
    const auto least = square(min(a, b)), middle = square(median_of_three(a, b, c));
    return values(a * b * c, a * b, least, square(least), middle, square(middle));
  });
  const T a = n > 1 ? sizes[n - 2] : T(0), b = sizes[n - 1], least = square(min(a, b));
  // The rough roots take the place of sizes that have been read for the last time.
  const T fours = team.fill_and_sums(sizes, n - 2, [&](auto i) {
    team.prefetch_at(next_row, i);
    const auto four = triples[i] * sizes[i + 3];
    return values(rough_inverse_cube_root(triples[i]), four * sqrt(four));
  })[0];
  const T threes = team.sum(n - 2, [=](auto i) { return square(two_thirds_power(triples[i], sizes[i])); });

  const auto totals = values(own[0], own[1], near[0] + a * b, near[1] + least,
                             near[2] + square(least), near[3], near[4], threes, fours);
  const auto fewest_returns = values(1, 1, 2, 2, 2, 3, 3, 3, 4);
  team.once([&] {
    GJ_UNROLL
    for (int k = 0; k < totals.count; ++k) {
      row.scalars[int(steps[k])] = n >= fewest_returns[k] ? totals[k] : not_a_number<T>();
    }
  });
}

}  // namespace gj
