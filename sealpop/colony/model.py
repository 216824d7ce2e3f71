"""The hierarchical colony model in PyMC.

Parameters are declared as one vector and random effects as another, each labelled by its `dims`.
A variable apiece would read much the same, and take four times as long to compile.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from sealpop.colony import equations, kernel, stages
from sealpop.colony.equations import EFFECTS, Term
from sealpop.colony.noise import stabilised
from sealpop.colony.priors import ERRORS, parameters
from sealpop.colony.skewnormal import spline_table
from sealpop.colony.surveys import Programme
from sealpop.inference.density import Problem
from sealpop.inference.kernel_op import log_likelihood
from sealpop.inference.priors import Parameter, linked, unskew
from sealpop.inference.sparse_op import sparse_product
from sealpop.results import Array
from sealpop.settings import Settings


def build_model(
    programme: Programme,
    settings: Settings,
    left_out: tuple[int, ...] = (),
    likelihood: Callable[..., Any] | None = None,
) -> Problem:
    """The model without the surveys `left_out`. `likelihood` swaps in a slow reference."""
    priors, levels = parameters(programme, settings), coords(programme)
    shared = {name: levels[p.dim] if p.dim else [""] for name, p in priors.items()}
    varying = {name: levels[dim] for name, dim in EFFECTS.items()}
    parts = _layout(shared | varying)
    sd_of = np.concatenate([[parts[f"sd_{name}"].start] * len(v) for name, v in varying.items()])
    unit, colony = equations.unit_predictors(programme), equations.colony_predictors(programme)
    n_units, n_colonies = programme.n_surveyed, len(programme.colonies)

    with pm.Model(coords={"parameter": _labels(shared), "effect": _labels(varying)}) as model:
        # Parameters that colonies share, and the departures of each region, colony and season.
        centre, width, capped = (pm.Data(name, array) for name, array in _stacked(priors).items())
        on_link_scale = linked(pm.Normal("parameters", dims="parameter"), centre, width, capped, pt)
        values = pt.exp(on_link_scale)
        effects = pm.Normal("effects", 0, values[pm.Data("sd_of", sd_of)], dims="effect")
        latent = pt.concatenate([on_link_scale, effects])

        # Births: how many, and when.
        typical = np.log(equations.typical_size(programme)[:n_units])
        log_production = _predictor("log_production", unit, latent, parts, typical)
        mean_day = _predictor("mean_day", unit, latent, parts, np.zeros(n_units))
        spread = pt.exp(_predictor("log_spread", unit, latent, parts, np.zeros(n_units)))
        skew = unskew(_predictor("skew", colony, latent, parts, np.zeros(n_colonies)), pt)

        # Growing up and leaving.
        moult = pt.exp(_predictor("log_moult_age", colony, latent, parts, np.zeros(n_colonies)))
        leave = pt.exp(_predictor("log_leaving_age", colony, latent, parts, np.zeros(n_colonies)))

        # Dying, being seen and being classed, and the errors of each survey.
        inputs = [log_production, mean_day, spread, skew, moult, leave, values]
        data = survey_data(programme, settings, left_out)
        if likelihood is None:
            arrays = [pm.Data(name, array) for name, array in data.items()]
            pm.Potential("surveys", log_likelihood(kernel.log_likelihood, inputs, arrays))
        else:
            pm.Potential("surveys", likelihood(inputs, data, parts))

    sds = {name: priors[f"sd_{name}"] for name in EFFECTS}
    return Problem(
        model,
        parts,
        start=_start(programme, priors),
        scales=(*(f"sd_{name}" for name in sds), *ERRORS),
        effects={name: (f"sd_{name}", sd.centre[0], sd.width[0]) for name, sd in sds.items()},
    )


def survey_data(
    programme: Programme, settings: Settings, left_out: tuple[int, ...] = ()
) -> dict[str, Array]:
    """The data arguments of the likelihood, in its order."""
    options = settings.colony
    fitted = np.setdiff1d(np.arange(len(programme.surveys)), left_out).astype(int)
    fitted = fitted[np.argsort(programme.index[fitted, 2], kind="stable")]
    deaths = np.array([*options.death_stages, 0]) / sum(options.death_stages)
    terms = stages.weight_terms(programme.protocols, deaths)
    return {
        "deaths": deaths,
        "leave_white": np.array(1.0 - options.leave_after_moult),
        "method_of": np.array([protocol.method for protocol in programme.protocols]),
        "terms": terms,
        "needed": stages.needed_boundaries(terms, programme.with_deaths),
        "table": spline_table(),
        "index": programme.index[fitted],
        "day": programme.surveys["day"].to_numpy(float)[fitted],
        "counts": programme.counts[fitted].T,
        "observed": stabilised(programme.counts[fitted]).T,
        "tail_weight": np.array(float(options.tail_weight)),
    }


def coords(programme: Programme) -> dict[str, list[str]]:
    """The labels along each dimension."""
    colonies, units = list(programme.colonies["colony"]), programme.units[: programme.n_surveyed]
    return {
        "region": programme.regions,
        "colony": colonies,
        "season": [str(season) for season in programme.seasons],
        "region_season": [f"{r} {s}" for r in programme.regions for s in programme.seasons],
        "colony_season": [f"{u.colony} {u.season}" for u in units.itertuples()],
        "colony_period": [f"{c} {k}" for c in colonies for k in range(programme.n_knots)],
        "method": programme.methods,
        "covariate": list(programme.covariates),
        "stage": ["I", "II", "III", "IV"],
    }


def _predictor(
    name: str, formulas: dict[str, list[Term]], latent: Any, parts: dict[str, slice], offset: Array
) -> Any:
    """`offset` plus the terms, as a sparse matrix times `latent`."""
    n, terms = len(offset), formulas[name]
    column = np.column_stack([parts[t.name].start + np.resize(t.level, n) for t in terms])
    times = np.column_stack([np.resize(t.times, n) for t in terms]).astype(float)
    row, term = np.nonzero(times)
    matrix = sparse.csr_array((times[row, term], (row, column[row, term])), (n, column.max() + 1))
    return pm.Data(f"{name}_offset", offset) + sparse_product(name, matrix, latent)


def _layout(levels: dict[str, list[str]]) -> dict[str, slice]:
    edges = np.cumsum([0, *map(len, levels.values())])
    return {name: slice(*edges[i : i + 2]) for i, name in enumerate(levels)}


def _labels(levels: dict[str, list[str]]) -> list[str]:
    return [f"{name} {level}".strip() for name, own in levels.items() for level in own]


def _stacked(priors: dict[str, Parameter]) -> dict[str, Array]:
    listed = priors.values()
    return {
        "centre": np.concatenate([p.centre for p in listed]),
        "width": np.concatenate([p.width for p in listed]),
        "capped": np.concatenate(
            [np.full(len(p.width), float(p.link == "capped")) for p in listed]
        ),
    }


def _start(programme: Programme, priors: dict[str, Parameter]) -> dict[str, Array]:
    """Timing and size near the counts: far from them the likelihood has no slope to follow."""
    surveys = programme.surveys.assign(weight=programme.counts.sum(axis=1) + 0.01)
    surveys["moment"] = surveys["weight"] * surveys["day"]
    sums = surveys.groupby(programme.index[:, 1])[["moment", "weight"]].sum()
    # A pup that is ashore is on average half way through its stay; long stays outlast the counts.
    age = min(np.exp(priors["leaving_age"].centre[0]) / 2, 16)
    day = sums["moment"] / sums["weight"] - age
    regional = day.groupby(programme.colonies["r"]).mean().to_numpy()
    prior, n = priors["region_day"], programme.n_surveyed

    excess = np.log(equations.peak_size(programme) / equations.typical_size(programme)[:n])
    level = pd.Series(excess.clip(-1.5, 1.5)).groupby(equations.region_seasons(programme)[:n])
    n_levels = len(programme.regions) * len(programme.seasons)
    return {
        "region_day": (regional - prior.centre) / np.where(prior.width > 0, prior.width, np.inf),
        "day_by_colony": day.to_numpy() - regional[programme.colonies["r"]],
        "size_by_region_season": level.median().reindex(range(n_levels), fill_value=0).to_numpy(),
    }
