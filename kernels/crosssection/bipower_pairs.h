// Bipower covariation of one asset with those before it. It is no matrix product, so no BLAS does it.
#pragma once

#include "common/math.h"

namespace gj {

template <class T>
struct BipowerPairs {
  const T* returns;  // [assets + 1, stride]; the last row only keeps vector reads within the array
  double* sums;      // [assets, assets]
  i64 assets;
  i64 width;
  i64 stride;

  GJ_FN void operator()(Team& team, i64 item, Scratch) const {
    // Long and short rows of the triangle take turns, so that any range of items is a fair share.
    const i64 row = item % 2 ? assets - 1 - item / 2 : item / 2;
    const Buffer<T> a{const_cast<T*>(returns) + row * stride};
    for (i64 other = 0; other <= row; ++other) {
      const Buffer<T> b{const_cast<T*>(returns) + other * stride};
      const T total = team.sum(int(width) - 1, [=](auto i) {
        return abs((a[i] + b[i]) * (a[i + 1] + b[i + 1])) - abs((a[i] - b[i]) * (a[i + 1] - b[i + 1]));
      });
      team.once([&] { sums[row * assets + other] = sums[other * assets + row] = total; });
    }
  }
};

GJ_KERNEL(BipowerPairs)

}  // namespace gj
