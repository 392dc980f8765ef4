// The times and sizes of one source's jumps. An item is an asset-day.
// engine/paths/laws.py::JumpLaw describes the fields.
#pragma once

#include "simulation/draws.h"

namespace gj {

template <class T>
struct JumpDraws {
  u64 seed;
  i64 first_asset;
  i64 first_day;
  i64 days;
  i64 stream;
  const i64* sources;     // [assets] or null: whose draws each asset takes, in place of its own
  const double* weights;  // [assets] or null: what its sizes are multiplied by
  const double* count_cdf;
  i64 most;  // the length of count_cdf, and the number of this source's slots
  const i64* places;
  i64 place_count;
  double mean;
  double sd;
  double low;
  double high;
  double index;
  double tempering;
  i64 first_slot;
  i64 slots;
  i64* jump_steps;  // [rows, slots]
  double* jump_sizes;

  GJ_FN void operator()(Team& team, i64 row, Scratch scratch) const {
    const i64 asset = row / days;
    const Draws draws(seed, sources ? sources[asset] : first_asset + asset, first_day + row % days);
    const double weight = weights ? weights[asset] : 1.0;
    const int room = Draws::room(int(most)), count = proposals(draws.uniform(u32(stream) + 2));
    const Buffer<double> picks = scratch.take<double>(room), sizes = scratch.take<double>(room);
    const Buffer<double> others = scratch.take<double>(room);

    draws.uniforms(team, picks, u32(stream) + 1, 0, count);
    draws.uniforms(team, sizes, u32(stream), 0, count);
    if (index > 0) {
      draws.uniforms(team, others, u32(stream) + 3, 0, count);
      team.fill(sizes, count, [&](auto i) {
        const auto u = 2.0 * sizes[i] - 1.0, size = low * exp(log(abs(u)) * (-1.0 / index));
        return others[i] < exp(-tempering * size) ? (u < 0.0 ? -size : size) : like(u, 0.0);
      });
    } else {
      draws.normals(team, others, u32(stream) + 3, 0, count);
      team.fill(sizes, count, [&](auto i) {
        const auto u = 2.0 * sizes[i] - 1.0, size = low + (high - low) * abs(u);
        return mean + sd * others[i] + (u < 0.0 ? -size : size);
      });
    }

    const i64 first = row * slots + first_slot;
    team.each(int(most), [&](int i) {
      const bool happens = i < count && weight * sizes[i] != 0;
      jump_steps[first + i] = happens ? places[i64(picks[i] * double(place_count))] : -1;
      jump_sizes[first + i] = happens ? weight * sizes[i] : 0.0;
    });
  }

  GJ_FN int proposals(double chance) const {
    int count = 0;
    while (count < most && count_cdf[count] < chance) ++count;
    return count;
  }
};

GJ_KERNEL(JumpDraws)

}  // namespace gj
