// Takes a run of one asset's days through the robust test: to learn from them, to test them, or,
// if causal, to test each with what the days before it taught.
#pragma once

#include "intraday/day_fit.h"

namespace gj {

template <class T>
struct RobustSweep {
  const T* returns;         // [rows, width]
  const i64* bounds;        // [items + 1]: each item's rows
  const i64* asset;         // [items]
  const double* known;      // [assets, 2 width + kTallies]: evidence so far
  const double* priors;     // [priors, 2, width]: borrowed variances and their doubt
  const i64* prior_of_row;  // [rows]
  const double* borrowed;   // [rows]: how many days the prior counts for
  const double* bars;       // [width + 1]: by number of moves, the squared score that is a hit
  double* learned;          // [items, 2 width + kTallies], or null; includes `known` if causal
  double* days;             // [3, rows]: moves, largest squared score, hits; null for no test
  i64* hit_slots;           // [rows, capacity]
  double* hit_scores;       // [rows, capacity]
  i64 rows;
  i64 width;
  i64 capacity;
  i64 causal;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    const int slots = int(width), size = 2 * slots + kTallies;
    const Buffer<T> variance = scratch.take<T>(width), doubt = scratch.take<T>(width);
    DayFit<T> fit(scratch, width);
    const double* evidence = known + asset[item] * size;
    double* lessons = learned ? learned + item * size : nullptr;
    if (lessons) team.each(size, [&](int i) { lessons[i] = causal ? evidence[i] : 0.0; });
    if (causal) evidence = lessons;

    const double* tally = evidence + 2 * slots;
    for (i64 row = bounds[item]; row < bounds[item + 1]; ++row) {
      if (causal || row == bounds[item]) blend(team, evidence, row, variance, doubt);
      const T catch_up = slope(tally + kCatchUp, T(0.5), T(20), T(1));
      if (!fit.fit(team, returns + row * width, slots, variance, doubt, catch_up)) continue;
      team.prefetch(returns + (row + 1) * width, min(slots * int(sizeof(T)), 4096));
      const T clustering = slope(tally + kClustering, T(0.8), T(20), T(0.9)), bar = days ? T(bars[fit.n]) : T(0);
      if (lessons) fit.teach(team, lessons, slots);
      if (days) report(team, fit, fit.score(team, doubt, clustering, !causal, bar), bar, row);
    }
  }

  GJ_FN static T slope(const double* sums, T guess, T guess_weight, T most) {
    return min(max((T(sums[0]) + guess * guess_weight) / (T(sums[1]) + guess_weight), T(0)), most);
  }

  GJ_FN void blend(Team& team, const double* evidence, i64 row, Buffer<T> variance, Buffer<T> doubt) const {
    const int slots = int(width);
    const double* prior = priors + prior_of_row[row] * 2 * width;
    const T lent = T(borrowed[row]);
    team.each(slots, [=](int i) {
      const T count = T(evidence[slots + i]), flat = max(T(1) - count - lent, T(0));
      const T share = T(1) / (count + lent + flat);
      variance[i] = max((T(evidence[i]) + lent * T(prior[i]) + flat) * share, T(1e-4));
      doubt[i] = (count + lent * lent * T(prior[slots + i]) + flat) * share * share;
    });
  }

  GJ_FN void report(Team& team, const DayFit<T>& fit, int count, T bar, i64 row) const {
    const Buffer<T> scores = fit.lead, slots = fit.local;
    const T top = team.max(count, [=](auto k) { return scores[k]; });
    const int hits = team.compact(
        count, [=](int k) { return scores[k] >= bar; },
        [&](int k, int rank) {
          if (rank >= capacity) return;
          hit_slots[row * capacity + rank] = i64(slots[k]);
          hit_scores[row * capacity + rank] = scores[k];
        });
    team.once([&] { days[row] = fit.n, days[rows + row] = top, days[2 * rows + row] = hits; });
  }
};

GJ_KERNEL(RobustSweep)

}  // namespace gj
