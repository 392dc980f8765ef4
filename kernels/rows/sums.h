// Steps that reduce a series to a scalar. Twins: engine/ops/sums.py.
#pragma once

#include "rows/series.h"

namespace gj::ops {

// 1 where the condition holds and 0 elsewhere, in a value shaped like the second argument.
template <class Condition, class V>
GJ_FN V indicator(Condition holds, V shape) { return holds ? like(shape, 1) : like(shape, 0); }

template <class T>
GJ_FN T count_nonzero(Team& team, Series<T> x) {
  return team.sum(x.n, [=](auto i) { return indicator(x[i] != T(0), x[i]); });
}

template <class T, class I>
GJ_FN auto lagged_product(Series<T> x, I i, int factors, int lag) {
  auto product = x[i];
  for (int k = 1; k < factors; ++k) product *= x[i + k * lag];
  return product;
}

template <class T>
GJ_FN void constant(Step<T> step) { step.result(step.real(0)); }

template <class T>
GJ_FN void length(Step<T> step) { step.result(T(step.series(0).n)); }

template <class T>
GJ_FN void zero_count(Step<T> step) {
  const Series<T> x = step.series(0);
  step.result(step.team.sum(x.n, [=](auto i) { return indicator(x[i] == T(0), x[i]); }));
}

template <class T>
GJ_FN void mean(Step<T> step) {
  const Series<T> x = step.series(0);
  step.result(step.team.sum(x.n, [=](auto i) { return x[i]; }) / T(x.n));
}

template <class T>
GJ_FN void power_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  with_power(step.real(0), [&](auto power) {
    step.sum(x.n, [=](auto i) { return power(abs(x[i])); });
  });
}

template <class T>
GJ_FN void dot(Step<T> step) {
  const Series<T> x = step.series(0), y = step.series(1);
  step.sum(x.n, [=](auto i) { return x[i] * y[i]; });
}

template <class T>
GJ_FN void one_sided_squares(Step<T> step) {
  const Series<T> x = step.series(0);
  const T sign = T(step.integer(0));
  step.sum(x.n, [=](auto i) { return square(max(sign * x[i], like(x[i], 0))); });
}

template <class T>
GJ_FN void product_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  const int factors = step.integer(0), lag = step.integer(1), terms = x.n - (factors - 1) * lag;
  const Buffer<T> second = x + lag, third = second + lag, fourth = third + lag;
  if (factors == 2) step.sum(terms, [=](auto i) { return x[i] * second[i]; });
  else if (factors == 3) step.sum(terms, [=](auto i) { return x[i] * second[i] * third[i]; });
  else if (factors == 4) step.sum(terms, [=](auto i) { return (x[i] * second[i]) * (third[i] * fourth[i]); });
  else step.sum(terms, [=](auto i) { return lagged_product(x, i, factors, lag); });
}

template <class T>
GJ_FN void neighbour_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  const int window = step.integer(0), lag = step.integer(1), power = step.integer(2);
  const Buffer<T> second = x + lag, third = second + lag;
  auto sum_powers = [&](auto pick) {
    const int terms = x.n - (window - 1) * lag;
    if (power == 2) step.sum(terms, [=](auto i) { return square(pick(i)); });
    else step.sum(terms, [=](auto i) { return square(square(pick(i))); });
  };
  if (window == 2) sum_powers([=](auto i) { return min(x[i], second[i]); });
  else sum_powers([=](auto i) { return median_of_three(x[i], second[i], third[i]); });
}

// exp(r) - 1 - r - r^2/2 cancels badly, so it is summed as r^3 (1/3! + r/4! + ...).
template <class T>
GJ_FN void swap_excess(Step<T> step) {
  const Series<T> x = step.series(0);
  const T unit = T(1) / step.row.scale;
  constexpr bool wide = kIsDouble<T>;
  // Centring can double the largest return.
  if (step.row.largest < T(1.0 / 64)) {
    step.sum(x.n, [=](auto i) { return (x[i] * x[i] * x[i]) * factorial_series<3, wide ? 9 : 6>(x[i] * unit); });
    return;
  }
  step.sum(x.n, [=](auto i) {
    const auto r = x[i] * unit;
    const auto direct = (exp(r) - T(1) - r - T(0.5) * r * r) / (r * r * r);
    return (x[i] * x[i] * x[i]) * (abs(r) < T(1) ? factorial_series<3, wide ? 18 : 11>(r) : direct);
  });
}

}  // namespace gj::ops
