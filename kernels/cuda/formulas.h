// Traced array code on the GPU, a thread to a row. engine/formulas.py writes `run_formulas` after
// this header, as straight-line code.
#pragma once

#include "formulas/operations.h"

namespace gj {

namespace formula {
#define GJ_FUNCTION(name, value)                                                    \
  [[maybe_unused]] GJ_FN double of_##name(double a, [[maybe_unused]] double b = 0,  \
                                          [[maybe_unused]] double c = 0) {          \
    [[maybe_unused]] const double number = a;                                       \
    return value;                                                                   \
  }
GJ_FORMULAS(GJ_FUNCTION)
#undef GJ_FUNCTION
}  // namespace formula

// Line k of either table is at k * rows.
GJ_FN void run_formulas(const double* table, double* out, i64 rows);

template <class T>
struct Formulas {
  const double* table;  // [inputs, rows]
  double* out;          // [outputs, rows]
  i64 rows;
  i64 tile;

  GJ_FN void operator()(Team& team, i64 item, Scratch) const {
    const i64 row = item * tile + team.thread;
    if (row < rows) run_formulas(table + row, out + row, rows);
  }
};

}  // namespace gj
