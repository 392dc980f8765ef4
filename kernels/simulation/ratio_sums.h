// Sums of a value and of a weight over days. An item is one question, for every `groups`-th cluster
// of paths. engine/tallies/ratio_sums.py describes the questions and the seven sums.
#pragma once

#include "simulation/days.h"

namespace gj {

enum QuestionForm { kBothBelow, kMissing, kMoment, kError, kOverlap, kCovered };

template <class T>
struct RatioSums {
  const double* table;
  i64 rows;
  i64 path_days;
  i64 burn_in;
  i64 counted;
  i64 cluster_days;
  i64 groups;
  const i64* questions;   // [questions, 5]: the form, three lines, and a whole number
  const double* numbers;  // [questions]
  double* sums;           // [questions, groups, 7]

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    constexpr int kTile = 192;
    const Buffer<double> value = scratch.take<double>(kTile), weight = scratch.take<double>(kTile);
    const i64* const question = questions + 5 * (item / groups);
    const double number = numbers[item / groups];
    double* const found = sums + 7 * item;  // in registers, they would be too many for a GPU
    team.each(7, [=](int k) { found[k] = 0; });
    for (i64 first = item % groups * cluster_days; first < counted; first += groups * cluster_days) {
      const i64 end = min(first + cluster_days, counted);
      double total = 0, count = 0, squares = 0;
      for (i64 day = first; day < end;) {
        const int n = int(min(min(end - day, path_days - day % path_days), i64(kTile)));
        const i64 at = place_of(*this, 0, day);
        answer(team, n, question, number, table + at, value, weight);
        const auto part = team.sums(n, [&](auto i) { return values(value[i], weight[i], square(value[i])); });
        total += part[0], count += part[1], squares += part[2], day += n;
      }
      team.once([=] {
        found[0] += total, found[1] += count, found[2] += squares, found[6] += count > 0;
        found[3] += total * total, found[4] += total * count, found[5] += count * count;
      });
    }
  }

  GJ_FN void answer(Team& team, int n, const i64* question, double number, const double* days,
                    Buffer<double> value, Buffer<double> weight) const {
    const double *a = days + question[1] * rows, *b = days + question[2] * rows, *c = days + question[3] * rows;
    const int form = int(question[0]), whole = int(question[4]);
    if (form == kBothBelow) {
      team.each(n, [&](int i) {
        const bool among = (a[i] == a[i]) & (b[i] == b[i]) & (c[i] == whole);
        weight[i] = among, value[i] = among & (a[i] < number) & (b[i] < number);
      });
    } else if (form == kOverlap) {
      team.each(n, [&](int i) { weight[i] = (a[i] + b[i]) / 2, value[i] = a[i] * b[i]; });
    } else if (form == kMissing) {
      team.each(n, [&](int i) { weight[i] = 1, value[i] = a[i] != a[i]; });
    } else if (form == kCovered) {
      team.each(n, [&](int i) {
        weight[i] = (a[i] == a[i]) & (b[i] == b[i]), value[i] = (a[i] <= c[i]) & (c[i] <= b[i]);
      });
    } else {
      team.each(n, [&](int i) {
        const double x = form == kMoment ? a[i] : a[i] / (number == 1 ? b[i] : pow(b[i], number)) - 1;
        double power = 1;
        for (int k = 0; k < whole; ++k) power *= x;
        const bool finite = abs(x) < infinity<double>() && abs(power) < infinity<double>();
        weight[i] = finite, value[i] = finite ? power : 0.0;
      });
    }
  }
};

GJ_KERNEL(RatioSums)

}  // namespace gj
