// One day of the robust test: its drift and scale given a profile, and what it teaches about the
// asset. engine/intraday/day_fit.py is the same in NumPy, with the reasons.
#pragma once

#include "intraday/day.h"

namespace gj {

// The sums that follow the two per-slot vectors in an asset's evidence.
enum Tally { kCatchUp, kCatchUpWeight, kClustering, kClusteringWeight, kUnrest, kUnrestWeight, kTallies };

constexpr int kReachesBack = 3;

template <class T>
struct DayFit {
  static constexpr T kCut = T(3), kMostRounded = T(0.6), kLargestSquare = T(12);
  static constexpr T kTruncatedVariance = T(0.9733369246625415);   // E[z^2 given |z| < 3]
  static constexpr T kWinsorisedVariance = T(0.9950072780344537);  // E[min(z^2, 9)]

  // By slot. x, lead and skipped are scaled by the weight, and x is NaN where there is no move.
  // A day without zeros leaves lead and skipped alone: they would be the weight and 0.
  Buffer<T> variance, doubt, weight, x, lead, skipped;
  Buffer<T> squares;  // first the row as loaded; there is room for kReachesBack reaches and one more before it
  Buffer<T> running;  // by move: the sum of the squares before it, with a reach more on each side
  Day<T> day;
  int width, n = 0, reach;
  bool weighs_profile = false;  // whether `weight` is that of a day without zeros
  T catch_up, drift, scale, information, peak, shift;

  GJ_FN DayFit(Scratch& scratch, int slots, int most)
      : variance(scratch.take<T>(slots)), doubt(scratch.take<T>(slots)), weight(scratch.take<T>(slots)),
        x(scratch.take<T>(slots)), lead(scratch.take<T>(slots)), skipped(scratch.take<T>(slots)), width(slots) {
    const int before = (kReachesBack * most + 16) / 16 * 16;
    squares = scratch.take<T>(before + slots + 1) + before;
    running = scratch.take<T>(slots + 2 * most + 1) + most;
  }

  GJ_FN static int reach_of(int moves) { return int(4.73 * sqrt(sqrt(double(moves))) + 0.5); }

  GJ_FN bool fit(Team& team, const T* row, T asset_catch_up) {
    day = load_day(team, squares, row, width);
    if (day.moves == 0) return false;
    if (day.moves != n) n = day.moves, reach = reach_of(n);
    catch_up = asset_catch_up;
    if (day.zeros > 0) weigh_with_zeros(team);
    else if (!weighs_profile) team.fill(weight, width, [&](auto i) { return sqrt(T(1) / variance[i]); });
    weighs_profile = day.zeros == 0;
    const T size = team.fill_and_sums(x, width, [&](auto i) {
      const auto r = squares[i], scaled = r * day.unit * weight[i];
      return values(r == T(0) ? not_a_number<T>() : scaled, max(abs(scaled), like(r, T(0))));
    })[0];
    drift = peak = shift = T(0), scale = T(kSizeToDeviation) * size / T(n);
    either_way(day.zeros > 0, [&](auto zeros) { settle(team, zeros); });
    add_up_by_move(team, running, reach, reach, [&](auto i) { return squares[i]; });
    return true;
  }

  GJ_FN void weigh_with_zeros(Team& team) const {
    const Buffer<T> r = squares;
    // What the zeros since the last move add up to. Absent intervals and dead slots add nothing.
    const auto while_still = [&](Buffer<T> out, auto term) {
      team.recur(out + 1, width - 1, T(0), [&](auto i) {
        const auto none = like(r[i], T(0));
        return values(abs(r[i]) > T(0) ? none : T(1), r[i] == T(0) ? (doubt[i] < T(0.9) ? term(i) : none) : none);
      });
    };
    team.once([&] { skipped[0] = lead[0] = T(0); });
    while_still(skipped, [&](auto i) { return variance[i]; });
    while_still(lead, [&](auto i) { return like(r[i], catch_up); });
    team.fill(weight, width, [&](auto i) { return sqrt(T(1) / (variance[i] + catch_up * skipped[i])); });
    team.fill(lead, width, [&](auto i) { return (T(1) + lead[i]) * weight[i]; });
    team.fill(skipped, width, [&](auto i) { return abs(r[i]) > T(0) ? skipped[i] * square(weight[i]) : T(0); });
  }

  template <class Index, class Zeros>
  GJ_FN auto lead_at(Index i, Zeros) const { return Zeros::holds ? lead[i] : weight[i]; }

  template <class Index, class Zeros>
  GJ_FN auto residual(Index i, Zeros zeros) const { return x[i] - drift * lead_at(i, zeros); }

  // One less the chance that rounding hides a return in this slot.
  template <class Index, class Zeros>
  GJ_FN auto unrounded(Index i, Zeros) const {
    const auto one = like(x[i], T(1));
    if constexpr (!Zeros::holds) return one;
    else {
      const auto root = max(one - square(shift * lead[i]), like(one, T(0)));
      return max(one - peak * weight[i] * square(square(square(root))), one - kMostRounded);
    }
  }

  template <class Zeros>
  GJ_FN void settle(Team& team, Zeros zeros) {
#pragma unroll 1
    for (int round = 0; round < 3; ++round) {
      if (Zeros::holds) peak = T(0.3989422804014327) * day.tick / scale, shift = T(0.25) * drift / scale;
      const T cut = kCut * scale, centre = drift;
      const auto total = team.sums(width, [&](auto i) {
        const auto is_kept = abs(residual(i, zeros)) <= cut;
        const auto move = is_kept ? x[i] : T(0), led = is_kept ? lead_at(i, zeros) : T(0);
        const auto counted = unrounded(i, zeros) * move;
        return values(is_kept ? like(move, T(1)) : T(0), led * led, counted * led, counted * move);
      });
      information = total[1];
      drift = total[2] / information;
      const T rest = max(total[3] - drift * total[2], T(1e-5) * total[3]);
      scale = sqrt(rest / (kTruncatedVariance * max(total[0] - T(1), T(1))));
      if constexpr (!Zeros::holds) {
        // A round that would keep the same moves would find the same again, as most do.
        const T unit = unit_of_squares(), next_cut = kCut * scale;
        const T changes = team.fill_and_sums(squares, width, [&](auto i) {
          const auto none = like(x[i], T(0)), is_kept = abs(residual(i, zeros)) <= next_cut ? T(1) : none;
          const auto change = abs(x[i] - centre * weight[i]) <= cut ? T(1) - is_kept : is_kept;
          return values(capped(i, square(residual(i, zeros)) * unit), change);
        })[0];
        if (changes == T(0)) return;
      }
    }
    if constexpr (Zeros::holds) {
      const T unit = unit_of_squares();
      team.fill(squares, width, [&](auto i) {
        const auto seen = unrounded(i, zeros);
        return capped(i, (seen * square(residual(i, zeros)) + (T(1) - seen) * square(drift * lead[i])) * unit);
      });
    }
  }

  GJ_FN T unit_of_squares() const { return T(n) / (T(n - 1) * square(scale)); }

  template <class Index, class V>
  GJ_FN V capped(Index i, V squared) const { return x[i] == x[i] ? min(squared, like(squared, kLargestSquare)) : T(0); }

  // Writes value(auto i) for the slots that have a move, ranks closed.
  template <class Value>
  GJ_FN void by_move(Team& team, Buffer<T> out, Value value) const {
    team.pack(out, width, [&](auto i) { return abs(x[i]) + T(1); }, value);
  }

  // out[k] is the sum of value(auto i) over the moves before the kth, from k = -before to n + after.
  template <class Value>
  GJ_FN void add_up_by_move(Team& team, Buffer<T> out, int before, int after, Value value) const {
    const Buffer<T> sums = out + 1;
    if (n < width) by_move(team, sums, value);
    const T total = n < width ? team.running_sum(sums, n, [=](auto k) { return sums[k]; })
                              : team.running_sum(sums, n, value);
    team.fill(out + -before, before + 1, [&](auto k) { return like(x[k], T(0)); });
    team.fill(sums + n, after, [&](auto k) { return like(x[k], total); });
  }

  // The moves within reach of the kth, on both sides: how many, and the sum of their squares.
  template <class Index>
  GJ_FN auto neighbours(Index k) const {
    const auto before = position<T>(k), most = like(before, T(reach));
    return min(before, most) + min(T(n - 1) - before, most);
  }
  template <class Index>
  GJ_FN auto square_of_move(Index k) const { return (running + 1)[k] - running[k]; }
  template <class Index>
  GJ_FN auto squares_around(Index k) const {
    return (running + (reach + 1))[k] - (running + -reach)[k] - square_of_move(k);
  }

  template <class Index>
  GJ_FN auto lesson(Index i) const {
    return min(squares[i], like(squares[i], kCut * kCut)) * (T(1) / kWinsorisedVariance);
  }

  GJ_FN void teach(Team& team, double* evidence, T earlier_scale) const {
    const T others = T(1) / T(n - 1), total = running[n];
    const auto clustering = team.sums(n, [&](auto k) {
      const auto own = square_of_move(k), rest = (total - own) * others;
      const auto gap = squares_around(k) / neighbours(k) - rest;
      return values(gap * (own - rest), square(gap));
    });
    Values<T, 3> late{};
    if (day.zeros > 0) {
      late = team.sums(width, [&](auto i) {
        const auto after_zero = skipped[i] > T(0) ? like(x[i], T(1)) : T(0);
        return values(after_zero, after_zero * squares[i], skipped[i]);
      });
    }
    team.once([&] {
      const T prompt = T(n) - late[0], prompt_squares = total - late[1];
      double* tally = evidence + 2 * width;
      tally[kCatchUp] += (late[1] * prompt - (late[0] - catch_up * late[2]) * prompt_squares) / T(n);
      tally[kCatchUpWeight] += late[2] * prompt_squares / T(n);
      tally[kClustering] += clustering[0];
      tally[kClusteringWeight] += clustering[1];
      if (earlier_scale > T(0)) {
        tally[kUnrest] += min(square(log(against_today(earlier_scale))), T(2));
        tally[kUnrestWeight] += 1;
      }
    });
    double* counts = evidence + width;
    team.each(width, [&](int i) { evidence[i] += lesson(i) * variance[i], counts[i] += x[i] == x[i] ? 1.0 : 0.0; });
  }

  // In the units of the returns.
  GJ_FN T plain_scale() const { return scale * day.largest; }
  GJ_FN T against_today(T plain) const { return max(min(plain / plain_scale(), T(1e3)), T(1e-3)); }
};

}  // namespace gj
