"""Fit the hierarchical colony model, and put its answers in tables."""

import logging

import numpy as np
import pandas as pd

from sealpop.colony import checks, curves, equations, goodness, phenology, totals
from sealpop.colony.counts import PLACE
from sealpop.colony.mishaps import fitted_shape
from sealpop.colony.model import coords
from sealpop.colony.outlook import outlook
from sealpop.colony.posterior import TRAITS, ColonyPosterior, derive
from sealpop.colony.priors import parameters
from sealpop.colony.surveys import Programme, arrange
from sealpop.inference.diagnostics import parameter_table, posterior_tree, sampler_checks
from sealpop.inference.sampler import Draws, sample_until_converged
from sealpop.results import Array, Check, Result, draws_table, interval
from sealpop.settings import Settings

log = logging.getLogger(__name__)
ESTIMATOR = "hierarchical"


def fit_colonies(
    counts: pd.DataFrame | None = None,
    settings: Settings | None = None,
    *,
    colonies: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    colony_totals: pd.DataFrame | None = None,
) -> Result:
    """Pup production and birth timing of every colony and season, from one model.

    The tables have the columns of the catalogue's inputs of the same names. Either `counts` or
    `colony_totals` is enough.
    """
    settings = settings or Settings()
    programme = arrange(counts, settings, colonies, covariates, colony_totals)
    log.info(
        "Colony model: %s surveys and %d totals of %d colonies, seasons %d to %d.",
        f"{len(programme.surveys):,}", len(programme.figures), len(programme.colonies),
        *programme.seasons[[0, -1]],
    )  # fmt: skip
    programme, density, whitening = fitted_shape(programme, settings)
    units = coords(programme)["unit"]

    def assess(draws: Draws) -> tuple[tuple[Draws, ColonyPosterior, pd.DataFrame], list[Check]]:
        log.info("Checking convergence.")
        posterior = derive(programme, settings, draws.values)
        table = parameter_table(_reported(posterior), draws.chains, _prior_draws(posterior))
        timed, (regional, summed) = phenology.timed(programme), totals.regional_totals(posterior)
        trends, slopes = curves.trends(posterior)
        names = [f"production of {unit}" for unit in units]
        names += [f"birth day of {units[j]}" for j in timed]
        names += [f"production of {row.region} {row.season}" for row in regional.itertuples()]
        names += [f"birth trend of {name}" for name in trends["name"]]
        derived = [posterior.production, posterior.mean_day[:, timed], summed, slopes]
        return (draws, posterior, table), sampler_checks(draws, table, derived, names)

    (draws, posterior, table), found = sample_until_converged(
        density, settings.sampling, settings.seed, assess, whitening=whitening
    )
    tables = _tables(posterior) | {"parameters": table.assign(model=ESTIMATOR)}
    found += checks.colony_checks(posterior, tables)
    tables["survey_fit"] = tables["survey_fit"].drop(columns="survey")
    return Result(ESTIMATOR, tables, found, _tree(posterior, draws))


def _tables(posterior: ColonyPosterior) -> dict[str, pd.DataFrame]:
    units, timed = posterior.programme.units, phenology.timed(posterior.programme)
    fit = goodness.survey_fit(posterior)
    regional, regional_draws = totals.regional_totals(posterior)
    production = units[PLACE].assign(
        **interval(posterior.born),
        surveys=units["surveys"].where(units["surveys"] > 0, units["figures"]),
        flag=goodness.flags(posterior, fit),
    )
    by_estimator = {
        "colony_production": production.sort_values(PLACE),
        "regional_production": regional,
        "phenology": phenology.timing(posterior).sort_values(PLACE),
    }
    marks = posterior.programme.progress.marks
    return {
        n: t.assign(estimator=ESTIMATOR, under_way=marks(t)) for n, t in by_estimator.items()
    } | {
        "phenology_trends": curves.trends(posterior)[0],
        **curves.curve_tables(posterior),
        "production_trends": totals.production_trends(posterior)[0],
        "colony_production_draws": draws_table(units[PLACE], pups=posterior.born),
        "regional_production_draws": draws_table(
            regional[["region", "season"]], pups=regional_draws
        ),
        "phenology_draws": draws_table(
            units[PLACE].iloc[timed], mean_birth_day=posterior.mean_day[:, timed]
        ),
        "survey_fit": fit,
        "fitted_curves": goodness.fitted_curves(posterior),
    }


def _reported(posterior: ColonyPosterior) -> dict[str, tuple[list[str], Array]]:
    """The shared parameters that this programme gives a meaning to, and colonies' own traits."""
    programme, p = posterior.programme, posterior.parameters
    labels, idle = coords(programme), _idle(programme)
    reported = {
        name: (labels[prior.dim] if prior.dim else [""], p[name])
        for name, prior in parameters(programme, posterior.settings).items()
        if name not in idle and p[name].size and (programme.n_surveyed or _of_size(name))
    }
    return reported | {name: (labels["colony"], p[name]) for name in TRAITS if programme.n_surveyed}


def _of_size(name: str) -> bool:
    return name.startswith(("sd_size", "sd_growth", "count_"))


def _idle(programme: Programme) -> set[str]:
    idle = set() if programme.with_deaths else {"mortality", "carcass_days", "dead_visibility"}
    if not programme.with_deaths and all(p.kind != "staged" for p in programme.protocols):
        idle.add("stage_duration")
    labels, effects = coords(programme), equations.EFFECTS | equations.HEAVY_EFFECTS
    idle |= {
        f"sd_{name}" for name, dim in effects.items() if not labels[dim] and "size" not in name
    }
    idle |= {"dead_error"} if not any(p.dead_apart for p in programme.protocols) else set()
    return idle if (programme.figures["kind"] == "count").any() else idle | {"count_detection"}


def _prior_draws(posterior: ColonyPosterior) -> dict[str, Array]:
    z = np.random.default_rng(0).standard_normal((4000, 1))
    priors = parameters(posterior.programme, posterior.settings)
    return {name: prior.value(z) for name, prior in priors.items()}


def _tree(posterior: ColonyPosterior, draws: Draws) -> object:
    labels, p = coords(posterior.programme), posterior.parameters
    dims = equations.EFFECTS | equations.HEAVY_EFFECTS
    variables = _reported(posterior) | {
        name: (labels[dim], p[name]) for name, dim in dims.items() if labels[dim]
    }
    variables["production"] = (labels["unit"], posterior.production)
    variables["mean_birth_day"] = (labels["unit"], posterior.mean_day)
    tree = posterior_tree(variables, draws, posterior.settings.model_dump_json())
    tree["predictions"] = outlook(posterior, draws.chains)
    return tree
