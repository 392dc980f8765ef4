// Steps that find order statistics. Twins: engine/ops/order.py.
#pragma once

#include "rows/sums.h"

namespace gj::ops {

// Finds order statistics without sorting the whole series: it guesses from a normal law where they
// lie, sorts only the values near there, and looks further out if the guess was wrong.
template <class T>
struct Selector {
  Team& team;
  Series<T> x;
  Buffer<T> band;
  T mean, deviation;

  GJ_FN static Selector of(Step<T> step) {
    const Series<T> x = step.series(0);
    const T mean = step.scalar(1);
    const T distance = step.team.sum(x.n, [=](auto i) { return abs(x[i] - mean); }) / T(x.n);
    return {step.team, x, step.output(x.n), mean, T(1.2533) * distance};
  }

  // The values of two ranks, counted from 0, expected within `margin` of z deviations from the mean.
  GJ_FN Values<T, 2> ranked(int first, int second, T z, T margin) const {
    constexpr int kGuesses = 6;
    T step = margin * deviation, low = mean + z * deviation - step, high = low + step + step;
    int below, count;
    bool found;
    for (int guess = 1;; ++guess, step += step) {
      below = int(team.sum(x.n, [=, x = x](auto i) { return indicator(x[i] < low, x[i]); }));
      count = team.keep_between(band, x, x.n, low, high);
      found = below <= first && second < below + count;
      if (guess > kGuesses || !team.any(!found && x.n > 0)) break;
      if (found) continue;
      if (guess == kGuesses) low = -infinity<T>(), high = infinity<T>();
      else if (below > first) low -= step;
      else high += step;
    }
    team.sort(band, count);
    return found ? values(band[first - below], band[second - below]) : values(not_a_number<T>(), not_a_number<T>());
  }
};

template <class T>
GJ_FN void sorted(Step<T> step) {
  const Series<T> x = step.series(0);
  step.fill(x.n, [=](auto i) { return x[i]; });
  step.team.sort(step.output(x.n), x.n);
}

template <class T>
GJ_FN void median(Step<T> step) {
  const int n = step.series(0).n;
  const Values<T, 2> middle = Selector<T>::of(step).ranked((n - 1) / 2, n / 2, T(0), T(1.8) / sqrt(T(n)));
  step.result((middle[0] + middle[1]) / T(2));
}

template <class T>
GJ_FN void nonzero_middle(Step<T> step) {
  const Series<T> x = step.series(0);
  const int count = int(count_nonzero(step.team, x));
  const int negative = int(step.team.sum(x.n, [=](auto i) { return indicator(x[i] < T(0), x[i]); }));
  auto ranked = [=](int rank) { return x[rank < negative ? rank : rank + x.n - count]; };
  step.result(count > 0 ? (ranked((count - 1) / 2) + ranked(count / 2)) / T(2) : T(0));
}

template <class T>
GJ_FN void quantile_range(Step<T> step) {
  const Series<T> x = step.series(0);
  // In double, once a row: a float would lose the fraction in a long row.
  const double place = max((x.n + 1) * step.instruction().reals[0] - 1, 0.0);
  const int outer = int(place), last = x.n - 1, inner = min(outer + 1, last);
  const T share = T(place - outer);
  if (step.integer(0)) {
    return step.result((T(1) - share) * (x[last - outer] - x[outer]) + share * (x[last - inner] - x[inner]));
  }
  const Selector<T> selector = Selector<T>::of(step);
  const T z = step.real(1), margin = step.real(2) / sqrt(T(x.n));
  const Values<T, 2> low = selector.ranked(outer, inner, z, margin);
  const Values<T, 2> high = selector.ranked(last - inner, last - outer, -z, margin);
  step.result((T(1) - share) * (high[1] - low[0]) + share * (high[0] - low[1]));
}

}  // namespace gj::ops
