"""Regional populations that follow the 2018 model, with exact binomial draws."""

from dataclasses import dataclass

import numpy as np

from sealpop.population.projection import project
from sealpop.results import Array

RECRUITMENT_AGE = 6


@dataclass(frozen=True)
class Demography:
    """Defaults are the posterior means of Thomas (2018), additional analysis 2."""

    adult_survival: float = 0.95
    pup_survival: float = 0.48
    fecundity: float = 0.90
    density_shape: float = 5.95
    animals_per_female: float = 1.7


def grow(
    start_pups: Array, capacity: Array, seasons: int, vital: Demography, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Pups and animals aged 1+, each shaped (season, region)."""
    adult, fecundity = vital.adult_survival, vital.fecundity
    strength = 0.5 * fecundity * vital.pup_survival * adult ** (RECRUITMENT_AGE - 1)
    strength = strength / (1 - adult) - 1
    survival = vital.pup_survival / (1 + strength * (start_pups / capacity) ** vital.density_shape)

    pups = np.rint(start_pups).astype(int)
    young = [rng.binomial(pups, survival / 2)]
    for _ in range(RECRUITMENT_AGE - 2):
        young.append(rng.binomial(young[-1], adult))
    breeders = pups + rng.negative_binomial(pups, fecundity)
    state = np.column_stack([*young, 0 * pups, breeders, pups])[None]
    if seasons > 1:
        rates = np.array([[adult, vital.pup_survival, fecundity, vital.density_shape, strength]])
        hazard = np.eye(RECRUITMENT_AGE)[-1:]
        later = project(
            state, rates, 1 / capacity, hazard, np.eye(1), np.zeros(3), seasons - 1, rng
        )
        state = np.concatenate([state, later[0]])
    return state[..., -1], state[..., :-1].sum(axis=-1) * vital.animals_per_female
