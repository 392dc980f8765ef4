// A histogram of the logarithm of -log(p). An item is a test, on the days without or with a jump.
#pragma once

#include "simulation/days.h"

namespace gj {

template <class T>
struct EvidenceCounts {
  const double* table;
  i64 rows;
  i64 path_days;
  i64 burn_in;
  i64 counted;
  i64 truth;         // the line that is 1 on a day with a jump
  const i64* lines;  // [tests, 2]: of the statistic and the p-value
  i64 bins;
  double low;
  double high;
  double* counts;  // [tests, 2, bins]

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    constexpr int kTile = 256;
    const Buffer<int> found = scratch.take<int>(kTile), total = scratch.take<int>(bins);
    const i64* const line = lines + 2 * (item / 2);
    team.each(int(bins), [&](int bin) { total[bin] = 0; });
    for (i64 first = 0; first < counted; first += kTile) {
      const int n = int(min(counted - first, i64(kTile)));
      team.each(n, [&](int i) {
        const double* const day = table + place_of(*this, 0, first + i);
        found[i] = day[truth * rows] == item % 2 ? bin_of(day[line[0] * rows], day[line[1] * rows]) : -1;
      });
      team.once([&] {
        for (int i = 0; i < n; ++i) {
          if (found[i] >= 0) ++total[found[i]];
        }
      });
    }
    team.each(int(bins), [&](int bin) { counts[item * bins + bin] = total[bin]; });
  }

  GJ_FN int bin_of(double stat, double pvalue) const {
    if (pvalue != pvalue) return -1;
    const double subnormal = pvalue < 1e-300 ? 1 : 0;  // which `log` does not take
    const double evidence = pvalue == 0 ? 745 + (stat == stat ? abs(stat) : 0.0)
                                        : subnormal * log(1e30) - log(subnormal ? pvalue * 1e30 : pvalue);
    const double position = (log(min(max(evidence, 1e-30), 1e30)) - low) * (bins / (high - low));
    return int(min(max(position, 0.0), bins - 1.0));
  }
};

GJ_KERNEL(EvidenceCounts)

}  // namespace gj
