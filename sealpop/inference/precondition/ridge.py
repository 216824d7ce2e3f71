"""Straightens the one ridge that bends most, such as that of the age at leaving against its SD.

Along it every other coordinate has a mean that is a hyperbola in one of them, the `leader`:

    u = r + slope * t + bend * sqrt(1 + t**2),  t = (u[leader] - centre) / width

The leader itself is skewed, as in `coupling`, since such a ridge narrows towards one end.
"""

from typing import NamedTuple

import numpy as np

from sealpop.draws import Array
from sealpop.inference.compiling import helper, inlined


class Ridge(NamedTuple):
    leader: int = 0
    centre: float = 0.0
    width: float = 1.0
    skew: float = 0.0
    slope: Array = np.zeros(0)  # by coordinate, as is the next; 0 for the leader
    bend: Array = np.zeros(0)


@helper
def along(ridge: Ridge, r: Array, u: Array) -> float:
    """Fills `u`, and returns the log Jacobian."""
    t, rate, _ = _leading(ridge, r)
    root = np.sqrt(1 + t * t)
    for i in range(len(r)):
        u[i] = r[i]
    for i in range(len(ridge.bend)):
        u[i] += ridge.slope[i] * t + ridge.bend[i] * root
    u[ridge.leader] = ridge.centre + ridge.width * t
    return float(np.log(rate))


@helper
def along_back(ridge: Ridge, r: Array, gradient: Array) -> None:
    """Turns the gradient in `u` into that in `r`, with the log Jacobian's."""
    t, rate, change = _leading(ridge, r)
    rise, by_t = t / np.sqrt(1 + t * t), gradient[ridge.leader] * ridge.width
    for i in range(len(ridge.bend)):
        by_t += gradient[i] * (ridge.slope[i] + ridge.bend[i] * rise)
    gradient[ridge.leader] = (by_t * rate + change / rate) / ridge.width


@inlined
def _leading(ridge: Ridge, r: Array) -> tuple[float, float, float]:
    """`t`, and its first two derivatives in the leader's `r` when that is standardised."""
    s = (r[ridge.leader] - ridge.centre) / ridge.width
    root = np.sqrt(1 + s * s)
    return s - ridge.skew * (root - 1), 1 - ridge.skew * s / root, -ridge.skew / root**3


def fitted_ridge(u: Array, slopes: Array, leader: int) -> tuple[Ridge, Array]:
    """By regression and with no skew; and the `r` of these draws.

    A coordinate's own gradient averages 0 wherever the leader is, so it serves as a control
    variate, and takes most of the noise away. A coefficient is kept only if it is larger than the
    largest that so many would reach by chance, given that the draws come in chains.
    """
    centre, width = float(np.median(u[:, leader])), float(u[:, leader].std()) + 1e-9
    t = (u[:, leader] - centre) / width
    design = np.column_stack([t, np.sqrt(1 + t**2), np.ones_like(t)])
    solver = np.linalg.pinv(design)
    noise, control = (x - design @ (solver @ x) for x in (u, slopes))
    weight = (noise * control).sum(axis=0) / ((control**2).sum(axis=0) + 1e-9)
    coefficients = solver[:2] @ (u - weight * slopes)
    noise -= weight * control
    memory = np.outer(_lag_one(solver[:2].T), _lag_one(noise)).clip(0, 0.9)
    variances = np.outer((solver[:2] ** 2).sum(axis=1), noise.var(axis=0))
    variances *= (1 + memory) / (1 - memory)
    coefficients *= coefficients**2 > 2 * np.log(coefficients.size) * variances
    coefficients[:, leader] = 0
    slope, bend = np.array(coefficients, float)
    return Ridge(leader, centre, width, 0.0, slope, bend), u - design[:, :2] @ coefficients


def _lag_one(x: Array) -> Array:
    """The autocorrelation of each column, whose mean is 0."""
    return np.asarray((x[1:] * x[:-1]).sum(axis=0) / ((x**2).sum(axis=0) + 1e-30))
