// Keeps, in one pass over ticks in file order, the last price of each grid interval.
//
// A visit is a run of one symbol's ticks that stays in one stretch of trading and never goes back
// in time. Other symbols' ticks may lie between them, so ordered files have one visit a day.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct ThinTicks {
  const int* symbols;
  const i64* stamps;
  const double* prices;
  // For each stretch: it holds the stamps in [low, high), and its grid starts at the anchor.
  const i64* lows;
  const i64* highs;
  const i64* opens;
  const i64* closes;
  const i64* anchors;
  const i64* first_columns;
  int* kept_visits;
  int* kept_columns;
  i64* kept_times;
  double* kept_prices;
  int* visit_stretches;
  int* visit_firsts;  // the last of the ticks that have the visit's first stamp
  int* visit_lasts;
  int* latest;  // for each symbol: its latest visit and kept price; -1 on entry
  i64* counts;  // in the order of Count
  i64 ticks;
  i64 stretches;
  i64 every;
  i64 after;  // from a stamp to the time of its price: a bar's close is at the bar's end

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] { thin(); });
  }

 private:
  enum Count { kKept, kVisits, kMissing, kNotPositive, kOutside, kRepeated, kCounts };

  // The last stretch that starts at or before the stamp, or else the first.
  GJ_FN int find(i64 stamp) const {
    int found = 0;
    for (int span = int(stretches); span > 1;) {
      const int half = span / 2;
      found += lows[found + half] <= stamp ? half : 0;
      span -= half;
    }
    return found;
  }

  GJ_FN bool usable(double price) const { return price > 0 && price < infinity<double>(); }

  GJ_FN void thin() const {
    int count[kCounts] = {};
    int stretch = 0;
    i64 from = 0, until = 0;  // the stamps for which `find` gives `stretch`
    for (int i = 0; i < ticks;) {
      const i64 stamp = stamps[i];
      if (!usable(prices[i])) {
        count[kNotPositive] += prices[i] <= 0;
        count[kMissing] += !(prices[i] <= 0);
        ++i;
        continue;
      }
      if (stamp < from || stamp >= until) {
        stretch = find(stamp);
        from = lows[stretch];
        until = stretch + 1 < stretches ? lows[stretch + 1] : highs[stretch];
      }
      if (stamp < from || stamp >= highs[stretch]) {
        ++count[kOutside];
        ++i;
      } else {
        i = take_run(i, stretch, count);
      }
    }
    for (int k = 0; k < kCounts; ++k) counts[k] = count[k];
  }

  // Takes tick i and those right after it that continue its visit. Returns the next tick.
  GJ_FN int take_run(int i, int stretch, int (&count)[kCounts]) const {
    const int symbol = symbols[i];
    int visit = latest[2 * symbol], slot = latest[2 * symbol + 1];
    i64 stamp = stamps[i], previous = visit < 0 ? 0 : stamps[visit_lasts[visit]];
    if (visit < 0 || visit_stretches[visit] != stretch || stamp < previous) {
      visit = count[kVisits]++;
      visit_stretches[visit] = stretch;
      visit_firsts[visit] = i;
      slot = -1;
      previous = stamp - 1;
    }
    const i64 high = highs[stretch], open = opens[stretch], close = closes[stretch];
    const i64 anchor = anchors[stretch] - first_columns[stretch] * every;
    int column = slot < 0 ? -1 : kept_columns[slot];
    i64 edge = slot < 0 ? open : anchor + (column + 1) * every;  // where that column ends
    do {
      if (stamp == previous) {
        ++count[kRepeated];
        if (stamp == stamps[visit_firsts[visit]]) visit_firsts[visit] = i;
      }
      const i64 time = stamp + after, inside = time < close ? time : close;
      if (inside > edge) {
        const bool is_next = slot >= 0 && inside <= edge + every;
        column = is_next ? column + 1 : column_of(inside - anchor);
        edge = is_next ? edge + every : anchor + (column + 1) * every;
        slot = count[kKept]++;
        kept_visits[slot] = visit;
        kept_columns[slot] = column;
      }
      if (slot >= 0) {  // a tick at the very open ends no interval
        kept_times[slot] = time;
        kept_prices[slot] = prices[i];
      }
      previous = stamp;
      if (++i == ticks) break;
      stamp = stamps[i];
    } while (symbols[i] == symbol && stamp >= previous && stamp < high && usable(prices[i]));
    visit_lasts[visit] = i - 1;
    latest[2 * symbol] = visit;
    latest[2 * symbol + 1] = slot;
    return i;
  }

  // Exact, as both numbers are far below 2^53, and several times quicker than integer division.
  GJ_FN int column_of(i64 elapsed) const { return int(double(elapsed - 1) / double(every)); }
};
GJ_KERNEL(ThinTicks)

}  // namespace gj
