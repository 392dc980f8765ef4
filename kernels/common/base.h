// Types shared by every kernel. NVRTC has no standard library, so nothing here uses one.
// The entry file includes its Team before any kernel, and defines GJ_KERNEL, GJ_FN (inlined) and
// GJ_APART (not inlined on the CPU, where one huge function gets poor use of the registers).
#pragma once

namespace gj {

using i64 = long long;
using u64 = unsigned long long;
using u32 = unsigned int;
using u8 = unsigned char;

template <class To, class From>
GJ_FN To bit_cast(From from) {
  static_assert(sizeof(To) == sizeof(From), "bit_cast keeps the size");
  To to;
  GJ_MEMCPY(&to, &from, sizeof(To));
  return to;
}

// For a value V (a scalar, or on the CPU a SIMD vector): the type of one lane, and the unsigned
// type of the same shape.
template <class V>
struct Traits;
template <>
struct Traits<float> { using Lane = float; using Bits = u32; };
template <>
struct Traits<double> { using Lane = double; using Bits = u64; };
template <class V>
using Lane = typename Traits<V>::Lane;
template <class V>
using Bits = typename Traits<V>::Bits;

template <class T>
GJ_FN T infinity() { return T(bit_cast<float>(0x7f800000u)); }
template <class T>
GJ_FN T not_a_number() { return T(bit_cast<float>(0x7fc00000u)); }

// Several terms at once, for Team::sums.
template <class V, int K>
struct Values {
  static constexpr int count = K;
  V at[K];
  GJ_FN V operator[](int k) const { return at[k]; }
};
template <class V, class... Rest>
GJ_FN Values<V, 1 + sizeof...(Rest)> values(V first, Rest... rest) { return {{first, rest...}}; }
template <class V, int K>
GJ_FN Values<V, K - 1> after_first(Values<V, K> all) {
  Values<V, K - 1> rest;
  GJ_UNROLL
  for (int k = 1; k < K; ++k) rest.at[k - 1] = all[k];
  return rest;
}

// An array in scratch memory. The index is an int, or the `auto i` that a Team passes.
template <class T>
struct Buffer {
  T* data;
  GJ_FN T& operator[](int i) const { return data[i]; }
  template <class Index>
  GJ_FN auto operator[](Index i) const -> decltype(i.read(data)) { return i.read(data); }
  GJ_FN Buffer operator+(int offset) const { return {data + offset}; }
};

template <int Count, class T, class Index>
GJ_FN auto window_at(Buffer<T> x, Index i, int lag) {
  auto first = x[i];
  Values<decltype(first), Count> window{{first}};
  GJ_UNROLL
  for (int k = 1; k < Count; ++k) window.at[k] = (x + k * lag)[i];
  return window;
}

// One item's working memory: shared memory on the GPU where it fits, cache on the CPU.
// It starts with arbitrary contents. engine/kernel.py::scratch_bytes mirrors `footprint`.
struct Scratch {
  char* next;

  // A spare cache line lets the last SIMD vector of a loop run past the end.
  GJ_FN static i64 footprint(i64 bytes) { return (bytes + 63) / 64 * 64 + 64; }

  template <class T>
  GJ_FN Buffer<T> take(i64 count) {
    Buffer<T> taken{reinterpret_cast<T*>(next)};
    next += footprint(count * i64(sizeof(T)));
    return taken;
  }
};

}  // namespace gj
