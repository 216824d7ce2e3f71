"""Fit the hierarchical colony model, and put its answers in tables."""

import logging
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm

from sealpop.assumptions import assumption_tables
from sealpop.checks import Check
from sealpop.colony.diagnostics.checks import colony_checks
from sealpop.colony.diagnostics.prior_predictive import prior_predictive
from sealpop.colony.initial_values import colony_density
from sealpop.colony.model import build_model, looks_again, made_ready, prepare
from sealpop.colony.posterior import TRAITS, ColonyPosterior, derive
from sealpop.colony.process.dimensions import coords
from sealpop.colony.summaries import birth_trends, phenology, production
from sealpop.colony.summaries.coming_seasons import coming_seasons
from sealpop.colony.summaries.tables import (
    ESTIMATOR,
    reported_variables,
    result_tables,
    stored_variables,
)
from sealpop.draws import STORED_DRAWS, Array, columns_of, thinned
from sealpop.inference.arviz_groups import compressed, posterior_tree, stored_stride
from sealpop.inference.diagnostics.checks import parameter_table, sampler_checks
from sealpop.inference.evaluation import prior_of
from sealpop.inference.samplers.pilots import find_whitening
from sealpop.inference.samplers.sampling import Draws, sample_until_converged, sampler_of
from sealpop.inference.user_models import additions, check_alike, held_to_pymc
from sealpop.inference.variables import Equations, ModelVariables, Priors
from sealpop.observation import with_further_kinds
from sealpop.observed_trends import observed_trends
from sealpop.parallel import repeatable
from sealpop.results import Result
from sealpop.settings import Settings

log = logging.getLogger(__name__)


@repeatable
def colony_model(
    counts: pd.DataFrame | None,
    settings: Settings | None = None,
    *,
    colonies: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    colony_totals: pd.DataFrame | None = None,
    priors: Priors | None = None,
    equations: Equations | None = None,
    **observations: pd.DataFrame | None,
) -> pm.Model:
    """The model that `fit_colonies` fits, as a PyMC model to read, sample or change.

    It has the same waves of births, storms and partial surveys, so building it takes a search.

    Args:
        counts, settings, colonies, covariates, colony_totals, observations: As for `fit_colonies`.
        priors: By a variable's name, a function that is called as a PyMC distribution is.
        equations: By a variable's name, a function from our expression for it to your own.

    Example:
        >>> wide = functools.partial(pm.StudentT, nu=3, sigma=1)
        >>> model = sealpop.colony_model(counts, priors={"trend": wide})
        >>> result = sealpop.fit_colonies(counts, model=model)
    """
    named = {
        "counts": counts, "colony_totals": colony_totals, "colonies": colonies,
        "covariates": covariates,
    }  # fmt: skip
    settings = settings or Settings()
    programme, evidence = prepare(with_further_kinds("colony", named, observations), settings)
    if looks_again(programme, evidence, settings):
        ready = made_ready(programme, evidence, settings)
        programme, evidence = ready.programme, ready.observations
    return build_model(programme, evidence, settings, ModelVariables(priors or {}, equations or {}))


@repeatable
def fit_colonies(
    counts: pd.DataFrame | None = None,
    settings: Settings | None = None,
    *,
    colonies: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    colony_totals: pd.DataFrame | None = None,
    model: pm.Model | None = None,
    **observations: pd.DataFrame | None,
) -> Result:
    """Pup production and birth timing of every colony and season, from one model.

    Args:
        counts: One row a survey: `colony`, `date`, and `total` or the pups in each class.
        settings: By default, those for grey seals.
        colonies, covariates, colony_totals: Tables with the columns of the inputs of these names.
            Either `counts` or `colony_totals` is enough.
        model: A changed `colony_model` of the same tables and settings, to fit in place of ours.
        observations: Any other table of observations that this model takes, by its name.

    Example:
        >>> sealpop.fit_colonies(counts).tables["colony_production"]
    """
    named = {
        "counts": counts, "colony_totals": colony_totals, "colonies": colonies,
        "covariates": covariates,
    }  # fmt: skip
    settings = settings or Settings()
    programme, evidence = prepare(with_further_kinds("colony", named, observations), settings)
    sampler_of(settings.sampling)  # if it is not installed, say so before the long search
    n_undated = programme.units["undated"].sum()
    log.info(
        "Colony model: %s surveys and %d totals of %d colonies, seasons %d to %d.",
        f"{len(programme.dated_records):,}", n_undated, len(programme.colonies),
        *programme.seasons[[0, -1]],
    )  # fmt: skip
    ours = made_ready(programme, evidence, settings)
    programme, evidence = ours.programme, ours.observations
    fitted = ours.model
    density = ours.density
    whitening = ours.whitening
    if model is not None:
        check_alike(model, ours.model)
        fitted, near = model, (density, whitening)
        density = colony_density(model, programme, evidence, settings)
        search = partial(find_whitening, density, settings.seed, near, settings.sampling.quick)
        whitening = held_to_pymc(density, search)

    def assess(draws: Draws) -> tuple[tuple[Draws, ColonyPosterior, pd.DataFrame], list[Check]]:
        log.info("Checking convergence.")
        posterior = derive(programme, evidence, settings, fitted, draws.values)
        reported = {**reported_variables(posterior), **additions(fitted, ours.model, draws.values)}
        priors = prior_of([name for name in reported if name not in TRAITS], fitted)
        table = parameter_table(reported, draws.chains, priors)
        return (draws, posterior, table), sampler_checks(draws, table, *_headline_draws(posterior))

    (draws, posterior, table), checks = sample_until_converged(
        density, settings.sampling, settings.seed, assess, whitening=whitening
    )
    tables = result_tables(posterior) | {"parameters": table.assign(model=ESTIMATOR)}
    trends, of_trends = observed_trends("pups", production.observed_series(posterior), settings)
    tables["observed_trends"] = trends.assign(model=ESTIMATOR)
    shared = {k: v for k, v in reported_variables(posterior).items() if k not in TRAITS}
    of_priors = assumption_tables(_headlines(posterior), shared, fitted, draws.values)
    tables |= {name: rows.assign(model=ESTIMATOR) for name, rows in of_priors.items()}
    checks += colony_checks(posterior, tables) + of_trends
    places = dict.fromkeys(["production", "mean_birth_day"], programme.units[["colony", "season"]])
    if (stride := stored_stride(fitted, draws, stored_variables(posterior), places)) > 1:
        draws = draws.every(stride)  # the rest may be gigabytes
        posterior = derive(programme, evidence, settings, fitted, draws.values)
    left_out = evidence.leave_one_out()
    stored = stored_variables(posterior)
    tree = posterior_tree(fitted, draws, stored, settings, left_out, places=places)
    tables["prior_predictive"] = prior_predictive(tree, posterior).assign(model=ESTIMATOR)
    if model is None:  # a forecast carries on our equations, and would know nothing of others
        some = thinned(len(posterior.production) // draws.chains, STORED_DRAWS // draws.chains)
        predictions = coming_seasons(posterior, draws.chains, some)
        tree["predictions"] = compressed(predictions).assign_coords(draw=some)
    return Result(ESTIMATOR, tables, checks, tree)


def _headlines(posterior: ColonyPosterior) -> dict[str, tuple[int, Array]]:
    """The last season that all regions have, with draws of its log pups and its mean birth day."""
    units = posterior.programme.units
    regions = units.groupby("season")["region"].nunique()
    season = int(regions[::-1].idxmax())
    of_season = units.index[units["season"] == season]
    pups = columns_of(posterior.production, of_season.to_numpy())
    figures = {"pups": (season, np.log1p(pups.sum(axis=1)))}
    if len(timed := of_season.intersection(pd.Index(phenology.timed(posterior.programme)))):
        days, born = (
            columns_of(x, timed.to_numpy()) for x in (posterior.mean_day, posterior.production)
        )
        figures["mean_birth_day"] = season, np.average(days, 1, born + 1e-9)
    return figures


def _headline_draws(posterior: ColonyPosterior) -> tuple[list[Array], list[str]]:
    """Those that must converge as well as the parameters, and the names of their columns."""
    units, timed = coords(posterior.programme)["unit"], phenology.timed(posterior.programme)
    regional, summed = production.regional_totals(posterior)
    trends, slopes = birth_trends.trends(posterior)
    names = [f"production of {unit}" for unit in units]
    names += [f"birth day of {units[j]}" for j in timed]
    names += [f"production of {row.region} {row.season}" for row in regional.itertuples()]
    names += [f"birth trend of {name}" for name in trends["name"]]
    return [posterior.production, columns_of(posterior.mean_day, timed), summed, slopes], names
