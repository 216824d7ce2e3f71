"""The last change of coordinates: how the whitened variables follow the scales.

A survey's error sets how tightly the counts hold each effect, so the effects shift and spread as
it moves. If their coordinates stayed put, thousands of them would together pin that error to a
small part of its posterior. So with a few scales as *drivers*, a coordinate `u` stands for

    v = u * exp(stretch @ u[drivers]) + shift @ u[drivers]

A driver is not stretched, and is shifted only by those before it, so the map is triangular.

The log SD of small effects has a long tail below, where they vanish, and a wall above, where the
data would show them. So each scale is then skewed, to make the wall softer and the tail shorter:

    z = centre + width * (t - skew * (sqrt(1 + t**2) - 1)),  t = (v - centre) / width
"""

from typing import NamedTuple

import numpy as np

from sealpop.draws import Array
from sealpop.inference.compiling import inlined, inner


class Coupling(NamedTuple):
    drivers: Array = np.zeros(0, np.int64)  # positions
    shift: Array = np.zeros((0, 0), np.float32)  # shaped (driver, coordinate), as is the next
    stretch: Array = np.zeros((0, 0), np.float32)
    total_stretch: Array = np.zeros(0)  # by driver
    skewed: Array = np.zeros(0, np.int64)  # positions
    centre: Array = np.zeros(0)
    width: Array = np.zeros(0)
    skew: Array = np.zeros(0)  # between -1 and 1


Z, FACTOR, T = range(3)  # rows of `memo`. T runs along `skewed`


@inlined
def coupled(c: Coupling, u: Array, memo: Array) -> float:
    """Fills `memo`, and returns the log Jacobian."""
    z, factor, log_jacobian = memo[Z], memo[FACTOR], 0.0
    for i in range(len(u)):
        z[i], factor[i] = 0.0, 0.0
    for k in range(len(c.drivers)):
        driver, shift, stretch = u[c.drivers[k]], c.shift[k], c.stretch[k]
        for i in range(len(u)):
            z[i] += shift[i] * driver
            factor[i] += stretch[i] * driver
        log_jacobian += c.total_stretch[k] * driver
    for i in range(len(u)):
        factor[i] = np.exp(factor[i]) if factor[i] else 1.0
        z[i] += factor[i] * u[i]
    for j, i in enumerate(c.skewed):
        t = memo[T, j] = (z[i] - c.centre[j]) / c.width[j]
        root = np.sqrt(1 + t * t)
        z[i] -= c.width[j] * c.skew[j] * (root - 1)
        log_jacobian += np.log(1 - c.skew[j] * t / root)
    return log_jacobian


@inlined
def coupled_back(c: Coupling, u: Array, memo: Array, slope: Array, by_log_factor: Array) -> Array:
    """From those two gradients, which it uses up, to that in `u`, with the log Jacobian's."""
    for j, i in enumerate(c.skewed):
        root = np.sqrt(1 + memo[T, j] ** 2)
        rate = 1 - c.skew[j] * memo[T, j] / root
        slope[i] = slope[i] * rate - c.skew[j] / (root**3 * rate * c.width[j])
    by_u, factor = np.empty(len(u)), memo[FACTOR]
    for i in range(len(u)):
        by_u[i] = slope[i] * factor[i]
        by_log_factor[i] += by_u[i] * u[i]
    for k in range(len(c.drivers)):
        moved = _dot(c.shift[k], slope) + _dot(c.stretch[k], by_log_factor)
        by_u[c.drivers[k]] += moved + c.total_stretch[k]
    return by_u


def uncoupled(c: Coupling, z: Array, lean: Array | float = 0.0) -> Array:
    """The `u` of each row of `z`. With their `whitening.leaning`, it is the model's same point."""
    u = z.copy()
    u[:, c.skewed] = c.centre + c.width * unskewed((z[:, c.skewed] - c.centre) / c.width, c.skew)
    if not len(c.drivers):
        return u
    among = np.eye(len(c.drivers)) + c.shift[:, c.drivers]
    drivers = np.linalg.solve(among.T, u[:, c.drivers].T).T.astype(z.dtype)
    u -= drivers @ c.shift
    factor = np.exp(drivers @ c.stretch)
    u -= lean * (factor**2 - 1)
    u /= factor
    return u


def unskewed(y: Array, skew: Array | float) -> Array:
    """The `t` that is skewed to `y`."""
    y = y - skew
    return np.asarray((y + skew * np.sqrt(y**2 + 1 - skew**2)) / (1 - skew**2))


@inner
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(b)):
        total += a[i] * b[i]
    return total
