"""The conditional mode, and the whitening that the Hessian there gives."""

import numpy as np
from scipy import optimize

from sealpop.inference.density import Density
from sealpop.inference.hessian import factored
from sealpop.inference.whitening import Whitening, pull_back, to_model
from sealpop.results import Array


def whitened(density: Density, w: Whitening, z: Array) -> tuple[float, Array]:
    """Log density and gradient in whitened coordinates."""
    x, log_jacobian, memo = to_model(w, z)
    value, gradient = density(x)
    return value + log_jacobian, pull_back(w, z, memo, gradient)


def climb(density: Density, w: Whitening, z: Array, iterations: int = 200) -> Array:
    """The mode with the scales held where `z` has them, as a vector of the model."""
    n_free = len(z) - len(density.scales)

    def downhill(free: Array) -> tuple[float, Array]:
        value, gradient = whitened(density, w, np.concatenate([free, z[n_free:]]))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e30, np.zeros(n_free)
        return -value, -gradient[:n_free]

    options = {"maxiter": iterations, "gtol": 1e-2, "ftol": 1e-12}
    best = optimize.minimize(downhill, z[:n_free], jac=True, method="L-BFGS-B", options=options)
    return to_model(w, np.concatenate([best.x, z[n_free:]]))[0]


def whitening_at(density: Density, points: Array, scale_steps: Array) -> Whitening:
    """Factor the Hessian at a point, or its mean over several.

    `scale_steps` are rough posterior SDs of the scales.
    """
    points, scales = np.atleast_2d(points).astype(float), density.scales
    x = points.mean(axis=0)
    free, step, starts, places, weights = factored(density, points)
    order, step = np.concatenate([free, scales]), np.concatenate([step, scale_steps])
    place = np.argsort(order)

    # One group for each scale, and a last for the variables that have none.
    group, prior_share = np.full(len(x), len(scales)), np.zeros(len(x))
    group_scale, group_slope = np.append(place[scales], 0), np.zeros(len(scales) + 1)
    for family in density.families:
        members, own = place[family.members], place[family.scales] - len(free)
        group[members], group_slope[own] = own, family.slope
        precision = np.exp(-2 * (family.intercept + family.slope * x[family.scales]))
        if nu := family.tails:  # far out in a heavy tail, the scale hardly matters
            precision *= (nu + 1) * nu / (nu + precision * x[family.members] ** 2) ** 2
        prior_share[members] = np.minimum(step[members] ** 2 * precision, 1)

    starts = np.concatenate([starts, np.full(len(scales), starts[-1])])
    return Whitening(
        order, x[order], step, starts, places, weights, group, prior_share, group_scale, group_slope
    )
