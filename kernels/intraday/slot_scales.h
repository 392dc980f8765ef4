// What the periodicity estimators need of one slot: sums over a group of days, and the shortest half.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct SlotScales {
  const T* ratios;     // [rows, width]; NaN is left out
  const i64* starts;   // [groups + 1]
  const double* band;  // [2, groups, width]: only sizes from the first to the second count; or null
  double* out;         // [3 or 5, groups, width]: count, squares, logs; shortest half, median size
  i64 cells;           // groups times width
  i64 width;
  i64 longest;         // group
  i64 halves;          // whether the shortest half is wanted

  GJ_FN void operator()(Team& team, i64 cell, Scratch scratch) const {
    const Buffer<T> x = scratch.take<T>(longest);
    const i64 group = cell / width, stride = width;
    const T* column = ratios + starts[group] * width + cell % width;
    const T low = band ? T(band[cell]) : T(0), high = band ? T(band[cells + cell]) : infinity<T>();
    const int n = team.compact(
        int(starts[group + 1] - starts[group]),
        [=](int i) { return abs(column[i * stride]) > low && abs(column[i * stride]) <= high; },
        [=](int i, int rank) { x[rank] = column[i * stride]; });
    const auto total = team.sums(n, [=](auto i) { return values(square(x[i]), log(abs(x[i]))); });
    team.once([&] { out[cell] = n, out[cells + cell] = total[0], out[2 * cells + cell] = total[1]; });
    if (!halves) return;

    team.sort(x, n);
    const Buffer<T> ends = x + n / 2;
    const int starts_of_halves = n - n / 2;
    const T shortest = team.min(starts_of_halves, [=](auto i) { return ends[i] - x[i]; });
    const T median_size = team.min(starts_of_halves, [=](auto i) { return max(abs(ends[i]), abs(x[i])); });
    team.once([&] { out[3 * cells + cell] = shortest, out[4 * cells + cell] = median_size; });
  }
};

GJ_KERNEL(SlotScales)

}  // namespace gj
