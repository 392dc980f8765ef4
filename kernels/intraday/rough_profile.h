// A first look at the periodicity: per slot, the sum of absolute returns over a run of days, each
// day on its own scale. engine/intraday/rough_profile.py has the same steps in NumPy.
#pragma once

#include "intraday/day.h"

namespace gj {

template <class T>
struct RoughProfile {
  const T* returns;   // [rows, width]
  const i64* order;   // row numbers
  const i64* bounds;  // [items + 1]: each item's part of `order`
  double* totals;     // [items, 2, width]: weighted sizes, then weights
  i64 width;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const int slots = int(width);
    const Buffer<T> r = scratch.take<T>(width + 16) + 16, weight = scratch.take<T>(width);
    const Buffer<T> sizes = scratch.take<T>(width), weights = scratch.take<T>(width);
    team.each(slots, [=](int i) { sizes[i] = weights[i] = T(0); });
    team.once([=] { r[-1] = r[slots] = T(0); });

    T full_days = T(0);  // each of their slots has weight 1
    for (i64 at = bounds[item]; at < bounds[item + 1]; ++at) {
      const Day<T> day = load_day(team, r, returns + order[at] * width, slots);
      if (day.moves == 0) continue;
      if (at + 1 < bounds[item + 1]) {
        team.prefetch(returns + order[at + 1] * width, min(slots * int(sizeof(T)), 4096));
      }
      const T total = team.sum(slots, [=](auto i) { return max(abs(r[i]) * day.unit, like(r[i], T(0))); });
      const T mean_size = total / T(day.moves);
      if (day.moves == slots) {
        add_sizes(team, sizes, r, day, mean_size, [=](auto i) { return like(r[i], T(1)); });
        full_days += T(1);
      } else {
        weigh(team, weight, r, day, total);
        add_sizes(team, sizes, r, day, mean_size, [=](auto i) { return weight[i]; });
        team.fill(weights, slots, [=](auto i) { return weights[i] + weight[i]; });
      }
    }

    double* out = totals + item * 2 * width;
    team.each(slots, [=](int i) { out[i] = sizes[i], out[slots + i] = weights[i] + full_days; });
  }

  // A zero next to a move counts by the share of the day's zeros that rounding explains.
  GJ_FN void weigh(Team& team, Buffer<T> weight, Buffer<T> r, const Day<T>& day, T total_size) const {
    const T rounded = T(0.3183098861837907) * day.tick / total_size * square(T(day.moves + day.zeros));
    const T share = min(T(1), rounded / T(max(day.zeros, 1)));
    team.fill(weight, int(width), [=](auto i) {
      const auto none = like(r[i], T(0));
      const auto nearby = max(abs(r[i - 1]), none) + max(abs(r[i + 1]), none);
      const auto of_zero = nearby > T(0) ? share : none;
      return abs(r[i]) > T(0) ? T(1) : r[i] == T(0) ? of_zero : none;
    });
  }

  template <class Weight>
  GJ_FN void add_sizes(Team& team, Buffer<T> sizes, Buffer<T> r, const Day<T>& day, T mean_size, Weight weight) const {
    const int slots = int(width);
    const T cut = T(3 * kSizeToDeviation) * mean_size, unit = day.unit;
    const auto kept = team.sums(slots, [=](auto i) {
      const auto x = r[i] * unit;
      return values(abs(x) <= cut ? weight(i) : T(0), abs(x) <= cut ? x : T(0));
    });
    const T drift = kept[1] / kept[0];
    const T spread = team.sum(slots, [=](auto i) {
      const auto x = r[i] * unit;
      return abs(x) <= cut ? weight(i) * abs(x - drift) : T(0);
    });
    const T per_spread = T(1) / max(spread / kept[0], T(1e-3) * mean_size);
    team.fill(sizes, slots, [=](auto i) {
      return sizes[i] + weight(i) * min(abs(r[i] * unit - drift) * per_spread, like(r[i], T(15)));
    });
  }
};

GJ_KERNEL(RoughProfile)

}  // namespace gj
