"""Loops that read like the papers."""

import math

import numpy as np
from scipy import optimize

CENTRES = {"none": lambda x: 0.0, "mean": np.mean, "median": np.median}


def multipower_scale(x, terms):
    power = 2 / terms
    moment = 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.gamma(0.5)
    products = [np.prod(np.abs(x[j : j + terms]) ** power) for j in range(len(x) - terms + 1)]
    return math.sqrt(np.mean(products) / moment**terms)


def lm_ratio(tested, window, centre="none", terms=2):
    """Laurent and Shi (2019), eq. 23 and 25."""
    middle = CENTRES[centre](window)
    return (tested - middle) / multipower_scale(window - middle * (centre == "median"), terms)


def lm_ratios(returns, window, centre="none", terms=2):
    """For one asset. NaN where a return is not tested."""
    ratios, past = np.full(returns.shape, np.nan), []
    for day, row in enumerate(returns):
        for slot in np.flatnonzero(~np.isnan(row)):
            if window == "day":
                ratios[day, slot] = lm_ratio(row[slot], row[~np.isnan(row)], centre, terms)
            elif len(past) >= window:
                ratios[day, slot] = lm_ratio(row[slot], np.array(past[-window:]), centre, terms)
            past.append(row[slot])
    return ratios


def normalised(factor):
    return factor / np.sqrt(np.mean(factor**2))


def periodicity(returns, estimator, regressors=None):
    """Boudt, Croux and Laurent (2011), eq. 2.6 to 2.20, for complete days with no zeros."""
    ratios = np.array([row / multipower_scale(row, 2) for row in returns])
    half = len(ratios) // 2 + 1
    ordered = np.sort(ratios, axis=0)
    shorth = 0.741 * np.min(
        [ordered[k + half - 1] - ordered[k] for k in range(len(ratios) - half + 1)], axis=0
    )
    kept = (ratios / normalised(shorth)) ** 2 <= 6.635
    wsd = np.sqrt(1.081 * (kept * ratios**2).sum(axis=0) / kept.sum(axis=0))
    direct = {"sd": np.sqrt((ratios**2).mean(axis=0)), "shorth": shorth, "wsd": wsd}
    if estimator in direct:
        return normalised(direct[estimator])

    def ml_loss(z):
        return -0.5 * math.log(2 / math.pi) - z - c + 0.5 * np.exp(2 * (z + c))

    c, x = -0.63518, np.column_stack([np.ones(returns.shape[1]), regressors])
    logs = np.log(np.abs(ratios)) - c
    loss = np.square if estimator == "ols" else ml_loss
    weight = ml_loss(logs - np.log(normalised(wsd))) <= 3.36 if estimator == "tml" else 1
    fit = optimize.minimize(
        lambda theta: np.mean(weight * loss(logs - x @ theta)), np.zeros(x.shape[1]), tol=1e-9
    )
    return normalised(np.exp(x @ fit.x))


def noisy_variance(y, m, stride, centre):
    """Laurent and Shi (2019), eq. 19 to 22 and 32, with the exact finite-sample constants."""
    returns = len(y) - 1
    noise = np.mean((y[stride:] - y[:-stride]) ** 2) / 2
    lag = math.isqrt(returns)
    span = int(1.6 * lag + 1e-9)
    w = span - lag + 1
    firsts = range(returns % span, returns, span)
    averaged = np.array([np.mean([y[a + j + lag] - y[a + j] for j in range(w)]) for a in firsts])
    bipower = multipower_scale(averaged - np.median(averaged) * (centre == "median"), 2) ** 2
    weights = np.convolve(np.ones(lag), np.ones(w)) / w
    integrated = returns * (bipower - 2 * min(w, lag) * noise / w**2) / np.sum(weights**2)
    return 2 / 3 * max(integrated, 0) * m**2 / (returns / stride) + 2 * noise


def block_change(y, first, m, stride):
    prices = y[first : first + 2 * m * stride : stride]
    return prices[m:].mean() - prices[:m].mean()


def autocorrelation(y, counted, lag):
    """Boudt, Croux and Laurent (2011), eq. 3.6."""
    mean, variance = y[counted].mean(), y[counted].var()
    pairs = [i for i in range(lag, len(y)) if counted[i] and counted[i - lag]]
    return np.mean([(y[i] - mean) * (y[i - lag] - mean) for i in pairs]) / variance
