"""Fit the population model. Where constant rates fail their checks, fit changing ones."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sealpop.inference.diagnostics import (
    parameter_table,
    posterior_tree,
    prior_check,
    sampler_checks,
)
from sealpop.inference.sampler import Draws, sample_until_converged
from sealpop.population import advice, tables
from sealpop.population.change import VARYING, changes_of
from sealpop.population.checks import fit_checks
from sealpop.population.distances import distance_matrix
from sealpop.population.growth import GrowthDensity
from sealpop.population.model import Setup, ages
from sealpop.population.observations import gather
from sealpop.population.posterior import PopulationPosterior, check_scenarios, derive
from sealpop.population.presets import resolve
from sealpop.population.schedule import schedule_from
from sealpop.population.scores import score_totals
from sealpop.results import Array, Check, Result, borrowed_biology, listed
from sealpop.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """The tables that `fit_population` takes."""

    series: pd.DataFrame | None = None
    surveys: pd.DataFrame | None = None
    colony_totals: pd.DataFrame | None = None
    colony_draws: pd.DataFrame | None = None
    colonies: pd.DataFrame | None = None
    recruitment_draws: pd.DataFrame | None = None
    covariates: pd.DataFrame | None = None


@dataclass(frozen=True)
class Fitted:
    settings: Settings  # with the model that was used
    posterior: PopulationPosterior
    draws: Draws
    parameters: pd.DataFrame
    scored: tuple[pd.DataFrame, float]  # see `score_totals`
    checks: list[Check]
    misfits: list[Check]  # those of them that say that the model does not suit the data


def fit_population(
    series: pd.DataFrame | None = None,
    settings: Settings | None = None,
    *,
    surveys: pd.DataFrame | None = None,
    colony_totals: pd.DataFrame | None = None,
    colony_draws: pd.DataFrame | None = None,
    colonies: pd.DataFrame | None = None,
    recruitment_draws: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
) -> Result:
    """Population size from published pup totals, the colony model's totals, or both.

    `colony_totals` and `colony_draws` are the `regional_production` and
    `regional_production_draws` tables of a colony fit. Unless the settings name a model, the result
    is that of `varying` where `survival` fails its checks.
    """
    others = colony_totals, colony_draws, colonies, recruitment_draws, covariates
    fitted = fit_suitable(Inputs(series, surveys, *others), settings or Settings())
    settings, posterior = fitted.settings, fitted.posterior
    labels, animals = tables.by_row(posterior, posterior.animals)
    pups = tables.by_row(posterior, posterior.pups)[1]
    animals = animals * settings.population.unmonitored_multiplier
    found = tables.trajectories(posterior, settings)
    found |= tables.fit_tables(posterior, fitted.scored, settings)
    found |= {
        "parameters": fitted.parameters,
        "population_status": tables.status(posterior, settings),
        "population_rates": tables.rates(posterior),
        "removal_limits": advice.removal_limits(labels, animals, settings),
        "indicators": advice.indicators(labels, {"pups": pups, "animals": animals}, settings),
    }
    names = [f"{row.region} {row.season}" for row in labels.itertuples()]
    variables = _reported(posterior) | {"population_size": (names, animals)}
    model = settings.population.model
    return Result(
        model,
        {name: table.assign(model=model) for name, table in found.items()},
        fitted.checks,
        posterior_tree(variables, fitted.draws, settings.model_dump_json()),
    )


def fit_suitable(inputs: Inputs, settings: Settings) -> Fitted:
    options = settings.population
    if not options.automatic or options.model == VARYING:
        return _fit(inputs, settings)
    varying = settings.changed(population={"model": VARYING})
    if any(options.covariates.values()):
        return _fit(inputs, varying)
    constant = _fit(inputs, settings)
    if not (faults := constant.misfits):
        return constant
    names = listed([check.name for check in faults])
    log.info("Constant rates fail these checks: %s. Fitting rates that change.", names)
    fitted = _fit(inputs, varying)
    total = constant.posterior.animals[:, -1].sum(axis=1).mean() * options.unmonitored_multiplier
    why = (
        f"The answer comes from the {VARYING} model, because the {options.model} model, whose "
        f"rates are constant, failed these checks: {names}. "
        f"{faults[0].advice.partition('. ')[0]}. "
        f"It would have said {float(f'{total:.3g}'):,.0f} animals."
    )
    fitted.checks.append(Check("constant rates", "warn", len(faults), why))
    return fitted


def set_up(inputs: Inputs, settings: Settings) -> tuple[Setup, list[Check]]:
    """One model for these data, and what there is to say of them beforehand."""
    colony = inputs.colony_totals, inputs.colony_draws
    observed = gather(settings, inputs.series, inputs.surveys, *colony)
    check_scenarios(settings, observed.regions)
    advice.check_baseline(settings, observed.seasons)
    structure, changes = (
        resolve(settings, observed),
        changes_of(settings, observed, inputs.covariates),
    )
    notes = structure.notes + observed.notes + changes.notes
    unset = settings.population.adult_survival is None
    notes += borrowed_biology(settings.species.profile, "population", unset)
    distance = np.zeros((len(observed.regions),) * 2)
    if structure.movement:
        distance, about_distances = distance_matrix(observed.regions, settings, inputs.colonies)
        notes += about_distances
    schedule = schedule_from(settings, inputs.recruitment_draws)
    return Setup(observed, structure, schedule, distance, changes), notes


def _fit(inputs: Inputs, settings: Settings) -> Fitted:
    setup, notes = set_up(inputs, settings)
    log.info(
        "Population model (%s): %s, seasons %d to %d.",
        settings.population.model, listed(setup.observations.regions, 4),
        *setup.observations.seasons[[0, -1]],
    )  # fmt: skip

    def assess(draws: Draws) -> tuple[tuple[Draws, PopulationPosterior, pd.DataFrame], list[Check]]:
        posterior = derive(setup, draws)
        table = parameter_table(_reported(posterior), draws.chains, _prior_draws(setup))
        labels, animals = tables.by_row(posterior, posterior.animals)
        places = [f"{row.region} {row.season}" for row in labels.itertuples()]
        names = [f"{what} of {place}" for what in ("animals", "pups") for place in places]
        derived = [animals, tables.by_row(posterior, posterior.pups)[1]]
        return (draws, posterior, table), sampler_checks(draws, table, derived, names)

    sampling, thin = settings.sampling.careful(), 2
    if setup.changes.parts:  # its long paths make each draw dear, and worth more
        lengths = {"draws": max(sampling.draws // 2, 20), "tune": max(sampling.tune // 3, 20)}
        sampling, thin = sampling.model_copy(update=lengths), 1
    (draws, posterior, table), checks = sample_until_converged(
        GrowthDensity(setup), sampling, settings.seed, assess, thin
    )
    scored = score_totals(posterior)
    misfits = fit_checks(posterior, scored[0], settings)
    checks += [prior_check(table), *misfits, *notes]
    misfits = [check for check in misfits if check.status != "pass"]
    return Fitted(settings, posterior, draws, table, scored, checks, misfits)


def _reported(posterior: PopulationPosterior) -> dict[str, tuple[list[str], Array]]:
    setup, p = posterior.setup, posterior.parameters
    reported = {}
    for name, priors in setup.structure.priors.items():
        if any(prior.width for prior in priors):
            levels = setup.observations.regions if name in ("density", "coverage") else [""]
            reported[setup.structure.regional if name == "density" else name] = (levels, p[name])
    if setup.structure.on_fecundity:
        at_capacity = p["replacement"] * p["fecundity"] / p["pup_survival"]
        reported["fecundity_at_capacity"] = ([""], at_capacity)
    else:
        reported["pup_survival_at_capacity"] = ([""], p["replacement"])
    if setup.schedule.loadings.any():
        reported["recruitment_age"] = ([""], p["recruiting"] @ ages(setup.schedule)[:, None])
    parts = setup.changes.split(p["changes"])
    if effects := {q.name: z * q.rates.max() for q, z in parts if q.values is not None}:
        reported["covariate_effect"] = (list(effects), np.hstack(list(effects.values())))
    return reported


def _prior_draws(setup: Setup) -> dict[str, Array]:
    rng = np.random.default_rng(0)
    draws = {
        name: np.column_stack([prior.draw(4000, rng) for prior in priors])
        for name, priors in setup.structure.priors.items()
    }
    return draws | {setup.structure.regional: draws["density"]}
