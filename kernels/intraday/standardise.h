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
  GJ_FN T inverse_scale(T total, int nonzero, int products) const {
    return 10 * nonzero >= products ? sqrt(T(moment) * T(products) / total) : not_a_number<T>();
  }

  GJ_FN T inverse_scale_of(Team& team, Buffer<T> powers, int n) const {
    const int products = n - int(terms) + 1;
    const auto total = team.sums(products, [&](auto i) {
      const auto term = product(powers, i);
      return values(term, term > T(0) ? like(term, T(1)) : T(0));
    });
    return inverse_scale(total[0], int(total[1]), products);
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
    const Buffer<double> total = scratch.take<double>(longest), level = scratch.take<double>(longest);
    const Buffer<int> nonzero = scratch.take<int>(longest);
    const int products = window - int(terms) + 1, last = n - int(terms) + 1;
    const auto add = [](auto a, auto b) { return a + b; };
    raise(team, powers, n, [=](auto i) { return x[i]; });
    team.scan(total, last, [&](int i) { return i ? double(product(powers, i - 1)) : 0.0; }, add);
    team.scan(nonzero, last, [&](int i) { return int(i && product(powers, i - 1) > T(0)); }, add);
    if (centre == kMean) team.scan(level, n, [=](int i) { return i ? double(x[i - 1]) : 0.0; }, add);
    team.each(n - window, [&](int i) {
      const T mean = centre == kMean ? T(level[i + window] - level[i]) / T(window) : T(0);
      const T sum = T(total[i + products] - total[i]);
      out[i + window] = (x[i + window] - mean) * inverse_scale(sum, nonzero[i + products] - nonzero[i], products);
    });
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
