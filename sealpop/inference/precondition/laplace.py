"""The conditional mode, and the whitening that the Hessian there gives.

Student's t is far more curved at its peak than over most of its mass. So both are found with
the scales of such effects made wider, which gives a normal that is closer to their posterior.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy import linalg, optimize

from sealpop.draws import Array
from sealpop.inference.density import Density
from sealpop.inference.precondition.hessian import Block, factored
from sealpop.inference.precondition.low_rank import spanning_columns
from sealpop.inference.precondition.simd import VECTOR_WIDTH
from sealpop.inference.precondition.whitening import Whitening, pull_back, to_model

# Runs of the factor that move a variable by less than this share of its conditional SD are
# dropped. They cost time at every gradient and change the geometry too little to matter. What is
# dropped adds up in the shared effects, so models with more than `LARGE` variables keep more.
NEGLIGIBLE, LARGE = 0.02, 10_000
TOGETHER = 2  # effects are turned if the data know a blend of them this much better than any one
LOW_RANK_PAYS_FROM = 4  # rows of the factor for each variable above them


def whitened(
    density: Density, w: Whitening, z: Array, wider: Array | float = 0.0
) -> tuple[float, Array]:
    """Log density and gradient in whitened coordinates."""
    x, log_jacobian, memo = to_model(w, z)
    value, gradient = density(x + wider)
    return value + log_jacobian, pull_back(w, z, memo, gradient)


def climb(density: Density, w: Whitening, z: Array, iterations: int = 200) -> Array:
    """The mode with the scales held where `z` has them, as a vector of the model."""
    z, free = z.copy(), np.setdiff1d(np.arange(len(z)), density.scales)
    wider = _widening(density)

    def downhill(point: Array) -> tuple[float, Array]:
        z[free] = point
        value, gradient = whitened(density, w, z, wider)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e30, np.zeros(len(free))
        return -value, -gradient[free]

    # A rise of 0.001 in the log density means nothing, however many terms it has.
    size = abs(downhill(z[free])[0]) + 1
    options = {"maxiter": iterations, "gtol": 1e-2, "ftol": min(1e-3 / size, 1e-6)}
    z[free] = optimize.minimize(downhill, z[free], jac=True, method="L-BFGS-B", options=options).x
    return to_model(w, z)[0]


def _widening(density: Density) -> Array:
    """What is added to the model's vector for that. At the peak, the wider t's precision lies
    between the true one's Fisher information and its inverse variance.
    """
    wider = np.zeros(len(density.start))
    for family in density.families:
        if family.tails:
            wider[family.scales] = np.log1p(2 / family.tails) / family.slope
    return wider


@dataclass(frozen=True)
class _Nodes:
    """Some of a `Whitening`'s, in order. Each `pulls` on what it `meets`, per unit of `step`."""

    names: Array  # variables by their position, then turned axes by theirs, then shared sums
    takes: Array
    gives: Array
    centre: Array
    step: Array
    prior_share: Array
    meets: Array  # by name
    pulls: Array


def whitening_at(density: Density, points: Array, scale_steps: Array) -> Whitening:
    """Factor the Hessian at a point, or its mean over several.

    `scale_steps` are rough posterior SDs of the scales.
    """
    points, scales = np.atleast_2d(points).astype(float), density.scales
    x, n = points.mean(axis=0), points.shape[1]
    wider = _widening(density) * (len(points) == 1)

    # One group for each scale, and a last for the variables that have none.
    group, precision, slope = np.full(n, len(scales)), np.zeros(n), np.zeros(len(scales) + 1)
    for family in density.families:
        of_scale = group[family.members] = np.searchsorted(scales, family.scales)
        slope[of_scale] = family.slope * scale_steps[of_scale]
        prior = np.exp(-2 * (family.intercept + family.slope * (x + wider)[family.scales]))
        if nu := family.tails:  # far out in a heavy tail, the scale hardly matters
            prior *= (nu + 1) * nu / (nu + prior * x[family.members] ** 2) ** 2
        precision[family.members] = prior

    order, blocks, roots = factored(density, points + wider)
    draws, parts = _normal_draws(order, blocks, roots, n), list[_Nodes]()
    sd = np.concatenate([draws.std(axis=1), np.full(n, np.inf)])
    for _, alike in groupby(blocks, lambda block: (len(block.owner), block.owner[:-1])):
        siblings = [(order[block.meets], roots.pop(0)) for block in alike]
        above, sums = siblings[0][0][len(siblings[0][1]) :], []
        if 0 < LOW_RANK_PAYS_FROM * len(above) <= sum(len(root) for _, root in siblings):
            sums.append(_shared_sums(siblings, above, sd))
            sd = np.append(sd, (sums[0].pulls @ draws[above]).std(axis=1))
        parts += [p for meets, root in siblings for p in _nodes(root, meets, x, group, precision)]
        parts += sums
    fixed = scales, scales, scales, x[scales], scale_steps, 0 * scale_steps
    parts.append(_Nodes(*fixed, scales[:0], np.zeros((len(scales), 0))))
    names, takes, gives, centre, step, share = (
        np.concatenate([getattr(nodes, name) for nodes in parts])
        for name in ("names", "takes", "gives", "centre", "step", "prior_share")
    )
    node = np.zeros(len(sd), int)
    node[names] = np.arange(len(names))
    factor = _packed_for_simd(parts, node, sd)
    groups = np.where(takes >= 0, group[takes], len(scales)), share, np.append(scales, 0), slope
    return Whitening(x, takes, gives, centre, step, *factor, *groups)


def _shared_sums(siblings: list[tuple[Array, Array]], above: Array, sd: Array) -> _Nodes:
    """These take the place of the variables `above` in what each sibling meets, and in its root."""
    gram = np.zeros((len(above), len(above)))
    for _, root in siblings:
        gram += root[:, len(root) :].T @ root[:, len(root) :]
    chosen, shares = spanning_columns(gram, sd[above], NEGLIGIBLE)
    names, size = len(sd) + np.arange(len(chosen)), np.sqrt(gram.diagonal()[chosen])
    for k, (meets, root) in enumerate(siblings):
        n_shared = len(root)
        rest = root[:, n_shared + chosen] / size
        siblings[k] = np.append(meets[:n_shared], names), np.hstack([root[:, :n_shared], rest])
    none, zeros = np.full(len(names), -1), np.zeros(len(names))
    return _Nodes(names, none, none, zeros, zeros, zeros, above, -size[:, None] * shares)


def _nodes(root: Array, meets: Array, x: Array, group: Array, precision: Array) -> Iterator[_Nodes]:
    """One block's, family by family. `meets` are the variables in the columns of its `root`."""
    edges = np.flatnonzero(np.diff(group[meets[: len(root)]], prepend=-1, append=-1))
    for first, end in pairwise(edges):
        met, rows = meets[first:end], root[first:end, first:]
        square, rest, prior = rows[:, : len(met)], rows[:, len(met) :], precision[met]
        if (turned := _turned(square, prior)) is None:
            step = 1 / square.diagonal()
            share = np.minimum(step**2 * prior, 1)
            yield _Nodes(met, met, met, x[met], step, share, meets[first:], np.triu(rows, 1))
            continue
        (share, axes), none, zeros = turned, np.full(len(met), -1), np.zeros(len(met))
        made_of = linalg.solve_triangular(square, axes)
        names, centre = len(x) + met, axes.T @ square @ x[met]
        yield _Nodes(met, none, met, x[met], zeros, zeros, names, -made_of)
        yield _Nodes(names, met, none, centre, zeros + 1, share, meets[end:], axes.T @ rest)


def _turned(square: Array, prior: Array) -> tuple[Array, Array] | None:
    """The prior's share along the axes that part it from the data, and those; if it matters."""
    if len(prior) < 2 or not prior.all():
        return None
    of_prior = linalg.solve_triangular(square, np.diag(np.sqrt(prior)), trans="T")
    share, axes = np.linalg.eigh(of_prior @ of_prior.T)
    share, alone = share.clip(1e-12, 1), ((square**2).sum(axis=0) / prior).max()
    return (share, axes) if 1 / share[0] - 1 > TOGETHER * max(alone - 1, 1e-4) else None


def _normal_draws(order: Array, blocks: list[Block], roots: list[Array], n: int) -> Array:
    """A few, about zero, shaped (variable, draw)."""
    draws, solved = np.random.default_rng(0).standard_normal((len(order), 32)), np.zeros((n, 32))
    for block, root in zip(blocks[::-1], roots[::-1], strict=True):
        left = draws[block.rows] - root[:, len(root) :] @ draws[block.meets[len(root) :]]
        draws[block.rows] = linalg.solve_triangular(root[:, : len(root)], left, check_finite=False)
    solved[order] = draws
    return solved


def _packed_for_simd(parts: list[_Nodes], node: Array, sd: Array) -> tuple[Array, Array, Array]:
    """The columns of L without their negligible runs. Whatever has an infinite `sd` is kept."""
    lengths, places, weights = [np.zeros(1, np.int64)], [], []
    negligible = NEGLIGIBLE / max(sum(len(nodes.step) for nodes in parts) / LARGE, 1) ** 0.25
    for nodes in parts:
        runs, run = np.unique(node[nodes.meets] // VECTOR_WIDTH, return_inverse=True)
        laid = np.zeros((len(nodes.step), len(runs), VECTOR_WIDTH))
        felt = np.zeros((len(runs), VECTOR_WIDTH))
        laid[:, run, node[nodes.meets] % VECTOR_WIDTH] = nodes.pulls
        felt[run, node[nodes.meets] % VECTOR_WIDTH] = sd[nodes.meets].clip(max=1e30)
        row, kept = np.nonzero(((laid * felt) ** 2).sum(axis=2) > negligible**2)
        lengths.append(np.bincount(row, minlength=len(laid)))
        places.append(runs[kept].astype(np.uint32))
        per_unit = np.where(nodes.takes >= 0, nodes.step, 1)[row, None]
        weights.append((laid[row, kept] * per_unit).astype(np.float32))
    return np.concatenate(lengths).cumsum(), np.concatenate(places), np.concatenate(weights)
