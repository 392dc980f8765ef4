// Takes a run of one asset's days through the robust test: to learn from them, to test them, or,
// if causal, to test each with what the days before it taught.
#pragma once

#include "intraday/day_scores.h"

namespace gj {

template <class T>
struct RobustSweep {
  const T* returns;         // [rows, width]
  const i64* bounds;        // [runs + 1]: each run's rows
  const i64* asset;         // [runs]
  const double* known;      // [assets, 2 width + kTallies]: evidence so far
  const double* rough;      // [assets, 2, width]: RoughProfile's totals, to count as evidence; or null
  const double* scales;     // [assets]: that of the last day before these rows, or 0
  const double* priors;     // [priors, 2, width]: borrowed variances and their doubt
  const i64* prior_of_row;  // [rows], or null if nothing is borrowed
  const double* borrowed;   // [rows]: how many days the prior counts for
  const double* bars;       // [width + 1]: by number of moves, the squared score that is a hit
  double* learned;          // [runs, 2 width + kTallies], or null; includes `known` if causal
  double* days;             // [2, rows]: moves, largest squared score; null for no test
  double* ends;             // [2, runs]: the number of hits, and the last day's scale
  double* hits;             // [places, 3]: flat position in `returns`, squared score, return
  const i64* places;        // [runs + 1]: each run's part of `hits`; null for no list
  i64 runs;
  i64 width;
  i64 causal;
  i64 look_back;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const int slots = int(width), size = 2 * slots + kTallies;
    DayFit<T> fit(scratch, slots);
    const double* evidence = known + asset[item] * size;
    double* lessons = learned ? learned + item * size : nullptr;
    if (lessons) team.each(size, [&](int i) { lessons[i] = causal ? evidence[i] : 0.0; });
    if (causal) evidence = lessons;

    // A run that goes on from another first goes back into it, for the last day's scale.
    const i64 first = bounds[item];
    const bool goes_on = item > 0 && asset[item - 1] == asset[item];
    T earlier_scale = goes_on ? T(0) : T(scales[asset[item]]), catch_up{}, clustering{}, unrest{};
    bool is_current = false;
    int count = 0;
    for (int day = goes_on && look_back ? -1 : 0; first + day < bounds[item + 1];) {
      const i64 row = first + day;
      if (!is_current) {
        const double* tally = evidence + 2 * slots;
        blend(team, fit, evidence, rough ? rough + asset[item] * 2 * width : nullptr, row);
        catch_up = slope(tally + kCatchUp, T(0.5), T(20), T(1));
        clustering = slope(tally + kClustering, T(0.8), T(20), T(0.9));
        unrest = slope(tally + kUnrest, T(0.1), T(4), T(2));
        is_current = !causal;
      }
      const bool is_testable = fit.fit(team, returns + row * width, catch_up);
      team.prefetch(returns + (row + 1) * width, min(slots * int(sizeof(T)), 4096));
      if (day >= 0) {
        T top = not_a_number<T>();
        if (is_testable && lessons) fit.teach(team, lessons, earlier_scale);
        if (is_testable && days) {
          DayScores<T> test{fit, clustering, unrest, look_back != 0};
          const T bar = places ? T(bars[fit.n]) : infinity<T>();
          top = test.work_out(team, !causal, earlier_scale, bar);
          if (places && top >= bar) count += list(team, test, bar, row, places[item] + count, places[item + 1]);
        }
        if (days) team.once([&] { days[row] = fit.day.moves, days[bounds[runs] + row] = top; });
      }
      if (is_testable && look_back) earlier_scale = fit.plain_scale();
      day = day >= 0 ? day + 1 : is_testable || row == bounds[item - 1] ? 0 : day - 1;
    }
    if (days) team.once([&] { ends[item] = count, ends[runs + item] = earlier_scale; });
  }

  GJ_FN static T slope(const double* sums, T guess, T guess_weight, T most) {
    return min(max((T(sums[0]) + guess * guess_weight) / (T(sums[1]) + guess_weight), T(0)), most);
  }

  GJ_FN void blend(Team& team, DayFit<T>& fit, const double* evidence, const double* guess, i64 row) const {
    const int slots = int(width);
    const Buffer<T> squares = fit.variance, counts = fit.doubt;
    team.each(slots, [=](int i) { squares[i] = T(evidence[i]), counts[i] = T(evidence[slots + i]); });
    if (guess) {
      team.each(slots, [=](int i) {
        const T count = T(guess[slots + i]);
        if (count > T(0)) squares[i] += square(T(guess[i])) / count, counts[i] += count;
      });
    }
    const double* prior = priors + (prior_of_row ? prior_of_row[row] : 0) * 2 * width;
    const T lent = prior_of_row ? T(borrowed[row]) : T(0);
    team.each(slots, [=](int i) {
      const T flat = max(T(1) - counts[i] - lent, T(0)), share = T(1) / (counts[i] + lent + flat);
      squares[i] = max((squares[i] + lent * T(prior[i]) + flat) * share, T(1e-4));
      counts[i] = (counts[i] + lent * lent * T(prior[slots + i]) + flat) * share * share;
    });
    fit.weighs_profile = false;
  }

  GJ_FN int list(Team& team, const DayScores<T>& test, T bar, i64 row, i64 place, i64 end) const {
    return team.compact(
        test.fit.n, [&](int k) { return test.scores[k] >= bar; },
        [&](int k, int rank) {
          if (place + rank >= end) return;
          const i64 at = row * width + test.slot_of(k);
          double* hit = hits + 3 * (place + rank);
          hit[0] = double(at), hit[1] = test.scores[k], hit[2] = returns[at];
        });
  }
};

GJ_KERNEL(RobustSweep)

}  // namespace gj
