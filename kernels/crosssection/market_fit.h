// Regresses one asset-day on the market, and leaves its returns net of the market.
// engine/crosssection/market_fit.py has the same steps in NumPy, with the reasons.
#pragma once

#include "crosssection/scaled_row.h"

namespace gj {

template <class T>
struct MarketFit {
  const T* returns;        // [rows, width]
  const T* market;         // [dates, width]
  const i64* date_of_row;  // [rows]
  const i64* jump_bounds;  // [dates + 1]: each date's part of `jump_slots`
  const i64* jump_slots;
  T* residuals;            // [rows, width]
  double* fits;            // [17, rows]: see FITS in the twin
  i64 rows;
  i64 width;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    constexpr int kReach = 5;
    const int slots = int(width);
    const Buffer<T> r = scratch.take<T>(width), m = scratch.take<T>(width);
    const T* own = returns + row * width;
    T* net = residuals + row * width;
    const int date = int(date_of_row[row]), first = int(jump_bounds[date]), last = int(jump_bounds[date + 1]);
    const T unit = load_scaled(team, r, own, slots);
    const T market_unit = load_scaled(team, m, market + date * width, slots);
    const T back = T(1) / unit, nan = not_a_number<T>();

    const auto day = team.fill_and_sums(r, slots, [=](auto i) {
      const auto none = like(r[i], T(0)), both = r[i] + m[i];
      const auto y = both == both ? r[i] : none, x = both == both ? m[i] : none;
      return values(both == both ? y : nan, y != T(0) ? T(1) : none, abs(y), x * x, x * y, y * y);
    });
    if (!(unit > T(0) && market_unit > T(0) && day[0] >= T(kFewestMovesWithMarket) && day[2] > T(0))) {
      team.each(slots, [=](int i) { net[i] = nan; });
      team.each(17, [&](int k) { fits[k * rows + row] = k < 4 ? double(nan) : 0.0; });
      return;
    }
    // Each result is written as soon as it is known, which spares a GPU's registers.
    double* const out = fits + row;
    team.once([&] {
      const T slope = day[3] / day[2];
      const double y = back;
      out[0] = double(slope) * (y * double(market_unit));
      out[2 * rows] = double(max(day[4] - slope * day[3], T(0))) * y * y;
    });
    team.each(last - first, [&](int k) { r[int(jump_slots[first + k])] = nan; });

    const T mean_size = day[1] / day[0], first_cut = T(12) * mean_size;
    const auto rough = team.sums(slots, [=](auto i) {
      const auto none = like(r[i], T(0));
      return values(abs(r[i]) <= first_cut ? m[i] * m[i] : none, abs(r[i]) <= first_cut ? m[i] * r[i] : none);
    });
    const T guess = rough[0] > T(0) ? rough[1] / rough[0] : T(0);
    const auto misses = team.sums(slots, [=](auto i) {
      const auto none = like(r[i], T(0)), size = abs(r[i]) <= first_cut ? abs(r[i]) : none;
      return values(size > T(0) ? T(1) : none, size > T(0) ? abs(r[i] - guess * m[i]) : none);
    });
    const T least = T(1e-5) * mean_size, spread = misses[1] / max(misses[0], T(1));
    const T cut = T(6) * spread + least;
    const auto kept = team.sums(slots, [=](auto i) {
      const auto none = like(r[i], T(0)), miss = abs(r[i] - guess * m[i]);
      const auto x = miss <= cut ? m[i] : none, y = miss <= cut ? r[i] : none;
      const auto xx = x * x, xy = x * y;
      return values(xx, xy, xx * xx, xx * xy, xy * xy, y * y, miss <= cut ? T(1) : none);
    });
    const bool fitted = kept[0] > T(0), tested = fitted && spread > least;
    const T beta = fitted ? kept[1] / kept[0] : T(0), explained = beta * kept[1];
    const T direction = beta < T(0) && explained * (kept[6] + T(9)) > T(9) * kept[5] ? T(-1) : T(1);
    const T variance = max(kept[5] - explained, T(0)) / max(kept[6] - T(1), T(1));
    team.once([&] {
      const double x = 1.0 / double(market_unit), y = back;
      out[rows] = fitted ? double(beta) * (y * double(market_unit)) : double(nan);
      out[3 * rows] = direction;
      const double xx = x * x, xy = x * y, powers[5] = {xx, xy, xx * xx, xx * xy, xy * xy};
      GJ_UNROLL
      for (int k = 0; k < 5; ++k) out[(4 + k) * rows] = double(kept[k]) * powers[k];
      out[9 * rows] = fitted ? 1.0 : 0.0;
      for (int k = 10; k < 17; ++k) out[k * rows] = 0;
    });

    team.each(slots, [=](int i) { net[i] = (r[i] == T(0) ? T(0) : r[i] - beta * m[i]) * (tested ? back : nan); });

    for (int at = first; at < last; ++at) {
      const int slot = int(jump_slots[at]), from = max(slot - kReach, 0);
      if (m[slot] != m[slot] || own[slot] != own[slot]) continue;
      const auto near = team.sums(min(slot + kReach + 1, slots) - from, [=](auto i) {
        const auto y = (r + from)[i], x = (m + from)[i];
        const auto none = like(y, T(0)), miss = abs(y - guess * x);
        return values(miss <= cut ? T(1) : none, miss <= cut ? square(y - beta * x) : none);
      });
      const T spot = (near[1] + variance) / (near[0] + T(1));
      team.once([&] {
        const double x = market[date * width + slot], xx = x * x, xy = x * own[slot];
        const auto terms = values(xx, xy, xx * xx, xx * xy, xy * xy, xx * spot * back * back, 1.0);
        GJ_UNROLL
        for (int k = 0; k < 7; ++k) out[(10 + k) * rows] += terms[k];
        net[slot] = tested && direction * xy < 0 ? own[slot] : nan;
      });
    }
  }
};

GJ_KERNEL(MarketFit)

}  // namespace gj
