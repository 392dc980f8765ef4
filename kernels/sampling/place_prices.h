// Writes strips of thinned prices into their cells of the panel.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct PlacePrices {
  const int* visits;
  const int* columns;
  const int* lengths;
  const double* prices;
  const i64* row_starts;  // for each visit: the first cell of its row,
  const int* stops;       // and the column from which a later visit wins, so no two writes meet
  double* cells;
  i64 strips;

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] {
      const double* from = prices;
      for (i64 strip = 0; strip < strips; from += lengths[strip++]) {
        double* const to = cells + row_starts[visits[strip]] + columns[strip];
        const int room = stops[visits[strip]] - columns[strip];
        const int length = lengths[strip] < room ? lengths[strip] : room;
        if (length == 1) {
          *to = *from;
        } else {
          for (int k = 0; k < length; ++k) to[k] = from[k];
        }
      }
    });
  }
};
GJ_KERNEL(PlacePrices)

}  // namespace gj
