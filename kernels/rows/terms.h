// The arithmetic of the steps that look at one position, or at a short window. The steps' loops
// call it, and so does the code that engine/fusion/ writes for a GPU.
#pragma once

#include "common/math.h"

namespace gj::term {

// Calls use(power), where power(a) is a^exponent for a >= 0, in the cheapest form there is.
template <class T, class Use>
GJ_FN void with_power(T exponent, Use use) {
  if (exponent == T(1)) use([](auto a) { return a; });
  else if (exponent == T(2)) use([](auto a) { return a * a; });
  else if (exponent == T(4.0 / 3)) use([](auto a) { return square(two_thirds_power(a)); });
  else if (exponent == T(1.5)) use([](auto a) { return a * sqrt(a); });
  else if (exponent == T(4)) use([](auto a) { return square(a * a); });
  else if (exponent == T(2.0 / 3)) use([](auto a) { return two_thirds_power(a); });
  else if (exponent == T(0.5)) use([](auto a) { return sqrt(a); });
  else if (exponent == T(3)) use([](auto a) { return a * a * a; });
  else if (exponent == T(6)) use([](auto a) { return square(a * a * a); });
  else if (exponent == T(8)) use([](auto a) { return square(square(a * a)); });
  else use([=](auto a) { return pow(a, exponent); });
}

// For an exponent that the compiler knows.
template <class T>
GJ_FN T absolute_power(T x, T exponent) {
  with_power(exponent, [&](auto power) { x = power(abs(x)); });
  return x;
}

// 1 where the condition holds and 0 elsewhere, in a value shaped like the second argument.
template <class Condition, class V>
GJ_FN V indicator(Condition holds, V shape) { return holds ? like(shape, 1) : like(shape, 0); }

template <class V>
GJ_FN V subtract_from_nonzero(V x, Lane<V> level) { return x == Lane<V>(0) ? x : x - level; }

template <class V>
GJ_FN V capped(V x, V deviation, Lane<V> limit, Lane<V> replacement) {
  return abs(x) > limit * deviation ? replacement * deviation : abs(x);
}

template <class V>
GJ_FN V sustained(V x, V raw, V replacement) { return raw == Lane<V>(0) ? replacement : abs(x); }

template <class V>
GJ_FN V within(V x, Lane<V> limit) { return abs(x) > limit ? like(x, 0) : x; }
template <class V>
GJ_FN V beyond(V x, Lane<V> limit) { return abs(x) > limit ? x : like(x, 0); }

template <class V>
GJ_FN V one_sided_square(V x, Lane<V> sign) { return square(greater(sign * x, like(x, 0))); }

template <class V, int Count>
GJ_FN V product(Values<V, Count> factors) {
  GJ_UNROLL
  for (int k = 1; k < Count; ++k) factors.at[0] *= factors[k];
  return factors[0];
}

template <class V>
GJ_FN V picked(Values<V, 2> pair) { return lesser(pair[0], pair[1]); }
template <class V>
GJ_FN V picked(Values<V, 3> triple) { return median_of_three(triple[0], triple[1], triple[2]); }

// exp(r) - 1 - r - r^2/2 cancels badly, so it is r^3 (1/3! + r/4! + ...), with as many terms as the
// largest return needs. A float r is in the row's units, and r * unit is the return.
template <int Last, class V>
GJ_FN V swap_series(V r, Lane<V> unit) {
  return (square(r) * r) * factorial_series<3, Last>(kIsDouble<V> ? r : r * unit);
}

[[maybe_unused]] constexpr double kTinyReturn = 1.0 / 256, kSmallReturn = 1.0 / 32;

template <class V>
GJ_FN V swap_of_tiny(V r, Lane<V> unit) { return swap_series<kIsDouble<V> ? 7 : 5>(r, unit); }
template <class V>
GJ_FN V swap_of_small(V r, Lane<V> unit) { return swap_series<kIsDouble<V> ? 9 : 5>(r, unit); }
template <class V>
GJ_FN V swap_of_any(V r, Lane<V> unit) {
  using T = Lane<V>;
  const V x = kIsDouble<V> ? r : r * unit;
  const V direct = (square(r) * r) * ((exp(x) - T(1) - x - T(0.5) * x * x) / (x * x * x));
  return abs(x) < T(1) ? swap_series<kIsDouble<V> ? 18 : 11>(r, unit) : direct;
}

}  // namespace gj::term
