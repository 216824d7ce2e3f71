"""The skew-normal, described by its mean, SD and skewness.

In these terms adding a normal delay is simple: means and variances add, and the third cumulant
stays as it is. The CDF is read from a bicubic spline, because Owen's T is slow.
"""

from functools import cache

import numba
import numpy as np
from scipy import ndimage, special

from sealpop.results import Array

Z_LIMIT, Z_STEP = 8.0, 1 / 16
SKEW_LIMIT, SKEW_STEP = 0.99, 0.005


def direct_parameters(skew: Array | float) -> tuple[Array, Array, Array]:
    """Location, scale and shape of the skew-normal with mean 0, SD 1 and this skewness."""
    offset = np.cbrt(2 * np.asarray(skew) / (4 - np.pi))
    scale = np.sqrt(1 + offset**2)
    delta = np.sqrt(np.pi / 2) * offset / scale
    return -offset, scale, delta / np.sqrt(1 - delta**2)


def skewness(shape: Array | float) -> Array:
    """Skewness from the shape parameter that the paper uses."""
    mean = np.sqrt(2 / np.pi) * np.asarray(shape) / np.sqrt(1 + np.square(shape))
    return np.asarray((4 - np.pi) / 2 * mean**3 / (1 - mean**2) ** 1.5)


def exact_cdf(z: Array, skew: Array | float) -> Array:
    """The CDF at `z` SDs from the mean."""
    location, scale, shape = direct_parameters(skew)
    u = (z - location) / scale
    return np.asarray(special.ndtr(u) - 2 * special.owens_t(u, shape))


@cache
def landmarks() -> tuple[Array, Array, Array, Array]:
    """A grid of skewness, and at each the 5% point, mode and 95% point in SDs from the mean."""
    skew, z = np.linspace(-0.97, 0.97, 39), np.linspace(-3, 3, 1201)
    cdf = exact_cdf(z, skew[:, None])
    first, last = np.array([np.interp([0.05, 0.95], row, z) for row in cdf]).T
    return skew, first, z[np.gradient(cdf, axis=1).argmax(axis=1)], last


@cache
def spline_table() -> Array:
    """B-spline coefficients of the CDF over (skewness, z)."""
    skew = np.linspace(-SKEW_LIMIT, SKEW_LIMIT, round(2 * SKEW_LIMIT / SKEW_STEP) + 1)
    z = np.linspace(-Z_LIMIT, Z_LIMIT, round(2 * Z_LIMIT / Z_STEP) + 1)
    return np.ascontiguousarray(ndimage.spline_filter(exact_cdf(z, skew[:, None]), mode="mirror"))


@numba.njit(inline="always", fastmath=True)
def _blend(a: float, b: float, c: float, d: float, t: float) -> tuple[float, float]:
    """A uniform cubic B-spline and its slope."""
    linear, square, cube = (c - a) * 0.5, (a + c) * 0.5 - b, (d - a) * (1 / 6) + (b - c) * 0.5
    value = (a + 4 * b + c) * (1 / 6) + t * (linear + t * (square + t * cube))
    return value, linear + t * (2 * square + 3 * t * cube)


@numba.njit(inline="always", fastmath=True)
def cdf(table: Array, z: float, skew: float) -> tuple[float, float, float]:
    """The CDF and its derivatives in `z` and `skew`."""
    edge = Z_LIMIT - 3 * Z_STEP
    u = (min(max(z, -edge), edge) + Z_LIMIT) * (1 / Z_STEP)
    v = (skew + SKEW_LIMIT) * (1 / SKEW_STEP)
    # Clamped as integers too, so that a NaN from a wild leapfrog step cannot index outside.
    j, i = min(max(int(u), 1), table.shape[1] - 3), min(max(int(v), 1), table.shape[0] - 3)
    u, v = u - j, v - i
    a, da = _along_z(table, i - 1, j, u)
    b, db = _along_z(table, i, j, u)
    c, dc = _along_z(table, i + 1, j, u)
    d, dd = _along_z(table, i + 2, j, u)
    value, by_skew = _blend(a, b, c, d, v)
    by_z = _blend(da, db, dc, dd, v)[0] if abs(z) < edge else 0.0
    return value, by_z * (1 / Z_STEP), by_skew * (1 / SKEW_STEP)


@numba.njit(inline="always", fastmath=True)
def _along_z(table: Array, i: int, j: int, t: float) -> tuple[float, float]:
    row, at = np.uint64(i), np.uint64(j - 1)  # unsigned, to spare the test for negative indices
    one, two, three = at + np.uint64(1), at + np.uint64(2), at + np.uint64(3)
    return _blend(table[row, at], table[row, one], table[row, two], table[row, three], t)


@numba.njit(cache=True, nogil=True, error_model="numpy")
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
    """Expected counts per detectable pup, shaped (survey, class), for one draw."""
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
