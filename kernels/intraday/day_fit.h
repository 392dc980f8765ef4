// One day of the robust test: its drift and scale given a profile, what it teaches about the
// asset, and each return's score. engine/intraday/day_fit.py is the same in NumPy, with the reasons.
#pragma once

#include "intraday/day.h"

namespace gj {

// The sums that follow the two per-slot vectors in an asset's evidence.
enum Tally { kCatchUp, kCatchUpWeight, kClustering, kClusteringWeight, kTallies };

template <class T>
struct DayFit {
  static constexpr T kCut = T(3), kMostRounded = T(0.6), kLargestSquare = T(12);
  static constexpr T kTruncatedVariance = T(0.9733369246625415);   // E[z^2 given |z| < 3]
  static constexpr T kWinsorisedVariance = T(0.9950072780344537);  // E[min(z^2, 9)]

  // Per move, in order. x and lead are the return and its drift's multiplier, times weight.
  Buffer<int> slot;
  Buffer<T> x, lead, weight, own, skipped, squares, local;
  Buffer<T> running;  // also holds the row as loaded
  Day<T> day;
  int n, reach;
  T catch_up, drift, scale, information, mean_square;

  GJ_FN DayFit(Scratch& scratch, i64 width)
      : slot(scratch.take<int>(width)), x(scratch.take<T>(width)), lead(scratch.take<T>(width)),
        weight(scratch.take<T>(width)), own(scratch.take<T>(width)), skipped(scratch.take<T>(width)),
        squares(scratch.take<T>(width)), local(scratch.take<T>(width)),
        running(scratch.take<T>(width + 2 * reach_of(int(width)) + 1)) {}

  GJ_FN static int reach_of(int moves) { return int(1.6f * sqrt(float(moves)) + 0.5f); }

  GJ_FN bool fit(Team& team, const T* row, int width, Buffer<T> variance, T asset_catch_up) {
    day = load_day(team, running, row, width);
    if (!day.testable) return false;
    n = day.moves, reach = reach_of(n), catch_up = asset_catch_up;
    gather(team, width, variance);
    settle(team);
    average_locally(team);
    return true;
  }

  GJ_FN void gather(Team& team, int width, Buffer<T> variance) {
    const Buffer<T> r = running;
    team.compact(
        width, [&](int i) { return abs(r[i]) > T(0); },
        [&](int i, int k) { slot[k] = i, x[k] = r[i], own[k] = variance[i]; });
    team.fill(skipped, n, [&](auto k) { return like(x[k], T(0)); });
    team.fill(lead, n, [&](auto k) { return like(x[k], T(1)); });
    if (day.zeros > 0) {
      team.each(n, [&](int k) {
        for (int i = k > 0 ? slot[k - 1] + 1 : 0; i < slot[k]; ++i) {
          if (r[i] == T(0)) skipped[k] += variance[i], lead[k] += catch_up;
        }
      });
    }
    team.fill(weight, n, [&](auto k) { return sqrt(T(1) / (own[k] + catch_up * skipped[k])); });
    team.fill(x, n, [&](auto k) { return x[k] * weight[k]; });
    team.fill(lead, n, [&](auto k) { return lead[k] * weight[k]; });
  }

  GJ_FN void settle(Team& team) {
    const Buffer<T> rounded = squares;
    drift = T(0);
    scale = T(1.2533141373155003) * team.sum(n, [&](auto k) { return abs(x[k]); }) / T(n);
    for (int round = 0; round < 3; ++round) {
      if (day.zeros > 0 || round == 0) chance_of_rounding(team, rounded);
      const T cut = kCut * scale, centre = drift;
      const auto total = team.sums(n, [&](auto k) {
        const auto kept = abs(x[k] - centre * lead[k]) <= cut ? like(x[k], T(1)) : T(0);
        const auto counted = kept * (T(1) - rounded[k]) * x[k];
        return values(kept, kept * square(lead[k]), counted * lead[k], counted * x[k]);
      });
      information = total[1];
      drift = total[2] / information;
      const T residual = max(total[3] - drift * total[2], T(1e-5) * total[3]);
      scale = sqrt(residual / (kTruncatedVariance * max(total[0] - T(1), T(1))));
    }
    const T unit = T(n) / (T(n - 1) * square(scale)), centre = drift;
    team.fill(squares, n, [&](auto k) {
      const auto mean = centre * lead[k];
      const auto both = (T(1) - rounded[k]) * square(x[k] - mean) + rounded[k] * square(mean);
      return min(both * unit, like(both, kLargestSquare));
    });
  }

  GJ_FN void chance_of_rounding(Team& team, Buffer<T> rounded) const {
    if (day.zeros == 0) return team.fill(rounded, n, [&](auto k) { return like(x[k], T(0)); });
    const T peak = T(0.3989422804014327) * day.tick / scale, shift = drift / scale;
    team.fill(rounded, n, [&](auto k) {
      const auto half = T(0.5) * square(shift * lead[k]);
      const auto chance = peak * weight[k] / factorial_series<0, 3>(half);
      return min(chance, like(chance, kMostRounded));
    });
  }

  template <class Index>
  GJ_FN auto neighbours(Index k) const {
    const auto before = position<T>(k), most = like(before, T(reach));
    return min(before, most) + min(T(n - 1) - before, most);
  }

  GJ_FN void average_locally(Team& team) {
    team.scan(running + reach + 1, n, [&](int k) { return squares[k]; }, [](T a, T b) { return a + b; });
    const T total = running[reach + n];
    team.each(reach + 1, [&](int k) {
      running[k] = T(0);
      if (k > 0) running[reach + n + k] = total;
    });
    mean_square = total / T(n);
    const Buffer<T> ahead = running + 2 * reach + 1;
    team.fill(local, n, [&](auto k) { return (ahead[k] - running[k] - squares[k]) / neighbours(k); });
  }

  template <class Index>
  GJ_FN auto lesson(Index k) const {
    return min(squares[k], like(squares[k], kCut * kCut)) * (T(1) / kWinsorisedVariance);
  }

  GJ_FN void teach(Team& team, double* evidence, int width) const {
    const T others = T(1) / T(n - 1), total = mean_square * T(n);
    const auto clustering = team.sums(n, [&](auto k) {
      const auto rest = (total - squares[k]) * others, gap = local[k] - rest;
      return values(gap * (squares[k] - rest), square(gap));
    });
    const auto late = team.sums(day.zeros > 0 ? n : 0, [&](auto k) {
      const auto after_zero = skipped[k] > T(0) ? like(x[k], T(1)) : T(0), share = square(weight[k]);
      return values(after_zero, after_zero * squares[k], after_zero * own[k] * share, skipped[k] * share);
    });
    const T prompt = T(n) - late[0], prompt_squares = total - late[1];
    team.once([&] {
      double* tally = evidence + 2 * width;
      tally[kCatchUp] += (late[1] * prompt - late[2] * prompt_squares) / T(n);
      tally[kCatchUpWeight] += late[3] * prompt_squares / T(n);
      tally[kClustering] += clustering[0];
      tally[kClusteringWeight] += clustering[1];
    });
    team.fill(running, n, [&](auto k) { return lesson(k) * own[k]; });
    team.each(n, [&](int k) { evidence[slot[k]] += running[k], evidence[width + slot[k]] += 1; });
  }

  // Leaves each move's squared normal score in `running`.
  GJ_FN void score(Team& team, Buffer<T> doubt, T clustering, bool in_profile) const {
    team.each(n, [&](int k) { running[k] = doubt[slot[k]]; });
    const T late = min(T(1), catch_up * (T(1) + T(2) * catch_up));
    const T of_day = (T(1) - clustering) / T(n - 1);
    const T leverage = T(1) / information, removed = T(in_profile), floor = square(day.tick) / T(4);
    team.fill(running, n, [&](auto k) {
      const auto share = square(weight[k]), error = running[k];
      const auto shape = (own[k] + late * skipped[k]) * share + square(lead[k]) * leverage;
      const auto level = square(scale) * (T(1) + clustering * (local[k] - T(1)));
      const auto without = max(T(1) - removed * error * (lesson(k) - T(1)), like(error, T(0.5)));
      const auto variance = max(shape * level * without, floor * share);
      const auto count = neighbours(k), freedom = count / (clustering + count * (of_day + error));
      const auto ratio = square(x[k] - drift * lead[k]) / (variance * freedom);
      return max(freedom - T(0.5), T(0.5) * freedom) * log(T(1) + min(ratio, like(ratio, T(1e30))));
    });
  }
};

}  // namespace gj
