// Finds where a few lines of a text end, and counts all its line feeds.
#pragma once

#include "common/base.h"

namespace gj {

template <class T>
struct FindLines {
  const u8* text;
  const i64* numbers;  // of the lines, from 0, ascending
  i64* ends;           // the position of each one's line feed
  i64* feeds;
  i64 length;
  i64 wanted;

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    constexpr int kBlock = 224;  // a byte holds its count, so that it is summed as SIMD
    team.once([&] {
      i64 seen = 0, found = 0;
      for (i64 start = 0; start < length; start += kBlock) {
        const i64 stop = start + kBlock < length ? start + kBlock : length;
        if (stop - start == kBlock) {
          u8 count = 0;
          for (int k = 0; k < kBlock; ++k) count += text[start + k] == '\n';
          if (found == wanted || seen + count <= numbers[found]) {
            seen += count;
            continue;
          }
        }
        for (i64 at = start; at < stop; ++at) {
          if (text[at] != '\n') continue;
          if (found < wanted && numbers[found] == seen) ends[found++] = at;
          ++seen;
        }
      }
      *feeds = seen;
    });
  }
};
GJ_KERNEL(FindLines)

}  // namespace gj
