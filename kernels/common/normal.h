// The standard normal distribution function in double, to about 1e-13 relative in the lower tail.
#pragma once

#include "common/math.h"

namespace gj {

// The tail beyond t is exp(-t^2 / 2) g(u) / (t + 5) with u = (t - 5) / (t + 5). g is smooth, and
// this is its Chebyshev fit on -1 <= u <= 0.78, beyond which the tail underflows.
template <class V>
GJ_FN V normal_cdf(V x) {
  const V t = min(like(x, 40), abs(x)), inverse = 1.0 / (t + 5.0);
  const V u = (t - 5.0) * inverse;
  // Two short chains of dependent instructions run side by side.
  const V even = polynomial(
      u * u, 0.7691930497500634, 0.49530561596987743, 0.16502036617421115, 0.020795066745319685,
      -0.0007978690397661245, -5.937680166934723e-05, 1.668172864922473e-05, -2.7636543151371476e-06,
      4.171604718703992e-07, -4.8031974134110456e-08);
  const V odd = polynomial(
      u * u, -0.6653825028900493, -0.31353315667200665, -0.06911863868655159, -0.00299337702556803,
      0.0005449008544751854, -4.977017485803286e-05, 3.999017990957744e-06, -3.624444862574181e-07,
      6.095045477909854e-08, -1.2928533003375856e-08);
  const V tail = exp(-0.5 * t * t) * ((even + u * odd) * inverse);
  return x > 0.0 ? 1.0 - tail : tail;
}

}  // namespace gj
