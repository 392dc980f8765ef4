// Reads written dates and times of a few known shapes, up to the first row that is no such time.
#pragma once

#include "common/base.h"

namespace gj {

// The columns of a shape: each field's place and number of digits, then what the shape says.
namespace stamp {
enum { YEAR = 0, MONTH = 2, DAY = 4, HOUR = 6, MINUTE = 8, SECOND = 10, FRACTION = 12 };
enum { ZONE_HOURS = 14, ZONE_MINUTES = 16, LENGTH = 18, NAMED_MONTH, HALF, SIGN, COLUMNS };
enum { WORDS = 6 };
}  // namespace stamp

template <class T>
struct ParseStamps {
  const int* offsets;  // of each row in `text`, and of the end
  const u8* text;
  const u64* patterns;  // for each shape and word of 8 bytes: the shape, then each byte's slack
  const int* shapes;    // rows of stamp::COLUMNS
  const i64* month_starts;  // days since 1970, from January of `first_year`
  i64* times;
  i64* reached;  // the row to start from; afterwards the first that was not read
  i64 rows;
  i64 shape_count;
  i64 first_year;
  i64 last_year;

  GJ_FN static u64 word_at(const u8* from) {
    u64 word;
    GJ_MEMCPY(&word, from, 8);
    return word;
  }

  // A digit differs from its shape's "0" by less than 10, and any other byte by nothing.
  GJ_FN bool fits(const u8* cell, int length, int shape) const {
    if (length != shapes[shape * stamp::COLUMNS + stamp::LENGTH]) return false;
    const u64* pattern = patterns + shape * stamp::WORDS * 2;
    u64 wrong = 0;
    for (int at = 0; at < length; at += 8, pattern += 2) {
      u64 word = 0;
      if (length >= 8) {
        word = word_at(cell + (at + 8 <= length ? at : length - 8));
      } else {
        for (int k = 0; k < length; ++k) word |= u64(cell[k]) << 8 * k;
      }
      word ^= pattern[0];
      wrong |= word | (word + pattern[1]);
    }
    return !(wrong & 0x8080808080808080ull);
  }

  GJ_FN static int number(const u8* cell, const int* field) {
    const u8* digits = cell + field[0];
    if (field[1] == 2) return 10 * digits[0] + digits[1] - 11 * '0';
    int value = 0;
    for (int k = 0; k < field[1]; ++k) value = 10 * value + digits[k] - '0';
    return value;
  }

  GJ_FN bool read(const u8* cell, const int* shape, i64& time) const {
    i64 seconds = 0;
    if (shape[stamp::YEAR + 1]) {
      int year = number(cell, shape + stamp::YEAR);
      if (shape[stamp::YEAR + 1] == 2) year += year < 70 ? 2000 : 1900;
      const int month = shape[stamp::NAMED_MONTH] + number(cell, shape + stamp::MONTH);
      const int day = number(cell, shape + stamp::DAY);
      if (year < first_year || year > last_year || month < 1 || month > 12 || day < 1) return false;
      const i64* start = month_starts + (year - first_year) * 12 + month - 1;
      if (day > start[1] - start[0]) return false;
      seconds = (start[0] + day - 1) * 86400;
    }
    int hour = number(cell, shape + stamp::HOUR);
    if (shape[stamp::HALF] >= 0 && hour <= 12) hour = hour % 12 + shape[stamp::HALF];
    const int minute = number(cell, shape + stamp::MINUTE);
    const int second = number(cell, shape + stamp::SECOND);
    i64 clock = (hour * 3600 + minute * 60 + second) * 1000000000ll;
    if (shape[stamp::FRACTION + 1]) {
      int fraction = number(cell, shape + stamp::FRACTION);
      for (int k = shape[stamp::FRACTION + 1]; k < 9; ++k) fraction *= 10;
      clock += fraction;
    }
    if (shape[stamp::SIGN]) {
      const int shift =
          number(cell, shape + stamp::ZONE_HOURS) * 60 + number(cell, shape + stamp::ZONE_MINUTES);
      if (shift > 15 * 60) return false;
      seconds -= shape[stamp::SIGN] * shift * 60;
    }
    time = seconds * 1000000000ll + clock;
    return minute < 60 && second <= 60 && clock <= 86400000000000ll;
  }

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] {
      i64 row = *reached;
      for (int shape = 0; row < rows; ++row) {
        const u8* cell = text + offsets[row];
        const int length = offsets[row + 1] - offsets[row];
        if (!fits(cell, length, shape)) {
          for (shape = 0; shape < shape_count && !fits(cell, length, shape);) ++shape;
        }
        i64 time;
        if (shape == shape_count || !read(cell, shapes + shape * stamp::COLUMNS, time)) break;
        times[row] = time;
      }
      *reached = row;
    });
  }
};
GJ_KERNEL(ParseStamps)

}  // namespace gj
