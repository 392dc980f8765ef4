// A table of a study's daily results: a line per column, over paths of consecutive days.
// engine/tallies/days.py::Days describes the fields that its kernels share.
#pragma once

#include "common/math.h"

namespace gj {

// The counted days of `table` are numbered from 0, path after path, without each one's burn-in.
template <class Table>
GJ_FN i64 place_of(const Table& t, i64 line, i64 day) {
  return line * t.rows + day + (day / t.path_days + 1) * t.burn_in;
}

}  // namespace gj
