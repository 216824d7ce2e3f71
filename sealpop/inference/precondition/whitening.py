"""Coordinates in which a hierarchical posterior is close to independent standard normals.

This does the work of a mass matrix, and is known as preconditioning.

With the Hessian factored as L D L', children before parents, each variable is its conditional
mean given later ones plus an innovation. That removes the long thin ridges, such as leaving age
against every colony's production. For a random effect, the conditional mean and the innovation
are then rescaled as a Gaussian's would be when its prior SD moves. An effect that the data pin
down thereby stays centred, one that they say nothing about becomes non-centred, and the rest
fall between. Effects that the data see only in combination, such as the bends of one path, are
first turned to the axes along which they do that. The map is triangular with a known Jacobian, so
the posterior is exact however rough the Gaussian approximation is; only the speed depends on it.

Where a `Coupling` stretches an innovation, the data have lost some of their hold on that effect. So
its conditional mean follows the later variables less, again as a Gaussian's would.
"""

from typing import Any, NamedTuple

import numpy as np

from sealpop.draws import Array
from sealpop.inference.compiling import compiled, inlined
from sealpop.inference.precondition import simd
from sealpop.inference.precondition.coupling import FACTOR, Coupling, Z, coupled, coupled_back
from sealpop.inference.precondition.ridge import Ridge, along, along_back

U, ROOT, MEAN, PULL = range(3, 7)  # rows of `memo`, after those of `coupling`


class Whitening(NamedTuple):
    """Nodes in elimination order. The scales come last and are only shifted and stretched.

    Most nodes take one coordinate and give that variable. A turned axis gives none, and the
    variables that are made of such axes take none. A shared sum (see `low_rank`) does neither.
    """

    mode: Array  # as a vector of the model
    takes: Array  # a position in that vector, or -1; as is the next
    gives: Array
    centre: Array
    step: Array  # conditional SD
    starts: Array  # the columns of L, as `simd` holds them
    places: Array
    weights: Array
    group: Array  # which family of random effects; the last family is "none"
    prior_share: Array  # the prior's part of the conditional precision
    group_scale: Array  # position of each family's scale
    group_slope: Array  # log SD per unit of that coordinate
    coupling: Coupling = Coupling()  # comes before the nodes, and this before that
    ridge: Ridge = Ridge()


@compiled
def to_model(w: Whitening, r: Array) -> tuple[Array, float, Array]:
    """The model's vector, the log Jacobian up to a constant, and terms for `pull_back`."""
    n = len(w.step)
    x, shift, memo = np.empty(len(r)), np.zeros(n + simd.VECTOR_WIDTH, np.float32), np.empty((7, n))
    z, u, factor = memo[Z, : len(r)], memo[U, : len(r)], memo[FACTOR, : len(r)]
    log_jacobian, product = along(w.ridge, r, u), 1.0
    log_jacobian += coupled(w.coupling, u, memo)
    tightening = _tightening(w, z)
    for i in range(n - 1, -1, -1):
        pull = simd.dot(w.weights, w.places, w.starts[i], w.starts[i + 1], shift)
        root = 1 / np.sqrt(1 + w.prior_share[i] * (tightening[w.group[i]] - 1))
        hold = 1 - _prior_odds(w.prior_share[i]) * (factor[w.takes[i]] ** 2 - 1)
        mean = root * root * (w.centre[i] - hold * pull)
        value = mean + root * w.step[i] * z[w.takes[i]]  # the step is 0 if it takes none
        if w.gives[i] >= 0:
            x[w.gives[i]] = value
        shift[i], memo[ROOT, i], memo[MEAN, i], memo[PULL, i] = (
            value - w.centre[i], root, mean, pull,
        )  # fmt: skip
        product *= root
        if not 1e-100 < product < 1e100:
            log_jacobian, product = log_jacobian + np.log(product), 1.0
    return x, log_jacobian + np.log(product), memo


@compiled
def pull_back(w: Whitening, r: Array, memo: Array, gradient: Array) -> Array:
    """The gradient in `r` of the log density plus the log Jacobian."""
    z, u, factor = memo[Z, : len(r)], memo[U, : len(r)], memo[FACTOR, : len(r)]
    out, carried = np.zeros(len(z)), np.zeros(len(w.step) + simd.VECTOR_WIDTH, np.float32)
    by_group, by_log_factor = np.zeros(len(w.group_scale)), np.zeros(len(z))
    for i in range(len(w.step)):
        root, mean = memo[ROOT, i], memo[MEAN, i]
        g = carried[i] + (gradient[w.gives[i]] if w.gives[i] >= 0 else 0.0)
        scaled = g * root * w.step[i]
        out[w.takes[i]] += scaled
        by_log_root = 2 * g * mean + scaled * z[w.takes[i]] + 1
        by_group[w.group[i]] += by_log_root * root * root * w.prior_share[i]
        odds, square = _prior_odds(w.prior_share[i]), factor[w.takes[i]] ** 2
        by_log_factor[w.takes[i]] += g * (2 * root * root * odds * square * memo[PULL, i])
        by_pull = g * (root * root * (odds * (square - 1) - 1))
        simd.add(w.weights, w.places, w.starts[i], w.starts[i + 1], carried, by_pull)
    tightening = _tightening(w, z)
    for j, scale in enumerate(w.group_scale):
        out[scale] += by_group[j] * tightening[j] * w.group_slope[j]
    out = coupled_back(w.coupling, u, memo, out, by_log_factor)
    along_back(w.ridge, r, out)
    return out


def leaning(w: Whitening, points: Array) -> Array:
    """How far each effect's conditional mean moves, in its own SDs, as the square of its stretch
    grows by 1. `w` must have no stretch yet.
    """
    node, lean = np.flatnonzero(w.takes >= 0), np.zeros_like(points)
    per_pull = _prior_odds(w.prior_share[node]) / w.step[node]
    for row, point in zip(lean, points, strict=True):
        memo = to_model(w, point.astype(float))[2]
        row[w.takes[node]] = per_pull * memo[ROOT, node] * memo[PULL, node]
    return lean


@inlined
def _prior_odds(share: Any) -> Any:
    """The prior's precision over the data's. Beyond 1 it would only magnify a stretch's error."""
    return share / np.maximum(1 - share, share)


@compiled
def _tightening(w: Whitening, z: Array) -> Array:
    """Each family's prior precision, relative to its value at the centre."""
    out = np.empty(len(w.group_scale))
    for j, scale in enumerate(w.group_scale):
        out[j] = np.exp(-2 * w.group_slope[j] * z[scale])
    return out
