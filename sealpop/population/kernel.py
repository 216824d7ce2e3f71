"""The likelihood of pup totals and surveys given the dynamics, with its gradient."""

from typing import Any

import numba
import numpy as np

from sealpop.population.dynamics import backward, forward
from sealpop.results import Array

# Far below its shift a survey's log density goes on as a straight line, not to minus infinity,
# so that a search which starts there can find its way out.
FLOOR = 0.01


@numba.njit(error_model="numpy")
def log_likelihood(
    rates: Array,
    density: Array,
    start_pups: Array,
    hazard: Array,
    noise: Array,
    coverage: Array,
    precision: Array,
    animals_per_female: Array,
    begins: Array,
    distance: Array,
    switches: Array,
    n_seasons: Array,
    published: Array,  # (row, season | region | pups | cv)
    joint: Array,  # (row, season | region | mean log pups | an eigenvalue of their covariance)
    rotation: Array,  # (eigenvector, row)
    surveys: Array,  # (row, season | shift | shape | rate)
) -> Any:
    """Up to a constant, and its gradient in the first eight arguments."""
    path = forward(
        rates, density, start_pups, hazard, noise, begins, distance, switches, n_seasons.item()
    )
    state, pup = path[0], len(hazard) + 1
    d_state, d_coverage = np.zeros(state.shape), np.zeros(len(coverage))
    misfit, per_female = 1 / precision[0], animals_per_female[0]
    value = d_misfit = d_per_female = 0.0

    for i in range(len(published)):
        t, r = int(published[i, 0]), int(published[i, 1])
        pups, variance = state[t, r, pup], misfit + published[i, 3] ** 2
        miss = published[i, 2] / pups - 1
        value -= 0.5 * (miss * miss / variance + np.log(variance * pups * pups))
        d_state[t, r, pup] += (miss * (miss + 1) / variance - 1) / pups
        d_misfit += 0.5 * (miss * miss / variance - 1) / variance

    # Colony totals share their errors. Along the eigenvectors of that covariance they do not.
    misses, d_misses = np.empty(len(joint)), np.zeros(len(joint))
    for i in range(len(joint)):
        t, r = int(joint[i, 0]), int(joint[i, 1])
        misses[i] = joint[i, 2] - np.log(state[t, r, pup] * coverage[r])
    for k in range(len(joint)):
        miss, variance = 0.0, misfit + joint[k, 3]
        for i in range(len(joint)):
            miss += rotation[k, i] * misses[i]
        value -= 0.5 * (miss * miss / variance + np.log(variance))
        d_misfit += 0.5 * (miss * miss / variance - 1) / variance
        for i in range(len(joint)):
            d_misses[i] += rotation[k, i] * (miss / variance)
    for i in range(len(joint)):
        t, r = int(joint[i, 0]), int(joint[i, 1])
        d_state[t, r, pup] += d_misses[i] / state[t, r, pup]
        d_coverage[r] += d_misses[i] / coverage[r]

    for i in range(len(surveys)):
        t, shift, shape, rate = int(surveys[i, 0]), surveys[i, 1], surveys[i, 2], surveys[i, 3]
        females = 0.0
        for r in range(len(coverage)):
            for a in range(pup):
                females += state[t, r, a]
        above = per_female * females - shift
        held = max(above, FLOOR * shape / rate)
        value += (shape - 1) * (np.log(held) + (above - held) / held) - rate * above
        slope = (shape - 1) / held - rate
        d_per_female += slope * females
        for r in range(len(coverage)):
            for a in range(pup):
                d_state[t, r, a] += slope * per_female

    d_rates, d_density, d_start, d_hazard, d_noise = backward(
        rates, density, hazard, noise, begins, distance, switches, path, d_state
    )
    d_precision, d_animals = np.full(1, -d_misfit * misfit**2), np.full(1, d_per_female)
    return value, d_rates, d_density, d_start, d_hazard, d_noise, d_coverage, d_precision, d_animals
