// The Team on the CPU: one thread and its SIMD lanes. cuda/team.h has the same members.
//
// A kernel's body runs once per item here, and on every thread of a block on the GPU. So outside
// the lambdas below it only reads memory and computes values that are the same for the whole team;
// it never calls the team from inside a lambda; and no index reads what another index of the same
// call writes.
//
// Lambdas taking `int i` may do anything. Lambdas taking `auto i` get a vector of positions: they
// read Buffers at i or i + offset, use arithmetic, ?: and common/math.h, and return one type.
// They also see lanes past n, whose results are thrown away.
//
// A row plan's steps, and kernels launched with fewer than 32 threads, share a warp with other
// teams. All of those must make the same calls to the team, in the same order: see `any`.
#pragma once

#include "cpu/simd.h"
#include "cpu/sort.h"

namespace gj {

struct Team {
  // Whether it holds for this team, or for one that must keep in step with it. A loop around calls
  // to the team goes on while any team needs it, and the others pass n = 0 or drop the result.
  GJ_FN bool any(bool holds) const { return holds; }

  // body(int i) for each i in [0, n), in any order.
  template <class Body>
  GJ_FN void each(int n, Body body) const {
#pragma GCC ivdep
    for (int i = 0; i < n; ++i) body(i);
  }

  // body() on one thread: for writing a result, or a short serial step.
  template <class Body>
  GJ_FN void once(Body body) const { body(); }

  // out[i] = value(auto i) for i in [0, n).
  template <class T, class Value>
  GJ_FN void fill(Buffer<T> out, int n, Value value) const {
    i64 i = 0;
#pragma GCC unroll 2
    for (; i <= n - kLanes<T>; i += kLanes<T>) store_vector(out.data + i, value(Index{i}));
    if (i < n) store_vector(out.data + i, before<T>(n - i) ? value(Index{i}) : out[Index{i}]);
  }

  // out[k * n + i] = several(auto i)[k] for i in [0, n), where n is a multiple of 16.
  template <class T, class Several>
  GJ_FN void fills(Buffer<T> out, int n, Several several) const {
    for (int i = 0; i < n; i += kLanes<T>) {
      const auto pack = several(Index{i});
      for (int k = 0; k < pack.count; ++k) store_vector(out.data + k * n + i, pack[k]);
    }
  }

  // out[i] = a * out[i - 1] + b, where step(auto i) returns values(a, b) and `start` stands for
  // out[-1]. Returns the last value; n > 0.
  template <class T, class Step>
  GJ_FN T recur(Buffer<T> out, int n, T start, Step step) const {
    Vector<T> carried = start - Vector<T>{};
    fill(out, n, [&](Index i) {
      const auto map = compose_lanes(step(i));
      const Vector<T> next = map[0] * carried + map[1];
      carried = next[kLanes<T> - 1] - Vector<T>{};
      return next;
    });
    return out[n - 1];
  }

  // out[i] = term(0) + ... + term(auto i). Returns the last value; n > 0.
  template <class T, class Term>
  GJ_FN T running_sum(Buffer<T> out, int n, Term term) const {
    Vector<T> carried{};
    fill(out, n, [&](Index i) {
      const Vector<T> within = compose_lanes(values(T(1) - Vector<T>{}, term(i)))[1], next = carried + within;
      carried += within[kLanes<T> - 1];  // not from `next`, whose shuffle the next turn would wait for
      return next;
    });
    return out[n - 1];
  }

  // In a loop: stops a GPU's compiler from working out beforehand all that follows from the value,
  // which can take more registers than there are.
  GJ_FN void forget(int&) const {}

  // The sum, largest and smallest of term(auto i) over [0, n): 0, -inf and +inf if n <= 0.
  template <class Term>
  GJ_FN auto sum(int n, Term term) const {
    using V = decltype(term(Index{}));
    return reduce(n, term, Lane<V>(0), [](V a, V b) { return a + b; });
  }
  template <class Term>
  GJ_FN auto max(int n, Term term) const {
    using V = decltype(term(Index{}));
    return reduce(n, term, -infinity<Lane<V>>(), [](V a, V b) { return gj::max(b, a); });
  }
  template <class Term>
  GJ_FN auto min(int n, Term term) const {
    using V = decltype(term(Index{}));
    return reduce(n, term, infinity<Lane<V>>(), [](V a, V b) { return gj::min(b, a); });
  }

  // Several sums in one pass: terms(auto i) returns values(a, b, ...).
  template <class Terms>
  GJ_FN auto sums(int n, Terms terms) const {
    using Pack = decltype(terms(Index{}));
    using T = Lane<decltype(Pack{}[0])>;
    Pack total;
    GJ_UNROLL  // `total{}` would be cleared in memory
    for (int k = 0; k < Pack::count; ++k) total.at[k] = Vector<T>{};
    i64 i = 0;
    for (; i <= n - kLanes<T>; i += kLanes<T>) {
      const Pack next = terms(Index{i});
      GJ_UNROLL
      for (int k = 0; k < Pack::count; ++k) total.at[k] += next[k];
    }
    if (i < n) {
      const Pack next = terms(Index{i});
      GJ_UNROLL
      for (int k = 0; k < Pack::count; ++k) total.at[k] += before<T>(n - i) ? next[k] : T(0);
    }
    return lane_sums(total);
  }

  // `fill` with the first of several(auto i), and `sums` of the others. Spoils one vector past n.
  template <class T, class Several>
  GJ_FN auto fill_and_sums(Buffer<T> out, int n, Several several) const {
    return sums(n, [&](Index i) {
      const auto pack = several(i);
      store_vector(out.data + i.first, pack[0]);
      return after_first(pack);
    });
  }

  // out[i] = value(0) combined with ... value(int i), for an associative `combine`.
  template <class T, class Value, class Combine>
  GJ_FN void scan(Buffer<T> out, int n, Value value, Combine combine) const {
    if (n <= 0) return;
    T running = out[0] = value(0);
    for (int i = 1; i < n; ++i) out[i] = running = combine(running, value(i));
  }

  // put(i, rank) for each i with keep(int i), where rank counts the kept ones before it.
  // Returns how many were kept.
  template <class Keep, class Put>
  GJ_FN int compact(int n, Keep keep, Put put) const {
    int kept = 0;
    for (int i = 0; i < n; ++i) {
      if (keep(i)) put(i, kept++);
    }
    return kept;
  }

  // Copies, in order, those of n values that lie in [low, high], which no NaN does, and returns
  // their number. `out` may be `from`. Spoils the rest of its first n values, and one vector more.
  template <class T>
  GJ_FN int keep_between(Buffer<T> out, Buffer<T> from, int n, T low, T high) const {
    int kept = 0, i = 0;
    for (; i + kLanes<T> <= n; i += kLanes<T>) kept += store_between(out.data + kept, from[Index{i}], low, high);
    if (i == n) return kept;
    return kept + store_between(out.data + kept, before<T>(n - i) ? from[Index{i}] : not_a_number<T>(), low, high);
  }

  // Writes value(auto i) to `out`, ranks closed, where size(auto i) > 0: `compact` for one buffer,
  // without branches. Returns how many. Spoils the rest of `out`, which neither lambda may read.
  template <class T, class Size, class Value>
  GJ_FN int pack(Buffer<T> out, int n, Size size, Value value) const {
    T* next = out.data;
    int i = 0;
    for (; i + kLanes<T> <= n; i += kLanes<T>) next += pack_lanes(next, size(Index{i}), value(Index{i}));
    if (i < n) next += pack_lanes(next, before<T>(n - i) ? size(Index{i}) : T(0), value(Index{i}));
    return int(next - out.data);
  }

  // Sorts n values, none of them NaN, in ascending order. Spoils the rest of the buffer.
  template <class T>
  GJ_FN void sort(Buffer<T> values, int n) const { network::sort(values.data, n); }

  // Copies n values into scratch. Returns the largest magnitude, or NaN if any is not finite.
  template <class T>
  GJ_FN T load(Buffer<T> out, const T* from, int n) const {
    constexpr int W = kLanes<T>;
    Vector<T> high[2] = {}, poison[2] = {};
    auto take = [&](int k, Vector<T> v) {
      high[k] = gj::max(bit_cast<Vector<T>>(bit_cast<Bits<Vector<T>>>(v) & (~Bits<T>(0) >> 1)), high[k]);
      poison[k] += v * T(0);
    };
    auto copy = [&](int k, int i) {
      const Vector<T> v = load_vector(from + i);
      store_vector(out.data + i, v);
      take(k, v);
    };
    if (n < W) {
      for (int i = 0; i < n; ++i) out[i] = from[i];
      take(0, before<T>(n) ? out[Index{0}] : T(0));
    } else {
      int i = 0;
      for (; i + 2 * W <= n; i += 2 * W) copy(0, i), copy(1, i + W);
      if (i + W < n) copy(0, i);
      copy(1, n - W);  // overlaps the vector before it, so that nothing past the row is read
    }
    const T largest = fold_lanes(gj::max(high[0], high[1]), [](auto a, auto b) { return gj::max(a, b); });
    return largest + fold_lanes(poison[0] + poison[1], [](auto a, auto b) { return a + b; });
  }

  // A hint that these bytes will be read soon.
  GJ_FN void prefetch(const void* from, int bytes) const {
    for (int at = 0; at < bytes; at += 64) __builtin_prefetch(static_cast<const char*>(from) + at, 0, 2);
  }
  // The same for from[i], within a lambda.
  template <class T>
  GJ_FN void prefetch_at(const T* from, Index i) const { __builtin_prefetch(from + i.first, 0, 2); }

 private:
  template <class T>
  GJ_FN static auto before(i64 count) { return lane_numbers<T>() < T(count); }

  template <class Term, class T, class Combine>
  GJ_FN static T reduce(int n, Term term, T neutral, Combine combine) {
    constexpr int W = kLanes<T>;
    // Two totals in turn halve the wait on the previous addition.
    Vector<T> older = Vector<T>{} + neutral, newer = older;
    i64 i = 0;
#pragma GCC unroll 2
    for (; i <= n - W; i += W) {
      const Vector<T> next = combine(older, term(Index{i}));
      older = newer;
      newer = next;
    }
    if (i < n) older = combine(older, before<T>(n - i) ? term(Index{i}) : neutral);
    return fold_lanes(combine(older, newer), combine);
  }
};

}  // namespace gj
