// The iterated local variance of Corsi, Pirino and Renò (2010), as a deviation for each return.
// Twin: engine/local_deviation.py, which also says what is computed.
//
// Only the first pass smooths the whole series. Later ones add or remove the few returns that
// crossed their threshold, and look again only around those.
#pragma once

#include "rows/staging.h"

namespace gj {

// exp(-(K / 25)^2 / 2), by its series.
template <int K, int Term = 1>
inline constexpr double kWeight = 1 - K * K / 1250.0 / Term * kWeight<K, Term + 1>;
template <int K>
inline constexpr double kWeight<K, 20> = 1;
template <int K>
inline constexpr double kWeightsFrom = kWeight<K> + kWeightsFrom<K + 1>;
template <>
inline constexpr double kWeightsFrom<26> = 0;

template <class T>
struct Smoother {
  static constexpr int kSide = 25, kWindow = 2 * kSide + 1, kPasses = 15, kTile = 64;

  Team& team;
  Buffer<T> weights;       // [kWindow]
  Buffer<T> squares;       // these five have kSide spare values before 0 and after n
  Buffer<T> kept;          // 1 or 0
  Buffer<T> total;         // the window's weighted sum of kept squares
  Buffer<T> weight;        // the window's sum of kept weights
  Buffer<T> first_total;   // with everything kept: bounds the rounding error of `total`
  Buffer<int> changes;
  int to_other;            // from `changes` to the list of the pass before
  int n;
  T limit;                 // c^2

  GJ_FN void run() {
    first_pass();
    int count = find_changes(0, n, 0);
    for (int pass = 2; count > 0; ++pass) {
      for (int k = 0; k < count; ++k) flip(changes[k]);
      count = pass < kPasses ? find_changes_around_last(count) : 0;
    }
  }

  GJ_FN auto window_of(Buffer<T> values) const {
    return [=, weights = weights](auto i, auto value) {
      auto sum = like(values[i], 0);
#pragma unroll 1
      for (int k = -kSide; k <= kSide; ++k) sum += weights[kSide + k] * value(i + k);
      return sum;
    };
  }

  // The weighted squares at distances K, K + 2, ... The weights are constants, to spare registers.
  template <int K, class Index>
  GJ_FN static auto taps(Buffer<T> x, Index i) {
    const auto pair = T(kWeight<K>) * (x[i - K] + x[i + K]);
    if constexpr (K + 2 > kSide) return pair;
    else return pair + taps<K + 2>(x, i);
  }

  GJ_FN void first_pass() const {
    const Buffer<T> x = squares, ones = kept, first = first_total;
    const int end = n;
    team.each(kSide, [=](int i) { x[-1 - i] = x[end + i] = ones[-1 - i] = ones[end + i] = T(0); });
    team.fill(ones, n, [](auto i) { return like(position<T>(i), 1); });

    team.fill(first, n, [=](auto i) { return taps<2>(x, i); });
    team.fill(first, n, [=](auto i) { return first[i] + taps<3>(x, i); });  // two loops spare registers
    const T whole = T(2 * kWeightsFrom<2>);
    team.fill(total, n, [=](auto i) { return first[i]; });
    team.fill(weight, n, [=](auto i) { return like(position<T>(i), whole); });
    const auto window = window_of(x);
    for (int side = 0; side < 2; ++side) {
      const int start = side * max(n - kSide, 0);
      team.fill(weight + start, min(n, kSide), [=](auto i) {
        return window(i + start, [=](auto j) { return ones[j]; });
      });
    }
  }

  // Appends to `changes` the positions in [begin, end) that are on the wrong side of the threshold.
  GJ_FN int find_changes(int begin, int end, int count) const {
    auto wrong = [x = squares, ones = kept, total = total, weight = weight, limit = limit](auto i) {
      return x[i] * weight[i] > limit * total[i] ? ones[i] : T(1) - ones[i];
    };
    for (int start = begin; start < end; start += kTile) {
      const int size = min(end - start, kTile);
      // Positions count down from the tile's end, so that the largest mark is the first change.
      for (T below = T(kTile + 1);;) {
        below = team.max(size, [=](auto i) {
          const auto mark = wrong(i + start) * (T(kTile) - position<T>(i));
          return mark < below ? mark : like(mark, 0);
        });
        if (below == T(0)) break;
        team.once([=, list = changes] { list[count] = start + kTile - int(below); });
        ++count;
      }
    }
    return count;
  }

  GJ_FN int find_changes_around_last(int last_count) {
    const Buffer<int> last = changes;
    changes = changes + to_other, to_other = -to_other;
    int count = 0;
    for (int k = 0, done = 0; k < last_count; ++k) {
      const int begin = max(last[k] - kSide, done);
      done = min(last[k] + kSide + 1, n);
      count = find_changes(begin, done, count);
    }
    return count;
  }

  GJ_FN void flip(int at) const {
    const int begin = max(at - kSide, 0), size = min(at + kSide + 1, n) - begin;
    const Buffer<T> x = squares + begin, ones = kept + begin, w = weights + (begin - at + kSide);
    const Buffer<T> sums = total + begin, counts = weight + begin, first = first_total + begin;
    const T sign = T(1) - T(2) * kept[at], amount = sign * squares[at];
    team.once([=] { ones[at - begin] += sign; });
    team.fill(sums, size, [=](auto i) { return sums[i] + amount * w[i]; });
    team.fill(counts, size, [=](auto i) { return counts[i] + sign * w[i]; });

    // Taking out a large jump cancels most digits of a sum, so such sums are made afresh.
    auto slack = [=](auto i) { return T(16) * sums[i] - first[i]; };
    if (team.min(size, slack) >= T(0)) return;
    const auto window = window_of(x);
    team.fill(counts, size, [=](auto i) {
      return slack(i) < T(0) ? window(i, [=](auto j) { return ones[j]; }) : counts[i];
    });
    team.fill(sums, size, [=](auto i) {
      return slack(i) < T(0) ? window(i, [=](auto j) { return ones[j] * x[j]; }) : sums[i];
    });
  }
};

template <class T>
struct LocalDeviation {
  const T* returns;       // [rows, width]
  const double* centres;  // [rows], or empty
  const T* weights;       // [kWindow]
  const i64* runs;        // [items, 4]: rows [1] to [2] are wanted, and [0] to [3] may be looked at
  T* out;                 // [rows, width], each row with its ranks closed
  i64 width;
  i64 most_rows;          // of a run
  i64 skip_zeros;
  double c;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    constexpr int side = Smoother<T>::kSide, reach = side * Smoother<T>::kPasses, lead = reach + 1;
    const i64* run = runs + 4 * item;
    const int first = int(run[1]), rows = int(run[2]) - first, capacity = lead + int(most_rows * width) + reach;
    auto padded = [&] { return scratch.take<T>(capacity + 2 * side) + side; };
    const Buffer<T> table = scratch.take<T>(2 * side + 1);
    team.load(table, weights, 2 * side + 1);
    Smoother<T> smoother{team,     table,    padded(), padded(), padded(), padded(), padded(),
                         scratch.take<int>(2 * capacity), capacity, 0, T(c) * T(c)};
    const Buffer<int> ranks = scratch.take<int>(capacity);
    const Buffer<int> offsets = scratch.take<int>(most_rows), lengths = scratch.take<int>(most_rows);

    // The series grows outwards from `lead`. The smoother's other buffers are free until it runs.
    const Buffer<T> series = smoother.squares, staged = smoother.total, spare = smoother.weight;
    int begin = lead, end = lead, length;
    for (int row = first - 1; row >= run[0] && begin > 0; --row) {
      const int count = squares_of(team, row, spare, staged, ranks, length), taken = min(count, begin);
      team.fill(series + (begin -= taken), taken, [=](auto i) { return spare[i + (count - taken)]; });
    }
    for (int k = 0; k < rows; ++k) {
      const int count = squares_of(team, first + k, series + end, staged, ranks + k * int(width), length);
      team.once([=] { offsets[k] = end - begin, lengths[k] = length; });
      end += count;
    }
    const int enough = end + reach;
    for (int row = int(run[2]); row < run[3] && end < enough; ++row) {
      const int taken = min(squares_of(team, row, spare, staged, smoother.changes, length), enough - end);
      team.fill(series + end, taken, [=](auto i) { return spare[i]; });
      end += taken;
    }

    smoother.squares = series + begin;
    smoother.n = end - begin;
    smoother.run();
    const Buffer<T> x = smoother.squares, deviation = smoother.total, weight = smoother.weight;
    team.fill(deviation, smoother.n, [=](auto i) {
      return sqrt(weight[i] > T(0.5) ? deviation[i] / weight[i] : x[i]);
    });
    for (int k = 0; k < rows; ++k) write(team, first + k, deviation, offsets[k], lengths[k], ranks + k * int(width));
  }

  // Puts the row's part of the series in `squares` and gives its size. `length` becomes the number
  // of returns, or 0 for a row that is passed over; `ranks` counts non-zero returns, if it matters.
  GJ_FN int squares_of(Team& team, i64 row, Buffer<T> squares, Buffer<T> x, Buffer<int> ranks, int& length) const {
    T largest;
    const int n = close_ranks(team, x, returns + row * width, int(width), largest);
    length = largest > T(0) && largest < infinity<T>() ? n : 0;
    const T centre = centres ? T(centres[row]) : T(0);
    if (!skip_zeros || length == 0) {
      team.fill(squares, length, [=](auto i) { return square(x[i] - centre); });
      return length;
    }
    team.scan(ranks, n, [=](int i) { return int(x[i] != T(0)); }, [](int a, int b) { return a + b; });
    team.fill(squares, n, [=](auto i) { return x[i] != T(0) ? square(x[i] - centre) : like(x[i], -1); });
    return team.keep_between(squares, squares, n, T(0), infinity<T>());
  }

  GJ_FN void write(Team& team, i64 row, Buffer<T> deviation, int offset, int n, Buffer<int> ranks) const {
    T* to = out + row * width;
    if (skip_zeros) team.each(n, [=](int i) { to[i] = deviation[max(offset + ranks[i] - 1, 0)]; });
    else team.each(n, [=](int i) { to[i] = deviation[offset + i]; });
    team.each(int(width) - n, [=](int i) { to[n + i] = T(0); });
  }
};

GJ_KERNEL(LocalDeviation)

}  // namespace gj
