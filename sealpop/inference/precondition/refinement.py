"""Fits a `Coupling` and a `Ridge` to the draws of a warm-up.

A coordinate's *stiffness* is its variance times that of its gradient. That is 1 for a normal
which is independent of all else, and a chain needs about that many draws to forget where it
was.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sealpop.draws import Array
from sealpop.inference.density import Density
from sealpop.inference.precondition.coupling import Coupling, uncoupled, unskewed
from sealpop.inference.precondition.hessian import THREADS_PAY_FROM
from sealpop.inference.precondition.laplace import whitened
from sealpop.inference.precondition.ridge import fitted_ridge
from sealpop.inference.precondition.whitening import Whitening, leaning
from sealpop.parallel import on_threads

SKEWS = np.linspace(-0.6, 0.6, 7)
STIFF = 1.6  # a scale that is less so drives nothing
VERY_STIFF = 4  # and one that is less so than this leads no ridge
WORSE = 1.05  # a change that raises all coordinates' summed stiffness by this factor is not made
GAIN = 0.85  # a skew must bring the stiffness down to this share, or it is only noise
MOST_DRIVERS, POINTS, NUDGE = 10, 24, 0.02


class Refined(NamedTuple):
    """A whitening, with the warm-up's draws and their gradients in its coordinates."""

    whitening: Whitening
    points: Array
    slopes: Array

    @property
    def stiffness(self) -> Array:
        return np.asarray(self.points.var(axis=0) * self.slopes.var(axis=0))

    def stiffest(self, among: Array, least: float) -> Array:
        stiffness = self.stiffness[among]
        return np.asarray(among[np.argsort(-stiffness)][: (stiffness > least).sum()])

    def unless_worse(self, before: "Refined") -> "Refined":
        """Where heavy tails rule, a straight line through the draws does more harm than good."""
        return self if self.stiffness.sum() < WORSE * before.stiffness.sum() else before


def refined(density: Density, w: Whitening, z: Array) -> tuple[Refined, float]:
    """From draws in the coordinates of `w`; and how many times less stiff the stiffest became."""
    leading = density.leading
    shared = leading[(density.owners[leading] < 0).all(axis=1)]

    def coupled_by(coupling: Coupling, lean: Array | float = 0.0) -> Refined:
        new, points = w._replace(coupling=coupling), uncoupled(coupling, z, lean)
        return Refined(new, points, gradients(density, new, points))

    best = Refined(w, z, gradients(density, w, z))
    before, best = best.stiffness[leading].max(), coupled_by(_skews(z, best.slopes, leading))
    if len(stiff := best.stiffest(shared, STIFF)[:MOST_DRIVERS]):
        lean = leaning(w, z)
        best = coupled_by(_with_drivers(density, *best, lean, stiff), lean).unless_worse(best)
    if len(leader := best.stiffest(shared, VERY_STIFF)[:1]):
        best = _with_ridge(density, best, leader).unless_worse(best)
    return best, float(before / (best.stiffness[leading].max() + 1e-9))


def _with_ridge(density: Density, before: Refined, leader: Array) -> Refined:
    ridge, r = fitted_ridge(before.points, before.slopes, int(leader[0]))
    skewed = _skews(r, gradients(density, before.whitening._replace(ridge=ridge), r), leader)
    w = before.whitening._replace(ridge=ridge._replace(skew=float(skewed.skew.sum())))
    points = uncoupled(skewed, r)
    return Refined(w, points, gradients(density, w, points))


def gradients(density: Density, w: Whitening, points: Array) -> Array:
    slopes = np.empty_like(points)

    def fill(k: int) -> None:
        slopes[k] = whitened(density, w, points[k].astype(float))[1]

    on_threads(fill, range(len(points)), points.shape[1] >= THREADS_PAY_FROM)
    return np.nan_to_num(slopes, copy=False, posinf=0, neginf=0)


def _skews(z: Array, slopes: Array, scales: Array) -> Coupling:
    """For each of these, the skew that leaves it least stiff."""
    z, slopes = z[:, scales].astype(float), slopes[:, scales].astype(float)
    centre, width = np.median(z, axis=0), z.std(axis=0) + 1e-9
    skew = SKEWS[:, None, None]
    t = unskewed((z - centre) / width, skew)
    root = np.sqrt(1 + t**2)
    rate = 1 - skew * t / root
    stiffness = t.var(axis=1) * (slopes * width * rate - skew / (root**3 * rate)).var(axis=1)
    pays = stiffness.min(axis=0) < GAIN * stiffness[len(SKEWS) // 2]
    best = SKEWS[stiffness.argmin(axis=0)]
    return Coupling(skewed=scales[pays], centre=centre[pays], width=width[pays], skew=best[pays])


def _with_drivers(
    density: Density, w: Whitening, v: Array, slopes: Array, lean: Array, drivers: Array
) -> Coupling:
    shift, stretch = _responses(density, w, v, slopes, lean, drivers)
    shift[:, drivers] = 0
    # Along these directions the drivers are uncorrelated. Each moves itself, and those after it.
    scores = slopes[:, drivers] + slopes @ shift.T + (slopes * (v + 2 * lean)) @ stretch.T
    root = linalg.cholesky(np.linalg.inv(_covariance(scores.astype(float))))
    directions = root / root.diagonal()[:, None]
    shift, stretch = (np.asarray(directions @ x, np.float32) for x in (shift, stretch))
    shift[:, drivers] = np.triu(directions, 1)
    total = stretch.sum(axis=1, dtype=float)
    return w.coupling._replace(drivers=drivers, shift=shift, stretch=stretch, total_stretch=total)


def _covariance(scores: Array) -> Array:
    """With only those correlations that so few draws can show."""
    covariance = np.atleast_2d(np.cov(scores.T))
    sd = np.sqrt(covariance.diagonal()) + 1e-9
    correlation = covariance / np.outer(sd, sd)
    values, axes = np.linalg.eigh(correlation * (np.abs(correlation) > 3 / np.sqrt(len(scores))))
    return np.asarray((axes * values.clip(0.02)) @ axes.T * np.outer(sd, sd))


def _responses(
    density: Density, w: Whitening, v: Array, slopes: Array, lean: Array, drivers: Array
) -> tuple[Array, Array]:
    """How each coordinate would have to shift and stretch, to keep pace with each of these.

    If a normal's gradient changes by `level + slope * (v - mean)`, then its mean has moved by
    `level / precision`, and its log SD by `slope / (2 * precision)`.
    """
    some = np.linspace(0, len(v) - 1, POINTS).astype(int)
    points, precision = v[some].astype(float), slopes.var(axis=0) + 1e-9
    mean, mean_lean = points.mean(axis=0), lean[some].mean(axis=0)
    apart, base = points - mean, gradients(density, w, points)
    shift, stretch = np.zeros((2, len(drivers), v.shape[1]), np.float32)
    for k, scale in enumerate(drivers):
        nudged = points + NUDGE * np.eye(1, v.shape[1], scale)
        change = (gradients(density, w, nudged) - base) / NUDGE
        stretch[k] = (
            (apart * change).sum(axis=0) / ((apart**2).sum(axis=0) + 1e-9) / (2 * precision)
        )
        stretch[k, density.leading] = 0
        shift[k] = change.mean(axis=0) / precision - stretch[k] * (mean + 2 * mean_lean)
    return shift, stretch
