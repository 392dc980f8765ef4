// Numbers the distinct cells of a text column, in the order in which they first appear.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct EncodeLabels {
  const int* offsets;  // of each row in `text`, and of the end
  const u8* text;
  int* codes;
  int* firsts;  // each code's first row; there is room for slot_count / 2
  i64* found;   // the number of codes, or -1 if there are more than that
  i64 rows;
  i64 slot_count;  // a power of two

  // A cell of up to 7 bytes as one word, with its length. For a longer one, a hash and 255.
  GJ_FN u64 key_of(i64 row) const {
    const int end = offsets[row + 1], length = end - offsets[row];
    u64 word = 0;
    if (length > 0 && length < 8 && end >= 8) {
      GJ_MEMCPY(&word, text + end - 8, 8);
      word &= ~0ull << 8 * (8 - length);
    } else if (length < 8) {
      for (int k = 1; k <= length; ++k) word |= u64(text[end - k]) << 8 * (8 - k);
    } else {
      for (int k = end - length; k < end; ++k) word = (word ^ text[k]) * 0x100000001b3ull;
      return word << 8 | 255;
    }
    return word | length;
  }

  GJ_FN bool are_equal(i64 row, i64 other) const {
    const int length = offsets[row + 1] - offsets[row];
    if (length != offsets[other + 1] - offsets[other]) return false;
    u8 differs = 0;
    for (int k = 0; k < length; ++k) differs |= text[offsets[row] + k] ^ text[offsets[other] + k];
    return !differs;
  }

  GJ_FN void operator()(Team& team, i64, Scratch scratch) const {
    auto keys = scratch.take<u64>(slot_count / 2);
    auto slots = scratch.take<int>(slot_count);
    team.once([&] {
      for (i64 slot = 0; slot < slot_count; ++slot) slots[slot] = -1;
      int count = 0;
      *found = -1;
      for (i64 row = 0; row < rows; ++row) {
        const u64 key = key_of(row);
        u64 slot = (key ^ key >> 32) * 0x9e3779b97f4a7c15ull >> 40;
        int code;
        while ((code = slots[slot &= slot_count - 1]) >= 0) {
          if (keys[code] == key && ((key & 255) < 8 || are_equal(row, firsts[code]))) break;
          ++slot;
        }
        if (code < 0) {
          if (count == slot_count / 2) return;
          code = slots[slot] = count++;
          keys[code] = key;
          firsts[code] = int(row);
        }
        codes[row] = code;
      }
      *found = count;
    });
  }
};
GJ_KERNEL(EncodeLabels)

}  // namespace gj
