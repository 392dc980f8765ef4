// The volatility of a tile of Euler steps. engine/paths/laws.py::Dynamics states the models, and
// engine/paths/volatility.py is the NumPy twin.
#pragma once

#include "simulation/draws.h"

namespace gj {

enum VolatilityKind { kConstant, kLogLinear, kTwoFactor, kSquareRoot, kGarch, kGiven };

// Steps [first, first + n) of a day, and the scratch that holds them.
struct Tile {
  static constexpr int kSteps = 2 * Draws::kBlock;

  Draws draws;
  i64 row;
  int first, n;
  Buffer<double> moves, sigma, shocks, series;
  const i64* factor_steps;
  const double* factor_sizes;

  GJ_FN void normals(Team& team, Buffer<double> out, u32 stream) const {
    draws.normals(team, out, stream, first, n);
  }

  // put(step of the tile, slot) for those of the row's jumps that fall in it.
  template <class Put>
  GJ_FN void jumps(Team& team, const i64* steps, i64 slots, Put put) const {
    if (slots == 0) return;
    team.once([&] {
      for (i64 slot = row * slots; slot < (row + 1) * slots; ++slot) {
        if (u64(steps[slot] - first) < u64(n)) put(int(steps[slot] - first), slot);
      }
    });
  }
};

// Where the asset's own volatility, or the market's, stands between tiles: its two factors, what
// jumps have added to it, and its integral over the day.
struct Leg {
  double x, y, excess, variance;
};

// `series` gets the factor at the start of each step, and `value` moves to the end of the last.
template <class Step>
GJ_FN void advance(Team& team, const Tile& tile, double& value, Step step) {
  team.once([&] { tile.series[0] = value; });
  value = team.recur(tile.series + 1, tile.n, value, step);
}

template <class V>
GJ_FN V spliced_exp(V x) {
  const double knot = 0.40546510810816438198;  // log 1.5
  return x <= knot ? exp(x) : 1.5 * sqrt(1.0 - knot + x * x * (1.0 / knot));
}

// The square root makes this the one model that is not linear in its factor, so it is serial.
template <class Model>
GJ_FN void advance_square_root(Team& team, const Model& m, const Tile& tile, double& value) {
  const double decay = 1 - m.reversion * m.dt, pull = m.reversion * m.level * m.dt;
  const double shock = m.shock * sqrt(m.dt);
  team.once([&] {
    double x = tile.series[0] = value;
    for (int i = 0; i < tile.n; ++i) {
      tile.series[i + 1] = x = max(decay * x + pull + sqrt(x) * (shock * tile.shocks[i]), 0.0);
    }
  });
  value = tile.series[tile.n];
}

template <class Model>
GJ_FN void advance_first_factor(Team& team, const Model& m, const Tile& tile, double& value) {
  const double decay = 1 - m.reversion * m.dt, pull = m.reversion * m.level * m.dt;
  const double shock = m.shock * sqrt(m.dt);
  const Buffer<double> z = tile.shocks;
  if (m.kind == kSquareRoot) {
    advance_square_root(team, m, tile, value);
  } else if (m.kind == kGarch) {
    advance(team, tile, value,
            [&](auto i) { return values(decay + shock * z[i], like(z[i], pull)); });
  } else {
    tile.jumps(team, tile.factor_steps, m.factor_slots,
               [&](int i, i64 slot) { z[i] += tile.factor_sizes[slot] / shock; });
    advance(team, tile, value, [&](auto i) { return values(like(z[i], decay), shock * z[i]); });
  }
}

// Over a tile of short steps the exponent hardly moves, and a short series is exact to rounding.
template <class Model>
GJ_FN void log_linear(Team& team, const Model& m, const Tile& tile) {
  const Buffer<double> x = tile.series;
  const double unit = m.unit, beta0 = m.beta0, beta1 = m.beta1, first = beta1 * x[0];
  if (team.max(tile.n, [&](auto i) { return abs(beta1 * x[i] - first); }) < 0.04) {
    const double opening = unit * exp(beta0 + first);
    team.fill(tile.sigma, tile.n,
              [&](auto i) { return opening * factorial_series<0, 7>(beta1 * x[i] - first); });
  } else {
    team.fill(tile.sigma, tile.n, [&](auto i) { return unit * exp(beta0 + beta1 * x[i]); });
  }
}

// Fills `sigma` with the volatility, and `moves` with the price's standard normal shocks.
template <class Model>
GJ_FN void draw_volatility(Team& team, const Model& m, const Tile& tile, Leg& factors) {
  const Buffer<double> moves = tile.moves, sigma = tile.sigma, z = tile.shocks, x = tile.series;
  const int n = tile.n;
  const double unit = m.unit, beta0 = m.beta0, beta1 = m.beta1, beta2 = m.beta2;
  if (m.kind == kGiven) {
    const i64 first = tile.row * m.steps + tile.first;
    team.each(n, [&](int i) { sigma[i] = m.given_sigma[first + i], moves[i] = m.given_shocks[first + i]; });
    return;
  }
  tile.normals(team, moves, kPrice);
  if (m.kind == kConstant) {
    team.fill(sigma, n, [&](auto i) { return like(moves[i], unit); });
    return;
  }

  const double rho = m.leverage, rho2 = m.leverage2;
  const double own = sqrt(max(1 - rho * rho - rho2 * rho2, 0.0));
  tile.normals(team, z, kFactor);
  team.fill(moves, n, [&](auto i) { return own * moves[i] + rho * z[i]; });
  advance_first_factor(team, m, tile, factors.x);
  if (m.kind == kLogLinear) {
    log_linear(team, m, tile);
  } else if (m.kind == kTwoFactor) {
    const double root_dt = sqrt(m.dt), decay = 1 - m.reversion2 * m.dt;
    const double feedback = m.feedback * root_dt;
    team.fill(sigma, n, [&](auto i) { return beta0 + beta1 * x[i]; });
    tile.normals(team, z, kSecondFactor);
    team.fill(moves, n, [&](auto i) { return moves[i] + rho2 * z[i]; });
    advance(team, tile, factors.y,
            [&](auto i) { return values(decay + feedback * z[i], root_dt * z[i]); });
    team.fill(sigma, n, [&](auto i) { return unit * spliced_exp(sigma[i] + beta2 * x[i]); });
  } else {
    team.fill(sigma, n, [&](auto i) { return unit * sqrt(max(x[i], like(x[i], 0.0))); });
  }
}

}  // namespace gj
