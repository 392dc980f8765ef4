// Keeps, in one pass over ticks in file order, the last price of each grid interval.
//
// A visit is a run of one symbol's ticks that stays in one stretch of trading and never goes back
// in time. Other symbols' ticks may lie between them, so an ordered file has one visit a day.
// A strip is a run of kept prices exactly one interval apart, which need no label of their own.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct ThinTicks {
  const int* symbols;
  const i64* stamps;
  const double* prices;
  // For each stretch: it holds the stamps in [low, high), and its column 0 would start at the
  // origin. All are on the clock of the stamps, which for bars is not that of their closes.
  const i64* lows;
  const i64* highs;
  const i64* opens;
  const i64* closes;
  const i64* origins;
  int* visit_stretches;
  int* visit_firsts;
  int* visit_ties;  // the last of the ticks that have the visit's first stamp
  int* visit_lasts;
  int* strip_visits;
  int* strip_columns;
  int* strip_lengths;
  i64* strip_stamps;
  double* kept;  // the prices of the strips, one strip after another
  int* latest;   // for each symbol: its latest visit, strip and kept price; -1 on entry
  i64* counts;   // in the order of Count
  i64 ticks;
  i64 stretches;
  i64 every;

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] { thin(); });
  }

 private:
  enum Count { kVisits, kStrips, kKept, kMissing, kNotPositive, kOutside, kRepeated, kCounts };
  using Counts = int[kCounts];
  static constexpr int kBlock = 32;  // ticks checked at a time, without a branch, so as SIMD

  GJ_FN void thin() const {
    Counts count = {};
    int stretch = 0;
    i64 from = 0, until = 0;  // the stamps for which `find` gives `stretch`
    for (int i = 0; i < ticks;) {
      const i64 stamp = stamps[i];
      if (stamp < from || stamp >= until) {
        stretch = find(stamp);
        from = lows[stretch];
        until = stretch + 1 < stretches ? lows[stretch + 1] : highs[stretch];
      }
      if (!usable(i)) {
        count[kNotPositive] += prices[i] <= 0;
        count[kMissing] += !(prices[i] <= 0);
        ++i;
      } else if (stamp < from || stamp >= highs[stretch]) {
        ++count[kOutside];
        ++i;
      } else {
        const int end = end_of_run(i, highs[stretch], count);
        join_visit(i, end, stretch, count);
        keep_run(i, end, stretch, count);
        i = end;
      }
    }
    GJ_UNROLL
    for (int k = 0; k < kCounts; ++k) counts[k] = count[k];
  }

  // The last stretch that starts at or before the stamp, or else the first.
  GJ_FN int find(i64 stamp) const {
    int found = 0;
    for (int span = int(stretches); span > 1; span -= span / 2) {
      found += lows[found + span / 2] <= stamp ? span / 2 : 0;
    }
    return found;
  }

  GJ_FN bool usable(i64 i) const { return (prices[i] > 0) & (prices[i] < infinity<double>()); }

  // The first tick after `first` that does not continue its visit.
  GJ_FN int end_of_run(int first, i64 high, Counts& count) const {
    const int symbol = symbols[first];
    const auto continues = [&](i64 i) -> bool {
      return (symbols[i] == symbol) & (stamps[i] >= stamps[i - 1]) & (stamps[i] < high) & usable(i);
    };
    i64 end = first + 1;
    if (end == ticks || symbols[end] != symbol) return int(end);
    for (; end + kBlock <= ticks; end += kBlock) {
      int passed = 0, repeated = 0;
      for (int k = 0; k < kBlock; ++k) {
        passed += continues(end + k);
        repeated += stamps[end + k] == stamps[end + k - 1];
      }
      if (passed < kBlock) break;
      count[kRepeated] += repeated;
    }
    for (; end < ticks && continues(end); ++end) count[kRepeated] += stamps[end] == stamps[end - 1];
    return int(end);
  }

  // Adds the run to its symbol's latest visit, or starts a new one.
  GJ_FN void join_visit(int first, int end, int stretch, Counts& count) const {
    int* const state = latest + 3 * i64(symbols[first]);
    int visit = state[0];
    const i64 stamp = stamps[first], previous = visit < 0 ? 0 : stamps[visit_lasts[visit]];
    const bool is_new = visit < 0 || visit_stretches[visit] != stretch || stamp < previous;
    if (is_new) {
      state[0] = visit = count[kVisits]++;
      state[1] = state[2] = -1;
      visit_stretches[visit] = stretch;
      visit_firsts[visit] = first;
    }
    count[kRepeated] += !is_new && stamp == previous;
    if (is_new || (stamp == previous && stamp == stamps[visit_firsts[visit]])) {
      while (first + 1 < end && stamps[first + 1] == stamp) ++first;
      visit_ties[visit] = first;
    }
    visit_lasts[visit] = end - 1;
  }

  GJ_FN void keep_run(int first, int end, int stretch, Counts& count) const {
    int* const state = latest + 3 * i64(symbols[first]);
    const i64 open = opens[stretch], close = closes[stretch], origin = origins[stretch];
    int i = first;
    while (i < end && stamps[i] <= open) ++i;  // a tick at the very open ends no interval
    while (i < end) {
      // Exact, as both are far below 2^53, and several times quicker than integer division.
      const i64 elapsed = (stamps[i] < close ? stamps[i] : close) - origin;
      const int column = int(double(elapsed - 1) / double(every));
      const bool is_new = state[1] < 0 || strip_columns[state[1]] != column;
      if (is_new) {
        state[1] = count[kStrips]++;
        state[2] = count[kKept]++;
        strip_visits[state[1]] = state[0];
        strip_columns[state[1]] = column;
      }
      const i64 edge = origin + (column + 1) * every;
      while (i + 1 < end && (stamps[i + 1] <= edge || edge >= close)) ++i;
      strip_stamps[state[1]] = stamps[i];
      kept[state[2]] = prices[i];
      const int more = is_new && stamps[i] == edge ? lengthen(i, end, close, kept + state[2] + 1) : 0;
      strip_lengths[state[1]] = 1 + more;
      count[kKept] += more;
      ++i;
    }
  }

  // Goes on from the tick `last`, at a grid point, for as long as the next point has a tick too,
  // and a later one shows that it is the last there. Keeps their prices, and counts them.
  GJ_FN int lengthen(int& last, int end, i64 close, double* to) const {
    int more = 0;
    for (; last + kBlock + 1 < end && one_per_point(last, close); last += kBlock, more += kBlock) {
      for (int k = 0; k < kBlock; ++k) to[more + k] = prices[last + 1 + k];
    }
    int stride = 1;
    for (i64 edge = stamps[last] + every; edge < close; edge += every, ++more) {
      const auto is_last = [&](i64 i) { return i + 1 < end && stamps[i] == edge && stamps[i + 1] > edge; };
      if (!is_last(i64(last) + stride)) {  // with regular bars, the stride that held before holds
        for (stride = 1; last + stride + 1 < end && stamps[last + stride + 1] <= edge;) ++stride;
        if (!is_last(last + stride)) break;
      }
      last += stride;
      to[more] = prices[last];
    }
    return more;
  }

  // Whether a block of ticks after `last`, and one more, follow at one interval each.
  GJ_FN bool one_per_point(i64 last, i64 close) const {
    if (stamps[last + kBlock + 1] - stamps[last] != (kBlock + 1) * every) return false;
    int passed = 0;
    for (int k = 0; k < kBlock; ++k) passed += stamps[last + k + 1] - stamps[last + k] == every;
    return passed == kBlock && stamps[last + kBlock] < close;
  }
};
GJ_KERNEL(ThinTicks)

}  // namespace gj
