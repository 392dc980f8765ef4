// Interprets a plan on the CPU: read the row once, drop its NaNs, run the steps, write the sums.
#pragma once

#include "rows/core_sums.h"
#include "rows/operations.h"
#include "rows/staging.h"

namespace gj {

enum class Operation {
#define GJ_NAME(name) name,
  GJ_OPERATIONS(GJ_NAME)
#undef GJ_NAME
};

#define GJ_WRAP(name)                                                                         \
  template <class T>                                                                          \
  GJ_APART void run_##name(Team& team, const Row<T>& row, int number, const Instruction& own) { \
    ops::name(Step<T>{team, row, number, own});                                               \
  }
GJ_OPERATIONS(GJ_WRAP)
#undef GJ_WRAP

template <class T>
struct RowPlan {
  const T* returns;       // [rows, width]
  const T* given;         // [series, rows, width], each row with its ranks closed
  const u64* ids;         // [rows], or empty if no step is random
  const i64* program;     // [steps] Instructions; step 0 is the row itself
  const i64* schedule;    // [scheduled] the numbers of the steps to run
  const i64* core;        // [9] the steps that core_sums stands in for, or null
  const i64* wanted;      // [outputs] step numbers
  const double* degrees;  // [outputs]
  double* out;            // [1 + outputs, rows]: the number of returns, then the wanted scalars
  i64 rows;
  i64 width;
  i64 steps;
  i64 scheduled;
  i64 outputs;
  i64 buffer_size;
  i64 workspace_size;
  i64 prefetch_bytes;

  GJ_FN void operator()(Team& team, i64 item, Scratch scratch) const {
    Row<T> row;
    row.number = item;
    row.workspace = scratch.take<T>(workspace_size);
    row.scalars = scratch.take<T>(steps);
    row.seconds = scratch.take<T>(steps);
    row.lengths = scratch.take<int>(steps);
    row.given = given + item * width;
    row.given_stride = rows * width;
    row.id = ids ? ids[item] : 0;

    const int n = row.lengths[0] = close_ranks(team, row.workspace, returns + item * width, int(width), row.largest);
    const bool usable = n > 0 && row.largest < infinity<T>();
    const int exponent = usable ? row.choose_scale() : 0;
    if (usable) row.apply_scale(team), run_steps(team, row);

    double* const mine = out + item;
    team.once([&] { *mine = n; });
    team.each(int(outputs), [&](int k) {
      mine[(k + 1) * rows] = usable ? unscale(row.scalars[int(wanted[k])], exponent * degrees[k])
                                    : not_a_number<double>();
    });
  }

  GJ_FN static double unscale(T value, double log2_unit) {
    if constexpr (kIsDouble<T>) {
      return value;
    } else {
      const int whole = int(log2_unit);
      if (whole == log2_unit && whole > -1000 && whole < 1000) {
        return value * bit_cast<double>(u64(1023 + whole) << 52);
      }
      return value * exp(log2_unit * 0.69314718055994530942);
    }
  }

  GJ_FN void run_steps(Team& team, const Row<T>& row) const {
    const T* next_row = returns + (row.number + 1) * width;
    if (core) {
      const Buffer<T> first = row.workspace + int(buffer_size), second = first + int(buffer_size);
      core_sums(team, row, first, second, core, next_row);
    }
    // The next row is fetched a slice per step, so that memory and arithmetic overlap.
    for (int k = 0; k < scheduled; ++k) {
      team.prefetch(reinterpret_cast<const char*>(next_row) + k * prefetch_bytes, int(prefetch_bytes));
      const int number = int(schedule[k]);
      const Instruction& own = reinterpret_cast<const Instruction*>(program)[number];
      switch (Operation(own.operation)) {
#define GJ_CASE(name) case Operation::name: run_##name(team, row, number, own); break;
        GJ_OPERATIONS(GJ_CASE)
#undef GJ_CASE
      }
    }
  }
};

GJ_KERNEL(RowPlan)

}  // namespace gj
