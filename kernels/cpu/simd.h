// SIMD vectors of the widest kind that the compiler flags allow, as GCC and Clang vector types:
// arithmetic, comparisons and ?: work on them lane by lane, and mix with scalars of the lane type.
#pragma once

#include <utility>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "common/base.h"

#if defined(__AVX512F__)
#define GJ_VECTOR_BYTES 64
#define GJ_X86(name) _mm512_##name
#elif defined(__AVX2__)
#define GJ_VECTOR_BYTES 32
#define GJ_X86(name) _mm256_##name
#elif defined(__SSE2__)
#define GJ_VECTOR_BYTES 16
#define GJ_X86(name) _mm_##name
#else
#define GJ_VECTOR_BYTES 16
#endif

namespace gj {

template <class T>
struct VectorOf { typedef T type __attribute__((vector_size(GJ_VECTOR_BYTES))); };
template <class T>
using Vector = typename VectorOf<T>::type;
template <class T>
constexpr int kLanes = GJ_VECTOR_BYTES / sizeof(T);

using Floats = Vector<float>;
using Doubles = Vector<double>;
using Words = Vector<u64>;

template <>
struct Traits<Floats> { using Lane = float; using Bits = Vector<u32>; };
template <>
struct Traits<Doubles> { using Lane = double; using Bits = Words; };

template <class T>
GJ_FN Vector<T> load_vector(const T* from) {
  typedef T Unaligned __attribute__((vector_size(GJ_VECTOR_BYTES), aligned(sizeof(T))));
  return *reinterpret_cast<const Unaligned*>(from);
}

template <class T>
GJ_FN void store_vector(T* to, Vector<T> value) {
  typedef T Unaligned __attribute__((vector_size(GJ_VECTOR_BYTES), aligned(sizeof(T))));
  *reinterpret_cast<Unaligned*>(to) = value;
}

template <class T, int... L>
GJ_FN Vector<T> lane_numbers(std::integer_sequence<int, L...>) { return Vector<T>{T(L)...}; }
template <class T>
GJ_FN Vector<T> lane_numbers() { return lane_numbers<T>(std::make_integer_sequence<int, kLanes<T>>()); }

// The given lanes of a and b, whose own are numbered after a's.
template <int... From, class V>
GJ_FN V shuffle(V a, V b) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, From...);
#else
  return __builtin_shuffle(a, b, Bits<V>{From...});
#endif
}

// Lane l of the result is lane l ^ Mask of v.
template <int Mask, class V, int... L>
GJ_FN V exchange(V v, std::integer_sequence<int, L...>) { return shuffle<(L ^ Mask)...>(v, v); }
template <int Mask, class V>
GJ_FN V exchange(V v) { return exchange<Mask>(v, std::make_integer_sequence<int, kLanes<Lane<V>>>()); }

template <class V, class Combine, int Mask = kLanes<Lane<V>> / 2>
GJ_FN Lane<V> fold_lanes(V v, Combine combine) {
  if constexpr (Mask == 0) return v[0];
  else return fold_lanes<V, Combine, Mask / 2>(combine(v, exchange<Mask>(v)), combine);
}

// The sums of lanes l and l ^ Mask: of `a` where l has no such bit, and of `b` where it has.
template <int Mask, class V, int... L>
GJ_FN V add_pairs(V a, V b, std::integer_sequence<int, L...>) {
  constexpr int W = sizeof...(L);
  return shuffle<(L & Mask ? W + L : L)...>(a, b) + shuffle<((L & Mask ? W + L : L) ^ Mask)...>(a, b);
}

// The sum of each vector's lanes. Each round puts two vectors' partial sums into one.
template <int Mask, class V, int Count>
GJ_FN Lane<V> lane_sum(Values<V, Count> vectors, int which, int lane) {
  if constexpr (Mask == 0) {
    return vectors[which][lane];
  } else {
    Values<V, (Count + 1) / 2> merged;
    GJ_UNROLL
    for (int k = 0; k < Count; k += 2) {
      const V other = vectors[k + 1 < Count ? k + 1 : k];
      merged.at[k / 2] = add_pairs<Mask>(vectors[k], other, std::make_integer_sequence<int, kLanes<Lane<V>>>());
    }
    return lane_sum<Mask / 2>(merged, which / 2, lane + which % 2 * Mask);
  }
}
template <class V, int Count>
GJ_FN Values<Lane<V>, Count> lane_sums(Values<V, Count> vectors) {
  Values<Lane<V>, Count> sums;
  GJ_UNROLL  // the compiler then does each round once
  for (int k = 0; k < Count; ++k) sums.at[k] = lane_sum<kLanes<Lane<V>> / 2>(vectors, k, 0);
  return sums;
}

// Lane l of the result is lane l - Distance of v, or `padding` where there is none.
template <int Distance, class V, int... L>
GJ_FN V shift_up(V v, Lane<V> padding, std::integer_sequence<int, L...>) {
  return shuffle<(int(sizeof...(L)) + L - Distance)...>(padding - V{}, v);
}

// Each lane holds a map x -> a x + b. Lane l of the result is that of lanes 0 to l in turn.
template <int Distance = 1, class V>
GJ_FN Values<V, 2> compose_lanes(Values<V, 2> map) {
  if constexpr (Distance == kLanes<Lane<V>>) {
    return map;
  } else {
    constexpr auto lanes = std::make_integer_sequence<int, kLanes<Lane<V>>>();
    const V a = shift_up<Distance>(map[0], 1, lanes), b = shift_up<Distance>(map[1], 0, lanes);
    return compose_lanes<2 * Distance>(values(map[0] * a, map[0] * b + map[1]));
  }
}

// The index that a Team gives a generic lambda: one vector's worth of consecutive positions.
struct Index {
  i64 first;
  GJ_FN Index operator+(int offset) const { return {first + offset}; }
  GJ_FN Index operator-(int offset) const { return {first - offset}; }
  template <class T>
  GJ_FN Vector<T> read(const T* data) const { return load_vector(data + first); }
};

// x[i], x[i + 1], ...: Count values.
template <int Count, class T>
GJ_FN auto adjacent(Buffer<T> x, Index i) {
#if defined(__AVX512F__)
  // Every shifted load would straddle two cache lines; a shuffle of two aligned ones is quicker.
  const Vector<T> here = x[i], next = x[i + kLanes<T>];
  Values<Vector<T>, Count> window{{here}};
  GJ_UNROLL
  for (int k = 1; k < Count; ++k) {
    const auto lanes = Vector<i64>(lane_numbers<Bits<T>>() + Bits<T>(k));
    if constexpr (sizeof(T) == 8) window.at[k] = _mm512_permutex2var_pd(here, lanes, next);
    else window.at[k] = _mm512_permutex2var_ps(here, lanes, next);
  }
  return window;
#else
  return window_at<Count>(x, i, 1);
#endif
}

// Calls use(window), where window(auto i) gives x[i], x[i + lag], ...: Count values.
template <int Count, class T, class Use>
GJ_FN void with_window(Buffer<T> x, int lag, Use use) {
  if (GJ_VECTOR_BYTES == 64 && lag == 1) use([=](Index i) { return adjacent<Count>(x, i); });
  else use([=](Index i) { return window_at<Count>(x, i, lag); });
}

// The index as a number of type T: float, double, u32 or u64.
template <class T>
GJ_FN Vector<T> position(Index i) { return T(i.first) + lane_numbers<T>(); }
template <class T>
GJ_FN T position(int i) { return T(i); }

// min and max give their second argument if either is NaN.
template <class V>
GJ_FN V min(V a, V b) { return a < b ? a : b; }
template <class V>
GJ_FN V max(V a, V b) { return a > b ? a : b; }

GJ_FN float sqrt(float x) { return __builtin_sqrtf(x); }
GJ_FN double sqrt(double x) { return __builtin_sqrt(x); }

// The 64-bit product of the low 32 bits of each argument.
GJ_FN u64 multiply_low(u64 a, u32 b) { return u64(u32(a)) * b; }

#if defined(GJ_X86)
GJ_FN Floats min(Floats a, Floats b) { return GJ_X86(min_ps)(a, b); }
GJ_FN Floats max(Floats a, Floats b) { return GJ_X86(max_ps)(a, b); }
GJ_FN Doubles min(Doubles a, Doubles b) { return GJ_X86(min_pd)(a, b); }
GJ_FN Doubles max(Doubles a, Doubles b) { return GJ_X86(max_pd)(a, b); }
GJ_FN Words multiply_low(Words a, u32 b) {
  return Words(GJ_X86(mul_epu32)(Vector<i64>(a), Vector<i64>{} + i64(b)));
}
#else
GJ_FN Words multiply_low(Words a, u32 b) { return (a & 0xffffffffu) * u64(b); }
#endif

// min and max for values that are not NaN, which a GPU has quicker instructions for.
template <class V>
GJ_FN V lesser(V a, V b) { return min(a, b); }
template <class V>
GJ_FN V greater(V a, V b) { return max(a, b); }

#if defined(__AVX512F__)
// The divider takes 20 to 30 cycles a vector; a 14-bit estimate and one high-order step take 5.
// Arguments are finite.
GJ_FN Floats sqrt(Floats x) {
  Floats y = _mm512_rsqrt14_ps(x), root = x * y;
  return x == 0 ? x : root + (0.5f * y) * (x - root * root);
}
GJ_FN Doubles sqrt(Doubles x) {
  Doubles y = _mm512_rsqrt14_pd(x), root = x * y, e = 1.0 - root * y;
  return x == 0 ? x : root + (root * e) * (0.5 + e * (0.375 + e * 0.3125));
}
#elif defined(GJ_X86)
GJ_FN Floats sqrt(Floats x) { return GJ_X86(sqrt_ps)(x); }
GJ_FN Doubles sqrt(Doubles x) { return GJ_X86(sqrt_pd)(x); }
#else
template <class V, class = Lane<V>>
GJ_FN V sqrt(V x) {
  for (int l = 0; l < kLanes<Lane<V>>; ++l) x[l] = sqrt(Lane<V>(x[l]));
  return x;
}
#endif

// Stores the lanes that lie in [low, high] side by side, and returns their number. It may write a
// whole vector.
#if defined(__AVX512F__)
GJ_FN int store_between(float* to, Floats v, float low, float high) {
  const auto kept = _mm512_mask_cmp_ps_mask(_mm512_cmp_ps_mask(v, low - Floats{}, _CMP_GE_OQ), v, high - Floats{}, _CMP_LE_OQ);
  store_vector(to, Floats(_mm512_maskz_compress_ps(kept, v)));
  return __builtin_popcount(kept);
}
GJ_FN int store_between(double* to, Doubles v, double low, double high) {
  const auto kept = _mm512_mask_cmp_pd_mask(_mm512_cmp_pd_mask(v, low - Doubles{}, _CMP_GE_OQ), v, high - Doubles{}, _CMP_LE_OQ);
  store_vector(to, Doubles(_mm512_maskz_compress_pd(kept, v)));
  return __builtin_popcount(kept);
}
#else
template <class T>
GJ_FN int store_between(T* to, Vector<T> v, T low, T high) {
  const auto inside = (v >= low) & (v <= high);  // -1 where true
  int kept = 0;
  for (int l = 0; l < kLanes<T>; ++l) {
    to[kept] = v[l];
    kept -= int(inside[l]);
  }
  return kept;
}
#endif

// Stores the lanes of `value` whose size is positive side by side, and says how many they are.
// It may write a whole vector.
#if defined(__AVX512F__)
GJ_FN int pack_lanes(float* to, Floats size, Floats value) {
  const __mmask16 kept = _mm512_cmp_ps_mask(size, Floats{}, _CMP_GT_OQ);
  store_vector(to, Floats(_mm512_mask_compress_ps(value, kept, value)));
  return __builtin_popcount(kept);
}
GJ_FN int pack_lanes(double* to, Doubles size, Doubles value) {
  const __mmask8 kept = _mm512_cmp_pd_mask(size, Doubles{}, _CMP_GT_OQ);
  store_vector(to, Doubles(_mm512_mask_compress_pd(value, kept, value)));
  return __builtin_popcount(kept);
}
#else
template <class T>
GJ_FN int pack_lanes(T* to, Vector<T> size, Vector<T> value) {
  int kept = 0;
  for (int l = 0; l < kLanes<T>; ++l) to[kept] = value[l], kept += size[l] > T(0);
  return kept;
}
#endif

}  // namespace gj
