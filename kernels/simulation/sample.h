// One sampling frequency's returns from the prices that Paths wrote; an item is an asset-day.
// Noise is added here because its variance may depend on the whole day's.
#pragma once

#include "simulation/draws.h"

namespace gj {

template <class T>
struct SampledReturns {
  u64 seed;
  i64 first_asset;
  i64 first_day;
  i64 days;
  i64 points;  // intervals of `levels` in a day
  i64 width;   // returns in a day
  i64 stride;  // Euler steps in a return
  double noise_ratio;
  double noise_variance;
  double log_price;
  double tick;
  double lost_share;
  const double* levels;
  const double* noises;
  const double* gains;
  const double* iv;
  i64 slots;
  const i64* jump_steps;
  double* returns;  // [rows, width]
  double* opens;    // [rows]: the log price seen at the open

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const int n = int(width);
    const Buffer<double> seen = scratch.take<double>(n + 1);
    const double open = log_price + gains[row], sd = sqrt(noise_ratio * iv[row] + noise_variance);
    const i64 first = row * (points + 1), skip = points / width;
    team.each(n + 1, [&](int j) {
      seen[j] = levels[first + j * skip] + (noises ? sd * noises[first + j * skip] : 0.0);
    });
    if (tick > 0) {
      team.fill(seen, n + 1, [&](auto j) {
        const auto ticks = round(exp(open + seen[j]) / tick);
        return log(max(ticks, like(ticks, 1.0)) * tick);
      });
    }
    double* const out = returns + row * width;
    team.each(n, [&](int j) { out[j] = seen[j + 1] - seen[j]; });
    team.once([&] { opens[row] = tick > 0 ? seen[0] : open + seen[0]; });
    if (lost_share > 0) lose(team, row, scratch.take<double>(Draws::room(n)), out);
  }

  GJ_FN void lose(Team& team, i64 row, Buffer<double> chances, double* out) const {
    const Draws draws(seed, first_asset + row / days, first_day + row % days);
    draws.uniforms(team, chances, kLost + u32(stride), 0, int(width));
    team.once([&] {
      for (i64 slot = row * slots; slot < (row + 1) * slots; ++slot) {
        if (jump_steps[slot] >= 0) chances[int(jump_steps[slot] / stride)] = 1;
      }
    });
    team.each(int(width), [&](int j) { out[j] = chances[j] < lost_share ? 0.0 : out[j]; });
  }
};

GJ_KERNEL(SampledReturns)

}  // namespace gj
