// Writes thinned prices into their cells of the panel. An item is a run of `run` prices.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct PlacePrices {
  const int* visits;
  const int* columns;
  const double* prices;
  const i64* row_starts;  // for each visit: the first cell of its row,
  const int* stops;       // and the column from which a later visit wins, so no two writes meet
  double* cells;
  i64 count;
  i64 run;

  GJ_FN void operator()(Team& team, i64 item, Scratch) const {
    const i64 first = item * run, left = count - first;
    team.each(int(left < run ? left : run), [&](int offset) {
      const i64 i = first + offset;
      if (columns[i] < stops[visits[i]]) cells[row_starts[visits[i]] + columns[i]] = prices[i];
    });
  }
};
GJ_KERNEL(PlacePrices)

}  // namespace gj
