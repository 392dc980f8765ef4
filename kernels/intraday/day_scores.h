// The squared normal score of each move of a fitted day. engine/intraday/day_scores.py is the same
// in NumPy, with the reasons. Here a cheap bound comes first, so few scores need working out.
#pragma once

#include "intraday/day_fit.h"

namespace gj {

template <class T>
struct DayScores {
  static constexpr T kLargestRatio = T(1e30), kLargestSize = T(14), kLowestPast = T(0.02);
  static constexpr T kGivenBack = T(0.99), kLookBackCost = T(5);

  DayFit<T>& fit;
  T clustering, unrest;
  bool look_back;
  // The fit's buffers are used again, so the day can teach nothing afterwards. All go by move.
  Buffer<T> ratio{}, slots{}, sizes = fit.squares, scores = fit.x;
  T yesterday = T(0), inherited = T(0);
  int span = kReachesBack * fit.reach;

  // Returns the largest. Those of `scores` that reach the bar are exact; the others stay below it.
  GJ_FN T work_out(Team& team, bool in_profile, T earlier_scale, T bar) {
    const int n = fit.n;
    yesterday = earlier_scale > T(0) ? fit.against_today(earlier_scale) : T(1);
    inherited = min(T(2.5) / (unrest * T(span)), T(1));
    either_way(fit.day.zeros > 0, [&](auto zeros) { standardise(team, in_profile, zeros); });
    ratio = fit.skipped;
    if (n < fit.width) {
      ratio = fit.lead, slots = fit.skipped;
      fit.by_move(team, ratio, [&](auto i) { return fit.skipped[i]; });
      fit.by_move(team, slots, [](auto i) { return position<T>(i); });
    }
    either_way(look_back, [&](auto back) { team.fill(scores, n, [&](auto k) { return bound(k, back); }); });

    const int likely = near_largest(team);
    const T least = min(min(score_of(likely), scores[likely]), bar);
    team.each(n, [&](int k) {
      if (__builtin_expect(scores[k] >= least, 0)) scores[k] = score_of(k);
    });
    return team.max(n, [&](auto k) { return scores[k]; });
  }

  GJ_FN int slot_of(int k) const { return fit.n < fit.width ? int(slots[k]) : k; }

  // Leaves in `skipped` each squared ratio to the day's scale, with its move's sign, and in `weight`
  // the most that the tick allows.
  template <class Zeros>
  GJ_FN void standardise(Team& team, bool in_profile, Zeros zeros) const {
    const T catch_up = fit.catch_up, unseen = min(T(1), catch_up * (T(1) + T(2) * catch_up)) - catch_up;
    const T leverage = T(1) / fit.information, per_scale = T(1) / fit.scale, own_share = T(in_profile);
    team.fill(fit.skipped, fit.width, [&](auto i) {
      auto shape = T(1) + square(fit.lead_at(i, zeros)) * leverage;
      if constexpr (Zeros::holds) shape += unseen * fit.skipped[i];
      const auto without = max(T(1) - own_share * fit.doubt[i] * (fit.lesson(i) - T(1)), like(shape, T(0.5)));
      const auto move = max(min(fit.residual(i, zeros) * per_scale, like(shape, T(1e15))), like(shape, T(-1e15)));
      return move * abs(move) / (shape * without);
    });
    if (look_back) {
      fit.add_up_by_move(team, sizes, span, 0, [&](auto i) {
        const auto size = abs(fit.residual(i, zeros)) * per_scale;
        return T(kSizeToDeviation) * fit.unrounded(i, zeros) * min(size, like(size, kLargestSize));
      });
    }
    if constexpr (Zeros::holds) {
      const T half_tick = fit.day.tick / T(2);
      team.fill(fit.weight, fit.width, [&](auto i) { return square(fit.residual(i, zeros) / (half_tick * fit.weight[i])); });
    }
  }

  // The sum of the sizes in the span before a move, and their number, both with yesterday's part.
  template <class Index>
  GJ_FN auto past(Index k) const {
    const auto whole = like(position<T>(k), T(span)), today = min(position<T>(k), whole);
    const auto lent = inherited * (whole - today);
    return values(sizes[k] - (sizes + -span)[k] + lent * yesterday, today + lent);
  }

  // A score is below its ratio, and all that `score_of` adds can only lower it.
  template <class Index, class Back>
  GJ_FN auto bound(Index k, Back) const {
    const auto count = fit.neighbours(k), own = abs(ratio[k]);
    const auto level = (T(1) - clustering) * count + clustering * fit.squares_around(k);
    if constexpr (!Back::holds) return own * (count / level);
    else {
      const auto before = past(k);
      const auto behind = own * square(before[1] / max(before[0], kLowestPast * before[1]));
      return max(behind - kLookBackCost, own * (count / (kGivenBack * level)));
    }
  }

  // The low bits of each bound make way for its position.
  GJ_FN int near_largest(Team& team) const {
    using Word = Bits<T>;
    const Word low = (Word(2) << (31 - leading_zeros(fit.n))) - 1;
    const T best = team.max(fit.n, [&](auto k) {
      using V = decltype(+scores[k]);
      return bit_cast<V>((bit_cast<Bits<V>>(scores[k]) & ~low) | position<Word>(k));
    });
    return min(int(bit_cast<Word>(best) & low), fit.n - 1);
  }
  GJ_FN static int leading_zeros(int count) { return 31 + 127 - int(bit_cast<u32>(float(count)) >> 23); }

  GJ_FN static T normal_score(T ratio, T most, T doubt) {
    const T freedom = T(1) / doubt;
    return max(freedom - T(0.5), T(0.5) * freedom) * log(T(1) + min(ratio, most) * doubt);
  }

  GJ_FN T score_of(int k) const {
    const int n = fit.n, slot = slot_of(k);
    const T own = abs(ratio[k]), most = fit.day.zeros > 0 ? min(fit.weight[slot], kLargestRatio) : kLargestRatio;
    const T per_neighbour = clustering / fit.neighbours(k), slot_doubt = fit.doubt[slot];
    T level = T(1) - clustering + per_neighbour * fit.squares_around(k);
    T doubt = per_neighbour + (T(1) - clustering) / T(n - 1) + slot_doubt;
    const int close = (9 * fit.reach + 10) / 20, last = min(k + close, n - 1);
    const T roughness = clustering * unrest / sqrt(T(n));
    T recent = T(0);
    if (look_back) {
      recent = sizes[k] - sizes[k - close];
      const T around = (recent + sizes[last + 1] - sizes[k + 1]) / T(min(k, close) + last - k);
      level = max(kGivenBack * level, square(T(5) * max(around - T(1.25), T(0))));
      doubt += roughness;
    }
    const T both_sides = normal_score(own / level, most, doubt);
    if (!look_back) return both_sides;

    const auto before = past(k);
    T deviation = max(before[0] / before[1], kLowestPast);
    if (own / square(deviation) - kLookBackCost <= both_sides) return both_sides;
    recent += T(max(close - k, 0)) * deviation;
    if (k > 0 && (ratio[k] > T(0)) == (ratio[k - 1] > T(0))) recent -= T(0.25) * (sizes[k] - sizes[k - 1]);
    const T response = (T(0.25) + T(1.2) * square(square(clustering))) * T(n) / T(78);
    deviation += response * max(recent / T(close) - T(1.25) * deviation, T(0));
    doubt = T(1.15) / before[1] + slot_doubt + roughness * unrest;
    return max(both_sides, normal_score(own / square(deviation), most, doubt) - kLookBackCost);
  }
};

}  // namespace gj
