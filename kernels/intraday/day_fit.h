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
  Buffer<T> slot, x, lead, weight, own, skipped, squares, local;
  Buffer<T> running;  // also holds the row as loaded
  Day<T> day;
  int n, reach;
  T catch_up, drift, scale, information, mean_square;

  GJ_FN DayFit(Scratch& scratch, i64 width)
      : slot(scratch.take<T>(width)), x(scratch.take<T>(width)), lead(scratch.take<T>(width)),
        weight(scratch.take<T>(width)), own(scratch.take<T>(width)), skipped(scratch.take<T>(width)),
        squares(scratch.take<T>(width)), local(scratch.take<T>(width)),
        running(scratch.take<T>(width + 2 * reach_of(int(width)) + 1)) {}

  GJ_FN static int reach_of(int moves) { return int(4.73 * sqrt(sqrt(double(moves))) + 0.5); }

  GJ_FN bool fit(Team& team, const T* row, int width, Buffer<T> variance, Buffer<T> doubt, T asset_catch_up) {
    day = load_day(team, running, row, width);
    if (!day.testable) return false;
    n = day.moves, reach = reach_of(n), catch_up = asset_catch_up;
    gather(team, width, variance, doubt);
    settle(team);
    average_locally(team);
    return true;
  }

  GJ_FN void gather(Team& team, int width, Buffer<T> variance, Buffer<T> doubt) {
    const Buffer<T> r = running;
    const auto size = [=](auto i) { return abs(r[i]); };
    // What the zeros since the last move add up to. Absent intervals and dead slots add nothing.
    const auto while_still = [&](Buffer<T> out, T start, auto term) {
      if (day.zeros == 0) return team.fill(out, n, [=](auto k) { return like(r[k], start); });
      team.once([&] { local[0] = T(0); });
      team.recur(local + 1, width - 1, T(0), [=](auto i) {
        const auto none = like(r[i], T(0));
        return values(size(i) > T(0) ? none : T(1), size(i) == T(0) ? (doubt[i] < T(0.9) ? term(i) : none) : none);
      });
      team.pack(out, width, size, [&](auto i) { return start + local[i]; });
    };
    team.pack(slot, width, size, [](auto i) { return position<T>(i); });
    team.pack(x, width, size, [=](auto i) { return r[i]; });
    team.pack(own, width, size, [=](auto i) { return variance[i]; });
    while_still(skipped, T(0), [=](auto i) { return variance[i]; });
    while_still(lead, T(1), [&](auto i) { return like(r[i], catch_up); });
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
      const auto root = max(T(1) - square(shift * lead[k]) * T(1.0 / 16), like(x[k], T(0)));
      const auto chance = peak * weight[k] * square(square(square(root)));
      return min(chance, like(chance, kMostRounded));
    });
  }

  template <class Index>
  GJ_FN auto neighbours(Index k) const {
    const auto before = position<T>(k), most = like(before, T(reach));
    return min(before, most) + min(T(n - 1) - before, most);
  }

  GJ_FN void average_locally(Team& team) {
    const T total = team.recur(running + reach + 1, n, T(0), [&](auto k) {
      return values(like(squares[k], T(1)), squares[k]);
    });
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
    const auto add = [&](int k, int i) { evidence[i] += running[k], evidence[width + i] += 1; };
    if (n == width) team.each(n, [&](int k) { add(k, k); });
    else team.each(n, [&](int k) { add(k, int(slot[k])); });
  }

  // Leaves squared normal scores in `lead` and their slots in `local`, and returns how many: all
  // that reach the bar, and the largest. A score is below its ratio, so few need working out.
  GJ_FN int score(Team& team, Buffer<T> doubt, T clustering, bool in_profile, T bar) const {
    const Buffer<T> ratio = running, chosen = skipped;
    square_ratios(team, ratio, doubt, clustering, in_profile);
    const auto score_of = [&](int k) {
      const T freedom =
          T(1) / (clustering / neighbours(k) + (T(1) - clustering) / T(n - 1) + doubt[int(slot[k])]);
      return max(freedom - T(0.5), T(0.5) * freedom) * log(T(1) + ratio[k] / freedom);
    };
    const T top = team.max(n, [=](auto k) { return ratio[k]; });
    const T at_top = team.max(n, [=](auto k) { return ratio[k] == top ? position<T>(k) : T(0); });
    const T least = min(min(score_of(int(at_top)), top), bar);
    const int count = team.pack(
        chosen, n, [=](auto k) { return ratio[k] >= least ? like(ratio[k], T(1)) : T(0); },
        [](auto k) { return position<T>(k); });
    team.each(count, [&](int j) { lead[j] = score_of(int(chosen[j])), local[j] = slot[int(chosen[j])]; });
    return count;
  }

  GJ_FN void square_ratios(Team& team, Buffer<T> ratio, Buffer<T> doubt, T clustering, bool in_profile) const {
    if (!in_profile) team.fill(ratio, n, [=](auto k) { return like(doubt[k], T(0)); });
    else team.each(n, [&](int k) { ratio[k] = doubt[int(slot[k])]; });
    const T late = min(T(1), catch_up * (T(1) + T(2) * catch_up));
    const T leverage = T(1) / information, floor = square(day.tick) / T(4);
    team.fill(ratio, n, [&](auto k) {
      const auto share = square(weight[k]);
      const auto shape = (own[k] + late * skipped[k]) * share + square(lead[k]) * leverage;
      const auto level = square(scale) * (T(1) + clustering * (local[k] - T(1)));
      const auto without = max(T(1) - ratio[k] * (lesson(k) - T(1)), like(share, T(0.5)));
      const auto variance = max(shape * level * without, floor * share);
      return min(square(x[k] - drift * lead[k]) / variance, like(share, T(1e30)));
    });
  }
};

}  // namespace gj
