// The random numbers of one asset-day. engine/paths/draws.py is the NumPy twin.
// A Philox counter is (index, stream, day, asset) and the key is the seed, so a draw does not
// depend on who makes it. Each 32-bit word is one draw: normals reach 6.76.
#pragma once

#include "common/philox.h"

namespace gj {

// Streams. A source of jumps takes four in a row; lost returns add their interval's length.
enum Stream : u32 {
  kPrice, kFactor, kSecondFactor, kSmallJumps, kNoise, kTrades, kOpeningNoise, kDrifting,
  kNight = 1u << 30, kLost = 1u << 31
};

struct Draws {
  // 32 counters make a block of draws: all their first words, then all their second ones, ...
  // so that neighbouring lanes store to neighbouring places. Buffers hold whole blocks.
  static constexpr int kCounters = 32, kBlock = 4 * kCounters;

  u64 seed, asset_day;

  GJ_FN Draws(u64 key, i64 asset, i64 day) : seed(key), asset_day(u64(asset) << 32 | u64(day)) {}

  GJ_FN static int room(int n) { return (n + kBlock - 1) / kBlock * kBlock; }

  // The stream's draws from `first`, a multiple of kBlock, on.
  GJ_FN void uniforms(Team& team, Buffer<double> out, u32 stream, int first, int n) const {
    for (int block = 0; block < n; block += kBlock) {
      const u64 counter = u64(stream) << 32 | u64((first + block) / 4);
      team.fills(out + block, kCounters, [&](auto i) {
        using V = decltype(position<double>(i));
        return words<V>(counter + position<u64>(i));
      });
    }
  }

  // The first half of a block gives the radii and the second half the angles.
  GJ_FN void normals(Team& team, Buffer<double> out, u32 stream, int first, int n) const {
    uniforms(team, out, stream, first, n);
    for (int block = 0; block < n; block += kBlock) {
      const Buffer<double> radii = out + block, angles = radii + kBlock / 2;
      team.fill(radii, kBlock / 2, [&](auto i) { return log(radii[i]); });
      team.fills(radii, kBlock / 2, [&](auto i) { return box_muller(radii[i], angles[i]); });
    }
  }

  // The first draw of a stream.
  GJ_FN double uniform(u32 stream) const { return words<double>(u64(stream) << 32)[0]; }
  GJ_FN double normal(u32 stream) const {
    const Values<double, 4> u = words<double>(u64(stream) << 32);
    return box_muller(log(u[0]), u[2])[0];
  }
  // Student's t with variance one, by the polar method of Bailey (1994).
  GJ_FN double student(u32 stream, double freedom) const {
    const Values<double, 4> u = words<double>(u64(stream) << 32);
    return box_muller((1.0 - freedom / 2) * (exp(-2.0 / freedom * log(u[0])) - 1.0), u[2])[0];
  }

 private:
  template <class V>
  GJ_FN Values<V, 4> words(Bits<V> counter) const {
    const auto bits = philox(counter, Bits<V>{} + asset_day, seed);
    return values(fraction<V>(bits[0] << 20), fraction<V>(bits[0] >> 12),
                  fraction<V>(bits[1] << 20), fraction<V>(bits[1] >> 12));
  }

  // (w + 1/2) / 2^32, where w is bits 20 to 51.
  template <class V>
  GJ_FN static V fraction(Bits<V> bits) {
    return bit_cast<V>((bits & 0x000ffffffff00000ull) | 0x3ff0000000080000ull) - 1.0;
  }

  // The radius times the sine and cosine of 2 pi turns. Doubling a small angle twice is cheaper
  // than sorting out quadrants.
  template <class V>
  GJ_FN static Values<V, 2> box_muller(V log_uniform, V turns) {
    const double quarter_turn = 1.57079632679489661923;
    const V angle = quarter_turn * turns - quarter_turn / 2, x = -angle * angle;
    const V sine = angle * factorial_series<1, 15, 2>(x), cosine = factorial_series<0, 14, 2>(x);
    const V product = sine * cosine, four_radii = sqrt(-32.0 * log_uniform);
    return values(four_radii * product * (2.0 * sine * sine - 1.0),
                  four_radii * (2.0 * product * product - 0.25));
  }
};

}  // namespace gj
