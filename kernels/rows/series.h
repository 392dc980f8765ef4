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

template <class T>
GJ_FN void absolute_power(Step<T> step) {
  const Series<T> x = step.series(0);
  term::with_power(step.real(0), [&](auto power) {
    step.fill(x.n, [=](auto i) { return power(abs(x[i])); });
  });
}

}  // namespace gj::ops
