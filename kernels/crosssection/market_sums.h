// Sums of standardised returns by interval, over a run of one date's assets.
// engine/crosssection/market_sums.py has the same steps in NumPy, with the reasons.
#pragma once

#include "crosssection/scaled_row.h"

namespace gj {

template <class T>
struct MarketSums {
  const T* returns;   // [rows, width]
  const i64* order;   // row numbers
  const i64* bounds;  // [items + 1]: each item's part of `order`
  T* totals;          // [items, 6, width]: whole numbers
  T* scales;          // [rows], as in `order`: the day's standard deviation, or 0 if it is left out
  i64 width;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    constexpr T kSteps = T(4096);
    const int slots = int(width), stride = (slots + 15) / 16 * 16;
    const Buffer<T> r = scratch.take<T>(stride), sums = scratch.take<T>(6 * stride);
    team.each(6 * stride, [=](int i) { sums[i] = T(0); });
    team.each(stride, [=](int i) { r[i] = T(0); });

    for (i64 at = bounds[item]; at < bounds[item + 1]; ++at) {
      const T unit = load_scaled(team, r, returns + order[at] * width, slots);
      if (at + 1 < bounds[item + 1]) {
        team.prefetch(returns + order[at + 1] * width, min(slots * int(sizeof(T)), 4096));
      }
      const T scale = unit > T(0) ? deviation(team, r, slots) : T(0);
      team.once([&] { scales[at] = scale > T(0) ? scale / unit : T(0); });
      if (!(scale > T(0))) continue;

      const T steps = kSteps / scale;
      team.fills(sums, stride, [=](auto i) {
        const auto none = like(r[i], T(0));
        const auto clip = [=](auto x, T level) {
          return max(min(x, like(x, level * kSteps)), like(x, -level * kSteps));
        };
        const auto wide = round(clip(r[i] == r[i] ? r[i] * steps : none, T(40)));
        const auto middle = clip(wide, T(6)), size = abs(wide);
        return values(
            sums[i] + (r[i] == r[i] ? T(1) : none),
            (sums + stride)[i] + clip(wide, T(2.5)),
            (sums + 2 * stride)[i] + middle,
            (sums + 3 * stride)[i] + wide,
            (sums + 4 * stride)[i] + round(kSteps * size / (kSteps + size)),
            (sums + 5 * stride)[i] + round(square(middle) * (T(1) / kSteps)));
      });
    }

    for (int k = 0; k < 6; ++k) {
      T* out = totals + (item * 6 + k) * width;
      team.each(slots, [=](int i) { out[i] = sums[k * stride + i]; });
    }
  }

  // From the mean size of the moves, without those beyond four standard deviations.
  GJ_FN static T deviation(Team& team, Buffer<T> r, int slots) {
    const auto moves_within = [&](T cut) {
      return team.sums(slots, [=](auto i) {
        const auto none = like(r[i], T(0)), size = abs(r[i]) <= cut ? abs(r[i]) : none;
        return values(size > T(0) ? T(1) : none, size);
      });
    };
    const auto all = moves_within(T(2));
    if (all[0] < T(kFewestMovesWithMarket)) return T(0);
    const auto kept = moves_within(T(5.013256549262001) * all[1] / all[0]);
    return T(1.2533141373155003) * kept[1] / kept[0];
  }
};

GJ_KERNEL(MarketSums)

}  // namespace gj
