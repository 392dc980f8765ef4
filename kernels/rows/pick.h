// Between a matrix and a list of its values at the places where `keys` reach a bar in size, which
// no NaN does. Twin: engine/survey.py.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct Pick {
  const T* keys;       // [rows, width]
  const double* bars;  // [rows], or null for 0
  const i64* offsets;  // [rows + 1] into the lists; a row with no room is passed over
  const T* source;     // the matrix to list; or with `spread`, the list to put back
  T* listed;           // these four may be null
  T* listed_keys;
  i64* columns;
  T* spread;           // [rows, width], NaN elsewhere
  i64 width;

  GJ_FN void operator()(Team& team, i64 row, Scratch) const {
    const i64 start = row * width, first = offsets[row];
    const T bar = bars ? T(bars[row]) : T(0);
    const int n = offsets[row + 1] > first ? int(width) : 0;
    auto keep = [&](int i) { return abs(keys[start + i]) >= bar; };
    if (spread) {
      team.each(int(width), [&](int i) { spread[start + i] = not_a_number<T>(); });
      team.compact(n, keep, [&](int i, int rank) { spread[start + i] = source[first + rank]; });
      return;
    }
    team.compact(n, keep, [&](int i, int rank) {
      listed[first + rank] = source[start + i];
      if (columns) listed_keys[first + rank] = keys[start + i], columns[first + rank] = i;
    });
  }
};

GJ_KERNEL(Pick)

}  // namespace gj
