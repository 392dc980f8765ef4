// Consecutive days of one asset's path; an item is an asset. The Euler steps live for one tile, in
// scratch: only every stride-th price is written. engine/paths/laws.py describes the fields.
#pragma once

#include "simulation/events.h"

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
  const i64* market_factor_steps;
  const double* market_factor_sizes;
  const double* given_sigma;  // [rows, steps] or null
  const double* given_shocks;
  const double* given_level;  // [rows]: the day's volatility

  const i64* sources;     // [assets, 2], or null for no market: whose draws it and the sector take
  const double* weights;  // [assets, 3]
  double shared_volatility;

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
  const i64* jump_kinds;
  const i64* jump_steps;   // [rows, slots]
  double* jump_sizes;      // multiplied here by what each is tied to

  double rise;
  double fading;
  double night_fading;
  i64 burst_length;
  i64 burst_scale;
  double burst_size;
  const double* burst_moves;  // [burst_length]
  const double* burst_volatility;
  const i64* burst_steps;  // [rows]: where it starts, or -1
  double* burst_sizes;     // 1 or -1, multiplied here by its size
  double night_ratio;
  double night_freedom;
  double weekend;
  double night_chance;
  double night_low;
  double night_high;
  i64 first_weekday;

  double* state;   // [assets, 9]: see engine/paths/day.py::STATE
  double* levels;  // [rows, steps / stride + 1]: the log price less the day's first
  double* noises;  // the same shape, or null: noise of variance one
  double* gains;   // [rows], at the open
  double* iv;
  double* iq;
  double* market_iv;
  double* nights;
  double* night_jumps;
  double* events;  // [rows]: 1 if the day holds a jump or a drift burst, else 0
  bool* drifting;

  GJ_FN void operator()(Team& team, i64 asset, Scratch scratch) const {
    auto take = [&] { return scratch.take<double>(Tile::kSteps); };
    const Buffer<double> moves = take(), sigma = take(), shocks = take();
    const Buffer<double> series = scratch.take<double>(Tile::kSteps + 1);
    const Buffer<double> market_moves = sources ? take() : moves, market_sigma = sources ? take() : sigma;
    double* const saved = state + 9 * asset;
    Leg own{saved[0], saved[1], saved[3], saved[4]}, market{saved[5], saved[6], saved[7], saved[8]};
    double gain = saved[2];
    for (i64 day = 0; day < days; ++day) {
      const i64 row = asset * days + day, date = first_day + day;
      const Tile tile{Draws(seed, first_asset + asset, date), row, 0, 0, moves, sigma, shocks, series,
                      factor_steps, factor_sizes};
      const Tile common{Draws(seed, sources ? sources[2 * asset] : 0, date), row, 0, 0, market_moves,
                        market_sigma, shocks, series, market_factor_steps, market_factor_sizes};
      gain += draw_night(team, *this, tile, asset, date, weights_of(asset), own, market);
      gain = draw_day(team, asset, tile, common, own, market, restart ? 0.0 : gain);
    }
    team.once([&] {
      saved[0] = own.x, saved[1] = own.y, saved[2] = gain, saved[3] = own.excess, saved[4] = own.variance;
      saved[5] = market.x, saved[6] = market.y, saved[7] = market.excess, saved[8] = market.variance;
    });
  }

  GJ_FN Weights weights_of(i64 asset) const {
    if (!sources) return {0, 0, 1};
    return {weights[3 * asset], weights[3 * asset + 1], weights[3 * asset + 2]};
  }

  GJ_FN double draw_day(Team& team, i64 asset, Tile tile, Tile common, Leg& own, Leg& market,
                        double gain) const {
    const bool drifts = drift_share == 1 || tile.draws.uniform(kDrifting) < drift_share;
    const double opening_noise = noises ? tile.draws.normal(kOpeningNoise) : 0.0;
    const double drift = mu * dt + (drifts ? extra_mu * dt + growth * (gap + gain) : 0.0);
    Day day{drift, drifts ? 1 + growth : 1.0, 0, opening_noise, 0, opening_noise, 0, 0};
    own.variance = market.variance = 0;
    own.excess *= night_fading, market.excess *= night_fading;
    for (tile.first = 0; tile.first < steps; tile.first += Tile::kSteps) {
      tile.n = min(int(steps) - tile.first, +Tile::kSteps);
      common.first = tile.first, common.n = tile.n;
      draw_volatilities(team, tile, common, own, market);
      if (sources) diffuse_with_market(team, asset, tile, common, own, market, day);
      else diffuse(team, tile, day);
      move_price(team, tile, common, day);
      observe(team, tile, day);
    }
    if (!sources) own.variance = day.squares * dt;
    const i64 row = tile.row, open = row * (steps / stride + 1);
    team.once([&] {
      levels[open] = 0;
      if (noises) noises[open] = opening_noise;
      gains[row] = gain, drifting[row] = drifts;
      iv[row] = day.squares * dt, iq[row] = day.fourths * dt, market_iv[row] = market.variance;
      bool happened = burst_length && burst_sizes[row] != 0;
      for (i64 slot = row * slots; slot < (row + 1) * slots; ++slot) happened |= jump_steps[slot] >= 0;
      events[row] = happened;
    });
    return gain + day.price;
  }

  // Leaves each leg's spot volatility and standard shocks, and the periodic factor in `series`.
  GJ_FN void draw_volatilities(Team& team, const Tile& tile, const Tile& common, Leg& own,
                               Leg& market) const {
    const Buffer<double> sigma = tile.sigma, shared = common.sigma, periodic = tile.series;
    const int n = tile.n;
    if (sources) {
      draw_volatility(team, *this, common, market);
      excite(team, *this, common, market, true);
    }
    draw_volatility(team, *this, tile, own);
    if (sources) {
      const double share = shared_volatility;
      team.fill(sigma, n, [&](auto i) {
        return sqrt(share * square(shared[i]) + (1.0 - share) * square(sigma[i]));
      });
    }
    excite(team, *this, tile, own, false);
    during_burst(team, *this, tile, [&](int i, int done) {
      const double daily = given_level ? given_level[tile.row] : sigma[i];
      if (done == 0) burst_sizes[tile.row] *= burst_size * (burst_scale == kAbsolute ? 1.0 : daily);
      sigma[i] *= burst_volatility[done];
    });
    if (profile) {
      team.each(n, [&](int i) { periodic[i] = profile[tile.first + i]; });
      team.fill(sigma, n, [&](auto i) { return sigma[i] * periodic[i]; });
      if (sources) team.fill(shared, n, [&](auto i) { return shared[i] * periodic[i]; });
    }
  }

  // These two turn `moves` from standard shocks into the continuous change of each step.
  GJ_FN void diffuse(Team& team, const Tile& tile, Day& day) const {
    const Buffer<double> moves = tile.moves, sigma = tile.sigma;
    const double root_dt = sqrt(dt), drift = day.drift;
    const auto powers = team.sums(tile.n, [&](auto i) {
      return values(square(sigma[i]), square(square(sigma[i])));
    });
    day.squares += powers[0], day.fourths += powers[1];
    team.fill(moves, tile.n, [&](auto i) { return drift + root_dt * sigma[i] * moves[i]; });
  }

  GJ_FN void diffuse_with_market(Team& team, i64 asset, const Tile& tile, const Tile& common,
                                 Leg& own, Leg& market, Day& day) const {
    const Buffer<double> moves = tile.moves, sigma = tile.sigma, sector = tile.shocks;
    const Buffer<double> shocks = common.moves, shared = common.sigma;
    const Weights w = weights_of(asset);
    const double root_dt = sqrt(dt), drift = day.drift;
    const auto powers = team.sums(tile.n, [&](auto i) {
      const auto variance = square(w.own * sigma[i]) + (square(w.market) + square(w.sector)) * square(shared[i]);
      return values(variance, square(variance), square(sigma[i]), square(shared[i]));
    });
    day.squares += powers[0], day.fourths += powers[1];
    own.variance += powers[2] * dt, market.variance += powers[3] * dt;
    team.fill(moves, tile.n, [&](auto i) {
      return drift + root_dt * (w.own * sigma[i] * moves[i] + w.market * shared[i] * shocks[i]);
    });
    if (w.sector == 0) return;
    const Draws draws(seed, sources[2 * asset + 1], first_day + tile.row - asset * days);
    draws.normals(team, sector, kPrice, tile.first, tile.n);
    team.fill(moves, tile.n, [&](auto i) { return moves[i] + root_dt * w.sector * shared[i] * sector[i]; });
  }

  // Adds the jumps and the burst, and turns `moves` into the log price after each step.
  GJ_FN void move_price(Team& team, const Tile& tile, const Tile& common, Day& day) const {
    const Buffer<double> moves = tile.moves, periodic = tile.series, still = tile.shocks;
    const int n = tile.n;
    const double decay = day.decay, before = day.price;
    if (small_variance > 0) {
      const double small = sqrt(small_variance * dt);
      tile.normals(team, tile.shocks, kSmallJumps);
      team.fill(moves, n, [&](auto i) { return moves[i] + small * tile.shocks[i]; });
    }
    tile.jumps(team, jump_steps, slots, [&](int i, i64 slot) {
      const i64 scale = jump_scales[slot - tile.row * slots], whose = jump_kinds[slot - tile.row * slots];
      const double spot = whose == kSectorJump || whose == kMarketJump ? common.sigma[i] : tile.sigma[i];
      const double daily = given_level ? given_level[tile.row] : profile ? spot / periodic[i] : spot;
      moves[i] += jump_sizes[slot] *= scale == kAbsolute ? 1.0 : scale == kSpot ? spot : daily;
    });
    during_burst(team, *this, tile,
                 [&](int i, int done) { moves[i] += burst_sizes[tile.row] * burst_moves[done]; });

    // A given return of zero must stay zero, which the rounding of a parallel sum would spoil.
    const bool keeps_zeros = kind == kGiven && decay == 1;
    if (keeps_zeros) team.each(n, [&](int i) { still[i] = moves[i] == 0; });
    day.price = team.recur(moves, n, before, [&](auto i) { return values(like(moves[i], decay), moves[i]); });
    if (keeps_zeros) {
      day.price = team.recur(moves, n, before,
                             [&](auto i) { return values(still[i], (1.0 - still[i]) * moves[i]); });
    }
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
