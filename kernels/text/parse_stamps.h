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

  GJ_FN bool read_date(const u8* cell, const int* shape, i64& seconds) const {
    seconds = 0;
    if (!shape[stamp::YEAR + 1]) return true;
    int year = number(cell, shape + stamp::YEAR);
    if (shape[stamp::YEAR + 1] == 2) year += year < 70 ? 2000 : 1900;
    const int month = shape[stamp::NAMED_MONTH] + number(cell, shape + stamp::MONTH);
    const int day = number(cell, shape + stamp::DAY);
    if (year < first_year || year > last_year || month < 1 || month > 12 || day < 1) return false;
    const i64* start = month_starts + (year - first_year) * 12 + month - 1;
    seconds = (start[0] + day - 1) * 86400;
    return day <= start[1] - start[0];
  }

  GJ_FN static bool read_clock(const u8* cell, const int* shape, i64 seconds, i64& time) {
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

  // The rows after `row` that differ from it only in a clock like 09:30 or 09:30:00 at their end,
  // as most do. One word then holds all that is to be read. Gives the first row that is not so.
  GJ_FN i64 read_same_day(i64 row, int shape_number, i64 midnight) const {
    const int* shape = shapes + shape_number * stamp::COLUMNS;
    const int length = shape[stamp::LENGTH], width = shape[stamp::SECOND + 1] ? 8 : 5;
    const bool is_plain = shape[stamp::HOUR] == length - width && shape[stamp::HOUR + 1] == 2 &&
                          shape[stamp::MINUTE] == length - width + 3 &&
                          (width == 5 || shape[stamp::SECOND] == length - 2) &&
                          shape[stamp::HALF] < 0 && !shape[stamp::SIGN];
    const int date = length - width;
    if (!is_plain || date < 8 || date > 16) return row + 1;
    const u8* cell = text + offsets[row];
    const u64 head = word_at(cell), tail = word_at(cell + date - 8);
    const u64* last = patterns + (shape_number * stamp::WORDS + (length - 1) / 8) * 2;
    const u64 zeros = last[0], slack = last[1];
    for (++row; row < rows && offsets[row + 1] - offsets[row] == length; ++row) {
      cell += length;
      const u64 word = word_at(cell + length - 8) ^ zeros;
      const u64 wrong = (word | (word + slack)) & 0x8080808080808080ull;
      if (wrong | (word_at(cell) ^ head) | (word_at(cell + date - 8) ^ tail)) break;
      const u64 digits = word >> 8 * (8 - width), pairs = digits * 10 + (digits >> 8);
      const i64 hour = pairs & 255, minute = pairs >> 24 & 255, second = pairs >> 48 & 255;
      if (hour > 23 || minute > 59 || second > 59) break;
      times[row] = (midnight + hour * 3600 + minute * 60 + second) * 1000000000ll;
    }
    return row;
  }

  GJ_FN void operator()(Team& team, i64, Scratch) const {
    team.once([&] {
      i64 row = *reached;
      for (int shape = 0; row < rows;) {
        const u8* cell = text + offsets[row];
        const int length = offsets[row + 1] - offsets[row];
        if (!fits(cell, length, shape)) {
          for (shape = 0; shape < shape_count && !fits(cell, length, shape);) ++shape;
        }
        const int* fields = shapes + shape * stamp::COLUMNS;
        i64 midnight, time;
        if (shape == shape_count || !read_date(cell, fields, midnight)) break;
        if (!read_clock(cell, fields, midnight, time)) break;
        times[row] = time;
        row = read_same_day(row, shape, midnight);
      }
      *reached = row;
    });
  }
};
GJ_KERNEL(ParseStamps)

}  // namespace gj
