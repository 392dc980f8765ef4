// Steps for zero returns, local thresholds and a lag chosen by row. Twins: engine/ops/windows.py.
#pragma once

#include "rows/sums.h"

namespace gj::ops {

template <class T>
GJ_FN void nonzero_mean(Step<T> step) {
  const Series<T> x = step.series(0);
  const T total = step.team.sum(x.n, [=](auto i) { return x[i]; });
  step.result(total / max(count_nonzero(step.team, step.series(1)), T(1)));
}

template <class T>
GJ_FN void subtract_from_nonzero(Step<T> step) {
  const Series<T> x = step.series(0);
  const T level = step.scalar(1);
  step.fill(x.n, [=](auto i) { return term::subtract_from_nonzero(x[i], level); });
}

template <class T>
GJ_FN void capped(Step<T> step) {
  const Series<T> x = step.series(0), deviation = step.series(1);
  const T limit = step.real(0), replacement = step.real(1);
  step.fill(x.n, [=](auto i) { return term::capped(x[i], deviation[i], limit, replacement); });
}

template <class T>
GJ_FN void sustained_locally(Step<T> step) {
  const Series<T> x = step.series(0), raw = step.series(1), deviation = step.series(2);
  const T factor = step.real(0);
  step.fill(x.n, [=](auto i) { return term::sustained(x[i], raw[i], factor * deviation[i]); });
}

template <class T>
GJ_FN void sustained_by_level(Step<T> step) {
  const Series<T> x = step.series(0), raw = step.series(1);
  const T level = T(step.real(0)) * step.scalar(2);
  step.fill(x.n, [=](auto i) { return term::sustained(x[i], raw[i], like(x[i], level)); });
}

template <class T>
GJ_FN void best_lag(Step<T> step) {
  const Series<T> x = step.series(0), y = step.series(1);
  T best = not_a_number<T>(), best_ratio = T(-1);
  for (int lag = 2, longest = (x.n - 1) / step.integer(0); step.team.any(lag <= longest); ++lag) {
    const int pairs = x.n - lag, triples = pairs - lag;
    const T bipower = step.team.sum(pairs, [=](auto i) { return x[i] * x[i + lag]; }) / T(pairs);
    const T tripower = step.team.sum(triples, [=](auto i) { return y[i] * y[i + lag] * y[i + 2 * lag]; });
    const T ratio = tripower / bipower / (bipower * T(triples));
    if (lag <= longest && bipower > T(0) && ratio > best_ratio) best = T(lag), best_ratio = ratio;
  }
  step.result(best);
}

template <class T>
GJ_FN void window_sum(Step<T> step) {
  const Series<T> x = step.series(0), raw = step.series(1);
  const bool fits = step.scalar(2) < T(x.n);
  const int size = step.integer(0), power = step.integer(1), lag = fits ? int(step.scalar(2)) : 1;
  const T of_zero = step.integer(2) ? T(0) : T(1), share = T(1) / T(size);
  auto sum_weighted = [&](auto term) {
    step.sum(fits ? x.n - (size - 1) * lag : 0, [=](auto i) {
      auto weight = like(x[i], 0);
      for (int k = 0; k < size; ++k) weight += raw[i + k * lag] != T(0) ? like(weight, 1) : like(weight, of_zero);
      return term(i) * (weight * share);
    });
  };
  if (power == 0) return sum_weighted([=](auto i) { return lagged_product(x, i, size, lag); });
  sum_weighted([=](auto i) {
    const auto picked = size == 2 ? lesser(x[i], x[i + lag]) : median_of_three(x[i], x[i + lag], x[i + 2 * lag]);
    return power == 2 ? square(picked) : square(square(picked));
  });
}

}  // namespace gj::ops
