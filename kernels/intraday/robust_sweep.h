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
  double* learned;          // [runs, 2 width + kTallies] unless only testing; includes `known` if causal
  double* days;             // [2, rows]: moves, largest squared score; if testing
  double* ends;             // [2, runs]: the number of hits, and the last day's scale
  double* hits;             // [places, 3]: flat position in `returns`, squared score, return
  const i64* places;        // [runs + 1]: each run's part of `hits`; null for no list
  i64 runs;
  i64 width;
  i64 reach;  // of a day with a move in every slot
  i64 causal;
  i64 look_back;
  i64 testing;

  GJ_FN void operator()(Team& team, i64 run, Scratch scratch) const {
    const int item = int(run), slots = int(width), size = 2 * slots + kTallies;
    DayFit<T> fit(scratch, slots, int(reach));
    const double* evidence = known + asset[item] * size;
    const bool learning = causal || !testing;
    double* lessons = learning ? learned + run * size : nullptr;
    if (learning) team.each(size, [&](int i) { lessons[i] = causal ? evidence[i] : 0.0; });
    if (causal) evidence = lessons;

    // What is seldom read stays out of a GPU's registers.
    struct Progress {
      T catch_up, clustering, unrest, earlier_scale, scale, bar;
      int hits, first, end, earliest;
    };
    Progress& now = scratch.take<Progress>(1)[0];
    const auto consult = [&](i64 row) {
      blend(team, fit, evidence, rough && !testing ? rough + asset[item] * 2 * width : nullptr, row);
      team.once([&] {
        const double* tally = evidence + 2 * slots;
        now.catch_up = slope(tally + kCatchUp, T(0.5), T(20), T(1));
        now.clustering = slope(tally + kClustering, T(0.8), T(20), T(0.9));
        now.unrest = slope(tally + kUnrest, T(0.1), T(4), T(2));
      });
    };
    // A run that goes on from another first goes back into it, for the last day's scale.
    const bool goes_on = item > 0 && asset[item - 1] == asset[item];
    team.once([&] {
      now.earlier_scale = goes_on ? T(0) : T(scales[asset[item]]), now.hits = 0;
      now.first = int(bounds[item]), now.end = int(bounds[item + 1]), now.earliest = int(bounds[item - goes_on]);
    });
    if (!causal && now.first < now.end) consult(now.first);
    for (int row = now.first - (goes_on && look_back); row < now.end;) {
      if (causal) consult(row);
      const bool is_testable = fit.fit(team, returns + row * width, now.catch_up);
      team.prefetch(returns + (row + 1) * width, min(slots * int(sizeof(T)), 4096));
      team.once([&] {
        now.scale = is_testable && look_back ? fit.plain_scale() : now.earlier_scale;
        now.bar = testing && places ? T(bars[fit.day.moves]) : infinity<T>();
      });
      T top = not_a_number<T>();
      int found = 0;
      if (is_testable && row >= now.first) {
        if (learning) fit.teach(team, lessons, now.earlier_scale);
        if (testing) {
          DayScores<T> test{fit, now.clustering, now.unrest, look_back != 0};
          top = test.work_out(team, !causal, now.earlier_scale, now.bar);
          if (top >= now.bar) found = list(team, test, now.bar, row, item, now.hits);
        }
      }
      team.once([&] {
        now.earlier_scale = now.scale, now.hits += found;
        if (testing && row >= now.first) days[row] = is_testable ? fit.n : 0, days[bounds[runs] + row] = top;
      });
      row = row >= now.first ? row + 1 : is_testable || row == now.earliest ? now.first : row - 1;
    }
    if (testing) team.once([&] { ends[item] = now.hits, ends[runs + item] = now.earlier_scale; });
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
        squares[i] += square(T(guess[i])) / (count + T(1e-30)), counts[i] += count;  // no count, no sum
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

  GJ_FN int list(Team& team, const DayScores<T>& test, T bar, i64 row, int item, int earlier) const {
    return team.compact(
        test.fit.n, [&](int k) { return test.exact_score(k) >= bar; },
        [&](int k, int rank) {
          const i64 place = places[item] + earlier + rank;
          if (place >= places[item + 1]) return;
          const i64 at = row * width + test.slot_of(k);
          double* hit = hits + 3 * place;
          hit[0] = double(at), hit[1] = test.exact_score(k), hit[2] = returns[at];
        });
  }
};

GJ_KERNEL(RobustSweep)

}  // namespace gj
