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

template <class V, int Count>
GJ_FN V product(Values<V, Count> factors) {
  for (int k = 1; k < Count; ++k) factors.at[0] *= factors[k];
  return factors[0];
}

template <class V>
GJ_FN V picked(Values<V, 2> pair) { return min(pair[0], pair[1]); }
template <class V>
GJ_FN V picked(Values<V, 3> triple) { return median_of_three(triple[0], triple[1], triple[2]); }

template <class T>
GJ_FN void product_sum(Step<T> step) {
  const Series<T> x = step.series(0);
  const int factors = step.integer(0), lag = step.integer(1), terms = x.n - (factors - 1) * lag;
  auto sum_products = [&](auto window) { step.sum(terms, [=](auto i) { return product(window(i)); }); };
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
      const auto squared = square(picked(window(i)));
      return values(squared, squared * squared);
    });
    step.result(total[0], total[1]);
  };
  if (terms <= 0) step.result(not_a_number<T>(), not_a_number<T>());
  else if (count == 2) with_window<2>(x, lag, sum_powers);
  else with_window<3>(x, lag, sum_powers);
}

template <class T>
GJ_FN void second_result(Step<T> step) { step.result(step.second_scalar(0)); }

// Calls use(term), where term(r) is exp(r) - 1 - r - r^2/2 for a return of the row. That cancels
// badly, so it is r^3 (1/3! + r/4! + ...), with as many terms as the largest return needs.
template <class T, class Use>
GJ_FN void with_swap_term(const Row<T>& row, Use use) {
  constexpr bool wide = kIsDouble<T>;
  const T unit = wide ? T(1) : T(1) / row.scale;
  auto use_cube_times = [&](auto series) {
    use([=](auto r) { return (square(r) * r) * series(wide ? r : r * unit); });
  };
  if (row.largest < T(1.0 / 256)) {
    use_cube_times([](auto r) { return factorial_series<3, kIsDouble<T> ? 7 : 5>(r); });
  } else if (row.largest < T(1.0 / 8)) {
    use_cube_times([](auto r) { return factorial_series<3, kIsDouble<T> ? 11 : 7>(r); });
  } else {
    use_cube_times([](auto r) {
      const auto direct = (exp(r) - T(1) - r - T(0.5) * r * r) / (r * r * r);
      return abs(r) < T(1) ? factorial_series<3, kIsDouble<T> ? 18 : 11>(r) : direct;
    });
  }
}

// Its series is the row itself.
template <class T>
GJ_FN void swap_excess(Step<T> step) {
  const Series<T> x = step.series(0);
  with_swap_term(step.row, [&](auto term) { step.sum(x.n, [=](auto i) { return term(x[i]); }); });
}

}  // namespace gj::ops
