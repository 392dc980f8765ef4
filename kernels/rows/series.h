// Steps that reshape a series. Twins: engine/ops/series.py.
#pragma once

#include "rows/step.h"

namespace gj::ops {

template <class T>
GJ_FN void given(Step<T> step) {
  const int n = step.series(0).n;
  const T* from = step.row.given + step.integer(0) * step.row.given_stride;
  const Buffer<T> out = step.output(n);
  const T scale = step.row.scale;
  step.team.each(n, [=](int i) { out[i] = from[i] * scale; });
}

template <class T>
GJ_FN void subtract(Step<T> step) {
  const Series<T> x = step.series(0);
  const T level = step.scalar(1);
  step.fill(x.n, [=](auto i) { return x[i] - level; });
}

// Calls use(power), where power(a) is a^exponent for a >= 0, in the cheapest form there is.
template <class T, class Use>
GJ_FN void with_power(T exponent, Use use) {
  if (exponent == T(1)) use([](auto a) { return a; });
  else if (exponent == T(2)) use([](auto a) { return a * a; });
  else if (exponent == T(4.0 / 3)) use([](auto a) { return square(two_thirds_power(a)); });
  else if (exponent == T(1.5)) use([](auto a) { return a * sqrt(a); });
  else if (exponent == T(4)) use([](auto a) { return square(a * a); });
  else if (exponent == T(2.0 / 3)) use([](auto a) { return two_thirds_power(a); });
  else if (exponent == T(0.5)) use([](auto a) { return sqrt(a); });
  else if (exponent == T(3)) use([](auto a) { return a * a * a; });
  else if (exponent == T(6)) use([](auto a) { return square(a * a * a); });
  else if (exponent == T(8)) use([](auto a) { return square(square(a * a)); });
  else use([=](auto a) { return pow(a, exponent); });
}

template <class T>
GJ_FN void absolute_power(Step<T> step) {
  const Series<T> x = step.series(0);
  with_power(step.real(0), [&](auto power) {
    step.fill(x.n, [=](auto i) { return power(abs(x[i])); });
  });
}

}  // namespace gj::ops
