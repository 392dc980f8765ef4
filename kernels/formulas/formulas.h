// Turns a table of row sums into statistics, by running traced array code on a tile of rows at a
// time. Each operation treats NaN and infinity as NumPy does; true and false are 1 and 0.
// engine/formulas.py writes the program, and reads the numbering from this list.
#pragma once

#include "common/normal.h"

#define GJ_FORMULAS(X)                                                                    \
  X(constant, like(a, number))                                                            \
  X(add, a + b)                                                                           \
  X(subtract, a - b)                                                                      \
  X(multiply, a * b)                                                                      \
  X(divide, a / b)                                                                        \
  X(absolute, abs(a))                                                                     \
  X(maximum, a != a ? a : max(a, b))                                                      \
  X(minimum, a != a ? a : min(a, b))                                                      \
  X(less, a < b ? like(a, 1) : like(a, 0))                                                \
  X(less_equal, a <= b ? like(a, 1) : like(a, 0))                                         \
  X(equal, a == b ? like(a, 1) : like(a, 0))                                              \
  X(isfinite, a - a == 0.0 ? like(a, 1) : like(a, 0))                                     \
  X(where, a != 0.0 ? b : c)                                                              \
  X(floor, abs(a) < 0x1p51 ? floor(a) : a)                                                \
  X(sqrt, a == infinity<double>() ? a : sqrt(a))                                          \
  X(exp, exp(a))                                                                          \
  X(log, any_log(a))                                                                      \
  X(ndtr, normal_cdf(a))

namespace gj {

enum class Formula {
  load,
  store,
#define GJ_NAME(name, value) name,
  GJ_FORMULAS(GJ_NAME)
#undef GJ_NAME
};

template <class V>
GJ_FN V any_log(V x) {
  const V shift = x < 0x1p-1000 ? like(x, 100) : like(x, 0);
  const V ordinary = log(x < 0x1p-1000 ? x * 0x1p100 : x) - shift * 0.69314718055994530942;
  const V special = x == 0.0 ? like(x, -infinity<double>()) : x > 0.0 ? x : like(x, not_a_number<double>());
  return (x > 0.0 ? x : like(x, infinity<double>())) < infinity<double>() ? ordinary : special;
}

// Statistics are doubles whatever the returns were, so T is not used.
template <class T>
struct Formulas {
  const double* table;    // [inputs, rows]
  const i64* program;     // [steps, 5]: the formula, its register, and those of a, b and c
  const double* numbers;  // [steps]: a constant; or the line of `table` or `out` to load or store
  double* out;            // [outputs, rows]
  i64 rows;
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
          break;
        }
        case Formula::store: {
          double* to = out + i64(number) * rows + first;
          team.each(n, [=](int i) { to[i] = x[i]; });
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
