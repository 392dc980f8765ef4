// A bitonic sorting network on SIMD vectors. Every comparison is ascending, so the vectors past
// the end count as +infinity and need not exist.
#pragma once

#include "cpu/simd.h"

namespace gj::network {

// Orders each lane with lane ^ Mask; the lane that has bit Upper set keeps the larger value.
template <int Mask, int Upper, class V>
GJ_FN V order_lanes(V v) {
  const V other = exchange<Mask>(v);
  return (lane_numbers<Bits<Lane<V>>>() & Upper) != 0 ? max(v, other) : min(v, other);
}

template <int Stride, class V>
GJ_FN V merge_lanes(V v) {
  if constexpr (Stride == 0) return v;
  else return merge_lanes<Stride / 2>(order_lanes<Stride, Stride>(v));
}

template <int Run, class V>
GJ_FN V sort_lanes(V v) {
  if constexpr (Run == 1) return v;
  else return merge_lanes<Run / 4>(order_lanes<Run - 1, Run / 2>(sort_lanes<Run / 2>(v)));
}

template <class T>
void sort(T* data, int n) {
  constexpr int W = kLanes<T>;
  if (n < 2) return;
  const int vectors = (n + W - 1) / W;
  auto get = [=](int v) { return load_vector(data + v * W); };
  auto put = [=](int v, Vector<T> value) { store_vector(data + v * W, value); };

  const int last = vectors - 1;
  put(last, lane_numbers<T>() < T(n - last * W) ? get(last) : infinity<T>());
  for (int v = 0; v < vectors; ++v) put(v, sort_lanes<W>(get(v)));

  for (int half = 1; half < vectors; half *= 2) {
    for (int middle = half; middle < vectors; middle += 2 * half) {
      for (int k = 0, pairs = min(half, vectors - middle); k < pairs; ++k) {
        const auto low = get(middle - 1 - k), high = exchange<W - 1>(get(middle + k));
        put(middle - 1 - k, min(low, high));
        put(middle + k, exchange<W - 1>(max(low, high)));
      }
    }
    for (int stride = half / 2; stride > 0; stride /= 2) {
      for (int v = stride; v < vectors; v = (v + 1) | stride) {
        const auto low = get(v - stride), high = get(v);
        put(v - stride, min(low, high));
        put(v, max(low, high));
      }
    }
    for (int v = 0; v < vectors; ++v) put(v, merge_lanes<W / 2>(get(v)));
  }
}

}  // namespace gj::network
