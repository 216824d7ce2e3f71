"""The likelihood of all surveys and its gradient, in one pass.

Every stage boundary is a normal delay after a skew-normal birth, so the share of pups past it is
one CDF, and an expected count is a weighted sum of a few of them (see `stages`). `noise` states
the distribution of the counts in plain array code; this file is its fast twin.
"""

from typing import Any

import numba
import numpy as np

from sealpop.colony.boundaries import class_weights, class_weights_back, delays, delays_back
from sealpop.colony.noise import ANSCOMBE, LEAST_UNSEEN, SOFT_ZERO
from sealpop.colony.skewnormal import cdf
from sealpop.results import Array

# Not "nnan" or "ninf": the sampler must be able to see that a step went out of range.
FAST = {"contract", "reassoc", "arcp", "nsz", "afn"}
compiled = numba.njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy")


@compiled
def log_likelihood(
    log_production: Array,  # by colony-season, as are the next two
    mean_day: Array,
    spread: Array,
    skew: Array,  # by colony
    moult: Array,
    leave: Array,
    values: Array,  # see `boundaries`
    deaths: Array,
    leave_white: Array,
    method_of: Array,
    terms: Array,
    needed: Array,  # (protocol, how many boundaries matter, then which)
    table: Array,
    index: Array,  # (survey, colony-season | colony | protocol | number of classes)
    day: Array,
    counts: Array,  # (survey, class)
    observed: Array,  # the counts on their variance-stabilised scales
    tail_weight: Array,
) -> Any:
    """The log-likelihood, up to a constant, and its gradient in the first seven arguments."""
    delay_mean, delay_variance = delays(moult, leave, values, deaths, leave_white.item())
    weights, errors = class_weights(values, method_of, terms)
    d_log_production, d_mean_day = np.zeros(len(mean_day)), np.zeros(len(mean_day))
    d_spread, d_skew = np.zeros(len(spread)), np.zeros(len(skew))
    d_delay_mean, d_delay_variance = np.zeros(delay_mean.shape), np.zeros(delay_mean.shape)
    d_weights, d_errors = np.zeros(weights.shape), np.zeros(errors.shape)
    n_classes, n_boundaries = weights.shape[1], weights.shape[2]
    past, by_z, by_skew = np.empty(n_boundaries), np.empty(n_boundaries), np.empty(n_boundaries)
    narrowness, z = np.empty(n_boundaries), np.empty(n_boundaries)
    expected, softness, d_expected = np.empty(n_classes), np.empty(n_classes), np.empty(n_classes)
    nu = tail_weight.item()
    production = np.empty(len(mean_day))
    for unit in range(len(production)):
        production[unit] = np.exp(log_production[unit])
    # Logs are slow, so variances and tail terms are multiplied up and logged now and then.
    value, variances, tails = 0.0, 1.0, 1.0

    for i in range(len(day)):
        j, c, g = np.uint64(index[i, 0]), np.uint64(index[i, 1]), np.uint64(index[i, 2])
        classes, boundaries = np.uint64(index[i, 3]), np.uint64(needed[g, 0])
        pups, sd = production[j], spread[j]
        for m in range(boundaries):
            b = np.uint64(needed[g, m + np.uint64(1)])
            narrowness[m] = 1 / np.sqrt(sd * sd + delay_variance[c, b])
            z[m] = (day[i] - mean_day[j] - delay_mean[c, b]) * narrowness[m]
            past[m], by_z[m], by_skew[m] = cdf(table, z[m], skew[c] * (sd * narrowness[m]) ** 3)
        total = counted = 0.0
        for k in range(classes):
            raw = 0.0
            for m in range(boundaries):
                raw += weights[g, k, np.uint64(needed[g, m + np.uint64(1)])] * past[m]
            raw *= pups
            root = np.sqrt(raw * raw + SOFT_ZERO**2)
            expected[k] = 0.5 * (raw + root)
            softness[k] = expected[k] / root
            total += expected[k]
            counted += counts[i, k]

        # The total, on the square-root scale.
        total_error, share_error, curve_error = errors[g, 0], errors[g, 1], errors[g, 2]
        rough = 1 + pups * curve_error**2
        unseen = max(1 - total / pups, LEAST_UNSEEN)
        root = np.sqrt(total + ANSCOMBE)
        variance = 0.25 * (unseen * rough + total_error**2 * total)
        tail, d_centre, d_variance = _student(observed[i, 0] - root, variance, nu)
        variances, tails = variances * variance, tails * tail
        d_unseen = 0.25 * d_variance * rough / pups if unseen > LEAST_UNSEEN else 0.0
        d_rest = 0.5 * d_centre / root + 0.25 * d_variance * total_error**2 - d_unseen
        d_log_pups = d_unseen * total
        d_rough = 0.25 * d_variance * unseen
        d_errors[g, 0] += 0.5 * d_variance * total_error * total

        # Each class's share of those that remain, on the arcsine scale.
        rest = total
        for k in range(classes):
            d_own = 0.0
            if k + np.uint64(1) < classes and counted > 0:
                share, per_pup = expected[k] / rest, 1 / (counted + 2 * ANSCOMBE)
                eased = (counted * share + ANSCOMBE) * per_pup
                sine, binomial = np.sqrt(eased), 1 / (4 * counted + 2)
                variance = rough * binomial + 0.25 * share_error**2 * share * (1 - share)
                miss = observed[i, k + np.uint64(1)] - np.arcsin(sine)
                tail, d_centre, d_variance = _student(miss, variance, nu)
                variances, tails = variances * variance, tails * tail
                d_share = 0.5 * d_centre * counted * per_pup / np.sqrt(eased * (1 - eased))
                d_share += 0.25 * d_variance * share_error**2 * (1 - 2 * share)
                d_rough += d_variance * binomial
                d_errors[g, 1] += 0.5 * d_variance * share_error * share * (1 - share)
                d_own = d_share / rest
                d_rest -= d_own * share
            d_expected[k] = (d_rest + d_own) * softness[k] * pups
            rest -= expected[k]
            counted -= counts[i, k]
        d_errors[g, 2] += 2 * d_rough * pups * curve_error
        d_log_pups += d_rough * (rough - 1)
        if not (1e-100 < variances < 1e100 and tails < 1e100):
            value -= 0.5 * (np.log(variances) + (nu + 1) * np.log(tails))
            variances = tails = 1.0

        for m in range(boundaries):
            b = np.uint64(needed[g, m + np.uint64(1)])
            d_past = 0.0
            for k in range(classes):
                d_past += d_expected[k] * weights[g, k, b]
                d_weights[g, k, b] += d_expected[k] * past[m]
            d_log_pups += d_past * past[m]
            d_z, d_own_skew = d_past * by_z[m], d_past * by_skew[m] * (sd * narrowness[m]) ** 3
            d_width = -0.5 * narrowness[m] ** 2 * (d_z * z[m] + 3 * d_own_skew * skew[c])
            d_mean_day[j] -= d_z * narrowness[m]
            d_delay_mean[c, b] -= d_z * narrowness[m]
            d_delay_variance[c, b] += d_width
            d_spread[j] += 2 * sd * d_width + 3 * d_own_skew * skew[c] / sd
            d_skew[c] += d_own_skew
        d_log_production[j] += d_log_pups

    value -= 0.5 * (np.log(variances) + (nu + 1) * np.log(tails))
    d_values = class_weights_back(values, method_of, terms, d_weights, d_errors)
    d_moult, d_leave = delays_back(
        moult, leave, values, deaths, leave_white.item(),
        delay_mean, d_delay_mean, d_delay_variance, d_values,
    )  # fmt: skip
    return value, d_log_production, d_mean_day, d_spread, d_skew, d_moult, d_leave, d_values


@numba.njit(inline="always", fastmath=FAST, error_model="numpy")
def _student(miss: float, variance: float, nu: float) -> tuple[float, float, float]:
    """Student's t: its kernel, and the log density's slopes in the centre and the variance."""
    scale = (nu - 2) * variance
    pull = (nu + 1) * miss / (scale + miss * miss)
    return 1 + miss * miss / scale, pull, 0.5 * (pull * miss - 1) / variance


@compiled
def expected_shares(
    mean_day: Array,
    spread: Array,
    skew: Array,
    delay_mean: Array,
    delay_variance: Array,
    weights: Array,
    needed: Array,
    table: Array,
    index: Array,
    day: Array,
) -> Array:
    """Expected counts per pup born, shaped (survey, class), for one draw."""
    out = np.zeros((len(day), weights.shape[1]))
    for i in range(len(day)):
        j, c, g = index[i, 0], index[i, 1], index[i, 2]
        for b in needed[g, 1 : needed[g, 0] + 1]:
            width = np.sqrt(spread[j] ** 2 + delay_variance[c, b])
            z = (day[i] - mean_day[j] - delay_mean[c, b]) / width
            past = cdf(table, z, skew[c] * (spread[j] / width) ** 3)[0]
            for k in range(index[i, 3]):
                out[i, k] += weights[g, k, b] * past
    return out
