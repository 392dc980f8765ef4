// The squared normal score of each move of a fitted day. engine/intraday/day_scores.py is the same
// in NumPy, with the reasons. Here a cheap bound comes first, so few scores need working out.
#pragma once

#include "intraday/day_fit.h"

namespace gj {

template <class T>
struct DayScores {
  static constexpr T kLargestRatio = T(1e30), kLargestSize = T(14), kLowestPast = T(0.02);
  static constexpr T kGivenBack = T(0.99), kLookBackCost = T(6), kShock = T(27), kNegligible = T(1e-30);

  DayFit<T>& fit;
  const T &clustering, &unrest;
  bool look_back;
  // The fit's buffers are used again, so the day can teach nothing afterwards. All go by move.
  Buffer<T> ratio = fit.skipped, slots = fit.lead, sizes = fit.squares, scores = fit.x;
  T yesterday = T(0), inherited = T(0);
  bool has_shock = false;  // or may have
  int span = kReachesBack * fit.reach;

  // Returns the largest. `scores` starts as bounds. From the largest down, each that could be the
  // largest score or reach the bar gives way to minus its exact score.
  GJ_FN T work_out(Team& team, bool in_profile, T earlier_scale, const T& bar) {
    const int n = fit.n;
    yesterday = earlier_scale > T(0) ? fit.against_today(earlier_scale) : T(1);
    inherited = min(T(6) / (unrest * T(span)), T(1));
    either_way(fit.day.zeros > 0, [&](auto zeros) { standardise(team, in_profile, zeros); });
    if (n < fit.width) {
      fit.by_move(team, slots, [&](auto i) { return ratio[i]; });
      team.fill(ratio, n, [&](auto k) { return slots[k]; });
      fit.by_move(team, slots, [](auto i) { return position<T>(i); });
    }
    either_way(look_back, [&](auto back) { team.fill(scores, n, [&](auto k) { return bound(k, back); }); });

    Candidate next = likeliest(team);
    has_shock = look_back && next.bound > T(0.99) * (kShock - kLookBackCost);
    T largest = T(0);
#pragma unroll 1
    do {
      team.forget(fit.n), team.forget(fit.reach), team.forget(span);
      const T found = score_of(team, next.move);
      team.once([&] { scores[next.move] = -max(found, kNegligible); });
      largest = max(largest, found);
      next = likeliest(team);
    } while (next.bound >= max(min(largest, bar), kNegligible));
    return largest;
  }

  GJ_FN T exact_score(int k) const { return -scores[k]; }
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
      fit.add_up_by_move(team, sizes, span + 1, 0, [&](auto i) {
        auto size = min(abs(fit.residual(i, zeros)) * per_scale, like(fit.x[i], kLargestSize));
        if constexpr (Zeros::holds) size += (T(1) - fit.unrounded(i, zeros)) * (abs(fit.drift * fit.lead[i]) * per_scale - size);
        return T(kSizeToDeviation) * size;
      });
    }
    if constexpr (Zeros::holds) {
      const T half_tick = fit.day.tick / T(2);
      team.fill(fit.weight, fit.width, [&](auto i) { return square(fit.residual(i, zeros) / (half_tick * fit.weight[i])); });
    }
  }

  // The sum of the sizes in the span before the last move, and their number, both with yesterday's part.
  template <class Index>
  GJ_FN auto past(Index k) const {
    const auto whole = like(position<T>(k), T(span)), today = min(max(position<T>(k) - T(1), like(whole, T(0))), whole);
    const auto lent = inherited * (whole - today);
    return values((sizes + -1)[k] - (sizes + (-1 - span))[k] + lent * yesterday, today + lent);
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

  struct Candidate {
    int move;
    T bound;  // at least as large as any that is left
  };

  // The low bits of each bound make way for its position.
  GJ_FN Candidate likeliest(Team& team) const {
    using Word = Bits<T>;
    const Word low = (Word(2) << ((bit_cast<u32>(float(fit.width)) >> 23) - 127)) - 1;
    const Word best = bit_cast<Word>(team.max(fit.n, [&](auto k) {
      using V = decltype(+scores[k]);
      return bit_cast<V>((bit_cast<Bits<V>>(scores[k]) & ~low) | position<Word>(k));
    }));
    return {min(int(best & low), fit.n - 1), bit_cast<T>(best | low)};
  }

  GJ_FN static T normal_score(T ratio, T most, T doubt) {
    const T freedom = T(1) / doubt;
    return max(freedom - T(0.5), T(0.5) * freedom) * log(T(1) + min(ratio, most) * doubt);
  }

  template <class Index>
  GJ_FN auto mean_past(Index k) const {
    const auto before = past(k);
    return max(before[0] / before[1], like(before[0], kLowestPast));
  }

  template <class Index>
  GJ_FN auto is_shock(Index k) const { return abs(ratio[k]) >= kShock * square(mean_past(k)); }

  GJ_FN T burst(Team& team, int k, int close) const {
    const int from = max(k - max(fit.n / 5, close), 0);
    const T earliest = team.min(k - from, [&](auto i) { return is_shock(i + from) ? position<T>(i + from) : T(k); });
    if (earliest >= T(k)) return T(0);
    const int first = int(earliest);
    const int start = max(first + 1, k - close), last = min(k + close, fit.n - 1);
    const T around = (sizes[k] - sizes[start] + sizes[last + 1] - sizes[k + 1]) / T(max(last - start, 1));
    return T(10) * max(around - T(1.15) * min(mean_past(first), T(1)), T(0));
  }

  GJ_FN T score_of(Team& team, int k) const {
    const int n = fit.n, slot = slot_of(k), close = (9 * fit.reach + 10) / 20;
    const T own = abs(ratio[k]), most = fit.day.zeros > 0 ? min(fit.weight[slot], kLargestRatio) : kLargestRatio;
    const T per_neighbour = clustering / fit.neighbours(k), slot_doubt = fit.doubt[slot];
    const T level = T(1) - clustering + per_neighbour * fit.squares_around(k);
    const T doubt = per_neighbour + (T(1) - clustering) / T(n - 1) + slot_doubt;
    const T guard = has_shock ? burst(team, k, close) : T(0), roughness = look_back ? T(0.8) * clustering * unrest / sqrt(T(n)) : T(0);
    const T both_sides = normal_score(own / max(look_back ? kGivenBack * level : level, square(guard)), most, doubt + roughness);
    if (!look_back) return both_sides;

    const T usual = mean_past(k);
    if (own - kLookBackCost * square(usual) <= both_sides * square(usual)) return both_sides;
    const T response = (T(0.2) + square(square(clustering))) * sqrt(T(n) / T(78));
    const bool same_way = k > 0 && (ratio[k] > T(0)) == (ratio[k - 1] > T(0));
    T recent = sizes[k] - sizes[k - close] + T(max(close - k, 0)) * usual;
    if (same_way) recent -= T(0.75) * (sizes[k] - sizes[k - 1]);
    T deviation = max(usual + response * max(recent / T(close) - T(1.25) * usual, T(0)), guard);
    if (same_way && has_shock && is_shock(k - 1)) deviation = min(deviation, (T(1) + response) * usual);
    const T count = past(k)[1], borrowed = T(1) - T(min(max(k - 1, 0), span)) / count;
    const T past_doubt = T(0.8) / count + unrest * (square(square(square(borrowed))) + T(5) * roughness) + slot_doubt +
                         clustering * T(n) * T(1.0 / 31200);
    return max(both_sides, normal_score(own / square(deviation), most, past_doubt) - kLookBackCost);
  }
};

}  // namespace gj
