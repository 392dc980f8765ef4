// Steps of the tests that drop returns above a daily threshold. Twins: engine/ops/truncation.py.
#pragma once

#include "common/philox.h"
#include "rows/step.h"

namespace gj::ops {

[[maybe_unused]] constexpr double kHalfPi = 1.57079632679489661923;

template <class T>
GJ_FN void bipower_threshold(Step<T> step) {
  const T n = T(step.row.lengths[0]);
  const T bipower = T(kHalfPi) * n / (n - T(1)) * step.scalar(0);
  step.result(step.real(0) * sqrt(bipower) / pow(n, step.real(1)));
}

template <class T>
GJ_FN void truncated(Step<T> step) {
  const Series<T> x = step.series(0);
  const T limit = step.scalar(1);
  if (step.integer(0)) step.fill(x.n, [=](auto i) { return term::beyond(x[i], limit); });
  else step.fill(x.n, [=](auto i) { return term::within(x[i], limit); });
}

template <class T>
GJ_FN void random_signs(Step<T> step) {
  const int n = step.series(0).n;
  const Buffer<T> out = step.output(n);
  const u64 stream = u64(11) << 32;  // Stream.SIGNS in engine/paths/draws.py
  const u64 seed = u64(step.instruction().integers[0]);
  for (int first = 0; step.team.any(first < n); first += 128) {
    const Values<u64, 2> bits = philox(stream | u64(first / 128), step.row.id, seed);
    for (int at = first; at < first + 128 && step.team.any(at < n); at += 32) {
      const Bits<T> word = u32((at & 64 ? bits[1] : bits[0]) >> (at & 32));
      step.team.fill(out + at, min(n - at, 32), [=](auto i) {
        const auto one = like(position<T>(i), 1);
        const auto shift = position<Bits<T>>(i);
        const auto words = word + decltype(shift){};  // Clang cannot shift a scalar by a vector
        return ((words >> shift) & 1) != 0 ? one : -one;
      });
    }
  }
}

template <class T>
GJ_FN void block_sums(Step<T> step) {
  const Series<T> x = step.series(0);
  const int size = step.integer(0), blocks = x.n / size;
  const Buffer<T> out = step.output(blocks);
  if (size == 2) return step.team.each(blocks, [=](int i) { out[i] = x[2 * i] + x[2 * i + 1]; });
  step.team.each(blocks, [=](int i) {
    T total = 0;
    for (int k = 0; k < size; ++k) total += x[size * i + k];
    out[i] = total;
  });
}

template <class T>
GJ_FN int averaging_window(int n) {
  const int whole = int(sqrt(T(n)) / T(3));
  return max(9 * whole * whole < n ? whole + 1 : whole, 2);
}

template <class T>
GJ_FN void pre_averaged(Step<T> step) {
  const Series<T> x = step.series(0);
  const int window = averaging_window<T>(x.n);
  const T unit = T(1) / T(window);
  step.fill(x.n - window + 2, [=](auto i) {
    auto total = x[i];
    for (int j = 2; j < window; ++j) total += T(min(j, window - j)) * x[i + (j - 1)];
    return total * unit;
  });
}

template <class T>
GJ_FN void pre_averaged_threshold(Step<T> step) {
  const Series<T> y = step.series(0);
  const int window = averaging_window<T>(step.row.lengths[0]), pairs = y.n - window;
  const T n = T(step.row.lengths[0]);
  const T bipower = step.team.sum(pairs, [=](auto i) { return abs(y[i] * y[i + window]); }) / T(pairs);
  const T variance = sqrt(n) * (T(kHalfPi) * bipower + step.scalar(1) / (T(2 * window) * n));
  step.result_if(pairs > 0, step.real(0) * sqrt(variance) / pow(n, T(0.17)));
}

}  // namespace gj::ops
