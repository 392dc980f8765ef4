// Marks the share of a sample's days on which a test finds most evidence. An item is a test and a
// sample. Of equal days the earlier ones are marked.
#pragma once

#include "simulation/days.h"

namespace gj {

template <class T>
struct StrongestDays {
  double* table;
  i64 rows;
  i64 path_days;
  i64 burn_in;
  i64 counted;
  i64 sample_days;
  i64 samples;
  double share;
  const i64* lines;  // [tests, 3]: of the statistic, the p-value, and the marks to write

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const i64* const line = lines + 3 * (item / samples);
    const i64 first = item % samples * sample_days;
    const int n = int(min(sample_days, counted - first));
    const double untested = infinity<double>();
    auto weakness = [&](int i) {
      const double pvalue = table[place_of(*this, line[1], first + i)];
      const double key = pvalue == 0 ? -abs(table[place_of(*this, line[0], first + i)]) : pvalue;
      return key == key ? key : untested;
    };
    auto mark = [&](int i) -> double& { return table[place_of(*this, line[2], first + i)]; };

    const Buffer<double> sorted = scratch.take<double>(sample_days);
    team.each(n, [&](int i) { sorted[i] = weakness(i); });
    team.sort(sorted, n);
    auto below = [&](double limit) {
      return team.sum(n, [&](auto i) { return sorted[i] < limit ? like(sorted[i], 1.0) : like(sorted[i], 0.0); });
    };
    const int wanted = max(int(share * below(untested) + 0.5), 1);
    const double last = sorted[wanted - 1];
    const int ties = last < untested ? wanted - int(below(last)) : 0;
    team.each(n, [&](int i) { mark(i) = weakness(i) < last; });
    team.compact(n, [&](int i) { return weakness(i) == last; }, [&](int i, int rank) { mark(i) = rank < ties; });
  }
};

GJ_KERNEL(StrongestDays)

}  // namespace gj
