// The centre of a window of values, fixed or sliding.
#pragma once

#include "common/math.h"

namespace gj {

enum Centre { kNoCentre, kMean, kMedian };

// Spoils `spare`, which has room for n values.
template <class T>
GJ_FN T centre_of(Team& team, i64 centre, Buffer<T> x, int n, Buffer<T> spare) {
  if (centre == kNoCentre) return T(0);
  if (centre == kMean) return team.sum(n, [=](auto i) { return x[i]; }) / T(n);
  team.fill(spare, n, [=](auto i) { return x[i]; });
  team.sort(spare, n);
  return (spare[(n - 1) / 2] + spare[n / 2]) / T(2);
}

// Keeps a window sorted between two infinities. A step merges without a branch.
template <class T>
struct SlidingMedian {
  Buffer<T> sorted, next;
  int n;

  GJ_FN SlidingMedian(Scratch& scratch, i64 most)
      : sorted(scratch.take<T>(most + 32) + 16), next(scratch.take<T>(most + 32) + 16), n(0) {}

  GJ_FN void start(Team& team, Buffer<T> x, int count) {
    n = count;
    team.fill(sorted, n, [=](auto i) { return x[i]; });
    team.sort(sorted, n);
    team.once([&] { sorted[-1] = next[-1] = -infinity<T>(), sorted[n] = next[n] = infinity<T>(); });
  }

  GJ_FN T median() const { return (sorted[(n - 1) / 2] + sorted[n / 2]) / T(2); }

  GJ_FN void slide(Team& team, T leaving, T entering) {
    const Buffer<T> old = sorted;
    team.fill(next, n, [=](auto i) {
      const auto below = old[i - 1] < leaving ? old[i - 1] : old[i];
      const auto here = old[i] < leaving ? old[i] : old[i + 1];
      return max(below, min(here, like(here, entering)));
    });
    sorted = next, next = old;
  }
};

}  // namespace gj
