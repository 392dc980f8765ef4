// The eight sums behind the core set in three loops, where as steps of their own they take eleven.
// engine/plan.py lists them in this order, and says when a plan is better off with this.
#pragma once

#include "rows/sums.h"

namespace gj {

// `first` and `second` are free buffers. Sum k goes to scalars[steps[k]].
template <class T>
GJ_APART void core_sums(Team& team, Buffer<T> x, int n, Buffer<T> first, Buffer<T> second,
                        Buffer<T> scalars, const i64* steps, const T* next_row) {
  // Windows start at each of the first n - 2 returns. A zero after the last one makes the only
  // window of four that runs past the end count for nothing.
  team.once([=] { x[n] = 0; });
  team.fill(first, n, [&](auto i) {
    team.prefetch_at(next_row, i);
    return square(two_thirds_power(abs(x[i])));
  });
  team.fill(second, n + 1, [=](auto i) { return abs(x[i]) * sqrt(abs(x[i])); });
  Values<T, 8> total = team.sums(n - 2, [=](auto i) {
    const auto r = adjacent<3>(x, i);
    const auto a = abs(r[0]), b = abs(r[1]), c = abs(r[2]);
    const auto least = square(min(a, b)), middle = square(median_of_three(a, b, c));
    return values(a * a, a * b, least, least * least, middle, middle * middle,
                  ops::product(adjacent<3>(first, i)), ops::product(adjacent<4>(second, i)));
  });

  const T a = n > 1 ? abs(x[n - 2]) : T(0), b = abs(x[n - 1]), least = square(min(a, b));
  const Values<T, 4> last_pair = values(a * a + b * b, a * b, least, least * least);
  const Values<int, 8> fewest_returns = values(1, 2, 2, 2, 3, 3, 3, 4);
  team.once([&] {
    GJ_UNROLL
    for (int k = 0; k < 8; ++k) {
      const T sum = k < 4 ? total[k] + last_pair[k % 4] : total[k];
      scalars[int(steps[k])] = n >= fewest_returns[k] ? sum : not_a_number<T>();
    }
  });
}

}  // namespace gj
