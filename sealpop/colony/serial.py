"""Errors that run together in time, as when counts are a day or two apart.

Part of a count's variance is fresh each time, and part lasts and fades with the days between. A
Kalman filter along each series of surveys turns such errors into independent surprises.
"""

import numpy as np

from sealpop.compiling import compiled, inner
from sealpop.results import Array

DISBELIEF = 1 / 25  # a surprise counts for less and less from five SDs, so an outlier stays alone
# Rows of `tape`. The first three come back as the log density's slopes in themselves.
MISS, FRESH, LASTS, IS_DATA, FADE, D_FADE, MEAN, VARIANCE, LOADING = range(9)


@compiled
def surprises(
    miss: Array, fresh: Array, lasts: Array, is_data: Array, fade: Array
) -> tuple[Array, Array]:
    """Each miss less its prediction from those before, and the variance of that.

    The first four are shaped (survey, any). `fade` is the correlation of the lasting error with
    that of the survey before.
    """
    surprise, spread = np.zeros(miss.shape), np.ones(miss.shape)
    for k in range(miss.shape[1]):
        mean, variance = 0.0, 1.0  # of the lasting error, in its own SDs
        for i in range(len(miss)):
            mean, variance = fade[i] * mean, fade[i] ** 2 * (variance - 1) + 1
            if is_data[i, k]:
                loading = np.sqrt(lasts[i, k])
                left = miss[i, k] - loading * mean
                total = fresh[i, k] + lasts[i, k] * variance
                surprise[i, k], spread[i, k] = left, total
                mean += variance * loading * left / (total + DISBELIEF * left**2)
                variance -= (variance * loading) ** 2 / total
    return surprise, spread


@compiled
def errors_from(surprise: Array, lasting: Array, fade: Array) -> Array:
    """The reverse of `surprises`, for misses of unit variance of which the share `lasting` lasts.

    All are shaped (draw, survey), and `surprise` is in its own SDs.
    """
    miss = np.empty(surprise.shape)
    for d in range(len(miss)):
        mean, variance = 0.0, 1.0
        for i in range(len(miss[d])):
            mean, variance = fade[d, i] * mean, fade[d, i] ** 2 * (variance - 1) + 1
            loading, total = np.sqrt(lasting[d, i]), 1 + lasting[d, i] * (variance - 1)
            left = surprise[d, i] * np.sqrt(total)
            miss[d, i] = loading * mean + left
            mean += variance * loading * left / (total + DISBELIEF * left**2)
            variance -= (variance * loading) ** 2 / total
    return miss


@compiled
def left_out_densities(
    miss: Array, fresh: Array, lasts: Array, is_data: Array, fade: Array, nu: float
) -> Array:
    """What each survey adds to its series' log density. All but `is_data` start with a draw."""
    out = np.zeros(fade.shape)
    opens = np.append(np.flatnonzero(fade.sum(axis=0) == 0), fade.shape[1])
    for d in range(len(miss)):
        for s in range(len(opens) - 1):
            a, b = opens[s], opens[s + 1]
            for without in range(-1, b - a):
                used = is_data[a:b].copy()
                used[max(without, 0) : without + 1] = False
                left, spread = surprises(
                    miss[d, a:b], fresh[d, a:b], lasts[d, a:b], used, fade[d, a:b]
                )
                value = (np.log(spread) + (nu + 1) * np.log1p(left**2 / ((nu - 2) * spread))).sum()
                if without < 0:
                    out[d, a:b] = -0.5 * value
                else:
                    out[d, a + without] += 0.5 * value
    return out


@inner
def filtered_log_density(tape: Array, n: int, nu: float) -> float:
    """The log density of `surprises` under Student's t."""
    for i in range(n):
        tape[LOADING, i] = np.sqrt(tape[LASTS, i] + 1e-30)
    value, mean, variance, spreads, tails = 0.0, 0.0, 1.0, 1.0, 1.0
    for i in range(n):
        fade, used, loading = tape[FADE, i], tape[IS_DATA, i], tape[LOADING, i]
        tape[MEAN, i], tape[VARIANCE, i] = mean, variance  # as the survey before left them
        mean, variance = fade * mean, fade * fade * (variance - 1) + 1
        left = (tape[MISS, i] - loading * mean) * used
        total = tape[FRESH, i] + loading * loading * variance
        per_total, shared = 1 / total, variance * loading
        mean += shared * left / (total + DISBELIEF * left * left)
        variance -= used * shared * shared * per_total
        # Logs are slow, so terms are multiplied up sixteen at a time.
        spreads *= total * used + (1 - used)
        tails *= 1 + left * left * per_total / (nu - 2)
        if i % 16 == 15 or i == n - 1:
            value -= 0.5 * (np.log(spreads) + (nu + 1) * np.log(tails))
            spreads = tails = 1.0

    d_mean = d_variance = 0.0
    for i in range(n - 1, -1, -1):
        fade, used, loading = tape[FADE, i], tape[IS_DATA, i], tape[LOADING, i]
        mean, variance = fade * tape[MEAN, i], fade * fade * (tape[VARIANCE, i] - 1) + 1
        left, shared = (tape[MISS, i] - loading * mean) * used, variance * loading
        total = tape[FRESH, i] + loading * shared
        per_total, damping = 1 / total, 1 / (total + DISBELIEF * left * left)
        pull, gain = (nu + 1) * left / ((nu - 2) * total + left * left), used * shared * per_total
        by_step = d_mean * shared * damping
        d_left = used * (by_step * (1 - 2 * DISBELIEF * left * left * damping) - pull)
        d_total = 0.5 * (pull * left - used) * per_total - by_step * left * damping
        d_total += d_variance * gain * gain
        d_shared = d_mean * left * damping - 2 * d_variance * gain
        d_loading = d_shared * variance - d_left * mean + 2 * d_total * shared
        d_variance += (d_shared + d_total * loading) * loading
        d_mean -= d_left * loading
        tape[MISS, i], tape[FRESH, i], tape[LASTS, i] = d_left, d_total, 0.5 * d_loading / loading
        tape[D_FADE, i] += d_mean * tape[MEAN, i] + 2 * fade * d_variance * (tape[VARIANCE, i] - 1)
        d_mean, d_variance = d_mean * fade, d_variance * fade * fade
    return value
