"""Coordinates in which a hierarchical posterior is close to independent standard normals.

With the Hessian factored as L D L', children before parents, each variable is its conditional
mean given later ones plus an innovation. That removes the long thin ridges, such as leaving age
against every colony's production. For a random effect, the conditional mean and the innovation
are then rescaled as a Gaussian's would be when its prior SD moves. An effect that the data pin
down thereby stays centred, one that they say nothing about becomes non-centred, and the rest
fall between. The map is triangular with a known Jacobian, so the posterior is exact however
rough the Gaussian approximation is; only the speed depends on it.
"""

from typing import NamedTuple

import numpy as np

from sealpop.compiling import compiled
from sealpop.inference import lanes
from sealpop.results import Array


class Whitening(NamedTuple):
    """In elimination order. The scales come last and are only shifted and stretched."""

    order: Array  # position in the model's own vector
    centre: Array
    step: Array  # conditional SD
    starts: Array  # the columns of L, as `lanes` holds them
    places: Array
    weights: Array
    group: Array  # which family of random effects; the last family is "none"
    prior_share: Array  # the prior's part of the conditional precision
    group_scale: Array  # position of each family's scale
    group_slope: Array  # log SD per unit of that scale

    @property
    def mode(self) -> Array:
        """The centre, as a vector of the model."""
        return self.centre[np.argsort(self.order)]


@compiled
def to_model(w: Whitening, z: Array) -> tuple[Array, float, Array]:
    """The model's vector, the log Jacobian up to a constant, and terms for `pull_back`."""
    n = len(z)
    x, shift, memo = np.empty(n), np.zeros(n + lanes.LANES, np.float32), np.empty((2, n))
    tightening = _tightening(w, z)
    log_jacobian, product = 0.0, 1.0
    for i in range(n - 1, -1, -1):
        pull = lanes.dot(w.weights, w.places, w.starts[i], w.starts[i + 1], shift)
        root = 1 / np.sqrt(1 + w.prior_share[i] * (tightening[w.group[i]] - 1))
        mean = root * root * (w.centre[i] - pull)
        x[w.order[i]] = mean + root * w.step[i] * z[i]
        shift[i] = x[w.order[i]] - w.centre[i]
        memo[0, i], memo[1, i] = root, mean
        product *= root
        if not 1e-100 < product < 1e100:
            log_jacobian, product = log_jacobian + np.log(product), 1.0
    return x, log_jacobian + np.log(product), memo


@compiled
def pull_back(w: Whitening, z: Array, memo: Array, gradient: Array) -> Array:
    """The gradient in `z` of the log density plus the log Jacobian."""
    out, carried = np.empty(len(z)), np.zeros(len(z) + lanes.LANES, np.float32)
    by_group = np.zeros(len(w.group_scale))
    for i in range(len(z)):
        root, mean, g = memo[0, i], memo[1, i], gradient[w.order[i]] + carried[i]
        out[i] = g * root * w.step[i]
        by_log_root = 2 * g * mean + out[i] * z[i] + 1
        by_group[w.group[i]] += by_log_root * root * root * w.prior_share[i]
        lanes.add(w.weights, w.places, w.starts[i], w.starts[i + 1], carried, -g * root * root)
    tightening = _tightening(w, z)
    for j, scale in enumerate(w.group_scale):
        out[scale] += by_group[j] * tightening[j] * w.group_slope[j] * w.step[scale]
    return out


@compiled
def _tightening(w: Whitening, z: Array) -> Array:
    """Each family's prior precision, relative to its value at the centre."""
    out = np.empty(len(w.group_scale))
    for j, scale in enumerate(w.group_scale):
        out[j] = np.exp(-2 * w.group_slope[j] * w.step[scale] * z[scale])
    return out
