// Elementary functions for a float, a double or a SIMD vector of either, good to a few units in
// the last place. They are branch-free, so they vectorise, and float never touches double.
// min, max, lesser, greater and sqrt come with the Team.
#pragma once

#include "common/base.h"

namespace gj {

template <class V>
constexpr bool kIsDouble = sizeof(Lane<V>) == 8;
template <class V>
constexpr int kMantissaBits = kIsDouble<V> ? 52 : 23;
template <class V>
constexpr int kExponentBias = kIsDouble<V> ? 1023 : 127;

// The scalar in every lane of a value shaped like the first argument.
template <class V>
GJ_FN V like(V, Lane<V> scalar) { return scalar - V{}; }

template <class V>
GJ_FN V abs(V x) { return bit_cast<V>(bit_cast<Bits<V>>(x) & (~Bits<Lane<V>>(0) >> 1)); }

template <class V>
GJ_FN V square(V x) { return x * x; }

template <class V>
GJ_FN V median_of_three(V a, V b, V c) { return greater(lesser(a, b), lesser(greater(a, b), c)); }

// Adding this rounds to a whole number, which then sits in the low bits of the sum.
template <class V>
GJ_FN Lane<V> rounder() { return Lane<V>(3ull << (kMantissaBits<V> - 1)); }

// The nearest whole number, ties to even; |x| is below 2^22 in float and 2^51 in double.
template <class V>
GJ_FN V round(V x) { return (x + rounder<V>()) - rounder<V>(); }

template <class V>
GJ_FN V floor(V x) {
  const V nearest = round(x);
  return nearest > x ? nearest - Lane<V>(1) : nearest;
}

template <int K>
inline constexpr double kInverseFactorial = kInverseFactorial<K - 1> / K;
template <>
inline constexpr double kInverseFactorial<0> = 1;

// 1/First! + x/(First + Step)! + x^2/(First + 2 Step)! + ... up to Last!.
template <int First, int Last, int Step = 1, class V>
GJ_FN V factorial_series(V x) {
  constexpr Lane<V> coefficient = Lane<V>(kInverseFactorial<First>);
  if constexpr (First + Step > Last) return like(x, coefficient);
  else return coefficient + x * factorial_series<First + Step, Last, Step>(x);
}

// ln 2 in two parts; the first has enough trailing zeros to multiply an exponent exactly.
template <class T>
GJ_FN T ln2_high() { return T(0.693145751953125); }
template <class T>
GJ_FN T ln2_low() { return T(1.4286068203094172321e-6); }

template <class V>
GJ_FN V exp(V x) {
  using T = Lane<V>;
  const T limit = kIsDouble<V> ? T(708) : T(87);
  const V shifted = x * T(1.4426950408889634074) + rounder<V>(), k = shifted - rounder<V>();
  const V rest = (x - k * ln2_high<T>()) - k * ln2_low<T>();
  const V two_to_k = bit_cast<V>((bit_cast<Bits<V>>(shifted) + kExponentBias<V>) << kMantissaBits<V>);
  const V result = two_to_k * factorial_series<0, kIsDouble<V> ? 13 : 7>(rest);
  return x < -limit ? like(x, T(0)) : x > limit ? like(x, infinity<T>()) : result;
}

// 1/First + x/(First + 2) + ... up to 1/Last.
template <int First, int Last, class V>
GJ_FN V odd_reciprocal_series(V x) {
  constexpr Lane<V> coefficient = Lane<V>(1.0 / First);
  if constexpr (First == Last) return like(x, coefficient);
  else return coefficient + x * odd_reciprocal_series<First + 2, Last>(x);
}

// For finite x > 0, not subnormal.
template <class V>
GJ_FN V log(V x) {
  using T = Lane<V>;
  using Word = Bits<T>;
  // x = m 2^k with m between sqrt(1/2) and sqrt(2), and log m = 2 artanh((m - 1) / (m + 1)).
  const Word root_half = bit_cast<Word>(T(0.70710678118654752440));
  const Bits<V> moved = bit_cast<Bits<V>>(x) + (bit_cast<Word>(T(1)) - root_half);
  const V m = bit_cast<V>((moved & ((Word(1) << kMantissaBits<V>) - 1)) + root_half);
  const V k = bit_cast<V>((moved >> kMantissaBits<V>) + bit_cast<Word>(rounder<V>())) -
              (rounder<V>() + T(kExponentBias<V>));
  const V s = (m - T(1)) / (m + T(1));
  const V log_m = (s + s) * odd_reciprocal_series<1, kIsDouble<V> ? 19 : 9>(s * s);
  return k * ln2_high<T>() + (k * ln2_low<T>() + log_m);
}

// x^exponent for finite x >= 0 and exponent > 0.
template <class V>
GJ_FN V pow(V x, Lane<V> exponent) { return x > Lane<V>(0) ? exp(exponent * log(x)) : x; }

template <class V, class... Rest>
GJ_FN V polynomial(V x, Lane<V> constant, Rest... higher) {
  if constexpr (sizeof...(Rest) == 0) return like(x, constant);
  else return constant + x * polynomial(x, higher...);
}

// x^(2/3) for finite x >= 0. A third of the bit pattern gives y, which is x^(-1/3) to 4%. The rest
// is a factor (1 - e)^(-1/3) in the residual e = 1 - x y^3, and takes no division: in double its
// series twice over, and in float one Chebyshev fit on -0.116 < e < 0.1.
template <class V>
GJ_FN V cube_root_series(V e) {
  if constexpr (kIsDouble<V>) return polynomial(e, 1.0 / 3, 2.0 / 9, 14.0 / 81);
  else return polynomial(e, 0.3333332f, 0.22221652f, 0.17289585f, 0.14570503f, 0.12077595f);
}

template <class V>
GJ_FN V rough_inverse_cube_root(V x) {
  const Bits<V> bits = bit_cast<Bits<V>>(x);
  if constexpr (kIsDouble<V>) {
    const V y = bit_cast<V>(0x553ef0ff00000000ull - multiply_low(bits >> 32, 0x55555555u));
    const V e = 1.0 - (x * y) * (y * y);
    return y + (y * e) * cube_root_series(e);
  } else {
    return bit_cast<V>(0x54a2328du - (bits >> 16) * 0x5555u);
  }
}

template <class V>
GJ_FN V two_thirds_power(V x, V y) {
  const V root = x * y, e = Lane<V>(1) - root * (y * y);
  return root + (root * e) * cube_root_series(e);
}

template <class V>
GJ_FN V two_thirds_power(V x) { return two_thirds_power(x, rough_inverse_cube_root(x)); }

}  // namespace gj
