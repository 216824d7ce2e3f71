"""The conditional mode and its sparse Hessian, from which the whitening is made."""

from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from sealpop.inference.density import Density
from sealpop.inference.whitening import Whitening, pull_back, to_model
from sealpop.results import Array

# Entries of the factor that move a variable by less than this share of its conditional SD are
# dropped. They cost time at every gradient and change the geometry too little to matter.
NEGLIGIBLE = 0.01
# Below this many parameters a gradient is so quick that threads only queue for the GIL.
THREADS_PAY_FROM = 300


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
    x, free = points.mean(axis=0), np.setdiff1d(np.arange(points.shape[1]), scales)
    first, *others = (_hessian(density, point, free) / len(points) for point in points)
    hessian = sum(others, first)
    # Variables with few neighbours go first: children before parents, and little fill.
    by_degree = np.argsort(np.diff(hessian.indptr), kind="stable")
    lower, precision = _factor(hessian[by_degree][:, by_degree].tocsc())
    order = np.concatenate([free[by_degree], scales])
    place = np.argsort(order)
    step = np.concatenate([precision**-0.5, scale_steps])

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

    lower = _pruned(lower, step[: len(free)])
    starts = np.concatenate([lower.indptr, np.full(len(scales), lower.nnz)]).astype(np.int64)
    rows, weights = lower.indices.astype(np.uint32), lower.data.astype(np.float32)
    return Whitening(
        order, x[order], step, starts, rows, weights, group, prior_share, group_scale, group_slope
    )


def _hessian(density: Density, x: Array, free: Array) -> sparse.csc_array:
    """Minus the Hessian, by differences of gradients. Unrelated entries come out exactly zero."""
    base, step = density(x)[1][free], 1e-6

    def column(i: int) -> tuple[Array, Array]:
        moved = x.copy()
        moved[i] += step
        change = base - density(moved)[1][free]
        rows = np.flatnonzero(change)
        return rows, np.nan_to_num(change[rows] / step, posinf=0, neginf=0)

    with ThreadPoolExecutor(joblib.cpu_count() if len(x) >= THREADS_PAY_FROM else 1) as pool:
        rows, values = zip(*pool.map(column, free), strict=True)
    starts = np.concatenate([[0], np.cumsum([len(r) for r in rows])])
    shape = (len(free), len(free))
    hessian = sparse.csc_array((np.concatenate(values), np.concatenate(rows), starts), shape)
    return sparse.csc_array((hessian + hessian.T) / 2)


def _factor(hessian: sparse.csc_array) -> tuple[sparse.csc_array, Array]:
    """Strict lower triangle and diagonal of L D L', damped until it is positive definite."""
    n = hessian.shape[0]
    size = np.maximum(np.abs(hessian.diagonal()), 1e-2)
    for damping in (0, *10.0 ** np.arange(-6, 9)):
        damped = sparse.csc_array(hessian + sparse.diags_array(damping * size + 1e-9))
        lu = splu(damped, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        precision = lu.U.diagonal()
        unpermuted = (lu.perm_r == np.arange(n)).all() and (lu.perm_c == np.arange(n)).all()
        if unpermuted and (precision > 0).all():
            return sparse.csc_array(sparse.tril(lu.L, k=-1)), precision
    return sparse.csc_array((n, n)), size


def _pruned(lower: sparse.csc_array, step: Array) -> sparse.csc_array:
    n = len(step)
    noise = step[:, None] * np.random.default_rng(0).standard_normal((n, 32))
    upper = sparse.csr_array(lower.T + sparse.eye_array(n))
    marginal_sd = sparse.linalg.spsolve_triangular(upper, noise, lower=False).std(axis=1)
    columns = np.repeat(np.arange(n), np.diff(lower.indptr))
    lower.data[np.abs(lower.data) * marginal_sd[lower.indices] < NEGLIGIBLE * step[columns]] = 0
    lower.eliminate_zeros()
    return lower
