// Adds up what the runs of each group have found.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct AddRuns {
  const double* found;  // [runs, size]
  const i64* firsts;    // [items + 1]: each group's first run
  const double* start;  // [items, size], or null for zeros
  double* totals;       // [items, size]
  i64 size;

  GJ_FN void operator()(Team& team, i64 item, Scratch) const {
    double* total = totals + item * size;
    team.each(int(size), [&](int i) { total[i] = start ? start[item * size + i] : 0.0; });
    for (i64 run = firsts[item]; run < firsts[item + 1]; ++run) {
      const double* next = found + run * size;
      team.each(int(size), [=](int i) { total[i] += next[i]; });
    }
  }
};

GJ_KERNEL(AddRuns)

}  // namespace gj
