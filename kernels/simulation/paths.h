// Consecutive days of one asset's path; an item is an asset. The Euler steps live for one tile, in
// scratch: only every stride-th price is written. engine/paths/laws.py describes the fields.
#pragma once

#include "simulation/volatility.h"

namespace gj {

enum JumpScale { kAbsolute, kSpot, kDaily };

// What a day carries from tile to tile.
struct Day {
  double drift, decay, price, noise, traded_price, traded_noise, squares, fourths;
};

template <class T>
struct Paths {
  u64 seed;
  i64 first_asset;
  i64 first_day;
  i64 days;
  i64 steps;
  i64 stride;
  double dt;

  i64 kind;
  double unit;
  double reversion;
  double level;
  double shock;
  double leverage;
  double beta0;
  double beta1;
  double beta2;
  double reversion2;
  double feedback;
  double leverage2;
  i64 factor_slots;
  const i64* factor_steps;  // [rows, factor_slots]
  const double* factor_sizes;

  double mu;
  double extra_mu;
  double growth;
  double gap;
  double drift_share;
  i64 restart;
  double small_variance;
  double noise_ar;
  const double* profile;        // [steps] or null
  const double* trade_chances;  // [steps] or null
  i64 slots;
  const i64* jump_scales;  // [slots]
  const i64* jump_steps;   // [rows, slots]
  double* jump_sizes;      // multiplied here by what each is tied to

  double* state;   // [assets, 3]: the factors, and the log price's gain since the path began
  double* levels;  // [rows, steps / stride + 1]: the log price less the day's first
  double* noises;  // the same shape, or null: noise of variance one
  double* gains;   // [rows], at the open
  double* iv;
  double* iq;
  bool* drifting;

  GJ_FN void operator()(Team& team, i64 asset, Scratch scratch) const {
    const Buffer<double> moves = scratch.take<double>(Tile::kSteps);
    const Buffer<double> sigma = scratch.take<double>(Tile::kSteps);
    const Buffer<double> shocks = scratch.take<double>(Tile::kSteps);
    const Buffer<double> series = scratch.take<double>(Tile::kSteps + 1);
    double* const saved = state + 3 * asset;
    Factors factors{saved[0], saved[1]};
    double gain = saved[2];
    for (i64 day = 0; day < days; ++day) {
      const Draws draws(seed, first_asset + asset, first_day + day);
      const Tile tile{draws, asset * days + day, 0, 0, moves, sigma, shocks, series};
      gain = draw_day(team, tile, factors, restart ? 0.0 : gain);
    }
    team.once([&] { saved[0] = factors.x, saved[1] = factors.y, saved[2] = gain; });
  }

  GJ_FN double draw_day(Team& team, Tile tile, Factors& factors, double gain) const {
    const bool drifts = drift_share == 1 || tile.draws.uniform(kDrifting) < drift_share;
    const double opening_noise = noises ? tile.draws.normal(kOpeningNoise) : 0.0;
    const double drift = mu * dt + (drifts ? extra_mu * dt + growth * (gap + gain) : 0.0);
    Day day{drift, drifts ? 1 + growth : 1.0, 0, opening_noise, 0, opening_noise, 0, 0};
    for (tile.first = 0; tile.first < steps; tile.first += Tile::kSteps) {
      tile.n = min(int(steps) - tile.first, +Tile::kSteps);
      draw_volatility(team, *this, tile, factors);
      move_price(team, tile, day);
      observe(team, tile, day);
    }
    const i64 row = tile.row, open = row * (steps / stride + 1);
    team.once([&] {
      levels[open] = 0;
      if (noises) noises[open] = opening_noise;
      gains[row] = gain, drifting[row] = drifts;
      iv[row] = day.squares * dt, iq[row] = day.fourths * dt;
    });
    return gain + day.price;
  }

  // Turns `moves` from standard shocks into the log price after each step.
  GJ_FN void move_price(Team& team, const Tile& tile, Day& day) const {
    const Buffer<double> moves = tile.moves, sigma = tile.sigma, periodic = tile.series;
    const int n = tile.n;
    const double root_dt = sqrt(dt), drift = day.drift, decay = day.decay;
    if (profile) {
      team.each(n, [&](int i) { periodic[i] = profile[tile.first + i]; });
      team.fill(sigma, n, [&](auto i) { return sigma[i] * periodic[i]; });
    }
    const auto powers = team.sums(n, [&](auto i) {
      return values(square(sigma[i]), square(square(sigma[i])));
    });
    day.squares += powers[0], day.fourths += powers[1];

    team.fill(moves, n, [&](auto i) { return drift + root_dt * sigma[i] * moves[i]; });
    if (small_variance > 0) {
      const double small = sqrt(small_variance * dt);
      tile.normals(team, tile.shocks, kSmallJumps);
      team.fill(moves, n, [&](auto i) { return moves[i] + small * tile.shocks[i]; });
    }
    tile.jumps(team, jump_steps, slots, [&](int i, i64 slot) {
      const i64 scale = jump_scales[slot - tile.row * slots];
      const double daily = profile ? sigma[i] / periodic[i] : sigma[i];
      moves[i] += jump_sizes[slot] *= scale == kAbsolute ? 1.0 : scale == kSpot ? sigma[i] : daily;
    });
    day.price = team.recur(moves, n, day.price,
                           [&](auto i) { return values(like(moves[i], decay), moves[i]); });
  }

  // Writes the last traded price, and its noise, at the sampling times that end a step of the tile.
  GJ_FN void observe(Team& team, const Tile& tile, Day& day) const {
    const Buffer<double> price = tile.moves, noise = tile.shocks, stale = tile.sigma;
    const int n = tile.n;
    if (noises) {
      const double decay = noise_ar, fresh = sqrt(1 - decay * decay);
      tile.normals(team, noise, kNoise);
      day.noise = team.recur(noise, n, day.noise, [&](auto i) {
        return values(like(noise[i], decay), fresh * noise[i]);
      });
    }
    if (trade_chances) {
      tile.draws.uniforms(team, stale, kTrades, tile.first, n);
      team.each(n, [&](int i) { stale[i] = stale[i] < trade_chances[tile.first + i] ? 0.0 : 1.0; });
      auto hold = [&](Buffer<double> series, double last) {
        return team.recur(series, n, last,
                          [&](auto i) { return values(stale[i], (1.0 - stale[i]) * series[i]); });
      };
      day.traded_price = hold(price, day.traded_price);
      if (noises) day.traded_noise = hold(noise, day.traded_noise);
    }

    const int every = int(stride), done = tile.first / every;
    const int first_step = (done + 1) * every - 1 - tile.first;
    const i64 first_point = tile.row * (int(steps) / every + 1) + done + 1;
    team.each((tile.first + n) / every - done, [&](int k) {
      levels[first_point + k] = price[first_step + k * every];
      if (noises) noises[first_point + k] = noise[first_step + k * every];
    });
  }
};

GJ_KERNEL(Paths)

}  // namespace gj
