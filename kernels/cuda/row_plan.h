// A row plan on the GPU. engine/fusion/ writes `Plan` after this header: the same steps that
// rows/row_plan.h interprets, with their options as constants and their loops fused.
#pragma once

#include "rows/operations.h"

namespace gj {

template <class T>
struct Plan;

struct alignas(16) Quadword { u32 words[4]; };

// body(i) for i = first, first + Stride, ... below Count, where first < Stride.
template <int Count, int Stride, class Body>
GJ_FN void unrolled(int first, Body body) {
#pragma unroll(Count / Stride <= 32 ? 32 : 8)
  for (int k = 0; k < Count / Stride; ++k) body(first + k * Stride);
  if (first < Count % Stride) body(first + Count / Stride * Stride);
}

// Where a row's sums go, in the returns' own units.
struct Results {
  double* first;
  i64 stride;
  double unit;  // what the row was divided by; NaN for a row that has no sums

  template <int Degree>
  GJ_FN double unit_to() const {
    if constexpr (Degree == 0) return unit == unit ? 1.0 : unit;
    else if constexpr (Degree == 1) return unit;
    else return unit_to<Degree / 2>() * unit_to<Degree - Degree / 2>();
  }
  template <int Degree, class T>
  GJ_FN void put(int line, T value) const { first[line * stride] = value * unit_to<kIsDouble<T> ? 0 : Degree>(); }
  template <class T>
  GJ_FN void put(int line, T value, double degree) const {
    first[line * stride] = value * unit_to<0>() * (kIsDouble<T> ? 1.0 : pow(unit, degree));
  }
};

template <class T>
struct RowPlan {
  const T* returns;  // [rows, width]
  const T* given;    // [series, rows, width], each row with its ranks closed
  const u64* ids;    // [rows], or empty if no step is random
  double* out;       // [1 + outputs, rows]: the number of returns, then the wanted scalars
  i64 rows;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    constexpr int width = Plan<T>::kWidth;
    T scalars[Plan<T>::kSteps], seconds[Plan<T>::kSteps];
    int lengths[Plan<T>::kSteps];
    // The teams of a warp pool their scratch: each buffer holds their rows end to end.
    T* const together = reinterpret_cast<T*>(scratch.next) - team.place_in_warp() * Plan<T>::kScratchValues;
    const Buffer<T> x{together + team.place_in_warp() * width};
    Row<T> row{item, T(1), T(0), x, {scalars}, {seconds}, {lengths}, given + item * width, rows * width, 0};
    if constexpr (Plan<T>::kIsRandom) row.id = ids[item];

    copy_rows(team, item, together, x);
    row.largest = largest_magnitude(team, x);
    int n = lengths[0] = width;
    bool usable = true;
    if (team.any(!(row.largest < infinity<T>()))) {
      n = team.keep_between(x, x, width, -infinity<T>(), infinity<T>());
      row.largest = team.max(n, [=](int i) { return abs(x[i]); });
      usable = n > 0 && row.largest < infinity<T>();
      // Every team of a warp runs the steps, so a row with no sums stands as a single zero.
      team.once([=] { if (!usable) x[0] = T(0); });
      lengths[0] = usable ? n : 1;
      if (!usable) row.largest = T(0);
    }
    const int exponent = row.choose_scale();
    const double unit = usable ? bit_cast<double>(u64(1023 + exponent) << 52) : not_a_number<double>();
    if (team.thread == 0) out[item] = n;
    Plan<T>::run(team, row, Results{out + item, rows, unit});
  }

  // A warp's rows are adjacent in memory, so its lanes read them as one run of 16-byte words.
  GJ_FN void copy_rows(Team& team, i64 item, T* together, Buffer<T> x) const {
    constexpr int width = Plan<T>::kWidth, teams = Team::kTeamsInWarp, size = Plan<T>::kTeamSize;
    constexpr int count = teams * width, in_word = sizeof(Quadword) / sizeof(T);
    const i64 first = item - team.place_in_warp();
    const T* from = returns + first * width;
    if (team.any(first + teams > rows || reinterpret_cast<u64>(from) % sizeof(Quadword))) {
      unrolled<width, size>(team.thread, [=](int i) { x[i] = returns[item * width + i]; });
    } else {
      const int lane = team.place_in_warp() * size + team.thread, rest = count / in_word * in_word + lane;
      unrolled<count / in_word, teams * size>(lane, [=](int i) {
        reinterpret_cast<Quadword*>(together)[i] = reinterpret_cast<const Quadword*>(from)[i];
      });
      if (count % in_word && rest < count) together[rest] = from[rest];
    }
    team.sync();
  }

  // Magnitudes order like their bit patterns, with infinity and NaN on top.
  GJ_FN T largest_magnitude(Team& team, Buffer<T> x) const {
    Bits<T> high = 0;
    unrolled<Plan<T>::kWidth, Plan<T>::kTeamSize>(team.thread, [&](int i) {
      high = max(high, bit_cast<Bits<T>>(x[i]) & (~Bits<T>(0) >> 1));
    });
    return bit_cast<T>(team.across(high, Larger{}));
  }
};

// Runs body(start, left) on runs of Run positions, a run to a thread; `left` of the series' values
// lie from `start` on.
template <int Run, class Body>
GJ_FN void in_runs(Team& team, int size, int n, Body body) {
#pragma unroll 1
  for (int start = team.thread * Run; start < n; start += size * Run) body(start, n - start);
}

// x[i], ..., `lag` apart, from an array in registers.
template <int Count, class T>
GJ_FN Values<T, Count> window_of(T* x, int i, int lag) { return window_at<Count>(Buffer<T>{x}, i, lag); }

template <class T>
GJ_FN T zero_unless(bool holds, T value) { return holds ? value : T(0); }

// A sum with no terms is NaN.
template <class T>
GJ_FN T total_of(Team& team, T part, int terms) {
  const T total = team.across(part, Add{});
  return terms > 0 ? total : not_a_number<T>();
}

}  // namespace gj
