"""Fit the hierarchical colony model, and put its answers in tables."""

import logging

import numpy as np
import pandas as pd

from sealpop.colony import equations, goodness, phenology, totals
from sealpop.colony.model import coords
from sealpop.colony.posterior import TRAITS, ColonyPosterior, colony_density, derive
from sealpop.colony.priors import parameters
from sealpop.colony.surveys import Programme, arrange
from sealpop.inference.diagnostics import parameter_table, posterior_tree, sampler_checks
from sealpop.inference.sampler import Draws, sample_until_converged
from sealpop.results import Array, Check, Result, draws_table, graded, interval
from sealpop.settings import Settings

log = logging.getLogger(__name__)
ESTIMATOR = "hierarchical"


def fit_colonies(
    counts: pd.DataFrame,
    settings: Settings | None = None,
    *,
    colonies: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
) -> Result:
    """Pup production and birth timing of every colony and season, from one model.

    The tables have the columns of the catalogue's inputs of the same names.
    """
    settings = settings or Settings()
    programme = arrange(counts, settings, colonies, covariates)
    log.info(
        "Colony model: %s surveys of %d colonies, seasons %d to %d.",
        f"{len(programme.surveys):,}", len(programme.colonies), *programme.seasons[[0, -1]],
    )  # fmt: skip

    def assess(draws: Draws) -> tuple[tuple[Draws, ColonyPosterior, pd.DataFrame], list[Check]]:
        log.info("Checking convergence.")
        posterior = derive(programme, settings, draws)
        table = parameter_table(_reported(posterior), draws.chains, _prior_draws(posterior))
        derived = [posterior.production, posterior.mean_day, totals.regional_totals(posterior)[1]]
        derived += [phenology.trends(posterior)[1], totals.production_trends(posterior)[1]]
        return (draws, posterior, table), sampler_checks(draws, table, derived)

    density = colony_density(programme, settings)
    (draws, posterior, table), checks = sample_until_converged(
        density, settings.sampling, settings.seed, assess
    )
    tables = _tables(posterior) | {"parameters": table.assign(model=ESTIMATOR)}
    checks += goodness.fit_checks(posterior, tables["survey_fit"])
    checks += [_thin_data(tables["colony_production"]), *programme.notes]
    checks += goodness.method_checks(programme, settings)
    tables["survey_fit"] = tables["survey_fit"].drop(columns="survey")
    return Result(ESTIMATOR, tables, checks, _tree(posterior, draws))


def _tables(posterior: ColonyPosterior) -> dict[str, pd.DataFrame]:
    units = posterior.programme.units
    labels = units[["region", "colony", "season"]]
    fit = goodness.survey_fit(posterior)
    regional, regional_draws = totals.regional_totals(posterior)
    production = labels.assign(
        **interval(posterior.production),
        surveys=units["surveys"],
        flag=goodness.flags(posterior, fit),
    )
    by_estimator = {
        "colony_production": production.sort_values(list(labels)),
        "regional_production": regional,
        "phenology": phenology.timing(posterior).sort_values(list(labels)),
    }
    return {name: table.assign(estimator=ESTIMATOR) for name, table in by_estimator.items()} | {
        "phenology_trends": phenology.trends(posterior)[0],
        "production_trends": totals.production_trends(posterior)[0],
        "colony_production_draws": draws_table(labels, pups=posterior.production),
        "regional_production_draws": draws_table(
            regional[["region", "season"]], pups=regional_draws
        ),
        "phenology_draws": draws_table(labels, mean_birth_day=posterior.mean_day),
        "survey_fit": fit,
        "fitted_curves": goodness.fitted_curves(posterior),
    }


def _reported(posterior: ColonyPosterior) -> dict[str, tuple[list[str], Array]]:
    """The shared parameters that this programme gives a meaning to, and colonies' own traits."""
    programme, p = posterior.programme, posterior.parameters
    labels = coords(programme)
    priors = parameters(programme, posterior.settings)
    reported = {
        name: (labels[prior.dim] if prior.dim else [""], p[name])
        for name, prior in priors.items()
        if name not in _idle(programme)
    }
    return reported | {name: (labels["colony"], p[name]) for name in TRAITS}


def _idle(programme: Programme) -> set[str]:
    idle = set() if programme.with_deaths else {"mortality", "carcass_days", "dead_visibility"}
    if not programme.with_deaths and all(p.kind != "staged" for p in programme.protocols):
        idle.add("stage_duration")
    return idle if programme.covariates.shape[1] else idle | {"covariate_effect"}


def _prior_draws(posterior: ColonyPosterior) -> dict[str, Array]:
    z = np.random.default_rng(0).standard_normal((4000, 1))
    priors = parameters(posterior.programme, posterior.settings)
    return {name: prior.value(z) for name, prior in priors.items()}


def _thin_data(production: pd.DataFrame) -> Check:
    surveyed = production[production["surveys"] > 0]
    share = surveyed["flag"].notna().mean()
    advice = (
        "Many surveyed colony-seasons lean on other colonies and on the priors. "
        "The `flag` column of colony_production says which, and why."
    )
    return graded("thin data", share, advice, warn=share > 0.25)


def _tree(posterior: ColonyPosterior, draws: Draws) -> object:
    programme, p = posterior.programme, posterior.parameters
    labels = coords(programme)
    dims = equations.EFFECTS
    units = [f"{u.colony} {u.season}" for u in programme.units.itertuples()]
    variables = _reported(posterior) | {name: (labels[dim], p[name]) for name, dim in dims.items()}
    variables["production"] = (units, posterior.production)
    variables["mean_birth_day"] = (units, posterior.mean_day)
    return posterior_tree(variables, draws, posterior.settings.model_dump_json())
