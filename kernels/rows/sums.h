// Steps that reduce a series to a scalar. Twins: engine/ops/sums.py.
#pragma once

#include "rows/series.h"

namespace gj::ops {

using term::indicator;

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
  term::with_power(step.real(0), [&](auto power) {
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
  step.sum(x.n, [=](auto i) { return term::one_sided_square(x[i], sign); });
}

template <class T>
GJ_FN void product_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  const int factors = step.integer(0), lag = step.integer(1), terms = x.n - (factors - 1) * lag;
  auto sum_products = [&](auto window) { step.sum(terms, [=](auto i) { return term::product(window(i)); }); };
  if (factors == 2) with_window<2>(x, lag, sum_products);
  else if (factors == 3) with_window<3>(x, lag, sum_products);
  else if (factors == 4) with_window<4>(x, lag, sum_products);
  else step.sum(terms, [=](auto i) { return lagged_product(x, i, factors, lag); });
}

// The sum of fourth powers costs one more multiplication, so it is kept for `second_result`.
template <class T>
GJ_FN void neighbour_squares(Step<T> step) {
  const Series<T> x = step.series(0);
  const int count = step.integer(0), lag = step.integer(1), terms = x.n - (count - 1) * lag;
  auto sum_powers = [&](auto window) {
    const Values<T, 2> total = step.team.sums(terms, [=](auto i) {
      const auto squared = square(term::picked(window(i)));
      return values(squared, squared * squared);
    });
    step.result(terms > 0 ? total[0] : not_a_number<T>(), terms > 0 ? total[1] : not_a_number<T>());
  };
  if (count == 2) with_window<2>(x, lag, sum_powers);
  else with_window<3>(x, lag, sum_powers);
}

template <class T>
GJ_FN void second_result(Step<T> step) { step.result(step.second_scalar(0)); }

// Calls use(term), with the shortest form of the swap term that serves the row's largest return.
template <class T, class Use>
GJ_FN void with_swap_term(const Row<T>& row, Use use) {
  const T unit = kIsDouble<T> ? T(1) : T(1) / row.scale;
  if (kIsDouble<T> && row.largest < T(term::kTinyReturn)) use([=](auto r) { return term::swap_of_tiny(r, unit); });
  else if (row.largest < T(term::kSmallReturn)) use([=](auto r) { return term::swap_of_small(r, unit); });
  else use([=](auto r) { return term::swap_of_any(r, unit); });
}

// Its series is the row itself. A GPU always fuses it.
template <class T>
GJ_FN void swap_excess(Step<T> step) {
  const Series<T> x = step.series(0);
  with_swap_term(step.row, [&](auto term) { step.sum(x.n, [=](auto i) { return term(x[i]); }); });
}

}  // namespace gj::ops
