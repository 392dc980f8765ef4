// Reads numbers such as 145.25. With up to 15 digits, one division rounds as strtod does.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct ParseDecimals {
  const int* offsets;  // of each row in `text`, and of the end
  const u8* text;
  const double* powers;  // of ten, from 1
  double* values;        // -1 where a row is anything but digits and at most one mark
  i64 rows;
  i64 mark;

  GJ_FN double by_bytes(const u8* cell, int length) const {
    u64 whole = 0;
    int digits = 0, before_mark = -1;
    for (int k = 0; k < length; ++k) {
      if (cell[k] == mark && before_mark < 0) {
        before_mark = digits;
      } else if (cell[k] < '0' || cell[k] > '9' || ++digits > 15) {
        return -1;
      } else {
        whole = 10 * whole + (cell[k] - '0');
      }
    }
    return digits ? double(i64(whole)) / powers[before_mark < 0 ? 0 : digits - before_mark] : -1;
  }

  // The same without a branch on the length, from the word that ends with a cell of 2 to 8 bytes.
  GJ_FN double by_word(const u8* end, int length) const {
    const u64 ones = 0x0101010101010101ull, highs = 0x80 * ones;
    u64 word;
    GJ_MEMCPY(&word, end - 8, 8);
    word = (word ^ '0' * ones) & ~0ull << 8 * (8 - length);
    const u64 other = ((word | ((word & ~highs) + 0x76 * ones)) & highs) >> 7;  // 1 in no digit
    if ((other & (other - 1)) | ((word & 255 * other) ^ (mark ^ '0') * other)) return -1;
    const u64 before = other - (other != 0), moved = before | 255 * other;
    word = (word & ~moved) | (word & before) << 8;
    word = (word * (1 + (10 << 8)) >> 8) & 0x00ff00ff00ff00ffull;
    word = (word * (1 + (100 << 16)) >> 16) & 0x0000ffff0000ffffull;
    word = word * (1 + (10000ull << 32)) >> 32;
    return double(i64(word)) / powers[other * 0x0706050403020100ull >> 56];
  }

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] {
      for (i64 row = 0; row < rows; ++row) {
        const int end = offsets[row + 1], length = end - offsets[row];
        const bool is_short = length >= 2 && length <= 8 && end >= 8;
        values[row] = is_short ? by_word(text + end, length) : by_bytes(text + end - length, length);
      }
    });
  }
};
GJ_KERNEL(ParseDecimals)

}  // namespace gj
