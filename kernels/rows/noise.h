// Steps of the estimators for noisy prices. Twins: engine/ops/noise.py.
#pragma once

#include "rows/step.h"

namespace gj::ops {

template <class T>
GJ_FN void cumulative(Step<T> step) {
  const Series<T> x = step.series(0);
  step.team.recur(step.output(x.n), x.n, T(0), [=](auto i) { return values(like(x[i], 1), x[i]); });
}

// The mean of the squared changes of a path over `span` steps. The path starts from zero.
template <class T>
GJ_FN T mean_square_change(Team& team, Series<T> path, int span) {
  const T later = team.sum(path.n - span, [=](auto i) { return square(path[i + span] - path[i]); });
  return (square(path[span - 1]) + later) / T(path.n - span + 1);
}

template <class T>
GJ_FN void mean_square_over(Step<T> step) {
  const Series<T> path = step.series(0);
  const T span = step.scalar(1);
  const bool fits = span <= T(path.n);
  step.result_if(fits, mean_square_change(step.team, path, fits ? int(span) : 1));
}

template <class T>
GJ_FN void noise_ratio(Step<T> step) {
  const Series<T> path = step.series(0);
  const int span = max(path.n / 20, 1);
  const T sparse = mean_square_change(step.team, path, span) / T(span), dense = step.scalar(1) / T(path.n);
  step.result(dense > T(0) ? min(dense / (T(2 * path.n) * sparse), T(1e6)) : T(0));
}

template <class T>
GJ_FN void bandwidth(Step<T> step) {
  const T n = T(step.row.lengths[0]);
  const T best = min(step.real(0) * pow(step.scalar(0), step.real(1)) * pow(n, step.real(2)), n - T(1));
  const int whole = int(best);
  step.result(T(max(T(whole) < best ? whole + 1 : whole, step.integer(0))));
}

template <class T>
GJ_FN void parzen_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  const T lags = step.scalar(1), flat = T(step.integer(0)), unit = T(1) / (lags + T(1) - flat);
  const bool fits = lags < T(x.n);
  T total = 0;
  for (int lag = 1, last = fits ? int(lags) : 0; step.team.any(lag <= last); ++lag) {
    const T u = (T(lag) - flat) * unit, rest = T(1) - u;
    const T weight = u <= T(0.5) ? T(1) - T(6) * u * u * rest : T(2) * rest * rest * rest;
    total += weight * step.team.sum(lag <= last ? x.n - lag : 0, [=](auto i) { return x[i] * x[i + lag]; });
  }
  step.result_if(fits, total);
}

template <class T>
GJ_FN void block_averages(Step<T> step) {
  const Series<T> x = step.series(0);
  // In double, once a row: the sizes must be the ones that the formula finds from n.
  const double* gamma = step.instruction().reals;
  const int span = int(gamma[0] * sqrt(double(x.n))), size = int(gamma[1] * span);
  const int blocks = span > 0 ? x.n / size : 0, count = size - span + 1;
  const Buffer<T> out = step.output(blocks);
  const T plateau = T(min(span, count)), end = T(size), unit = T(1) / T(count);
  for (int block = 0; step.team.any(block < blocks); ++block) {
    const Buffer<T> part = x + (x.n - (blocks - block) * size);
    const T total = step.team.sum(block < blocks ? size : 0, [=](auto i) {
      const auto j = position<T>(i);
      return min(min(j + T(1), end - j), like(j, plateau)) * part[i];
    });
    step.team.once([=] { if (block < blocks) out[block] = total * unit; });
  }
}

}  // namespace gj::ops
