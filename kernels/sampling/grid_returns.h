// Turns a row of log prices into returns, in place. An interval with no price holds -infinity.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct GridReturns {
  double* cells;
  // For each row and stretch: the columns [begin, end) that exist, and the log price before them.
  const int* begins;
  const int* ends;
  const double* bases;
  i64 width;
  i64 stretches;
  i64 fresh_only;  // a return needs a new price at both its ends, and is otherwise zero

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const Buffer<double> logs = scratch.take<double>(width);
    double* const values = cells + row * width;
    int done = 0;
    for (i64 at = row * stretches; at < (row + 1) * stretches; ++at) {
      const int begin = begins[at], end = ends[at];
      if (begin >= end) continue;
      blank(team, values, done, begin);
      const double base = bases[at], largest = team.load(logs, values + begin, end - begin);
      if (largest == largest) {  // every interval has a price
        team.once([&] { values[begin] = logs[0] - base; });
        double* const rest = values + begin + 1;
        team.each(end - begin - 1, [&](int i) { rest[i] = logs[i + 1] - logs[i]; });
      } else {
        team.once([&] { difference(values, begin, end, base); });
      }
      done = end;
    }
    blank(team, values, done, int(width));
  }

 private:
  GJ_FN void blank(Team& team, double* values, int begin, int end) const {
    team.each(end - begin, [&](int i) { values[begin + i] = not_a_number<double>(); });
  }

  GJ_FN void difference(double* values, int begin, int end, double previous) const {
    const double none = -infinity<double>();
    if (fresh_only) {
      for (int i = begin; i < end; ++i) {
        const double price = values[i];
        values[i] = price > none && previous > none ? price - previous : 0.0;
        previous = price;
      }
    } else {
      for (int i = begin; i < end; ++i) {
        const double price = values[i] > none ? values[i] : previous;
        values[i] = price - previous;
        previous = price;
      }
    }
  }
};
GJ_KERNEL(GridReturns)

}  // namespace gj
