"""Each formula as a loop that reads like its paper. A day is a list of returns without NaN."""

import math
import statistics

import numpy as np
from scipy import integrate, special, stats

MIN_RV = math.pi / (math.pi - 2)
MIN_RQ = math.pi / (3 * math.pi - 8)
MED_RV = math.pi / (6 - 4 * math.sqrt(3) + math.pi)
MED_RQ = 3 * math.pi / (9 * math.pi + 72 - 52 * math.sqrt(3))


def m(q):
    return 2 ** (q / 2) * math.gamma((q + 1) / 2) / math.sqrt(math.pi)


def centred(r, centre, keep_zeros=False):
    if centre == "none":
        return list(r)
    sample = [x for x in r if x != 0 or not keep_zeros]
    middle = statistics.fmean(sample) if centre == "mean" else statistics.median(sample)
    return [0.0 if keep_zeros and x == 0 else x - middle for x in r]


def windows(values, terms, lag=1):
    reach = (terms - 1) * lag
    return [values[i : i + reach + 1 : lag] for i in range(len(values) - reach)]


def rv(r):
    return sum(x * x for x in r)


def rq(r):
    return len(r) / 3 * sum(x**4 for x in r)


def window_mean(values, terms, lag, term, observed=None):
    """The mean term; with `observed`, each is weighted by its share of non-zero returns."""
    shares = windows(observed or [1] * len(values), terms, lag)
    pairs = zip(windows(values, terms, lag), shares, strict=True)
    return statistics.fmean(term(window) * sum(share) / terms for window, share in pairs)


def powered_multipower(powers, terms, power, lag=1, observed=None):
    mean = window_mean(powers, terms, lag, math.prod, observed)
    return len(powers) ** (power / 2) * mean / m(power / terms) ** terms


def multipower(r, terms, power, lag=1):
    return powered_multipower([abs(x) ** (power / terms) for x in r], terms, power, lag)


def neighbour(r, terms, power, lag=1, observed=None):
    pick = min if terms == 2 else statistics.median
    constant = {(2, 2): MIN_RV, (2, 4): MIN_RQ, (3, 2): MED_RV, (3, 4): MED_RQ}[terms, power]
    mean = window_mean([abs(x) for x in r], terms, lag, lambda w: pick(w) ** power, observed)
    return constant * len(r) ** (power / 2) * mean


def theta(p):
    inner = sum(m(4 / p) ** (p - j) * m(2 / p) ** (2 * j) for j in range(1, p))
    return (m(4 / p) ** p + (1 - 2 * p) * m(2 / p) ** (2 * p) + 2 * inner) / m(2 / p) ** (2 * p) - 2


def variation_test(r, iv, iq, constant, form="adjusted"):
    total, unit = rv(r), constant / len(r)
    if form == "linear":
        return (total - iv) / math.sqrt(unit * iq)
    if form == "log":
        return (math.log(total) - math.log(iv)) / math.sqrt(unit * iq / iv**2)
    floor = 1 if form == "adjusted" else 0
    return (1 - iv / total) / math.sqrt(unit * max(floor, iq / iv**2))


def bns(r, iv_terms=2, iq_terms=3, form="adjusted", lag=1):
    iv, iq = multipower(r, iv_terms, 2, lag), multipower(r, iq_terms, 4, lag)
    return variation_test(r, iv, iq, theta(iv_terms), form)


def schulz_mosler_lag(r, parts=2):
    best, best_ratio = None, -1.0
    for stagger in range(1, (len(r) - 1) // parts):
        bipower = multipower(r, 2, 2, stagger + 1)
        if bipower > 0 and (ratio := multipower(r, 3, 4, stagger + 1) / bipower**2) > best_ratio:
            best, best_ratio = stagger + 1, ratio
    return best


def local_variance(series, c, passes=15):
    """The iterated kernel estimate at each return of one long series."""
    variance = [math.inf] * len(series)
    kept = None
    for _ in range(passes):
        before, kept = kept, [x * x <= c * c * v for x, v in zip(series, variance, strict=True)]
        if kept == before:
            break
        for i in range(len(series)):
            near = range(max(i - 25, 0), min(i + 26, len(series)))
            terms = [(math.exp(-(((j - i) / 25) ** 2) / 2), j) for j in near if abs(j - i) > 1]
            weight = sum(k for k, j in terms if kept[j])
            total = sum(k * series[j] ** 2 for k, j in terms if kept[j])
            variance[i] = total / weight if weight else math.inf
    return variance


def local_variances(days, c, skip_zeros=False, centre="none"):
    """One asset's days joined, smoothed and split again."""
    moved = [x != 0 or not skip_zeros for day in days for x in day]
    joined = [x for day in days for x in centred(day, centre, skip_zeros)]
    variance = local_variance([x for x, used in zip(joined, moved, strict=True) if used], c)
    spread = iter(variance[max(count - 1, 0)] for count in np.cumsum(moved))
    return [[next(spread) for _ in day] for day in days]


def corrected_power(x, variance, c, g):
    if x * x <= c * c * variance:
        return abs(x) ** g
    upper_gamma = special.gammaincc((g + 1) / 2, c * c / 2) * math.gamma((g + 1) / 2)
    return (2 * variance) ** (g / 2) * upper_gamma / (math.erfc(c / 2**0.5) * math.sqrt(math.pi))


def threshold_multipower(r, variance, c, terms, power, lag=1):
    powers = [corrected_power(x, v, c, power / terms) for x, v in zip(r, variance, strict=True)]
    return powered_multipower(powers, terms, power, lag)


def sustainers(raw, r, variance, g):
    """What stands in for |r|^g at each zero: the local value, or with no variance the day's."""
    if variance is None:
        size = statistics.fmean(abs(x) for x, y in zip(r, raw, strict=True) if y)
        variance = [math.pi / 2 * size**2] * len(r)
    return [m(g) * v ** (g / 2) for v in variance]


def sustained_multipower(raw, variance, terms, power, lag=1, c=None, centre="none", local=True):
    r, g = centred(raw, centre, True), power / terms
    powers = sustainers(raw, r, variance if local else None, g)
    for i, x in enumerate(r):
        if raw[i]:
            powers[i] = abs(x) ** g if c is None else corrected_power(x, variance[i], c, g)
    return powered_multipower(powers, terms, power, lag, [x != 0 for x in raw])


def sustained_neighbour(raw, variance, terms, power, lag=1):
    filled = [x or s for x, s in zip(raw, sustainers(raw, raw, variance, 1), strict=True)]
    return neighbour(filled, terms, power, lag, [x != 0 for x in raw])


def threshold(r, c, exponent):
    return c * math.sqrt(multipower(r, 2, 2)) * len(r) ** -exponent


def trv(r, c=3, exponent=0.49):
    limit = threshold(r, c, exponent)
    return sum(x * x for x in r if abs(x) <= limit)


def swv(r):
    return 2 * math.fsum(math.expm1(x) - x for x in r)


def swap_test(r, variance, deviation, form):
    if form == "linear":
        return (swv(r) - rv(r)) / deviation
    gap = math.log(swv(r) / rv(r)) if form == "log" else 1 - rv(r) / swv(r)
    return variance * gap / deviation


def jo(r, terms=4, form="ratio"):
    omega = m(6) / 9 * multipower(r, terms, 6)
    return swap_test(r, multipower(r, 2, 2), math.sqrt(omega) / len(r), form)


def jo_noise(r, form="ratio"):
    n, bipower = len(r), multipower(r, 2, 2)
    w = max(0, -statistics.fmean(a * b for a, b in windows(r, 2)))
    v = bipower
    for _ in range(30):
        u = n * w / (v + 2 * n * w)
        v *= bipower / ((v + 2 * n * w) * (math.sqrt(1 - u * u) + u * math.asin(u)))
    omega = 4 * n * w**3 + 12 * w**2 * v + 8 * w * v**2 / n + 5 / 3 * v**3 / n**2
    return swap_test(r, v + 2 * n * w, math.sqrt(omega), form)


def asj_constant(p, k):
    def given(u):
        def integrand(v):
            return abs(u + math.sqrt(k - 1) * v) ** p * math.exp(-v * v / 2)

        inner = integrate.quad(integrand, -14, 14, points=[-u / math.sqrt(k - 1)], epsrel=1e-11)
        return u**p * math.exp(-u * u / 2) * inner[0] / math.pi

    joint = integrate.quad(given, 0, 13, epsrel=1e-11)[0]
    separate = k ** (p - 2) * (1 + k) * m(2 * p) + k ** (p - 2) * (k - 1) * m(p) ** 2
    return (separate - 2 * k ** (p / 2 - 1) * joint) / m(p) ** 2


def asj(r, constant, p=4, k=2, c=3):
    coarse = [sum(r[i : i + k]) for i in range(0, len(r) - k + 1, k)]
    ratio = sum(abs(x) ** p for x in coarse) / sum(abs(x) ** p for x in r)
    limit = threshold(r, c, 0.47)
    kept = [abs(x) for x in r if abs(x) <= limit]
    high, low = (sum(x**q for x in kept) / m(q) for q in (2 * p, p))
    return (ratio - k ** (p / 2 - 1)) / math.sqrt(constant * high / low**2)


def truncation_test(values, limit, signs, p, tau):
    top = sum(
        abs(x) ** p * (1 - (1 + tau * sign) * (abs(x) <= limit))
        for x, sign in zip(values, signs, strict=False)
    )
    return top / (tau * math.sqrt(sum(abs(x) ** (2 * p) for x in values if abs(x) <= limit)))


def pz(r, signs, p=2, c=3, tau=0.05):
    return truncation_test(r, threshold(r, c, 0.4), signs, p, tau)


def pz_noise(r, signs, p=2, c=3, tau=0.05):
    n = len(r)
    k = max(math.ceil(math.sqrt(n) / 3), 2)
    y = [sum(min(j, k - j) / k * r[i + j - 1] for j in range(1, k)) for i in range(n - k + 2)]
    bipower = math.pi / 2 * statistics.fmean(abs(a * b) for a, b in windows(y, 2, k))
    scale = math.sqrt(n) * (bipower + rv(r) / (2 * n * k))
    return truncation_test(y, c * math.sqrt(scale) * n**-0.17, signs, p, tau)


def xi(q):
    z = stats.norm.isf(q)
    return q * (1 - 2 * q) / (2 * (z * stats.norm.pdf(z)) ** 2)


def expected_order_statistic(n, i):
    def integrand(z):
        logs = (n - i) * special.log_ndtr(-z) + (i - 1) * special.log_ndtr(z) - z * z / 2
        return z * math.exp(logs - special.betaln(i, n - i + 1)) / math.sqrt(2 * math.pi)

    return integrate.quad(integrand, -9, 9, points=[special.ndtri(i / (n + 1))], epsabs=1e-12)[0]


def quantile(order_statistic, n, q):
    low = math.floor((n + 1) * q)
    w = low + 1 - (n + 1) * q
    first, second = (order_statistic(min(max(i, 1), n)) for i in (low, low + 1))
    return w * first + (1 - w) * second


def quantile_pv(r, power, quantiles, weights, correction="subtract", finite=True):
    n, ordered = len(r), sorted(r)
    deviations, biases = [], []
    for q in quantiles:
        low, high = (quantile(lambda i: ordered[i - 1], n, at) for at in (q, 1 - q))
        expected = quantile(lambda i: expected_order_statistic(n, i), n, 1 - q)
        deviations.append((high - low) / (2 * (expected if finite else stats.norm.isf(q))))
        s = math.sqrt(xi(q) / n)
        area = integrate.quad(
            lambda z, s=s: (1 + s * z) ** power * math.exp(-z * z / 2), max(-1 / s, -12), 14
        )
        biases.append(area[0] / math.sqrt(2 * math.pi))
    sigma = sum(w * d for w, d in zip(weights, deviations, strict=True))
    corrected = {
        "none": lambda d, k: d**power,
        "subtract": lambda d, k: d**power - sigma**power * (k - 1),
        "divide": lambda d, k: d**power / k,
    }[correction]
    terms = zip(weights, deviations, biases, strict=True)
    return n ** (power / 2) * sum(w * corrected(d, k) for w, d, k in terms)


def moment_pv(r, power):
    mean = statistics.fmean(abs(x) ** power for x in centred(r, "mean"))
    return len(r) ** (power / 2) * mean / m(power)


def bj(r, power, quantiles, weights, omega, form="ratio"):
    robust, moment = quantile_pv(r, power, quantiles, weights), moment_pv(r, power)
    if form == "linear":
        gap = (robust - moment) / quantile_pv(r, 1, quantiles, weights, "none") ** power
    else:
        gap = math.log(robust / moment) if form == "log" else 1 - moment / robust
    return math.sqrt(len(r) / omega) * gap


def mean_square_of_sums(r, k):
    return statistics.fmean(sum(window) ** 2 for window in windows(r, k))


def noise_variance(r, s=1):
    return mean_square_of_sums(r, s) / 2


def pav(r, gamma1=1.0, gamma2=1.6, s=1, centre="none", form="finite"):
    n = len(r)
    gamma = math.floor(gamma1 * math.sqrt(n))
    size = math.floor(gamma2 * gamma)
    blocks, w = n // size, size - gamma + 1
    parts = [r[n - (b + 1) * size : n - b * size] for b in range(blocks)]
    means = centred([statistics.fmean(map(sum, windows(part, gamma))) for part in parts], centre)
    bipower, q2 = multipower(means, 2, 2), noise_variance(r, s)
    if form == "finite":
        u = np.convolve(np.ones(gamma), np.ones(w)) / w
        return n * (bipower / blocks - 2 * min(w, gamma) * q2 / w**2) / sum(u**2)
    v1 = gamma1 * (3 * gamma2 - 4 + max((2 - gamma2) ** 3, 0)) / (3 * (gamma2 - 1) ** 2)
    v2 = 2 * min(gamma2 - 1, 1) / (gamma1 * (gamma2 - 1) ** 2)
    return (gamma1 * gamma2 * bipower - v2 * q2) / v1


def parzen(x):
    return 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3


def noise_to_signal(r):
    """Noise variance over integrated variance, the latter from about 20 returns a day."""
    k = max(len(r) // 20, 1)
    return noise_variance(r) / (len(r) * mean_square_of_sums(r, k) / k)


def rk(r, bandwidth=None, flat_top=False):
    n = len(r)
    if bandwidth is None:
        ratio = noise_to_signal(r)
        best = 4.77 * math.sqrt(ratio * n) if flat_top else 3.5134 * ratio**0.4 * n**0.6
        bandwidth = min(math.ceil(best), n - 1)
    total = rv(r)
    for h in range(1, bandwidth + 1):
        weight = parzen((h - 1) / bandwidth if flat_top else h / (bandwidth + 1))
        total += 2 * weight * sum(a * b for a, b in windows(r, 2, h))
    return total


def tsrv(r, k=None, j=1):
    n = len(r)
    if k is None:
        k = min(max(math.ceil((12 * (noise_to_signal(r) * n) ** 2) ** (1 / 3)), 2 * j), n - 1)
    prices = np.concatenate([[0], np.cumsum(r)])
    slow, fast = (sum(rv(np.diff(prices[i::s])) for i in range(s)) / s for s in (k, j))
    slow_count, fast_count = (n - k + 1) / k, (n - j + 1) / j
    return n / ((k - j) * slow_count) * (slow - slow_count / fast_count * fast)
