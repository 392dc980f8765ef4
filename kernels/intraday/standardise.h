// Lee and Mykland's (2008) ratio: each return over the multipower scale of its window.
#pragma once

#include "intraday/window.h"

namespace gj {

template <class T>
struct Standardise {
  const T* stream;      // every row's returns, ranks closed
  const i64* offsets;   // [rows + 1] into the stream
  const i64* windows;   // [rows]: how many returns before the tested one; 0 for the row itself
  const i64* earlier;   // [rows]: how many of those the asset's earlier rows hold
  const T* factor;      // like the stream, or null: the periodicity, for a window of the row
  T* ratios;            // like the stream; NaN where there is no scale
  i64 longest;          // of window plus row
  i64 centre;
  i64 terms;            // 2, 3 or 4 returns in a product
  double moment;        // the mean of a product of standard normals

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const int n = int(offsets[row + 1] - offsets[row]), before = int(earlier[row]);
    if (n == 0) return;
    const Buffer<T> x = scratch.take<T>(longest), powers = scratch.take<T>(longest + 3);
    team.load(x, stream + offsets[row] - before, before + n);
    T* out = ratios + offsets[row] - before;
    const int window = int(windows[row]);
    if (window == 0) return within_row(team, x, n, powers, scratch, row);

    team.each(min(window - before, n), [=](int i) { out[before + i] = not_a_number<T>(); });
    if (before + n <= window) return;
    if (centre == kMedian) about_median(team, x, before + n, window, powers, scratch, out);
    else about_zero(team, x, before + n, window, powers, scratch, out);
  }

  template <class Value>
  GJ_FN void raise(Team& team, Buffer<T> powers, int n, Value value) const {
    if (terms == 2) team.fill(powers, n, [=](auto i) { return abs(value(i)); });
    else if (terms == 3) team.fill(powers, n, [=](auto i) { return two_thirds_power(abs(value(i))); });
    else team.fill(powers, n, [=](auto i) { return sqrt(abs(value(i))); });
  }

  template <class Index>
  GJ_FN auto product(Buffer<T> powers, Index i) const {
    auto result = powers[i] * powers[i + 1];
    if (terms > 2) result *= powers[i + 2];
    if (terms > 3) result *= powers[i + 3];
    return result;
  }

  // A window in which nine products in ten are zero measures nothing.
  template <class V>
  GJ_FN V inverse_scale(V total, V nonzero, int products) const {
    const V unit = total > T(0) ? sqrt(T(moment) * T(products) / total) : not_a_number<T>();
    return T(10) * nonzero >= T(products) ? unit : not_a_number<T>();
  }

  template <class V>
  GJ_FN static V is_positive(V term) { return term > T(0) ? like(term, T(1)) : T(0); }

  GJ_FN T inverse_scale_of(Team& team, Buffer<T> powers, int n) const {
    const int products = n - int(terms) + 1;
    const auto total = team.sums(products, [&](auto i) {
      const auto term = product(powers, i);
      return values(term, is_positive(term));
    });
    return inverse_scale(total[0], total[1], products);
  }

  GJ_FN void within_row(Team& team, Buffer<T> x, int n, Buffer<T> powers, Scratch scratch, i64 row) const {
    const Buffer<T> f = scratch.take<T>(longest);
    const T middle = centre_of(team, centre, x, n, f), removed = centre == kMedian ? middle : T(0);
    if (factor) team.load(f, factor + offsets[row], n);
    else team.fill(f, n, [=](auto i) { return like(x[i], T(1)); });
    raise(team, powers, n, [=](auto i) { return (x[i] - removed) / f[i]; });
    const T unit = n > 2 * terms ? inverse_scale_of(team, powers, n) : not_a_number<T>();
    T* out = ratios + offsets[row];
    team.each(n, [=](int i) { out[i] = (x[i] - middle) / f[i] * unit; });
  }

  // The scale is not centred, so each window's sums are differences of running totals.
  GJ_FN void about_zero(Team& team, Buffer<T> x, int n, int window, Buffer<T> powers, Scratch scratch,
                        T* out) const {
    const int products = window - int(terms) + 1, last = n - int(terms);
    const auto running = [&](int count, auto term) {
      const Buffer<T> totals = scratch.take<T>(longest);
      team.once([=] { totals[0] = T(0); });
      team.recur(totals + 1, count, T(0), [&](auto i) { return values(like(x[i], T(1)), term(i)); });
      return totals;
    };
    raise(team, powers, n, [=](auto i) { return x[i]; });
    const Buffer<T> total = running(last, [&](auto i) { return product(powers, i); });
    const Buffer<T> nonzero = running(last, [&](auto i) { return is_positive(product(powers, i)); });
    const Buffer<T> level = centre == kMean ? running(n - 1, [=](auto i) { return x[i]; }) : x;
    const T share = centre == kMean ? T(1) / T(window) : T(0);
    team.fill(powers, n - window, [&](auto i) {
      const auto unit = inverse_scale(total[i + products] - total[i], nonzero[i + products] - nonzero[i], products);
      return (x[i + window] - (level[i + window] - level[i]) * share) * unit;
    });
    team.each(n - window, [=](int i) { out[i + window] = powers[i]; });
  }

  GJ_FN void about_median(Team& team, Buffer<T> x, int n, int window, Buffer<T> powers, Scratch scratch,
                          T* out) const {
    SlidingMedian<T> sliding(scratch, longest);
    sliding.start(team, x, window);
    for (int i = window; i < n; ++i) {
      const T middle = sliding.median();
      const Buffer<T> recent = x + (i - window);
      raise(team, powers, window, [=](auto j) { return recent[j] - middle; });
      sliding.slide(team, recent[0], x[i]);
      const T ratio = (x[i] - middle) * inverse_scale_of(team, powers, window);
      team.once([=] { out[i] = ratio; });
    }
  }
};

GJ_KERNEL(Standardise)

}  // namespace gj
