// The Team on the GPU: GJ_LANES lanes of a warp, or if that is 0 a block of up to 16 warps.
// cpu/team.h says what each member does. Members that write memory synchronise before and after, so
// kernels need no barrier of their own. Teams that share a warp go through every shuffle together.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
GJ_FN T position(int i) { return T(i); }
template <class V>
GJ_FN V min(V a, V b) { return a < b ? a : b; }
template <class V>
GJ_FN V max(V a, V b) { return a > b ? a : b; }
GJ_FN float sqrt(float x) { return ::sqrtf(x); }
GJ_FN double sqrt(double x) { return ::sqrt(x); }
GJ_FN float lesser(float a, float b) { return ::fminf(a, b); }
GJ_FN double lesser(double a, double b) { return ::fmin(a, b); }
GJ_FN float greater(float a, float b) { return ::fmaxf(a, b); }
GJ_FN double greater(double a, double b) { return ::fmax(a, b); }
GJ_FN float abs(float x) { return ::fabsf(x); }
GJ_FN double abs(double x) { return ::fabs(x); }
GJ_FN float two_thirds_power(float x) { return ::exp2f(::__log2f(x) * (2.0f / 3)); }
GJ_FN u64 multiply_low(u64 a, u32 b) { return u64(u32(a)) * b; }

template <int Count, class T, class Use>
GJ_FN void with_window(Buffer<T> x, int lag, Use use) {
  use([=](int i) { return window_at<Count>(x, i, lag); });
}

struct Add {
  template <class T>
  GJ_FN T operator()(T a, T b) const { return a + b; }
};
struct Larger {
  template <class T>
  GJ_FN T operator()(T a, T b) const { return max(b, a); }
};
struct Smaller {
  template <class T>
  GJ_FN T operator()(T a, T b) const { return min(b, a); }
};

struct Team {
  static constexpr int kWarp = 32, kMostWarps = 16, kLanes = GJ_LANES;
  static constexpr int kWidth = kLanes ? kLanes : kWarp, kTeamsInWarp = kWarp / kWidth;
  static constexpr unsigned kAllLanes = 0xffffffffu;

  int thread;
  u64* partials;  // shared memory, one value per warp

  GJ_FN bool any(bool holds) const { return kTeamsInWarp > 1 ? __any_sync(kAllLanes, holds) : holds; }

  // These four are for code that is the GPU's alone.
  GJ_FN int size() const { return kLanes ? kLanes : blockDim.x; }
  GJ_FN int place_in_warp() const { return threadIdx.x % kWarp / kWidth; }
  GJ_FN void sync() const { kLanes ? __syncwarp() : __syncthreads(); }
  // Combines a value from each thread. All get the same bits, so branches on it stay uniform.
  template <class T, class Combine>
  GJ_FN T across(T value, Combine combine) const {
    if constexpr (kLanes) return across_lanes(value, combine);
    else return across_warps<T, Combine>(*this, value);
  }

  template <class Body>
  GJ_FN void each(int n, Body body) const {
    sync();
    stride_over(n, body);
    sync();
  }

  template <class Body>
  GJ_FN void once(Body body) const {
    sync();
    if (thread == 0) body();
    sync();
  }

  template <class T, class Value>
  GJ_FN void fill(Buffer<T> out, int n, Value value) const {
    each(n, [&](int i) { out[i] = value(i); });
  }

  template <class T, class Several>
  GJ_FN void fills(Buffer<T> out, int n, Several several) const {
    each(n, [&](int i) {
      const auto pack = several(i);
      for (int k = 0; k < pack.count; ++k) out[k * n + i] = pack[k];
    });
  }

  // Each warp composes its lanes' maps x -> a x + b; the warps then apply theirs in turn.
  template <class T, class Step>
  GJ_FN T recur(Buffer<T> out, int n, T start, Step step) const {
    sync();
#pragma unroll 1
    for (int tile = 0; any(tile < n); tile += size()) {
      const int i = tile + thread;
      const Values<T, 2> own = i < n ? step(i) : values(T(1), T(0));
      T a = own[0], b = own[1];
      for (int distance = 1; distance < kWidth; distance *= 2) {
        const T earlier_a = __shfl_up_sync(kAllLanes, a, distance, kWidth);
        const T earlier_b = __shfl_up_sync(kAllLanes, b, distance, kWidth);
        if (lane() >= distance) b += a * earlier_b, a *= earlier_a;
      }
      for (int w = 0; w < warps(); ++w) {
        if (w == warp() && i < n) out[i] = a * (i < kWidth ? start : out[i - lane() - 1]) + b;
        sync();
      }
    }
    return out[n - 1];
  }

  template <class T, class Term>
  GJ_FN T running_sum(Buffer<T> out, int n, Term term) const {
    scan(out, n, term, Add{});
    return out[n - 1];
  }

  GJ_FN void forget(int& value) const { asm volatile("" : "+r"(value)); }

  template <class Term>
  GJ_FN auto sum(int n, Term term) const {
    using T = decltype(term(0));
    return reduce(n, term, T(0), Add{});
  }
  template <class Term>
  GJ_FN auto max(int n, Term term) const {
    using T = decltype(term(0));
    return reduce(n, term, -infinity<T>(), Larger{});
  }
  template <class Term>
  GJ_FN auto min(int n, Term term) const {
    using T = decltype(term(0));
    return reduce(n, term, infinity<T>(), Smaller{});
  }

  template <class Terms>
  GJ_FN auto sums(int n, Terms terms) const {
    using Pack = decltype(terms(0));
    Pack total{};
    stride_over(n, [&](int i) {
      const Pack next = terms(i);
      for (int k = 0; k < Pack::count; ++k) total.at[k] += next[k];
    });
    for (int k = 0; k < Pack::count; ++k) {
      total.at[k] = across(total[k], Add{});
    }
    return total;
  }

  template <class T, class Several>
  GJ_FN auto fill_and_sums(Buffer<T> out, int n, Several several) const {
    sync();
    const auto total = sums(n, [&](int i) {
      const auto pack = several(i);
      out[i] = pack[0];
      return after_first(pack);
    });
    sync();
    return total;
  }

  template <class T, class Value, class Combine>
  GJ_FN void scan(Buffer<T> out, int n, Value value, Combine combine) const {
    sync();
#pragma unroll 1
    for (int tile = 0; any(tile < n); tile += size()) {
      const int i = tile + thread;
      const T within = scan_threads(i < n ? T(value(i)) : T(0), combine);
      if (i < n) out[i] = tile == 0 ? within : combine(out[tile - 1], within);
      sync();
    }
  }

  template <class Keep, class Put>
  GJ_FN int compact(int n, Keep keep, Put put) const {
    int kept = 0;
#pragma unroll 1
    for (int tile = 0; any(tile < n); tile += size()) {
      const int i = tile + thread;
      const bool mine = i < n && keep(i);
      const unsigned votes = __ballot_sync(kAllLanes, mine) >> place_in_warp() * kWidth & kAllLanes >> (kWarp - kWidth);
      int rank = kept + __popc(votes & ((1u << lane()) - 1));
      if constexpr (kLanes) {
        kept += __popc(votes);
        sync();
      } else {
        publish(__popc(votes));
        for (int w = 0; w < warps(); ++w) {
          if (w < warp()) rank += published<int>(w);
          kept += published<int>(w);
        }
      }
      if (mine) put(i, rank);
    }
    sync();
    return kept;
  }

  template <class T>
  GJ_FN int keep_between(Buffer<T> out, Buffer<T> from, int n, T low, T high) const {
    sync();
    T held = 0;  // read before any thread writes, since `out` may be `from`
    return compact(
        n, [&](int i) { return (held = from[i]) >= low && held <= high; }, [&](int, int rank) { out[rank] = held; });
  }

  template <class T, class Size, class Value>
  GJ_FN int pack(Buffer<T> out, int n, Size size_of, Value value) const {
    sync();
    return compact(n, [&](int i) { return size_of(i) > T(0); }, [&](int i, int rank) { out[rank] = value(i); });
  }

  // A bitonic network in which every comparison is ascending: values past n need not exist.
  template <class T>
  GJ_FN void sort(Buffer<T> values, int n) const {
    sync();
    for (int half = 1; any(half < n); half *= 2) {
      for (int stride = half; stride > 0; stride /= 2) {
        const int partner = stride == half ? 2 * half - 1 : stride;
        stride_over(n / 2, [&](int pair) {
          const int high = ((pair & -stride) << 1) | stride | (pair & (stride - 1));
          if (high >= n) return;
          const T a = values[high ^ partner], b = values[high];
          if (b < a) values[high ^ partner] = b, values[high] = a;
        });
        sync();
      }
    }
  }

  template <class T>
  GJ_FN T load(Buffer<T> out, const T* from, int n) const {
    // Magnitudes order like their bit patterns, with infinity and NaN on top.
    using Word = Bits<T>;
    sync();
    const Word high = reduce(
        n, [&](int i) { return Word(bit_cast<Word>(out[i] = from[i]) << 1) >> 1; }, Word(0),
        Larger{});
    sync();
    return high < bit_cast<Word>(infinity<T>()) ? bit_cast<T>(high) : not_a_number<T>();
  }

  GJ_FN void prefetch(const void*, int) const {}
  GJ_FN void prefetch_at(const void*, int) const {}

 private:
  GJ_FN int lane() const { return kLanes ? thread : thread % kWarp; }
  GJ_FN int warp() const { return kLanes ? 0 : thread / kWarp; }
  GJ_FN int warps() const { return kLanes ? 1 : blockDim.x / kWarp; }

  // Neighbouring threads take neighbouring indices: loads coalesce and banks do not conflict.
  template <class Body>
  GJ_FN void stride_over(int n, Body body) const {
    // Hidden from the compiler, which would keep each loop's first addresses in registers throughout.
    int first = thread;
    asm volatile("" : "+r"(first));
#pragma unroll 1
    for (int i = first; i < n; i += size()) body(i);
  }

  // Makes the value of each warp's last lane visible to the block.
  template <class T>
  GJ_FN void publish(T value) const {
    sync();
    if (lane() == kWarp - 1) *reinterpret_cast<T*>(partials + warp()) = value;
    sync();
  }
  template <class T>
  GJ_FN T published(int warp) const { return *reinterpret_cast<const T*>(partials + warp); }

  template <class T, class Combine>
  GJ_FN static T across_lanes(T value, Combine combine) {
    GJ_UNROLL
    for (int mask = kWidth / 2; mask > 0; mask /= 2) {
      value = combine(value, __shfl_xor_sync(kAllLanes, value, mask));
    }
    return value;
  }

  // One copy serves all reductions: inlined into each, it would double the time to compile.
  template <class T, class Combine>
  static __device__ __noinline__ T across_warps(Team team, T value) {
    const Combine combine{};
    team.publish(across_lanes(value, combine));
    value = team.published<T>(0);
#pragma unroll 1
    for (int w = 1; w < team.warps(); ++w) value = combine(value, team.published<T>(w));
    return value;
  }

  template <class T, class Combine>
  GJ_FN T scan_threads(T value, Combine combine) const {
    for (int distance = 1; distance < kWidth; distance *= 2) {
      const T earlier = __shfl_up_sync(kAllLanes, value, distance, kWidth);
      if (lane() >= distance) value = combine(earlier, value);
    }
    if constexpr (!kLanes) publish(value);
    for (int w = warp() - 1; w >= 0; --w) value = combine(published<T>(w), value);
    return value;
  }

  template <class Term, class T, class Combine>
  GJ_FN T reduce(int n, Term term, T neutral, Combine combine) const {
    T total = neutral;
    stride_over(n, [&](int i) { total = combine(total, term(i)); });
    return across(total, combine);
  }
};

}  // namespace gj
