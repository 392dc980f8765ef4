// Turns a table of row sums into statistics on the CPU, by interpreting traced array code on a tile
// of rows at a time. engine/formulas.py writes the program.
#pragma once

#include "formulas/operations.h"

namespace gj {

enum class Formula {
  load,
  store,
#define GJ_NAME(name, value) name,
  GJ_FORMULAS(GJ_NAME)
#undef GJ_NAME
};

// Statistics are doubles whatever the returns were, so T is not used.
template <class T>
struct Formulas {
  const double* table;    // [inputs, rows]
  const i64* program;     // [steps, 5]: the formula, its register, and those of a, b and c
  const double* numbers;  // [steps]: a constant; or the line of `table` or `out` to load or store
  double* out;            // [outputs, rows], its lines `stride` apart
  i64 rows;
  i64 stride;
  i64 steps;
  i64 tile;
  i64 registers;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const Buffer<double> file = scratch.take<double>(registers * tile);
    const i64 first = item * tile;
    const int n = int(min(tile, rows - first));
    for (int step = 0; step < steps; ++step) {
      const i64* words = program + 5 * step;
      const Buffer<double> result = file + int(words[1] * tile), x = file + int(words[2] * tile),
                           y = file + int(words[3] * tile), z = file + int(words[4] * tile);
      const double number = numbers[step];
      switch (Formula(words[0])) {
        case Formula::load: {
          const double* from = table + i64(number) * rows + first;
          team.each(n, [=](int i) { result[i] = from[i]; });
          team.prefetch(from + tile, n * 8);  // the lines are too many for the processor to follow
          break;
        }
        case Formula::store: {
          double* to = out + i64(number) * stride + first;
          team.each(n, [=](int i) { to[i] = x[i]; });
          team.prefetch(to + tile, n * 8);
          break;
        }
#define GJ_CASE(name, value)                                      \
  case Formula::name:                                             \
    team.fill(result, n, [=](auto i) {                            \
      [[maybe_unused]] const auto a = x[i], b = y[i], c = z[i];   \
      return value;                                               \
    });                                                           \
    break;
        GJ_FORMULAS(GJ_CASE)
#undef GJ_CASE
      }
    }
  }
};

GJ_KERNEL(Formulas)

}  // namespace gj
