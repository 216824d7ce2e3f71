"""The hierarchical colony model in PyMC.

Parameters are declared as one vector and random effects as two more, each labelled by its `dims`.
A variable apiece would read much the same, and take four times as long to compile.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from sealpop.colony import equations, kernel, paths, shifts
from sealpop.colony.equations import EFFECTS, HEAVY_EFFECTS
from sealpop.colony.figures import figure_data
from sealpop.colony.noise import ANSCOMBE
from sealpop.colony.priors import ERRORS, parameters, undated_priors
from sealpop.colony.survey_data import fitted_order, storm_exposure, survey_data
from sealpop.colony.surveys import Programme
from sealpop.colony.terms import Predictor
from sealpop.inference.density import Family, Problem
from sealpop.inference.kernel_op import log_likelihood
from sealpop.inference.priors import SHARPNESS, Parameter, linked, unskew
from sealpop.inference.sparse_op import sparse_product
from sealpop.results import Array
from sealpop.settings import Settings


def build_model(
    programme: Programme, settings: Settings, likelihood: Callable[..., Any] | None = None
) -> Problem:
    """`likelihood` swaps in a slow reference for the surveys."""
    priors, levels = parameters(programme, settings), coords(programme)
    shared = {name: levels[p.dim] if p.dim else [""] for name, p in priors.items()}
    light, heavy = ({n: levels[dim] for n, dim in own.items()} for own in (EFFECTS, HEAVY_EFFECTS))
    parts = _layout(shared | light | heavy)
    families = _families(programme, priors, parts)
    sd_of = {
        tails: np.concatenate([f.scales for f in families if (f.tails is not None) == tails])
        for tails in (False, True)
    }
    unit, colony = equations.unit_predictors(programme), equations.colony_predictors(programme)
    labels = {"parameter": _labels(shared), "effect": _labels(light), "bend": _labels(heavy)}

    with pm.Model(coords=labels) as model:
        # Parameters that colonies share, and the departures of each region, colony and season.
        centre, width, bend = (pm.Data(name, array) for name, array in _stacked(priors).items())
        on_link_scale = linked(pm.Normal("parameters", dims="parameter"), centre, width, bend, pt)
        values = pt.exp(on_link_scale)
        effects = pm.Normal("effects", 0, values[pm.Data("sd_of", sd_of[False])], dims="effect")
        bend_sd = values[pm.Data("bend_sd_of", sd_of[True])]
        bends = pm.StudentT("bends", nu=paths.TAILS, sigma=bend_sd, dims="bend")
        latent = pt.concatenate([on_link_scale, effects, bends])

        def predicted(name: str, predictor: Predictor, n_rows: int | None = None) -> Any:
            matrix, offset = _design(predictor, parts)[:n_rows], predictor.offset[:n_rows]
            return pm.Data(f"{name}_offset", offset) + sparse_product(name, matrix, latent)

        # How many pups are born. Sizes below zero all mean none, so a path is kept close to it.
        size, log_seen = (predicted(n, unit[n], programme.n_recorded) for n in ("size", "log_seen"))
        log_production = pt.log(paths.pups_of(size, pt)) - log_seen
        pm.Potential("floor", -0.5 * pt.sum((pt.minimum(size, 0) / paths.FLOOR) ** 2))

        # When they are born, grow up and leave.
        mean_day = predicted("mean_day", unit["mean_day"], programme.n_surveyed)
        spread = pt.exp(predicted("log_spread", unit["log_spread"], programme.n_surveyed))
        skew = unskew(predicted("skew", unit["skew"], programme.n_surveyed), pt)
        moult, leave = (
            pt.exp(predicted(n, colony[n])) for n in ("log_moult_age", "log_leaving_age")
        )

        # A storm takes a share of the pups born by its day, which lies between two surveys.
        loss, late = (
            values[pm.Data(name, np.arange(parts[name].start, parts[name].stop))]
            for name in ("storm_loss", "storm_lateness")
        )
        taken = pt.concatenate([loss * (1 - late), loss * late])
        lost = sparse_product("storms", storm_exposure(programme, fitted_order(programme)), taken)

        # Dated surveys: dying, being seen and being classed, and errors that run together in time.
        inputs = [log_production, mean_day, spread, skew, moult, leave, values, lost]
        data = survey_data(programme, settings)
        if likelihood is None:
            arrays = [pm.Data(name, array) for name, array in data.items()]
            pm.Potential("surveys", log_likelihood(kernel.log_likelihood, inputs, arrays))
        else:
            pm.Potential("surveys", likelihood(inputs, data, parts))

        # Colony totals: normal on the square-root scale, where a zero is data like any other.
        stated = figure_data(programme, settings, undated_priors(settings)["total_error"].mean)
        at, figure, fixed, relative = (pm.Data(name, array) for name, array in stated.items())
        figures = programme.figures[programme.figures["fitted"]]
        share = predicted("share", equations.figure_share(programme, settings, figures))
        expected = pt.exp(log_production[at] + share)
        variance, miss = fixed + relative * expected, figure - pt.sqrt(expected + ANSCOMBE)
        pm.Potential("figures", -0.5 * pt.sum(pt.log(variance) + miss**2 / variance))

    return Problem(
        model,
        parts,
        start=_start(programme, priors, unit["size"], parts, families),
        scales=(*(f"sd_{name}" for name in EFFECTS | HEAVY_EFFECTS), *ERRORS),
        families=families,
    )


def coords(programme: Programme) -> dict[str, list[str]]:
    """The labels along each dimension."""
    colonies, surveys = list(programme.colonies["colony"]), programme.surveys
    units = [f"{u.colony} {u.season}" for u in programme.units.itertuples()]
    bends = paths.bends(programme.units)
    return {
        "region": programme.regions,
        "colony": colonies,
        "season": [str(season) for season in programme.seasons],
        "region_season": [f"{r} {s}" for r in programme.regions for s in programme.seasons],
        "unit": units,
        "surveyed_unit": units[: programme.n_surveyed],
        "recorded_unit": units[: programme.n_recorded],
        "colony_bend": [f"{colonies[b.c]} {programme.seasons[b.t]}" for b in bends.itertuples()],
        "method": programme.methods,
        "covariate": [covariate.name for covariate in programme.covariates],
        "direction": programme.cline.directions,
        "place": programme.cline.places,
        **shifts.labels(programme),
        "stage": ["I", "II", "III", "IV"],
        "storm": [
            f"{surveys['colony'][s.after]} {surveys['date'][s.after]:%Y-%m-%d} to "
            f"{surveys['date'][s.before]:%Y-%m-%d}"
            for s in programme.storms
        ],
    }


def _design(predictor: Predictor, parts: dict[str, slice]) -> sparse.csr_array:
    """The predictor as one matrix over all latent variables."""
    sizes = {name: part.stop - part.start for name, part in parts.items()}
    total = sparse.csr_array((len(predictor.offset), sum(sizes.values())))
    for name, matrix in predictor.matrices(sizes):
        moved = (matrix.data, matrix.indices + parts[name].start, matrix.indptr)
        total += sparse.csr_array(moved, total.shape)
    return total


def _families(
    programme: Programme, priors: dict[str, Parameter], parts: dict[str, slice]
) -> list[Family]:
    families = []
    for name in EFFECTS | HEAVY_EFFECTS:
        sd, size = priors[f"sd_{name}"], parts[name].stop - parts[name].start
        level = paths.bends(programme.units)["c"].to_numpy() if sd.dim else np.zeros(size, int)
        tails = paths.TAILS if name in HEAVY_EFFECTS else None
        scales = parts[f"sd_{name}"].start + level
        families.append(Family(parts[name], scales, sd.centre[0], sd.width[0], tails))
    return families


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
        "sharpness": np.concatenate(
            [np.full(len(p.width), SHARPNESS[p.link], float) for p in listed]
        ),
    }


def _start(
    programme: Programme,
    priors: dict[str, Parameter],
    size: Predictor,
    parts: dict[str, slice],
    families: list[Family],
) -> dict[str, Array]:
    """Timing and size near the counts: far from them the likelihood has no slope to follow."""
    surveys = programme.surveys.assign(weight=programme.counts.sum(axis=1) + 0.01)
    surveys["moment"] = surveys["weight"] * surveys["day"]
    sums = surveys.groupby(programme.index[:, 1])[["moment", "weight"]].sum()
    sums = sums.reindex(programme.colonies.index).astype(float)
    # A pup that is ashore is on average half way through its stay; long stays outlast the counts.
    age, prior = min(np.exp(priors["leaving_age"].centre[0]) / 2, 16), priors["region_day"]
    day = (sums["moment"] / sums["weight"] - age).where(sums["weight"] > 1)
    regional = (
        day.groupby(programme.colonies["r"]).mean().fillna(pd.Series(prior.centre)).to_numpy()
    )
    start = {
        "region_day": (regional - prior.centre) / np.where(prior.width > 0, prior.width, np.inf),
        "day_by_colony": (day - regional[programme.colonies["r"]]).fillna(0).to_numpy(),
    }

    # Ridge regression of the rough sizes on their effects, each shrunk by its prior.
    n, sd = programme.n_recorded, np.zeros(max(part.stop for part in parts.values()))
    for family in families:
        sd[family.members] = np.exp(family.intercept) * (3 if family.tails else 1)
    rough = paths.size_of(programme.units["size"].to_numpy()[:n]) - size.offset[:n]
    effects = sd * sparse.linalg.lsqr(_design(size, parts)[:n] * sd, rough, damp=0.1)[0]
    return start | {term.name: effects[parts[term.name]] for term in size.terms}
