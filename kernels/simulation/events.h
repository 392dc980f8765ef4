// What happens to a path besides diffusion and jumps: volatility that a jump sets off, a drift
// burst, and the night. engine/paths/laws.py states them, and engine/paths/events.py is the twin.
#pragma once

#include "simulation/volatility.h"

namespace gj {

enum JumpKind { kOwnJump, kSectorJump, kMarketJump, kQuietJump };

// What an asset takes from the market's shocks, its sector's and its own.
struct Weights {
  double market, sector, own;
};

// Multiplies `sigma` by one plus the excess that the jumps of this leg have left.
template <class Model>
GJ_FN void excite(Team& team, const Model& m, const Tile& tile, Leg& leg, bool of_market) {
  if (m.rise == 0) return;
  const Buffer<double> rises = tile.shocks, sigma = tile.sigma, excess = tile.series;
  const double fading = m.fading;
  team.each(tile.n, [&](int i) { rises[i] = 0; });
  tile.jumps(team, m.jump_steps, m.slots, [&](int i, i64 slot) {
    const i64 kind = m.jump_kinds[slot - tile.row * m.slots];
    if (of_market ? kind == kMarketJump : kind < kMarketJump) rises[i] += m.rise;
  });
  advance(team, tile, leg.excess, [&](auto i) { return values(like(rises[i], fading), rises[i]); });
  team.fill(sigma, tile.n, [&](auto i) { return sigma[i] * (1.0 + excess[i]); });
}

// put(step of the tile, step of the burst) wherever the row's burst is under way.
template <class Model, class Put>
GJ_FN void during_burst(Team& team, const Model& m, const Tile& tile, Put put) {
  if (m.burst_length == 0 || m.burst_steps[tile.row] < 0) return;
  const int done = tile.first - int(m.burst_steps[tile.row]);
  if (done <= -tile.n || done >= m.burst_length) return;
  team.each(tile.n, [&](int i) {
    if (u64(done + i) < u64(m.burst_length)) put(i, done + i);
  });
}

// The return from the last close to this open. A path's first day has no variance before it.
template <class Model>
GJ_FN double draw_night(Team& team, const Model& m, const Tile& tile, i64 asset, i64 day,
                        Weights weights, const Leg& own, const Leg& market) {
  double gap = 0, jump = 0;
  if (m.night_ratio > 0 || m.night_chance > 0) {
    const double volatility = sqrt(own.variance);
    gap = weights.own * volatility * tile.draws.student(kNight, m.night_freedom);
    for (int k = 0; m.sources && k < 2; ++k) {
      const Draws shared(m.seed, m.sources[2 * asset + k], day);
      gap += (k ? weights.sector : weights.market) * sqrt(market.variance) *
             shared.student(kNight, m.night_freedom);
    }
    gap *= m.night_ratio * ((day + m.first_weekday) % 5 ? 1.0 : m.weekend);
    if (weights.own > 0 && tile.draws.uniform(kNight + 1) < m.night_chance) {
      const double u = 2 * tile.draws.uniform(kNight + 2) - 1;
      const double size = volatility * (m.night_low + (m.night_high - m.night_low) * abs(u));
      jump = u < 0 ? -size : size;
    }
  }
  team.once([&] { m.nights[tile.row] = gap + jump, m.night_jumps[tile.row] = jump; });
  return gap + jump;
}

}  // namespace gj
