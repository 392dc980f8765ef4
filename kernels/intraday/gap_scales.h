// The scale of each overnight gap, from the asset's earlier days. An item is an asset.
// engine/intraday/gap_scales.py has the same steps in NumPy, and explains the constants.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct GapScales {
  const i64* starts;         // [assets + 1]
  const double* sizes;       // |gap|, or NaN for one that teaches nothing
  const double* volatility;  // of the day that follows the gap, or NaN
  const double* borrowed;    // the universe's ratio of night to day
  const bool* is_break;
  double* memory;  // [assets, 6], read and written: three pairs of a sum and its weight
  double* scales;

  GJ_FN void operator()(Team& team, i64 asset, Scratch) const {
    team.once([&] {
      double* kept = memory + 6 * asset;
      double days = kept[0], day_weight = kept[1], nights = kept[2], night_weight = kept[3];
      double breaks = kept[4], break_weight = kept[5];
      for (i64 row = starts[asset]; row < starts[asset + 1]; ++row) {
        const double level = days / day_weight, lent = 10 * (1 - 0.005 * night_weight);
        const double night = max((nights + lent * borrowed[row]) / (night_weight + lent), 0.06);
        double ratio = night, usual = 1;
        if (is_break[row]) {
          usual = sqrt(square(1.15 * night) + square(0.15));
          ratio = usual * (breaks + 15) / (break_weight + 15);
        }
        scales[row] = level * ratio * (1 + 1 / (night_weight + 4));

        const double size = sizes[row] / level;
        if (size >= 0) {
          const double clipped = min(size, 2 * ratio) / 0.8599892857;
          if (is_break[row]) {
            breaks = 0.99 * breaks + clipped / usual, break_weight = 0.99 * break_weight + 1;
          } else {
            nights = 0.995 * nights + clipped, night_weight = 0.995 * night_weight + 1;
          }
        }
        if (volatility[row] > 0) {
          days = 0.9 * days + (day_weight > 4 ? min(volatility[row], 3 * level) : volatility[row]);
          day_weight = 0.9 * day_weight + 1;
        }
      }
      kept[0] = days, kept[1] = day_weight, kept[2] = nights, kept[3] = night_weight;
      kept[4] = breaks, kept[5] = break_weight;
    });
  }
};

GJ_KERNEL(GapScales)

}  // namespace gj
