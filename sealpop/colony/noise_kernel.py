"""The fast twin of `noise`: the log density of a block of surveys, with its gradient."""

import numba
import numpy as np

from sealpop.colony.noise import ANSCOMBE, LEAST_UNSEEN, NOMINAL_DETECTION, SOFT_ZERO
from sealpop.results import Array

# Not "nnan" or "ninf": the sampler must be able to see that a step went out of range.
FAST = {"contract", "reassoc", "arcp", "nsz", "afn"}
# Rows of `work`. REST and COUNTED are the expected and counted pups in the classes yet to come.
REST, COUNTED, D_REST, D_ROUGH, VARIANCE, TAIL, EXPECTED, SOFTNESS = range(8)

inner = numba.njit(forceinline=True, fastmath=FAST, error_model="numpy")  # see `KernelOp`


@inner
def block_log_density(
    pups: Array,
    shares: Array,
    counts: Array,
    observed: Array,
    first: int,
    n: int,
    errors: Array,
    nu: float,
    d_log_pups: Array,
    d_shares: Array,
    d_errors: Array,
    work: Array,
) -> float:
    """Surveys `first` to `first + n`. Fills `d_log_pups` and `d_shares`, and adds to `d_errors`."""
    work[:VARIANCE].fill(0)
    for k in range(len(shares)):
        _soften(pups, shares[k], n, work)
        counted = counts[k, first:]
        for i in range(n):
            work[REST, i] += work[EXPECTED, i]
            work[COUNTED, i] += counted[i]
    d_errors[0] += _total(pups, observed[0, first:], n, errors[0], errors[2], nu, d_log_pups, work)
    value = _sum_of_logs(work, n, nu)

    for k in range(len(shares)):
        _soften(pups, shares[k], n, work)
        d_share, counted = d_shares[k], counts[k, first:]
        d_share.fill(0)
        if k + 1 < len(shares):
            seen = observed[k + 1, first:]
            d_errors[1] += _share(pups, seen, n, errors[1], errors[2], nu, d_share, work)
            value += _sum_of_logs(work, n, nu)
        for i in range(n):
            d_share[i] = (d_share[i] + work[D_REST, i]) * work[SOFTNESS, i] * pups[i]
            d_log_pups[i] += d_share[i] * shares[k, i]
        for i in range(n):
            work[REST, i] -= work[EXPECTED, i]
            work[COUNTED, i] -= counted[i]
    d_curve_error = 0.0
    for i in range(n):
        d_log_pups[i] += work[D_ROUGH, i] * pups[i] * errors[2] ** 2
        d_curve_error += work[D_ROUGH, i] * pups[i]
    d_errors[2] += 2 * d_curve_error * errors[2]
    return value


@inner
def _soften(pups: Array, share: Array, n: int, work: Array) -> None:
    for i in range(n):
        raw = pups[i] * share[i]
        root = np.sqrt(raw * raw + SOFT_ZERO**2)
        work[EXPECTED, i], work[SOFTNESS, i] = 0.5 * (raw + root), 0.5 * (raw + root) / root


@inner
def _total(
    pups: Array,
    observed: Array,
    n: int,
    error: float,
    curve_error: float,
    nu: float,
    d_log_pups: Array,
    work: Array,
) -> float:
    """The total, on the square-root scale. Returns the slope in `error`."""
    d_error = 0.0
    for i in range(n):
        total, rough = work[REST, i], 1 + pups[i] * curve_error**2
        per_pup = NOMINAL_DETECTION / pups[i]
        unseen, root = max(1 - total * per_pup, LEAST_UNSEEN), np.sqrt(total + ANSCOMBE)
        variance = 0.25 * (unseen * rough + error**2 * total)
        tail, d_centre, d_variance = _student(observed[i] - root, variance, nu)
        d_unseen = 0.25 * d_variance * rough * per_pup * (unseen > LEAST_UNSEEN)
        work[VARIANCE, i], work[TAIL, i] = variance, tail
        work[D_REST, i] = 0.5 * d_centre / root + 0.25 * d_variance * error**2 - d_unseen
        work[D_ROUGH, i], d_log_pups[i] = 0.25 * d_variance * unseen, d_unseen * total
        d_error += d_variance * total
    return 0.5 * d_error * error


@inner
def _share(
    pups: Array,
    observed: Array,
    n: int,
    error: float,
    curve_error: float,
    nu: float,
    d_expected: Array,
    work: Array,
) -> float:
    """One class's share of those that remain, on the arcsine scale."""
    d_error = 0.0
    for i in range(n):
        counted, per_rest = work[COUNTED, i], 1 / work[REST, i]
        share, per_pup = work[EXPECTED, i] * per_rest, 1 / (counted + 2 * ANSCOMBE)
        eased, binomial = (counted * share + ANSCOMBE) * per_pup, 1 / (4 * counted + 2)
        sine, cosine = np.sqrt(eased), np.sqrt(1 - eased)
        variance = (1 + pups[i] * curve_error**2) * binomial + 0.25 * error**2 * share * (1 - share)
        tail, d_centre, d_variance = _student(observed[i] - _angle(sine, cosine), variance, nu)
        is_data = min(counted, 1.0)  # where no pup remains there is no share
        d_variance *= is_data
        d_share = 0.5 * d_centre * counted * per_pup / (sine * cosine)
        d_share = (d_share + 0.25 * d_variance * error**2 * (1 - 2 * share)) * per_rest
        work[VARIANCE, i], work[TAIL, i] = variance * is_data + (1 - is_data), tail
        work[D_ROUGH, i] += d_variance * binomial
        work[D_REST, i] -= d_share * share
        d_expected[i] = d_share
        d_error += d_variance * share * (1 - share)
    return 0.5 * d_error * error


@inner
def _sum_of_logs(work: Array, n: int, nu: float) -> float:
    """Logs are slow, so terms are multiplied up sixteen at a time."""
    total, variances, tails = 0.0, 1.0, 1.0
    for i in range(n):
        variances, tails = variances * work[VARIANCE, i], tails * work[TAIL, i]
        if i % 16 == 15 or i == n - 1:
            total += np.log(variances) + (nu + 1) * np.log(tails)
            variances = tails = 1.0
    return -0.5 * total


@inner
def _student(miss: float, variance: float, nu: float) -> tuple[float, float, float]:
    """Student's t: its kernel, and the log density's slopes in the centre and the variance."""
    scale, per_variance = (nu - 2) * variance, 1 / variance
    pull = (nu + 1) * miss / (scale + miss * miss)
    return 1 + miss * miss * per_variance / (nu - 2), pull, 0.5 * (pull * miss - 1) * per_variance


@inner
def _angle(sine: float, cosine: float) -> float:
    """In the first quadrant, to 1e-11. A call to arcsin would keep its loop from vectorising."""
    t = (sine - cosine) / (sine + cosine + 2**0.5)  # the tangent of half the way from 45 degrees
    s = -t * t
    high = 1 / 13 + s * (
        1 / 15 + s * (1 / 17 + s * (1 / 19 + s * (1 / 21 + s * (1 / 23 + s / 25))))
    )
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * high)))))
    return np.pi / 4 + 2 * t * series
