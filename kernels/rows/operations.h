// Every operation of a row plan. engine/plan.py reads the numbering from this list.
#pragma once

#include "rows/series.h"
#include "rows/sums.h"

#define GJ_OPERATIONS(X) \
  X(given)               \
  X(subtract)            \
  X(sorted)              \
  X(absolute_power)      \
  X(length)              \
  X(zero_count)          \
  X(mean)                \
  X(middle)              \
  X(power_sum)           \
  X(product_sum)         \
  X(neighbour_sum)       \
  X(swap_excess)
