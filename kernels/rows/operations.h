// Every operation of a row plan. engine/plan.py reads the numbering from this list.
#pragma once

#include "rows/noise.h"
#include "rows/order.h"
#include "rows/series.h"
#include "rows/sums.h"
#include "rows/truncation.h"
#include "rows/windows.h"

#define GJ_OPERATIONS(X)    \
  X(subtract)               \
  X(absolute_power)         \
  X(constant)               \
  X(length)                 \
  X(zero_count)             \
  X(mean)                   \
  X(power_sum)              \
  X(dot)                    \
  X(one_sided_squares)      \
  X(product_sum)            \
  X(neighbour_squares)      \
  X(second_result)          \
  X(swap_excess)            \
  X(given)                  \
  X(sorted)                 \
  X(median)                 \
  X(quantile_range)         \
  X(nonzero_mean)           \
  X(nonzero_middle)         \
  X(subtract_from_nonzero)  \
  X(capped)                 \
  X(sustained_locally)      \
  X(sustained_by_level)     \
  X(best_lag)               \
  X(window_sum)             \
  X(bipower_threshold)      \
  X(truncated)              \
  X(random_signs)           \
  X(block_sums)             \
  X(pre_averaged)           \
  X(pre_averaged_threshold) \
  X(cumulative)             \
  X(mean_square_over)       \
  X(noise_ratio)            \
  X(bandwidth)              \
  X(parzen_sum)             \
  X(block_averages)
