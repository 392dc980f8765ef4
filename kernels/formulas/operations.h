// What traced array code is made of. Each operation treats NaN and infinity as NumPy does; true and
// false are 1 and 0. engine/formulas.py reads the numbering from this list.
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

template <class V>
GJ_FN V any_log(V x) {
  const V shift = x < 0x1p-1000 ? like(x, 100) : like(x, 0);
  const V ordinary = log(x < 0x1p-1000 ? x * 0x1p100 : x) - shift * 0.69314718055994530942;
  const V special = x == 0.0 ? like(x, -infinity<double>()) : x > 0.0 ? x : like(x, not_a_number<double>());
  return (x > 0.0 ? x : like(x, infinity<double>())) < infinity<double>() ? ordinary : special;
}

}  // namespace gj
