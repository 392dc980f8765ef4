// Lee and Mykland's (2012) ratio for noisy prices: the change in the mean price from one block to
// the next, over its standard deviation. engine/intraday/block_ratios.py gives the formulas.
#pragma once

#include "intraday/window.h"

namespace gj {

// Podolskij and Vetter's (2009) pre-averaging for a window of `length` returns.
struct Window {
  int length, lag, span, averaged;
  GJ_FN explicit Window(int returns) : length(returns), lag(int(sqrt(double(returns)) + 1e-9)) {
    span = lag * 8 / 5, averaged = span - lag + 1;
  }
};

template <class T>
struct BlockRatios {
  const T* stream;     // as for Standardise
  const i64* offsets;
  const i64* windows;
  const i64* earlier;
  const i64* blocks;   // [rows]: prices in a block; 0 if the row is not tested
  T* ratios;           // like the stream, all NaN: a block's ratio goes to its largest return
  double* tested;      // [rows], all 0: the number of blocks
  i64 longest;
  i64 centre;
  i64 stride;          // between the prices of a block

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const int n = int(offsets[row + 1] - offsets[row]), before = int(earlier[row]);
    const int m = int(blocks[row]), step = m * int(stride), covered = 2 * step - int(stride);
    if (m == 0) return;
    const T* r = stream + offsets[row] - before;
    const Buffer<T> y = scratch.take<T>(longest + 1), pre = scratch.take<T>(longest + 1);
    const Buffer<T> change = scratch.take<T>(longest), ratio = scratch.take<T>(longest);
    const Buffer<int> where = scratch.take<int>(longest);
    const Window window(windows[row] ? int(windows[row]) : n);
    team.scan(y, before + n + 1, [=](int i) { return i ? r[i - 1] : T(0); }, [](T a, T b) { return a + b; });
    team.fill(pre, before + n - window.span + 1, [=](auto i) {
      auto total = like(y[i], T(0));
      for (int j = 0; j < window.averaged; ++j) total += y[i + (j + window.lag)] - y[i + j];
      return total / T(window.averaged);
    });

    // Blocks are laid out from the row's first price, forwards and backwards.
    const int origin = before % step, count = (before + n - origin - covered) / step + 1;
    team.each(count, [=](int b) {
      const Buffer<T> from = y + (origin + b * step);
      T total = T(0);
      for (int j = 0; j < step; j += int(stride)) total += from[j + step] - from[j];
      change[b] = total / T(m);
    });
    const int first = windows[row] ? (window.length - origin + step - 1) / step : 0;
    if (first >= count) return;
    standardise(team, y + origin, pre + origin, change, ratio, first, count, window, row, scratch);

    team.each(count - first, [=](int k) {
      const int b = first + k, start = origin + b * step;
      const T sign = ratio[b] < T(0) ? T(-1) : T(1);
      int best = start;
      for (int i = start + 1; i < start + covered; ++i) best = sign * r[i] > sign * r[best] ? i : best;
      where[b] = best;
    });
    T* out = ratios + offsets[row] - before;
    team.each(count - first, [=](int k) {
      const int b = first + k;
      const bool to_earlier = k > 0 && where[b - 1] == where[b] && abs(ratio[b - 1]) >= abs(ratio[b]);
      const bool to_later = b + 1 < count && where[b + 1] == where[b] && abs(ratio[b + 1]) > abs(ratio[b]);
      if (!to_earlier && !to_later && ratio[b] == ratio[b]) out[where[b]] = ratio[b];
    });
    team.once([&] { tested[row] = count - first; });
  }

  GJ_FN void standardise(Team& team, Buffer<T> y, Buffer<T> pre, Buffer<T> change, Buffer<T> ratio, int first,
                         int count, Window window, i64 row, Scratch scratch) const {
    const int m = int(blocks[row]), step = m * int(stride), history = window.length / step;
    const Buffer<T> picked = scratch.take<T>(longest);
    if (!windows[row]) {
      const T unit = inverse_deviation(team, y, pre, window, m, picked, ratio);
      const T middle = centre_of(team, centre, change, count, picked);
      return team.fill(ratio, count, [=](auto b) { return (change[b] - middle) * unit; });
    }
    const Buffer<T> spare = scratch.take<T>(longest);
    SlidingMedian<T> sliding(scratch, longest);
    if (centre == kMedian) sliding.start(team, change + (first - history), history);
    for (int b = first; b < count; ++b) {
      const int start = b * step - window.length;
      const T unit = inverse_deviation(team, y + start, pre + start, window, m, picked, spare);
      const T middle = centre == kMedian ? sliding.median() : centre_of(team, centre, change + (b - history), history, spare);
      team.once([=] { ratio[b] = (change[b] - middle) * unit; });
      if (centre == kMedian) sliding.slide(team, change[b - history], change[b]);
    }
  }

  GJ_FN T inverse_deviation(Team& team, Buffer<T> y, Buffer<T> pre, Window window, int m, Buffer<T> picked,
                            Buffer<T> spare) const {
    const int gap = int(stride), differences = window.length - gap + 1, pieces = window.length / window.span;
    const T noise = team.sum(differences, [=](auto i) { return square(y[i + gap] - y[i]); }) / T(2 * differences);
    team.each(pieces, [=](int k) { picked[k] = pre[window.length - (pieces - k) * window.span]; });
    const T middle = centre == kMedian ? centre_of(team, centre, picked, pieces, spare) : T(0);
    const T products = team.sum(pieces - 1, [=](auto k) { return abs((picked[k] - middle) * (picked[k + 1] - middle)); });
    const T w = T(window.averaged), bipower = T(1.5707963267948966) * products / T(pieces - 1);
    const T weights = T(window.lag) - (w - T(1) / w) / T(3);
    const T per_return = max((bipower - T(2) * noise / w) / weights, T(0));
    const T variance = T(2) / T(3) * T(m) * T(m) * T(gap) * per_return + T(2) * noise;
    return variance > T(0) ? sqrt(T(m) / variance) : not_a_number<T>();
  }
};

GJ_KERNEL(BlockRatios)

}  // namespace gj
