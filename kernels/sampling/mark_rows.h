// Marks, in one pass over rows in file order, the few that a repair may need to see.
//
// Visits are those of thin_ticks.h. Of each, it marks the first and last row, the first and last
// with a trade, the first with other prices, and both sides of anything unusual.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct MarkRows {
  const int* symbols;
  const i64* stamps;
  const double* prices;
  const double* opens;   // these three may be null
  const double* sizes;
  const int* contracts;
  const i64* lows;  // for each stretch: it holds the stamps in [low, high)
  const i64* highs;
  const double* gaps;  // for each symbol: the ratio of one price to the next that is unusual
  u8* marks;           // zero on entry
  int* ranks;          // at a marked row: the rows of its visit so far
  double* volumes;     // at a visit's last row: the sum of its sizes,
  u64* digests;        // and of its rows' hashes
  i64* states;         // a State for each symbol; zero on entry and on exit
  i64* backwards;      // how often time went back within a stretch
  i64 rows;
  i64 stretches;
  i64 names;
  double move;  // the ratio of a bar's close to its open that is unusual
  i64 least;    // the times between two rows, from `least` to `most`, are usual
  i64 most;

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] { mark_all(); });
  }

 private:
  enum Mark { kKept = 1, kFirst = 2, kLast = 4, kUnusual = 8, kNotPositive = 16 };
  struct State {
    int rank, last, stretch, first, traded, traded_rank, moved, pending;
    double volume;
    u64 digest;
  };
  static constexpr int kBlock = 16;  // rows checked at a time, without a branch, so as SIMD

  GJ_FN void mark_all() const {
    State* const all = reinterpret_cast<State*>(states);
    int stretch = 0;
    i64 from = 0, until = 0;  // the stamps for which `find` gives `stretch`
    i64 retry = 0;
    for (i64 i = 0; i < rows; ++i) {
      const i64 stamp = stamps[i];
      if (stamp < from || stamp >= until) {
        stretch = find(stamp);
        from = lows[stretch];
        until = stretch + 1 < stretches ? lows[stretch + 1] : highs[stretch];
      }
      if (stamp < from || stamp >= highs[stretch]) continue;
      if (prices[i] <= 0) {
        marks[i] = kNotPositive;
        digests[i] = hash(i);
      }
      if (!usable(prices[i])) continue;
      State& state = all[symbols[i]];
      add(state, int(i), stretch);
      if (i < retry || !state.moved || !state.traded_rank || state.pending) continue;
      while (i + kBlock < rows && symbols[i + 1] == symbols[i] &&
             stamps[i + kBlock] < highs[stretch] && skip(state, i + 1)) {
        i += kBlock;
      }
      retry = i + kBlock < rows && stamps[i + kBlock] >= highs[stretch] ? i + 1 : i + kBlock / 2;
    }
    for (i64 name = 0; name < names; ++name) close(all[name]);
  }

  // The last stretch that starts at or before the stamp, or else the first.
  GJ_FN int find(i64 stamp) const {
    int found = 0;
    for (int span = int(stretches); span > 1; span -= span / 2) {
      found += lows[found + span / 2] <= stamp ? span / 2 : 0;
    }
    return found;
  }

  GJ_FN static bool usable(double price) { return (price > 0) & (price < infinity<double>()); }
  GJ_FN static bool apart(double a, double b, double ratio) { return (a > b * ratio) | (b > a * ratio); }

  GJ_FN double start(i64 i) const { return opens && usable(opens[i]) ? opens[i] : prices[i]; }
  GJ_FN bool is_idle(i64 i) const { return sizes && !(sizes[i] > 0) && start(i) == prices[i]; }

  GJ_FN static u64 hash(i64 stamp, double price, double open, double size, int contract) {
    const u64 a = bit_cast<u64>(open), b = bit_cast<u64>(size);
    u64 x = u64(stamp) + bit_cast<u64>(price) + u32(contract);
    x += (a << 21 | a >> 43) + (b << 42 | b >> 22);
    x = (x ^ x >> 32) * 0x9e3779b97f4a7c15ULL;
    return x ^ x >> 29;
  }

  // An absent column counts as the price, or as the contract 0.
  GJ_FN u64 hash(i64 i) const {
    return hash(stamps[i], prices[i], (opens ? opens : prices)[i], (sizes ? sizes : prices)[i],
                contracts ? contracts[i] : 0);
  }

  GJ_FN void mark(int row, int rank, int why) const {
    marks[row] |= kKept | why;
    ranks[row] = rank;
  }

  GJ_FN void close(State& state) const {
    if (state.rank) {
      if (state.traded_rank) mark(state.traded, state.traded_rank, 0);
      mark(state.last, state.rank, kLast);
      volumes[state.last] = state.volume;
      digests[state.last] = state.digest;
    }
    state = State{};
  }

  GJ_FN void add(State& state, int i, int stretch) const {
    const int last = state.last;
    const bool same_stretch = state.rank && state.stretch == stretch;
    const i64 wait = stamps[i] - stamps[last];
    const double open = start(i);
    const bool is_wide = apart(open, prices[i], move);
    bool is_unusual = false;
    if (!same_stretch || wait < 0) {
      *backwards += same_stretch;
      close(state);
      state.stretch = stretch;
      state.first = i;
      mark(i, 1, kFirst);
    } else {
      is_unusual = is_wide | apart(open, prices[last], gaps[symbols[i]]) | (wait < least) |
                   (wait > most) | (contracts && contracts[i] != contracts[last]);
      if (is_unusual) mark(last, state.rank, 0);
    }
    const int rank = ++state.rank;
    if (is_unusual | state.pending) mark(i, rank, is_unusual ? kUnusual : 0);
    state.pending = is_wide | (rank > 1 && wait < least);
    if (!state.moved && (prices[i] != prices[state.first] || open != start(state.first))) {
      state.moved = 1;
      mark(i, rank, 0);
    }
    if (!is_idle(i)) {
      if (!state.traded_rank) mark(i, rank, 0);
      state.traded = i;
      state.traded_rank = rank;
    }
    state.last = i;
    state.volume += sizes && usable(sizes[i]) ? sizes[i] : 0;
    state.digest += hash(i);
  }

  // Takes a block of rows into the visit at once, if none of them would be marked.
  GJ_FN bool skip(State& state, i64 first) const {
    const int symbol = symbols[first];
    const i64 end = first + kBlock;
    if (is_idle(end - 1) || (contracts && !same_contract(first))) return false;
    const double* const starts = opens ? opens : prices;
    const double* const amounts = sizes ? sizes : prices;
    const double gap = gaps[symbol];
    const int contract = contracts ? contracts[first] : 0;
    i64 failed = 0;
    u64 digest = 0;
    double counted[kBlock];
    for (int k = 0; k < kBlock; ++k) {
      const i64 i = first + k, wait = stamps[i] - stamps[i - 1];
      const double price = prices[i], open = starts[i], size = amounts[i];
      // With both ratios in bounds, the open and the price are usable, as the price before is.
      const bool is_near = (open <= prices[i - 1] * gap) & (prices[i - 1] <= open * gap) &
                           (price <= open * move) & (open <= price * move);
      failed += !(is_near & (symbols[i] == symbol) & (wait >= least) & (wait <= most));
      digest += hash(stamps[i], price, open, size, contract);
      counted[k] = usable(size) ? size : 0;
    }
    if (failed) return false;
    for (int k = 0; k < 4; ++k) counted[k] += counted[k + 4] + (counted[k + 8] + counted[k + 12]);
    if (sizes) state.volume += (counted[0] + counted[1]) + (counted[2] + counted[3]);
    state.digest += digest;
    state.traded = state.last = int(end - 1);
    state.traded_rank = state.rank += kBlock;
    return true;
  }

  GJ_FN bool same_contract(i64 first) const {
    int changes = 0;
    for (i64 i = first; i < first + kBlock; ++i) changes += contracts[i] != contracts[i - 1];
    return !changes;
  }
};
GJ_KERNEL(MarkRows)

}  // namespace gj
